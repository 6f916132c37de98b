"""A world-frame velocity as a differential drive can follow it: turn first, then drive."""

import cmath
import math
from collections.abc import Sequence

from mrplan_ros.control.halfplanes import HalfPlane, share_allowed

_TURNING_TIME = 0.25
# Radians off course at which the robot no longer drives forward.
_WIDEST = 0.6
_LEAN = 0.1


def steer(
    velocity: complex,
    limits: Sequence[HalfPlane],
    *,
    heading: float,
    turning: float,
    max_turn_rate: float,
) -> tuple[float, float]:
    """Forward speed and turn rate. `turning` is the angle that earlier commands will yet add."""
    if abs(velocity) < 1e-9:
        return 0.0, 0.0
    # A heading only approaches its course, so a course along a binding limit must lean off it.
    for normal, bound in limits:
        lack = _LEAN * abs(velocity) - (velocity * normal.conjugate()).real
        if bound >= -1e-3 and lack > 0:
            velocity += lack * normal
    course = cmath.phase(velocity)
    errors = [math.remainder(course - angle, math.tau) for angle in (heading, heading + turning)]
    turn = max(-max_turn_rate, min(max_turn_rate, errors[1] / _TURNING_TIME))
    forward = abs(velocity) * max(0.0, 1 - (max(map(abs, errors)) / _WIDEST) ** 2)
    # It moves along its heading, not its course, so the limits must hold for that direction.
    return forward * share_allowed(cmath.rect(forward, heading + turning), limits), turn
