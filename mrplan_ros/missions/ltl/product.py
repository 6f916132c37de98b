"""The literal method: Dijkstra's algorithm on the product of every robot's cells and the automaton.

As in Smith, Tůmová, Belta and Rus, "Optimal path planning for surveillance with temporal-logic
constraints", 2011, it tries the shortest cycle through each state of the product. It is the oracle
for the search on the region net, and the baseline for its speed.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import count, product
from operator import or_
from typing import Any, NamedTuple

from mrplan_ros.deadline import Deadline
from mrplan_ros.logic.runs import EVERY_PROMISE, states_of
from mrplan_ros.missions.ltl.goals import FormulaGoal
from mrplan_ros.missions.ltl.region_net import RegionNet
from mrplan_ros.missions.ltl.search import Firing, Lasso

MOST_STATES = 3_000_000

State = tuple[tuple[int, ...], int, int]
"""The robots' cells, the automaton's state, and in a cycle the promises that are still owed."""
Move = tuple[int, int]
"""A robot and its new cell."""


class Exhausted(Exception):
    """The time or the limit on states is used up."""


class Optimum(NamedTuple):
    """The cheapest prefix and cycle in the product."""

    cost: float
    prefix: list[Move]
    cycle: list[Move]


class Product:
    """The product, built as it is searched. One robot moves at a time, and may share a cell."""

    def __init__(self, net: RegionNet, goals: Sequence[FormulaGoal], deadline: Deadline) -> None:
        self._net, self._goals, self._deadline = net, goals, deadline
        self._automaton = net.specification.automaton
        self._zones = net.zone_of_place.tolist()
        self._moves: list[list[tuple[int, int, float]]] = [[] for _ in self._zones]
        for index, (tail, head) in enumerate(net.moves.tolist()):
            self._moves[tail].append((index, head, net.lengths.item(index)))
        self.states = 0
        """How many have been reached."""

    def optimum(self, cycle_weight: float) -> Optimum | None:
        """None if no run is accepting. Raises Exhausted."""
        cells = tuple(self._net.entered[entry] for entry in self._net.starts)
        options = product(*(states_of(goal.runs) for goal in self._goals))
        starts = [(cells, reduce(or_, each, 0), 0) for each in options]
        best, reached = None, []
        for cost, (cells, state, _), moves in self._nearest_first(starts):
            if self._automaton.rests(state, self._letter(cells)):
                best = Optimum(cost, _unwound(moves), [])
                break
            reached.append((cost, cells, state, moves))
        # If nothing is asked for again and again, no cycle is better than standing still.
        for cost, cells, state, moves in reached if any(g.recurs for g in self._goals) else ():
            for around, end, lap in self._nearest_first([(cells, state, EVERY_PROMISE)]):
                if best is not None and cost + cycle_weight * around >= best.cost:
                    break
                if end == (cells, state, 0):
                    best = Optimum(cost + cycle_weight * around, _unwound(moves), _unwound(lap))
        return best

    def as_lasso(self, optimum: Optimum) -> Lasso:
        """Its moves from zone to zone, each to the entry that is nearest to where it came in."""
        net, places = self._net, list(self._net.starts)
        centres = net.places.centres[net.entered]

        def firings(moves: list[Move]) -> Iterator[Firing]:
            for robot, cell in moves:
                if (zone := self._zones[cell]) != net.zones[places[robot]]:
                    ways = net.firings(net.kinds[robot], places[robot])
                    entries = [way.entries[0] for way in ways if way.zones[0] == zone]
                    point = net.places.centres[cell]
                    places[robot] = min(entries, key=lambda n: math.dist(centres[n], point))
                    yield Firing(robot, places[robot])

        return Lasso(tuple(firings(optimum.prefix)), tuple(firings(optimum.cycle)))

    def _letter(self, cells: Sequence[int]) -> int:
        counts_for, zones = self._net.counts_for, self._zones
        own = (counts_for[robot][zones[cell]] for robot, cell in enumerate(cells))
        return self._net.specification.letter_of(own)

    def _nearest_first(self, starts: list[State]) -> Iterator[tuple[float, State, Any]]:
        """Each state with its distance, and the moves to it as a linked list."""
        ties, best = count(), dict.fromkeys(starts, 0.0)
        frontier: list[tuple[float, int, State, Any]] = [(0.0, next(ties), s, None) for s in starts]
        while frontier:
            cost, _, here, moves = heapq.heappop(frontier)
            if cost > best[here]:
                continue
            self.states += 1
            if self._deadline.passed or len(best) > MOST_STATES:
                raise Exhausted
            yield cost, here, moves
            cells, state, owed = here
            for robot, cell in enumerate(cells):
                for index, head, metres in self._moves[cell]:
                    if not self._net.usable[robot][index]:
                        continue
                    moved = (*cells[:robot], head, *cells[robot + 1 :])
                    for edge in self._automaton.edges(state, self._letter(moved)):
                        there = moved, edge.target, owed & edge.promises
                        if cost + metres < best.get(there, math.inf):
                            best[there] = cost + metres
                            link = (robot, head), moves
                            heapq.heappush(frontier, (cost + metres, next(ties), there, link))


def _unwound(link: Any) -> list[Move]:
    moves = []
    while link is not None:
        move, link = link
        moves.append(move)
    return moves[::-1]
