"""Which of a formula's regions a point is in, as a mask, and how far it is from their borders.

Heights count only for regions with a bottom or a top. A height of 0 is that of a robot which does
not fly, and is known exactly.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.geometry.polyline import Polyline, coordinates, polyline, segment_distances, xy
from mrplan_ros.logic.formula import bits
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.polygons import region_polygons

# Rounding leaves slivers narrower than this between outlines that coincide.
_HAIR = 1e-6
# A robot this much nearer to another road than to those at its place has been carried there.
_OFF_ROAD = 0.3


class Labelling(ABC):
    """Cuts a workspace into patches, each of which lies wholly in or out of every region."""

    masks: list[int]
    """Of each patch."""
    borders: list[shapely.Geometry]
    """For each region, where it is entered as seen from above."""
    _areas: list[shapely.Geometry]

    def __init__(self, workspace: Workspace, regions: Sequence[str]) -> None:
        self.workspace = workspace
        scenario = workspace.scenario
        spans = [scenario.span_of(name) if name in scenario.regions else None for name in regions]
        self._prisms = {index: span for index, span in enumerate(spans) if span}
        self.prisms = sum(1 << index for index in self._prisms)
        """The regions that have a bottom or a top."""
        self._cuts = sorted({z for span in self._prisms.values() for z in span if 0 < z < math.inf})
        self.levels = list(pairwise([-math.inf, *self._cuts, math.inf]))
        """The spans of height between the regions' bottoms and tops."""
        self.level_masks = [
            sum(
                1 << index
                for index, span in enumerate(spans)
                if span is None or (span[0] <= low and high <= span[1])
            )
            for low, high in self.levels
        ]
        """The regions that there are at each."""
        self.cell_masks = np.zeros(len(workspace), dtype=object)
        """Of each cell, by its centre, as seen from above."""
        for index, region in enumerate(regions):
            self.cell_masks[workspace.cells_at(region)] |= 1 << index

    def level_at(self, heights: Floats | float) -> Ints:
        return np.asarray(np.searchsorted(self._cuts, heights, "right"))

    @abstractmethod
    def near(
        self, point: complex, height: float, distance: float, last: Collection[int] = ()
    ) -> dict[int, float]:
        """The patches that a robot at a point is within a distance of, and how far each is.

        One of them is at 0. `last` are the patches in which the robot may just have been.
        """

    @abstractmethod
    def along(self, points: Polyline, heights: Floats | float) -> list[int]:
        """The mask at each of the closely spaced points of a path."""

    def at(self, point: complex, height: float) -> int:
        near = self.near(point, height, 0.0)
        return self.masks[min(near, key=near.__getitem__)]

    def depth(self, points: Polyline, heights: Floats | float, regions: int) -> Floats:
        """How far points are from the nearest border of some regions, on either side."""
        shapes, found = shapely.points(coordinates(points)), np.full(len(points), np.inf)
        for index in bits(regions):
            gaps = shapely.distance(self.borders[index], shapes)
            if index in self._prisms:
                gaps = self._to_prism(index, points, heights, np.fmin(gaps, np.inf))
            found = np.fmin(found, gaps)
        return found

    def _to_prism(
        self, index: int, points: Polyline, heights: Floats | float, sideways: Floats
    ) -> Floats:
        """How far points are from its surface, given how far they are from its outline."""
        (bottom, top), heights = self._prisms[index], _beyond_doubt(heights)
        beyond = np.maximum(bottom - heights, heights - top)
        over = shapely.intersects_xy(self._areas[index], points.real, points.imag)
        within = np.where(beyond > 0, beyond, np.minimum(sideways, -beyond))
        return np.where(over, within, np.hypot(sideways, np.maximum(beyond, 0.0)))

    def room(self, point: complex, height: float) -> float:
        """How far a robot can go from a point without crossing any border."""
        room = np.fmin(shapely.distance(self._all_borders, shapely.Point(xy(point))), 1e9)
        if self.prisms:
            room = min(room, self.depth(np.array([point]), height, self.prisms)[0])
        return float(room)

    @cached_property
    def _all_borders(self) -> shapely.Geometry:
        """Of the regions that have all heights."""
        upright = (each for index, each in enumerate(self.borders) if index not in self._prisms)
        return shapely.GeometryCollection([each for each in upright if not each.is_empty])


class _Polygons(Labelling):
    """A patch is all the space that has one mask."""

    def __init__(self, workspace: Workspace, regions: Sequence[str]) -> None:
        super().__init__(workspace, regions)
        polygons, floor = region_polygons(workspace.scenario), workspace.floor
        assert floor is not None
        self._areas = [polygons[name] for name in regions]
        inner = floor.buffer(-_HAIR, join_style="mitre")
        self.borders = [area.boundary.intersection(inner) for area in self._areas]
        patches = {0: floor}
        for index, area in enumerate(self._areas):
            for mask, patch in list(patches.items()):
                if patch.intersects(area):
                    patches[mask] = patch.difference(area)
                    patches[mask | 1 << index] = patch.intersection(area)
            patches = {mask: patch for mask, patch in patches.items() if patch.area > _HAIR**2}
        solid = {mask: p.buffer(-_HAIR, join_style="mitre") for mask, p in patches.items()}
        flat = [mask for mask, patch in solid.items() if not patch.is_empty]
        self._footprints = np.array([solid[mask] for mask in flat], dtype=object)
        pieces = [mask & level for level in self.level_masks for mask in flat]
        numbers = {mask: number for number, mask in enumerate(dict.fromkeys(pieces))}
        self.masks = list(numbers)
        self._patch_of = np.array([numbers[mask] for mask in pieces])
        """For each level in turn, of each footprint."""
        self._bottoms, self._tops = (np.array(self.levels) - (0, _HAIR)).T

    def near(
        self, point: complex, height: float, distance: float, last: Collection[int] = ()
    ) -> dict[int, float]:
        gaps = shapely.distance(self._footprints, shapely.Point(xy(point)))
        if self._prisms:
            z = _beyond_doubt(height)
            beyond = np.maximum(self._bottoms - z, z - self._tops).clip(0)
            pieces = np.hypot(gaps - gaps.min(), beyond[:, None]).ravel()
            gaps = np.full(len(self.masks), np.inf)
            np.minimum.at(gaps, self._patch_of, pieces)
        gaps -= gaps.min()
        return {patch: gaps.item(patch) for patch in np.flatnonzero(gaps <= distance).tolist()}

    def along(self, points: Polyline, heights: Floats | float) -> list[int]:
        masks = np.zeros(len(points), dtype=object)
        for index, area in enumerate(self._areas):
            masks[shapely.intersects_xy(area, points.real, points.imag)] |= 1 << index
        levels = np.broadcast_to(self.level_at(heights), len(points))
        return (masks & np.array(self.level_masks, dtype=object)[levels]).tolist()


class _Roads(Labelling):
    """A patch is a place with the nearer half of each of its roads. Roads may cross unconnected."""

    def __init__(self, workspace: Workspace, regions: Sequence[str]) -> None:
        super().__init__(workspace, regions)
        self.masks = self.cell_masks.tolist()
        places = np.arange(len(workspace)).repeat(2).reshape(-1, 2)
        halves = np.unique(np.r_[workspace.moves, workspace.moves[:, ::-1], places], axis=0)
        self._owners, self._others = halves.T
        self._starts = polyline(workspace.centres)[self._owners]
        self._middles = polyline(workspace.centres[halves].mean(axis=1))
        changes = self.cell_masks[self._owners] ^ self.cell_masks[self._others]
        self.borders = [
            shapely.MultiPoint(coordinates(self._middles[(changes >> index & 1).astype(bool)]))
            for index in range(len(regions))
        ]

    def near(
        self, point: complex, height: float, distance: float, last: Collection[int] = ()
    ) -> dict[int, float]:
        gaps = segment_distances(self._starts, self._middles, np.array([point]))[:, 0]
        known = np.zeros(len(self.masks), dtype=bool)
        known[list(last)] = True
        joined = known[self._owners] | known[self._others]
        if gaps[joined].min(initial=np.inf) <= gaps.min() + _OFF_ROAD:
            gaps[~joined] = np.inf
        gaps -= gaps.min()
        halves = np.flatnonzero(gaps <= distance)
        return {self._owners.item(n): gaps.item(n) for n in halves[np.argsort(-gaps[halves])]}

    def along(self, points: Polyline, heights: Floats | float) -> list[int]:
        masks, last = [], dict[int, float]()
        for point in points.tolist():
            near = self.near(point, 0.0, 0.0, last)
            last = {place: 0.0 for place in near if place in last} or near
            masks.append(self.masks[min(last)])
        return masks

    def room(self, point: complex, height: float) -> float:
        """Every middle of a road counts, as places must be followed one by one."""
        return float(np.abs(self._middles[self._owners != self._others] - point).min(initial=1e9))


def _beyond_doubt(heights: Floats | float) -> Floats:
    """Puts robots on the ground so far below every bottom and top that no noise reaches one."""
    return np.where(np.equal(heights, 0), -1e6, heights)


def labelling_of(workspace: Workspace, regions: Sequence[str]) -> Labelling:
    """The labelling that suits a workspace: by polygons, or by roads on a graph."""
    return (_Roads if workspace.kind == "graph" else _Polygons)(workspace, regions)
