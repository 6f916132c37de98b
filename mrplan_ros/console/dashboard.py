"""What the console says beside the map. Plain logic on the caller's clock."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from typing import Any

from mrplan_ros.crazyflie.phase import IN_THE_AIR
from mrplan_ros.execution.messages import Event, RobotStatus, Status
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.views.colours import robot_colour, to_hex
from mrplan_ros.views.scene import progress_lines

KEPT_EVENTS = 200
# Batteries and links are reported once a second.
HEALTH_SECONDS = 3.0
_LINK_VALUES = {"signal (dBm)": "{:.0f} dBm", "telemetry age (s)": "{:.1f} s ago"}


class Dashboard:
    """Tell it the news; `summary` and `events` are what the page shows."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._events: deque[dict[str, Any]] = deque(maxlen=KEPT_EVENTS)
        self._count = 0
        self._started: float | None = None
        self._batteries: dict[str, tuple[float, str]] = {}
        self._links: dict[str, tuple[float, dict[str, Any]]] = {}

    def hear_event(self, event: Event) -> None:
        """Moves from cell to cell would drown the rest."""
        if event.kind == "started":
            self._started = event.time
        if event.kind != "move":
            self._count += 1
            time = None if self._started is None else event.time - self._started
            entry = {"number": self._count, "time": time, "kind": event.kind, "text": event.text}
            self._events.append(entry)

    def hear_battery(self, now: float, robot: str, volts: float) -> None:
        """A robot's battery voltage."""
        if math.isfinite(volts):
            self._batteries[robot] = now, f"{volts:.2f} V"

    def hear_link(self, now: float, robot: str, trouble: str, values: Mapping[str, str]) -> None:
        """A bridge's diagnostics for one drone."""
        figures = []
        for key, form in _LINK_VALUES.items():
            try:
                figures.append(form.format(float(values[key])))
            except (KeyError, ValueError):
                continue
        link = {"text": ", ".join(figures), "phase": values.get("phase", ""), "trouble": trouble}
        self._links[robot] = now, link

    def drones_up(self, now: float) -> bool:
        """Whether a bridge has lately reported a drone in the air."""
        return any(
            now - at < HEALTH_SECONDS and link["phase"] in IN_THE_AIR
            for at, link in self._links.values()
        )

    @property
    def events(self) -> tuple[dict[str, Any], ...]:
        """The latest, numbered from 1."""
        return tuple(self._events)

    def summary(self, now: float, status: Status | None) -> dict[str, Any]:
        """The mission's state, and a row for each robot."""
        robots = [
            {"name": name, "colour": to_hex(robot_colour(index))}
            | _doing(status.robots.get(name) if status else None)
            | self._health(now, name)
            for index, name in enumerate(self._scenario.team)
        ]
        if status is None:
            return {"state": "waiting", "reason": "for the supervisor", "robots": robots}
        return {
            "state": status.state,
            "reason": status.reason,
            "duration": status.duration,
            "replans": status.replans,
            "progress": self._progress(status),
            "tasks": [task.result for task in status.tasks],
            "robots": robots,
        }

    def _health(self, now: float, robot: str) -> dict[str, Any]:
        health: dict[str, Any] = {}
        if robot in self._batteries:
            at, text = self._batteries[robot]
            health["battery"] = {"text": text, "stale": now - at > HEALTH_SECONDS}
        if robot in self._links:
            at, link = self._links[robot]
            health["link"] = link | {"stale": now - at > HEALTH_SECONDS}
        return health

    def _progress(self, status: Status) -> list[str]:
        progress = status.progress
        mission = progress.mission or self._scenario.mission
        formula = getattr(mission, mission.kind)
        lines = [f"{mission.kind}: {formula}" if isinstance(formula, str) else mission.kind]
        lines += progress_lines(status)
        activities = Counter(robot.activity for robot in status.robots.values())
        lines.append(", ".join(f"{count} {doing}" for doing, count in sorted(activities.items())))
        lists = {"served": progress.done, "entered": progress.entered, "closed": progress.closed}
        for word, names in lists.items():
            if names:
                earlier = f"{len(names) - 10} earlier, " if len(names) > 10 else ""
                lines.append(f"{word}: {earlier}{', '.join(names[-10:])}")
        return lines


def _doing(robot: RobotStatus | None) -> dict[str, Any]:
    if robot is None:
        return {"doing": "no word yet", "alert": False, "at": None}
    unseen = robot.activity != "withdrawn" and (robot.activity == "stale" or not robot.position)
    if unseen:
        doing = robot.complaint or ("its pose is stale" if robot.position else "no pose yet")
    elif robot.waits_for:
        doing = f"waits for {', '.join(robot.waits_for)}"
    elif robot.held_by:
        doing = f"held by {robot.held_by}"
    else:
        doing = f"{robot.activity} {robot.work}".strip()
    return {"doing": doing, "alert": unseen, "at": robot.position, "height": robot.height}
