"""The drones of one bridge, flown as a team: all take off together, and one fault lands all.

It reads no clock: `step` is told how much time has passed.
"""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from mrplan_ros.crazyflie.contact import Contact
from mrplan_ros.crazyflie.dongles import Dongles
from mrplan_ros.crazyflie.landings import Landings
from mrplan_ros.crazyflie.phase import Phase
from mrplan_ros.crazyflie.pilot import Pilot
from mrplan_ros.crazyflie.preflight import downwash_problem, setup_problems
from mrplan_ros.crazyflie.radios import ANY_DONGLE, dongle_of, share_dongles
from mrplan_ros.crazyflie.settings import Settings

# Seconds for every drone to be ready and armed, once a flight is ordered.
LAUNCH_PATIENCE = 2.0
RECHECK_SECONDS = 1.0
# A drone this much lower than another is below it.
BELOW = 0.1
CLOSE_SECONDS = 2.5


@dataclass(frozen=True)
class Condition:
    """One drone's phase, and what holds it up."""

    phase: Phase
    fault: str = ""
    """Why the drone will not fly, or no longer does."""
    detail: str = ""
    """What a drone that is preparing waits for."""


class Squadron:
    """The drones at these URIs, reached through this host's dongles or through stand-ins."""

    def __init__(
        self, settings: Settings, uris: Mapping[str, str | None], dongles: Dongles | None = None
    ) -> None:
        self.settings = settings
        self._dongles = dongles or Dongles()
        self.pilots = {
            robot: Pilot(settings.of_drone(robot), robot, uri or "", self._dongles)
            for robot, uri in uris.items()
        }
        self.landings = Landings(settings.airspace, self.pilots) if settings.airspace else None
        # The id of the last flight that was ordered. None is flown twice.
        self.flight = ""
        self._uris = uris
        self.setup_problems = self._check_setup()
        self._faults: dict[str, str] = {}
        self._withdrawn: set[str] = set()
        self._unready = dict.fromkeys(uris, 0.0)
        self._launching: float | None = None
        self._order: tuple[str, str] | None = None
        self._order_age = math.inf
        self._since_check = 0.0
        self._retired = False

    @property
    def at_rest(self) -> bool:
        """Whether the links may be closed."""
        return all(pilot.at_rest for pilot in self.pilots.values())

    def order(self, action: str, flight: str) -> None:
        """Takes the supervisor's order, which it repeats: wait, fly, land or emergency_stop."""
        # A new bridge must not lock drones again for a stop that was meant for its predecessor.
        changed = self._order not in ((action, flight), None)
        self._order = (action, flight)
        if action == "fly":
            if flight != self.flight and not self._retired:
                self._begin(flight)
            if flight == self.flight:
                self._order_age = 0.0
        elif action == "land":
            self.land()
        elif action == "emergency_stop" and changed:
            self.emergency_stop()
        elif action == "wait" and self.at_rest:
            self._faults.clear()

    def land(self, fault: str = "", culprit: str | None = None) -> None:
        """Lands every drone. Only the first fault of a flight is kept."""
        under_way = self._launching is not None or any(p.flying for p in self.pilots.values())
        if fault and under_way and not self._faults:
            shared = f"landing because of {culprit}: {fault}" if culprit else fault
            self._faults = {robot: fault if robot == culprit else shared for robot in self.pilots}
        self._launching = None
        for pilot in self.pilots.values():
            pilot.land()

    def emergency_stop(self) -> None:
        self._launching = None
        for pilot in self.pilots.values():
            pilot.emergency_stop()

    def withdraw(self, *robots: str) -> None:
        """These drones, and no others, stay down, or land alone once no other is near."""
        self._withdrawn = set(robots)

    def retire(self, reason: str) -> None:
        """Lands, and takes off no more."""
        self._retired = True
        self.land(reason)

    def step(self, dt: float) -> None:
        self._order_age += dt
        if self.setup_problems:
            self._recheck(dt)
        if self.landings:
            self.landings.begin_step(dt)
        errors = []
        for robot, pilot in self.pilots.items():
            try:
                detour = self.landings.detour(dt, pilot) if self.landings else None
                may_descend, connect = not self._above_another(pilot), not self.setup_problems
                pilot.step(dt, connect=connect, may_descend=may_descend, detour=detour)
            except Exception as error:
                # An error that recurs must drop neither this drone nor those after it.
                errors.append(error)
                with suppress(Exception):
                    pilot.descend_blindly(dt)
            self._unready[robot] = self._unready[robot] + dt if pilot.state == "preparing" else 0.0
        self._queue_downloads()
        if self._launching is not None:
            self._launching += dt
            self._launch(overdue=self._launching > LAUNCH_PATIENCE)
        for pilot in self.pilots.values():
            self._watch(pilot)
        if errors:
            raise errors[0]

    def condition(self, robot: str) -> Condition:
        pilot, fault = self.pilots[robot], self._faults.get(robot, "")
        if pilot.sortie and pilot.contact.lost and (pilot.flying or (fault and pilot.sortie.fault)):
            return Condition("lost", pilot.sortie.fault or fault or pilot.contact.problem)
        if pilot.flying:
            assert pilot.flying.stage != "down"
            return Condition(pilot.flying.stage, fault)
        if pilot.state == "arming":
            return Condition("taking_off", fault)
        if not pilot.at_rest or (self._retired and pilot.sortie):
            return Condition("landed", fault)
        if problem := self.setup_problems.get(robot):
            return Condition("preparing", problem, problem)
        if self.setup_problems:
            others = ", ".join(self.setup_problems)
            return Condition("preparing", fault, f"not connected until {others} can be")
        stuck = min(self._unready[robot], pilot.contact.since_progress)
        if stuck > self.settings.flight.connect_timeout:
            fault = fault or pilot.waiting_for
        return Condition("preparing" if pilot.waiting_for else "ready", fault, pilot.waiting_for)

    def close(self) -> None:
        """Closes all links at once. In the air this leaves a drone to its watchdog."""
        links = [pilot.contact.link for pilot in self.pilots.values()]
        for pilot in self.pilots.values():
            pilot.contact.close()
        deadline = time.monotonic() + CLOSE_SECONDS
        for link in filter(None, links):
            link.released.wait(max(deadline - time.monotonic(), 0.0))
        self._dongles.close()

    def _begin(self, flight: str) -> None:
        if any(pilot.flying for pilot in self.pilots.values()):
            self.land("a second supervisor ordered a flight")
        else:
            self._faults.clear()
            self._launching = 0.0
        self.flight = flight

    def _recheck(self, dt: float) -> None:
        self._since_check += dt
        if self._since_check > RECHECK_SECONDS:
            self._since_check = 0.0
            self.setup_problems = self._check_setup()

    def _check_setup(self) -> dict[str, str]:
        uris = self._uris
        if ANY_DONGLE in map(dongle_of, uris.values()):
            uris = share_dongles(uris, self._dongles.serials())
        for robot, uri in uris.items():
            self.pilots[robot].contact.uri = uri or ""
        return setup_problems(self.settings, uris, self._dongles)

    def _queue_downloads(self) -> None:
        """One drone on a radio downloads at a time: the one that has come furthest."""
        contacts = [pilot.contact for pilot in self.pilots.values() if pilot.contact.downloading]
        first: dict[str, Contact] = {}
        for contact in sorted(contacts, key=lambda one: -one.link.progress if one.link else 0):
            dongle = dongle_of(contact.uri)
            if dongle and first.setdefault(dongle, contact) is not contact:
                contact.wait_for(first[dongle])

    def _launch(self, *, overdue: bool) -> None:
        pilots = [pilot for robot, pilot in self.pilots.items() if robot not in self._withdrawn]
        if all(pilot.state == "ready" for pilot in pilots):
            places = {p.robot: p.position[:2] for p in pilots if p.position}
            for robot in places:
                # Drones stand a little off their marks.
                if problem := downwash_problem(robot, places, 0.8 * self.settings.flight.downwash):
                    self.land(problem, robot)
                    return
            for pilot in pilots:
                pilot.arm()
        if all(pilot.state == "arming" and pilot.armed for pilot in pilots):
            self._launching = None
            for pilot in pilots:
                pilot.take_off()
        elif overdue:
            late = next(
                p for p in pilots if p.state != "ready" and not (p.state == "arming" and p.armed)
            )
            cause = "it did not arm" if late.state == "arming" else "it has only just landed"
            self.land(self.setup_problems.get(late.robot) or late.waiting_for or cause, late.robot)

    def _watch(self, pilot: Pilot) -> None:
        sortie, timeout = pilot.sortie, self.settings.flight.command_timeout
        alone = pilot.robot in self._withdrawn
        if alone and pilot.state == "arming":
            pilot.land()
        if sortie is None or pilot.at_rest:
            return
        if sortie.fault and not (alone and sortie.stage != "airborne" and not pilot.contact.lost):
            self.land(sortie.fault, pilot.robot)
            self._faults[pilot.robot] = sortie.fault
        elif pilot.flying and sortie.stage != "landing":
            if self._order_age > timeout:
                self.land(f"the supervisor has been silent for {timeout:g} s")
            elif alone and not self._neighbours(pilot):
                pilot.land()
            elif pilot.command_age > timeout:
                self.land(f"no command for {timeout:g} s", pilot.robot)

    def _neighbours(self, pilot: Pilot) -> list[tuple[Pilot, float]]:
        """The flying drones in one column with this one, and how far below it each is."""
        here = pilot.position
        return [
            (other, here[2] - there[2])
            for other in self.pilots.values()
            if other is not pilot and other.flying and here and (there := other.position)
            if math.dist(here[:2], there[:2]) < self.settings.flight.downwash
        ]

    def _above_another(self, pilot: Pilot) -> bool:
        """Of two that land in one column, the higher waits, which keeps its wake off the lower."""
        if not pilot.flying or pilot.flying.stage != "landing":
            return False
        return any(
            depth > BELOW and other.flying and other.flying.stage == "landing"
            for other, depth in self._neighbours(pilot)
        )
