"""Timed plans under the supervisor, judged from the true positions."""

import math

import numpy as np
import pytest

from mrplan_ros.missions.planner import Planner
from mrplan_ros.scenario.maps import read_map
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.workspace.build import build_workspace
from mrplan_ros.workspace.raster import clear_of_obstacles
from support.grids import GridCase, scatter
from support.paths import public_data
from support.timed_plans import least_distance, terrain

SLOW = {"speed_factors": {"r0": 0.2}, "pose_noise": 0.005}


def complete(workspace):
    scenario, run = workspace.scenario, simulate(Planner(workspace))
    assert run.status == "completed", run.reason
    tracks = {name: track[:, :2] for name, track in run.trace.tracks.items()}
    assert (
        least_distance([track.tolist() for track in tracks.values()]) >= 2 * scenario.robot.radius
    )
    assert run.min_clearance >= scenario.robot.radius
    assert all(math.dist(tracks[name][-1], at) <= 0.1 for name, at in scenario.mission.goto.items())
    return run


def test_a_ring_of_robots_turns_at_the_pace_of_its_slowest():
    ring = [(0.5, 0.5), (1.5, 0.5), (1.5, 1.5), (0.5, 1.5)]
    case = GridCase(terrain(".. .."), ring, ring[1:] + ring[:1], radius=0.25, simulation=SLOW)
    assert complete(case.workspace).duration > 1 / (0.2 * 0.5) - 1


def test_a_slow_wide_robot_is_passed_in_a_corridor():
    free = np.kron(terrain("@@@.@@@ ......."), np.ones((10, 10), dtype=bool))
    ends = [(0.25, 0.25), (3.25, 0.25)]
    case = GridCase(free, ends, ends[::-1], radius=0.15, resolution=0.05, simulation=SLOW)
    assert complete(case.workspace).replans == 0


def test_a_goal_too_near_a_wall_is_reached_from_just_short_of_it():
    starts, goals = [(0.5, 0.5), (4.5, 0.5)], [(4.58, 0.5), (0.5, 0.5)]
    complete(GridCase(terrain("@@.@@ ....."), starts, goals, radius=0.45).workspace)


def test_the_bitmap_example_completes():
    scenario = load_scenario("example:bitmap")
    assert (scenario.occupancy.free.shape, len(scenario.team)) == ((300, 300), 5)
    complete(build_workspace(scenario))


@pytest.mark.slow
def test_twenty_robots_cross_the_depot_though_one_is_slow():
    free = read_map(public_data("ros_maps/depot/depot.yaml"), None).free
    places = (np.argwhere(clear_of_obstacles(free, 14))[::7, ::-1] + 0.5) * 0.05
    rng = np.random.default_rng(0)
    starts, goals = (scatter(rng, places, 20, 0.6) for _ in range(2))
    case = GridCase(free, starts, goals, radius=0.15, moves=8, resolution=0.05, simulation=SLOW)
    complete(case.workspace)
