"""One virtual Crazyflie: the airframe with the firmware's parts around it. It reads no clock."""

import cmath
import math
import random
from dataclasses import dataclass, field

from mrplan_ros.crazyflie.firmware import (
    KALMAN_ESTIMATOR,
    LOW_POWER_STATE,
    LOW_VOLTAGE,
    PID_CONTROLLER,
    Vector,
)
from mrplan_ros.crazyflie.virtual.airframe import Airframe, Build, pwm_for
from mrplan_ros.crazyflie.virtual.controller import Controller, Setpoint
from mrplan_ros.crazyflie.virtual.estimator import Estimator
from mrplan_ros.crazyflie.virtual.safety import FirmwareSupervisor
from mrplan_ros.crazyflie.virtual.tables import PARAMETERS

# The inner loops run at 200 Hz, the outer ones at 100 Hz and the supervisor at 25 Hz.
STEP = 0.005
FULL_THRUST = 0.12
ACCELEROMETER_BIAS = 0.03
LOW_VOLTS_SECONDS = 5.0
DECK_DEVIATION = 0.01
RANGE_DEVIATION = 0.0025
FLOW_NOISE = 0.02
DECK_PARAMETERS = {"lighthouse": "deck.bcLighthouse4", "flow": "deck.bcFlow2"}
BOOT_SECONDS = 2.5
MOTORS_OFF = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Variant:
    """What differs from one drone to the next."""

    protocol: int = 12
    auto_arm: bool = True
    """False for a Brushless or a Bolt, which must be asked."""
    deck: str | None = None
    """`lighthouse`, which measures its position, or `flow`."""
    cells: int = 1
    low_volts: float = 3.2
    build: Build = field(default_factory=Build)


# All have the airframe of a Crazyflie 2.1.
PLATFORMS = {
    "cf2": Variant(),
    "brushless": Variant(auto_arm=False, low_volts=3.35),
    "bolt": Variant(auto_arm=False, cells=2, low_volts=6.4),
}


class VirtualDrone:
    """An airframe with its estimator, controller and firmware supervisor."""

    def __init__(
        self, position: Vector, yaw: float = 0.0, variant: Variant | None = None, seed: int = 0
    ) -> None:
        self.variant = variant or Variant()
        self.body = Airframe(position, yaw, self.variant.build)
        self.time = 0.0
        self.watchdog_trips = 0
        self.deck_works = bool(self.variant.deck)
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
        self.parameters[LOW_VOLTAGE] = self.variant.low_volts
        if self.variant.deck:
            self.parameters[DECK_PARAMETERS[self.variant.deck]] = 1
            self.parameters["stabilizer.estimator"] = KALMAN_ESTIMATOR
        self.safety = FirmwareSupervisor(auto_arm=self.variant.auto_arm)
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

    def push(self, dx: float, dy: float, dz: float = 0.0) -> None:
        """Moves the drone at once. Its inertial sensors notice, as they would a real shove."""
        self.body.x += dx
        self.body.y += dy
        dz = max(dz, -self.body.z)
        self.body.z += dz
        self.estimate.shift((dx, dy, dz))

    @property
    def volts(self) -> float:
        return self.variant.cells * self.body.volts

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
        self.estimate.predict(STEP, change, complex(vx, vy), body.yaw - yaw, body.yaw)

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
        if self.volts > self.parameters[LOW_VOLTAGE]:
            self._good_volts_at = self.time
        if self.estimate.out_of_bounds:
            self._reset_estimator()
        if self.variant.deck == "flow":
            self._see_floor()
        elif self.deck_works:
            x, y, z = (self._random.gauss(value, 0.001) for value in self.body.position)
            self.estimate.correct((x, y, z), DECK_DEVIATION)
            self.estimate.yaw = self.body.yaw

    def _see_floor(self) -> None:
        """A deck that does not work sees no texture, but still has its range finder."""
        body, estimate, gauss = self.body, self.estimate, self._random.gauss
        estimate.correct_height(gauss(body.z - body.floor, 0.001), RANGE_DEVIATION)
        if self.deck_works:
            seen = complex(body.vx, body.vy) * cmath.rect(1, estimate.yaw - body.yaw)
            noise = FLOW_NOISE * max(estimate.z, 0.1)
            estimate.correct_flow(seen + complex(gauss(0, noise), gauss(0, noise)), 8 * STEP)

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
        shares = self.controller.stabilise(STEP, self.body, self.estimate)
        self.pwm = tuple([pwm_for(FULL_THRUST * share, self._volts) for share in shares])

    def _reset_estimator(self) -> None:
        x, y, z, yaw = (self.parameters[f"kalman.initial{part}"] for part in ("X", "Y", "Z", "Yaw"))
        self.estimate = Estimator((x, y, z), yaw, self._bias)
