"""The drone's belief about where it is: a Kalman filter with the firmware's noise levels.

Like the firmware's, it knows nothing of drag, and so takes that for an error of its tilt, which
it learns only from positions or velocities that are measured. It drifts without them. It turns the
thrust by its own idea of yaw, so a wrong heading upsets it. And it does not validate its input, so
one NaN ruins it until it is reset.
"""

import cmath
import math

from mrplan_ros.crazyflie.firmware import DRAG, TILT_NOISE, Vector

# Growth of the velocity's variance, in (m/s)^2 a second: in the plane, and upwards.
PLANAR_NOISE = 2.5e-4
VERTICAL_NOISE = 1e-3
# The firmware lets no variance grow beyond this.
MAX_VARIANCE = 100.0
# A Flow deck's reading: its deviation in m/s for each metre of height, and how often one comes.
FLOW_DEVIATION = 0.41
FLOW_PERIOD = 0.01
LEAST_FLOW_HEIGHT = 0.1
# The gyroscope's bias adds this share of the first error of tilt each second.
GYRO_DRIFT = 0.2
POSITION, VELOCITY = 0, 1


class Covariance:
    """Of a position, its velocity and an error of its acceleration."""

    def __init__(self, velocity_noise: float, error_noise: float, error: float) -> None:
        self._velocity_noise, self._error_noise = velocity_noise, error_noise
        self.pp, self.vv, self.ee = MAX_VARIANCE, 1e-4, error
        self.pv = self.pe = self.ve = 0.0

    def predict(self, dt: float) -> None:
        self.pp = min(self.pp + dt * (2 * self.pv + dt * self.vv), MAX_VARIANCE)
        self.pv += dt * (self.vv + self.pe + dt * self.ve)
        self.pe += dt * self.ve
        self.vv += dt * (2 * self.ve + dt * self.ee + self._velocity_noise)
        self.ve += dt * self.ee
        self.ee += dt * self._error_noise

    def measure(self, state: int, variance: float) -> Vector:
        """Takes in a measurement of the POSITION or the VELOCITY, and gives the Kalman gains."""
        row = ((self.pp, self.pv, self.pe), (self.pv, self.vv, self.ve))[state]
        p, v, e = (entry / (row[state] + variance) for entry in row)
        self.pp, self.pv, self.pe = self.pp - p * row[0], self.pv - p * row[1], self.pe - p * row[2]
        self.vv, self.ve, self.ee = self.vv - v * row[1], self.ve - v * row[2], self.ee - e * row[2]
        return p, v, e


class Estimator:
    """Points of the plane are complex numbers. `bias` is that of the accelerometer."""

    def __init__(self, position: Vector, yaw: float, bias: Vector) -> None:
        self.x, self.y, self.z = position
        self.vx = self.vy = self.vz = 0.0
        self.yaw = yaw
        # The acceleration that the error of its tilt feigns.
        self.tilt_error = complex(*bias[:2])
        self.planar = Covariance(PLANAR_NOISE, TILT_NOISE, 1e-2)
        self.vertical = Covariance(VERTICAL_NOISE, 0.0, 0.0)
        self._tilt_drift, self._vertical_bias = GYRO_DRIFT * self.tilt_error, bias[2]

    @property
    def position(self) -> Vector:
        return self.x, self.y, self.z

    @property
    def out_of_bounds(self) -> bool:
        """The firmware then resets the filter. NaN passes."""
        return max(map(abs, self.position)) > 100 or math.hypot(self.vx, self.vy, self.vz) > 10

    def predict(
        self, dt: float, change: Vector, velocity: complex, turned: float, true_yaw: float
    ) -> None:
        """`change` is the true change of `velocity` over `dt`, and `turned` that of yaw."""
        self.yaw += turned
        self.tilt_error += self._tilt_drift * dt
        by_thrust = complex(*change[:2]) + DRAG * velocity * dt
        felt = by_thrust * cmath.rect(1.0, self.yaw - true_yaw) + self.tilt_error * dt
        self.vx += felt.real
        self.vy += felt.imag
        self.vz += change[2] + self._vertical_bias * dt
        self.shift((self.vx * dt, self.vy * dt, self.vz * dt))
        self.planar.predict(dt)
        self.vertical.predict(dt)

    def correct(self, position: Vector, deviation: float) -> None:
        """Takes a measured position."""
        miss = complex(position[0] - self.x, position[1] - self.y)
        self._amend(self.planar.measure(POSITION, deviation**2), miss)
        self.correct_height(position[2], deviation)

    def correct_height(self, z: float, deviation: float) -> None:
        """Takes a measured height."""
        gain, velocity_gain, _ = self.vertical.measure(POSITION, deviation**2)
        self.vz += velocity_gain * (z - self.z)
        self.z += gain * (z - self.z)

    def correct_flow(self, velocity: complex, seconds: float) -> None:
        """Takes the mean of a Flow deck's readings over some seconds."""
        deviation = FLOW_DEVIATION * max(self.z, LEAST_FLOW_HEIGHT)
        gains = self.planar.measure(VELOCITY, deviation**2 * FLOW_PERIOD / seconds)
        self._amend(gains, velocity - complex(self.vx, self.vy))

    def shift(self, by: Vector) -> None:
        self.x += by[0]
        self.y += by[1]
        self.z += by[2]

    def _amend(self, gains: Vector, miss: complex) -> None:
        self.shift((gains[0] * miss.real, gains[0] * miss.imag, 0.0))
        self.vx += gains[1] * miss.real
        self.vy += gains[1] * miss.imag
        self.tilt_error += gains[2] * miss
