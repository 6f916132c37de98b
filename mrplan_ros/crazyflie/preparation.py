"""Makes a drone on the ground ready: checks it, sets it up, and waits for its estimate."""

import math

from mrplan_ros.arrays import Point
from mrplan_ros.crazyflie import preflight
from mrplan_ros.crazyflie.battery import BatteryLimits
from mrplan_ros.crazyflie.contact import Contact
from mrplan_ros.crazyflie.firmware import KALMAN_ESTIMATOR, PID_CONTROLLER, Info, Vector
from mrplan_ros.crazyflie.link import Link, Telemetry
from mrplan_ros.crazyflie.observability import (
    CONVERGED_VARIANCE,
    flow_alone,
    flow_is_blind,
    observed_variance,
)
from mrplan_ros.crazyflie.settings import Settings
from mrplan_ros.crazyflie.tracker import Tracker

REQUIRED = {"stabilizer.controller": PID_CONTROLLER, "stabilizer.estimator": KALMAN_ESTIMATOR}
RESET = "kalman.resetEstimation"
# One lost reply blocks cflib's later writes, until it connects again.
WRITE_PATIENCE = 2.0
RESET_SECONDS = 0.1
# The estimate must be right for this long; if it is not by the deadline, it is reset again.
STEADY_SECONDS = 0.7
CONVERGENCE_PATIENCE = 5.0
AGREEMENT = 0.05


class Preparation:
    """The checks and settings of one drone before one flight."""

    def __init__(
        self,
        settings: Settings,
        robot: str,
        contact: Contact,
        tracker: Tracker,
        landed_at: Point | None = None,
    ) -> None:
        self._settings, self._robot, self._landed_at = settings, robot, landed_at
        self._contact, self._tracker = contact, tracker
        self.battery: BatteryLimits | None = None
        self._session = -1
        self._failure = ""
        self._since_write = self._steady = self._unsteady = 0.0
        self._reset_ended = False
        self._resting_at: Vector | None = None

    @property
    def converged(self) -> bool:
        return self._session == self._contact.session and self._steady >= STEADY_SECONDS

    def step(self, dt: float) -> str:
        """What the drone waits for; empty when it may take off."""
        settings, contact = self._settings, self._contact
        link, telemetry = contact.link, contact.telemetry
        pose = ""
        if not settings.onboard:
            pose = preflight.pose_problem(settings, self._robot, self._tracker, self._landed_at)
        if contact.lost or link is None or link.telemetry is None or telemetry is None:
            return _joined(contact.problem or "connecting", pose)
        if telemetry.info & Info.CRASHED and not telemetry.info & Info.TUMBLED:
            link.recover()
        in_volume = settings.airspace is not None
        deck = (
            preflight.deck_problem(link.parameters, in_volume=in_volume) if settings.onboard else ""
        )
        blocking = _joined(preflight.state_problem(telemetry.info), deck, pose)
        if blocking:
            self._steady = 0.0
        waiting = "" if blocking else self._set_up(dt, link) or self._converge(dt, link, telemetry)
        problem = blocking or self._failure or waiting
        given = settings.flight.battery.of(self._robot)
        self.battery = BatteryLimits.of(given, link.parameters, telemetry.volts)
        return _joined(preflight.battery_problem(telemetry, self.battery), problem)

    def _set_up(self, dt: float, link: Link) -> str:
        self._since_write += dt
        if self._session != self._contact.session:
            self._session = self._contact.session
            self._since_write = self._steady = self._unsteady = 0.0
            self._reset_ended, self._resting_at = False, None
            link.write(self._parameters())
        if link.unconfirmed:
            if self._since_write > WRITE_PATIENCE:
                self._contact.reconnect()
            return "waiting for the drone to confirm its parameters"
        for name, wanted in REQUIRED.items():
            if link.parameters.get(name, wanted) != wanted:
                return (
                    f"the drone keeps {name} at {link.parameters[name]:g}, and {wanted} is needed"
                )
        if not self._reset_ended:
            if self._since_write > RESET_SECONDS:
                self._since_write, self._reset_ended = 0.0, True
                link.write({RESET: 0})
            return "resetting the estimator"
        return ""

    def _parameters(self) -> dict[str, float]:
        settings, fix = self._settings, self._tracker.fix
        x, y, z = fix.position if fix else (*(self._landed_at or settings.starts[self._robot]), 0.0)
        return {
            **REQUIRED,
            "locSrv.extPosStdDev": settings.pose_deviation,
            "kalman.initialX": x,
            "kalman.initialY": y,
            "kalman.initialZ": z,
            "kalman.initialYaw": settings.headings[self._robot],
            RESET: 1,
        }

    def _converge(self, dt: float, link: Link, telemetry: Telemetry) -> str:
        settings, fix, estimate = self._settings, self._tracker.fix, telemetry.position
        # With nothing to compare it to, the estimate must at least stand still.
        truth = fix.position if fix else self._resting_at or estimate
        error = math.dist(estimate, truth)
        agrees = error <= AGREEMENT + 5 * settings.margins.noise
        flow = settings.onboard and flow_alone(link.parameters)
        variance = observed_variance(telemetry, flow=flow)
        blind = flow and flow_is_blind(telemetry, estimate[2])
        if flow and not agrees:
            # Nothing but a reset undoes this drift.
            self._session = -1
        if agrees and variance <= CONVERGED_VARIANCE and not blind:
            self._resting_at = truth
            self._steady += dt
        else:
            self._resting_at, self._steady = None, 0.0
        if self.converged:
            self._failure, self._unsteady = "", 0.0
            if settings.onboard:
                return preflight.place_problem(settings, self._robot, estimate, self._landed_at)
            return ""
        self._unsteady += dt
        if self._unsteady > CONVERGENCE_PATIENCE:
            self._session = -1
            how = f"{error:.2f} m off, variance {variance:.2g}"
            how = "its Flow deck sees no texture on the floor" if blind else how
            self._failure = f"the estimate does not converge: {how}"
        return "waiting for the estimate to converge"


def _joined(*problems: str) -> str:
    return "; ".join(filter(None, problems))
