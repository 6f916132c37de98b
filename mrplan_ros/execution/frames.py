"""Decides whether a frame that is not the workspace's has the same coordinates all the same."""

import math

from mrplan_ros.execution.admission import point_of, yaw_of
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.scenario.schema import Scenario

ODOMETRY_CAUSE = (
    "it fits wheel odometry, which starts at zero: set robot.position to "
    "{source: odometry, from_start: true} or, under Nav2, {source: amcl}"
)
# Metres and radians. An odometry's zero is exact, so its error is not one of placing the robot.
_AT_ZERO = 0.02
_ODOMETRY_OFFSET = 0.05
_ODOMETRY_TURN = 0.1


class FrameCheck:
    """A foreign frame is believed once it has shown a robot where that robot is known to be."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        self._own = {"", scenario.workspace.frame}
        self._start = scenario.starts[robot]
        self._heading = scenario.team[robot].heading
        self._tolerance = scenario.flight.start_tolerance
        self.proven = ""
        """The foreign frame that is believed."""

    def admits(self, sample: PoseSample, believed: complex | None, stride: float) -> bool:
        """`believed`: the last good position, if any. `stride`: how far the next can be from it."""
        frame = sample.frame.lstrip("/")
        if frame in self._own or frame == self.proven:
            return True
        if believed is None:
            agrees = self._at_start(sample)
        else:
            agrees = abs(complex(sample.x, sample.y) - believed) <= stride
        if agrees:
            self.proven = frame
        return agrees

    def _at_start(self, sample: PoseSample) -> bool:
        offset = math.dist((sample.x, sample.y), self._start)
        if not near_odometry_zero(sample, self._tolerance):
            return offset <= self._tolerance
        # At the origin, only the heading tells whether the frame is turned.
        yaw = yaw_of(sample.orientation)
        turn = 0.0 if yaw is None else math.remainder(yaw - self._heading, math.tau)
        return offset <= _ODOMETRY_OFFSET and abs(turn) <= _ODOMETRY_TURN


def near_odometry_zero(sample: PoseSample, tolerance: float) -> bool:
    """Whether a pose looks like that of wheel odometry which has just been switched on."""
    if "odom" in sample.frame:
        return math.hypot(sample.x, sample.y) <= tolerance
    straight = abs(yaw_of(sample.orientation) or 0.0) <= _ODOMETRY_TURN
    return straight and math.hypot(*point_of(sample)) <= _AT_ZERO
