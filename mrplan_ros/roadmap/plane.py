"""The roadmap of a polygonal workspace: a lattice, and a ring of vertices along every wall.

The rings lead through each gap that a robot fits, and into each bay, whatever the lattice's pitch.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.inset import Border, inset, nearest_point
from mrplan_ros.geometry.packing import lattice, spread_over
from mrplan_ros.geometry.polyline import (
    Polyline,
    at_indices,
    coordinates,
    length,
    lifted,
    ring_sides,
    say,
    subdivision,
    without_repeats,
    xy,
)
from mrplan_ros.geometry.visibility import Visibility
from mrplan_ros.model.plans import RobotState, Stop
from mrplan_ros.roadmap.graph import Roadmap, both_ways
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.triangles import TriangleWorkspace

# Beyond this many lattice points, or as many along the walls, the pitch grows.
MOST_VERTICES = 30_000
# How far a point goal may be moved to gain room. The rest of its tolerance is for the controller.
NUDGE = 0.6 * GOAL_TOLERANCE
_RING: Polyline = np.exp(2j * np.pi * np.arange(12) / 12).astype(complex)
_NUDGES: Polyline = NUDGE * np.r_[_RING / 2, _RING * 0.999]
_LINKS = 12
# With more lattice points, a robot first looks for a detour within so many of its own way.
_LARGE = 10_000
_DETOUR_PITCHES = 10


class PlaneSpace:
    """A `Space` among polygons."""

    def __init__(
        self,
        workspace: TriangleWorkspace,
        free: shapely.Geometry,
        allowed: shapely.Geometry,
        area: shapely.Geometry,
        spacing: float,
        depth: float,
        *,
        snug: bool = False,
    ) -> None:
        """Paths stay in `area`: the robot's `free` space, as far as `allowed`, less a margin.

        Spots lie `depth` inside their region, and deeper if they can. `snug`: the margin may be
        too small for full speed.
        """
        self._free = free
        self._snug = snug
        self.area = area
        self.depth = depth
        self._workspace = workspace
        self._allowed = allowed
        self._spacing = spacing
        self.visibility = Visibility(area)
        self._cores = lru_cache(maxsize=256)(self._build_cores)
        self._zone = lru_cache(maxsize=256)(workspace.area_of)

    def within(self, zone: shapely.Geometry) -> "PlaneSpace":
        return self._with_area(self.area.intersection(zone))

    def _with_area(self, area: shapely.Geometry) -> "PlaneSpace":
        parts = shapely.get_parts(area)
        area = shapely.MultiPolygon([part for part in parts if part.area > 0])
        return PlaneSpace(
            self._workspace, self._free, self._allowed, area, self._spacing, self.depth
        )

    @cached_property
    def loses_shortcuts(self) -> bool:
        """Whether the margin has closed a gap that there is a way round: it joins two obstacles."""
        before, after = (
            shapely.get_num_interior_rings(shapely.get_parts(each)).sum()
            for each in (self._allowed, self.area)
        )
        return bool(after < before)

    def inside(self, point: complex) -> complex:
        """The point of the area that is nearest to a point."""
        if self.area.is_empty or self.visibility.covers(np.array([point]))[0]:
            return point
        return nearest_point(self.area, point)

    def shortest(self, start: complex, goal: complex) -> Polyline | None:
        """The shortest path to a point of the area, from anywhere."""
        if start == goal:
            return np.array([start])
        lead_in = self._lead_in(start)
        if lead_in is None or not self.visibility.covers(np.array([goal]))[0]:
            return None
        path = self.visibility.shortest(complex(lead_in[-1]), goal)
        return None if path is None else without_repeats(np.append(lead_in, path))

    def _lead_in(self, start: complex) -> Polyline | None:
        """From a start within the margin, or in a region just closed, to the area."""
        first = self.inside(start)
        if abs(start - first) <= 2 * self.depth:
            return without_repeats(np.array([start, first]))
        free = inset(self._free, self.depth / 2)
        if free.is_empty:
            return None
        way = Visibility(free).shortest(nearest_point(free, start), nearest_point(free, first))
        return None if way is None else without_repeats(np.r_[start, way, first])

    def spots(self, stop: Stop, cell: int, origin: complex) -> tuple[Polyline, Floats]:
        if stop.point is not None:
            return self._spots_at(complex(*stop.point))
        found: list[tuple[Polyline, float]] = []
        corner = origin
        for core, samples, penalty in self._cores(stop.area or (cell,), cell):
            nearest = nearest_point(core, origin)
            if not found:
                if (way := self.shortest(origin, nearest)) is None:
                    continue
                # The last corner of the way there tells from which side the robot comes.
                corner = way[-2] if len(way) > 1 else origin
            found.append((np.r_[nearest, samples], penalty))
        if not found:
            place = say(complex(*self._workspace.centres[cell]))
            raise NoRoom(f"the goal near {place} is too narrow to stop in or get to")
        points = np.concatenate([points for points, _ in found])
        penalties = np.concatenate([np.full(len(points), penalty) for points, penalty in found])
        return points, np.abs(points - corner) + penalties

    def queue(self, target: complex, origin: complex, length: float) -> tuple[Polyline, Floats]:
        way = self.shortest(origin, target)
        way = np.array([target]) if way is None else way
        points = at_indices(way, subdivision(way, self._spacing / 8))
        points = points[self.visibility.covers(points) & (np.abs(points - target) <= length)]
        return points, np.arange(len(points))[::-1] * self._spacing / 8

    def across(self, stop: Stop, cell: int, origin: complex) -> tuple[complex, complex] | None:
        """For an area too thin to stop in: the ends of a short line across it, the nearer first."""
        zone = self._part(stop.area or (cell,), cell)
        if not inset(zone, self.depth).intersection(self.area).is_empty:
            return None
        # A line that passed the tip of the area could miss it.
        open_part = zone.intersection(inset(self.area, self.depth))
        open_part = zone.intersection(self.area) if open_part.is_empty else open_part
        if open_part.is_empty:
            return None
        tip = nearest_point(open_part, origin)
        around = open_part.intersection(shapely.Point(xy(tip)).buffer(3 * self.depth))
        middle = complex(*around.representative_point().coords[0])
        offsets = 3 * self.depth * np.exp(2j * np.pi * np.arange(16) / 16)
        nears, fars = middle + offsets, middle - offsets
        usable = self.visibility.covers(nears) & self.visibility.sees(nears, fars)
        clear = np.minimum(*(shapely.distance(zone, _shapes(ends)) for ends in (nears, fars)))
        scores = np.where(usable, clear - 0.01 * np.abs(nears - origin), -np.inf)
        best = scores.argmax()
        return (complex(nears[best]), complex(fars[best])) if usable[best] else None

    def serves(self, stop: Stop, cell: int, points: Polyline) -> Bools:
        if not stop.area:
            return np.zeros(len(points), dtype=bool)
        core = inset(self._zone(stop.area), self.depth)
        return shapely.intersects_xy(core, points.real, points.imag)

    def _part(self, area: tuple[int, ...], cell: int) -> shapely.Geometry:
        centre = shapely.Point(self._workspace.centres[cell])
        return min(shapely.get_parts(self._zone(area)), key=centre.distance)

    def _build_cores(
        self, area: tuple[int, ...], cell: int
    ) -> list[tuple[shapely.Geometry, Polyline, float]]:
        """From deep inside an area to shallow: the part, points in it, and their extra cost."""
        zone, deep = self._part(area, cell), self.depth + max(self._spacing / 2, GOAL_TOLERANCE)
        depths = (deep, 0.0), (self.depth, 3 * deep), (self.depth / 3, 9 * deep)
        cores = [(inset(zone, depth).intersection(self.area), cost) for depth, cost in depths]
        return [
            (core, spread_over(core, self._spacing), cost)
            for core, cost in cores
            if not core.is_empty
        ]

    def _spots_at(self, goal: complex) -> tuple[Polyline, Floats]:
        around: Polyline = np.add(goal, _NUDGES)
        points = np.append(self.inside(goal), around[self.visibility.covers(around)])
        if abs(points[0] - goal) > NUDGE or self.area.is_empty:
            raise NoRoom(f"the goal {say(goal)} is too near to a wall or a forbidden region")
        return points, np.abs(points - goal)

    def room(self, points: Polyline, most: float) -> Floats:
        return self._border.from_points(points, most) if self._snug else np.full(len(points), most)

    @cached_property
    def _border(self) -> Border:
        return Border(self._allowed)

    def roadmap(
        self, starts: Sequence[RobotState], stops: Sequence[complex]
    ) -> tuple[Roadmap, list[int]]:
        base = self._base
        positions = [complex(*state.position) for state in starts]
        lead_ins = [self._lead_in(position) for position in positions]
        ends = [complex(way[-1]) for way in lead_ins if way is not None]
        points = list(dict.fromkeys([*stops, *ends]))
        landmarks = {point: len(base) + index for index, point in enumerate(points)}

        every = np.r_[base.planar, points]
        count = min(_LINKS + 1, len(every))
        _, near = cKDTree(coordinates(every), balanced_tree=False).query(
            coordinates(every[len(base) :]), count
        )
        links = np.column_stack([np.repeat(list(landmarks.values()), count), near.ravel()])
        links = np.unique(np.sort(links[links[:, 0] != links[:, 1]]), axis=0)
        edges = both_ways(links[self.visibility.sees(*every[links.T])]).tolist()

        vertices = []
        for position, way in zip(positions, lead_ins, strict=True):
            outside = [position] if way is None else way[:-1].tolist()
            chain = list(range(len(base) + len(points), len(base) + len(points) + len(outside)))
            chain += [] if way is None else [landmarks[complex(way[-1])]]
            points += outside
            edges += pairwise(chain)
            vertices.append(chain[0])
        roadmap = base.extended(lifted(np.array(points)), edges)
        return replace(roadmap, landmarks=landmarks), vertices

    @cached_property
    def _base(self) -> Roadmap:
        """The roadmap without starts and stops."""
        area, (pitch, step) = self.area, self._pitches
        starts, ends, before = ring_sides(area)
        pieces = np.maximum(np.ceil(np.abs(ends - starts) / step - 1e-9), 1).astype(int)
        firsts, side = np.cumsum(pieces) - pieces, np.repeat(np.arange(len(pieces)), pieces)
        own = np.arange(len(side))
        walls = starts[side] + (own - firsts[side]) / pieces[side] * (ends - starts)[side]
        previous = own - 1
        previous[firsts] = (firsts + pieces - 1)[before]

        points = np.r_[walls, lattice(inset(area, 0.3 * pitch), pitch, area)]
        tree = cKDTree(coordinates(points), balanced_tree=False)
        pairs = tree.query_pairs(1.6 * pitch, output_type="ndarray")
        # No wall comes between two points that are both farther than this from every wall.
        by_wall = np.full(len(points), step > 1.5 * pitch)
        by_wall[pairs[pairs[:, 0] < len(walls), 1]] = by_wall[own] = True
        clear = ~by_wall[pairs].any(axis=1)
        clear[~clear] = self.visibility.sees(*points[pairs[~clear].T])
        along = np.sort(np.column_stack([previous, own]))
        keys = np.sort(np.concatenate([pairs[clear], along]) @ (len(points), 1))
        pairs = np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(points)))
        return Roadmap.of(lifted(points), both_ways(pairs))

    @cached_property
    def _pitches(self) -> tuple[float, float]:
        """Between the lattice's points, and at most between those along a wall."""
        # Robots two lattice points apart can then stand side by side.
        pitch = max(0.505 * self._spacing, 0.05, math.sqrt(self.area.area / MOST_VERTICES))
        return pitch, max(pitch, self.area.length / MOST_VERTICES)

    def around(self, way: Polyline) -> tuple["PlaneSpace", float] | None:
        """Of a large area, the part in which a detour from a way would lie, and its share of the
        whole. It has the same pitch."""
        pitch = self._pitches[0]
        if self.area.area < _LARGE * pitch**2:
            return None
        corners = coordinates(way)
        margin = max(_DETOUR_PITCHES * pitch, 0.15 * length(way))
        window = *(corners.min(axis=0) - margin), *(corners.max(axis=0) + margin)
        part = self._with_area(shapely.clip_by_rect(self.area, *window))
        part._pitches = self._pitches
        return (part, part.area.area / self.area.area) if part.area.is_valid else None


def _shapes(points: Polyline) -> np.ndarray:
    return shapely.points(coordinates(points))
