"""Best-first search for a firing sequence of the region net that satisfies every goal.

One token moves at a time, as robots never cross borders at the same instant. Robots that no atom
tells apart are one kind of token, so their order in a marking does not count. A sequence ends in a
marking in which the team can stay, or in a cycle that brings each robot back to its zone.

A greedy pass finds a first plan, or exhausts the net. Weighted A* improves it, and A* with an
admissible estimate bounds it, as in Richter, Thayer and Ruml, "The joy of forgetting: faster
anytime search via restarting", 2010.
"""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple

from mrplan_ros.deadline import Deadline
from mrplan_ros.logic.runs import states_of
from mrplan_ros.missions.ltl.estimates import Estimates
from mrplan_ros.missions.ltl.goals import Goals, Progress
from mrplan_ros.missions.ltl.region_net import RegionNet, ZoneWay

# What a robot that has yet to return to where the cycle began counts for, in moves.
_AWAY = 0.4
_ROUNDING = 1e-9
_MOST_BOUNDS = 10_000

Capacity = Callable[[int], int]
"""How many robots can stand in a zone."""


class Firing(NamedTuple):
    """One robot goes into another zone, by one of its entries."""

    robot: int
    entry: int


class Lasso(NamedTuple):
    """A firing sequence that ends, or that repeats its cycle for ever."""

    prefix: tuple[Firing, ...]
    cycle: tuple[Firing, ...]
    """Empty for a mission that ends."""


@dataclass(slots=True, eq=False)
class _Node:
    entries: tuple[int, ...]
    tally: int
    progress: Progress
    cost: float = 0.0
    parent: "_Node | None" = None
    robot: int = -1
    way: tuple[int, ...] = ()
    anchor: "_Node | None" = None
    """The end of the prefix, for a node in the cycle."""
    guess: float = 0.0
    """Moves that the goals still need."""
    bounded: bool = False


class LassoSearch:
    """Keeps the best plan of all passes. Effort is counted in successors."""

    def __init__(
        self,
        net: RegionNet,
        goals: Goals,
        cycle_weight: float = 1.0,
        capacity: Capacity | None = None,
    ) -> None:
        """A plan costs its prefix, and its cycle `cycle_weight` times."""
        self._net, self._goals, self._weight = net, goals, cycle_weight
        self._capacity = capacity or (lambda _: len(net.robots))
        specification = net.specification
        self._letter, self._estimates = specification.letter, Estimates(net)
        self._tallies = [list(map(specification.tally, row)) for row in net.counts_for]
        self._fields = [specification.fields(atoms) for atoms in goals.atoms]
        self._guess = cache(self._guess_for_goal)
        # Each pass comes to many of the markings that the one before has.
        self._least_in_prefix = lru_cache(_MOST_BOUNDS)(self._bound_in_prefix)
        tally = sum(self._tallies[n][net.zones[entry]] for n, entry in enumerate(net.starts))
        self._root = _Node(net.starts, tally, goals.first)
        self._root.guess = self._whole_guess(self._root)
        self._best: _Node | None = None
        self.cost, self.bound = math.inf, 0.0

    @property
    def lasso(self) -> Lasso | None:
        if self._best is None:
            return None
        anchor = self._best.anchor or self._best
        prefix, cycle = _firings(anchor, None), _firings(self._best, anchor)
        return Lasso(prefix, cycle)

    def find(self, effort: float, deadline: Deadline) -> bool:
        """Looks for any plan. False: it gave up, so that `lasso` being None proves nothing."""
        if not all(self._root.progress) or self._least_to_go(self._root) == math.inf:
            return True
        distances = self._net.distances
        price = 4 * self._weight * max(distances[distances < math.inf].max(), 1.0)
        return self._pass(self._root, price, effort, deadline, first=True) or bool(self._best)

    def improve(self, effort: float, deadline: Deadline) -> None:
        """After `find`. It sets `bound`, which equals the cost once that is proved the least."""
        for share in (1.0, 0.5):
            assert self._best is not None
            if (anchor := self._best.anchor) is not None and (begun := self._anchored(anchor)):
                price = share * (self.cost - anchor.cost) / max(begun.guess, 1.0)
                self._pass(begun, price, effort / 8, deadline)
            price = share * self.cost / max(self._root.guess, 1.0)
            self._pass(self._root, price, effort / 4, deadline)
        self._pass(self._root, None, effort / 2, deadline)

    def _pass(
        self, root: _Node, price: float | None, effort: float, until: Deadline, first: bool = False
    ) -> bool:
        """`price`: metres for each move that is guessed; None for A*. True if nothing is left."""
        exact, ties = price is None, count(1)
        frontier: list[tuple[float, int, _Node]] = [(0.0, 0, root)]
        seen: dict[object, float] = {}
        root.bounded = False
        self._try_to_end(root)
        while frontier and not (first and self._best):
            priority, _, node = heapq.heappop(frontier)
            if exact:
                self.bound = max(self.bound, min(priority, self.cost))
                if priority >= self.cost - _ROUNDING:
                    return True
            if effort <= 0 or until.passed:
                return False
            key = self._key(node, by_zone=first)
            if seen.get(key, math.inf) <= (math.inf if first and key in seen else node.cost):
                continue
            if not (first or node.bounded):
                node.bounded, least = True, node.cost + self._least_to_go(node)
                effort -= 2
                if least >= self.cost - _ROUNDING:
                    continue
                if exact and least > priority:
                    heapq.heappush(frontier, (least, -next(ties), node))
                    continue
            seen[key] = node.cost
            if self._is_hopeless(node):
                continue
            for child in self._children(node, exact):
                effort -= 1
                if child is None or child.cost >= self.cost - _ROUNDING:
                    continue
                self._try_to_end(child)
                if price is None:
                    rank = max(priority, child.cost)
                else:
                    rank = child.cost + price * (child.guess + _AWAY * len(self._away(child)))
                heapq.heappush(frontier, (rank, -next(ties), child))
        if exact:
            self.bound = self.cost
        return not frontier

    def _key(self, node: _Node, by_zone: bool) -> object:
        net, anchor = self._net, node.anchor
        places = [
            [net.zones[entry] for entry in each.entries] if by_zone else each.entries
            for each in filter(None, (node, anchor))
        ]
        return tuple(sorted(zip(net.kinds, *places, strict=True))), node.progress

    def _is_hopeless(self, node: _Node) -> bool:
        if node.anchor is not None:
            return False
        before = node.parent.progress if node.parent else [None] * len(node.progress)
        changed = [n for n, runs in enumerate(node.progress) if runs != before[n]]
        return self._goals.contradict(node.progress, changed)

    def _children(self, node: _Node, exact: bool) -> Iterator[_Node | None]:
        """None stands for one that violates a goal."""
        net, zones = self._net, self._net.zones
        crowd = Counter(zones[entry] for entry in node.entries)
        # A robot where there is no room to stand must drive on before anything else happens.
        passing = self._passing(node)
        homes = node.anchor.entries if node.anchor else node.entries
        options: dict[object, tuple[ZoneWay, int]] = {}
        for robot in passing or range(len(node.entries)):
            kind, entry = net.kinds[robot], node.entries[robot]
            for way in (net.firings if exact else net.ways)(kind, entry):
                key: object = (kind, entry, homes[robot], way.entries)
                if not exact:
                    # Of robots that would do the same, the nearest is enough.
                    key = (kind, zones[entry], zones[homes[robot]], way.zones)
                if key not in options or way.cost < options[key][0].cost:
                    options[key] = way, robot
        for way, robot in options.values():
            crowd[own := zones[node.entries[robot]]] -= 1
            fits = all(not crowd[zone] or crowd[zone] < self._capacity(zone) for zone in way.zones)
            crowd[own] += 1
            if fits:
                yield self._moved(node, robot, way)
        if node.anchor is None and not passing:
            yield self._anchored(node)

    def _passing(self, node: _Node) -> list[int]:
        if node.way and not self._capacity(self._net.zones[node.way[-1]]):
            return [node.robot]
        return []

    def _moved(self, node: _Node, robot: int, way: ZoneWay) -> _Node | None:
        tallies, anchor = self._tallies[robot], node.anchor
        others = node.tally - tallies[self._net.zones[node.entries[robot]]]
        letter, progress, changed = self._letter(node.tally), node.progress, 0
        for zone in way.zones:
            before, letter = letter, self._letter(others + tallies[zone])
            following = self._goals.after(progress, before, letter, anchor is not None)
            if following is None:
                return None
            progress, changed = following, changed | self._net.counts_for[robot][zone]
        changed |= self._net.counts_for[robot][self._net.zones[node.entries[robot]]]
        entries = (*node.entries[:robot], way.entries[-1], *node.entries[robot + 1 :])
        cost = node.cost + way.cost * (self._weight if anchor else 1.0)
        tally = others + tallies[way.zones[-1]]
        child = _Node(entries, tally, progress, cost, node, robot, way.entries, anchor, node.guess)
        for number in self._goals.affected(changed):
            child.guess += self._guess_at(child, number) - self._guess_at(node, number)
        return child

    def _anchored(self, node: _Node) -> _Node | None:
        """The same marking, as the beginning of a cycle."""
        if (progress := self._goals.begin_cycle(node.progress)) is None:
            return None
        child = _Node(node.entries, node.tally, progress, node.cost, node, anchor=node)
        child.guess = self._whole_guess(child)
        return child

    def _whole_guess(self, node: _Node) -> float:
        return sum(self._guess_at(node, number) for number in range(len(node.progress)))

    def _guess_at(self, node: _Node, goal: int) -> float:
        first = node.anchor and self._letter(node.anchor.tally) & self._goals.atoms[goal]
        return self._guess(node.progress[goal], node.tally & self._fields[goal], first)

    def _guess_for_goal(self, runs: frozenset, tally: int, first_letter: int | None) -> float:
        moves = self._estimates.moves
        if first_letter is None:
            return min((moves(state, tally) for state in states_of(runs)), default=0.0)
        states = self._goals.open_in_cycle(runs, first_letter)
        return min((max(moves(state, tally), bool(state) / 2) for state in states), default=0.0)

    def _away(self, node: _Node) -> list[tuple[int, int]]:
        """The entry of each robot that is not in the zone where the cycle began, and that one."""
        if node.anchor is None:
            return []
        zones, pairs = self._net.zones, zip(node.entries, node.anchor.entries, strict=True)
        return [(entry, home) for entry, home in pairs if zones[entry] != zones[home]]

    def _bound_in_prefix(self, progress: Progress, entries: tuple[int, ...], tally: int) -> float:
        return self._estimates.metres(map(states_of, progress), entries, tally)

    def _least_to_go(self, node: _Node) -> float:
        if node.anchor is None:
            return self._least_in_prefix(node.progress, node.entries, node.tally)
        letter, goals = self._letter(node.anchor.tally), self._goals
        options = [
            goals.open_in_cycle(stretches, letter & atoms) or [0]
            for stretches, atoms in zip(node.progress, goals.atoms, strict=True)
        ]
        back = sum(self._net.distance_to_zone(entry, home) for entry, home in self._away(node))
        return self._weight * max(back, self._estimates.metres(options, node.entries, node.tally))

    def _try_to_end(self, node: _Node) -> None:
        if self._passing(node):
            return
        cost, anchor = node.cost, node.anchor
        if anchor is None:
            done = not node.guess and self._goals.rest(node.progress, self._letter(node.tally))
        elif done := bool(node.way) and not self._away(node):
            cycle = _firings(node, anchor)
            cost = anchor.cost + self._net.travel(anchor.entries, cycle)
            cost += (self._weight - 1) * self._net.travel(node.entries, cycle)
            letters = self._net.letters(anchor.entries, cycle)
            done = cost < self.cost and self._goals.accept(anchor.progress, letters)
        if done and cost < self.cost - _ROUNDING:
            self._best, self.cost = node, cost


def _firings(node: _Node | None, since: _Node | None) -> tuple[Firing, ...]:
    firings = []
    while node is not None and node is not since:
        firings += [Firing(node.robot, entry) for entry in reversed(node.way)]
        node = node.parent
    return tuple(reversed(firings))
