"""Who can serve which request, where, and how far it is."""

from collections.abc import Iterator, Mapping
from math import inf

from mrplan_ros.arrays import Ints
from mrplan_ros.missions.roads import Roads
from mrplan_ros.missions.service.automata import Word


class ServiceAgent:
    """A robot's transition system, reduced to its start and the sites of its requests.

    A site is a place of a graph, or the middle of a connected part of a region.
    """

    def __init__(self, roads: Roads, start: int, requests: Mapping[str, Ints]) -> None:
        self.roads = roads
        self.start = start
        self.requests = frozenset(requests)
        self.sites = {request: self._sites(cells) for request, cells in requests.items()}
        self._trips: dict[tuple[int, str], list[tuple[int, float]]] = {}

    def _sites(self, cells: Ints) -> dict[int, tuple[int, ...]]:
        """Each site's cell, and the cells around it that would do as well."""
        on_graph = self.roads.workspace.kind == "graph"
        pieces = self.roads.pieces(self.roads.access.room_in(cells[~self.roads.closed[cells]]))
        return {
            cell: area
            for area in (tuple(piece.tolist()) for piece in pieces)
            for cell in (area if on_graph else [self.roads.middle(area)])
        }

    def trips(self, cell: int, request: str) -> list[tuple[int, float]]:
        """The sites of a request that can be reached from a cell, each with its distance."""
        if (cell, request) not in self._trips:
            trips = [(site, self.roads.travel(cell, site)) for site in self.sites[request]]
            self._trips[cell, request] = [trip for trip in trips if trip[1] < inf]
        return self._trips[cell, request]

    def own(self, word: Word) -> Word:
        return tuple(request for request in word if request in self.requests)

    def tour(self, word: Word) -> tuple[float, tuple[int, ...]] | None:
        """The shortest way to serve its part of a word: the distance, and each request's site."""
        tours: dict[int, tuple[float, tuple[int, ...]]] = {self.start: (0.0, ())}
        for request in self.own(word):
            tours = dict(sorted(self._extended(tours, request), key=lambda t: t[1], reverse=True))
        return min(tours.values(), default=None)

    def _extended(
        self, tours: Mapping[int, tuple[float, tuple[int, ...]]], request: str
    ) -> Iterator[tuple[int, tuple[float, tuple[int, ...]]]]:
        for cell, (so_far, sites) in tours.items():
            for site, distance in self.trips(cell, request):
                yield site, (so_far + distance, (*sites, site))


class Distribution:
    """The requests as a distributed alphabet: which agents own each."""

    def __init__(self, agents: Mapping[str, ServiceAgent]) -> None:
        self.agents = dict(agents)
        requests = sorted(frozenset().union(*(agent.requests for agent in agents.values())))
        self.owners = {
            request: tuple(name for name, agent in agents.items() if request in agent.requests)
            for request in requests
        }
        order = {name: number for number, name in enumerate(agents)}
        self.owner_numbers = {
            request: tuple(order[name] for name in names) for request, names in self.owners.items()
        }

    def travel(self, word: Word) -> float:
        """The distance that all robots cover to serve a word; infinite if one of them cannot."""
        tours = [agent.tour(word) for agent in self.agents.values()]
        return sum(inf if tour is None else tour[0] for tour in tours)
