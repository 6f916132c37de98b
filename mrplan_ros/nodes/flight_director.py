"""The supervisor's view of the drones: may they take off, are they up, has one dropped out?"""

import uuid
from collections.abc import Collection, Iterable
from typing import Literal

from mrplan_ros.nodes.protocol import FlightOrder, FlightReport

# A bridge that is silent for this long during a flight counts as gone.
REPORT_TIMEOUT_SECONDS = 2.0
TAKE_OFF_SECONDS = 60.0
UP = ("taking_off", "airborne")


class FlightDirector:
    """Plain logic on the caller's clock. With no drones, everything is always in order."""

    def __init__(self, drones: Iterable[str], *, simulated: bool) -> None:
        self._drones = tuple(drones)
        self._simulated = simulated
        self._reports: dict[str, FlightReport] = {}
        self._heard: dict[str, float] = {}
        self._seen_up: set[str] = set()
        self._ordered_at = 0.0
        self.order = FlightOrder("wait", simulated=simulated)

    def hear(self, report: FlightReport, now: float) -> None:
        if report.robot in self._drones:
            self._reports[report.robot] = report
            self._heard[report.robot] = now
            if report.flight == self.order.flight and report.phase in UP:
                self._seen_up.add(report.robot)

    def fault(self, withdrawn: Collection[str] = ()) -> str:
        """Why some drones will not fly."""
        return "; ".join(
            f"{name}: {report.fault or 'the link is lost'}"
            for name, report in self._reports.items()
            if (report.phase == "lost" or report.fault) and name not in withdrawn
        )

    def awaited(self, now: float, withdrawn: Collection[str] = ()) -> str:
        """What take-off still waits for."""
        for name in self._drones:
            if self._silent(name, now):
                return f"the bridge of {name}"
            report = self._reports[name]
            if report.phase != "ready" and name not in withdrawn:
                return f"{name} ({report.detail or report.phase.replace('_', ' ')})"
        return ""

    def flies(self, robot: str) -> bool:
        return robot in self._drones

    def all_heard(self) -> bool:
        return len(self._reports) == len(self._drones)

    def in_the_air(self) -> bool:
        """Whether any drone is up and not yet landing, whoever sent it up."""
        return any(report.phase in UP for report in self._reports.values())

    def take_off(self, now: float) -> None:
        self._fly(uuid.uuid4().hex[:8], now)

    def take_over(self, now: float, withdrawn: Collection[str] = ()) -> bool:
        """Goes on with an earlier supervisor's flight, if every drone is still up and sound."""
        reports = [report for name, report in self._reports.items() if name not in withdrawn]
        states = {(report.phase, report.flight, report.fault) for report in reports}
        flight = reports[0].flight if reports else ""
        if not (self.all_heard() and states <= {("airborne", flight, "")}):
            return False
        self._fly(flight, now)
        return True

    def airborne(self, withdrawn: Collection[str] = ()) -> bool:
        return self.order.action == "fly" and all(
            (report.phase, report.flight) == ("airborne", self.order.flight)
            for name, report in self._reports.items()
            if name not in withdrawn
        )

    def trouble(self, now: float, withdrawn: Collection[str] = ()) -> str:
        """Why the ordered flight cannot go on. A withdrawn drone may land by itself."""
        if self.order.action != "fly":
            return ""
        for name, report in self._reports.items():
            ours = report.flight == self.order.flight
            if self._silent(name, now):
                return f"the bridge of {name} has been silent for {REPORT_TIMEOUT_SECONDS:g} s"
            if report.phase == "lost":
                return f"{name}: {report.fault or 'the link is lost'}"
            if name in withdrawn:
                continue
            if report.fault:
                return f"{name}: {report.fault}"
            if name in self._seen_up and not (ours and report.phase in UP):
                return f"{name} was landed by its bridge"
            late = now - self._ordered_at > TAKE_OFF_SECONDS
            if late and not (ours and report.phase == "airborne"):
                return f"{name} was not airborne after {TAKE_OFF_SECONDS:g} s"
        return ""

    def end(self, action: Literal["land", "emergency_stop"], reason: str) -> None:
        """An emergency stop is never softened to a landing."""
        if self.order.action not in (action, "emergency_stop"):
            self.order = FlightOrder(action, self.order.flight, reason, self._simulated)

    def reset(self) -> None:
        self.order = FlightOrder("wait", simulated=self._simulated)

    def _fly(self, flight: str, now: float) -> None:
        self.order = FlightOrder("fly", flight, simulated=self._simulated)
        self._ordered_at = now
        self._seen_up = {name for name, report in self._reports.items() if report.phase in UP}

    def _silent(self, name: str, now: float) -> bool:
        return name not in self._heard or now - self._heard[name] > REPORT_TIMEOUT_SECONDS
