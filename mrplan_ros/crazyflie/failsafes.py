"""Watches one drone in the air for reasons to land."""

import math
from collections import deque

from mrplan_ros.crazyflie.contact import Contact
from mrplan_ros.crazyflie.firmware import LOW_POWER_STATE, Info, Vector
from mrplan_ros.crazyflie.observability import (
    FLYING_VARIANCE,
    flow_alone,
    flow_is_blind,
    observed_variance,
)
from mrplan_ros.crazyflie.settings import Settings
from mrplan_ros.crazyflie.tracker import Tracker, outside_by

POSE_STALE_AFTER = 0.3
LOW_BATTERY_SECONDS = 2.0
# The estimate may be this far from motion capture, for this long.
DISAGREEMENT = 0.3
DISAGREEMENT_SECONDS = 0.5
# An estimate whose variance grows by this many square metres in a second has lost its source.
VARIANCE_GROWTH = 0.0025
# Seconds for which a drone that was disarmed before it lifted is armed again.
REARM_PATIENCE = 2.0
# A link that drops this share of the setpoints, over so many seconds, also delays the rest by more
# than the margins allow for.
OVERLOAD = 1 / 3
OVERLOAD_SECONDS = 3.0
MOTORS_STOPPED = {
    Info.LOCKED: "the firmware has stopped the motors and locked",
    Info.CRASHED | Info.TUMBLED: "it has tumbled",
}


class Failsafes:
    """One for each flight."""

    def __init__(
        self, settings: Settings, contact: Contact, tracker: Tracker, least_volts: float
    ) -> None:
        self._least_volts = least_volts
        self._settings, self._contact, self._tracker = settings, contact, tracker
        self._low_battery = self._disagreement = self._disarmed = 0.0
        self._flow = settings.onboard and bool(contact.link and flow_alone(contact.link.parameters))
        self._dropped: deque[bool] = deque(maxlen=round(OVERLOAD_SECONDS * settings.flight.rate))
        self._dropped_so_far = contact.link.dropped_setpoints if contact.link else 0
        self._highest = 0.0
        self._blind = self._has_flown = False
        self._variances: deque[float] = deque(maxlen=round(settings.flight.rate))

    @property
    def estimate_adrift(self) -> bool:
        first, last = (self._variances[0], self._variances[-1]) if self._variances else (0.0, 0.0)
        return self._blind or last - first > VARIANCE_GROWTH or last > FLYING_VARIANCE

    def needs_arming(self, dt: float, *, lifted: bool) -> bool:
        """The firmware disarms a drone that has idled for 30 s, even as it is about to lift."""
        telemetry = self._contact.fresh
        if telemetry is None:
            return False
        self._has_flown |= lifted or bool(telemetry.info & Info.FLYING)
        if self._has_flown or telemetry.info & (Info.CAN_FLY | Info.LOCKED | Info.CRASHED):
            return False
        self._disarmed += dt
        return self._disarmed < REARM_PATIENCE and not self._contact.restarted

    def motors_stopped(self) -> str:
        """Why the drone is past landing, so that no setpoint may restart its motors."""
        contact = self._contact
        if contact.restarted:
            return "it has restarted"
        if contact.beyond_reach or (contact.mute and self._tracker.age > POSE_STALE_AFTER):
            return contact.problem
        if (telemetry := contact.fresh) is None:
            return ""
        for bits, cause in MOTORS_STOPPED.items():
            if telemetry.info & bits:
                return cause
        return "" if telemetry.info & Info.CAN_FLY else "it was disarmed"

    def reason_to_land(self, dt: float, position: Vector | None, heading_for: Vector) -> str:
        settings, telemetry = self._settings, self._contact.telemetry
        if self._contact.lost or telemetry is None:
            return self._contact.problem
        self._variances.append(observed_variance(telemetry, flow=self._flow))
        self._highest = max(self._highest, telemetry.position[2])
        self._blind = self._flow and flow_is_blind(telemetry, self._highest)
        low = telemetry.volts < self._least_volts
        self._low_battery = self._low_battery + dt if low else 0.0
        if self._low_battery > LOW_BATTERY_SECONDS or telemetry.power_state == LOW_POWER_STATE:
            return f"the battery is low: {telemetry.volts:.2f} V"
        if not math.isfinite(sum(telemetry.position)):
            return "its estimate is not a number"
        if position is not None and outside_by(settings.fence, position) > 0:
            return "it left the geofence at ({:.2f}, {:.2f}, {:.2f})".format(*position)
        height = (
            max(heading_for[2], settings.flight.height)
            if settings.airspace
            else settings.flight.height
        )
        if outside_by(settings.fence, (*heading_for[:2], height)) > 0:
            return "it was told to leave the geofence"
        return self._position_problem(dt) or self._overload()

    def _overload(self) -> str:
        link, recent = self._contact.link, self._dropped
        before, self._dropped_so_far = self._dropped_so_far, link.dropped_setpoints if link else 0
        # A silence is judged by its length.
        if self._contact.fresh is not None:
            recent.append(self._dropped_so_far > before)
        if sum(recent) <= OVERLOAD * (recent.maxlen or 0):
            return ""
        return "its link is too slow: a third of its setpoints could not be sent"

    def _position_problem(self, dt: float) -> str:
        tracker, flight = self._tracker, self._settings.flight
        if not self._settings.onboard and tracker.age > POSE_STALE_AFTER:
            if tracker.age <= flight.pose_timeout:
                return ""
            why = f": {tracker.complaint}" if tracker.silence < POSE_STALE_AFTER else ""
            return f"no good pose for {flight.pose_timeout:g} s{why}"
        if self.estimate_adrift and self._settings.onboard:
            return "its estimate has lost its source of position"
        telemetry, margins = self._contact.fresh, self._settings.margins
        apart = (
            math.dist(telemetry.position, tracker.fix.position) if telemetry and tracker.fix else 0
        )
        allowed = DISAGREEMENT + margins.speed * (margins.delay + self._contact.backlog)
        self._disagreement = self._disagreement + dt if apart > allowed else 0.0
        if self._disagreement > DISAGREEMENT_SECONDS:
            return f"its estimate is {apart:.2f} m from its pose"
        return ""
