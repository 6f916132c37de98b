"""The firmware's supervisor: arming, the setpoint watchdog, tumble detection and the lock."""

import math
from typing import Literal

from mrplan_ros.crazyflie.firmware import FLYING_HYSTERESIS, LEVEL_OUT_AFTER, LOCK_AFTER, Info

State = Literal[
    "checking", "passed", "arming", "ready", "flying", "level", "landed", "crashed", "locked"
]

ARMED_IDLE_SECONDS = 30.0
LANDED_SECONDS = 3.0


class FirmwareSupervisor:
    """Whether one drone's motors may run, as the firmware decides it."""

    def __init__(self, *, auto_arm: bool) -> None:
        self.state: State = "checking"
        self.armed = False
        self.emergency = False
        self.tumbled = False
        self._auto_arm = auto_arm
        self._entered = 0.0
        self._last_thrust = -math.inf
        self._tilted_since: float | None = None

    @property
    def can_fly(self) -> bool:
        return self.state in ("ready", "flying", "level", "landed")

    @property
    def info(self) -> int:
        return (
            Info.CAN_ARM.value * (self.state == "passed")
            | Info.ARMED.value * self.armed
            | Info.AUTO_ARM.value * self._auto_arm
            | Info.CAN_FLY.value * self.can_fly
            | Info.FLYING.value * (self.state in ("flying", "level"))
            | Info.TUMBLED.value * self.tumbled
            | Info.LOCKED.value * (self.state == "locked")
            | Info.CRASHED.value * (self.state == "crashed")
        )

    def request_arming(self, armed: bool) -> bool:
        if armed and not self.armed and self.state != "passed":
            return False
        self.armed = armed
        return True

    def request_recovery(self) -> bool:
        if self.state == "crashed" and not self.tumbled:
            self.state = "checking"
        return self.state != "crashed"

    def update(self, now: float, *, setpoint_age: float, thrusting: bool, upward: float) -> None:
        """`upward` is the accelerometer's z axis, in g."""
        if thrusting:
            self._last_thrust = now
        self._check_tumble(now, upward)
        state = self._next(now - self._entered, setpoint_age, now - self._last_thrust)
        if state != self.state:
            self.state, self._entered = state, now
            if not self.can_fly and state != "arming":
                self.armed = self._auto_arm and state == "passed"

    def _check_tumble(self, now: float, upward: float) -> None:
        free_fall = abs(upward) < 0.1
        if upward >= 0.5 or free_fall:
            self._tilted_since = None
        elif self._tilted_since is None:
            self._tilted_since = now
        patience = 0.1 if upward < -0.2 else 1.0
        self.tumbled = self._tilted_since is not None and now - self._tilted_since > patience

    def _next(self, spent: float, setpoint_age: float, since_thrust: float) -> State:
        flying = since_thrust < FLYING_HYSTERESIS
        if self.emergency or (self.state in ("flying", "level") and setpoint_age > LOCK_AFTER):
            return "locked"
        match self.state:
            case "checking" if not self.tumbled:
                return "passed"
            case "passed" | "arming" | "ready" if self.tumbled:
                return "checking"
            case "passed" if self.armed:
                return "arming"
            case "arming":
                return "ready" if self.armed else "checking"
            case "flying" if self.tumbled:
                return "crashed"
            case "ready" | "flying" | "landed" if not self.armed:
                return "checking"
            case "ready" if spent > ARMED_IDLE_SECONDS:
                return "checking"
            case "ready" | "landed" if flying:
                return "flying"
            case "landed" if spent > LANDED_SECONDS:
                return "checking"
            case "flying" if setpoint_age > LEVEL_OUT_AFTER:
                return "level"
            case "flying" if not flying:
                return "landed"
            case "level" if self.tumbled:
                return "locked"
            case "level" if setpoint_age <= LEVEL_OUT_AFTER:
                return "flying"
        return self.state
