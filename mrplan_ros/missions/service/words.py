"""The words of an automaton in order of travel: A* over its states and the last sites served.

The estimate adds up what each robot would travel if the others' requests were free. Robots move
from site to site here, never cell by cell, so the map's size does not matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count, product
from math import inf

from mrplan_ros.missions.service.automata import Dfa, Word
from mrplan_ros.missions.service.budget import Budget
from mrplan_ros.missions.service.team import Distribution, ServiceAgent
from mrplan_ros.missions.service.traces import DEAD, Trace, TraceClasses

# Metres charged for serving a request, so that of two equally long tours the plainer one wins.
SERVING = 1e-6


@dataclass(frozen=True, slots=True)
class _Prefix:
    state: int
    sites: tuple[int, ...]
    cost: float = 0.0
    length: int = 0
    request: str = ""
    before: "_Prefix | None" = None

    def word(self) -> Word:
        backwards, prefix = [], self
        while prefix.before is not None:
            backwards.append(prefix.request)
            prefix = prefix.before
        return tuple(reversed(backwards))


class WordSearch:
    """Finds the cheapest word of an automaton, or the first that is safe."""

    def __init__(self, automaton: Dfa, team: Distribution) -> None:
        self._automaton = automaton
        self._team = team
        self._agents = list(team.agents.values())
        self._to_go = [_cost_to_go(automaton, agent) for agent in self._agents]
        self._start = _Prefix(0, tuple(agent.start for agent in self._agents))

    def cheapest(self, budget: Budget, *, hasty: bool = False) -> Word | None:
        """The cheapest word that the robots can serve; None proves that there is none.

        A hasty search takes the first word that turns up, and proves nothing.
        """
        ties = count()
        queue = [(0.0, 0.0, next(ties), self._start)]
        best = {(0, self._start.sites): 0.0}
        while queue:
            prefix = heappop(queue)[-1]
            if prefix.cost > best[prefix.state, prefix.sites]:
                continue
            if prefix.state in self._automaton.accepting:
                return prefix.word()
            for longer in self._extensions(prefix, hasty=hasty):
                budget.spend()
                key = (longer.state, longer.sites)
                to_go = self._estimate(*key)
                if to_go < inf and longer.cost < best.get(key, inf) - 1e-9:
                    if hasty and key in best:
                        continue
                    best[key] = longer.cost
                    total = 0.0 if hasty else round(longer.cost + to_go, 9)
                    heappush(queue, (total, to_go, next(ties), longer))
        return None

    def safe(
        self, classes: TraceClasses, budget: Budget, *, below: float = inf, by_length: bool = False
    ) -> Word | None:
        """The first word, by cost or by length, whose whole trace class is accepted.

        A prefix with a rejected interleaving is dropped, as every extension has one too. So None
        proves that no safe word costs less than `below`.
        """
        ties = count()
        queue = [(0.0, 0.0, next(ties), self._start, classes.empty)]
        seen: set[tuple[Trace, tuple[int, ...]]] = set()
        while queue:
            *_, prefix, trace = heappop(queue)
            if (trace, prefix.sites) in seen:
                continue
            seen.add((trace, prefix.sites))
            if classes.states(trace, budget) <= self._automaton.accepting:
                return prefix.word()
            for longer in self._extensions(prefix):
                budget.spend()
                extended = classes.extend(trace, longer.request)
                states = classes.states(extended, budget)
                if DEAD in states:
                    continue
                to_go = max(self._estimate(state, longer.sites) for state in states)
                total = round(longer.cost + to_go, 9)
                if total < below:
                    order = (longer.length, total) if by_length else (total, to_go)
                    heappush(queue, (*order, next(ties), longer, extended))
        return None

    def _estimate(self, state: int, sites: tuple[int, ...]) -> float:
        return sum(
            to_go.get((state, site), inf) for to_go, site in zip(self._to_go, sites, strict=True)
        )

    def _trips(
        self, robot: int, cell: int, request: str, state: int, hasty: bool
    ) -> list[tuple[int, float]]:
        """In haste a robot tries only its best site, as the owners' choices multiply."""
        trips, to_go = self._agents[robot].trips(cell, request), self._to_go[robot]
        if hasty:
            return sorted(trips, key=lambda trip: trip[1] + to_go.get((state, trip[0]), inf))[:1]
        return trips

    def _extensions(self, prefix: _Prefix, *, hasty: bool = False) -> Iterator[_Prefix]:
        for request, state in self._automaton.arcs[prefix.state].items():
            owners = self._team.owner_numbers[request]
            choices = [self._trips(n, prefix.sites[n], request, state, hasty) for n in owners]
            for trips in product(*choices):
                sites, cost = list(prefix.sites), prefix.cost
                for owner, (site, distance) in zip(owners, trips, strict=True):
                    sites[owner] = site
                    cost += distance + SERVING
                yield _Prefix(state, tuple(sites), cost, prefix.length + 1, request, prefix)


def _cost_to_go(automaton: Dfa, agent: ServiceAgent) -> dict[tuple[int, int], float]:
    """One robot's least travel from each state and site to acceptance, where it is finite."""
    nodes = [(0, agent.start)]
    into: dict[tuple[int, int], list[tuple[float, tuple[int, int]]]] = {nodes[0]: []}
    for node in nodes:
        for request, state in automaton.arcs[node[0]].items():
            own = request in agent.requests
            for site, distance in agent.trips(node[1], request) if own else [(node[1], 0.0)]:
                if (state, site) not in into:
                    into[state, site] = []
                    nodes.append((state, site))
                into[state, site].append((distance + SERVING * own, node))
    to_go: dict[tuple[int, int], float] = {}
    queue = sorted((0.0, node) for node in nodes if node[0] in automaton.accepting)
    while queue:
        cost, node = heappop(queue)
        if node not in to_go:
            to_go[node] = cost
            for step, source in into[node]:
                if source not in to_go:
                    heappush(queue, (cost + step, source))
    return to_go
