"""The one standard for poses, for the supervisor and the bridge: which cannot be true, and why."""

import math
from collections.abc import Mapping

from mrplan_ros.arrays import Point
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.model.plans import FactValue

Vector = tuple[float, float, float]

AT_ORIGIN = "it is exactly the origin, as motion capture reports a body that it has lost"
FRAME_FACT = "frame/"
"""With a robot's name: the foreign frame in which its pose was seen at its declared start."""
# Beyond this many metres a coordinate is garbage, and arithmetic on it could overflow.
_FARTHEST = 1e7
# Any pose of a few metres, read as millimetres, would fit a start at the origin.
_LEAST_MILLIMETRES = 10.0
# Measured positions are given the benefit of this many standard deviations.
_DEVIATIONS = 5


class PoseSieve:
    """Finds the samples of one robot that hold no position, however many of them agree."""

    def __init__(self) -> None:
        self._lost = False

    def flaw(self, sample: PoseSample, last: Vector | None, stride: float) -> str:
        """What is wrong with a sample, or "".

        `last`: where the robot is believed to be. `stride`: the most that it moves between samples.
        """
        point = point_of(sample)
        if not math.isfinite(sum(point) + sample.stamp):
            return "it is not a number"
        if max(map(abs, point)) >= _FARTHEST:
            return "it is impossibly far away"
        if not any((*point, *sample.orientation)):
            return "it is all zeros"
        # ROS 2's default pose is valid, so only a robot that was next to the origin can be on it.
        self._lost = not any(point) and (self._lost or math.hypot(*last or point) > stride)
        return AT_ORIGIN if self._lost else ""


def point_of(sample: PoseSample) -> Vector:
    """Its position."""
    return sample.x, sample.y, sample.z


def yaw_of(orientation: tuple[float, float, float, float]) -> float | None:
    """Radians from +x; None for a quaternion that is zero or not finite."""
    x, y, z, w = orientation
    if not 0 < x * x + y * y + z * z + w * w < math.inf:
        return None
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def from_y_up(point: Vector) -> Vector:
    """A right-handed frame with y up, turned about x."""
    return point[0], -point[2], point[1]


def allowances(noise: float) -> tuple[float, float]:
    """By how much noise may shorten a measured distance: to a wall, and between two robots."""
    return _DEVIATIONS * noise, _DEVIATIONS * noise * math.sqrt(2)


def frame_facts(facts: Mapping[str, FactValue]) -> dict[str, FactValue]:
    """What a next mission must know of frames, as its robots are no longer at their starts."""
    return {name: value for name, value in facts.items() if name.startswith(FRAME_FACT)}


def likely_cause(
    point: Vector,
    robot: str,
    starts: Mapping[str, Point],
    tolerance: float,
    section: str = "robot.position",
) -> str:
    """What would explain a pose away from its start, with the setting that mends it; or ""."""
    for other, start in starts.items():
        if other != robot and math.dist(point[:2], start) <= tolerance:
            return f"that is {other}'s start: are their names swapped?"
    readings = {}
    if abs(point[2]) > tolerance:
        readings[f"a Y-up frame: set {section}.up to y"] = from_y_up(point)
    if math.hypot(*point) > _LEAST_MILLIMETRES:
        metres = (point[0] / 1000, point[1] / 1000, point[2] / 1000)
        readings[f"millimetres: set {section}.scale to 0.001"] = metres
        readings[f"millimetres in a Y-up frame: set {section}.scale and up"] = from_y_up(metres)
    misses = {hint: math.dist(reading[:2], starts[robot]) for hint, reading in readings.items()}
    return next((f"it fits {hint}" for hint, miss in misses.items() if miss <= tolerance), "")
