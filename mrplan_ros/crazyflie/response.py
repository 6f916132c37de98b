"""A model of how a drone under the firmware's PID loops moves in the plane, and its inverse.

Points, velocities and accelerations are complex numbers. A tilt is the acceleration that it gives.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from mrplan_ros.crazyflie.firmware import (
    ATTITUDE_GAIN,
    ATTITUDE_INTEGRAL_GAIN,
    DRAG,
    GRAVITY,
    POSITION_GAIN,
    SPEED_LIMITS,
    SPEED_OVERHEAD,
    STOCK_GAINS,
    STOCK_LIMITS,
    TILT_LIMITS,
    TILT_NOISE,
    VELOCITY_GAIN,
    clamp,
)
from mrplan_ros.model.margins import Margins

MAX_SPEED = 1.0
# The shortest lag that a drone can follow.
LEAST_LAG = 0.25
# The part of `robot.lag` that is kept for a command's way to the radio, and for model error.
SPARE_LAG = 0.05
# Seconds from a command to the first change of tilt, the radio apart.
DEAD_TIME = 0.035
# The share of the lag that goes to building up tilt.
TILT_SHARE = 0.35
# The share of the tilt limit that the model uses. The rest is for the drone's own corrections.
USABLE_TILT = 0.95
LONGEST_STEP = 0.01


@dataclass(frozen=True)
class Tuning:
    """One drone's gains, in 1/s, and its limits, in m/s^2 and m/s."""

    position_gain: float
    velocity_gain: float
    attitude_gain: float
    max_tilt: float
    max_speed: float

    @classmethod
    def of(cls, parameters: Mapping[str, float]) -> "Tuning":
        """From a drone's parameters, with stock values for those that it lacks."""
        stock = STOCK_GAINS | STOCK_LIMITS
        values = {name: parameters.get(name) or value for name, value in stock.items()}
        return cls(
            values[POSITION_GAIN],
            GRAVITY * math.radians(values[VELOCITY_GAIN]),
            values[ATTITUDE_GAIN],
            USABLE_TILT * GRAVITY * math.tan(math.radians(min(values[n] for n in TILT_LIMITS))),
            min(values[name] for name in SPEED_LIMITS),
        )

    def top_speed(self, margins: Margins, latency: float = 0.0) -> float:
        """The most from which the drone stops within the distance that the margins allow.

        That is the largest v with v * (time to tilt) + v^2 / (2 * tilt) <= v * lag + error.
        """
        left = max(margins.lag, LEAST_LAG) - latency - DEAD_TIME - 1 / self.attitude_gain
        tilt = self.max_tilt
        stoppable = tilt * left + math.sqrt((tilt * left) ** 2 + 2 * tilt * margins.error)
        return min(stoppable, self.max_speed, MAX_SPEED)


def filter_bandwidth(deviation: float, rate: float) -> float:
    """How fast, in rad/s, the Kalman filter settles on positions of this deviation and rate."""
    return (TILT_NOISE * rate / deviation**2) ** (1 / 6)


class Response:
    """Follows velocity commands like two lags in series, as far as the drone's limits allow.

    Ground that it loses at a limit is not made up later: that would carry the drone past the point
    at which the supervisor expects it to stop. The lags are shorter by a setpoint's `latency`.

    The firmware's Kalman filter knows nothing of drag, so it overrates a drone that has just sped
    up, and underrates one that brakes. With its `bandwidth` that is modelled too. With None the
    estimate is taken for the truth, as it must be where no position is measured.
    """

    def __init__(
        self,
        point: complex,
        tuning: Tuning,
        margins: Margins,
        bandwidth: float | None,
        latency: float,
    ) -> None:
        self.point = self.setpoint = point
        self._tuning, self._bandwidth = tuning, bandwidth
        self._top_speed = tuning.top_speed(margins, latency)
        self._lag = max(margins.lag - SPARE_LAG - latency, LEAST_LAG)
        self._lags_product = TILT_SHARE * (1 - TILT_SHARE) * self._lag**2
        self._drag = DRAG if bandwidth else 0.0
        self._command = self._velocity = self._tilt = self._tilt_integral = 0j
        # The estimate less the truth.
        self._point_error = self._velocity_error = self._tilt_error = 0j

    @property
    def rest_point(self) -> complex:
        """Where the drone stops if the command is zero from now on."""
        return self.point + self._lag * self._velocity + self._lags_product * self._acceleration

    def advance(self, dt: float, command: complex) -> None:
        """Follows a velocity for some seconds, and sets the `setpoint` that does the same."""
        self._command = _limited(command, self._top_speed)
        if steps := math.ceil(dt / LONGEST_STEP):
            self.setpoint = sum(self._step(dt / steps) for _ in range(steps)) / steps

    @property
    def _acceleration(self) -> complex:
        return self._tilt - self._drag * self._velocity

    def _wanted_velocity(self) -> complex:
        """What the position loop must ask of the velocity loop."""
        tuning, acceleration = self._tuning, self._acceleration
        jerk = (self._command - self._velocity - self._lag * acceleration) / self._lags_product
        tilting = jerk + self._drag * acceleration - ATTITUDE_INTEGRAL_GAIN * self._tilt_integral
        turning = tilting / tuning.attitude_gain
        tilt = self._within_tilt_limit(self._tilt + self._tilt_error + turning)
        wanted = self._velocity + self._velocity_error + tilt / tuning.velocity_gain
        return _limited(wanted, SPEED_OVERHEAD * tuning.max_speed)

    def _within_tilt_limit(self, tilt: complex) -> complex:
        """Braking comes before turning, so that no turn takes more room ahead than a stop."""
        most = self._tuning.max_tilt
        ahead = self._velocity / abs(self._velocity) if self._velocity else 1.0
        own = tilt / ahead
        if own.real >= 0:
            return _limited(tilt, most)
        braking = clamp(own.real, most)
        return complex(braking, clamp(own.imag, math.sqrt(most**2 - braking**2))) * ahead

    def _step(self, dt: float) -> complex:
        """Gives the setpoint that is in force during this step."""
        tuning, wanted = self._tuning, self._wanted_velocity()
        setpoint = self.point + self._point_error + wanted / tuning.position_gain
        wanted_tilt = tuning.velocity_gain * (wanted - self._velocity - self._velocity_error)
        short = wanted_tilt - self._tilt - self._tilt_error
        self._tilt_integral += dt * short
        tilting = tuning.attitude_gain * short + ATTITUDE_INTEGRAL_GAIN * self._tilt_integral
        self._tilt += dt * tilting
        self._velocity += dt * self._acceleration
        self.point += dt * self._velocity
        if rate := self._bandwidth:
            # A settled Kalman filter on three integrators has Butterworth's poles.
            miss, unexplained = self._point_error, self._drag * self._velocity + self._tilt_error
            self._point_error += dt * (self._velocity_error - 2 * rate * miss)
            self._velocity_error += dt * (unexplained - 2 * rate**2 * miss)
            self._tilt_error -= dt * rate**3 * miss
        return setpoint


def _limited(vector: complex, most: float) -> complex:
    return vector * (most / abs(vector)) if abs(vector) > most else vector
