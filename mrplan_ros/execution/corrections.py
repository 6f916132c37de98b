"""Tells a localiser's corrections, such as AMCL's fixes, from a robot's own motion."""

from collections import deque

# Up to this many metres a jump is a correction, and the plan still holds.
LARGEST_CORRECTION = 0.15
# Seconds in which a robot is back on its path after a correction.
_RECOVERY = 3.0
# Steps that come more often are the motion of a source that is seldom updated.
_LEAST_INTERVAL = 0.11
_ON_PATH = 0.05


class Corrections:
    """Velocity is continuous, so a correction is a step that the one before does not predict."""

    def __init__(self, noise: float) -> None:
        # The surprise is a second difference of positions, so its noise is 2.45 times theirs.
        self._least = 0.005 + 11 * noise
        self._velocity: complex | None = 0j
        self._recent: deque[tuple[float, float]] = deque(maxlen=int(_RECOVERY / _LEAST_INTERVAL))
        self.total = 0j
        """Their sum. A position less this has changed only by motion."""

    def take(self, now: float, step: complex, seconds: float) -> None:
        """`step`: from one believed pose to the next, which was measured `seconds` later."""
        surprise = 0j if self._velocity is None else step - self._velocity * seconds
        due = not self._recent or now - self._recent[-1][0] >= _LEAST_INTERVAL
        if abs(surprise) <= self._least:
            self._velocity = step / seconds if seconds > 0 else self._velocity
            return
        self._velocity = None
        if due:
            self.total += surprise
            self._recent.append((now, abs(surprise)))

    def explain(self, now: float, off_path: float) -> bool:
        """Whether recent corrections account for a robot's distance from its path."""
        recent = sum(size for when, size in self._recent if now - when < _RECOVERY)
        return recent > 0 and off_path <= _ON_PATH + min(recent, LARGEST_CORRECTION)
