"""Controllers, probabilities and `reach` plans, beside the paper's literal method.

The world is a 12 x 10 m floor with a lattice of random quadrilateral obstacles, under the paper's
dynamics (8). The drift beats the input on a part of it, so that many moves are uncertain.

Controllers: the batched build of every transition, beside Algorithms 1 to 3 with one `linprog` call
a vertex and one `solve_ivp` call a trajectory. The literal time is scaled up from a seeded sample
of transitions. Memory is the peak resident size of a fresh process that builds the model.

Plans: 100 robots and 100 point goals, on a model that is already built, without the traffic stage.
The first plan starts from a new planner. For a replan every robot has moved some cells on and one
has been pushed. The baseline is LP (7) through cvxpy and HiGHS on the same request, with cvxpy
already imported. Starts and goals are scattered over the middle quarter of the floor, where the
drift is mild enough for a plan to exist. Our times are medians of repeats of the same request.

Whole answers are for robots of radius 0.15 m on the same floor at ten times the size. The first is
what `mrplan_ros.plan` reports for the mission's planner, traffic and validation, and is set against
what it reports for LP (7) alone under `method: paper`. Neither includes cutting the floor into
cells. Both are medians over five seeded worlds. The replans are for the request that the supervisor
makes when one robot is pushed after 3 s in `sim`, and for the whole team from where it is then.
"""

import math
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from itertools import pairwise
from multiprocessing import get_context
from typing import Any

import numpy as np
from tqdm import tqdm

import mrplan_ros
from benchmarks.harness import Figure, peak_megabytes, timed
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.control.literal import algorithm_1
from mrplan_ros.execution.messages import Output
from mrplan_ros.mapf.warm_up import warm_up
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.reach import ReachPlanner
from mrplan_ros.model.plans import Plan, PlanRequest, RobotState
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.workspace.triangles import TriangleWorkspace

_LOW, _HIGH = np.array([-6.0, -5.0]), np.array([6.0, 5.0])
_ROBOTS = 100


def measure(quick: bool) -> list[Figure]:
    # Below 2,000 triangles, max_speed plans minimise taut length, which the LP does not.
    small, large = (7, 22) if quick else (13, 41)
    figures = [_controllers(large, samples=60 if quick else 600), *_growth(small, large)]
    for dynamics in (True, False):
        figures += _plans(world(large, dynamics=dynamics))
    return [*figures, *_whole_answers(large)]


def _obstacles(rng: np.random.Generator, side: int) -> np.ndarray:
    tiles = np.argwhere(np.ones((side, side)))
    square = np.array([[0.3, 0.3], [0.7, 0.3], [0.7, 0.7], [0.3, 0.7]])
    corners = tiles[:, None] + square + rng.uniform(-0.12, 0.12, (side**2, 4, 2))
    return _LOW + (_HIGH - _LOW) / side * corners


def _scenario(
    obstacles: np.ndarray, points: np.ndarray, robot: dict[str, Any], *, scale: float, hold: bool
) -> dict[str, Any]:
    boundary = np.array([_LOW, [_HIGH[0], _LOW[1]], _HIGH, [_LOW[0], _HIGH[1]]])
    starts, goals = (scale * points).reshape(2, _ROBOTS, 2).tolist()
    return {
        "version": 1,
        "workspace": {
            "boundary": (scale * boundary).tolist(),
            "obstacles": (scale * obstacles).tolist(),
        },
        "robot": robot,
        "team": {f"r{index}": {"start": start} for index, start in enumerate(starts)},
        "mission": {"reach": goals, "hold": hold},
    }


def world(side: int, *, dynamics: bool = True) -> Model:
    """side x side obstacles give 6 side² + 2 triangles."""
    rng = np.random.default_rng(side)
    pitch = (_HIGH - _LOW) / side
    obstacles = _obstacles(rng, side)
    robot: dict[str, Any] = {"max_speed": 1.0}
    if dynamics:
        robot = load_scenario("example:paper_dynamics").robot.model_dump(exclude_defaults=True)
    streets = _LOW + pitch * (np.floor(side * rng.uniform(0.25, 0.75, (2 * _ROBOTS, 2))))
    points = streets + pitch * rng.uniform(-0.15, 0.15, streets.shape)
    return Model(workspace_of(_scenario(obstacles, points, robot, scale=1, hold=False)))


def _sized_world(side: int, seed: int) -> dict[str, Any]:
    # Growing an obstacle by the radius doubles its corners.
    side, rng = round(side * 0.75), np.random.default_rng(seed)
    crossings = rng.permutation(np.argwhere(np.ones((side - 1, side - 1))) + 1)[: 2 * _ROBOTS]
    points = _LOW + (_HIGH - _LOW) / side * crossings
    robot = {"radius": 0.15, "max_speed": 0.5}
    return _scenario(_obstacles(rng, side), points, robot, scale=10, hold=True)


def _first_answer(scenario: dict[str, Any]) -> tuple[float, float, float]:
    """Seconds for the answer, for the whole call, and for the LP."""
    call, ours = timed(lambda: mrplan_ros.plan(scenario))
    paper = mrplan_ros.plan(scenario | {"mission": scenario["mission"] | {"method": "paper"}})
    assert ours["status"] == paper["status"] == "ok"
    return ours["seconds"]["solve"] + ours["seconds"]["traffic"], call, paper["seconds"]["solve"]


def _whole_answers(side: int) -> list[Figure]:
    import_module("mrplan_ros.missions.reach_lp")
    warm_up(grids=False)
    worlds = [_sized_world(side, seed) for seed in range(5)]
    seconds = np.array([_first_answer(each) for each in worlds])
    (first, call, lp), shares = np.median(seconds, axis=0), seconds[:, 0] / seconds[:, 2]
    planner = Planner(workspace := workspace_of(worlds[0]))
    local, whole = _requests_after_a_push(planner)
    alone, spliced = timed(partial(planner.plan, local), repeats=5)
    together, again = timed(partial(planner.plan, whole), repeats=3)
    assert {each.status for each in (spliced, again)} == {"ok"}
    size = f"{len(workspace):,} triangles, {_ROBOTS} robots with a size"
    share = f"{shares.min():.2f} to {shares.max():.2f} of the LP; the whole call takes {call:.2f} s"
    return [
        Figure(f"whole first answer, {size}", first, "s", lp, "LP (7) alone", "2 times", share),
        Figure("whole replan, all robots", together, "s", first, "the first answer"),
        Figure("whole replan, one robot", alone, "s", first, "the first answer", "20 times"),
    ]


def _requests_after_a_push(planner: Planner) -> tuple[PlanRequest, PlanRequest]:
    workspace, due, where = planner.workspace, [3.0], {}

    def push(now: float, team: SimulatedTeam) -> tuple[()]:
        where.update(team.positions)
        if due and now >= due[0]:
            team.push("r0", (0.3, 0.0))
            due.clear()
        return ()

    def note(now: float, inputs: object, output: Output, *_: object) -> None:
        requests.append(output.request)

    requests: list[PlanRequest | None] = []
    simulate(planner, 0, operator=push, observer=note, max_duration=3.5)
    local = next(each for each in requests if each and each.ongoing)
    robots = {name: RobotState(at, workspace.nearest(at)) for name, at in where.items()}
    return local, PlanRequest(robots, reason="a push")


def _controllers(side: int, samples: int) -> Figure:
    model = world(side)
    robot, history = model.velocities, model.history
    assert robot is not None
    seconds, controllers = timed(lambda: Model(model.workspace).controllers(), repeats=3)
    probabilities, _ = model.transition_laws(controllers)
    passable = np.zeros((len(model.workspace), 3), dtype=bool)
    passable[model.workspace.moves[:, 0], model.facets[:, 0]] = True
    chosen = np.random.default_rng(0).choice(len(probabilities), samples, replace=False)
    began = time.perf_counter()
    for transition in tqdm(chosen, "literal controllers", leave=False, disable=None):
        cell = history.triples[transition, 1]
        entry = model.facets[history.sources[transition], 1]
        wanted = model.facets[history.targets[transition], 0]
        algorithm_1(robot, model.corners[cell], passable[cell], entry, wanted)
    literal = (time.perf_counter() - began) * len(probabilities) / samples
    return Figure(
        f"controllers and probabilities, {len(model.workspace):,} triangles",
        seconds,
        "s",
        literal,
        "literal Algorithms 1 to 3",
        "50 times faster",
        f"{(probabilities < 1).mean():.0%} of {len(probabilities):,} transitions are not certain; "
        f"the baseline is scaled up from a sample of {samples}",
    )


def _growth(small: int, large: int) -> list[Figure]:
    results = []
    for side in (small, large):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            results.append(fresh.submit(_build, side).result())
    (few, fast, _, light), (many, slow, peak, heavy) = results
    there = f"at {few:,} triangles"
    return [
        Figure(f"build time a cell, {many:,} triangles", slow, "µs", fast, there, "linear growth"),
        Figure(f"memory a cell, {many:,} triangles", heavy, "kB", light, there, "linear growth"),
        Figure(f"peak memory of the process, {many:,} triangles", peak, "MB", target="under 500"),
    ]


def _build(side: int) -> tuple[int, float, float, float]:
    """Cells, microseconds a cell, the peak in MB, and kB a cell that the build allocates."""
    workspace = world(side).workspace

    def build() -> object:
        model = Model(workspace)
        return model.net, model.transition_laws(model.controllers())

    seconds, _ = timed(build, repeats=3)
    peak = peak_megabytes()
    tracemalloc.start()
    build()
    allocated = tracemalloc.get_traced_memory()[1]
    return len(workspace), 1e6 * seconds / len(workspace), peak, allocated / 1e3 / len(workspace)


def _plans(model: Model) -> list[Figure]:
    import_module("mrplan_ros.missions.reach_lp")
    workspace, mission = model.workspace, model.scenario.mission
    if model.velocities is not None:
        model.controllers()
    starts = model.scenario.starts
    first = PlanRequest(
        {name: RobotState(at, workspace.nearest(at)) for name, at in starts.items()}
    )
    planner = ReachPlanner(model, mission)
    later = _under_way(model, planner.plan(first))
    reference = ReachPlanner(model, mission.model_copy(update={"method": "paper"}))
    kind = "max_speed" if model.velocities is None else "dynamics"
    figures = []
    for name, request, work, repeats, target in (
        ("first plan", first, lambda: ReachPlanner(model, mission).plan(first), 3, 5),
        ("replan", later, lambda: planner.plan(later), 21, 500),
    ):
        seconds, plan = timed(work, repeats=repeats)
        baseline, exact = timed(partial(reference.plan, request))
        ours, theirs = (objective(model, request, each) for each in (plan, exact))
        same = np.allclose(ours, theirs, rtol=1e-6, atol=1e-9)
        figures.append(
            Figure(
                f"{name}, {kind}, {len(workspace):,} triangles, {_ROBOTS} robots",
                seconds,
                "s",
                baseline,
                "LP (7), HiGHS",
                f"{target} times faster, the same optimum",
                f"{'the same optimum' if same else f'differs from the LP at {theirs}'}: "
                f"probability {ours[0]:.6g}, {ours[1]:.3f} m",
            )
        )
    return figures


def _under_way(model: Model, plan: Plan) -> PlanRequest:
    robots = {}
    for index, (name, route) in enumerate(plan.routes.items()):
        at = len(route.cells) // 4
        x, y = model.workspace.centres[route.cells[at]].tolist()
        robots[name] = RobotState(
            (x, y), route.cells[at], route.cells[at - 1] if at and index else None
        )
    return PlanRequest(robots)


def objective(model: Model, request: PlanRequest, plan: Plan) -> tuple[float, float]:
    """A plan's probability, and its length through facet midpoints to its point goals."""
    workspace = model.workspace
    assert plan.status == "ok", plan.reason
    assert isinstance(workspace, TriangleWorkspace)
    length = 0.0
    for name, route in plan.routes.items():
        middles = [workspace.portal(*move).mean(axis=0) for move in pairwise(route.cells)]
        points = [request.robots[name].position, *middles, route.stops[-1].point]
        length += sum(math.dist(*leg) for leg in pairwise(points))
    return math.prod(route.probability or 1.0 for route in plan.routes.values()), length
