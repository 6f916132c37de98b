"""Ways through a triangulated workspace, kept a margin from its walls."""

from collections.abc import Sequence

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import (
    Polyline,
    at_indices,
    coordinates,
    length,
    polyline,
    say,
    shape,
    subdivision,
    without_repeats,
    xy,
)
from mrplan_ros.geometry.visibility import Visibility
from mrplan_ros.model.plans import RobotState, Stop
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.traffic.router import NOBODY, TrafficError, before_discs, disc_radii
from mrplan_ros.workspace.triangles import TriangleWorkspace

# How far a point goal may be moved to gain room. The rest of its tolerance is for the controller.
_NUDGE = 0.6 * GOAL_TOLERANCE
_REFUGES_TRIED = 3
_SPOTS_MOST = 600


def shrunk(area: shapely.Geometry, margin: float) -> shapely.Geometry:
    return area.buffer(-margin, join_style="mitre", mitre_limit=1.2)


class PlaneRouter:
    def __init__(
        self, workspace: TriangleWorkspace, area: shapely.Geometry, spacing: float, depth: float
    ) -> None:
        """Paths stay in `area`. Spots lie `depth` inside their region, and deeper if they can."""
        self.spacing = spacing
        self.area = area
        self._workspace = workspace
        self.depth = depth
        self._visibility = Visibility(area)
        self._rooms: tuple[bytes, np.ndarray] | None = None

    def within(self, zone: shapely.Geometry) -> "PlaneRouter":
        parts = shapely.get_parts(self.area.intersection(zone))
        area = shapely.MultiPolygon([part for part in parts if part.area > 0])
        return PlaneRouter(self._workspace, area, self.spacing, self.depth)

    def entry(self, state: RobotState) -> complex:
        return complex(*state.position)

    def inside(self, point: complex) -> complex:
        """The point of the area that is nearest to a point."""
        if self._visibility.covers(np.array([point]))[0] or self.area.is_empty:
            return point
        return _nearest(self.area, point)

    def spots(self, stop: Stop, cells: Sequence[int], origin: complex) -> tuple[Polyline, Floats]:
        if stop.point is not None:
            return self._spots_at(complex(*stop.point))
        anchor = complex(*self._workspace.centres[cells[stop.at]])
        zone = self._workspace.area_of(stop.area or [cells[stop.at]])
        zone = min(shapely.get_parts(zone), key=shapely.Point(xy(anchor)).distance)
        found: list[tuple[Polyline, float]] = []
        deep = self.depth + max(self.spacing / 2, GOAL_TOLERANCE)
        for depth, penalty in ((deep, 0.0), (self.depth, 3 * deep), (self.depth / 3, 9 * deep)):
            core = shrunk(zone, depth).intersection(self.area)
            if not core.is_empty:
                if not found and self.route(origin, _nearest(core, origin), NOBODY) is None:
                    continue
                found.append((np.r_[_nearest(core, origin), self._samples(core)], penalty))
        if not found:
            raise TrafficError(f"the goal near {say(anchor)} is too narrow to stop in or get to")
        points = np.concatenate([points for points, _ in found])
        penalties = np.concatenate([np.full(len(points), penalty) for points, penalty in found])
        # The last corner of the way there tells from which side the robot comes.
        way = self.route(origin, points[0], NOBODY)
        corner = origin if way is None or len(way) < 2 else way[-2]
        return points, np.abs(points - corner) + penalties

    def _spots_at(self, goal: complex) -> tuple[Polyline, Floats]:
        ring = np.exp(2j * np.pi * np.arange(12) / 12)
        around = goal + _NUDGE * np.r_[ring / 2, ring * 0.999]
        points = np.r_[self.inside(goal), around[self._visibility.covers(around)]]
        if abs(points[0] - goal) > _NUDGE:
            raise TrafficError(f"the goal {say(goal)} is too near to a wall or a forbidden region")
        return points, np.abs(points - goal)

    def _samples(self, core: shapely.Geometry) -> Polyline:
        step = max(self.spacing / 4, 0.02, core.length / _SPOTS_MOST)
        border = polyline(shapely.get_coordinates(shapely.segmentize(core, step)))
        step = max(step, (core.envelope.area / _SPOTS_MOST) ** 0.5)
        left, bottom, right, top = core.bounds
        lattice = (
            np.arange(left, right, step) + 1j * np.arange(bottom, top, step)[:, None]
        ).ravel()
        return np.r_[border, lattice[shapely.contains_xy(core, lattice.real, lattice.imag)]]

    def route(self, start: complex, goal: complex, discs: Polyline) -> Polyline | None:
        if start == goal:
            return np.array([start])
        first = self.inside(start)
        lead_in = self._lead_in(start, first)
        if lead_in is None or not self._visibility.covers(np.array([goal]))[0]:
            return None
        radii = np.minimum(*(disc_radii(discs, end, self.spacing) for end in (start, first)))
        if (np.abs(discs - goal) < radii).any():
            return None
        path: Polyline | None = np.array([first, goal])
        if first != goal and not self._visibility.sees(first, np.array([goal]), discs, radii)[0]:
            path = self._visibility.shortest(first, goal, discs, radii, abs(goal - first) + 1)
            # A search that cannot succeed would go over the whole map.
            if path is None and self.connects(first, goal, discs):
                path = self._visibility.shortest(first, goal, discs, radii)
        return None if path is None else without_repeats(np.r_[lead_in, path])

    def _lead_in(self, start: complex, first: complex) -> Polyline | None:
        """From a start within the margin, or in a region just closed, to the area."""
        if abs(start - first) <= 2 * self.depth:
            return np.array([start])
        free = shrunk(self._workspace.free_space, self.depth / 2)
        if free.is_empty:
            return None
        inner = start if free.covers(shapely.Point(xy(start))) else _nearest(free, start)
        way = Visibility(free).shortest(inner, _nearest(free, first), NOBODY, np.empty(0))
        return None if way is None else np.r_[start, way]

    def until(self, path: Polyline, discs: Polyline) -> Polyline:
        fine = at_indices(path, subdivision(path, self.spacing / 8))
        return before_discs(fine, discs, self.spacing)

    def connects(self, start: complex, goal: complex, discs: Polyline) -> bool:
        room = self._room(start, discs)
        return room is not None and room.distance(shapely.Point(xy(goal))) < 1e-6

    def _room(self, start: complex, discs: Polyline) -> shapely.Geometry | None:
        """The piece of the area, less the discs, that holds the start."""
        start = self.inside(start)
        radii = disc_radii(discs, start, self.spacing)
        key = discs.tobytes() + radii.tobytes()
        if self._rooms is None or self._rooms[0] != key:
            taken = shapely.buffer(shapely.points(coordinates(discs)), radii, quad_segs=4)
            self._rooms = key, shapely.get_parts(self.area.difference(shapely.union_all(taken)))
        rooms = self._rooms[1]
        if not len(rooms):
            return None
        return rooms[shapely.distance(rooms, shapely.Point(xy(start))).argmin()]

    def refuge(
        self, start: complex, keep_off: Sequence[Polyline], discs: Polyline, goal: complex | None
    ) -> Polyline | None:
        room = self._room(start, discs)
        if room is None:
            return None
        taken = [*map(shape, keep_off), *shapely.points(coordinates(discs))]
        # A buffer's chords cut inside the true circle; 1.06 makes up for that.
        free = room.difference(
            shapely.union_all(shapely.buffer(taken, 1.06 * self.spacing, quad_segs=4))
        )
        if free.is_empty:
            return None
        border = shapely.get_coordinates(shapely.segmentize(free, self.spacing / 3))
        points = np.r_[_nearest(free, start), polyline(border)]
        best: Polyline | None = None
        for _ in range(_REFUGES_TRIED):
            if not len(points):
                break
            point = points[np.abs(points - start).argmin()]
            if best is not None and abs(point - start) >= length(best):
                break
            path = self.route(start, point, discs)
            if path is not None and (best is None or length(path) < length(best)):
                best = path
            points = points[np.abs(points - point) > self.spacing]
        return best


def _nearest(area: shapely.Geometry, point: complex) -> complex:
    return complex(*shapely.shortest_line(area, shapely.Point(xy(point))).coords[0])
