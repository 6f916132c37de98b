"""Boolean missions: the default method beside the paper's MILP, and at sizes beyond it.

Missions come from `boolean_cases` with the seeds 0, 1, ...; none is picked. Times are wall times of
the mission planner, from the request to the cell sequences, without imports or the traffic stage.

- Against the paper: 50 triangles, 3 robots, the report's formula with one more visit, k = 20, with
  and without congestion. The MILP gets 10 s a case; a case that it does not finish counts as those
  10 s, so the baseline is a lower bound. Wherever it finishes, the two costs must be equal.
- 200 triangles, 10 robots, 20 regions: 20 random clauses, and a visit to every region.
- The warehouse map as a grid, 100 robots, 100 regions of 2 x 2 cells, 100 random clauses, a limit
  of 10 s. The gap is (cost - bound) / cost. These run in a fresh process, for its peak memory.
"""

import logging
import math
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from statistics import median

from benchmarks.boolean_cases import field_mission, warehouse_mission
from benchmarks.harness import DATA, Figure, peak_megabytes, timed
from mrplan_ros.missions.boolean.planner import BooleanPlanner
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Plan
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.build import build_workspace

log = logging.getLogger(__name__)

WAREHOUSE = DATA / "movingai" / "warehouse-10-20-10-2-1.map"
LIMIT = 10.0
FORMULA = ["!visit(y2)", "visit(y1)", "!end(y1)", "end(y3)", "end(y4)", "end(y5)", "visit(y6)"]


def _plan(scenario: Scenario, limit: float | None = None) -> tuple[float, Plan]:
    whole = Planner(build_workspace(scenario))
    planner, request = BooleanPlanner(whole.model, scenario.mission), whole.first_request(limit)
    return timed(lambda: planner.plan(request))


def _against_the_paper(seeds: range, weight: float) -> Figure:
    import_module("cvxpy")
    ours, theirs, finished = [], [], 0
    for seed in seeds:
        case = {"corners": [4] * 6, "robots": 3, "clauses": FORMULA, "congestion_weight": weight}
        seconds, plan = _plan(field_mission(seed, **case))
        ours.append(seconds)
        seconds, paper = _plan(field_mission(seed, **case, method="paper", horizon=20), LIMIT)
        theirs.append(seconds)
        log.info("seed %d: %.3f s against %.1f s", seed, ours[-1], seconds)
        finished += bool(paper.details.get("optimal"))
        if paper.details.get("optimal") and not math.isclose(plan.cost, paper.cost, rel_tol=1e-6):
            raise AssertionError(f"seed {seed}: the optima differ, {plan.cost} and {paper.cost}")
    return Figure(
        f"Boolean plan, 50 cells, 3 robots, congestion weight {weight:g}, median",
        median(ours),
        "s",
        baseline=median(theirs),
        baseline_name="MILP (2), k = 20",
        target="20 times faster",
        note=f"the MILP finished {finished} of {len(seeds)} cases in {LIMIT:g} s each",
    )


def _two_hundred_cells(seeds: range, weight: float, *, visit_all: bool) -> Figure:
    clauses = [f"visit(y{number})" for number in range(1, 21)] if visit_all else None
    case = {"corners": [5] * 19 + [4], "robots": 10, "clauses": clauses}
    runs = [_plan(field_mission(seed, **case, congestion_weight=weight), LIMIT) for seed in seeds]
    seconds = [seconds for seconds, _ in runs]
    optimal = sum(bool(plan.details.get("optimal")) for _, plan in runs)
    mission = "20 visits" if visit_all else "20 random clauses"
    return Figure(
        f"Boolean plan, 200 cells, 10 robots, {mission}, congestion weight {weight:g}, median",
        median(seconds),
        "s",
        target="optimal in about 1 s",
        note=f"{optimal} of {len(runs)} proved optimal; the slowest took {max(seconds):.2f} s",
    )


def _warehouse_runs(seeds: range) -> list[Figure]:
    figures = []
    for name, options in (
        ("starts anywhere", {}),
        ("starts in one hall", {"depot": True}),
        ("congestion weight 5", {"congestion_weight": 5.0}),
    ):
        runs = [_plan(warehouse_mission(seed, WAREHOUSE, **options), LIMIT) for seed in seeds]
        seconds = [seconds for seconds, _ in runs]
        figures.append(
            Figure(
                f"Boolean gap, warehouse, 100 robots, 100 clauses, {name}, worst of {len(runs)}",
                100 * max(plan.details.get("gap", 1.0) for _, plan in runs),
                "%",
                target="5% in 10 s",
                note=f"median {median(seconds):.1f} s, slowest {max(seconds):.1f} s",
            )
        )
    peak = peak_megabytes()
    return [*figures, Figure("Boolean peak memory, warehouse", peak, "MB", target="under 1 GB")]


def _warehouse(seeds: range) -> list[Figure]:
    if not WAREHOUSE.exists():
        return [Figure("Boolean gap, warehouse", None, "%", note=f"{WAREHOUSE.name} is absent")]
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_warehouse_runs, seeds).result()


def measure(quick: bool) -> list[Figure]:
    seeds = range(1 if quick else 5)
    large = _warehouse(seeds)
    return [
        *(_against_the_paper(seeds, weight) for weight in (0.0, 1.0)),
        *(
            _two_hundred_cells(seeds, weight, visit_all=visit_all)
            for visit_all in (False, True)
            for weight in (0.0, 1.0)
        ),
        *large,
    ]
