"""The least total distance, as a choice of legs between stations.

Each robot starts one leg, and as many legs leave an entry as reach it. Of the many possible legs
only those become columns whose reduced cost is negative.

A leg starts out as the shortest way, whatever it crosses. Once a solution uses it, it is tied to
the feared visits on that way, and a detour round each becomes a leg of its own. So detours are
computed only where they matter, and the bound holds all the while.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.planners.boolean.cuts import Flow, demands
from mrplan_ros.planners.boolean.formula import END, VISIT
from mrplan_ros.planners.boolean.net import Walks, trails
from mrplan_ros.planners.boolean.program import Solution
from mrplan_ros.planners.boolean.search import WHOLE, Relaxation, cost_step
from mrplan_ros.planners.boolean.stations import Stations

_NEGATIVE = -1e-7
_FIRST_LEGS = 2

# The legs that leave (True) or reach (False) a group and make a variable true.
_Tie = tuple[bool, int, int]


@dataclass
class _Leg:
    source: int
    target: int
    length: float
    makes_true: list[int]
    avoided: frozenset[int] = frozenset()
    checked: bool = False
    """`makes_true` holds every feared visit on the leg's way."""


class Legs(Relaxation):
    def __init__(self, stations: Stations, deadline: float) -> None:
        net, cnf = stations.net, stations.cnf
        super().__init__(cnf)
        self.stations = stations
        self.cost_step = cost_step(net.lengths)
        self.unpriced = stations.distances(deadline)
        """The lengths of the legs that are no columns yet."""
        self.legs: list[_Leg] = []
        self.arcs = np.empty((0, 2), dtype=np.int64)
        self.first_leg = cnf.size

        self.first_balance = self.program.rows
        for source in range(stations.sources):
            supply = float(source < stations.robots)
            self.program.add_row(least=supply, most=supply)

        self.set_rows: list[int] = []
        self.sets: list[Bools] = []
        """For each of those rows, the stations whose inflow it sums."""
        wanted = cnf.occurring(VISIT, True) | cnf.occurring(END, True)
        goals = {variable: stations.making_true(variable) for variable in wanted}
        for variable, goal in goals.items():
            self._note_set(self.program.add_row([variable], -1.0, least=0.0), goal.tolist())
        for places, limit in net.limits:
            self._note_set(self.program.add_row(most=limit), stations.finishes_in(places).tolist())
        self.demands = demands(cnf, goals)

        feared = stations.feared | cnf.occurring(END, False)
        self.targets_of = {variable: stations.making_true(variable) for variable in feared}
        self.true_at: dict[int, list[int]] = defaultdict(list)
        for variable, targets in self.targets_of.items():
            for target in targets.tolist():
                self.true_at[target].append(variable)
        self.tied: dict[_Tie, list[int]] = defaultdict(list)
        self.tie_rows: dict[_Tie, int] = {}

        for _ in range(_FIRST_LEGS):
            self._add_best(self.unpriced[: stations.robots])
            self._add_best(self.unpriced)

    def _note_set(self, row: int, members: list[int]) -> None:
        inside = np.zeros(self.stations.count, dtype=bool)
        inside[members] = True
        self.set_rows.append(row)
        self.sets.append(inside)

    def _ties(self, leg: _Leg, variables: list[int]) -> list[_Tie]:
        groups = self.stations.groups
        sides = [(True, int(groups[leg.source]))]
        if leg.target < self.stations.sources:
            sides.append((False, int(groups[leg.target])))
        return [(*side, variable) for side in sides for variable in variables]

    def _tie(self, number: int, variables: list[int]) -> list[int]:
        """Notes that a leg makes variables true; returns the rows that it thereby joins."""
        ties = self._ties(self.legs[number], variables)
        for tie in ties:
            self.tied[tie].append(self.first_leg + number)
        return [self.tie_rows[tie] for tie in ties if tie in self.tie_rows]

    def _add(self, legs: list[_Leg]) -> None:
        if not legs:
            return
        arcs = np.array([(leg.source, leg.target) for leg in legs])
        sources, targets = arcs.T
        onward = np.flatnonzero(targets < self.stations.sources)
        sets = np.array(self.sets, dtype=bool).reshape(-1, self.stations.count)
        entered, entering = np.nonzero(sets[:, targets] & ~sets[:, sources])
        first = len(self.legs)
        self.legs += legs
        self.arcs = np.concatenate([self.arcs, arcs])
        ties = [(r, n) for n, leg in enumerate(legs) for r in self._tie(first + n, leg.makes_true)]
        tie_rows, tied = np.array(ties, dtype=np.int64).reshape(-1, 2).T
        set_rows = np.array(self.set_rows, dtype=np.int64)[entered]
        balance = self.first_balance
        rows = np.concatenate([balance + targets[onward], balance + sources, set_rows, tie_rows])
        columns = np.concatenate([onward, np.arange(len(legs)), entering, tied])
        factors = np.ones(len(rows))
        factors[: len(onward)] = -1.0
        entries = csc_matrix((factors, (rows, columns)), shape=(self.program.rows, len(legs)))
        self.program.add_columns([leg.length for leg in legs], 1.0, entries)

    def _add_best(self, scores: Floats, below: float = np.inf) -> bool:
        """Adds the leg with the lowest score from each source and to each target."""
        rows, columns = np.arange(scores.shape[0]), np.arange(scores.shape[1])
        sources = np.concatenate([rows, scores.argmin(axis=0)])
        targets = np.concatenate([scores.argmin(axis=1), columns])
        good = scores[sources, targets] < below
        legs = []
        for pair in dict.fromkeys(zip(sources[good].tolist(), targets[good].tolist(), strict=True)):
            legs.append(_Leg(*pair, self.unpriced[pair], list(self.true_at[pair[1]])))
            self.unpriced[pair] = np.inf
        self._add(legs)
        return bool(legs)

    def price(self, solution: Solution) -> bool:
        stations, duals = self.stations, solution.duals
        sources = stations.sources
        balance = duals[self.first_balance : self.first_balance + sources]
        set_duals = duals[self.set_rows]
        active = np.flatnonzero(set_duals)
        sets = np.array([self.sets[number] for number in active]).reshape(-1, stations.count)
        arriving = set_duals[active] @ sets
        arriving[:sources] -= balance
        # A leg inside a set does not enter it.
        scores = (sets[:, :sources].T * set_duals[active]) @ sets
        scores -= arriving
        scores -= balance[:, None]
        for (leaves, group, variable), row in self.tie_rows.items():
            if duals[row]:
                members, targets = (
                    np.flatnonzero(stations.groups == group),
                    self.targets_of[variable],
                )
                if leaves:
                    scores[members[:, None], targets] -= duals[row]
                else:
                    scores[:, np.intersect1d(members, targets)] -= duals[row]
        if solution.value == np.inf:
            return self._add_best(np.where(scores < _NEGATIVE, self.unpriced, np.inf))
        scores += self.unpriced
        return self._add_best(scores, below=_NEGATIVE)

    def enforce(self, values: Floats) -> bool:
        used = np.flatnonzero(values[self.first_leg :] > WHOLE).tolist()
        detours = [detour for number in used for detour in self._check(number)]
        loads: dict[_Tie, float] = defaultdict(float)
        for number in used:
            leg = self.legs[number]
            for tie in self._ties(leg, leg.makes_true):
                loads[tie] += values[self.first_leg + number]
        broken = [tie for tie, load in loads.items() if load > values[tie[2]] + 10 * WHOLE]
        for tie in broken:
            if tie not in self.tie_rows:
                self.tie_rows[tie] = self.program.add_difference(self.tied[tie], tie[2])
        self._add(detours)
        return bool(broken or detours)

    def _check(self, number: int) -> list[_Leg]:
        """Ties a leg to the feared visits on its way, and returns the detours round them."""
        leg, stations = self.legs[number], self.stations
        if leg.checked or not stations.feared:
            return []
        leg.checked = True
        detours = []
        for variable in stations.touched(self._way(leg)):
            if variable in leg.makes_true:
                continue
            avoided = leg.avoided | {variable}
            if way := stations.way(leg.source, leg.target, avoided):
                length = stations.net.distance([way])
                detours.append(_Leg(leg.source, leg.target, length, list(leg.makes_true), avoided))
            leg.makes_true.append(variable)
            self.program.set_entries(self._tie(number, [variable]), self.first_leg + number)
        return detours

    def _way(self, leg: _Leg) -> list[int]:
        way = self.stations.way(leg.source, leg.target, leg.avoided)
        assert way is not None
        return way

    def connect(self, values: Floats) -> bool:
        flow = Flow(
            self.arcs[: len(values) - self.first_leg],
            values[self.first_leg :],
            range(self.stations.robots),
        )
        before = self.program.rows
        for demand in self.demands:
            members = flow.starved(demand.nodes, demand.amount(values))
            if members is not None:
                self._note_set(self.program.rows, members)
                inside = self.sets[-1][self.arcs]
                entering = self.first_leg + np.flatnonzero(inside[:, 1] & ~inside[:, 0])
                self.program.add_row(*demand.row(entering), least=demand.least)
        return self.program.rows > before

    def plan(self, values: Floats) -> tuple[Walks, float]:
        net = self.stations.net
        used = [self.legs[number] for number in np.flatnonzero(values[self.first_leg :] > 0.5)]
        chains = trails(range(len(net.starts)), [(leg.source, leg.target) for leg in used])
        walks = [
            [start, *(place for number in chain for place in self._way(used[number])[1:])]
            for start, chain in zip(net.starts, chains, strict=True)
        ]
        return walks, net.distance(walks)
