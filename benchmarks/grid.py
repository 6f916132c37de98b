"""Grid planning on the MovingAI benchmark, beside pypibt, LaCAM, lacam3 and TSWAP.

An instance is the first N rows of a map's `random-1` scenario, 4-connected, with point robots.
Every plan passes the tests' independent validator, or the benchmark stops.

- First plan: the median of five, from the request to collision-free paths. It includes the distance
  tables and leaves out reading the map, as the peers' times do, and loading the compiled kernels.
- Start-up: a whole new process that imports everything, reads the scenario and makes a first plan,
  beside a whole pypibt process; with the kernels cached, and with an empty cache.
- Cost: the sum of costs of what `mrplan_ros.plan` returns with a limit of 10 s, which covers the
  execution net and validation too, beside lacam3's after 10 s. Both have every core. It is the mean
  over `random-1` to `random-5`, as far as those are there. With unassigned goals: no time limit,
  beside TSWAP.

grid_peers.py says how the peers are found; without them their columns stay empty.
"""

import operator
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mrplan_ros
from benchmarks import grid_peers as peers
from benchmarks.harness import DATA, ROOT, Figure, timed
from mrplan_ros.mapf.warm_up import warm_up
from mrplan_ros.missions.grid.movingai import read_tasks, scenario_text
from mrplan_ros.model.plans import Plan

sys.path.append(str(ROOT / "test"))
from support import timed_plans
from support.grids import GridCase

MAPS = ("random-32-32-10", "random-32-32-20", "warehouse-10-20-10-2-1")
_FIRST_PLAN = """
import sys
from benchmarks.harness import peak_megabytes
from mrplan_ros.missions.grid.planner import GridPlanner
from mrplan_ros.missions.planner import Planner
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.workspace.build import build_workspace
team = Planner(build_workspace(load_scenario(sys.argv[1])))
planner = GridPlanner(team.model, team.scenario.mission)
plan = planner.plan(team.first_request(), improve=sys.argv[2] == "True")
print(plan.cost, peak_megabytes())
"""


def measure(quick: bool) -> list[Figure]:
    if not all(path.exists() for name in (*MAPS, "ht_chantry") for path in _files(name)):
        return [Figure("MovingAI instances", None, "", note="not measured: set MRPLAN_DATA")]
    figures = []
    warm_up(grids=True)
    for name in MAPS[:1] if quick else MAPS:
        for robots in (50, 400) if quick else (50, 100, 400):
            print(f"grid: {name}, {robots} robots", file=sys.stderr)
            figures += _first_plans(name, robots)
            figures.append(cost_in_time(name, robots, *((1, 1) if quick else (10, 5))))
            figures.append(_unassigned(name, robots))
    return figures + _start_up(quick) + ([] if quick else _thousand())


def _files(name: str, number: int = 1) -> tuple[Path, Path]:
    folder = DATA.resolve() / "movingai"
    return folder / f"{name}.map", folder / f"{name}-random-{number}.scen"


def _case(name: str, robots: int, *, assigned: bool, number: int = 1) -> GridCase:
    map_file, scen = _files(name, number)
    free = timed_plans.read_terrain(map_file)
    starts, goals, _ = zip(*timed_plans.read_tasks(scen, len(free))[:robots], strict=True)
    return GridCase(free, starts, goals, assigned=assigned)


def _valid(case: GridCase, plan: Plan) -> Plan:
    if faults := case.faults(plan):
        raise RuntimeError(f"invalid plan: {faults[0]}")
    return plan


def _first_plans(name: str, robots: int) -> list[Figure]:
    case, label, files = (
        _case(name, robots, assigned=True),
        f"{name}, {robots} robots",
        _files(name),
    )
    firsts = [case.planner.plan(case.request(), improve=False) for _ in range(5)]
    _valid(case, firsts[0])
    first = 1000 * statistics.median(plan.seconds["first_plan"] for plan in firsts)
    runs = [peers.lacam("MRPLAN_LACAM", *files, robots, 10) for _ in range(5)]
    lacam = sorted(runs, key=lambda run: run.seconds or 0)[2]
    return [
        Figure(
            f"{label}: first plan",
            first,
            "ms",
            None if run.seconds is None else 1000 * run.seconds,
            peer,
            target,
            run.note,
        )
        for run, peer, target in (
            (peers.pypibt(*files, robots), "pypibt", "faster"),
            (lacam, "LaCAM", "within 3 times"),
        )
    ]


def cost_in_time(name: str, robots: int, seconds: int, scenarios: int) -> Figure:
    numbers = [n for n in range(1, scenarios + 1) if _files(name, n)[1].exists()]
    ours = [_whole_answer(name, robots, number, seconds) for number in numbers]
    runs = [peers.lacam("MRPLAN_LACAM3", *_files(name, n), robots, seconds) for n in numbers]
    costs, bounds, took = zip(*ours, strict=True)
    theirs = [run.cost for run in runs if run.cost is not None]
    note = f"bound {statistics.mean(bounds):.0f}; the longest answer took {max(took):.1f} s; "
    if len(theirs) == len(runs):
        note += f"lower in {sum(map(operator.lt, costs, theirs))}, "
        note += f"higher in {sum(map(operator.gt, costs, theirs))}"
    return Figure(
        f"{name}, {robots} robots: mean cost of {len(numbers)} after {seconds} s",
        statistics.mean(costs),
        "steps",
        statistics.mean(theirs) if len(theirs) == len(runs) else None,
        "lacam3",
        "lower",
        note + next((run.note for run in runs if run.note), ""),
    )


def _whole_answer(name: str, robots: int, number: int, seconds: int) -> tuple[int, float, float]:
    """The cost as counted from the paths, its bound, and the seconds from file to answer."""
    case = _case(name, robots, assigned=True, number=number)
    with _scenario_file(name, robots, number) as scenario:
        took, answer = timed(lambda: mrplan_ros.plan(scenario, time_limit=seconds))
    paths = [list(map(tuple, robot["path"])) for robot in answer["robots"].values()]
    if answer["status"] != "ok" or (faults := case.path_faults(paths)):
        raise RuntimeError(f"invalid plan: {answer['reason'] or faults[0]}")
    return sum(len(path) - 1 for path in paths), answer["details"]["lower_bound"], took


@contextmanager
def _scenario_file(
    name: str, robots: int, number: int = 1, *, assigned: bool = True
) -> Iterator[Path]:
    map_file, tasks = read_tasks(_files(name, number)[1], count=robots)
    with tempfile.TemporaryDirectory() as directory:
        scenario = Path(directory) / "scenario.yaml"
        scenario.write_text(scenario_text(str(map_file), tasks, moves=4, assigned=assigned))
        yield scenario


def _unassigned(name: str, robots: int) -> Figure:
    case, run = _case(name, robots, assigned=False), peers.tswap(*_files(name), robots)
    plan = _valid(case, case.plan())
    note = "; ".join(filter(None, [f"bound {plan.details['lower_bound']:.0f}", run.note]))
    title = f"{name}, {robots} robots: cost with unassigned goals"
    return Figure(title, plan.cost, "steps", run.cost, "TSWAP", "at most", note)


def _in_new_process(
    name: str, robots: int, *, assigned: bool = True, improve: bool = False, cold: bool = False
) -> tuple[float, float, float]:
    """Seconds, cost and peak megabytes."""
    with _scenario_file(name, robots, assigned=assigned) as scenario:
        command = [sys.executable, "-c", _FIRST_PLAN, str(scenario), str(improve)]
        env = {**os.environ, **({"NUMBA_CACHE_DIR": str(scenario.parent)} if cold else {})}
        seconds, output = timed(lambda: subprocess.check_output(command, cwd=ROOT, env=env))
    cost, megabytes = map(float, output.split())
    return seconds, cost, megabytes


def _start_up(quick: bool) -> list[Figure]:
    cases = [(5, False, "no compiled code"), (50, False, "cached"), (400, False, "cached")]
    figures = []
    for robots, cold, how in cases + ([] if quick else [(50, True, "first compilation")]):
        seconds, run = timed(lambda robots=robots: peers.pypibt(*_files(MAPS[0]), robots))
        figures.append(
            Figure(
                f"{MAPS[0]}, {robots} robots: new process to first plan, {how}",
                _in_new_process(MAPS[0], robots, cold=cold)[0],
                "s",
                None if run.seconds is None else seconds,
                "pypibt",
                note=run.note,
            )
        )
    return figures


def _thousand() -> list[Figure]:
    _, cost, megabytes = _in_new_process("ht_chantry", 1000, assigned=False, improve=True)
    case, label = _case("ht_chantry", 1000, assigned=False), "ht_chantry, 1000 robots"
    plan = _valid(case, case.plan())
    if cost != plan.cost:
        raise RuntimeError("two runs without a time limit gave different plans")
    note = f"bound {plan.details['lower_bound']:.0f}"
    return [
        Figure(f"{label}: cost with unassigned goals", cost, "steps", note=note),
        Figure(f"{label}: memory", megabytes, "MB", target="under 1 GB"),
    ]
