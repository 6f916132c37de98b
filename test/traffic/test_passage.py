"""The order of passage under arbitrary delays, with no controller in between."""

import itertools
import random

import numpy as np
import pytest

from benchmarks.worlds import random_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Route, Stop
from mrplan_ros.traffic.passage import add_gates, track_of


def least_distance_under_random_delays(routes, spacing, seed):
    """Robots advance a sample at a time in a random, unfair order. Fails on a deadlock."""
    tracks = {
        name: track_of(route, complex(*route.path[0]), spacing) for name, route in routes.items()
    }
    add_gates(tracks, spacing)
    at, rng, least = dict.fromkeys(tracks, 0), random.Random(seed), np.inf
    haste = {name: 10 ** rng.uniform(-3, 0) for name in tracks}

    def may_step(name):
        track = tracks[name]
        return at[name] + 1 < len(track.points) and all(
            tracks[gate.leader].along[at[gate.leader]] >= gate.needed
            for gate in track.gates
            if gate.before < track.along[at[name] + 1]
        )

    while free := [name for name in tracks if may_step(name)]:
        at[rng.choices(free, [haste[name] for name in free])[0]] += 1
        points = [track.points[at[name]] for name, track in tracks.items()]
        least = min(least, *(abs(a - b) for a, b in itertools.combinations(points, 2)))
    assert all(at[name] == len(track.points) - 1 for name, track in tracks.items())
    return least


@pytest.mark.parametrize("seed", range(1, 16, 2))
def test_any_delay_is_safe_and_free_of_deadlock(seed):
    scenario = random_world(seed, robots=8)
    plan = Planner(workspace_of(scenario)).plan()
    starts = [complex(*route.path[0]) for route in plan.routes.values()]
    at_first = min(abs(a - b) for a, b in itertools.combinations(starts, 2))
    least = least_distance_under_random_delays(plan.routes, plan.spacing, seed)
    assert least >= 0.97 * min(plan.spacing, at_first)


def test_four_robots_rotate_round_a_block_together():
    ring = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)] * 2
    routes = {
        str(index): Route((), (Stop(0, step=2),), tuple(ring[index : index + 3]), (0.0, 1.0, 2.0))
        for index in range(4)
    }
    assert least_distance_under_random_delays(routes, 0.5, seed=0) >= 0.48
