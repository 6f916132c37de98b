"""Steers one robot along its track, no farther than it is cleared to go."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import (
    Polyline,
    capped,
    closest_on_segment,
    distances_to,
    lifted,
    polyline,
)
from mrplan_ros.model.margins import PATH_PERIOD, Margins
from mrplan_ros.model.plans import Narrow, Route

# The rest point chases a target this many seconds ahead of it on the path.
PURSUIT_TIME = 0.25
# A lagging robot cuts a corner by about this share of its lead, for each radian turned.
_CUT_PER_RADIAN = 0.3
# A robot nearer than this to the beginning of its path needs no extra step.
_NEGLIGIBLE = 0.02


@dataclass(frozen=True)
class Track:
    """A route's path without its pauses, from where the robot is."""

    points: Polyline
    along: Floats
    """How far along the route's path each point is; below 0 before its beginning."""
    stops: list[float]
    narrows: tuple[Narrow, ...]
    heights: Floats | None = None
    """In a volume; stretched as the route says."""

    @classmethod
    def of(cls, route: Route, position: complex, height: float | None = None) -> "Track":
        path, along = polyline(route.path), route.lengths()
        heights = route.stretch * np.array(route.heights) if route.heights else np.zeros(len(path))
        first = heights[0] if height is None else route.stretch * height
        stops = [float(along[stop.step]) for stop in route.stops]
        # A plan begins where the robot comes to rest, and it may still be coasting there.
        if (behind := math.hypot(abs(path[0] - position), heights[0] - first)) > _NEGLIGIBLE:
            path, along, heights = (
                np.r_[position, path],
                np.r_[-behind, along],
                np.r_[first, heights],
            )
        moving = np.r_[True, np.diff(along) > 1e-9]
        stops = np.minimum(stops, along[moving][-1]).tolist()
        return cls(
            path[moving],
            along[moving],
            stops,
            route.narrows,
            heights[moving] if route.heights else None,
        )


class Follower:
    """Pure pursuit of a point on the track, by the point at which the robot would come to rest."""

    def __init__(self, track: Track, margins: Margins) -> None:
        self.track = track
        self._margins = margins
        self._points: list[complex] = track.points.tolist()
        self._along: list[float] = track.along.tolist()
        self._corners = _corners(track, margins)
        self.done = self._along[0]
        """How far along the robot has been seen."""
        self.committed = self.done
        """How far along its rest point is."""
        self.off_path = 0.0
        self.climb = 0.0
        """The upward part of the last `velocity`."""
        self.aim = self.done
        """How far along it has been sent."""
        self._narrows = sorted(track.narrows, reverse=True)
        self.narrow: Narrow | None = None
        """What slows it where it is."""
        self._enter_narrows()

    def observe(self, position: complex, rest: complex) -> None:
        self._locate(position, rest)
        while self._corners and self.done >= self._corners[-1][1]:
            self._corners.pop()
        if self._narrows:
            self._enter_narrows()

    def _locate(self, position: complex, rest: complex) -> None:
        # Both only look as far as the robot has been sent, since a path can double back.
        self.committed, _ = self._project(rest, self.committed, self.aim)
        self.done, self.off_path = self._project(position, self.done, self.aim)

    def off_height(self, along: float) -> float:
        """How far the robot is, or will come to rest, above or below a place on the track."""
        return 0.0

    def _enter_narrows(self) -> None:
        narrows, margins = self._narrows, self._margins
        while narrows and self.done > narrows[-1].end + margins.tolerance:
            narrows.pop()
        present = []
        for narrow in reversed(narrows):
            # It slows early enough for its lag to have died away by then.
            early = narrow.speed * 2 * (margins.lag + margins.delay) + margins.speed * PATH_PERIOD
            if narrow.begin - early > self.committed:
                break
            present.append(narrow)
        self.narrow = min(present, key=lambda narrow: narrow.margin, default=None)

    def short_of(self, point: complex, distance: float) -> float | None:
        """How far along the robot can go before it nears a point to within a distance."""
        if distance == 0 or distances_to(self.track.points, np.array([point]))[0] >= distance:
            return None
        along = np.r_[np.arange(self.committed, self._along[-1], distance / 8), self._along[-1]]
        gaps = np.abs(np.interp(along, self.track.along, self.track.points) - point)
        nearing = (gaps[1:] < distance) & (np.diff(gaps) < 0)
        return float(along[nearing.argmax()]) if nearing.any() else None

    def call_back(self, along: float) -> None:
        """Takes back how far it has been sent, as far as it can still stop."""
        self.aim = min(self.aim, max(along, self.committed, self.done))

    def skip_to(self, along: float) -> None:
        """Tells of progress made under a control law."""
        self.aim = max(self.aim, along)

    def velocity(self, rest: complex, limit: float) -> complex:
        """Towards the point on the path ahead, or `limit` metres along if that comes first."""
        speed = self._aim_ahead(limit)
        return capped((self.point_at(self.aim) - rest) / PURSUIT_TIME, speed)

    def _aim_ahead(self, limit: float) -> float:
        """Moves the aim on, and returns the speed at which to make for it."""
        speed = self._margins.speed if self.narrow is None else self.narrow.speed
        if self._corners:
            limit = min(limit, self._corners[-1][0])
        ahead = max(self.committed, self.done) + speed * PURSUIT_TIME
        self.aim = max(self.aim, min(limit, ahead))
        return speed

    def point_at(self, along: float) -> complex:
        alongs, points = self._along, self._points
        after = bisect_right(alongs, along)
        if after >= len(points):
            return points[-1]
        point, since = points[after - 1], alongs[after - 1]
        return point + (along - since) / (alongs[after] - since) * (points[after] - point)

    def _project(self, point: complex, low: float, high: float) -> tuple[float, float]:
        """The nearest place on the path between two lengths, and its distance."""
        start, along = self.point_at(low), low
        best, least = low, abs(point - start)
        index = bisect_right(self._along, low)
        while along < high and index < len(self._points):
            until = self._along[index]
            end = self._points[index] if until <= high else self.point_at(high)
            foot = closest_on_segment(point, start, end)
            if (gap := abs(point - foot)) <= least + 1e-9:
                best, least = along + abs(foot - start), gap
            start, along, index = end, until, index + 1
        return min(best, high) if high > low else low, least


def _corners(track: Track, margins: Margins) -> list[tuple[float, float]]:
    """Last first: where the path turns, and how far the robot must be to be sent round it."""
    if len(track.points) < 3:
        return []
    steps = np.diff(track.points)
    if track.heights is None:
        turns = np.abs(np.angle(steps[1:] / steps[:-1]))
    else:
        ways = lifted(steps, np.diff(track.heights)) / np.diff(track.along)[:, None]
        turns = np.arccos((ways[1:] * ways[:-1]).sum(axis=1).clip(-1, 1))
    along = track.along[1:-1][turns > 1e-3]
    total = np.r_[0, np.cumsum(turns[turns > 1e-3])]
    # Turns that follow closely add up, as the robot rounds them all at once.
    span = margins.blind_distance + margins.speed * PURSUIT_TIME
    turn = total[np.searchsorted(along, along + span / 2, side="right")] - total[:-1]
    approach = np.maximum(margins.tube / (_CUT_PER_RADIAN * turn), 1.5 * margins.tolerance)
    return list(zip(along.tolist(), (along - approach).tolist(), strict=True))[::-1]
