"""Sorts one robot's poses into good ones, dropouts and moves by an outside hand."""

import math
from typing import Literal

from mrplan_ros.control.margins import Margins
from mrplan_ros.control.safety_filter import Body
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.execution.prediction import Predictor

Verdict = Literal["good", "dropped", "moved"]

# A jump is believed once this many poses in a row agree on it.
_SAMPLES_TO_BELIEVE = 3
# Beyond this many metres a coordinate is garbage, and arithmetic on it could overflow.
_FARTHEST = 1e7


class PoseTrack:
    def __init__(self, margins: Margins, top_speed: float, stale_after: float) -> None:
        self._margins = margins
        self._top_speed = top_speed
        self._stale_after = stale_after
        self.known = False
        self.position = 0j
        self.heading = 0.0
        self.arrived = -math.inf
        self._stamp = -math.inf
        self._jump: list[complex] = []
        self.motion = Predictor(margins.lag, margins.delay)
        self.turning = Predictor(margins.lag, margins.delay)

    def advance(self, now: float) -> None:
        self.motion.advance(now)
        self.turning.advance(now)

    def take(self, now: float, sample: PoseSample) -> Verdict:
        position = complex(sample.x, sample.y)
        if not _plausible(sample) or not self._in_order(now, sample.stamp):
            return "dropped"
        elapsed = now - self.arrived
        if math.isfinite(self._stamp) and sample.stamp > 0:
            # Poses can arrive in a bunch, so their stamps may tell of more time than has passed.
            elapsed = max(elapsed, min(sample.stamp - self._stamp, self._stale_after))
        verdict: Verdict = "good"
        if self.known and abs(position - self.position) > self._reach(elapsed):
            if self._jump and abs(position - self._jump[-1]) > self._reach(0.1):
                self._jump.clear()
            self._jump.append(position)
            if len(self._jump) < _SAMPLES_TO_BELIEVE:
                return "dropped"
            verdict = "moved"
        self._jump.clear()
        self.known, self.position, self.arrived, self._stamp = True, position, now, sample.stamp
        x, y, z, w = sample.orientation
        if (x or y or z or w) and math.isfinite(x + y + z + w):
            self.heading = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
            self.turning.pose_arrived()
        self.motion.pose_arrived()
        return verdict

    def _in_order(self, now: float, stamp: float) -> bool:
        if stamp > self._stamp or stamp == 0:
            return True
        # A sender that restarts, or whose clock is set back, begins a new order. One that repeats
        # its last pose has lost the robot.
        return stamp < self._stamp and now - self.arrived > self._stale_after

    def _reach(self, elapsed: float) -> float:
        """How far apart two true poses can be. While a jump is in doubt the robot stands still."""
        coasting = min(elapsed, 0.05) if self._jump else min(elapsed, self._stale_after)
        limit = 1.5 * self._top_speed * coasting + 9 * self._margins.noise + 0.03
        return limit + (abs(self.motion.lead) if elapsed > self._stale_after else 0.0)

    def stale(self, now: float) -> bool:
        return now - self.arrived > self._stale_after

    @property
    def in_doubt(self) -> bool:
        """The last pose was a jump: a glitch, or a push that is not yet believed."""
        return bool(self._jump)

    @property
    def rest(self) -> complex:
        return self.position + self.motion.lead

    def bodies(self, now: float) -> list[Body]:
        """Where the robot may be: first by its last good pose, then by a jump in doubt."""
        overdue = max(now - self.arrived - self._stale_after, 0.0)
        # A robot that was told to stop may drift, unseen, but not without bound.
        doubt = min(0.1 * self._margins.speed * overdue, self._margins.blind_distance)
        bodies = [Body(self.position, self.rest, doubt)]
        return bodies + [Body(jump, jump + self.motion.lead) for jump in self._jump[-1:]]


def _plausible(sample: PoseSample) -> bool:
    if not all(abs(value) < _FARTHEST for value in (sample.x, sample.y, sample.z)):
        return False
    # Motion capture reports a body that it has lost as all zeros.
    zeros = not any((sample.x, sample.y, sample.z, *sample.orientation))
    return math.isfinite(sample.stamp) and not zeros
