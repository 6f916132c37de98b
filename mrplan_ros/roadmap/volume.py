"""The roadmap of a volume: layers of one planar roadmap, joined by upright and sloping edges.

Heights here are stretched by `Margins.stretch`, so that a robot has one speed in every direction.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.geometry.inset import inset
from mrplan_ros.geometry.packing import lattice as lattice_over
from mrplan_ros.geometry.polyline import (
    at_indices,
    coordinates,
    flattened,
    lifted,
    polyline,
    rings,
    say,
    subdivision,
)
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Stop
from mrplan_ros.roadmap.graph import Roadmap, both_ways
from mrplan_ros.roadmap.plane import NUDGE, PlaneSpace
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.workspace.volume import Block, on_the_ground

# Beyond about this many lattice points in all layers, the pitch grows.
_MOST_VERTICES = 10_000
_MOST_EVEN_LAYERS = 12
_MOST_SPOTS = 120
_LINKS = 16
_HAIR = 1e-6
# How far a goal may be moved in all, sideways and in height.
_NUDGE_IN_SPACE = 1.15 * NUDGE

_AROUND = np.exp(2j * np.pi * np.arange(12) / 12)
_DIRECTIONS = np.concatenate(
    [
        [[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]],
        *(lifted(_AROUND * math.cos(slope), math.sin(slope)) for slope in (0, 0.8, -0.8)),
    ]
)
_STEPS = (np.geomspace(0.01, 1.5, 20)[:, None, None] * _DIRECTIONS).reshape(-1, 3)


class _Grown(NamedTuple):
    """Where a block keeps a centre out."""

    area: shapely.Geometry
    core: shapely.Geometry
    """A hair smaller, so that paths may run along the border."""
    low: float
    high: float


class VolumeSpace:
    """Where the centre of one kind of robot may be. A ground robot's is one layer, at height 0."""

    def __init__(
        self,
        plane: PlaneSpace,
        blocks: Sequence[Block],
        band: tuple[float, float],
        margins: Margins,
        margin: float,
        fences: Sequence[Block] = (),
    ) -> None:
        """`plane`: all that is free at some height. The robot's rim keeps `margin` from the blocks,
        and its centre from the `fences`."""
        self.plane = plane
        self._margins, self._stretch = margins, margins.stretch
        self._band = self._inner = (0.0, 0.0)
        if margins.flies:
            low, high = self._band = band[0] * self._stretch, band[1] * self._stretch
            edge = min(self._stretch * margins.band_margin + 1e-3, (high - low) / 2)
            self._inner = low + edge, high - edge
        else:
            blocks = on_the_ground(blocks, margins.height)
        self._grown = []
        for block, radius in [*((b, margins.radius) for b in blocks), *((f, 0.0) for f in fences)]:
            area, above = inset(block.area, -radius - margin), radius + margins.vertical(margin)
            low, high = (block.bottom - above) * self._stretch, (block.top + above) * self._stretch
            self._grown.append(_Grown(area, inset(area, _HAIR), low, high))
            shapely.prepare(self._grown[-1].core)

    def holds(self, points: Floats) -> Bools:
        """Which rows of x, y and z a centre may be at."""
        heights = points[:, 2]
        free = (self._band[0] - _HAIR <= heights) & (heights <= self._band[1] + _HAIR)
        free &= self.plane.visibility.covers(flattened(points))
        for grown in self._grown:
            level = free & (grown.low + _HAIR < heights) & (heights < grown.high - _HAIR)
            free[level] = ~shapely.intersects_xy(grown.core, points[level, :2])
        return free

    def sees(self, origins: Floats, points: Floats) -> Bools:
        """Which pairs of points a straight line may join."""
        origins, visibility = np.broadcast_to(origins, points.shape), self.plane.visibility
        starts = flattened(origins)
        clear = visibility.covers(starts) & visibility.sees(starts, flattened(points))
        return clear & self._misses_blocks(origins, points)

    def _misses_blocks(self, tails: Floats, heads: Floats) -> Bools:
        clear = np.ones(len(tails), dtype=bool)
        least, most = np.minimum(tails, heads), np.maximum(tails, heads)
        for grown in self._grown:
            left, bottom, right, top = grown.area.bounds
            boxed = (most > (left, bottom, grown.low + _HAIR)) & (
                least < (right, top, grown.high - _HAIR)
            )
            near = np.flatnonzero(clear & boxed.all(axis=1))
            if not len(near):
                continue
            # Only the part of a line that is level with the block can meet it.
            tail, step = tails[near], heads[near] - tails[near]
            rise = np.where(np.abs(step[:, 2:]) < 1e-12, 1e-12, step[:, 2:])
            shares = (
                (np.array([grown.low + _HAIR, grown.high - _HAIR]) - tail[:, 2:]) / rise
            ).clip(0, 1)
            ends = tail[:, None, :2] + shares[:, :, None] * step[:, None, :2]
            meets = shapely.intersects(grown.core, shapely.linestrings(ends))
            clear[near] = ~(meets | shapely.intersects_xy(grown.core, ends[:, 0]))
        return clear

    def nearby(self, point: Floats) -> Floats:
        """Free points all round one, the nearest first."""
        points = point + _STEPS
        points[:, 2] = points[:, 2].clip(*self._inner)
        points = points[self.holds(points)]
        return points[np.linalg.norm(points - point, axis=1).argsort(kind="stable")]

    def inside(self, point: Floats) -> Floats:
        """A point itself or, for one within a margin, about the nearest that is free."""
        if self.holds(point[None])[0]:
            return point
        flat = self.plane.inside(complex(*point[:2]))
        direct = np.array([[flat.real, flat.imag, np.clip(point[2], *self._inner)]])
        options = np.concatenate([direct[self.holds(direct)], self.nearby(point)[:1]])
        if not len(options):
            raise NoRoom(f"there is no room near {self.say(point)}")
        return options[np.linalg.norm(options - point, axis=1).argmin()]

    def say(self, point: Floats) -> str:
        """A point in a message."""
        return f"{say(complex(*point[:2]))} at a height of {point[2] / self._stretch:.2f} m"

    def spots(self, stop: Stop, cell: int, origin: Floats) -> tuple[Floats, Floats]:
        """Points that would serve a stop, and what each costs a robot from `origin`."""
        if stop.exact and stop.point is not None:
            flat, costs = polyline([stop.point]), np.zeros(1)
        else:
            flat, costs = self.plane.spots(stop, cell, complex(*origin[:2]))
        points, costs = self._stacked(flat, costs, stop, origin)
        if not len(points):
            raise NoRoom(f"the goal near {say(flat[0])} has no room at a height that would do")
        if not (reached := self._connected(origin, points)).any():
            raise NoRoom(f"no way leads from {self.say(origin)} to {self.say(points[0])}")
        return points[reached], costs[reached]

    def queue(
        self, stop: Stop, target: Floats, origin: Floats, length: float
    ) -> tuple[Floats, Floats]:
        """Where a robot could wait for a `target` that is taken, with costs."""
        flat, costs = self.plane.queue(complex(*target[:2]), complex(*origin[:2]), length)
        return self._stacked(flat, costs, Stop(stop.at, heights=stop.heights), target)

    def _stacked(
        self, flat: np.ndarray, costs: Floats, stop: Stop, origin: Floats
    ) -> tuple[Floats, Floats]:
        """Points of the plane at each height that serves a stop, as far as they are free."""
        heights, goal = self._heights_for(stop, float(origin[2]))
        points = lifted(np.tile(flat, len(heights)), np.repeat(heights, len(flat)))
        costs = np.tile(costs, len(heights))
        climbs, free = (
            np.abs(points[:, 2] - (origin[2] if goal is None else goal)),
            self.holds(points),
        )
        if goal is not None and stop.point is not None:
            free &= np.hypot(costs, climbs / self._stretch) <= _NUDGE_IN_SPACE
        points, costs = points[free], (costs + climbs)[free]
        order = costs.argsort(kind="stable")
        if len(order) > (most := _MOST_SPOTS * len(heights)):
            order = order[
                np.unique(np.r_[: most // 4, np.linspace(0, len(order) - 1, most)].astype(int))
            ]
        return points[order], costs[order]

    def _heights_for(self, stop: Stop, present: float) -> tuple[Floats, float | None]:
        """The heights to try, and the one that was asked for if there is just one."""
        if stop.exact and stop.height is not None:
            return np.array([stop.height * self._stretch]), None
        if stop.heights is not None and stop.heights[0] == stop.heights[1]:
            goal = stop.heights[0] * self._stretch
            nudged = goal + NUDGE * self._stretch * np.linspace(-1, 1, 9)
            return np.unique(nudged.clip(*self._inner)), goal
        low, high = self._serving(stop)
        if low > high:
            return np.empty(0), None
        return np.unique(np.r_[self._layers, present].clip(low, high)), None

    def _serving(self, stop: Stop) -> tuple[float, float]:
        """The heights that are surely within a stop's."""
        if stop.heights is None:
            return self._inner
        bottom, top = (height * self._stretch for height in stop.heights)
        low, high = max(bottom, self._inner[0]), min(top, self._inner[1])
        depth = min(2 * self.plane.depth * self._stretch, max(high - low, 0.0) / 2)
        return max(bottom + depth, low), min(top - depth, high) + 1e-9

    def serves(self, stop: Stop, cell: int, points: Floats) -> Bools:
        """Which vertices would serve a stop in `cell`."""
        low, high = self._serving(stop)
        level = (low <= points[:, 2]) & (points[:, 2] <= high)
        return level & self.plane.serves(stop, cell, flattened(points))

    def _connected(self, origin: Floats, points: Floats) -> Bools:
        """Which points a way leads to. Without blocks, the plane has answered that."""
        if not self._grown or (len(points) == 1 and self.sees(origin, points)[0]):
            return np.ones(len(points), dtype=bool)
        count, parts = self._parts
        if count <= 1:
            return np.ones(len(points), dtype=bool)
        every = np.concatenate([origin[None], points])
        own, vertices = self._links(every, self.lattice.points, self._tree, 8).T
        reached = np.zeros(len(every), dtype=bool)
        reached[own[np.isin(parts[vertices], parts[vertices[own == 0]])]] = True
        return reached[1:] | self.sees(origin, points)

    @cached_property
    def _parts(self) -> tuple[int, Ints]:
        return connected_components(self.lattice.matrix, directed=False)

    def roadmap(self, landmarks: Floats) -> tuple[Roadmap, Ints]:
        """With some free points as vertices, whose numbers are returned."""
        base = self.lattice
        # A robot between two layers may have room only at its own height.
        level = (landmarks[:, None] + lifted(self._pitch * _AROUND[::2])).reshape(-1, 3)
        new = np.concatenate([landmarks, level[self.holds(level)]])
        every = np.concatenate([base.points, new])
        # In a crowd of starts and stops, the nearest points would only be each other's.
        to_base = self._links(new, base.points, self._tree, _LINKS)
        among = (
            self._links(new, new, cKDTree(new * self._evenly), _LINKS // 2) + np.r_[0, len(base)]
        )
        pairs = np.concatenate([to_base, among]) + np.r_[len(base), 0]
        pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]) @ (len(every), 1))
        edges = both_ways(np.column_stack(np.divmod(pairs, len(every))))
        return base.extended(new, edges), len(base) + np.arange(len(landmarks))

    def entries(self, point: Floats) -> Ints:
        """The nearest vertices of the `lattice` that a point sees."""
        return self._links(point[None], self.lattice.points, self._tree, _LINKS)[:, 1]

    def _links(self, points: Floats, others: Floats, tree: cKDTree, count: int) -> Ints:
        """Rows of a point and one of the nearest others that it sees."""
        if not (count := min(count, len(others))) or not len(points):
            return np.empty((0, 2), dtype=np.int64)
        _, near = tree.query(points * self._evenly, count)
        pairs = np.column_stack([np.repeat(np.arange(len(points)), count), np.ravel(near)])
        return pairs[self.sees(points[pairs[:, 0]], others[pairs[:, 1]])]

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.lattice.points * self._evenly)

    @cached_property
    def _evenly(self) -> Floats:
        """A scale in which layers are as far apart as the points within one."""
        return np.array([1.0, 1.0, self._pitch / self._layer_pitch])

    @cached_property
    def _layer_pitch(self) -> float:
        """Drones two layers apart can pass over each other."""
        margins, (low, high) = self._margins, self._inner
        if not margins.flies:
            return 1.0
        half = margins.half_height + margins.vertical(margins.error + margins.tube)
        return max(1.01 * half * self._stretch, (high - low) / _MOST_EVEN_LAYERS)

    @cached_property
    def _layers(self) -> Floats:
        """Evenly from the lowest height to the highest, through each opening, and by each block."""
        (low, high), pitch = self._inner, self._layer_pitch
        layers = np.unique(np.linspace(low, high, max(int((high - low) / pitch), 1) + 1))
        floors = np.unique([low, *(g.high for g in self._grown if low < g.high < high)])
        ceilings = np.unique([high, *(g.low for g in self._grown if low < g.low < high)])
        for floor in floors[::-1]:
            ceiling = ceilings[ceilings >= floor][0]
            if not ((floor <= layers) & (layers <= ceiling)).any():
                layers = np.r_[layers, (floor + ceiling) / 2]
        for height in (*floors, *ceilings):
            if np.abs(layers - height).min() > 0.15 * pitch and len(layers) < 2 * _MOST_EVEN_LAYERS:
                layers = np.r_[layers, height]
        return np.sort(layers)

    @cached_property
    def _pitch(self) -> float:
        crowded = math.sqrt(self.plane.area.area * len(self._layers) / _MOST_VERTICES)
        return max(0.505 * self._margins.spacing, 0.05, crowded)

    @cached_property
    def lattice(self) -> Roadmap:
        """The roadmap without starts and stops."""
        flat, pairs = self._footprint()
        count, layers = len(flat), self._layers
        points = lifted(np.tile(flat, len(layers)), np.repeat(layers, count))
        rising = np.concatenate([both_ways(pairs), np.tile(np.arange(count)[:, None], 2)])
        edges = np.concatenate(
            [pairs + count * layer for layer in range(len(layers))]
            + [rising + count * np.r_[layer, layer + 1] for layer in range(len(layers) - 1)]
        )
        free = self.holds(points)
        edges = edges[free[edges].all(axis=1)]
        edges = edges[self._misses_blocks(points[edges[:, 0]], points[edges[:, 1]])]
        return Roadmap.of(points[free], both_ways((np.cumsum(free) - 1)[edges]))

    def _footprint(self) -> tuple[np.ndarray, Ints]:
        """What all layers share: a lattice, and rings along the walls and round each block."""
        area, pitch, visibility = self.plane.area, self._pitch, self.plane.visibility
        borders = [*rings(area), *(ring for grown in self._grown for ring in rings(grown.area))]
        walls = [at_indices(ring, subdivision(ring, pitch)) for ring in borders]
        flat = np.concatenate([*walls, lattice_over(inset(area, 0.3 * pitch), pitch, area)])
        flat = flat[np.unique(np.round(flat, 6), return_index=True)[1]]
        flat = flat[visibility.covers(flat)]
        pairs = cKDTree(coordinates(flat)).query_pairs(1.6 * pitch, output_type="ndarray")
        return flat, pairs[visibility.sees(*flat[pairs.T])]
