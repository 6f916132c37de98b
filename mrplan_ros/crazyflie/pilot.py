"""The flight state machine of one drone.

    preparing <-> ready -> arming -> flying -> settling -> preparing
    any state -> stopping -> preparing

`Preparation` has the detail of the first two states, and `Sortie` that of flying.
"""

import math
from typing import Literal

from mrplan_ros.arrays import Point
from mrplan_ros.crazyflie.contact import Contact
from mrplan_ros.crazyflie.dongles import Dongles
from mrplan_ros.crazyflie.firmware import FLYING_HYSTERESIS, Info, Vector
from mrplan_ros.crazyflie.link import Telemetry
from mrplan_ros.crazyflie.preflight import pose_problem
from mrplan_ros.crazyflie.preparation import Preparation
from mrplan_ros.crazyflie.radios import log_period_ms
from mrplan_ros.crazyflie.response import MAX_SPEED, Tuning
from mrplan_ros.crazyflie.settings import Settings
from mrplan_ros.crazyflie.sortie import Sortie
from mrplan_ros.crazyflie.steady_text import SteadyText
from mrplan_ros.crazyflie.tracker import Fix, Tracker
from mrplan_ros.execution.messages import PoseSample

State = Literal["preparing", "ready", "arming", "flying", "settling", "stopping"]

# Seconds without a command after which the drone hovers.
HOVER_AFTER = 0.3
# The stop packets have no acknowledgement. They are repeated until telemetry shows their
# effect, for at least and at most these many seconds.
LEAST_REPEAT = 0.3
LONGEST_REPEAT = FLYING_HYSTERESIS + 1.0
# Metres or volts by which a message must change, beyond so many deviations of noise.
LEAST_NEWS = 0.05
NEWS_DEVIATIONS = 8


class Pilot:
    """Takes one drone from its first connection to its landing, and round again."""

    def __init__(self, settings: Settings, robot: str, uri: str, dongles: Dongles) -> None:
        self.robot = robot
        self.state: State = "preparing"
        self.waiting_for = "connecting"
        self.contact = Contact(uri, log_period_ms(settings.flight), dongles)
        self.tracker = Tracker(settings.fence, settings.margins.noise)
        self.sortie: Sortie | None = None
        self.command_age = math.inf
        self._settings = settings
        self._preparation = Preparation(settings, robot, self.contact, self.tracker)
        self._steady = SteadyText(LEAST_NEWS + NEWS_DEVIATIONS * settings.margins.noise)
        self._landed_at: Point | None = None
        self._velocity = (0.0, 0.0, 0.0)
        self._seconds = self._pose_waits = 0.0

    @property
    def flying(self) -> Sortie | None:
        return self.sortie if self.state == "flying" else None

    @property
    def at_rest(self) -> bool:
        """Whether the link may be closed."""
        return self.state in ("preparing", "ready")

    @property
    def armed(self) -> bool:
        telemetry = self.contact.fresh
        return telemetry is not None and bool(telemetry.info & Info.CAN_FLY)

    @property
    def warning(self) -> str:
        """What an operator should know of a drone, though it may fly."""
        telemetry, battery = self.contact.fresh, self._preparation.battery
        margins, link, warnings = self._settings.margins, self.contact.link, []
        if self.at_rest and telemetry and battery and telemetry.volts < battery.warn:
            warnings.append(f"the battery is at {telemetry.volts:.2f} V, below {battery.warn:g} V")
        top = Tuning.of(link.parameters).top_speed(margins) if link and link.connected else math.inf
        if top < min(margins.speed, MAX_SPEED) - 0.005:
            warnings.append(f"it is held to {top:.2f} m/s, to stop within robot.lag at its tilt")
        return "; ".join(warnings)

    @property
    def estimate(self) -> Telemetry | None:
        """The newest telemetry, while its position can be trusted."""
        telemetry = self.contact.prompt
        if telemetry is None or not math.isfinite(sum(telemetry.position)):
            return None
        if self.at_rest:
            return telemetry if self._preparation.converged else None
        return None if self.flying and self.flying.failsafes.estimate_adrift else telemetry

    @property
    def position(self) -> Vector | None:
        if self.flying:
            return self.flying.position or self.flying.reference.position
        known = self.tracker.fix or self.estimate
        return known.position if known else None

    def pose(self, sample: PoseSample, waits: float = 0.0) -> None:
        """Takes a measured pose, which `waits` so many seconds for the next step."""
        self._pose_waits = waits
        telemetry, sortie = self.contact.fresh, self.flying
        self.tracker.offer(
            sample,
            flying=sortie is not None,
            # A pose that froze before take-off stays on the floor while the drone does not.
            aloft=sortie is not None and sortie.above_floor(max(sample.z, sortie.reference.z)),
            estimate=telemetry.position if telemetry else None,
        )

    def command(self, vx: float, vy: float, vz: float = 0.0) -> None:
        """`vz` counts only within `workspace.heights`."""
        if math.isfinite(math.hypot(vx, vy, vz)):
            self._velocity, self.command_age = (vx, vy, vz), 0.0

    def arm(self) -> None:
        if self.state == "ready":
            self.sortie = None
            self._velocity, self.command_age = (0.0, 0.0, 0.0), 0.0
            self._enter("arming")

    def take_off(self) -> None:
        telemetry, battery = self.contact.telemetry, self._preparation.battery
        assert self.state == "arming" and telemetry is not None and battery is not None
        heading = math.degrees(self._settings.headings[self.robot])
        yaw = (
            telemetry.yaw if telemetry.yaw is not None and math.isfinite(telemetry.yaw) else heading
        )
        self.sortie = Sortie(self._settings, self.contact, self.tracker, yaw, battery.land)
        self._enter("flying")

    def land(self) -> None:
        if self.flying:
            self.flying.land()
        elif self.state == "arming":
            self._enter("settling")

    def emergency_stop(self) -> None:
        self._enter("stopping")
        self._stop()

    def step(
        self, dt: float, *, connect: bool, may_descend: bool, detour: Vector | None = None
    ) -> None:
        self._seconds += dt
        self.command_age += dt
        if connect:
            self.contact.step(dt, flying=self.state in ("flying", "stopping"))
        if fix := self.tracker.step(dt):
            self._forward(fix)
        if self.at_rest:
            self.waiting_for = self._steady.update(dt, self._preparation.step(dt))
            self.state = "preparing" if self.waiting_for else "ready"
            if self.state == "ready":
                self.contact.begin_anew()
        elif self.flying:
            self._fly(dt, self.flying, may_descend, detour)
        elif self.state == "arming" and self.contact.link and not self.armed:
            self.contact.link.arm(True)
        if self.state in ("settling", "stopping"):
            self._stop()

    def descend_blindly(self, dt: float) -> None:
        """The last resort when `step` fails: sinks on the spot, asking no sensor."""
        if (fix := self.tracker.fix) and self.contact.link and self.tracker.age <= dt:
            self.contact.link.send_pose(fix.position, None)
        if self.flying and not self.flying.descend_blindly(dt):
            self._enter("settling")
        if self.state in ("settling", "stopping"):
            self._stop()

    def _enter(self, state: State) -> None:
        self.state, self._seconds = state, 0.0

    def _forward(self, fix: Fix) -> None:
        link = self.contact.link
        if link is None or not (link.connected or self.flying):
            return
        position, orientation = fix.position, fix.orientation
        if self.flying:
            position, orientation = self.flying.brought_up_to_date(fix, self._pose_waits)
        elif pose_problem(self._settings, self.robot, self.tracker, self._landed_at):
            return
        link.send_pose(
            position, orientation if self._settings.flight.position.orientation else None
        )

    def _fly(self, dt: float, sortie: Sortie, may_descend: bool, detour: Vector | None) -> None:
        velocity = self._velocity if self.command_age <= HOVER_AFTER else (0.0, 0.0, 0.0)
        sortie.step(dt, velocity, may_descend=may_descend, detour=detour)
        if sortie.stage == "down":
            self._landed_at = (sortie.position or sortie.reference.position)[:2]
            self._enter("settling")

    def _stop(self) -> None:
        """The firmware's watchdog runs until the drone no longer counts as flying."""
        link, telemetry = self.contact.link, self.contact.fresh
        emergency = self.state == "stopping"
        if link is not None:
            if emergency:
                link.emergency_stop()
            link.stop_motors()
        done = telemetry is not None and bool(
            telemetry.info & Info.LOCKED if emergency else ~telemetry.info & Info.FLYING
        )
        if self._seconds > (LEAST_REPEAT if done else LONGEST_REPEAT):
            if link is not None:
                link.arm(False)
            self._preparation = Preparation(
                self._settings, self.robot, self.contact, self.tracker, self._landed_at
            )
            self.waiting_for = "checking"
            self._enter("preparing")
