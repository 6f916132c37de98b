from itertools import pairwise

import numpy as np
import pytest

from mrplan_ros.control.waypoints import taut_path, waypoints
from mrplan_ros.missions.cell_graph import CellGraph
from mrplan_ros.model.plans import Progress
from support.reach_worlds import model_of, random_world

NORMS = {
    "l1": lambda legs: np.abs(legs).sum(axis=-1),
    "l2_squared": lambda legs: (legs**2).sum(axis=-1),
    "l_infinity": lambda legs: np.abs(legs).max(axis=-1),
}
START, GOAL = (0.0, 0.0), (7.0, 1.0)


def corridor(seed):
    """Six portals across the way to +x, each as its right and left end."""
    rng = np.random.default_rng(seed)
    x = np.arange(1, 7)[:, None] + rng.uniform(-0.3, 0.3, (6, 2))
    y = rng.uniform(-1.5, 1.5, (6, 1)) + rng.uniform(0.1, 1, (6, 2)) * [-1, 1]
    return np.stack([x, y], axis=-1)


def best_of_many(portals, norm, start=START, goal=GOAL):
    """Dynamic programming over 201 points on each portal."""
    layers = [np.linspace(*portal, 201) for portal in portals]
    before, cost = np.array([start]), np.zeros(1)
    for layer in [*layers, np.array([goal])]:
        before, cost = layer, (cost + norm(layer[:, None] - before)).min(axis=1)
    return cost[0]


@pytest.mark.parametrize("method", NORMS)
@pytest.mark.parametrize("seed", range(4))
def test_each_norm_is_minimised_on_the_portals(method, seed):
    portals = corridor(seed)
    points = waypoints(START, portals, GOAL, method)
    assert (tuple(points[0]), tuple(points[-1])) == (START, GOAL)
    to_ends = np.linalg.norm(portals - points[1:-1, None], axis=2).sum(axis=1)
    assert to_ends == pytest.approx(np.linalg.norm(portals[:, 1] - portals[:, 0], axis=1))
    bound = best_of_many(portals, NORMS[method])
    assert bound - 0.02 <= NORMS[method](np.diff(points, axis=0)).sum() <= bound + 1e-7


@pytest.mark.parametrize("seed", range(10))
def test_the_taut_path_is_the_shortest_through_a_strip_of_triangles(seed):
    model = model_of(random_world(seed))
    workspace, to_first = model.workspace, CellGraph(model, Progress()).cost_to_go([0])
    for cell in range(1, len(workspace), 3):
        portals = np.array([workspace.portal(*move) for move in pairwise(to_first.path(cell))])
        start, goal = workspace.centres[[cell, 0]]
        bound = best_of_many(portals, lambda legs: np.linalg.norm(legs, axis=-1), start, goal)
        length = np.abs(np.diff(taut_path(complex(*start), portals, complex(*goal)))).sum()
        assert bound - 0.01 <= length <= bound + 1e-9


def test_midpoints():
    portals = corridor(0)
    assert waypoints(START, portals, GOAL, "midpoints")[1:-1] == pytest.approx(portals.mean(axis=1))


@pytest.mark.parametrize("method", [*NORMS, "midpoints"])
def test_no_portal_and_a_portal_that_is_a_point(method):
    assert waypoints(START, np.empty((0, 2, 2)), GOAL, method).tolist() == [[0, 0], [7, 1]]
    assert waypoints(START, np.ones((1, 2, 2)), GOAL, method)[1].tolist() == [1, 1]
