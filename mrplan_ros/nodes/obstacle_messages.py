"""Obstacles as standard messages: markers, which have names and lifetimes, and bare polygons."""

import cmath
import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, PolygonStamped
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.admission import yaw_of
from mrplan_ros.execution.obstacles import MAX_OBSTACLES
from mrplan_ros.geometry.polyline import xy
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.nodes.conversions import seconds_of, stamp_at
from mrplan_ros.nodes.scans import Scan

_POLYGON = "polygon"
# Two polygons are one thing if they share this much of what they cover together.
_SAME_THING = 0.7
_CORNERS = (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)


class ObstacleDecoder:
    """Remembers what it has given out, to name polygons and to take obstacles back.

    Raises MrplanError for a message that it cannot use.
    """

    def __init__(self, frame: str, memory: float) -> None:
        """`memory`: the seconds for which a polygon stays."""
        self._frame, self._memory = frame, memory
        self._polygons: dict[str, tuple[Obstacle, float]] = {}
        self._count = 0
        self._markers: dict[str, list[str]] = {}

    def polygon(self, now: float, message: PolygonStamped) -> list[Obstacle]:
        """One that mostly covers an earlier one replaces it. An empty one removes them all."""
        outline = tuple((float(point.x), float(point.y)) for point in message.polygon.points)
        live = [(name, each) for name, each in self._polygons.items() if each[1] > now]
        self._polygons = dict(live[-MAX_OBSTACLES:])
        if not outline:
            names, self._polygons = list(self._polygons), {}
            return _gone(names)
        self._check_frame(message.header)
        obstacle = _checked(Obstacle(_POLYGON, outline, seconds=self._memory))
        name = next((n for n, (old, _) in self._polygons.items() if _same(old, obstacle)), None)
        if name is None:
            self._count += 1
            name = f"{_POLYGON}_{self._count}"
        self._polygons[name] = obstacle, now + self._memory
        return [replace(obstacle, name=name)]

    def marker(self, marker: Marker, held: Collection[str]) -> list[Obstacle]:
        """As RViz would take it. `held`: the names of the obstacles that have not expired."""
        name = (marker.ns or "marker").replace("/", "_") + (f"_{marker.id}" if marker.id else "")
        if marker.action == Marker.DELETEALL:
            names, self._markers = [part for own in self._markers.values() for part in own], {}
            return _gone(names)
        if marker.action == Marker.DELETE:
            return _gone(self._markers.pop(name, [name]))
        self._check_frame(marker.header)
        lifetime = marker.lifetime.sec + marker.lifetime.nanosec * 1e-9 or None
        shapes = list(_shapes(marker))
        parts = [
            _checked(Obstacle(name + f"/{index}" * bool(index), *shape, seconds=lifetime))
            for index, shape in enumerate(shapes)
        ]
        surplus = self._markers.pop(name, [])[len(parts) :]
        if len(self._markers) > 4 * MAX_OBSTACLES:
            recent = list(self._markers)[-MAX_OBSTACLES:]
            kept = {*recent, *held}
            self._markers = {key: own for key, own in self._markers.items() if key in kept}
        self._markers[name] = [part.name for part in parts]
        return parts + _gone(surplus)

    def _check_frame(self, header: Header) -> None:
        if (frame := header.frame_id.lstrip("/")) not in ("", self._frame):
            raise MrplanError(f"its frame is {frame!r}, not {self._frame!r}")


def marker_of(obstacle: Obstacle, frame: str) -> Marker:
    """A polygon that has no radius, as `ObstacleDecoder.marker` reads it."""
    corners = [Point(x=float(x), y=float(y)) for x, y in (*obstacle.outline, obstacle.outline[0])]
    marker = Marker(ns=obstacle.name, type=Marker.LINE_STRIP, points=corners)
    marker.header.frame_id = frame
    if obstacle.seconds is not None:
        lifetime = stamp_at(max(obstacle.seconds, 1e-3))
        marker.lifetime = Duration(sec=lifetime.sec, nanosec=lifetime.nanosec)
    return marker


def scan_of(message: LaserScan) -> Scan:
    return Scan(
        seconds_of(message.header.stamp),
        message.angle_min,
        message.angle_increment,
        np.asarray(message.ranges, dtype=float),
        message.range_min,
        message.range_max,
        message.time_increment,
    )


def _shapes(marker: Marker) -> Iterator[tuple[tuple[tuple[float, float], ...], float]]:
    """Outlines and radii, as seen from above."""
    at, turn, scale = marker.pose.position, marker.pose.orientation, marker.scale
    heading = cmath.rect(1, yaw_of((turn.x, turn.y, turn.z, turn.w)) or 0.0)

    def placed(*points: complex) -> tuple[tuple[float, float], ...]:
        return tuple(xy(complex(at.x, at.y) + heading * point) for point in points)

    points = [complex(point.x, point.y) for point in marker.points]
    if not math.isfinite(scale.x + scale.y) or min(scale.x, scale.y) < 0:
        raise MrplanError(f"its scale is {scale.x:g} by {scale.y:g}")
    if marker.type in (Marker.SPHERE, Marker.CYLINDER):
        yield placed(0), max(scale.x, scale.y) / 2
    elif marker.type == Marker.CUBE:
        yield placed(*(complex(c.real * scale.x, c.imag * scale.y) / 2 for c in _CORNERS)), 0.0
    elif marker.type != Marker.LINE_STRIP:
        if marker.type != Marker.TEXT_VIEW_FACING:
            raise MrplanError(
                f"its type is {marker.type}, and no CUBE, SPHERE, CYLINDER or LINE_STRIP"
            )
    elif len(points) > 3 and points[0] == points[-1]:
        yield placed(*points[:-1]), scale.x / 2
    elif len(points) > MAX_OBSTACLES:
        raise MrplanError(f"an open LINE_STRIP may have {MAX_OBSTACLES} points, not {len(points)}")
    else:
        bars = [placed(*ends) for ends in pairwise(points)] or [placed(*points)]
        yield from ((bar, scale.x / 2) for bar in bars)


def _checked(obstacle: Obstacle) -> Obstacle:
    if obstacle.flaw:
        raise MrplanError(obstacle.flaw)
    return obstacle


def _same(one: Obstacle, other: Obstacle) -> bool:
    if not one.core.intersects(other.core):
        return False
    first, second = one.area(), other.area()
    return bool(first.intersection(second).area >= _SAME_THING * first.union(second).area)


def _gone(names: list[str]) -> list[Obstacle]:
    return [Obstacle(name, seconds=0.0) for name in names]
