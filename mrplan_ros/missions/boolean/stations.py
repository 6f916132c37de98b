"""The net reduced to the places where something is decided, and the shortest ways among them.

A robot's walk is a chain of legs: from its start, through the places where it first enters wanted
regions, to a finish. A finish stands for all places that have the same effect on the `end` atoms.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_matrix

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.boolean.cnf import Cnf
from mrplan_ros.missions.boolean.formula import END, VISIT
from mrplan_ros.missions.boolean.net import TeamNet
from mrplan_ros.missions.boolean.program import check_time
from mrplan_ros.shortest_paths import CostToCome, cost_to_come, distances_to, trees_from

# Breaks ties in favour of ways that touch fewer of the regions that may have to be avoided.
_TIE_BREAK = 1e-10
_DISTANCES_AT_ONCE = 500_000
_CACHED_DISTANCES = 10_000_000


def _classes(size: int, sets: Sequence[Ints]) -> Ints:
    """Numbers the places so that two get the same number if they lie in the same sets."""
    numbers = np.zeros(size, dtype=np.int64)
    unused = 1
    for places in sets:
        old, new = np.unique(numbers[places], return_inverse=True)
        numbers[places] = unused + new
        unused += len(old)
    return numbers


class Stations:
    """Numbered robots first, then entries, then finishes. Legs lead from the first two kinds."""

    def __init__(self, net: TeamNet, cnf: Cnf) -> None:
        self.net = net
        self.cnf = cnf
        forbidden = cnf.forbidden(VISIT)
        self.allowed = net.allowed(forbidden.values())
        self.feared = {v: r for v, r in cnf.occurring(VISIT, False).items() if v not in forbidden}
        """The visits that are neither harmless nor ruled out."""
        self.risked: dict[int, list[int]] = {}
        for variable, region in self.feared.items():
            for move in net.risks[region].tolist():
                self.risked.setdefault(move, []).append(variable)
        self.weights = net.lengths + 1e-3 * _TIE_BREAK
        self.weights[list(self.risked)] += _TIE_BREAK

        self.wanted = [self._output(variable) for variable in cnf.occurring(VISIT, True)]
        entries = self._entries()
        self.robots = len(net.starts)
        self.places = np.concatenate([np.array(net.starts, dtype=np.int64), entries])
        """The place of each robot and entry."""
        self.finishes = self._finishes()
        self.sources = len(self.places)
        self.count = self.sources + len(self.finishes)
        kinds = _classes(net.size, self.wanted)[entries]
        kinds = np.append(kinds, kinds.max(initial=0) + 1 + np.arange(len(self.finishes)))
        self.groups = np.concatenate([np.arange(self.robots), self.robots + kinds])
        """Entries into the same regions share a group. A plan needs one station of each at most."""
        self._samples = np.array([places[0] for places in self.finishes], dtype=np.int64)
        self._graph = lru_cache(64)(self._build_graph)
        self._tree = lru_cache(_CACHED_DISTANCES // net.size + 1)(self._build_tree)
        self._to = lru_cache(_CACHED_DISTANCES // (self.sources + 1) + 1)(self._distances_to)

    def _output(self, variable: int) -> Ints:
        return self.net.outputs[self.cnf.atoms[variable]]

    def _entries(self) -> Ints:
        sources, targets = self.net.moves[self.allowed].T
        is_entry = np.zeros(self.net.size, dtype=bool)
        for places in self.wanted:
            inside = self.net.mask(places)
            is_entry[targets[inside[targets] & ~inside[sources]]] = True
        return np.flatnonzero(is_entry)

    def _finishes(self) -> list[Ints]:
        net, cnf = self.net, self.cnf
        holdable = net.holdable.copy()
        for variable in cnf.forbidden(END):
            holdable[self._output(variable)] = False
        ends = map(self._output, cnf.occurring(END, True) | cnf.occurring(END, False))
        classes = _classes(net.size, [*ends, *(places for places, _ in net.limits)])
        return [np.flatnonzero(holdable & (classes == c)) for c in np.unique(classes[holdable])]

    def finishes_in(self, places: Ints) -> Ints:
        return self.sources + np.flatnonzero(self.net.mask(places)[self._samples])

    def making_true(self, variable: int) -> Ints:
        """The entries of a `visit` atom, or the finishes of an `end` atom."""
        places = self._output(variable)
        if self.cnf.atoms[variable].kind == END:
            return self.finishes_in(places)
        return self.robots + np.flatnonzero(self.net.mask(places)[self.places[self.robots :]])

    def distances(self, deadline: Deadline) -> Floats:
        """(sources, stations): the length of each leg; infinite if impossible or of no use."""
        table = np.full((self.sources, self.count), np.inf)
        by_finish = np.concatenate(self.finishes)
        firsts = np.cumsum([0, *map(len, self.finishes[:-1])])
        batch = _DISTANCES_AT_ONCE // self.net.size + 1
        for first in range(0, self.sources, batch):
            check_time(deadline)
            rows = slice(first, first + batch)
            reach, _ = trees_from(self._graph(frozenset()), self.places[rows])
            table[rows, self.robots : self.sources] = reach[:, self.places[self.robots :]]
            table[rows, self.sources :] = np.minimum.reduceat(reach[:, by_finish], firsts, axis=1)
        table[self.groups[: self.sources, None] == self.groups] = np.inf
        return table

    def way(self, source: int, target: int, avoided: frozenset[int]) -> list[int] | None:
        """The places of a shortest leg that makes none of the avoided visits."""
        tree = self._tree(int(self.places[source]), avoided)
        if target < self.sources:
            place = int(self.places[target])
        else:
            finish = self.finishes[target - self.sources]
            place = int(finish[tree.cost[finish].argmin()])
        return tree.path(place)

    def detours_to(self, target: int, avoided: frozenset[int]) -> Floats:
        """How much longer the leg from each source gets if it makes none of the avoided visits."""
        direct = self._to(target, frozenset())
        return self._to(target, avoided) - np.where(direct < np.inf, direct, 0.0)

    def touched(self, way: list[int]) -> list[int]:
        """The feared visits that a way may make."""
        moves = self.net.moves_of([way]).tolist()
        return list(dict.fromkeys(v for move in moves for v in self.risked.get(move, ())))

    def _build_graph(self, avoided: frozenset[int]) -> csr_matrix:
        net = self.net
        allowed = self.allowed & net.allowed(self.feared[variable] for variable in avoided)
        sources, targets = net.moves[allowed].T
        firsts = np.searchsorted(sources, np.arange(net.size + 1))
        return csr_matrix((self.weights[allowed], targets, firsts), shape=(net.size, net.size))

    def _distances_to(self, target: int, avoided: frozenset[int]) -> Floats:
        is_entry = target < self.sources
        places = self.places[target] if is_entry else self.finishes[target - self.sources]
        return distances_to(self._graph(avoided), places)[self.places]

    def _build_tree(self, place: int, avoided: frozenset[int]) -> CostToCome:
        return cost_to_come(self._graph(avoided), place)
