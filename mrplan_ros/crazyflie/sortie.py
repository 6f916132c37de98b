"""One drone's time in the air, from the first setpoint to the last."""

import math
from typing import Literal

from mrplan_ros.crazyflie.contact import Contact
from mrplan_ros.crazyflie.descent import Descent
from mrplan_ros.crazyflie.failsafes import POSE_STALE_AFTER, Failsafes
from mrplan_ros.crazyflie.firmware import LOCK_AFTER, Quaternion, Vector
from mrplan_ros.crazyflie.observability import flow_alone
from mrplan_ros.crazyflie.reference import CLIMB_SPEED, Reference
from mrplan_ros.crazyflie.response import Tuning, filter_bandwidth
from mrplan_ros.crazyflie.settings import Settings
from mrplan_ros.crazyflie.tracker import Fix, Tracker, degrees_apart, tilt_and_yaw

HEIGHT_REACHED = 0.1
# Within workspace.heights the supervisor takes over the climb, so that has to be all but over.
BAND_REACHED = 0.01
# A climb is given up when the drone is this far behind, or this many seconds late.
CLIMB_SHORTFALL = 0.5
CLIMB_PATIENCE = 4.0
ON_FLOOR = 0.05
BLIND_DEPTH = 0.3
# A drone that is this far from its reference was pushed, and stays where it now is.
PUSHED = 0.15
# Up or down it takes more, as downwash and a sagging battery do as much.
PUSHED_IN_HEIGHT = 0.25
PUSHED_SECONDS = 0.25
AFTER_GAP_SECONDS = 0.25
# On a radio, a pose waits half a turn for the packet before it, and then for its own turn. The
# setpoint follows it.
POSE_TURNS, SETPOINT_TURNS = 1.5, 2.5
# An orientation beyond these degrees is a rigid body that was matched wrongly.
CREDIBLE_TILT = 45.0
CREDIBLE_TURN = 45.0


class Sortie:
    """One take-off, flight and landing, as a stream of position setpoints."""

    def __init__(
        self, settings: Settings, contact: Contact, tracker: Tracker, yaw: float, least_volts: float
    ) -> None:
        assert contact.link is not None and contact.telemetry is not None
        self.stage: Literal["taking_off", "airborne", "landing", "down"] = "taking_off"
        self.fault = ""
        self.failsafes = Failsafes(settings, contact, tracker, least_volts)
        start = contact.telemetry.position
        parameters = contact.link.parameters
        bandwidth: float | None = filter_bandwidth(settings.pose_deviation, settings.flight.rate)
        if settings.onboard and flow_alone(parameters):
            bandwidth = None
        self.reference = Reference(
            start,
            Tuning.of(parameters),
            settings.margins,
            bandwidth,
            SETPOINT_TURNS * contact.turn_seconds,
        )
        self._settings, self._contact, self._tracker = settings, contact, tracker
        self._yaw, self._floor = yaw, start[2]
        self._descent = Descent(self._floor, settings.ceiling)
        self._seconds = self._since_push = 0.0
        self._lifted = False

    @property
    def position(self) -> Vector | None:
        """The best present knowledge: motion capture, or else the drone's estimate."""
        return self._seen or self._estimate

    @property
    def _seen(self) -> Vector | None:
        fix = self._tracker.fix
        return fix.position if fix and self._tracker.age <= POSE_STALE_AFTER else None

    @property
    def _estimate(self) -> Vector | None:
        telemetry = self._contact.fresh
        return telemetry.position if telemetry and math.isfinite(sum(telemetry.position)) else None

    @property
    def steerable(self) -> bool:
        """Whether the drone hears us, and it is known where it is."""
        blind = not self._settings.onboard and self._seen is None
        return not blind and self._contact.fresh is not None

    def above_floor(self, z: float) -> bool:
        return z > self._floor + ON_FLOOR

    def land(self, fault: str = "") -> None:
        self.fault = self.fault or fault
        if self.stage == "taking_off" and not self._lifted:
            self.reference.anchor(self._estimate or self.reference.position)
        if self.stage != "down":
            self.stage = "landing"

    def brought_up_to_date(self, fix: Fix, waited: float) -> tuple[Vector, Quaternion | None]:
        """A late pose, moved on by what the drone should have flown when it gets there."""
        turn, age = self._contact.turn_seconds, self._settings.margins.delay + waited
        now = self.reference.position_before((SETPOINT_TURNS - POSE_TURNS) * turn)
        then = self.reference.position_before(age + SETPOINT_TURNS * turn)
        x, y, z = (at + a - b for at, a, b in zip(fix.position, now, then, strict=True))
        if fix.orientation is not None:
            tilt, yaw = tilt_and_yaw(fix.orientation)
            if tilt < CREDIBLE_TILT and degrees_apart(yaw, self._yaw) < CREDIBLE_TURN:
                return (x, y, z), fix.orientation
        return (x, y, z), None

    def step(
        self, dt: float, velocity: Vector, *, may_descend: bool, detour: Vector | None = None
    ) -> None:
        """`detour`: the velocity of a landing that has yet to get above a free spot."""
        was_landing = self.stage == "landing"
        if self.failsafes.needs_arming(dt, lifted=self._lifted):
            self._arm_again()
            return
        self._seconds += dt
        position = self.position
        if cause := self.failsafes.motors_stopped() or self._fall(position):
            self.fault, self.stage = self.fault or cause, "down"
            return
        if cause := self.failsafes.reason_to_land(dt, position, self.reference.rest_point):
            self.land(cause)
        self._yield_to_push(dt)
        height: float | None = self._settings.flight.height
        if self.stage == "taking_off":
            self._check_climb(position)
        if self.stage != "airborne" or not self.steerable:
            velocity = (0.0, 0.0, 0.0)
        in_volume = self._settings.airspace is not None
        if self.stage == "airborne" and in_volume:
            height = None
        elif self.stage == "landing" and (detour is not None or (in_volume and not was_landing)):
            velocity, height = detour or velocity, None
            self._descent.interrupt()
        elif self.stage == "landing":
            height = self._descend(dt, may_descend)
        self.reference.advance(dt, velocity[:2], height, velocity[2])
        if self.stage != "down" and self._contact.link is not None:
            self._contact.link.send_setpoint(self.reference.setpoint, self._yaw)

    def descend_blindly(self, dt: float) -> bool:
        """Sends one setpoint of a descent to well below the floor. False once that is over."""
        bottom = self._floor - BLIND_DEPTH
        self.reference.advance(dt, (0.0, 0.0), 2 * bottom - self._floor)
        if self._contact.link is not None:
            self._contact.link.send_setpoint(self.reference.setpoint, self._yaw)
        return self.reference.z > bottom

    def _arm_again(self) -> None:
        """The climb waits, so that the setpoint is not far ahead when the motors start."""
        if self.stage == "landing":
            self.stage = "down"
        elif (link := self._contact.link) is not None:
            link.arm(True)
            link.send_setpoint(self.reference.setpoint, self._yaw)

    def _fall(self, position: Vector | None) -> str:
        if position is None:
            return ""
        self._lifted |= position[2] > self._floor + 3 * ON_FLOOR
        # An estimate alone is not trusted with stopping the motors.
        seen = self._seen is not None
        far_below = self.reference.z > position[2] + CLIMB_SHORTFALL
        fallen = seen and self._lifted and far_below and not self.above_floor(position[2])
        return "it has fallen" if fallen else ""

    def _check_climb(self, position: Vector | None) -> None:
        if position is None:
            return
        height, reference = self._settings.flight.height, self.reference
        lag = CLIMB_SHORTFALL + CLIMB_SPEED * self._settings.margins.delay
        nearly = BAND_REACHED if self._settings.airspace else HEIGHT_REACHED
        if position[2] > height - HEIGHT_REACHED and reference.z > height - nearly:
            self.stage = "airborne"
        elif (
            reference.z - position[2] > lag or self._seconds > height / CLIMB_SPEED + CLIMB_PATIENCE
        ):
            self.land(f"it does not climb: it is at z = {position[2]:.2f}")

    def _descend(self, dt: float, may_descend: bool) -> float:
        """The height to make for."""
        # While the link is silent the drone may not hear us either. Were the setpoint to run
        # ahead, it would dive when the link came back.
        silent = self._contact.fresh is None and self._contact.age < LOCK_AFTER + 0.5
        if silent or not may_descend:
            return self.reference.z
        seen, estimate = (point[2] if point else None for point in (self._seen, self._estimate))
        if self._descent.is_down(dt, seen, estimate, self.reference.z):
            self.stage = "down"
        return self._descent.target(estimate, self.reference.z)

    def _yield_to_push(self, dt: float) -> None:
        self._since_push += dt
        telemetry = self._contact.prompt
        if telemetry is None:
            # A gap leaves the drone behind, and upsets its estimate with a pose that had waited.
            self._since_push = -AFTER_GAP_SECONDS
        if telemetry is None or self._since_push < PUSHED_SECONDS:
            return
        x, y, z = self.reference.position_before(self._contact.age + self._contact.backlog + dt)
        dx, dy = telemetry.position[0] - x, telemetry.position[1] - y
        dz = (
            telemetry.position[2] - z
            if self._settings.airspace and self.stage == "airborne"
            else 0.0
        )
        dz = dz if PUSHED_IN_HEIGHT < abs(dz) < math.inf and self.above_floor(z + dz) else 0.0
        if (math.hypot(dx, dy) > PUSHED or dz) and math.hypot(dx, dy) < math.inf:
            self.reference.shift(dx, dy, dz)
            self._since_push = 0.0
