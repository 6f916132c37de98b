"""Sorts one robot's poses into good ones, dropouts and moves by an outside hand."""

import math
from typing import Literal

from mrplan_ros.control.safety_filter import Body
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.execution.prediction import Predictor
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.schema import Scenario

Verdict = Literal["good", "dropped", "moved"]

# A jump is believed once this many poses in a row agree on it.
_SAMPLES_TO_BELIEVE = 3
# Beyond this many metres a coordinate is garbage, and arithmetic on it could overflow.
_FARTHEST = 1e7


class PoseTrack:
    def __init__(self, scenario: Scenario, robot: str, top_speed: float) -> None:
        self._margins = margins = Margins.of(scenario)
        self._needs_heading = scenario.robot.drive == "differential"
        self._top_speed = top_speed
        self._stale_after = scenario.safety.stale_after
        self.known = False
        self.position = complex(*scenario.starts[robot])
        """The declared start, until a pose is known."""
        self._height = 0.0
        self._height_varies = False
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
        heading = yaw_of(sample.orientation)
        if heading is None and self._needs_heading:
            return "dropped"
        if self._height_varies and (position, sample.z) == (self.position, self._height):
            # Motion capture that has lost a body may repeat its last pose. A source with no
            # height, such as odometry, repeats itself whenever the robot is held up.
            if abs(self.motion.expected_change) <= self._margins.error:
                self.arrived, self._stamp = now, sample.stamp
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
        self._height_varies |= self.known and sample.z != self._height
        self.known, self.position, self._height = True, position, sample.z
        self.arrived, self._stamp = now, sample.stamp
        if heading is not None:
            self.heading = heading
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
        overdue = max(now - self.arrived - self._stale_after, 0.0) if self.known else 0.0
        # A robot that was told to stop may drift, unseen, but not without bound.
        doubt = min(0.1 * self._margins.speed * overdue, self._margins.blind_distance)
        bodies = [Body(self.position, self.rest, doubt)]
        return bodies + [Body(jump, jump + self.motion.lead) for jump in self._jump[-1:]]


def yaw_of(orientation: tuple[float, float, float, float]) -> float | None:
    """Radians from +x; None for a quaternion that is zero or not finite."""
    x, y, z, w = orientation
    if not 0 < x * x + y * y + z * z + w * w < math.inf:
        return None
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def is_blank(sample: PoseSample) -> bool:
    """Motion capture reports a body that it has lost as all zeros."""
    return not any((sample.x, sample.y, sample.z, *sample.orientation))


def _plausible(sample: PoseSample) -> bool:
    if not all(abs(value) < _FARTHEST for value in (sample.x, sample.y, sample.z)):
        return False
    return math.isfinite(sample.stamp) and not is_blank(sample)
