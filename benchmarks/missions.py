"""Service and search missions, beside the literal methods of their papers (`method: paper`).

Service: the shipped city, and five robots on a one-way street grid with a spec that is not
trace-closed. Times are medians and cover the spec's automaton, the word and the routes. The
refused spec is (a + b)* a (a + b)^40, whose minimal automaton has 2^41 states.

Search: closed-loop simulations of the shipped building, with the object in each area in turn and
nowhere, under random signals. Crossings are judged on true positions. Wandering is the distance
driven on a street grid whose areas lie past the lookahead.
"""

import itertools
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import shapely
import yaml
from tqdm import tqdm

from benchmarks.harness import ROOT, Figure, timed
from mrplan_ros.expression import ExpressionError
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.search.signals import Braking
from mrplan_ros.missions.service.expression import compile_spec
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.simulation.environment import RandomSignal
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.simulation.trace import Trace
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.build import build_workspace

Data = dict[str, Any]
PAPER = "method: paper"


def example(name: str) -> Data:
    return yaml.safe_load((ROOT / "mrplan_ros" / "examples" / f"{name}.yaml").read_text())


def streets(side: int, *, one_way: bool) -> Data:
    """A square of blocks. With an even side, one-way streets in turn lead everywhere."""
    places = {f"p{x}_{y}": [x, y] for x in range(side) for y in range(side)}
    roads = []
    for line, at in itertools.product(range(side), range(side - 1)):
        way = 1 if line % 2 else -1
        roads.append([f"p{line}_{at}", f"p{line}_{at + 1}"][::way])
        roads.append([f"p{at}_{line}", f"p{at + 1}_{line}"][::-way])
    graph = {"places": places, "one_way" if one_way else "edges": roads}
    return {"version": 1, "workspace": {"graph": graph}, "robot": {"radius": 0, "max_speed": 1}}


def five_robots(side: int) -> Data:
    """All meet, do a job each in any order, meet again, and then two pairs do a job each."""
    jobs = [f"L{k}" for k in range(5)]
    orders = " + ".join(map(" ".join, itertools.permutations(jobs)))
    data = streets(side, one_way=True)
    places = list(data["workspace"]["graph"]["places"])
    spots = iter(np.random.default_rng(0).choice(places, 14, replace=False).tolist())
    data["team"] = {
        f"car{k}": {"start": next(spots), "services": [job, "H1", "H2", "M1" if k < 2 else "M2"]}
        for k, job in enumerate(jobs)
    }
    requests = {name: next(spots) for name in (*jobs, "H1", "H2", "M1", "M2")}
    spec = f"L0 L1 + H1 ({orders}) H2 (M1 M2 + M2 M1)"
    return data | {"mission": {"service": {"requests": requests, "spec": spec}}}


def red_crossings(data: Data, trace: Trace, seed: int) -> list[tuple[float, float]]:
    """For each pass over a signal's line: for how many seconds the signal had been red, and how
    far from the line the robot was when it turned. Both are 0 on green."""
    found, times = [], trace.times
    for signal, passages in data["mission"]["search"]["signals"].items():
        green = np.array(list(map(RandomSignal(signal, seed).is_green, times)))
        for track, (start, end) in itertools.product(trace.tracks.values(), passages):
            before, after = _sides(data, start, end)
            line = before.intersection(after.buffer(1e-6))
            inside = [shapely.intersects_xy(side, *track[:, :2].T) for side in (before, after)]
            for row in np.flatnonzero(inside[0][:-1] & ~inside[0][1:] & inside[1][1:]):
                if green[row]:
                    found.append((0.0, 0.0))
                elif not green[:row].any():
                    found.append((np.inf, np.inf))
                else:
                    turned = np.flatnonzero(green[:row])[-1] + 1
                    distance = line.distance(shapely.Point(track[turned, :2]))
                    found.append((times[row] - times[turned], distance))
    return found


def _sides(data: Data, start: str, end: str) -> list[shapely.Geometry]:
    if "graph" not in data["workspace"]:
        return [shapely.Polygon(data["regions"][name]) for name in (start, end)]
    a, b = (np.array(data["workspace"]["graph"]["places"][name]) for name in (start, end))
    halves = [shapely.LineString([place, (a + b) / 2]) for place in (a, b)]
    return [half.buffer(0.3, cap_style="flat") for half in halves]


def _workspace(data: Data, method: str = "default") -> Workspace:
    return build_workspace(parse_scenario(data | {"mission": data["mission"] | {"method": method}}))


def _planning_seconds(data: Data, method: str, repeats: int) -> float:
    workspace = _workspace(data, method)
    seconds, plan = timed(lambda: Planner(workspace).plan(), repeats=repeats)
    if plan.status != "ok":
        raise RuntimeError(plan.reason)
    return seconds


def _service(quick: bool) -> list[Figure]:
    repeats, side = (1, 20) if quick else (5, 50)
    cases: Mapping[str, tuple[Data, str]] = {
        "the city, 2 robots": (example("city"), ""),
        "5 robots, 36 places": (five_robots(6), "well under the paper's 2 s"),
        f"5 robots, {side**2:,} places": (five_robots(side), ""),
    }
    figures = []
    for name, (data, target) in cases.items():
        ours, literal = (_planning_seconds(data, m, repeats) for m in ("default", "paper"))
        figures.append(Figure(f"Service plan: {name}", ours, "s", literal, PAPER, target))

    def refuse() -> None:
        with suppress(ExpressionError):
            compile_spec("(a + b)* a" + " (a + b)" * 40, "ab")
            raise RuntimeError("the spec was not refused")

    return [*figures, Figure("Refusing too large a spec", timed(refuse, repeats=repeats)[0], "s")]


def _building(quick: bool) -> list[Figure]:
    data = example("building")
    hidden = [*data["mission"]["search"]["areas"], None] * (1 if quick else 5)
    right, passes, seconds = 0, [], []
    for seed, area in enumerate(tqdm(hidden, desc="searches", leave=False)):
        data["simulation"] = {"object_at": area, "pose_noise": 0.005, "pose_delay": 0.15}
        planner = Planner(_workspace(data))
        run = simulate(planner, seed)
        right += run.status == "completed" and (f"in {area}" if area else "nowhere") in run.reason
        passes += red_crossings(data, run.trace, seed)
        seconds += [plan.seconds["solve"] for _, plan in run.plans]
    stop_line = Braking.of(planner.scenario).stop_line
    return [
        Figure("Searches with the right answer", right, "runs", target=f"all {len(hidden)}"),
        Figure(
            "Red signals run",
            sum(distance > stop_line for _, distance in passes),
            "crossings",
            target="0",
            note=f"of {len(passes)}; the stop line is {stop_line:.2f} m before the line",
        ),
        Figure("Latest crossing after a change to red", max(late for late, _ in passes), "s"),
        Figure("Planning a round of the search, median", float(np.median(seconds)), "s"),
    ]


def _wandering(quick: bool) -> Figure:
    last = 5 if quick else 9
    data = streets(last + 1, one_way=False)
    data["team"] = {"scout": {"start": "p0_0"}}
    areas = [f"p{last}_0", f"p0_{last}", f"p{last}_{last}"]
    data["mission"] = {"search": {"areas": areas, "exit": "p0_0"}}
    metres = []
    for method in ("default", "paper"):
        run = simulate(Planner(_workspace(data, method)))
        if run.status != "completed":
            raise RuntimeError(run.reason)
        metres.append(np.linalg.norm(np.diff(run.trace.tracks["scout"], axis=0), axis=1).sum())
    return Figure("Travel with areas past the lookahead", metres[0], "m", metres[1], PAPER)


def measure(quick: bool) -> list[Figure]:
    return [*_service(quick), *_building(quick), _wandering(quick)]
