"""The quadcopter as a rigid body: twelve states, four lagging motors, a battery and a floor.

Newton-Euler equations for an X frame. Angles are roll, pitch and yaw about x (forward), y (left)
and z (up); velocity is kept in the world frame, where drag and the floor are simplest. Plain
floats are used throughout, as arrays this small would be several times slower.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mrplan_ros.crazyflie.firmware import DRAG, GRAVITY, Quaternion, Vector

FULL_PWM = 65535.0
RPM_PER_PWM = 0.2685
RPM_OFFSET = 4070.3
THRUST_PER_RPM_SQUARED = 3.16e-10
# The supply at which the relation of PWM and RPM holds.
NOMINAL_VOLTS = 3.7
# Resting voltage at 0%, 10%, ... 100% of a one-cell lithium polymer battery.
RESTING_VOLTS = (3.2, 3.6, 3.7, 3.75, 3.79, 3.83, 3.87, 3.92, 3.98, 4.06, 4.2)
SAG_VOLTS_PER_NEWTON = 1.2
# A full battery holds 0.32 N for seven minutes.
NEWTON_SECONDS = 0.32 * 420
# A drone that meets the floor at this many m/s, with its motors running, ends up on its back.
CRASH_SPEED = 1.5


@dataclass(frozen=True)
class Build:
    """A Crazyflie 2.1 with a small deck, in SI units."""

    mass: float = 0.0328
    inertia: Vector = (1.68e-5, 1.68e-5, 2.98e-5)
    arm: float = 0.046
    torque_per_thrust: float = 0.007
    motor_lag: float = 0.05


def pwm_for(thrust: float, volts: float) -> float:
    """The PWM at which a motor gives this many newtons."""
    rpm = math.sqrt(thrust / THRUST_PER_RPM_SQUARED)
    return min(max(rpm - RPM_OFFSET, 0.0) / RPM_PER_PWM * NOMINAL_VOLTS / volts, FULL_PWM)


class Airframe:
    """The true state of one quadcopter."""

    def __init__(self, position: Vector, yaw: float, build: Build) -> None:
        self.build = build
        self.x, self.y, self.z = position
        self.floor = self.z
        self.vx = self.vy = self.vz = 0.0
        self.roll, self.pitch, self.yaw = 0.0, 0.0, yaw
        self.p = self.q = self.r = 0.0
        self.rpm = [0.0] * 4
        self.thrust = 0.0
        self.charge = 0.95
        # The share of its thrust that the drone keeps in another's downwash.
        self.lift = 1.0
        self.hardest_touchdown = 0.0

    @property
    def position(self) -> Vector:
        return self.x, self.y, self.z

    @property
    def on_floor(self) -> bool:
        return self.z <= self.floor

    @property
    def volts(self) -> float:
        tenths = min(max(self.charge, 0.0), 0.9999) * 10
        low, high = RESTING_VOLTS[int(tenths)], RESTING_VOLTS[int(tenths) + 1]
        exhausted = 10 * min(self.charge, 0.0)
        return low + (high - low) * (tenths % 1) + exhausted - SAG_VOLTS_PER_NEWTON * self.thrust

    @property
    def upward_acceleration(self) -> float:
        """What the accelerometer's z axis reads, in g."""
        if self.on_floor:
            return math.cos(self.roll) * math.cos(self.pitch)
        return self.thrust / (self.build.mass * GRAVITY)

    @property
    def orientation(self) -> Quaternion:
        cr, sr = math.cos(self.roll / 2), math.sin(self.roll / 2)
        cp, sp = math.cos(self.pitch / 2), math.sin(self.pitch / 2)
        cy, sy = math.cos(self.yaw / 2), math.sin(self.yaw / 2)
        return (
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
            cr * cp * cy + sr * sp * sy,
        )

    def step(self, dt: float, pwm: Sequence[float], volts: float) -> None:
        """One semi-implicit Euler step. The motors go clockwise from the front right."""
        share = 1 - math.exp(-dt / self.build.motor_lag)
        gain = RPM_PER_PWM * volts / NOMINAL_VOLTS
        self.rpm = [
            rpm + share * ((gain * duty + RPM_OFFSET if duty > 0 else 0.0) - rpm)
            for rpm, duty in zip(self.rpm, pwm, strict=True)
        ]
        f1, f2, f3, f4 = [THRUST_PER_RPM_SQUARED * rpm * rpm for rpm in self.rpm]
        self.thrust = f1 + f2 + f3 + f4
        self.charge -= self.thrust * dt / NEWTON_SECONDS
        push = self.lift * self.thrust / self.build.mass
        if self.on_floor and push * math.cos(self.roll) <= GRAVITY:
            return
        lever = self.build.arm / math.sqrt(2)
        self._turn(
            dt,
            lever * (f3 + f4 - f1 - f2),
            lever * (f2 + f3 - f1 - f4),
            self.build.torque_per_thrust * (f2 + f4 - f1 - f3),
        )
        self._move(dt, push)
        if self.on_floor:
            self._touch_down()

    def _turn(self, dt: float, about_x: float, about_y: float, about_z: float) -> None:
        ixx, iyy, izz = self.build.inertia
        p, q, r = self.p, self.q, self.r
        self.p += dt * (about_x + (iyy - izz) * q * r) / ixx
        self.q += dt * (about_y + (izz - ixx) * p * r) / iyy
        self.r += dt * (about_z + (ixx - iyy) * p * q) / izz
        cr, sr = math.cos(self.roll), math.sin(self.roll)
        yaw_rate = (self.q * sr + self.r * cr) / math.cos(self.pitch)
        self.roll += dt * (self.p + yaw_rate * math.sin(self.pitch))
        self.pitch += dt * (self.q * cr - self.r * sr)
        self.yaw += dt * yaw_rate

    def _move(self, dt: float, push: float) -> None:
        cr, sr = math.cos(self.roll), math.sin(self.roll)
        cy, sy = math.cos(self.yaw), math.sin(self.yaw)
        forward = math.sin(self.pitch) * cr
        self.vx += dt * (push * (cy * forward + sy * sr) - DRAG * self.vx)
        self.vy += dt * (push * (sy * forward - cy * sr) - DRAG * self.vy)
        self.vz += dt * (push * math.cos(self.pitch) * cr - GRAVITY - DRAG * self.vz)
        self.x += dt * self.vx
        self.y += dt * self.vy
        self.z += dt * self.vz

    def _touch_down(self) -> None:
        self.hardest_touchdown = max(self.hardest_touchdown, -self.vz)
        self.z = self.floor
        upright = math.cos(self.roll) * math.cos(self.pitch) > 0
        upright &= self.thrust < 0.01 or math.hypot(self.vx, self.vy, self.vz) < CRASH_SPEED
        self.vx = self.vy = self.vz = self.p = self.q = self.r = 0.0
        self.roll, self.pitch = 0.0 if upright else math.pi, 0.0
