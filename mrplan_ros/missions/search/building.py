"""A workspace as the search sees it: zones, the rooms that group them, and guarded passages.

A zone is a connected set of cells that lie in the same named regions. On a graph, a place that
the mission does not name is a zone by itself. The cells that a robot is too large for are one zone,
which has no passage.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from mrplan_ros.arrays import Ints
from mrplan_ros.missions.roads import Roads
from mrplan_ros.scenario.search import Search

# A move from one zone into another.
Passage = tuple[int, int]


class Building:
    """The zones of one search, and the ways between them."""

    def __init__(self, roads: Roads, search: Search, regions: Mapping[str, Ints]) -> None:
        """`regions` has the cells of every name in the search."""
        self.roads = roads
        self.workspace = roads.workspace
        self.search = search
        access, stops = roads.access, {*search.areas, search.exit}
        regions = {
            name: access.room_in(cells) if name in stops else cells[access.cells[cells]]
            for name, cells in regions.items()
        }
        self.zone_of = _zones(roads, regions)
        order = np.argsort(self.zone_of, kind="stable")
        self.cells: list[Ints] = np.split(order, np.cumsum(np.bincount(self.zone_of))[:-1])
        self.zones_in = {name: set(self.zone_of[cells].tolist()) for name, cells in regions.items()}
        self.names = self._names()

        self.move_zones: Ints = self.zone_of[roads.moves]
        crossing = self.move_zones[self.move_zones[:, 0] != self.move_zones[:, 1]]
        self.passages: list[Passage] = [(a, b) for a, b in np.unique(crossing, axis=0).tolist()]
        self.neighbours: list[set[int]] = [set() for _ in self.cells]
        """In either direction."""
        for a, b in self.passages:
            self.neighbours[a].add(b)
            self.neighbours[b].add(a)

        self.areas_at: list[list[str]] = [[] for _ in self.cells]
        for area in search.areas:
            for zone in self.open_zones([area]):
                self.areas_at[zone].append(area)
        self.room_of = {
            zone: room
            for room, parts in search.rooms.items()
            for part in parts
            for zone in sorted(self.zones_in[part])
        }
        self.guards: dict[Passage, tuple[str, ...]] = {}
        """The signals that must all be green for a passage."""
        for signal, pairs in search.signals.items():
            for passage in {p for source, target in pairs for p in self._between(source, target)}:
                self.guards[passage] = (*self.guards.get(passage, ()), signal)
        self.guards = dict(sorted(self.guards.items()))

    def open_zones(self, names: Iterable[str]) -> set[int]:
        zones = (zone for name in names for zone in self.zones_in[name])
        return {zone for zone in zones if not self.roads.closed[self.cells[zone][0]]}

    def has_signal(self, a: int, b: int) -> bool:
        """Whether the way between two zones is guarded in either direction."""
        return (a, b) in self.guards or (b, a) in self.guards

    def cells_of(self, zones: Iterable[int]) -> Ints:
        return np.flatnonzero(np.isin(self.zone_of, list(zones)))

    @cached_property
    def room_areas(self) -> dict[str, set[str]]:
        areas = defaultdict(set)
        for zone, room in self.room_of.items():
            areas[room].update(self.areas_at[zone])
        return areas

    @cached_property
    def wing_of(self) -> list[int]:
        """A wing is a set of zones that a robot can go round in. One-way roads part them."""
        return _strong_parts(np.array(self.passages, dtype=int), len(self.cells)).tolist()

    def _between(self, source: str, target: str) -> list[Passage]:
        sources, targets = self.zones_in[source] - self.zones_in[target], self.zones_in[target]
        return [(a, b) for a, b in self.passages if a in sources and b in targets]

    def _names(self) -> list[str]:
        within = defaultdict(list)
        for name, zones in self.zones_in.items():
            for zone in zones:
                within[zone].append(name)
        on_graph = self.workspace.kind == "graph"
        names, uses = [], Counter[str]()
        for zone, cells in enumerate(self.cells):
            # An area or the exit says more than the room or hallway around it.
            named = [n for n in within[zone] if n in self.search.areas or n == self.search.exit]
            name = "+".join(named or within[zone])
            name = name or (
                str(self.workspace.label(int(cells[0]))) if on_graph else self._floor(cells)
            )
            uses[name] += 1
            names.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
        return names

    def _floor(self, cells: Ints) -> str:
        regions = self.workspace.region_cells.items()
        return next((name for name, own in regions if np.isin(cells, own).all()), "floor")


def _zones(roads: Roads, regions: Mapping[str, Ints]) -> Ints:
    """The zone of each cell, numbered in the order of their first cells."""
    kind = np.zeros(len(roads.workspace), dtype=np.int64)
    for cells in regions.values():
        kind[cells] = kind.max() + 1 + np.unique(kind[cells], return_inverse=True)[1]
    sources, targets = roads.moves.T
    alike = (kind[sources] == kind[targets]) & (roads.closed[sources] == roads.closed[targets])
    if roads.workspace.kind == "graph":
        alike &= kind[sources] > 0
    unfit = np.flatnonzero(~roads.access.cells)
    ring = np.column_stack([unfit, np.roll(unfit, 1)])
    return _strong_parts(np.vstack([roads.moves[alike], ring]), len(kind))


def _strong_parts(arcs: Ints, count: int) -> Ints:
    graph = csr_matrix((np.ones(len(arcs)), tuple(arcs.reshape(-1, 2).T)), shape=(count, count))
    parts = connected_components(graph, connection="strong")[1]
    first = np.unique(parts, return_index=True)[1]
    return first.argsort().argsort()[parts]
