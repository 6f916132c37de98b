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

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.boolean.branch_and_price import WHOLE, Relaxation, cost_step
from mrplan_ros.missions.boolean.cuts import Flow, demands
from mrplan_ros.missions.boolean.formula import END, VISIT
from mrplan_ros.missions.boolean.net import Walks, trails
from mrplan_ros.missions.boolean.program import LpSolution
from mrplan_ros.missions.boolean.stations import Stations
from mrplan_ros.missions.boolean.tours import Tours, rounded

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
    """The relaxation whose columns are legs, made as they are needed."""

    def __init__(self, stations: Stations, deadline: Deadline) -> None:
        net, cnf = stations.net, stations.cnf
        super().__init__(cnf)
        self.stations = stations
        self.cost_step = cost_step(net.lengths)
        self.lengths = stations.distances(deadline)
        self.unpriced = self.lengths.copy()
        """The lengths of the legs that are no columns yet."""
        self.legs: list[_Leg] = []
        self.arcs = np.empty((0, 2), dtype=np.int64)
        self.first_leg = cnf.size

        self.first_balance = self.program.rows
        for source in range(stations.sources):
            supply = float(source < stations.robots)
            self.program.add_row(least=supply, most=supply)

        self.sets: dict[int, Bools] = {}
        """For each row that sums the flow into a set of stations, that set."""
        wanted = cnf.occurring(VISIT, True) | cnf.occurring(END, True)
        goals = {variable: stations.making_true(variable) for variable in wanted}
        for variable, goal in goals.items():
            self._note_set(self.program.add_row([variable], -1.0, least=0.0), goal)
        for places, limit in net.limits:
            self._note_set(self.program.add_row(most=limit), stations.finishes_in(places))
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

    def _note_set(self, row: int, members: Ints) -> None:
        self.sets[row] = np.isin(np.arange(self.stations.count), members)

    def _ties(self, leg: _Leg, variables: list[int]) -> list[_Tie]:
        groups = self.stations.groups
        sides = (True, int(groups[leg.source])), (False, int(groups[leg.target]))
        return [(*side, variable) for side in sides for variable in variables]

    def _most(self, tie: _Tie) -> int:
        """How many of a tie's legs a plan may use: one, unless they reach a finish."""
        is_finish = tie[1] >= self.stations.groups[self.stations.sources]
        return self.stations.robots if is_finish else 1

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
        sets = np.array(list(self.sets.values()), dtype=bool).reshape(-1, self.stations.count)
        entered, entering = np.nonzero(sets[:, targets] & ~sets[:, sources])
        first = len(self.legs)
        self.legs += legs
        self.arcs = np.concatenate([self.arcs, arcs])
        ties = [(r, n) for n, leg in enumerate(legs) for r in self._tie(first + n, leg.makes_true)]
        tie_rows, tied = np.array(ties, dtype=np.int64).reshape(-1, 2).T
        set_rows = np.array(list(self.sets), dtype=np.int64)[entered]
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

    def price(self, solution: LpSolution) -> bool:
        stations, duals = self.stations, solution.duals
        sources, feasible = stations.sources, solution.value < np.inf
        balance = duals[self.first_balance : self.first_balance + sources]
        active = [row for row in self.sets if duals[row]]
        sets = np.array([self.sets[row] for row in active], float).reshape(-1, stations.count)
        arriving = duals[active] @ sets
        arriving[:sources] -= balance
        # A leg inside a set does not enter it.
        scores = (sets[:, :sources].T * duals[active]) @ sets
        scores -= arriving
        scores -= balance[:, None]
        tolls: dict[int, dict[int, float]] = defaultdict(dict)
        for (leaves, group, variable), row in self.tie_rows.items():
            if duals[row] < _NEGATIVE:
                members = np.flatnonzero(stations.groups == group)
                if leaves:
                    scores[members[:, None], self.targets_of[variable]] -= duals[row]
                for target in () if leaves else members.tolist():
                    tolls[target][variable] = -duals[row]
        for target, toll in tolls.items():
            scores[:, target] += self._least_extra(target, toll, feasible)
        if not feasible:
            return self._add_best(np.where(scores < _NEGATIVE, self.unpriced, np.inf))
        scores += self.unpriced
        return self._add_best(scores, below=_NEGATIVE)

    def _least_extra(self, target: int, tolls: dict[int, float], detours_cost: bool) -> Floats:
        """From each source, a leg to a target pays the tolls of some variables or makes a detour.

        Without this, the same closed door would be tried from one source after another.
        """
        certain = [variable for variable in tolls if variable in self.true_at[target]]
        open_to_choice = frozenset(tolls.keys() & self.stations.feared.keys()) - set(certain)
        extra = np.zeros(self.stations.sources)
        for avoided in {open_to_choice, *(frozenset([v]) for v in open_to_choice)} - {frozenset()}:
            detour = self.stations.detours_to(target, avoided)
            if not detours_cost:
                detour = np.where(detour < np.inf, 0.0, np.inf)
            extra = np.maximum(extra, np.minimum(detour, min(tolls[v] for v in avoided)))
        return extra + sum(tolls[variable] for variable in certain)

    def enforce(self, values: Floats) -> bool:
        used = np.flatnonzero(values[self.first_leg :] > WHOLE).tolist()
        before = sum(len(self.legs[number].makes_true) for number in used)
        detours = [detour for number in used for detour in self._check(number)]
        tied = sum(len(self.legs[number].makes_true) for number in used) > before
        loads: dict[_Tie, float] = defaultdict(float)
        for number in used:
            leg = self.legs[number]
            for tie in self._ties(leg, leg.makes_true):
                loads[tie] += values[self.first_leg + number]
        broken = [
            tie
            for tie, load in loads.items()
            if tie not in self.tie_rows and load > self._most(tie) * values[tie[2]] + WHOLE / 2
        ]
        for tie in broken:
            row = self.program.add_difference(self.tied[tie], tie[2], self._most(tie))
            self.tie_rows[tie] = row
        self._add(detours)
        return tied or bool(broken)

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
        stations, amounts = self.stations, values[self.first_leg :]
        arcs = self.arcs[: len(amounts)]
        flow = Flow(arcs, amounts, range(stations.robots))
        unused = np.bincount(arcs[:, 1], amounts, minlength=stations.count) < WHOLE
        unused[: stations.robots] = unused[stations.sources :] = False
        found: set[bytes] = set()
        for demand in sorted(self.demands, key=lambda demand: -demand.amount(values)):
            members = flow.starved(demand.nodes, demand.amount(values))
            if members is None:
                continue
            inside = np.zeros(stations.count, dtype=bool)
            inside[members] = True
            # With the unused entries of the same regions, the flow cannot just shift to those.
            inside |= unused & np.isin(stations.groups, stations.groups[inside])
            if inside.tobytes() not in found:
                found.add(inside.tobytes())
                entering = np.flatnonzero(inside[self.arcs[:, 1]] & ~inside[self.arcs[:, 0]])
                row = self.program.add_cut(*demand.row(self.first_leg + entering), demand.least)
                self.sets[row] = inside
        return bool(found)

    def tidy(self) -> None:
        for row in self.program.drop_stale_cuts():
            del self.sets[row]

    def guess(self, values: Floats, effort: int, deadline: Deadline) -> tuple[Walks, float] | None:
        chosen = rounded(self.stations.cnf, values)
        if chosen is None:
            return None
        walks = Tours(self.stations, self.lengths, chosen).walks(effort, deadline)
        return None if walks is None else (walks, self.stations.net.distance(walks))

    def plan(self, values: Floats) -> tuple[Walks, float]:
        net = self.stations.net
        used = [self.legs[number] for number in np.flatnonzero(values[self.first_leg :] > 0.5)]
        chains = trails(range(len(net.starts)), [(leg.source, leg.target) for leg in used])
        walks = [
            [start, *(place for number in chain for place in self._way(used[number])[1:])]
            for start, chain in zip(net.starts, chains, strict=True)
        ]
        return walks, net.distance(walks)
