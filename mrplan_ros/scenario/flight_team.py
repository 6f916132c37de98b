"""Takes a team, and its batteries' voltages, from a Crazyswarm2 crazyflies.yaml."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.maps import beside
from mrplan_ros.scenario.text import decode, read_bytes

FIELD = "flight.crazyflies"
# Crazyswarm2's stock values, 3.8 and 3.7 V, are those of a battery at rest.
VOLTAGE_KEYS = {"voltage_critical": "take_off", "voltage_warning": "warn"}


def with_crazyswarm_team(data: Mapping[str, Any], directory: Path | None) -> dict[str, Any]:
    """A scenario's data, with the enabled robots of `flight.crazyflies` under `team`.

    What the scenario itself says about a robot, or a voltage, has the last word.
    """
    flight, team = data.get("flight"), data.get("team") or {}
    name = flight.get("crazyflies") if isinstance(flight, Mapping) else None
    if (
        not isinstance(flight, Mapping)
        or not isinstance(name, str)
        or not isinstance(team, Mapping)
    ):
        return dict(data)
    path = beside(directory or Path(), name)
    document = _read(path)
    members: dict[str, Any] = dict(_enabled_robots(document, path))
    battery = _with_voltages(flight.get("battery") or {}, _voltages(document, path))
    for robot, own in team.items():
        listed = members.get(robot, {})
        members[robot] = {**listed, **own} if isinstance(own, Mapping) else own or listed
    return {**data, "team": members, "flight": {**flight, "battery": battery}}


def _read(path: Path) -> dict[str, Any]:
    try:
        document = parse_yaml(decode(read_bytes(path), path), path)
    except ScenarioError as error:
        raise ScenarioError(str(error), field=FIELD) from None
    if not isinstance(document, dict) or not isinstance(document.get("robots"), dict):
        raise ScenarioError(f"{path} has no `robots` section", field=FIELD)
    return document


def _enabled_robots(document: dict[str, Any], path: Path) -> dict[str, dict[str, Any]]:
    members = {}
    for robot, entry in document["robots"].items():
        if not isinstance(entry, dict):
            raise ScenarioError(f"{path}: robots.{robot} must be a mapping", field=FIELD)
        if entry.get("enabled", True):
            members[str(robot)] = _member(entry, f"{path}: robots.{robot}")
    if not members:
        raise ScenarioError(f"{path} has no enabled robot", field=FIELD)
    return members


def _member(entry: dict[str, Any], where: str) -> dict[str, Any]:
    try:
        x, y, _ = (float(value) for value in entry["initial_position"])
    except (KeyError, TypeError, ValueError, OverflowError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise ScenarioError(f"{where}.initial_position must be three numbers", field=FIELD)
    if not isinstance(entry.get("uri"), str):
        raise ScenarioError(f"{where}.uri is missing", field=FIELD)
    return {"start": [x, y], "uri": entry["uri"]}


def _voltages(document: dict[str, Any], path: Path) -> dict[str, dict[str, float]]:
    """Each enabled robot's voltages, which the file gives for its type."""
    found: dict[str, dict[str, float]] = {}
    for robot, entry in document["robots"].items():
        section: Any = document
        for step in ("robot_types", str(entry.get("type")), "battery"):
            section = section.get(step) if isinstance(section, dict) else None
        if not (entry.get("enabled", True) and isinstance(section, dict)):
            continue
        for theirs, ours in VOLTAGE_KEYS.items():
            try:
                volts = float(section.get(theirs) or 0)
            except (TypeError, ValueError, OverflowError):
                volts = math.nan
            if not 0 <= volts < math.inf:
                where = f"{path}: robot_types.{entry['type']}.battery.{theirs}"
                raise ScenarioError(f"{where} must be a number of volts", field=FIELD)
            if volts:
                found.setdefault(str(robot), {})[ours] = volts
    return found


def _with_voltages(battery: Any, listed: dict[str, dict[str, float]]) -> Any:
    """A section of the wrong shape is left for the schema to explain."""
    if not isinstance(battery, Mapping) or not isinstance(battery.get("robots") or {}, Mapping):
        return battery
    robots = dict(battery.get("robots") or {})
    for robot, voltages in listed.items():
        if isinstance(own := robots.get(robot) or {}, Mapping):
            unsaid = {key: volts for key, volts in voltages.items() if battery.get(key) is None}
            robots[robot] = {**unsaid, **own}
    return {**battery, "robots": robots}
