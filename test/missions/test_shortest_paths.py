"""The shortest-path service, against Floyd and Warshall's algorithm."""

from itertools import pairwise

import numpy as np
import pytest

from mrplan_ros import shortest_paths

SIZE = 12


@pytest.mark.parametrize("seed", range(10))
def test_all_searches_find_the_least_cost(seed):
    rng = np.random.default_rng(seed)
    present = (rng.random((SIZE, SIZE)) < 0.15) & ~np.eye(SIZE, dtype=bool)
    weights = np.where(present, rng.integers(0, 9, (SIZE, SIZE)), np.inf)
    least = np.where(np.eye(SIZE), 0, weights)
    for via in range(SIZE):
        least = np.minimum(least, least[:, [via]] + least[[via]])
    matrix = shortest_paths.arc_matrix(SIZE, np.argwhere(present), weights[present])
    ends = [0, 1]
    to_go, to_come = least[:, ends].min(axis=1), least[ends].min(axis=0)

    def cost(path):
        return np.inf if path is None else sum(weights[arc] for arc in pairwise(path))

    def arcs_from(tail):
        return [(head, head, weights[tail, head]) for head in np.flatnonzero(present[tail])]

    for vertex in range(SIZE):
        assert cost(shortest_paths.cost_to_go(matrix, ends).path(vertex)) == to_go[vertex]
        assert cost(shortest_paths.cost_to_come(matrix, ends).path(vertex)) == to_come[vertex]
        heads = shortest_paths.a_star(vertex, ends.__contains__, arcs_from)
        assert cost(None if heads is None else [vertex, *heads]) == to_go[vertex]
    within = np.where(to_go <= 5, to_go, np.inf)
    assert np.array_equal(shortest_paths.distances_to(matrix, ends, limit=5), within)
    assert np.array_equal(shortest_paths.trees_from(matrix, ends)[0], least[ends])
    assert not shortest_paths.reachable_from(matrix, []).any()
