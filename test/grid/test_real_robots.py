"""Robots many cells wide, their margins, and requests made while a mission runs."""

import math

import numpy as np
import pytest

from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Progress
from support.grids import GridCase, paths_of
from support.timed_plans import least_distance, terrain, wall_distance

SIZE = 0.05
WEST, EAST, SOUTH, NORTH = (0.25, 1.75), (3.25, 1.75), (1.75, 0.25), (1.75, 3.25)
ROOMS = "...@... ....... ...@..."


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    monkeypatch.setattr("mrplan_ros.missions.grid.planner.SMALL_TEAM", 0)


def drones(text, starts, goals, *, radius=0.15, **options):
    """Each character of the map is half a metre."""
    free = np.kron(terrain(text), np.ones((10, 10), dtype=bool))
    return GridCase(free, starts, goals, radius=radius, resolution=SIZE, **options)


def clearance(case, plan):
    cells = {(int(x / SIZE), int(y / SIZE)) for path in paths_of(plan) for x, y in path}
    return wall_distance(cells, case.free, 10) * SIZE


WORST_CASES = {
    "corridor": ("@@@.@@@ .......", [(0.25, 0.25), (3.25, 0.25)], [1, 0]),
    "bay behind both": ("@.@@@@@ .......", [(2.25, 0.25), (3.25, 0.25)], [1, 0]),
    "dead end": ("...@@@@ ....... ...@@@@", [(2.25, 0.75), (2.75, 0.75), (3.25, 0.75)], [2, 1, 0]),
    "crossing": (
        "@@@.@@@ " * 3 + "....... " + "@@@.@@@ " * 3,
        [WEST, EAST, SOUTH, NORTH],
        [1, 0, 3, 2],
    ),
    "goal in the door": (ROOMS, [(1.75, 0.75), (0.25, 0.25), (3.25, 0.25)], [0, 2, 1]),
}


@pytest.mark.parametrize("moves", [4, 8])
@pytest.mark.parametrize("name", WORST_CASES)
def test_wide_robots_pass_with_their_margins(name, moves):
    text, starts, order = WORST_CASES[name]
    case = drones(text, starts, [starts[index] for index in order], moves=moves)
    plan, margins = case.plan(), Margins.of(case.scenario)
    assert case.faults(plan) == []
    assert least_distance(paths_of(plan)) >= plan.spacing - 1e-9
    assert plan.spacing >= 2 * (margins.radius + margins.error) - 1e-9


def test_open_floor_gives_full_margins_and_few_turns():
    starts = [(0.5, 0.5), (3.0, 0.5)]
    case = drones("....... ....... ....... ...@... ...@...", starts, starts[::-1])
    plan, margins = case.plan(), Margins.of(case.scenario)
    assert case.faults(plan) == []
    assert least_distance(paths_of(plan)) >= margins.spacing - 1e-9
    assert clearance(case, plan) >= margins.radius + margins.error + margins.tube
    for path in paths_of(plan):
        turns = np.count_nonzero(np.abs(np.diff(path, 2, axis=0)).sum(axis=1) > 1e-9)
        assert turns < len(path) / 4


def test_a_corridor_too_narrow_for_margins_is_still_used():
    starts = [(0.275, 0.275), (3.225, 0.225)]
    case = drones("@@@.@@@ .......", starts, starts[::-1], radius=0.22)
    assert case.faults(case.plan()) == []


def test_robots_that_start_close_together_part_first():
    starts = [(0.525, 0.725), (0.825, 0.725)]
    case = drones("....... " * 3, starts, [(3.0, 0.75), (2.0, 0.75)])
    plan, spacing = case.plan(), Margins.of(case.scenario).spacing
    assert case.faults(plan) == []
    assert least_distance([path[3:] for path in paths_of(plan)]) >= spacing - 1e-9


def test_robots_that_fit_their_cells_keep_the_shortest_way():
    case = GridCase(terrain("..... ..... ....."), [(0.5, 0.5)], [(4.5, 0.5)], radius=0.45)
    assert case.plan().cost == 4


@pytest.mark.parametrize("assigned", [True, False])
def test_wide_robots_share_a_region_and_stop_well_inside(assigned):
    starts = [(0.3 + 0.5 * x, 0.25 + 0.5 * y) for x in range(2) for y in range(3)]
    boxes = {"room": (2.3, 0, 3.5, 1.5)}
    case = drones(ROOMS, starts, ["room"] * 6, assigned=assigned, boxes=boxes, moves=8)
    plan = case.plan()
    assert case.faults(plan) == []
    assert min(path[-1][0] for path in paths_of(plan)) > 2.3 + Margins.of(case.scenario).error


def test_goals_whose_cells_clash_are_still_reached():
    goals = [(2.001, 0.75), (2.34, 0.75)]
    case = drones("....... " * 3, [(0.5, 0.5), (0.5, 1.0)], goals, radius=0.16)
    paths = paths_of(case.plan())
    assert least_distance(paths) >= 0.32
    assert all(math.dist(path[-1], goal) < 0.1 for path, goal in zip(paths, goals, strict=True))


def test_routes_have_the_shape_of_timed_plans():
    case = GridCase(terrain("@@.@@ ....."), [(0.5, 0.5), (4.5, 0.5)], [(4.7, 0.6), (0.5, 0.5)])
    plan = case.plan()
    assert plan.timed
    assert plan.routes["r0"].stops[0].point == (4.7, 0.6)
    for route in plan.routes.values():
        (stop,) = route.stops
        assert (stop.at, stop.step) == (len(route.cells) - 1, len(route.path) - 1)
        assert route.times == tuple(range(len(route.path)))
        assert list(route.cells) == case.workspace.cells_along(route.path)


def test_two_robots_in_one_cell_get_a_cell_each():
    case = GridCase(terrain("..... ....."), [(0.5, 0.5), (4.5, 0.5)], [(4.5, 1.5), (0.5, 1.5)])
    plan = case.plan({"r0": (2.05, 0.5), "r1": (2.6, 0.5)})
    assert [path[0] for path in paths_of(plan)] == [(1.5, 0.5), (2.5, 0.5)]


def test_wide_robots_off_centre_begin_in_cells_far_enough_apart():
    case = drones("....... " * 3, [(0.5, 0.5), (3.0, 0.5)], [(3.0, 1.0), (0.5, 1.0)], radius=0.16)
    here = {"r0": (1.501, 0.74), "r1": (1.84, 0.74)}
    paths = paths_of(case.plan(here))
    assert least_distance(paths) >= 0.32
    assert all(math.dist(path[0], at) < 0.06 for path, at in zip(paths, here.values(), strict=True))


def test_a_parked_robot_is_an_obstacle():
    case = drones(ROOMS, [(0.3, 0.75), (0.3, 0.25)], [(3.2, 0.75), (3.2, 0.25)], assigned=False)
    plan = case.plan({"r0": (0.3, 0.75)}, parked={"r1": (2.7, 0.71)})
    assert least_distance([*paths_of(plan), [(2.7, 0.71)]]) >= 0.3
    assert "1 of 2 goals served" in plan.reason
    assert case.plan({"r0": (0.3, 0.75)}, parked={"r1": (1.75, 0.75)}).status == "infeasible"


def test_closed_regions_may_be_left_but_not_entered():
    starts, goals = [(0.5, 0.5), (2.5, 1.5)], [(4.5, 0.5), (4.5, 1.5)]
    boxes = {"wet": (2, 0, 3, 2), "end": (4, 0, 5, 1)}
    case = GridCase(terrain("..... ..... ....."), starts, goals, boxes=boxes)
    plan = case.plan(progress=Progress(closed=("wet",)))
    wet = tuple(case.workspace.region_cells["wet"])
    assert case.faults(plan) == []
    assert plan.routes["r0"].avoid == wet
    assert not set(wet) & {*plan.routes["r0"].cells, *plan.routes["r1"].cells[1:]}
    assert "is closed" in case.plan(progress=Progress(closed=("end",))).reason


def test_a_banned_move_is_banned_one_way():
    case = GridCase(terrain(".. .."), [(0.5, 0.5)], [(1.5, 0.5)])
    assert case.plan(progress=Progress(banned=((0, 1),))).routes["r0"].cells == (0, 2, 3, 1)
    assert case.plan(progress=Progress(banned=((1, 0),))).routes["r0"].cells == (0, 1)
