"""One virtual Crazyflie: the airframe with the firmware's parts around it. It reads no clock."""

import math
import random
from dataclasses import dataclass, field

from mrplan_ros.crazyflie.firmware import (
    KALMAN_ESTIMATOR,
    LOW_POWER_STATE,
    PID_CONTROLLER,
    Vector,
)
from mrplan_ros.crazyflie.virtual.airframe import Airframe, Build, pwm_for
from mrplan_ros.crazyflie.virtual.controller import Controller, Setpoint
from mrplan_ros.crazyflie.virtual.estimator import Estimator
from mrplan_ros.crazyflie.virtual.safety import Safety
from mrplan_ros.crazyflie.virtual.tables import PARAMETERS

# The inner loops run at 200 Hz, the outer ones at 100 Hz and the supervisor at 25 Hz.
STEP = 0.005
FULL_THRUST = 0.12
ACCELEROMETER_BIAS = 0.03
LOW_VOLTS = 3.2
LOW_VOLTS_SECONDS = 5.0
DECK_DEVIATION = 0.01
BOOT_SECONDS = 2.5
MOTORS_OFF = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Variant:
    """What differs from one drone to the next."""

    protocol: int = 12
    auto_arm: bool = True
    """False for a Brushless or a Bolt, which must be asked."""
    deck: bool = False
    """Whether it measures its own position, as with a Lighthouse deck."""
    build: Build = field(default_factory=Build)


class VirtualDrone:
    def __init__(
        self, position: Vector, yaw: float = 0.0, variant: Variant | None = None, seed: int = 0
    ) -> None:
        self.variant = variant or Variant()
        self.body = Airframe(position, yaw, self.variant.build)
        self.time = 0.0
        self.watchdog_trips = 0
        self.deck_works = self.variant.deck
        self._random = random.Random(seed)
        x, y, z = (self._random.gauss(0, 1) for _ in range(3))
        scale = ACCELEROMETER_BIAS / math.hypot(x, y, z)
        self._bias = (scale * x, scale * y, scale * z)
        self._steps = 0
        self.reboot(seconds=0.0)

    def reboot(self, seconds: float = BOOT_SECONDS) -> None:
        """The drone is deaf until it has started up."""
        self.awake_at = self.time + seconds
        self.parameters = {name: entry.default for name, entry in PARAMETERS.items()}
        if self.variant.deck:
            self.parameters["deck.bcLighthouse4"] = 1
            self.parameters["stabilizer.estimator"] = KALMAN_ESTIMATOR
        self.safety = Safety(auto_arm=self.variant.auto_arm)
        self.controller: Controller | None = None
        self.pwm: tuple[float, ...] = MOTORS_OFF
        self._mode = ("stop", False)
        self._volts = self.body.volts
        self._good_volts_at = self.time
        self._reset_estimator()
        self.end_stream()

    def command(self, setpoint: Setpoint) -> None:
        self._setpoint = setpoint
        self._setpoint_at: float | None = self.time

    def end_stream(self) -> None:
        """Hands over to the idle high-level commander: motors off, and the watchdog fed."""
        self._setpoint, self._setpoint_at = Setpoint(), None

    def measure(self, position: Vector, yaw: float | None = None) -> None:
        """Takes a position, and perhaps a heading, from outside."""
        if self.parameters["stabilizer.estimator"] == KALMAN_ESTIMATOR:
            self.estimate.correct(position, max(self.parameters["locSrv.extPosStdDev"], 1e-6))
            if yaw is not None:
                self.estimate.yaw += 0.5 * (
                    (yaw - self.estimate.yaw + math.pi) % math.tau - math.pi
                )

    def set_parameter(self, name: str, value: float) -> None:
        self.parameters[name] = value
        if name == "kalman.resetEstimation" and value:
            self._reset_estimator()
        if name == "stabilizer.stop" and value:
            self.safety.emergency = True

    def push(self, dx: float, dy: float) -> None:
        """Moves the drone at once. Its inertial sensors notice, as they would a real shove."""
        self.body.x += dx
        self.body.y += dy
        self.estimate.shift((dx, dy, 0.0))

    @property
    def power_state(self) -> int:
        return LOW_POWER_STATE if self.time - self._good_volts_at > LOW_VOLTS_SECONDS else 0

    def advance(self, until: float) -> None:
        while self.time + STEP <= until + 1e-9:
            self._step()

    def _step(self) -> None:
        self._steps += 1
        self.time = self._steps * STEP
        if self._steps % 8 == 0:
            self._supervise()
        self._control()
        body = self.body
        vx, vy, vz, yaw = body.vx, body.vy, body.vz, body.yaw
        body.step(STEP, self.pwm, self._volts)
        change = (body.vx - vx, body.vy - vy, body.vz - vz)
        self.estimate.predict(STEP, change, body.yaw - yaw, body.yaw)

    def _supervise(self) -> None:
        before = self.safety.state
        self.safety.update(
            self.time,
            setpoint_age=0.0 if self._setpoint_at is None else self.time - self._setpoint_at,
            thrusting=any(self.pwm),
            upward=self.body.upward_acceleration,
        )
        self.watchdog_trips += before != "level" and self.safety.state == "level"
        self._volts = max(self.body.volts, 1.0)
        if self._volts >= LOW_VOLTS:
            self._good_volts_at = self.time
        if self.estimate.out_of_bounds:
            self._reset_estimator()
        if self.deck_works:
            x, y, z = (self._random.gauss(value, 0.001) for value in self.body.position)
            self.estimate.correct((x, y, z), DECK_DEVIATION)
            self.estimate.yaw = self.body.yaw

    def _control(self) -> None:
        setpoint, level = self._setpoint, self.safety.state == "level"
        if (
            setpoint.kind == "stop"
            or not self.safety.can_fly
            # The other controllers are not modelled. Mellinger drops a drone on some packets.
            or self.parameters["stabilizer.controller"] != PID_CONTROLLER
            or not math.isfinite(sum(setpoint.target) + setpoint.yaw + sum(self.estimate.position))
        ):
            self.controller, self.pwm = None, MOTORS_OFF
            return
        if self.controller is None or self._mode != (setpoint.kind, level):
            self.controller = Controller(self.parameters, self.estimate.yaw)
            self._mode = (setpoint.kind, level)
            self.controller.steer(2 * STEP, setpoint, self.estimate, level=level)
        elif self._steps % 2 == 0:
            self.controller.steer(2 * STEP, setpoint, self.estimate, level=level)
        shares = self.controller.stabilise(STEP, self.body, self.estimate.yaw)
        self.pwm = tuple([pwm_for(FULL_THRUST * share, self._volts) for share in shares])

    def _reset_estimator(self) -> None:
        x, y, z, yaw = (self.parameters[f"kalman.initial{part}"] for part in ("X", "Y", "Z", "Yaw"))
        self.estimate = Estimator((x, y, z), yaw, self._bias)
