"""Good plans long before a proof: round a fractional solution, then remove and reinsert visits.

That is the large neighbourhood search of Shaw, "Using constraint programming and local search
methods to solve vehicle routing problems", 1998.
"""

import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.boolean.cnf import Cnf
from mrplan_ros.missions.boolean.formula import END, VISIT
from mrplan_ros.missions.boolean.net import Walks
from mrplan_ros.missions.boolean.stations import Stations

# Stands in for an infinite length, so that differences of lengths are numbers.
_FAR = 1e9
_MOST_REMOVED = 15
# At first a change is kept that is worse by this share of an average visit's cost.
_FIRST_SLACK = 0.5

# For each robot, its visits in order: the visit's variable and the entry that makes it.
_Chains = list[list[tuple[int, int]]]


def rounded(cnf: Cnf, values: Floats) -> dict[int, bool] | None:
    """Values of few variables that satisfy the formula, close to fractional ones, or None."""

    def assuming(known: Cnf, choices: dict[int, bool]) -> Cnf | None:
        units = ((choice,) for choice in choices.items())
        return replace(known, disjunctions=(*known.disjunctions, *units)).simplified()

    shares = values[: cnf.size]
    known = assuming(cnf, {v: bool(x > 0.5) for v, x in enumerate(shares) if abs(x - 0.5) > 0.499})
    while known and (choices := [o for d in known.disjunctions if len(d) > 1 for o in d]):
        variable, sign = max(choices, key=lambda o: shares[o[0]] if o[1] else 1 - shares[o[0]])
        known = assuming(known, {variable: sign}) or assuming(known, {variable: not sign})
    if known is None:
        return None
    chosen = dict(unit for (unit,) in known.disjunctions)
    true = [[v for v, sign in options if chosen.get(v) == sign] for options in cnf.disjunctions]
    spare = Counter({number: len(variables) - 1 for number, variables in enumerate(true)})
    users: dict[int, list[int]] = {variable: [] for variable in chosen}
    for number, variables in enumerate(true):
        for variable in variables:
            users[variable].append(number)
    for variable in sorted(chosen, key=lambda v: (not chosen[v], shares[v])):
        if all(spare[number] for number in users[variable]):
            spare.subtract(users[variable])
            del chosen[variable]
    return chosen


class Tours:
    """Short walks that keep the chosen literals, except that one visit may replace another.

    Lengths ignore the avoided regions until the end.
    """

    def __init__(self, stations: Stations, lengths: Floats, chosen: dict[int, bool]) -> None:
        self.stations = stations
        atoms = stations.cnf.atoms

        def variables(kind: str, sign: bool) -> list[int]:
            return [v for v, a in enumerate(atoms) if a.kind == kind and chosen.get(v) == sign]

        self.avoided = frozenset(variables(VISIT, False)) & frozenset(stations.feared)
        is_open = np.ones(stations.count, dtype=bool)
        for variable in (*variables(END, False), *self.avoided):
            is_open[stations.making_true(variable)] = False

        def open_stations(variable: int) -> Ints:
            found = stations.making_true(variable)
            return found[is_open[found]]

        wanted = stations.cnf.occurring(VISIT, True)
        entries = {v: open_stations(v) for v in wanted if chosen.get(v, True)}
        self.entries = {variable: found for variable, found in entries.items() if len(found)}
        self.needs = [
            [variable for variable, sign in options if sign and variable in self.entries]
            for options in stations.cnf.disjunctions
            if not any(chosen.get(v) == sign and not (sign and v in wanted) for v, sign in options)
        ]
        """For each disjunction that is left to the visits, those that would do."""
        self.meets: dict[int, set[int]] = {variable: set() for variable in self.entries}
        for number, visits in enumerate(self.needs):
            for visit in visits:
                self.meets[visit].add(number)
        self.finishes = _shared([open_stations(v) for v in variables(END, True)])
        """The choice of finishes for each robot that must end somewhere; last, for the rest."""
        self.finishes.append(stations.sources + np.flatnonzero(is_open[stations.sources :]))
        to_finish = [lengths[:, choice].min(axis=1, initial=_FAR) for choice in self.finishes]
        self.lengths = lengths
        self.table = np.minimum(np.column_stack([lengths[:, : stations.sources], *to_finish]), _FAR)
        np.fill_diagonal(self.table[:, : stations.sources], 0.0)

    def walks(self, rounds_a_visit: int, deadline: Deadline) -> Walks | None:
        robots = self.stations.robots
        if len(self.finishes) - 1 > robots or not all(self.needs):
            return None
        rng = random.Random(0)
        chains: _Chains = [[] for _ in range(robots)]
        self._complete(chains, self._assign(chains), rng)
        ends = self._assign(chains)
        cost = self._cost(chains, ends)
        best = cost, chains, ends
        count = sum(map(len, chains))
        rounds = rounds_a_visit * count
        for done in range(rounds):
            if deadline.passed:
                break
            trial = self._without_some(chains, rng)
            self._complete(trial, ends, rng)
            trial_ends = self._assign(trial)
            trial_cost = self._cost(trial, trial_ends)
            if trial_cost <= cost + _FIRST_SLACK * (1 - done / rounds) * best[0] / count:
                cost, chains, ends = trial_cost, trial, trial_ends
                best = min(best, (cost, chains, ends), key=lambda each: each[0])
        return self._realise(*best[1:]) if best[0] < _FAR else None

    def _without_some(self, chains: _Chains, rng: random.Random) -> _Chains:
        """Leaves out some visits that lie near each other."""
        visits, entries = zip(*(stop for chain in chains for stop in chain), strict=True)
        nearest = self.table[rng.choice(entries), entries].argsort(kind="stable")
        removed = {visits[number] for number in nearest[: rng.randint(1, _MOST_REMOVED)]}
        return [[stop for stop in chain if stop[0] not in removed] for chain in chains]

    def _assign(self, chains: _Chains) -> list[int]:
        """For each robot, the table's column in which it ends."""
        lasts = [chain[-1][1] if chain else robot for robot, chain in enumerate(chains)]
        costs = self.table[lasts, self.stations.sources :]
        ends = np.full(len(chains), self.table.shape[1] - 1)
        robots, columns = linear_sum_assignment(costs[:, :-1] - costs[:, -1:])
        ends[robots] = self.stations.sources + columns
        return ends.tolist()

    def _gaps(self, chains: _Chains, ends: list[int]) -> tuple[list[int], list[int], list[int]]:
        """Each leg's robot, source and target."""
        owners, sources, targets = [], [], []
        for robot, chain in enumerate(chains):
            entries = [entry for _, entry in chain]
            owners += [robot] * (len(chain) + 1)
            sources += [robot, *entries]
            targets += [*entries, ends[robot]]
        return owners, sources, targets

    def _cost(self, chains: _Chains, ends: list[int]) -> float:
        _, sources, targets = self._gaps(chains, ends)
        return float(self.table[sources, targets].sum())

    def _complete(self, chains: _Chains, ends: list[int], rng: random.Random) -> None:
        """Meets each open need with the visit, entry and gap that add least for what they meet."""
        owners, sources, targets = self._gaps(chains, ends)
        met = (self.meets[visit] for chain in chains for visit, _ in chain)
        unmet = set(range(len(self.needs))).difference(*met)
        while unmet:
            before, after = np.array(sources), np.array(targets)
            direct, options = self.table[before, after], []
            for visit in self.needs[rng.choice(sorted(unmet))]:
                entries = self.entries[visit][:, None]
                extra = self.table[before, entries] + self.table[entries, after] - direct
                choice, gap = divmod(int(extra.argmin()), len(before))
                price = extra[choice, gap] / len(self.meets[visit] & unmet)
                options.append((price, visit, int(entries[choice, 0]), gap))
            _, visit, entry, gap = min(options)
            unmet -= self.meets[visit]
            robot = owners[gap]
            chains[robot].insert(gap - owners.index(robot), (visit, entry))
            owners.insert(gap, robot)
            sources.insert(gap + 1, entry)
            targets.insert(gap, entry)

    def _realise(self, chains: _Chains, ends: list[int]) -> Walks | None:
        stations, walks = self.stations, []
        for robot, chain in enumerate(chains):
            route = [robot, *(entry for _, entry in chain)]
            finishes = self.finishes[ends[robot] - stations.sources]
            route.append(int(finishes[self.lengths[route[-1], finishes].argmin()]))
            walk = [stations.net.starts[robot]]
            for source, target in pairwise(route):
                way = stations.way(source, target, frozenset())
                if way and self.avoided.intersection(stations.touched(way)):
                    way = stations.way(source, target, self.avoided)
                if way is None:
                    return None
                walk += way[1:]
            walks.append(walk)
        return walks if stations.net.may_end(walks) else None


def _shared(choices: list[Ints]) -> list[Ints]:
    """Merges choices of finishes that overlap, so that one robot serves both."""
    merged: list[set[int]] = []
    for choice in choices:
        finishes = set(choice.tolist())
        if partner := next((other for other in merged if other & finishes), None):
            partner &= finishes
        else:
            merged.append(finishes)
    return [np.array(sorted(finishes), dtype=np.int64) for finishes in merged]
