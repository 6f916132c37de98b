"""Checks of what a scenario says about heights, and of what cannot be had together with them."""

import logging
from collections.abc import Mapping

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.fields import Destination, Prism, height_of
from mrplan_ros.scenario.flight import HEADROOM
from mrplan_ros.scenario.schema import Scenario

_NEEDS_BAND = "expected two numbers: a third is a height, and needs workspace.heights"

log = logging.getLogger(__name__)


def check_heights(scenario: Scenario) -> None:
    """Raises ScenarioError, without the file's name."""
    for name, member in scenario.team.items():
        _check_point(scenario, member.start, f"team.{name}.start", name)
    for index, push in enumerate(scenario.simulation.pushes):
        if height_of(push.by) and not scenario.flies(push.robot):
            problem = "only a drone within workspace.heights can be pushed up or down"
            raise ScenarioError(problem, field=f"simulation.pushes[{index}].by")
    for name, member in scenario.team.items():
        robot, section = scenario.robot_of(name), f"types.{member.type}" if member.type else "robot"
        own = scenario.types.get(member.type or "", scenario.robot)
        if own.height is not None and not robot.ground:
            problem = "is for robots with ground: true; drones keep flight.downwash_height apart"
            raise ScenarioError(problem, field=f"{section}.height")
        if scenario.flies(name) and robot.drive == "differential":
            problem = "a differential drive cannot fly within workspace.heights: set ground: true"
            raise ScenarioError(problem, field=f"{section}.drive")
    if scenario.workspace.heights is not None:
        _check_band(scenario, *scenario.workspace.heights)
    elif any(
        isinstance(each, Prism)
        for each in (*scenario.workspace.obstacles, *scenario.regions.values())
    ):
        log.warning("bottom and top have no effect without workspace.heights")


def check_goal_heights(goals: Mapping[str, Destination], scenario: Scenario, file: object) -> None:
    """Every goal must be at a height that its robot can have."""
    for field, goal in goals.items():
        robot = field.partition("mission.goto.")[2] or None
        try:
            _check_point(scenario, goal, field, robot)
            if isinstance(goal, str):
                _check_region(scenario, goal, field, robot)
        except ScenarioError as error:
            raise ScenarioError(error.problem, file=file, field=field) from None


def _check_band(scenario: Scenario, low: float, high: float) -> None:
    if scenario.robot.dynamics is not None:
        problem = "cannot be had with robot.dynamics, whose control laws are planar; remove one"
        raise ScenarioError(problem, field="workspace.heights")
    fence = scenario.flight.geofence
    if fence and not (fence.min[2] < low and high <= fence.max[2] - HEADROOM + 1e-9):
        problem = f"must hold workspace.heights, with {HEADROOM} m to spare at the top"
        raise ScenarioError(problem, field="flight.geofence")


def _check_point(scenario: Scenario, point: Destination, field: str, robot: str | None) -> None:
    if (height := height_of(point)) is None:
        return
    if scenario.workspace.heights is None:
        raise ScenarioError(_NEEDS_BAND, field=field)
    low, high = scenario.workspace.heights
    if robot is not None and not scenario.flies(robot):
        if height:
            raise ScenarioError(f"has a height, and {robot} is a ground robot", field=field)
    elif not low <= height <= high:
        problem = f"its height of {height:g} m is outside workspace.heights, {low:g} to {high:g} m"
        raise ScenarioError(problem, field=field)


def _check_region(scenario: Scenario, region: str, field: str, robot: str | None) -> None:
    span = scenario.span_of(region)
    robots = list(scenario.team) if robot is None else [robot]
    if span is not None and not any(scenario.can_be_within(name, span) for name in robots):
        problem = f"region '{region}' lies at no height that {robot or 'a robot'} can have"
        raise ScenarioError(problem, field=field)
