"""Paths between stops."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import dijkstra

from benchmarks import judge
from benchmarks.worlds import random_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.geometry.polyline import length, polyline
from mrplan_ros.geometry.visibility import Visibility
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import Margins
from mrplan_ros.roadmap.plane import PlaneSpace
from support.teams import assert_completes, box, run, world

METHODS = ["shortest", "midpoints", "l1", "l2_squared", "l_infinity"]
SLALOM = [box(1.5, 0, 1.8, 2), box(3, 1, 3.3, 3), box(4.5, 0, 4.8, 1.8)]


def brute_force(area, start, goal):
    points = np.vstack([start, goal, shapely.get_coordinates(area)])
    roomy = area.buffer(1e-7)
    lengths = [
        [math.dist(a, b) * roomy.covers(shapely.LineString([a, b])) for b in points] for a in points
    ]
    return dijkstra(np.array(lengths), indices=0)[1]


@pytest.mark.parametrize("seed", range(15))
def test_shortest_path_equals_the_full_visibility_graph(seed):
    scenario = random_world(seed, robots=9)
    area = workspace_of(scenario).floor
    visibility = Visibility(area)
    start, goal = (member["start"] for member in list(scenario["team"].values())[:2])
    path = visibility.shortest(complex(*start), complex(*goal))
    assert length(path) == pytest.approx(brute_force(area, start, goal))


def plan_with(method):
    scenario = world([[0.5, 0.5]], [[5.5, 0.5]], obstacles=SLALOM, robot={"waypoints": method})
    planner = Planner(workspace_of(scenario))
    return scenario, planner.workspace, planner.plan()


@pytest.mark.parametrize("method", METHODS)
def test_each_choice_of_waypoints_keeps_the_margin_and_its_cells_and_can_be_driven(method):
    scenario, workspace, plan = plan_with(method)
    route = plan.routes["a"]
    dense = shapely.get_coordinates(shapely.LineString(route.path).segmentize(0.005))
    room = judge.clearances(polyline(dense), box(0, 0, 6, 3), SLALOM).min()
    assert room >= 0.15 + Margins.of(workspace.scenario).error
    assert all(second in workspace.neighbours(first) for first, second in pairwise(route.cells))
    assert max(min(workspace.distance(cell, p) for cell in route.cells) for p in dense) < 1e-6
    assert_completes(scenario, run(scenario))


def test_the_default_is_the_shortest_and_midpoints_the_longest():
    costs = {method: plan_with(method)[2].cost for method in METHODS}
    assert min(costs, key=costs.get) == "shortest"
    assert max(costs, key=costs.get) == "midpoints"


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_a_timetable_followed_to_the_letter_keeps_robots_apart(seed):
    scenario = random_world(seed)
    plan = Planner(workspace_of(scenario)).plan()
    times = np.arange(0, max(route.times[-1] for route in plan.routes.values()) + 1, 0.05)
    tracks = {
        name: np.column_stack(
            [np.interp(times, route.times, axis) for axis in np.array(route.path).T]
        )
        for name, route in plan.routes.items()
    }
    assert judge.separation(tracks) > 2 * scenario["robot"]["radius"] + 0.04


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"obstacles": [box(2.9, 0, 3.1, 1.345), box(2.9, 1.655, 3.1, 3)]}, "plus a margin of"),
        ({"regions": {"pad": box(5, 1, 5.15, 1.15)}}, "has no room for a and b"),
    ],
)
def test_too_little_room_is_no_plan_with_a_reason(options, words):
    mission = {"reach": ["pad", "pad"]} if "regions" in options else [[5, 1], [5, 2]]
    plan = Planner(workspace_of(world([[1, 1], [1, 2]], mission, **options))).plan()
    assert plan.status == "not_found"
    assert words in plan.reason


def test_among_many_corners_and_among_few_the_searches_agree(monkeypatch):
    rng = np.random.default_rng(0)
    corners = np.argwhere(np.ones((9, 9))) + rng.uniform(0.1, 0.3, (81, 2))
    pillars = shapely.union_all(shapely.box(*corners.T, *(corners + 0.6).T))
    visibility = Visibility(shapely.box(-1, -1, 10, 10).difference(pillars))
    ends = polyline(rng.integers(0, 10, (40, 2))).reshape(-1, 2)
    lengths = []
    for few in (0, 1000):
        monkeypatch.setattr("mrplan_ros.geometry.visibility._FEW", few)
        lengths.append([length(visibility.shortest(*pair)) for pair in ends])
    assert lengths[0] == pytest.approx(lengths[1])
    assert sum(lengths[0]) > np.abs(np.diff(ends)).sum() + 1


def charted(scenario, monkeypatch):
    """The plan, and the area of each space whose roadmap it needed."""
    areas, roadmap = [], PlaneSpace.roadmap

    def noting(space, *ends):
        areas.append(space.area.area)
        return roadmap(space, *ends)

    monkeypatch.setattr(PlaneSpace, "roadmap", noting)
    return Planner(workspace_of(scenario)).plan(), areas


def test_a_detour_on_a_large_floor_charts_only_its_own_part(monkeypatch):
    scenario = world([[20, 20], [26, 20]], [[26, 20], [20, 20]], size=(60, 60))
    plan, areas = charted(scenario, monkeypatch)
    assert max(route.times[-1] for route in plan.routes.values()) < 1.2 * 6 / 0.5
    assert 0 < sum(areas) < 0.1 * 60 * 60


def test_a_robot_whose_only_way_is_far_round_still_finds_it():
    # The wall has a door one robot wide, where b is to stay, and an end 20 m away.
    walls = [box(29, 0, 31, 9.72), box(29, 10.28, 31, 30)]
    scenario = world([[27, 10], [30, 10]], [[33, 10], [30, 10]], size=(60, 60), obstacles=walls)
    planner = Planner(workspace_of(scenario))
    request = planner.first_request()
    plan = planner.plan(replace(request, robots={"a": request.robots["a"]}, parked={"b": (30, 10)}))
    assert plan.status == "ok", plan.reason
    assert max(y for _, y in plan.routes["a"].path) > 30
