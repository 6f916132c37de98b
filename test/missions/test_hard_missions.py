"""Seeded families of missions that were once misjudged or refused, judged on true positions."""

import itertools
import json
import math
import random

import numpy as np
import pytest
import shapely

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.cli.main import main
from mrplan_ros.execution.entered import EnteredRegions
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions import refinement
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.registry import planner_for
from mrplan_ros.model.plans import PlanRequest, Progress, RobotState
from support.boolean_missions import evaluator, random_formula
from support.drift_worlds import drift_world, is_calm
from support.teams import assert_safe, box, end, run, script, world

EXACT = {"pose_noise": 0, "pose_delay": 0}


def seeds(quick, count):
    """The first few run by default."""
    slow = pytest.mark.slow
    return [pytest.param(seed, marks=[slow] * (seed >= quick)) for seed in range(count)]


def on_grid(scenario, resolution, moves=4):
    scenario["workspace"] |= {"cells": "grid", "resolution": resolution, "moves": moves}
    return scenario


def touched(scenario, result):
    """The regions that some true track meets."""
    lines = [shapely.LineString(track[:, :2]) for track in result.trace.tracks.values()]
    regions = scenario["regions"].items()
    return {
        name
        for name, outline in regions
        if shapely.intersects(shapely.Polygon(outline), lines).any()
    }


def ended_in(scenario, result):
    ends = shapely.MultiPoint([end(result, name) for name in scenario["team"]])
    return {
        name for name, ring in scenario["regions"].items() if shapely.Polygon(ring).intersects(ends)
    }


def completed(scenario, seed=0, **options):
    result = run(scenario, seed, **options)
    assert result.status == "completed", result.reason
    assert_safe(scenario, result)
    return result


def mission_plan(scenario, positions=None, **fields):
    """The mission planner's own answer."""
    workspace = workspace_of(scenario)
    positions = positions or workspace.scenario.starts
    robots = {
        name: RobotState(point, workspace.nearest(point)) for name, point in positions.items()
    }
    planner = planner_for(Model(workspace), workspace.scenario.mission)
    return workspace, planner.plan(PlanRequest(robots, **fields))


# Which regions were entered.


def entered_by(points, outline, noise=0.0, carried_at=()):
    simulation = {"pose_noise": noise}
    scenario = world([[0.5, 0.5]], [[1, 1]], regions={"r": outline}, simulation=simulation)
    log = EnteredRegions(workspace_of(scenario))
    for index, point in enumerate(points):
        if index in carried_at:
            log.carried("a")
        log.observe("a", complex(*point))
    return log.names == {"r"}


def test_a_thin_region_is_entered_between_two_poses_but_not_by_a_carried_robot():
    line = box(2, 0, 2.001, 2)
    assert entered_by([(1.9, 1), (2.1, 1)], line)
    assert not entered_by([(1.9, 1), (2.1, 1)], line, carried_at=[1])
    assert not entered_by([(1.9, 1), (1.9, 2.1), (2.1, 2.1), (2.1, 1)], line)
    assert entered_by([(1, 1), (2.5, 1)], box(2, 0, 3, 2), carried_at=[1])


@pytest.mark.parametrize("seed", range(6))
def test_noise_enters_no_region_and_hides_no_crossing(seed):
    rng, noise = np.random.default_rng(seed), 0.01
    line = box(2, 0, 2 + rng.choice([0.002, 0.03, 0.5]), 3)
    there_and_back = np.r_[
        np.linspace(1.5, 1.99, 60), np.full(200, 1.99), np.linspace(1.99, 1.5, 60)
    ]
    for xs, crosses in ((there_and_back, False), (np.linspace(1.5, 2.7, 300), True)):
        poses = np.c_[xs, np.ones_like(xs)] + rng.normal(0, noise, (len(xs), 2))
        assert entered_by(poses, line, noise) == crosses


# Missions on grids whose regions ignore the cells.


def test_a_cell_that_was_entered_is_no_visit():
    regions = {"a": box(1.45, 1, 3, 2), "b": box(0, 0, 1, 1)}
    pushes = {"pushes": [{"at": 1.6, "robot": "a", "by": [-0.4, 0]}]}
    mission = {"boolean": "visit(a) & end(b)"}
    scenario = world([[0.5, 1.5]], mission, size=(5, 3), regions=regions, simulation=EXACT | pushes)
    result = completed(on_grid(scenario, 1))
    assert result.replans
    assert "a" in touched(scenario, result)
    assert ended_in(scenario, result) == {"b"}


def offset_room(seed, mission, robots=1):
    """Regions that lie anyhow on a grid: `far` beyond `mid`, and `home` near the start."""
    rng = random.Random(seed)

    def about(x, y, half):
        x, y = x + rng.uniform(-0.2, 0.2), y + rng.uniform(-0.2, 0.2)
        return box(x - half, y - half, x + half, y + half)

    regions = {
        "mid": about(2.5, 1.5, 0.35),
        "far": about(4.1, 1.5, 0.55),
        "home": about(0.9, 2.2, 0.55),
    }
    starts = [[0.75 + rng.uniform(-0.2, 0.2), y] for y in (1.25, 0.3)][:robots]
    push = {"at": rng.uniform(1, 7), "robot": "a", "by": [-0.3, 0]}
    simulation = {"pose_noise": rng.choice([0, 0.005]), "pose_delay": 0, "pushes": [push]}
    scenario = world(starts, mission, size=(5, 3), regions=regions, simulation=simulation)
    return on_grid(scenario, 0.5, rng.choice([4, 8]))


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_visits_and_ends_hold_on_the_true_trace(seed):
    scenario = offset_room(seed, {"boolean": "visit(mid) & visit(far) & end(home)"})
    result = completed(scenario, seed)
    assert touched(scenario, result) >= {"mid", "far"}
    assert ended_in(scenario, result) == {"home"}


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_prohibitions_hold_on_the_true_trace(seed):
    scenario = offset_room(seed, {"boolean": "!visit(mid) & visit(far) & !end(far)"})
    scenario["simulation"]["pushes"][0]["at"] = 1.0
    result = completed(scenario, seed)
    assert touched(scenario, result) - {"home"} == {"far"}
    assert "far" not in ended_in(scenario, result)


@pytest.mark.parametrize("seed", seeds(1, 6))
@pytest.mark.parametrize("kind", ["search", "service", "reach"])
def test_areas_sites_and_goals_are_really_entered(kind, seed):
    missions = {
        "search": {"areas": ["mid", "far"], "exit": "home"},
        "service": {"requests": {"x": "far", "y": "mid", "z": "home"}, "spec": "x y z"},
        "reach": ["far"],
    }
    scenario = offset_room(seed, {kind: missions[kind]})
    if kind == "service":
        scenario["team"]["a"]["services"] = ["x", "y", "z"]
    result = completed(scenario, seed)
    assert ended_in(scenario, result) == {"far" if kind == "reach" else "home"}
    assert kind == "reach" or touched(scenario, result) >= {"mid", "far"}


def beside_forbidden(seed):
    """The start is outside `a`, and the centre of its cell is inside."""
    rng = random.Random(seed)
    edge = 0.7 if seed == 0 else rng.uniform(0.66, 0.74)
    start = [0.55, 0.55 if seed == 0 else rng.uniform(0.51, 0.95)]
    regions = {"a": box(edge, edge, 1.5, 1.5), "b": box(2.5, 0, 3, 0.5)}
    mission = {"boolean": "!visit(a) & end(b)"}
    return on_grid(world([start], mission, size=(3, 2), regions=regions, simulation=EXACT), 0.5)


@pytest.mark.parametrize("seed", range(8))
def test_a_start_beside_a_forbidden_region_gets_a_way_round(seed):
    scenario = beside_forbidden(seed)
    workspace, plan = mission_plan(scenario)
    way = [scenario["team"]["a"]["start"], *workspace.centres[list(plan.routes["a"].cells)]]
    assert not shapely.LineString(way).intersects(shapely.Polygon(scenario["regions"]["a"]))


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_a_start_beside_a_forbidden_region_is_left_without_entering(seed):
    scenario = beside_forbidden(seed)
    assert touched(scenario, completed(scenario)) == {"b"}


def test_only_positions_settle_a_visit():
    scenario = offset_room(0, {"boolean": "visit(mid) & end(home)"})
    cells = tuple(workspace_of(scenario).region_cells["mid"].tolist())
    inside = {"a": tuple(np.mean(scenario["regions"]["mid"], axis=0))}
    for positions, progress, due in (
        (None, Progress(visited=cells), True),
        (inside, Progress(visited=cells), True),
        (None, Progress(entered=("mid",)), False),
    ):
        _, plan = mission_plan(scenario, positions, progress=progress, reason="a push")
        assert any(stop.label == "visit(mid)" for stop in plan.routes["a"].stops) == due


@pytest.mark.parametrize("seed", seeds(1, 4))
@pytest.mark.parametrize("kind", ["goto", "boolean", "search", "service"])
def test_a_closed_line_between_cell_centres_is_not_crossed(kind, seed):
    x = random.Random(seed).uniform(1.85, 2.1)
    regions = {"line": box(x, 0, x + 0.03, 1.6), "far": box(3, 0, 4, 1)}
    missions = {
        "goto": {"a": "far"},
        "boolean": "end(far)",
        "search": {"areas": ["far"], "exit": "far"},
        "service": {"requests": {"x": "far"}, "spec": "x"},
    }
    scenario = world([[0.25, 0.25]], {kind: missions[kind]}, size=(4, 3), regions=regions)
    if kind == "service":
        scenario["team"]["a"]["services"] = ["x"]
    result = completed(on_grid(scenario, 0.5), operator=script((0.5, Order("close", "line"))))
    assert touched(scenario, result) == {"far"}


# Thin regions.


def with_line(seed, formula):
    rng = random.Random(seed)
    x, lean = (1.5, 0) if seed == 0 else (rng.uniform(1.35, 1.6), rng.uniform(-0.05, 0.05))
    width = 0.02 if seed == 0 else rng.uniform(0.002, 0.04)
    line = [[x, 0], [x + width, 0], [x + width + lean, 2], [x + lean, 2]]
    regions = {"line": line, "beyond": box(2, 0, 3, 2), "back": box(0, 0, 1, 2)}
    return world([[0.5, 1]], {"boolean": formula}, size=(3, 2), regions=regions, simulation=EXACT)


@pytest.mark.parametrize("seed", seeds(1, 6))
@pytest.mark.parametrize("last", ["beyond", "back"])
@pytest.mark.parametrize("cells", ["triangles", "grid"])
def test_crossing_a_thin_region_is_a_visit(cells, last, seed):
    scenario = with_line(seed, f"visit(line) & end({last})")
    result = completed(on_grid(scenario, 0.5) if cells == "grid" else scenario)
    assert "line" in touched(scenario, result)
    assert ended_in(scenario, result) == {last}


def test_a_thin_region_is_no_shortage_unless_it_cannot_be_crossed():
    scenario = with_line(0, "visit(line)")
    _, plan = mission_plan(scenario)
    assert plan.routes["a"].stops[0].through
    assert "tight" not in plan.details
    scenario["regions"]["line"] = box(1, 0, 2, 0.16)
    assert "too narrow" in mission_plan(scenario)[1].details["tight"][0]


# Drift.


@pytest.mark.parametrize(("kind", "first"), [("goto", 20), ("boolean", 0)])
def test_no_world_with_a_way_through_calm_water_is_refused(kind, first, monkeypatch):
    def refused(worlds):
        return [world for world in worlds if mission_plan(world)[1].status != "ok"]

    with monkeypatch.context() as unrefined:
        unrefined.setattr(refinement, "MOST_LEVELS", 0)
        hard = refused(drift_world(seed, kind) for seed in range(first, first + 20))
    assert hard
    assert not refused(hard)


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (3, 4, 6, 7))]
)
@pytest.mark.parametrize("kind", ["boolean", "search", "service"])
def test_refined_plans_are_followed_and_replanned(kind, seed):
    scenario = drift_world(seed, kind)
    scenario["simulation"] = {"pushes": [{"at": 0.15, "robot": "a", "by": [0.1, 0.1]}]}
    result = run(scenario)
    assert result.status == "completed", result.reason
    assert "refined_triangles" in result.plans[0][1].details
    assert touched(scenario, result) == {"one", "two"}
    assert ended_in(scenario, result) == {"two"}


@pytest.mark.slow
def test_refining_ends_where_rounding_has_left_a_flat_triangle(capfd):
    scenario = workspace_of("example:paper_dynamics").scenario.model_dump(exclude_defaults=True)
    scenario["robot"]["radius"] = 0.1
    workspace = workspace_of(scenario)
    meshes = [refinement.Mesh(Model(workspace), workspace, np.arange(len(workspace)))]
    while len(meshes) <= refinement.MOST_LEVELS and meshes[-1].finer:
        meshes.append(meshes[-1].finer)
    assert len(meshes) > 2
    assert not capfd.readouterr().out


def test_a_refined_plan_speaks_of_the_workspace_s_cells():
    scenario = drift_world(1, "boolean")
    workspace, plan = mission_plan(scenario)
    route = plan.routes["a"]
    assert all(b in workspace.neighbours(a) for a, b in itertools.pairwise(route.cells))
    assert len(route.subcells) == len(route.laws) + 1 > len(route.cells)
    for subcell in route.subcells:
        assert max(workspace.distance(route.cells[subcell.at], c) for c in subcell.corners) < 1e-9
    for stop in route.stops:
        assert route.subcells[stop.law_index].at == stop.at
        assert route.cells[stop.at] in stop.area
    scenario["mission"] = {"reach": ["two"], "method": "paper"}
    assert "refined_triangles" not in mission_plan(scenario)[1].details


def test_a_search_refines_before_it_skips_an_area():
    scenario = drift_world(0, "search")
    scenario["workspace"] = {"boundary": box(-2, -2, 6, 2)}
    scenario["regions"] = {"one": box(2, -1.5, 4.5, 0), "two": box(-2, -2, -0.5, 2)}
    scenario["robot"]["radius"], scenario["team"]["a"]["start"] = 0.1, [-1, 1]
    result = completed(scenario | {"simulation": {"object_at": "one"}})
    assert result.reason == "found the object in one"
    assert "one" in touched(scenario, result)


# Robots without a goal.


def spare_robots(seed, kind, cells, method="default"):
    """Four robots and two goals, on the centres of a lattice with a pitch of 1 m."""
    points = random.Random(seed).sample([[x + 0.5, y + 0.5] for x in range(5) for y in range(3)], 6)
    goals = points[4:] if kind == "reach" else dict(zip("bd", points[4:], strict=True))
    scenario = world(points[:4], {kind: goals, "method": method}, size=(5, 3), simulation=EXACT)
    return on_grid(scenario, 1) if cells == "grid" else scenario, points[:4], points[4:]


@pytest.mark.parametrize("seed", seeds(1, 6))
@pytest.mark.parametrize("kind", ["reach", "goto"])
@pytest.mark.parametrize("cells", ["triangles", "grid"])
def test_goals_are_served_and_idle_robots_end_at_home(cells, kind, seed):
    scenario, starts, goals = spare_robots(seed, kind, cells)
    result = completed(scenario)
    idle = result.plans[0][1].details["no_goal"]
    assert len(idle) == 2 and (kind == "reach" or idle == ["a", "c"])
    for goal in goals:
        assert min(math.dist(end(result, name), goal) for name in "abcd") <= 0.1
    for name in idle:
        assert min(math.dist(end(result, name), start) for start in starts) <= 0.1


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("cells", ["triangles", "grid"])
def test_those_serve_who_have_the_least_way_in_all(cells, seed):
    scenario, starts, goals = spare_robots(seed, "reach", cells)
    _, plan = mission_plan(scenario)
    serving = [
        start for start, route in zip(starts, plan.routes.values(), strict=True) if not route.idle
    ]

    def least(robots):
        ways = np.subtract(list(itertools.permutations(robots, 2)), goals)
        return np.linalg.norm(ways, 1 if cells == "grid" else 2, axis=2).sum(axis=1).min()

    assert least(serving) == pytest.approx(least(starts), abs=0.01)


@pytest.mark.parametrize("cells", ["triangles", "grid"])
def test_the_papers_methods_leave_robots_idle_too(cells):
    scenario = world([[0.5, y + 0.5] for y in range(3)], {"reach": [[4.5, 0.5]], "method": "paper"})
    _, plan = mission_plan(on_grid(scenario, 1) if cells == "grid" else scenario)
    assert len(plan.details["no_goal"]) == 2
    assert [route.stops[-1].point for route in plan.routes.values() if not route.idle] == [
        (4.5, 0.5)
    ]


@pytest.mark.parametrize("cells", ["triangles", "grid"])
def test_a_replan_sends_an_unnamed_robot_home(cells):
    scenario, starts, goals = spare_robots(0, "goto", cells)
    _, first = mission_plan(scenario)
    away = next([x + 0.5, 0.5] for x in range(5) if [x + 0.5, 0.5] not in starts + goals)
    positions = dict(zip("abcd", map(tuple, [away, *starts[1:]]), strict=True))
    _, plan = mission_plan(scenario, positions, progress=Progress(memo=first.memo))
    assert plan.routes["a"].idle
    assert plan.routes["a"].stops[-1].point == tuple(starts[0])
    assert plan.memo == first.memo


@pytest.mark.parametrize("goal", [[2.5, 0.5], [3.5, 0.5]])
def test_an_idle_robot_on_a_grid_gives_up_a_home_that_is_in_the_way(goal):
    scenario = world([[0.5, 0.5], [2.5, 0.5]], {"goto": {"a": goal}}, size=(5, 1), simulation=EXACT)
    result = completed(on_grid(scenario, 1))
    assert math.dist(end(result, "a"), goal) <= 0.1
    assert end(result, "b")[0] > goal[0]


def test_an_idle_robot_takes_over_from_one_that_is_withdrawn():
    scenario = world([[0.5, 0.5], [0.5, 2.5]], {"reach": [[4, 0.5]]}, simulation=EXACT)
    result = completed(scenario, operator=script((1, Order("withdraw", "a"))))
    assert math.dist(end(result, "b"), [4, 0.5]) <= 0.1


def test_an_idle_robot_in_a_strong_drift_goes_where_it_can_hold():
    scenario = drift_world(0)
    scenario["workspace"]["obstacles"] = []
    scenario["team"] = {
        "a": {"start": [0, 0]},
        "b": {"start": [-2.7, 2.7]},
        "c": {"start": [-1, -1]},
    }
    scenario["mission"] = {"goto": {"a": [-1, 1]}}
    plan = Planner(workspace_of(scenario | {"team": {n: scenario["team"][n] for n in "ac"}})).plan()
    assert plan.routes["c"].stops[-1].point == (-1, -1)
    _, plan = mission_plan(scenario)
    assert plan.status == "ok", plan.reason
    assert is_calm(plan.routes["b"].stops[-1].point, share=1)


def test_the_command_says_who_has_no_goal(tmp_path, capsys):
    file = tmp_path / "spare.yaml"
    file.write_text(json.dumps(spare_robots(0, "goto", "triangles")[0]))
    assert main(["plan", str(file)]) == 0
    assert "no goal for a, c" in capsys.readouterr().out


# Random formulas over regions that ignore the cells.


@pytest.mark.parametrize("first", seeds(1, 8))
def test_the_planned_lines_meet_a_random_formula(first):
    planned = 0
    for seed in range(25 * first, 25 * first + 25):
        rng = random.Random(seed)
        regions = {}
        for name in "pqr":
            x, y = rng.uniform(0, 3), rng.uniform(0, 2)
            regions[name] = box(x, y, x + rng.choice([0.03, 0.4, 0.9]), y + rng.uniform(0.4, 1.2))
        formula = random_formula(rng, list(regions), depth=2)
        starts = [[x + rng.uniform(-0.2, 0.2), rng.uniform(0.3, 2.7)] for x in (0.75, 2.75)]
        scenario = world(
            starts, {"boolean": formula}, size=(4, 3), regions=regions, simulation=EXACT
        )
        workspace, plan = mission_plan(on_grid(scenario, 0.5, rng.choice([4, 8])))
        if plan.status != "ok":
            continue
        ways = [
            [start, *workspace.centres[list(route.cells)]]
            for start, route in zip(starts, plan.routes.values(), strict=True)
        ]
        lines, ends = shapely.MultiLineString(ways), shapely.MultiPoint([way[-1] for way in ways])
        met = [
            {name for name, ring in regions.items() if shapely.Polygon(ring).intersects(shape)}
            for shape in (lines, ends)
        ]
        assert evaluator(formula)(*met), (seed, formula)
        planned += 1
    assert planned >= 10
