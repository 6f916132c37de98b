"""The drone's belief about where it is: a Kalman filter on position and velocity.

It integrates a biased accelerometer, so it drifts without outside positions; it turns that
acceleration by its own idea of yaw, so a wrong heading upsets it; and, like the firmware's, it
does not validate its input, so one NaN ruins it until it is reset.
"""

import math

from mrplan_ros.crazyflie.firmware import Vector

# Growth of the velocity's variance, in (m/s)^2 a second.
PROCESS_NOISE = 1e-3
# The firmware lets no variance grow beyond this.
MAX_VARIANCE = 100.0
# With a Flow deck: the growth of the variance of the velocity, and of the acceleration that an
# error of tilt feigns; and a reading's deviation in m/s, for each metre of height.
FLOW_PROCESS_NOISE = (2.5e-4, 9.6e-4)
FLOW_DEVIATION = 0.41
FLOW_PERIOD = 0.01
LEAST_FLOW_HEIGHT = 0.1


class Estimator:
    def __init__(self, position: Vector, yaw: float, bias: Vector) -> None:
        self.x, self.y, self.z = position
        self.vx = self.vy = self.vz = 0.0
        self.yaw = yaw
        self._bias = bias
        # The three axes share one covariance.
        self.variance, self._covariance, self.velocity_variance = MAX_VARIANCE, 0.0, 1e-4

    @property
    def position(self) -> Vector:
        return self.x, self.y, self.z

    @property
    def planar_variance(self) -> float:
        return min(self.variance, MAX_VARIANCE)

    @property
    def planar_velocity_variance(self) -> float:
        return self.velocity_variance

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


class FlowEstimator(Estimator):
    """With a Flow deck, which measures height and velocity, and no position in the plane."""

    def __init__(self, position: Vector, yaw: float, bias: Vector) -> None:
        super().__init__(position, yaw, bias)
        # In the plane the states are the velocity and the accelerometer's error.
        self._of_velocity, self._of_both, self._of_error = 1e-4, 0.0, 1e-2

    @property
    def planar_variance(self) -> float:
        return MAX_VARIANCE

    @property
    def planar_velocity_variance(self) -> float:
        return self._of_velocity

    def predict(self, dt: float, change: Vector, turned: float, true_yaw: float) -> None:
        super().predict(dt, change, turned, true_yaw)
        self._of_velocity += dt * (2 * self._of_both + dt * self._of_error + FLOW_PROCESS_NOISE[0])
        self._of_both += dt * self._of_error
        self._of_error += dt * FLOW_PROCESS_NOISE[1]

    def correct_height(self, z: float, deviation: float) -> None:
        """Takes a reading of the range finder."""
        self.correct((self.x, self.y, z), deviation)

    def correct_velocity(self, vx: float, vy: float, seconds: float) -> None:
        """Takes the mean of the camera's readings over some seconds."""
        deviation = FLOW_DEVIATION * max(self.z, LEAST_FLOW_HEIGHT)
        total = self._of_velocity + deviation**2 * FLOW_PERIOD / seconds
        gain, error_gain = self._of_velocity / total, self._of_both / total
        dx, dy = vx - self.vx, vy - self.vy
        self.vx += gain * dx
        self.vy += gain * dy
        x, y, z = self._bias
        self._bias = (x + error_gain * dx, y + error_gain * dy, z)
        self._of_error -= error_gain * self._of_both
        self._of_both *= 1 - gain
        self._of_velocity *= 1 - gain
