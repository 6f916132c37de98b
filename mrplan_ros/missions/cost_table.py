"""Cost-to-go from every place of a state machine to each of several goals."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.petri.history import History
from mrplan_ros.shortest_paths import trees_from


def forks(history: History, weights: Floats, ends: Sequence[Ints]) -> Bools:
    """The places that a search has to visit: those that leave a choice, or where a way may end.

    Where most do, it is all of them, so that other `ends` need no new table.
    """
    count = len(history.workspace.moves)
    found = np.bincount(history.sources[np.isfinite(weights)], minlength=count) != 1
    if 2 * np.count_nonzero(found) > count:
        return np.ones(count, dtype=bool)
    for places in ends:
        found[places] = True
    found[:1] = True
    return found


class CostTable:
    """A column of least costs for each goal, filled in by backward searches.

    Most triangles of a floor are in corridors, where a token has one way on. The searches take
    each such run of places as one arc between `forks`.
    """

    def __init__(self, history: History, weights: Floats, forks: Bools, goals: int) -> None:
        """A transition of weight inf never fires."""
        self.forks = forks
        live = np.isfinite(weights)
        sources, targets, weights = history.sources[live], history.targets[live], weights[live]
        forced, places = ~forks[sources], np.flatnonzero(forks)
        onward, self._runs = np.arange(len(forks)), np.zeros(len(forks))
        onward[sources[forced]], self._runs[sources[forced]] = targets[forced], weights[forced]
        self._next, self._places = onward.tolist(), places.tolist()
        for _ in range(len(forks).bit_length()):
            self._runs += self._runs[onward]
            if forks[onward := onward[onward]].all():
                break
        self._runs[~forks[onward]] = np.inf  # A ring with no way off it.
        self._rows = np.maximum(np.cumsum(forks) - 1, 0)[onward]
        """The fork that each place leads to, as a row of the table."""
        self._row_of = self._rows.tolist()

        sources, targets, weights = sources[~forced], targets[~forced], weights[~forced]
        weights = weights + self._runs[targets]
        pairs = self._rows[sources] * len(places) + self._rows[targets]
        order = np.lexsort((weights, pairs))
        best = order[(np.diff(pairs[order], prepend=-1) > 0) & np.isfinite(weights[order])]
        self._arcs = self._rows[targets[best]], self._rows[sources[best]], weights[best]
        runs = best[~forks[targets[best]]]
        self._first_of_run = dict(zip(pairs[runs].tolist(), targets[runs].tolist(), strict=True))
        # A replan reads a few rows, so rows are contiguous.
        self._costs = np.empty((len(places), goals))
        self._following = [memoryview(b"")] * goals

    def search(self, columns: Sequence[int], ends: Sequence[tuple[Ints, Floats]]) -> None:
        """Fill in goals, each given as the forks where it is reached and a last weight for each.

        This is Dijkstra's algorithm on the reversed net, from one more node for each goal.
        """
        count = len(self._places)
        nodes = count + np.arange(len(ends))
        extra = [
            (np.full(len(places), node), self._rows[places], last)
            for node, (places, last) in zip(nodes, ends, strict=True)
        ]
        tails, heads, weights = map(np.concatenate, zip(self._arcs, *extra, strict=True))
        graph = csr_matrix((weights, (tails, heads)), shape=(count + len(ends),) * 2)
        costs, following = trees_from(graph, nodes)
        self._costs[:, columns] = costs[:, :count].T
        for column, row in zip(columns, following, strict=True):
            self._following[column] = row.data

    def costs(self, places: Ints) -> Floats:
        """From some places to each goal, along one more axis."""
        return self._costs[self._rows[places]] + self._runs[places][..., None]

    def follow(self, place: int, column: int) -> list[int]:
        """The places of the best way from a place, whose cost is finite, to a goal."""
        following, count, row = self._following[column], len(self._places), self._row_of[place]
        forks, first_of_run, places = self._places, self._first_of_run, [place]
        while True:
            while place != forks[row]:
                places.append(place := self._next[place])
            if (onward := following[row]) >= count:
                return places
            place = forks[onward]
            if first_of_run:
                place = first_of_run.get(row * count + onward, place)
            places.append(place)
            row = onward
