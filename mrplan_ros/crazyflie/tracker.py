"""Motion capture for one drone: brings samples into the workspace's frame and sifts out bad ones.

The firmware believes whatever it is sent. One NaN ruins its estimate for good, and a marker
mistaken for another sends the drone after it.
"""

import math
from dataclasses import dataclass, replace

from mrplan_ros.crazyflie.firmware import Quaternion, Vector
from mrplan_ros.execution.admission import PoseSieve, from_y_up, point_of, yaw_of
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.scenario.flight import Geofence, PositionSource

# A sample this far from both the last good one and the drone's own estimate has jumped.
JUMP = 0.2
# The most that a drone which lands on the origin moves between two samples.
STRIDE = 0.05
# On the ground a drone may be carried, so a jump is believed once this many samples agree.
AGREEING_SAMPLES = 5
# A stamp further back than this is a clock that was set, not a late sample.
CLOCK_RESET = 1.0
# How far outside the geofence a sample is still thought possible.
BEYOND_FENCE = 2.0
FROZEN_WITHIN = 0.03
# Seconds for which a drone on the ground may go without a pose and stay ready.
PATIENCE = 0.5


def in_workspace_frame(sample: PoseSample, source: PositionSource) -> PoseSample:
    """A source's sample in metres, with z up."""
    point = (source.scale * sample.x, source.scale * sample.y, source.scale * sample.z)
    orientation = sample.orientation
    if source.up == "y":
        point, orientation = from_y_up(point), (*from_y_up(orientation[:3]), orientation[3])
    return replace(sample, x=point[0], y=point[1], z=point[2], orientation=orientation)


def outside_by(fence: Geofence, point: Vector) -> float:
    """How far a point is beyond the fence; negative inside."""
    return max(max(a - v, v - b) for a, v, b in zip(fence.min, point, fence.max, strict=True))


def tilt_and_yaw(orientation: Quaternion) -> tuple[float, float]:
    """Degrees."""
    x, y, _, _ = orientation
    tilt = math.acos(max(-1.0, 1 - 2 * (x * x + y * y)))
    return math.degrees(tilt), math.degrees(yaw_of(orientation) or 0.0)


def degrees_apart(first: float, second: float) -> float:
    """From 0 to 180, the shorter way round."""
    return abs((first - second + 180) % 360 - 180)


@dataclass(frozen=True)
class Fix:
    """A pose that is believed, in the workspace's frame."""

    position: Vector
    orientation: Quaternion | None
    """None where the source gives a position only."""


class Tracker:
    """Adds to the supervisor's standard what only the bridge knows: the fence and the estimate."""

    def __init__(self, fence: Geofence, noise: float) -> None:
        self.fix: Fix | None = None
        # Seconds since the last good sample, and since any.
        self.age = self.silence = math.inf
        # The last finite position, good or bad, and what was wrong with the last bad sample.
        self.seen: Vector | None = None
        self.complaint = ""
        self.rejected = 0
        self.believed = False
        """Of the last sample offered. No other is passed on, to the drone or to the supervisor."""
        self._sieve = PoseSieve()
        self._stride = STRIDE + 6 * noise
        self._fence = fence
        self._jump = JUMP + 6 * noise
        self._stamp = -math.inf
        self._agreeing = 0
        self._frozen = False
        self._unsent: Fix | None = None

    @property
    def silent(self) -> bool:
        return self.silence > PATIENCE

    def offer(
        self, sample: PoseSample, *, flying: bool, aloft: bool, estimate: Vector | None
    ) -> None:
        """`flying`: the motors run. `aloft`: the drone should also be above the floor."""
        self.silence, self.believed = 0.0, True
        point = point_of(sample)
        repeated = aloft and self.fix is not None and point == self.fix.position
        last = self.fix.position if self.fix else None
        if flaw := self._sieve.flaw(sample, last, self._stride):
            self.seen = self.seen if math.isfinite(sum(point)) else None
            self._reject(flaw)
        elif complaint := self._judge(point, sample.stamp, flying, estimate):
            self._reject(complaint)
        elif repeated:
            # A system that has lost a body may repeat its last pose. That is never forwarded.
            self._frozen |= estimate is None or math.dist(point, estimate) > FROZEN_WITHIN
            if self._frozen:
                self._reject("it is frozen")
            else:
                self.age = 0.0
        else:
            length = math.hypot(*sample.orientation)
            whole = abs(length - 1) < 0.01
            self.fix = self._unsent = Fix(point, sample.orientation if whole else None)
            self.age, self._stamp, self._frozen = 0.0, sample.stamp, False

    def step(self, dt: float) -> Fix | None:
        """The newest good sample, if it has not been handed out yet."""
        self.age += dt
        self.silence += dt
        fix, self._unsent = self._unsent, None
        return fix

    def _reject(self, complaint: str) -> None:
        self.complaint, self.believed = complaint, False
        self.rejected += 1

    def _judge(self, point: Vector, stamp: float, flying: bool, estimate: Vector | None) -> str:
        steady = self.seen is not None and math.dist(point, self.seen) < self._jump
        self._agreeing = self._agreeing + 1 if steady else 1
        self.seen = point
        if 0 < self._stamp - stamp < CLOCK_RESET:
            return "it is out of order"
        if outside_by(self._fence, point) > BEYOND_FENCE:
            return "it is far outside the geofence"
        expected = (self.fix and self.fix.position, estimate if flying else None)
        if any(other and math.dist(point, other) < self._jump for other in expected):
            return ""
        return "it jumped" if flying or self._agreeing < AGREEING_SAMPLES else ""
