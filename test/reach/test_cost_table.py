"""The table of costs, against a plain search of the whole net."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from benchmarks.worlds import random_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.cost_table import CostTable, forks
from mrplan_ros.petri.history import History


@pytest.mark.parametrize("seed", range(12))
def test_leaving_out_the_corridors_changes_no_cost(seed):
    rng, history = np.random.default_rng(seed), History(workspace_of(random_world(seed)))
    count, (previous, _, following) = len(history.workspace.moves), history.triples.T
    weights = rng.uniform(0.1, 2, len(previous))
    weights[(previous == following) | (rng.random(len(weights)) < 0.05 * (seed % 3))] = np.inf
    ends = [(np.sort(rng.choice(count, 2, replace=False)), rng.random(2)) for _ in range(3)]
    table = CostTable(history, weights, forks(history, weights, [end for end, _ in ends]), 3)
    table.search(range(3), ends)

    live = np.isfinite(weights)
    net = csr_matrix((weights[live], (history.sources[live], history.targets[live])), (count,) * 2)
    costs, between = table.costs(np.arange(count)), dijkstra(net)
    for goal, (places, last) in enumerate(ends):
        assert costs[:, goal] == pytest.approx((between[:, places] + last).min(axis=1))
        for place in np.flatnonzero(np.isfinite(costs[:, goal])).tolist():
            way = table.follow(place, goal)
            cost = sum(net[step] or np.inf for step in pairwise(way)) + last[places == way[-1]]
            assert way[0] == place
            assert cost == pytest.approx([costs[place, goal]])
    assert seed % 3 or not table.forks.all()
