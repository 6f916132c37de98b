"""The follower of a drone whose track has heights."""

import math
from bisect import bisect_right

import numpy as np

from mrplan_ros.execution.altitude import Altitude
from mrplan_ros.execution.follower import PURSUIT_TIME, Follower, Track
from mrplan_ros.geometry.polyline import dot
from mrplan_ros.model.margins import Margins


class ClimbingFollower(Follower):
    """The same pursuit, with heights stretched as in the plan."""

    def __init__(self, track: Track, margins: Margins, altitude: Altitude) -> None:
        super().__init__(track, margins)
        assert track.heights is not None
        self._heights = track.heights
        self._altitude, self._stretch = altitude, margins.stretch

    def off_height(self, along: float) -> float:
        height = self._height_at(along) / self._stretch
        return max(abs(self._altitude.height - height), abs(self._altitude.rest - height))

    def velocity(self, rest: complex, limit: float) -> complex:
        speed = self._aim_ahead(limit)
        level = self.point_at(self.aim) - rest
        rise = self._height_at(self.aim) - self._altitude.rest * self._stretch
        rate = 1 / max(PURSUIT_TIME, math.hypot(abs(level), rise) / speed)
        self.climb = rate * rise / self._stretch
        return rate * level

    def _locate(self, position: complex, rest: complex) -> None:
        self.committed, _ = self._nearest(rest, self._altitude.rest, self.committed)
        self.done, self.off_path = self._nearest(position, self._altitude.height, self.done)

    def _height_at(self, along: float) -> float:
        return float(np.interp(along, self.track.along, self._heights))

    def _nearest(self, point: complex, height: float, low: float) -> tuple[float, float]:
        """The nearest place on the track from `low` to the aim, and its true distance."""

        def offset(along: float) -> tuple[complex, float]:
            return self.point_at(along) - point, self._height_at(along) - height * self._stretch

        level, rise = nearest = offset(low)
        best = along = low
        index = bisect_right(self._along, low)
        while along < self.aim and index < len(self._along):
            until = min(self._along[index], self.aim)
            end = offset(until)
            ahead, up = end[0] - level, end[1] - rise
            share = -(dot(level, ahead) + rise * up) / max(abs(ahead) ** 2 + up**2, 1e-18)
            share = min(max(share, 0.0), 1.0)
            foot = level + share * ahead, rise + share * up
            if math.hypot(*map(abs, foot)) <= math.hypot(*map(abs, nearest)) + 1e-9:
                best, nearest = along + share * (until - along), foot
            (level, rise), along, index = end, until, index + 1
        return best, math.hypot(abs(nearest[0]), nearest[1] / self._stretch)
