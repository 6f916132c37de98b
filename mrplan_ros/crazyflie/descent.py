"""Leads a landing, and decides when the drone is down.

The setpoint goes on below the floor, and the motors stop only once the drone has stopped
sinking. So it does not matter if the floor is lower than at the start, or the estimate drifts.
"""

# How far the reference may be below the drone. It bounds the speed after a stall of the link.
LEASH = 0.25
# Sinking by less than this counts as standing still.
PROGRESS = 0.05
NEAR_FLOOR = 0.15
# Seconds of standing still that show a drone is down: near the floor, and on something higher.
STILL_ON_FLOOR = 0.3
STILL_ELSEWHERE = 2.5
# This far below the floor a landing ends whatever is measured.
DEEPEST = 0.6


class Descent:
    def __init__(self, floor: float) -> None:
        self._floor = floor
        self._mark: float | None = None
        self._still = 0.0

    def target(self, measured: float | None) -> float:
        deepest = self._floor - 2 * DEEPEST
        return deepest if measured is None else max(measured - LEASH, deepest)

    def is_down(self, dt: float, measured: float | None, reference: float) -> bool:
        if reference < self._floor - DEEPEST:
            return True
        if measured is None:
            return False
        if self._mark is None or abs(measured - self._mark) > PROGRESS:
            self._mark, self._still = measured, 0.0
        self._still += dt
        on_floor = measured < self._floor + NEAR_FLOOR and reference < self._floor - PROGRESS
        return self._still > (STILL_ON_FLOOR if on_floor else STILL_ELSEWHERE)
