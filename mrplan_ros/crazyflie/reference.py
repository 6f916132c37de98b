"""Turns velocity commands into position setpoints.

The supervisor assumes that velocity follows a command with a lag and no overshoot, and that zero
holds a position. The firmware's velocity mode overshoots and holds nothing, and changing mode in
the air empties its integrators. So a whole flight uses position setpoints. A model with the
wanted response is integrated here, and the setpoint leads it by the inverse of the firmware's
position, velocity and attitude loops. The drone's own feedback removes what error is left, and
if the stream stalls the drone stops at its last setpoint.
"""

import math
from collections import deque
from collections.abc import Mapping

from mrplan_ros.crazyflie.firmware import (
    ATTITUDE_GAIN,
    DRAG,
    GRAVITY,
    HEIGHT_GAINS,
    POSITION_GAIN,
    STOCK_GAINS,
    VELOCITY_GAIN,
    Vector,
    clamp,
)

# The firmware's position loop saturates at 1.1 m/s.
MAX_SPEED = 1.0
# A shorter lag would ask for more tilt than the firmware allows.
LEAST_LAG = 0.25
# The share of the lag that goes to building up tilt.
TILT_SHARE = 0.35
CLIMB_SPEED = 0.5
DESCENT_SPEED = 0.4
VERTICAL_ACCELERATION = 1.0
HISTORY_SECONDS = 1.0


class Reference:
    """Where the drone should be. Points of the plane are complex numbers."""

    def __init__(self, position: Vector, lag: float, parameters: Mapping[str, float]) -> None:
        gains = {name: parameters.get(name) or stock for name, stock in STOCK_GAINS.items()}
        self._position_gain = gains[POSITION_GAIN]
        self._velocity_gain = GRAVITY * math.radians(gains[VELOCITY_GAIN])
        self._attitude_gain = gains[ATTITUDE_GAIN]
        self._fast = TILT_SHARE * max(lag, LEAST_LAG)
        self._slow = (1 - TILT_SHARE) * max(lag, LEAST_LAG)
        self._time = 0.0
        self._height_lead = self._height_integral = 0.0
        self._history: deque[tuple[float, Vector]] = deque()
        self.anchor(position)

    def anchor(self, position: Vector) -> None:
        """Starts afresh, at rest."""
        self._point, self.z = complex(*position[:2]), position[2]
        self._command = self._smoothed = self._velocity = 0j
        self._climb = 0.0
        self._history.clear()

    def shift(self, dx: float, dy: float) -> None:
        self._point += complex(dx, dy)

    @property
    def position(self) -> Vector:
        return self._point.real, self._point.imag, self.z

    @property
    def rest_point(self) -> Vector:
        """Where the drone stops if the command is zero from now on."""
        point = self._point + self._slow * self._velocity + self._fast * self._smoothed
        return point.real, point.imag, self.z

    def position_before(self, seconds: float) -> Vector:
        """Where the drone should have been a moment ago."""
        later_time, later = self._time, self.position
        for time, point in reversed(self._history):
            if time <= self._time - seconds and time < later_time:
                share = (self._time - seconds - time) / (later_time - time)
                x, y, z = (a + share * (b - a) for a, b in zip(point, later, strict=True))
                return x, y, z
            later_time, later = time, point
        return later

    def advance(self, dt: float, velocity: tuple[float, float], height: float) -> None:
        """Follows a planar velocity, and climbs or sinks towards a height."""
        self._history.append((self._time, self.position))
        self._time += dt
        while self._history and self._history[0][0] < self._time - HISTORY_SECONDS:
            self._history.popleft()
        self._advance_plane(dt, complex(*velocity))
        gap = height - self.z
        wanted = min(max(clamp(4 * gap, math.sqrt(abs(gap))), -DESCENT_SPEED), CLIMB_SPEED)
        self._climb += clamp(wanted - self._climb, VERTICAL_ACCELERATION * dt)
        self.z += self._climb * dt
        proportional, integral = HEIGHT_GAINS
        self._height_lead = (self._climb - integral * self._height_integral) / proportional
        self._height_integral += self._height_lead * dt

    def _advance_plane(self, dt: float, command: complex) -> None:
        """The exact step of two first-order lags in series."""
        if abs(command) > MAX_SPEED:
            command *= MAX_SPEED / abs(command)
        rest = complex(*self.rest_point[:2]) + command * dt
        fast, slow = math.exp(-dt / self._fast), math.exp(-dt / self._slow)
        coupled = (self._smoothed - command) * self._fast / (self._fast - self._slow)
        self._velocity = command + coupled * fast + (self._velocity - command - coupled) * slow
        self._smoothed = command + (self._smoothed - command) * fast
        self._point = rest - self._slow * self._velocity - self._fast * self._smoothed
        self._command = command

    @property
    def setpoint(self) -> Vector:
        acceleration = (self._smoothed - self._velocity) / self._slow
        jerk = ((self._command - self._smoothed) / self._fast - acceleration) / self._slow
        tilt = (
            acceleration
            + DRAG * self._velocity
            + (jerk + DRAG * acceleration) / self._attitude_gain
        )
        lead = (self._velocity + tilt / self._velocity_gain) / self._position_gain
        point = self._point + lead
        return point.real, point.imag, self.z + self._height_lead
