"""Turns velocity commands into position setpoints.

The supervisor assumes that velocity follows a command with a lag and no overshoot, and that zero
holds a position. The firmware's velocity mode overshoots and holds nothing, and changing mode in
the air empties its integrators. So a whole flight uses position setpoints. A model with the
wanted response is integrated here, and the setpoint leads it by the inverse of the firmware's
loops. The drone's own feedback removes what error is left, and if the stream stalls the drone
stops at its last setpoint.
"""

import math
from collections import deque
from functools import partial

from mrplan_ros.crazyflie.firmware import HEIGHT_GAINS, Vector, clamp
from mrplan_ros.crazyflie.response import Response, Tuning
from mrplan_ros.model.margins import Margins

CLIMB_SPEED = 0.5
DESCENT_SPEED = 0.4
VERTICAL_ACCELERATION = 1.0
HISTORY_SECONDS = 1.0
# The least time constant with which a commanded climb is followed.
LEAST_CLIMB_LAG = 0.2


class Reference:
    """Where the drone should be. `Response` explains the arguments, and leads in the plane."""

    def __init__(
        self,
        position: Vector,
        tuning: Tuning,
        margins: Margins,
        bandwidth: float | None,
        latency: float = 0.0,
    ) -> None:
        self._at_rest = partial(
            Response, tuning=tuning, margins=margins, bandwidth=bandwidth, latency=latency
        )
        self._time = 0.0
        self._climb_lag = max(margins.lag, LEAST_CLIMB_LAG)
        self._climb_speed = margins.climb_speed
        self._height_lead = self._height_integral = 0.0
        self._history: deque[tuple[float, Vector]] = deque()
        self.anchor(position)

    def anchor(self, position: Vector) -> None:
        """Starts afresh, at rest."""
        self._plane, self.z = self._at_rest(complex(*position[:2])), position[2]
        self._climb = 0.0
        self._history.clear()

    def shift(self, dx: float, dy: float, dz: float = 0.0) -> None:
        self._plane.point += complex(dx, dy)
        self.z += dz

    @property
    def position(self) -> Vector:
        return self._plane.point.real, self._plane.point.imag, self.z

    @property
    def rest_point(self) -> Vector:
        """Where the drone stops if the command is zero from now on."""
        point = self._plane.rest_point
        return point.real, point.imag, self.z + self._climb * self._climb_lag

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

    def advance(
        self, dt: float, velocity: tuple[float, float], height: float | None, climb: float = 0.0
    ) -> None:
        """Follows a planar velocity, and makes for a height or, without one, follows a `climb`."""
        self._history.append((self._time, self.position))
        self._time += dt
        while self._history and self._history[0][0] < self._time - HISTORY_SECONDS:
            self._history.popleft()
        self._plane.advance(dt, complex(*velocity))
        if height is None:
            wanted = clamp(climb, self._climb_speed)
            self._climb += (wanted - self._climb) * min(dt / self._climb_lag, 1.0)
        else:
            gap = height - self.z
            wanted = min(max(clamp(4 * gap, math.sqrt(abs(gap))), -DESCENT_SPEED), CLIMB_SPEED)
            self._climb += clamp(wanted - self._climb, VERTICAL_ACCELERATION * dt)
        self.z += self._climb * dt
        proportional, integral = HEIGHT_GAINS
        self._height_lead = (self._climb - integral * self._height_integral) / proportional
        self._height_integral += self._height_lead * dt

    @property
    def setpoint(self) -> Vector:
        point = self._plane.setpoint
        return point.real, point.imag, self.z + self._height_lead
