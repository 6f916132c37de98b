"""Turns laser scans into obstacles. Plain logic with no ROS.

An echo marks its place unless a mapped wall or a teammate explains it, and a later beam that passes
the place clears it, as in the obstacle layer of a costmap.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.geometry.inset import Border
from mrplan_ros.geometry.polyline import Polyline, coordinates
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.nodes.localisation import Planar
from mrplan_ros.scenario.obstacles import Laser
from mrplan_ros.workspace.base import Workspace

SOURCE = "scan"
# One echo is kept for each square of this side, and those of a tile make one obstacle.
SQUARE = 0.04
_SQUARES_IN_TILE = 6
MAX_MARKS = 5000
# What a wrong heading of 1.7 degrees adds to an echo's error, for each metre of range.
_SPREAD = 0.03
_HISTORY_SECONDS = 1.5
_HISTORY_POSES = 400
# Poses are carried on beyond the newest by at most this many seconds.
_FORESIGHT = 0.25
# A scan does not fit the map if more than this share of its echoes come from behind walls.
_MISFIT = 0.3

Square = tuple[int, int]


@dataclass(frozen=True)
class Scan:
    """A sensor_msgs/LaserScan."""

    stamp: float
    """Of the first beam."""
    angle_min: float
    angle_increment: float
    ranges: Floats
    range_min: float = 0.0
    range_max: float = math.inf
    time_increment: float = 0.0


class _PoseHistory:
    """One robot's recent poses, by their stamps."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, complex, float]] = deque(maxlen=_HISTORY_POSES)
        self.heard = -math.inf

    def add(self, now: float, stamp: float, pose: Planar) -> None:
        poses, stamp = self._poses, stamp or now
        if poses and stamp <= poses[-1][0]:
            if stamp > poses[-1][0] - _HISTORY_SECONDS:
                return
            poses.clear()
        last = poses[-1][2] if poses else 0.0
        poses.append((stamp, pose.point, last + math.remainder(pose.heading - last, math.tau)))
        self.heard = now
        while poses[0][0] < stamp - _HISTORY_SECONDS:
            poses.popleft()

    def during(self, stamp: float, offsets: Floats) -> tuple[Polyline, Floats]:
        """Positions and headings at some seconds after a stamp. One of another clock means now."""
        stamps, points, headings = map(np.array, zip(*self._poses, strict=True))
        if abs(stamp - stamps[-1]) > _HISTORY_SECONDS:
            stamp = stamps[-1] - offsets.max()
        earlier = max(int(np.searchsorted(stamps, stamps[-1] - _FORESIGHT / 2)) - 1, 0)
        share = _FORESIGHT / max(stamps[-1] - stamps[earlier], _FORESIGHT / 2)
        stamps = np.r_[stamps, stamps[-1] + _FORESIGHT]
        points, headings = (
            np.interp(
                stamp + offsets, stamps, np.r_[own, own[-1] + share * (own[-1] - own[earlier])]
            )
            for own in (points, headings)
        )
        return points.astype(complex), headings


class ScanLayer:
    """What the team's lasers have seen that is neither on the map nor a teammate."""

    def __init__(self, workspace: Workspace) -> None:
        scenario = workspace.scenario
        assert workspace.floor is not None
        self._scenario, self._floor = scenario, workspace.floor
        self._walls = Border(workspace.floor)
        self._margins = {name: Margins.of(scenario, name) for name in scenario.team}
        self._histories: dict[str, _PoseHistory] = defaultdict(_PoseHistory)
        self._marks: dict[Square, tuple[complex, float]] = {}
        self._reported: dict[Square, tuple[frozenset[Square], float]] = {}
        self.complaints: dict[str, str] = {}
        """For each robot, what was wrong with its last scan."""

    def pose(self, now: float, sample: PoseSample) -> None:
        """A robot without a laser needs no heading."""
        pose = Planar.of(sample)
        if pose is None and self._scenario.robot_of(sample.robot).scan is None:
            known = math.isfinite(sample.x + sample.y + sample.stamp) and (sample.x or sample.y)
            pose = Planar(complex(sample.x, sample.y), 0.0) if known else None
        if pose is not None:
            self._histories[sample.robot].add(now, sample.stamp, pose)

    def scan(self, now: float, robot: str, scan: Scan) -> list[Obstacle]:
        """The obstacles that are new, changed or gone, or whose time must be renewed."""
        laser = self._scenario.robot_of(robot).scan
        assert laser is not None
        self.complaints[robot] = self._flaw(now, robot, scan)
        if self.complaints[robot]:
            return []
        beams = np.arange(len(scan.ranges), dtype=np.float64)
        points, headings = self._histories[robot].during(scan.stamp, beams * scan.time_increment)
        margins = self._margins[robot]
        sweep = abs(scan.time_increment) * len(beams) + _FORESIGHT
        if np.abs(points - points[0]).max() > 2 * margins.speed * sweep + laser.tolerance:
            self.complaints[robot] = "its pose jumped during the scan"
            return []
        angles = (scan.angle_min + beams * scan.angle_increment) * (-1 if laser.upside_down else 1)
        origins = points + complex(*laser.offset) * np.exp(1j * headings)
        directions = np.exp(1j * (headings + laser.heading + angles))
        ranges = np.asarray(scan.ranges, dtype=float)
        echoed = np.isfinite(ranges) & (ranges > max(scan.range_min, 0.0))
        echoed &= ranges < scan.range_max
        # By REP 117, +inf is no echo within range, and -inf and NaN tell of no free space.
        free = np.where(echoed, ranges, np.where(ranges >= scan.range_max, scan.range_max, 0.0))
        self._clear(origins, directions, np.minimum(free, 2 * laser.range), scan.angle_increment)
        near = echoed & (ranges <= laser.range)
        echoes = origins[near] + ranges[near] * directions[near]
        self._mark(now, echoes[self._unexplained(robot, laser, scan, echoes, ranges[near])])
        return self._reports(now)

    def _flaw(self, now: float, robot: str, scan: Scan) -> str:
        numbers = scan.stamp + scan.angle_min + scan.angle_increment + scan.time_increment
        if len(scan.ranges) < 2 or not math.isfinite(numbers) or not scan.angle_increment:
            return "the scan has no beams, or its angles are no numbers"
        if not scan.range_min < scan.range_max:
            return "the scan's range_max is not above its range_min"
        if now - self._histories[robot].heard > self._scenario.safety.stale_after:
            return "it has no fresh pose with a heading"
        return ""

    def _unexplained(
        self, robot: str, laser: Laser, scan: Scan, echoes: Polyline, ranges: Floats
    ) -> Bools:
        slack = laser.tolerance + _SPREAD * ranges
        off_walls = self._walls.from_points(echoes, slack.max(initial=0.0) + 1e-6) > slack
        on_floor = shapely.intersects_xy(self._floor, echoes.real, echoes.imag)
        if (off_walls & ~on_floor).sum() > _MISFIT * max(len(echoes), 30):
            self.complaints[robot] = (
                "its scan does not fit the map: check its pose, and robot.scan's offset, heading "
                "and upside_down"
            )
        unexplained = off_walls & on_floor
        moments = np.linspace(0, scan.time_increment * len(scan.ranges), 3)
        for name, history in self._histories.items():
            if history.heard > -math.inf and unexplained.any():
                places = history.during(scan.stamp, moments)[0]
                gaps = np.abs(echoes[:, None] - places).min(axis=1) - self._margins[name].radius
                # Its own pose is no error in where it sees its own mast.
                unexplained &= gaps > (0.0 if name == robot else slack)
        return unexplained

    def _mark(self, now: float, echoes: Polyline) -> None:
        squares = np.floor(coordinates(echoes) / SQUARE).astype(int).tolist()
        for (column, row), echo in zip(squares, echoes.tolist(), strict=True):
            # The oldest come first.
            self._marks.pop((column, row), None)
            self._marks[column, row] = echo, now
        oldest = now - self._scenario.safety.obstacle_memory
        for square, (_, seen) in list(self._marks.items()):
            if seen > oldest and len(self._marks) <= MAX_MARKS:
                break
            del self._marks[square]

    def _clear(self, origins: Polyline, directions: Polyline, free: Floats, step: float) -> None:
        """Forgets each mark that the beams on both sides of it, and their neighbours, pass."""
        if not self._marks:
            return
        marks = np.array([point for point, _ in self._marks.values()])
        bearings = np.angle(directions)
        order = np.argsort(bearings)
        beams = np.full(len(marks), len(origins) // 2)
        # The laser moves as it sweeps, so the first round only finds from where it saw a mark.
        for _ in range(2):
            offsets = marks - origins[beams]
            after = np.searchsorted(bearings[order], np.angle(offsets))
            beams = order[after % len(order)]
        around = order[(after[:, None] + np.arange(-2, 2)) % len(order)]
        in_view = np.abs(np.angle(offsets[:, None] / directions[around])).max(axis=1) < 4 * abs(
            step
        )
        passed = in_view & (free[around].min(axis=1) > np.abs(offsets) + SQUARE)
        for square, cleared in zip(list(self._marks), passed.tolist(), strict=True):
            if cleared:
                del self._marks[square]

    def _reports(self, now: float) -> list[Obstacle]:
        memory = self._scenario.safety.obstacle_memory
        tiles: dict[Square, list[Square]] = defaultdict(list)
        for column, row in self._marks:
            tiles[column // _SQUARES_IN_TILE, row // _SQUARES_IN_TILE].append((column, row))
        reports = []
        for tile in sorted(self._reported.keys() - tiles.keys()):
            del self._reported[tile]
            reports.append(Obstacle(_name(tile), seconds=0.0))
        for tile, squares in tiles.items():
            before, expires = self._reported.get(tile, (frozenset(), -math.inf))
            until = self._marks[squares[-1]][1] + memory
            if before != set(squares) or until - expires > memory / 4:
                self._reported[tile] = frozenset(squares), until
                hull = shapely.multipoints((np.array(squares) + 0.5) * SQUARE).convex_hull
                corners = dict.fromkeys(map(tuple, shapely.get_coordinates(hull).round(3).tolist()))
                reports.append(Obstacle(_name(tile), tuple(corners), SQUARE, until - now))
        return reports


def _name(tile: Square) -> str:
    return f"{SOURCE}/{tile[0]},{tile[1]}"
