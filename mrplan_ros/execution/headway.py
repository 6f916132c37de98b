"""Whether a robot gets on, and at what share of the speed that it is told."""

import math

from mrplan_ros.execution.poses import PoseTrack

# A robot that gains less than this many metres has not got on.
_HEADWAY = 0.01
# Turning on the spot by this many radians, as told, is getting on too, for up to a full turn.
_TURN = 0.05
# A robot's speed is judged over about this many seconds of commands at its top speed.
_SPEED_WINDOW = 3.0


class Headway:
    """One robot's progress along its route over time."""

    def __init__(self, now: float, top_speed: float, stretch: float = 1.0) -> None:
        self._stretch = stretch
        self.since = now
        """When it last got on."""
        self.excused = -math.inf
        """When it last had a reason to stand still."""
        self._best = -math.inf
        self._heading = self._turned = 0.0
        self._window = _SPEED_WINDOW * top_speed
        self._told = self._driven = 0.0
        self._last: float | None = None

    def restart(self, now: float) -> None:
        """For a new route, along which distances count afresh."""
        self.since, self._best, self._last = now, -math.inf, None

    def note(self, now: float, elapsed: float, along: float, pose: PoseTrack) -> None:
        if along > self._best + _HEADWAY:
            self._best, self.since, self._turned = along, now, 0.0
        if pose.turning.command:
            turn = abs(math.remainder(pose.heading - self._heading, math.tau))
            if turn > _TURN and self._turned < math.tau:
                self._heading, self.since, self._turned = pose.heading, now, self._turned + turn
        climb = self._stretch * abs(pose.altitude.motion.command)
        told = math.hypot(abs(pose.motion.command), climb) * elapsed
        kept = max(1 - told / self._window, 0.0)
        self._told = kept * self._told + told
        self._driven = kept * self._driven + (0.0 if self._last is None else along - self._last)
        self._last = along

    def idle(self, now: float) -> float:
        return now - max(self.since, self.excused)

    @property
    def share_of_speed(self) -> float:
        """1 until it has been told to go far enough to tell."""
        return min(self._driven / self._told, 1.0) if self._told > 0.4 * self._window else 1.0
