"""Paths between stops."""

import math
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
