"""Leads a landing, and decides when the drone is down.

The setpoint goes on below the floor, and the motors stop only once the drone has stopped
sinking. So it does not matter if the floor is lower than at the start, or the estimate drifts.
"""

from mrplan_ros.crazyflie.reference import DESCENT_SPEED

# How far the reference may be below the estimate. It bounds the speed after a stall of the link.
LEASH = 0.25
# Sinking by less than this counts as standing still.
PROGRESS = 0.05
# Near the floor, to a camera and to an estimate that may have drifted.
NEAR_FLOOR_SEEN = 0.03
NEAR_FLOOR_ESTIMATED = 0.15
# Seconds of standing still that show a drone is down: near the floor, and on something higher.
STILL_ON_FLOOR = 0.3
STILL_ELSEWHERE = 2.5
# With no camera to say otherwise, a drone whose reference is this far below the floor is down.
DEEPEST = 0.6
OVERTIME = 6.0


class Descent:
    """Heights are `seen` by motion capture or the drone's `estimate`; either may be missing."""

    def __init__(self, floor: float, height: float) -> None:
        self._floor = floor
        self._seconds_left = (height - floor + DEEPEST) / DESCENT_SPEED + OVERTIME
        self._mark: float | None = None
        self._still = 0.0

    @staticmethod
    def target(estimate: float | None, reference: float) -> float:
        return (reference if estimate is None else estimate) - LEASH

    def interrupt(self) -> None:
        """Time in which the drone was held up must not count as standing on something."""
        self._mark = None

    def is_down(
        self, dt: float, seen: float | None, estimate: float | None, reference: float
    ) -> bool:
        self._seconds_left -= dt
        if seen is None and (reference < self._floor - DEEPEST or self._seconds_left < 0):
            return True
        height = estimate if seen is None else seen
        if height is None:
            return False
        if self._mark is None or abs(height - self._mark) > PROGRESS:
            self._mark, self._still = height, 0.0
        self._still += dt
        near = NEAR_FLOOR_ESTIMATED if seen is None else NEAR_FLOOR_SEEN
        on_floor = height < self._floor + near and reference < self._floor - PROGRESS
        return self._still > (STILL_ON_FLOOR if on_floor else STILL_ELSEWHERE)
