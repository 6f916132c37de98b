"""Steers one robot along its track, no farther than it is cleared to go."""

from bisect import bisect_right

import numpy as np

from mrplan_ros.geometry.polyline import capped, closest_on_segment
from mrplan_ros.model.margins import Margins
from mrplan_ros.traffic.passage import Track

# The rest point chases a target this many seconds ahead of it on the path.
PURSUIT_TIME = 0.25
# A lagging robot cuts a corner by about this share of its lead, for each radian turned.
_CUT_PER_RADIAN = 0.3


class Follower:
    def __init__(self, track: Track, margins: Margins) -> None:
        self.track = track
        self._margins = margins
        self._points: list[complex] = track.points.tolist()
        self._along: list[float] = track.along.tolist()
        self._corners = _corners(track, margins)
        self.done = 0.0
        """How far along the robot has been seen."""
        self.committed = 0.0
        """How far along its rest point is."""
        self.off_path = 0.0
        self._aim = 0.0

    def observe(self, position: complex, rest: complex) -> None:
        # Both only look as far as the robot has been sent, since a path can double back.
        self.committed, _ = self._project(rest, self.committed, self._aim)
        self.done, self.off_path = self._project(position, self.done, self._aim)
        while self._corners and self.done >= self._corners[-1][1]:
            self._corners.pop()

    def skip_to(self, along: float) -> None:
        """Tells of progress made under a control law."""
        self._aim = max(self._aim, along)

    def velocity(self, rest: complex, limit: float) -> complex:
        """Towards the point on the path ahead, or `limit` metres along if that comes first."""
        speed = self._margins.speed
        if self._corners:
            limit = min(limit, self._corners[-1][0])
        ahead = max(self.committed, self.done) + speed * PURSUIT_TIME
        self._aim = max(self._aim, min(limit, ahead))
        return capped((self.point_at(self._aim) - rest) / PURSUIT_TIME, speed)

    def point_at(self, along: float) -> complex:
        index = bisect_right(self._along, along) - 1
        if index >= len(self._points) - 1:
            return self._points[-1]
        share = (along - self._along[index]) / (self._along[index + 1] - self._along[index])
        return self._points[index] + share * (self._points[index + 1] - self._points[index])

    def _project(self, point: complex, low: float, high: float) -> tuple[float, float]:
        """The nearest place on the path between two lengths, and its distance."""
        start, along = self.point_at(low), low
        best, least = low, abs(point - start)
        index = bisect_right(self._along, low)
        while along < high and index < len(self._points):
            until = self._along[index]
            end = self._points[index] if until <= high else self.point_at(high)
            foot = closest_on_segment(point, start, end)
            if abs(point - foot) <= least + 1e-9:
                best, least = along + abs(foot - start), abs(point - foot)
            start, along, index = end, until, index + 1
        return min(best, high) if high > low else low, least


def _corners(track: Track, margins: Margins) -> list[tuple[float, float]]:
    """Last first: where the path turns, and how far the robot must be to be sent round it."""
    if len(track.points) < 3:
        return []
    steps = np.diff(track.points)
    turns = np.abs(np.angle(steps[1:] / steps[:-1]))
    along = track.along[1:-1][turns > 1e-3]
    total = np.r_[0, np.cumsum(turns[turns > 1e-3])]
    # Turns that follow closely add up, as the robot rounds them all at once.
    span = margins.blind_distance + margins.speed * PURSUIT_TIME
    turn = total[np.searchsorted(along, along + span / 2, side="right")] - total[:-1]
    approach = np.maximum(margins.tube / (_CUT_PER_RADIAN * turn), 1.5 * margins.tolerance)
    return list(zip(along.tolist(), (along - approach).tolist(), strict=True))[::-1]
