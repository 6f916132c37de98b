"""The drone's belief about where it is: a Kalman filter on position and velocity.

It integrates a biased accelerometer, so it drifts without outside positions; it turns that
acceleration by its own idea of yaw, so a wrong heading upsets it; and, like the firmware's, it
does not validate its input, so one NaN ruins it until it is reset.
"""

import math

from mrplan_ros.crazyflie.firmware import Vector

# Growth of the velocity's variance, in (m/s)^2 a second.
PROCESS_NOISE = 1e-3


class Estimator:
    def __init__(self, position: Vector, yaw: float, bias: Vector) -> None:
        self.x, self.y, self.z = position
        self.vx = self.vy = self.vz = 0.0
        self.yaw = yaw
        self._bias = bias
        # The three axes share one covariance.
        self.variance, self._covariance, self.velocity_variance = 100.0, 0.0, 1e-4

    @property
    def position(self) -> Vector:
        return self.x, self.y, self.z

    @property
    def out_of_bounds(self) -> bool:
        """The firmware then resets the filter. NaN passes."""
        return max(map(abs, self.position)) > 100 or math.hypot(self.vx, self.vy, self.vz) > 10

    def predict(self, dt: float, change: Vector, turned: float, true_yaw: float) -> None:
        """`change` is the true change of velocity over `dt`, and `turned` that of yaw."""
        self.yaw += turned
        cy, sy = math.cos(self.yaw - true_yaw), math.sin(self.yaw - true_yaw)
        self.vx += change[0] * cy - change[1] * sy + self._bias[0] * dt
        self.vy += change[0] * sy + change[1] * cy + self._bias[1] * dt
        self.vz += change[2] + self._bias[2] * dt
        self.shift((self.vx * dt, self.vy * dt, self.vz * dt))
        self.variance += dt * (2 * self._covariance + dt * self.velocity_variance)
        self._covariance += dt * self.velocity_variance
        self.velocity_variance += dt * PROCESS_NOISE

    def correct(self, position: Vector, deviation: float) -> None:
        total = self.variance + deviation**2
        gain, velocity_gain = self.variance / total, self._covariance / total
        dx, dy, dz = position[0] - self.x, position[1] - self.y, position[2] - self.z
        self.shift((gain * dx, gain * dy, gain * dz))
        self.vx += velocity_gain * dx
        self.vy += velocity_gain * dy
        self.vz += velocity_gain * dz
        self.velocity_variance -= velocity_gain * self._covariance
        self._covariance *= 1 - gain
        self.variance *= 1 - gain

    def shift(self, by: Vector) -> None:
        self.x += by[0]
        self.y += by[1]
        self.z += by[2]
