"""One robot's way through one plan: its follower, its control laws and its stops."""

import math
from functools import lru_cache

import shapely

from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.control.laws import LawRunner
from mrplan_ros.execution.altitude import Altitude
from mrplan_ros.execution.climbing import ClimbingFollower
from mrplan_ros.execution.follower import PURSUIT_TIME, Follower, Track
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.geometry.polyline import capped, xy
from mrplan_ros.model.margins import LAW_PERIOD, LEAST_POSE_NOISE, Margins
from mrplan_ros.model.plans import Route, Stop
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace

# Robots mostly share their forbidden cells, of which a grid has many.
_as_set = lru_cache(maxsize=16)(frozenset[int])
_DIRECTIONS = (1, 1j, -1, -1j)


class RobotExecutor:
    """Drives one robot along its route, and tells when it is at a stop or has strayed."""

    def __init__(
        self,
        workspace: Workspace,
        route: Route,
        position: complex,
        margins: Margins,
        *,
        holds: bool,
        altitude: Altitude | None = None,
        height: float | None = None,
    ) -> None:
        """A route with heights needs the robot's `altitude`, and begins at `height` if given."""
        self.route = route
        track = Track.of(route, position, height)
        self.follower = (
            ClimbingFollower(track, margins, altitude)
            if route.heights and altitude
            else Follower(track, margins)
        )
        self._workspace = workspace
        self._margins = margins
        self._holds = holds
        self._cells = frozenset(route.cells)
        self._laws = LawRunner(workspace, route) if route.laws else None
        dynamics = workspace.scenario.robot.dynamics
        self._inputs = None if dynamics is None else VelocitySet(dynamics)
        self._outside = 0.0
        # A robot that is frozen as it enters its goal must be in it by more than the noise.
        self._entry_depth = 0.0 if holds or margins.noise <= LEAST_POSE_NOISE else 3 * margins.noise
        self._settled = False
        self._forbidden = _as_set(route.avoid)
        self._in_bounds = False
        self.served = 0
        """How many of its stops are behind it."""
        self.at_stop = False
        """It has arrived at its next stop, or stays at its last."""

    @property
    def finished(self) -> bool:
        return self.served == len(self.route.stops)

    @property
    def frozen(self) -> bool:
        return self.finished and not self._holds

    @property
    def stop(self) -> Stop:
        return self.route.stops[self._stop_index]

    @property
    def stop_along(self) -> float:
        return self.follower.track.stops[self._stop_index]

    @property
    def _stop_index(self) -> int:
        return min(self.served, len(self.route.stops) - 1)

    @property
    def under_law(self) -> bool:
        return self._laws is not None and self._laws.index < self.stop.law_index

    @property
    def headway(self) -> float:
        """Grows while the robot gets on."""
        return self.follower.done + (self._laws.index if self._laws else 0)

    @property
    def failing_move(self) -> tuple[int, int] | None:
        """The move that a control law was to make."""
        if self._laws is None or not self.under_law:
            return None
        return self._laws.move

    def observe(self, pose: PoseTrack) -> None:
        follower = self.follower
        if self._laws is not None:
            self._outside = self._laws.advance(pose.rest, self.stop.law_index, self._entry_depth)
        follower.observe(pose.position, pose.rest)
        if self.at_stop or self.under_law:
            return
        in_last_cell = self._laws is not None or len(self.route.cells) == 1
        if self._inputs is not None and not self._holds and in_last_cell:
            self.at_stop = True
            return
        # The safety filter may keep a robot a little short of a stop beside a wall.
        tolerance = self._margins.tolerance + (self._margins.error if self._settled else 0.0)
        if self._laws is None and follower.committed < self.stop_along - 3 * tolerance:
            return
        target = follower.point_at(self.stop_along)
        level = max(abs(pose.position - target), abs(pose.rest - target))
        self.at_stop = math.hypot(level, follower.off_height(self.stop_along)) <= tolerance
        if self.at_stop and self.stop.area and self._workspace.kind == "triangles":
            self.at_stop = self._is_in_area(pose.position, target)
        if self.at_stop:
            follower.done = follower.committed = max(follower.done, self.stop_along)
            follower.skip_to(self.stop_along)

    def _is_in_area(self, position: complex, target: complex) -> bool:
        """A stop may be nearer to its region's border than the tolerance. Then a pose must be
        inside by more than its noise, or about as far as the stop itself."""

        def is_inside(point: complex, depth: float) -> bool:
            around = {point + depth * direction for direction in _DIRECTIONS}
            return all(self._workspace.nearest(xy(each)) in self.stop.area for each in around)

        if not is_inside(position, 0.0):
            return False
        depths = (deviations * self._margins.noise for deviations in (3, 2, 1))
        return self._settled or all(
            is_inside(position, depth) or not is_inside(target, depth) for depth in depths
        )

    def take_over(self, earlier: "RobotExecutor", passed: float) -> None:
        """Goes on from another, whose route this one's begins as, so far along."""
        follower, before = self.follower, earlier.follower
        follower.done, follower.committed, follower.aim = (
            max(along - passed, 0.0) for along in (before.done, before.committed, before.aim)
        )
        same_stop = (
            self.stop.label == earlier.stop.label and self.stop_along <= follower.done + 1e-3
        )
        self.at_stop = earlier.at_stop and not earlier.finished and same_stop
        self._in_bounds = earlier._in_bounds

    def go_round(self, earlier: "RobotExecutor") -> None:
        """Goes on from another on the same route, a lap back."""
        self.take_over(earlier, lap := self.route.lap)
        stops = self.follower.track.stops
        left = stops[earlier.served - 1] - lap if earlier.served else -lap
        self.served, self.at_stop = sum(along <= left + 1e-6 for along in stops), False

    def resume(self, earlier: "RobotExecutor", along: float) -> None:
        """Goes on from another on the same route, from a place that the robot has come back to."""
        self.follower.done = self.follower.committed = self.follower.aim = along
        self.served, self._in_bounds = earlier.served, earlier._in_bounds

    def trespasses(self, cell: int, position: complex, height: float) -> bool:
        """Whether it has just entered a forbidden place. One that began there is leaving."""
        inside, workspace = cell in self._forbidden, self._workspace
        if inside and self.route.keep_out and isinstance(workspace, GridWorkspace):
            # A grid's cells only come close to the outlines.
            outlines = [workspace.regions[name] for name in self.route.keep_out]
            inside = bool(shapely.intersects_xy(outlines, *xy(position)).any())
        for cells, bottom, top in self.route.fences:
            doubt = min(2 * self._margins.noise, (top - bottom) / 4)
            inside |= bottom + doubt <= height <= top - doubt and cell in _as_set(cells)
        entered, self._in_bounds = inside and self._in_bounds, not inside
        return entered

    def settle(self) -> None:
        """Accepts a stop from a little farther off, for a robot that gets no nearer."""
        self._settled = True

    def leave_stop(self) -> None:
        self.served += 1
        self.at_stop, self._settled = self.finished, False

    def left_sequence(self, cell: int, hysteresis: float) -> bool:
        margins, off_path = self._margins, self.follower.off_path
        if self._laws is not None:
            strayed = margins.radius > 0 and off_path > margins.spacing
            # In a stop's cell the robot is steered freely, and may touch its borders.
            return strayed or self._outside > hysteresis * (1 if self.under_law else 5)
        leeway = margins.tube + margins.error + margins.noise
        return off_path > (
            max(3 * leeway, 0.15) if cell in self._cells else max(1.5 * leeway, 0.05)
        )

    def velocity(self, pose: PoseTrack, cleared: float) -> complex:
        """`cleared`: how far along its track the order of passage lets it go."""
        if self.frozen:
            self.follower.climb = 0.0
            return 0j
        limit, margins = min(cleared, self.stop_along), self._margins
        follower = self.follower
        if self._laws is not None and self.under_law:
            assert self._inputs is not None
            law = self._laws.sampled_velocity(pose.rest, LAW_PERIOD)
            law = complex(*self._inputs.straight(xy(pose.rest), xy(law)) or xy(law))
            ahead = max(follower.committed, follower.done) + abs(law) * PURSUIT_TIME
            follower.skip_to(min(ahead, limit))
            if cleared >= self.stop_along:
                return law
            if limit - follower.committed > margins.tolerance:
                return capped(law, (limit - follower.committed) * 4 / PURSUIT_TIME)
            return self._straight_to(follower.point_at(limit), pose.rest)
        if self._laws is not None and cleared >= self.stop_along:
            follower.skip_to(limit)
            return self._straight_to(follower.point_at(limit), pose.rest)
        velocity = follower.velocity(pose.rest, limit)
        if self._inputs is not None:
            return self._straight_to(pose.rest + velocity * PURSUIT_TIME, pose.rest)
        # Chasing noise would only make a standing robot tremble.
        resting = self.at_stop and abs(velocity) * PURSUIT_TIME < margins.tolerance
        if self.at_stop and abs(follower.climb) * PURSUIT_TIME < margins.tolerance:
            follower.climb = 0.0
        return 0j if resting else velocity

    def _straight_to(self, target: complex, position: complex) -> complex:
        """With dynamics, the nearest admissible velocity would bend the way."""
        assert self._inputs is not None
        wanted = capped((target - position) / PURSUIT_TIME, self._margins.speed)
        return complex(*self._inputs.towards(xy(position), xy(target), xy(wanted)))

    def ahead(self, position: complex, distance: float) -> complex | None:
        """The point at a distance in the direction that it is sent, unless its stop is nearer."""
        follower = self.follower
        direction = follower.point_at(follower.done + distance / 2) - position
        if self._laws or distance == 0 or self.stop_along - follower.done < 2 * distance:
            return None
        return position + direction * distance / abs(direction) if direction else None
