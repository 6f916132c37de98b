"""Cost-to-go from every place of a state machine to each of several goals."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.petri.history import History
from mrplan_ros.shortest_paths import trees_from


class CostTable:
    """A column of least costs for each goal, filled in by backward searches."""

    def __init__(self, history: History, weights: Floats, goals: int) -> None:
        """A transition of weight inf never fires."""
        live = np.isfinite(weights)
        self._arcs = history.targets[live], history.sources[live], weights[live]
        self._count = len(history.workspace.moves)
        self.costs = np.empty((self._count, goals))
        """(places, goals). A replan reads a few rows, so rows are contiguous."""
        self._following = [memoryview(b"")] * goals

    def search(self, columns: Sequence[int], ends: Sequence[tuple[Ints, Floats]]) -> None:
        """Fill in goals, each given as the places where it is reached and a last weight for each.

        This is Dijkstra's algorithm on the reversed net, from one more node for each goal.
        """
        count = self._count
        nodes = count + np.arange(len(ends))
        extra = [(np.full(len(end[0]), node), *end) for node, end in zip(nodes, ends, strict=True)]
        tails, heads, weights = map(np.concatenate, zip(self._arcs, *extra, strict=True))
        graph = csr_matrix((weights, (tails, heads)), shape=(count + len(ends),) * 2)
        costs, following = trees_from(graph, nodes)
        self.costs[:, columns] = costs[:, :count].T
        for column, row in zip(columns, following, strict=True):
            self._following[column] = row.data

    def follow(self, place: int, column: int) -> list[int]:
        """The places of the best way from a place, whose cost is finite, to a goal."""
        following, count = self._following[column], self._count
        places = []
        while place < count:
            places.append(place)
            place = following[place]
        return places
