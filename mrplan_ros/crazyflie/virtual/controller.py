"""The cascaded PID controller, with the stock gains: position, velocity, attitude, rate, mixing."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

from mrplan_ros.crazyflie.firmware import (
    ATTITUDE_GAIN,
    ATTITUDE_INTEGRAL_GAIN,
    GRAVITY,
    HEIGHT_GAINS,
    POSITION_GAIN,
    SPEED_LIMITS,
    SPEED_OVERHEAD,
    TILT_LIMITS,
    VELOCITY_GAIN,
    Vector,
    clamp,
)
from mrplan_ros.crazyflie.virtual.airframe import FULL_PWM, Airframe
from mrplan_ros.crazyflie.virtual.estimator import Estimator

HOVER_COMMAND = 36000.0
LEAST_COMMAND = 20000.0
MAX_CLIMB = 1.1


@dataclass(frozen=True)
class Setpoint:
    """What the firmware has last been told to do."""

    kind: Literal["stop", "position", "velocity", "thrust"] = "stop"
    target: Vector = (0.0, 0.0, 0.0)
    """A position; a velocity; or roll and pitch in degrees, and thrust."""
    yaw: float = 0.0
    """Degrees with a position, otherwise degrees a second."""


class Pid:
    """The derivative acts on the measurement."""

    def __init__(self, kp: float, ki: float, kd: float = 0.0, windup: float = 5000.0) -> None:
        self._kp, self._ki, self._kd, self._windup = kp, ki, kd, windup
        self._integral = 0.0
        self._last: float | None = None

    def update(self, error: float, measured: float, dt: float) -> float:
        self._integral = clamp(self._integral + error * dt, self._windup)
        slope = 0.0 if self._last is None else (measured - self._last) / dt
        self._last = measured
        return self._kp * error + self._ki * self._integral - self._kd * slope


class Controller:
    """The firmware starts a fresh one, with empty integrators, at every change of mode."""

    def __init__(self, parameters: dict[str, float], yaw: float) -> None:
        self._position_gain = parameters[POSITION_GAIN]
        self._max_speed = SPEED_OVERHEAD * parameters[SPEED_LIMITS[0]]
        self._max_roll, self._max_pitch = (parameters[name] for name in TILT_LIMITS)
        self._height, self._climb = Pid(*HEIGHT_GAINS), Pid(25.0, 15.0)
        self._forward, self._left = (Pid(parameters[VELOCITY_GAIN], 1.0) for _ in range(2))
        self._roll, self._pitch = (
            Pid(parameters[ATTITUDE_GAIN], ATTITUDE_INTEGRAL_GAIN, 0.0, 20.0) for _ in range(2)
        )
        self._roll_rate, self._pitch_rate = (Pid(250.0, 500.0, 2.5, 33.3) for _ in range(2))
        self._yaw, self._yaw_rate = Pid(6.0, 1.0, 0.35, 360.0), Pid(120.0, 16.7, 0.0, 166.7)
        self._wanted_roll = self._wanted_pitch = 0.0
        self._wanted_yaw = math.degrees(yaw)
        self.thrust = 0.0

    def steer(self, dt: float, setpoint: Setpoint, estimate: Estimator, *, level: bool) -> None:
        """The outer loops, which choose tilt and thrust. `level` drops control of x and y."""
        if setpoint.kind == "position":
            self._wanted_yaw = setpoint.yaw
        elif not level:
            self._wanted_yaw += setpoint.yaw * dt
        if setpoint.kind == "thrust":
            self._wanted_roll, self._wanted_pitch, self.thrust = setpoint.target
        else:
            self._follow(dt, setpoint, estimate)
        if level:
            self._wanted_roll = self._wanted_pitch = 0.0

    def _follow(self, dt: float, setpoint: Setpoint, estimate: Estimator) -> None:
        cy, sy = math.cos(estimate.yaw), math.sin(estimate.yaw)
        x, y, up = setpoint.target
        if setpoint.kind == "position":
            x, y = x - estimate.x, y - estimate.y
            forward = clamp(self._position_gain * (x * cy + y * sy), self._max_speed)
            left = clamp(self._position_gain * (y * cy - x * sy), self._max_speed)
            up = clamp(self._height.update(up - estimate.z, 0.0, dt), MAX_CLIMB)
        else:
            forward, left = x * cy + y * sy, y * cy - x * sy
        forward -= estimate.vx * cy + estimate.vy * sy
        left -= estimate.vy * cy - estimate.vx * sy
        self._wanted_pitch = clamp(self._forward.update(forward, 0.0, dt), self._max_pitch)
        self._wanted_roll = -clamp(self._left.update(left, 0.0, dt), self._max_roll)
        extra = clamp(1000 * self._climb.update(up - estimate.vz, 0.0, dt), FULL_PWM / 2)
        self.thrust = min(max(HOVER_COMMAND + extra, LEAST_COMMAND), FULL_PWM)

    def stabilise(self, dt: float, body: Airframe, estimate: Estimator) -> list[float]:
        """The inner loops and the mixer: each motor's share of full thrust."""
        p, q, r = math.degrees(body.p), math.degrees(body.q), math.degrees(body.r)
        yaw = math.degrees(estimate.yaw)
        error = estimate.tilt_error * cmath.rect(1 / GRAVITY, -estimate.yaw)
        seen_roll, seen_pitch = body.roll - error.imag, body.pitch + error.real
        wanted_p = self._roll.update(self._wanted_roll - math.degrees(seen_roll), 0.0, dt)
        wanted_q = self._pitch.update(self._wanted_pitch - math.degrees(seen_pitch), 0.0, dt)
        wanted_r = self._yaw.update((self._wanted_yaw - yaw + 180) % 360 - 180, yaw, dt)
        roll = clamp(self._roll_rate.update(wanted_p - p, p, dt), FULL_PWM / 2) / 2
        pitch = clamp(self._pitch_rate.update(wanted_q - q, q, dt), FULL_PWM / 2) / 2
        turn = clamp(self._yaw_rate.update(wanted_r - r, r, dt), FULL_PWM / 2)
        mixed = (
            -roll - pitch - turn,
            -roll + pitch + turn,
            roll + pitch - turn,
            roll - pitch + turn,
        )
        # When a motor saturates, attitude comes before height.
        thrust = min(self.thrust, FULL_PWM - max(mixed))
        return [max(thrust + part, 0.0) / FULL_PWM for part in mixed]
