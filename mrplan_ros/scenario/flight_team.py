"""Takes a team from a Crazyswarm2 crazyflies.yaml."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.maps import beside
from mrplan_ros.scenario.text import decode, read_bytes

FIELD = "flight.crazyflies"


def with_crazyswarm_team(data: Mapping[str, Any], directory: Path | None) -> dict[str, Any]:
    """A scenario's data, with the enabled robots of `flight.crazyflies` under `team`.

    What `team` itself says about a robot has the last word.
    """
    flight, team = data.get("flight"), data.get("team") or {}
    name = flight.get("crazyflies") if isinstance(flight, Mapping) else None
    if not isinstance(name, str) or not isinstance(team, Mapping):
        return dict(data)
    members: dict[str, Any] = dict(_enabled_robots(beside(directory or Path(), name)))
    for robot, own in team.items():
        listed = members.get(robot, {})
        members[robot] = {**listed, **own} if isinstance(own, Mapping) else own or listed
    return {**data, "team": members}


def _enabled_robots(path: Path) -> dict[str, dict[str, Any]]:
    try:
        document = parse_yaml(decode(read_bytes(path), path), path)
    except ScenarioError as error:
        raise ScenarioError(str(error), field=FIELD) from None
    robots = document.get("robots") if isinstance(document, dict) else None
    if not isinstance(robots, dict):
        raise ScenarioError(f"{path} has no `robots` section", field=FIELD)
    members = {}
    for robot, entry in robots.items():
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
