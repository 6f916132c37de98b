"""The team net, reduced to the regions that a formula speaks of.

As in Hustiu, Mahulea, Kloetzer and Lesage, "On multirobot path planning based on Petri net models
and LTL specifications", 2024, cells that no atom tells apart are fused into one place, here called
a zone. To know what a firing costs, a token also remembers the cell by which it entered its zone.
Among regions with a bottom or a top, a cell here is one level of the workspace's: see `Places`.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, diags, hstack, vstack
from scipy.sparse.csgraph import connected_components

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.logic.specification import Specification
from mrplan_ros.shortest_paths import CostToCome, arc_matrix, trees_from

# How many cells along a border are tried as entries, in a small workspace and in a large one.
_ENTRIES, _ENTRIES_IF_LARGE = 6, 3
_LARGE = 5_000
_SEARCHES_AT_ONCE = 32


class ZoneWay(NamedTuple):
    """Firings of one token, each into another zone."""

    cost: float
    entries: tuple[int, ...]
    zones: tuple[int, ...]


class Lessons(NamedTuple):
    """What earlier plans, for which no paths were found, have shown."""

    shut: tuple[tuple[int, int], ...] = ()
    """Pairs of zones between which no robot is to go."""
    unseen: tuple[tuple[int, int], ...] = ()
    """Zones, with atoms that a robot there is not to count for."""


class RegionNet:
    """Zones, their entries, and what it costs to go from one entry to the next.

    An entry is an index into `entered`. The robots' starts count as entries too.
    """

    def __init__(
        self,
        specification: Specification,
        usable: Bools,
        starts: dict[str, int],
        atoms: int,
        never: int = 0,
        lessons: Lessons | None = None,
        own: Sequence[Bools] = (),
    ) -> None:
        """Has the `usable` moves, and tells only `atoms` apart. No robot makes one of `never` true,
        or any but its `own` moves, which robots that are alike share."""
        shut, unseen = lessons or Lessons()
        self.specification, self.robots = specification, list(starts)
        self.workspace = specification.labelling.workspace
        self.places = places = specification.places
        self.moves = moves = places.moves[usable]
        flying = [self.workspace.scenario.flies(name) and not places.is_flat for name in starts]
        alike = list(zip(map(id, own or [usable] * len(starts)), flying, strict=True))
        sizes = [alike.index(each) for each in alike]
        by_size = {
            n: (own[n] if own else usable)[usable] & places.open_to(flying[n])[moves].all(axis=1)
            for n in set(sizes)
        }
        self.usable = [by_size[size] for size in sizes]
        """For each robot, which of `moves` it can make."""
        self.lengths: Floats = places.lengths[usable]
        masks = places.masks & specification.regions_of(atoms)
        inner = (masks[moves[:, 0]] == masks[moves[:, 1]]).astype(bool)
        within = arc_matrix(len(places), moves[inner])
        count, self.zone_of_place = connected_components(within, connection="strong")
        firsts = np.unique(self.zone_of_place, return_index=True)[1]
        self.regions: list[int] = masks[firsts].tolist()
        """Of each zone."""
        self._order = np.argsort(self.zone_of_place, kind="stable")
        self._first = np.searchsorted(self.zone_of_place[self._order], np.arange(count + 1))

        entries = {size: self._entries(self.usable[size], shut) for size in set(sizes)}
        entered = (cell for each in entries.values() for cells in each.values() for cell in cells)
        self.entered = sorted({*starts.values(), *entered})
        self._entry = {cell: entry for entry, cell in enumerate(self.entered)}
        self.zones: list[int] = self.zone_of_place[self.entered].tolist()
        """Of each entry."""
        self.starts = tuple(self._entry[cell] for cell in starts.values())
        self._by_size = {n: self._firing_costs(self.usable[n], entries[n]) for n in entries}
        self._matrices = [self._by_size[size] for size in sizes]

        everywhere = specification.regions_of(atoms)
        roles = [specification.counts_for(name, everywhere) & atoms for name in self.robots]
        kinds = list(zip(roles, sizes, strict=True))
        self.kinds = [kinds.index(each) for each in kinds]
        """For each robot, the first that can go where it can, and that no atom tells from it."""
        by_kind = {
            kind: [specification.counts_for(self.robots[kind], r) & atoms for r in self.regions]
            for kind in set(self.kinds)
        }
        for (zone, hidden), row in product(unseen, by_kind.values()):
            row[zone] &= ~hidden
        self.counts_for = [by_kind[kind] for kind in self.kinds]
        """For each robot and zone, the atoms towards which it counts there."""
        self._never = never
        self.noticed = [specification.regions_of(role) for role in roles]
        """For each robot, the regions in which it counts towards some atom."""
        self.firings = cache(self._firings)
        self.ways = cache(self._ways)
        self.distance_to_zone = cache(self._distance_to_zone)
        self._passable = cache(self._passable_matrix)

    def places_of(self, zone: int) -> Ints:
        return self._order[self._first[zone] : self._first[zone + 1]]

    @cached_property
    def distances(self) -> Floats:
        """From each entry to each, for the robots that have the shortest way."""
        everywhere = np.arange(len(self.entered))
        return np.min([trees_from(each, everywhere)[0] for each in self._by_size.values()], axis=0)

    def distances_to(self, zones: Sequence[bool]) -> list[float]:
        """From each entry to the nearest of the zones that are marked."""
        wanted = np.array(zones)[self.zones]
        return self.distances[:, wanted].min(axis=1, initial=np.inf).tolist()

    def travel(self, entries: Sequence[int], firings: Iterable[tuple[int, int]]) -> float:
        """The metres of some firings, each a robot and its new entry, from a marking."""
        places, metres = list(entries), 0.0
        for robot, entry in firings:
            ways = self.firings(self.kinds[robot], places[robot])
            metres += next((way.cost for way in ways if way.entries[0] == entry), np.inf)
            places[robot] = entry
        return metres

    def letters(self, entries: Sequence[int], firings: Iterable[tuple[int, int]]) -> list[int]:
        """The letter after each of some firings from a marking."""
        tally, letter = self.specification.tally, self.specification.letter
        own = [tally(self.counts_for[n][self.zones[entry]]) for n, entry in enumerate(entries)]
        letters = []
        for robot, entry in firings:
            own[robot] = tally(self.counts_for[robot][self.zones[entry]])
            letters.append(letter(sum(own)))
        return letters

    def _distance_to_zone(self, entry: int, other: int) -> float:
        return float(self.distances[entry, np.equal(self.zones, self.zones[other])].min())

    def _firings(self, kind: int, entry: int) -> list[ZoneWay]:
        """To each entry of each neighbouring zone, the cheapest first."""
        matrix = self._matrices[kind]
        row = slice(*matrix.indptr[entry : entry + 2])
        pairs = zip(matrix.data[row].tolist(), matrix.indices[row].tolist(), strict=True)
        counts_for = self.counts_for[kind]
        return [
            ZoneWay(cost, (to,), (self.zones[to],))
            for cost, to in sorted(pairs)
            if not counts_for[self.zones[to]] & self._never
        ]

    def _ways(self, kind: int, entry: int) -> list[ZoneWay]:
        """To each zone: the shortest way, the shortest that passes nothing which could do harm,
        and the direct one, if there is any."""
        found = {way.zones[0]: way for way in self.firings(kind, entry)[::-1]}
        ways, size = dict.fromkeys(found.values()), len(self.entered)
        for shunned in dict.fromkeys([self._never, self.specification.negative]):
            costs, previous = trees_from(self._passable(kind, shunned), [size + entry])
            tree, seen = CostToCome(costs[0], previous[0]), {self.zones[entry]}
            for end in np.argsort(costs[0, :size], kind="stable").tolist():
                if self.zones[end] not in seen and (path := tree.path(end)):
                    seen.add(self.zones[end])
                    if len(path) > 2 and not self.counts_for[kind][self.zones[end]] & self._never:
                        zones = tuple(self.zones[each] for each in path[1:])
                        ways[ZoneWay(costs.item(0, end), tuple(path[1:]), zones)] = None
        return list(ways)

    def _passable_matrix(self, kind: int, shunned: int) -> csr_matrix:
        """No way leads on from a shunned zone, except from a copy of each entry, to begin at."""
        open_ = [float(not self.counts_for[kind][zone] & shunned) for zone in self.zones]
        arcs = vstack([diags(open_) @ self._matrices[kind], self._matrices[kind]])
        matrix = hstack([arcs, csr_matrix(arcs.shape)], format="csr")
        matrix.eliminate_zeros()
        return matrix

    def _entries(
        self, usable: Bools, shut: Collection[tuple[int, int]]
    ) -> dict[tuple[int, int], list[int]]:
        """For each pair of zones, some cells of the second, spread along their border."""
        zones, centres = self.zone_of_place[self.moves], self.places.centres
        crossing = usable & (zones[:, 0] != zones[:, 1])
        borders: dict[tuple[int, int], set[int]] = {}
        heads = self.moves[crossing, 1].tolist()
        for (left, entered), cell in zip(zones[crossing].tolist(), heads, strict=True):
            if (left, entered) not in shut:
                borders.setdefault((left, entered), set()).add(cell)
        most = _ENTRIES if len(self.places) < _LARGE else _ENTRIES_IF_LARGE
        return {pair: _spread(sorted(cells), centres, most) for pair, cells in borders.items()}

    def _firing_costs(self, usable: Bools, entries: dict[tuple[int, int], list[int]]) -> csr_matrix:
        exits: dict[int, list[int]] = {}
        for (left, _), entered in entries.items():
            exits.setdefault(left, []).extend(entered)
        arcs, costs = [np.empty((0, 2), dtype=np.int64)], [np.empty(0)]
        tails, zones = self.zone_of_place[self.moves[:, 0]], np.array(self.zones)
        for zone, ends in exits.items():
            own = usable & (tails == zone)
            cells, local = np.unique(self.moves[own], return_inverse=True)
            sources = np.flatnonzero((zones == zone) & np.isin(self.entered, cells))
            matrix = arc_matrix(len(cells), local.reshape(-1, 2), self.lengths[own])
            targets = np.array([self._entry[cell] for cell in ends])
            for first in range(0, len(sources), _SEARCHES_AT_ONCE):
                some = sources[first : first + _SEARCHES_AT_ONCE]
                found = trees_from(matrix, cells.searchsorted(np.take(self.entered, some)))[0]
                costs.append(found[:, cells.searchsorted(ends)].ravel())
                arcs.append(np.column_stack([some.repeat(len(ends)), np.tile(targets, len(some))]))
        pairs, metres = np.concatenate(arcs), np.concatenate(costs)
        return arc_matrix(len(self.entered), pairs[metres < np.inf], metres[metres < np.inf])


def _spread(cells: list[int], centres: Floats, most: int) -> list[int]:
    """The middle one, and then always the farthest from those chosen."""
    if len(cells) <= most:
        return cells
    points, heights = centres[cells, :2] @ (1, 1j), centres[cells, 2] - centres[cells[0], 2]
    chosen = [int(np.hypot(np.abs(points - points.mean()), heights - heights.mean()).argmin())]
    while len(chosen) < most:
        level, rise = np.abs(points[:, None] - points[chosen]), heights[:, None] - heights[chosen]
        chosen.append(int(np.hypot(level, rise).min(axis=1).argmax()))
    return [cells[index] for index in chosen]
