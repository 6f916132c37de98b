"""Checks that robots fit where they start and where they are sent.

A goal that is free but cut off is no fault of the file: the planner reports that there is no plan.
"""

import math

import shapely

from mrplan_ros.arrays import Point
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.schema import Mission, Scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import floor_around
from mrplan_ros.workspace.polygons import CORNER_LOSS

SLACK = 1e-8


def check_starts(workspace: Workspace) -> None:
    scenario = workspace.scenario
    holders: dict[int | None, str] = {}
    for name, start in scenario.starts.items():
        cell, problem = workspace.locate(start), None
        if cell is None:
            problem = _obstruction(workspace, start)
            # Grown corners are cut straight, so triangles miss a few points where a robot fits.
            spare = SLACK + CORNER_LOSS * scenario.robot.radius
            gap = workspace.distance(workspace.nearest(start), start)
            if problem is None and (workspace.kind == "grid" or gap > spare):
                problem = _in_no_cell(workspace, start)
        elif workspace.kind == "grid" and holders.setdefault(cell, name) != name:
            problem = f"is in the same grid cell as the start of {holders[cell]}"
        if problem:
            raise ScenarioError(problem, file=scenario.file, field=f"team.{name}.start")
    if scenario.robot.radius > 0:
        _check_spacing(scenario)


def check_goals(workspace: Workspace, mission: Mission, file: object = None) -> None:
    for field, goal in mission.goals.items():
        if len(workspace.cells_at(goal)):
            continue
        if isinstance(goal, str):
            problem = f"region '{goal}' has no free space: {no_room(workspace)}"
        elif workspace.kind == "graph":
            problem = f"{_said(goal)} is at no place of the graph; name a place"
        else:
            problem = _obstruction(workspace, goal) or _in_no_cell(workspace, goal)
        raise ScenarioError(problem, file=file, field=field)


def no_room(workspace: Workspace) -> str:
    """Why a region may have no cell."""
    if workspace.kind == "grid":
        return "it holds the centre of no free cell"
    return "all of it is outside the workspace, in obstacles or within the robot's radius of them"


def _check_spacing(scenario: Scenario) -> None:
    starts, least = scenario.starts, 2 * scenario.robot.radius
    names, points = list(starts), shapely.points(list(starts.values()))
    tree = shapely.STRtree(points)
    for name, point in zip(names, points, strict=True):
        first = names[tree.query(point, "dwithin", max(least - SLACK, 0)).min()]
        if first != name:
            problem = (
                f"is too close to the start of {first}: "
                f"{math.dist(starts[name], starts[first]):.4g} m, and two radii are {least:g} m"
            )
            raise ScenarioError(problem, file=scenario.file, field=f"team.{name}.start")


def _obstruction(workspace: Workspace, point: Point) -> str | None:
    """What keeps a robot from standing at a point."""
    scenario, where = workspace.scenario, shapely.Point(point)
    layout, radius = scenario.workspace, scenario.robot.radius
    floor = floor_around(scenario, point, radius)
    if not shapely.dwithin(floor, where, SLACK):
        for index, outline in enumerate(layout.obstacles):
            if shapely.Polygon(outline).intersects(where):
                return f"{_said(point)} is inside an obstacle, workspace.obstacles[{index}]"
        if layout.boundary is not None:
            return f"{_said(point)} is outside the boundary"
        return (
            f"{_said(point)} is inside an obstacle, in unknown space or off the map"
            f"{_hint(workspace, point)}"
        )
    clearance = floor.boundary.distance(where)
    if clearance < radius - SLACK:
        return (
            f"{_said(point)} is {clearance:.4g} m from an obstacle or wall, "
            f"closer than the robot's radius of {radius:g} m"
        )
    return None


def _in_no_cell(workspace: Workspace, point: Point) -> str:
    return f"{_said(point)} is too near an obstacle to be in a free cell{_hint(workspace, point)}"


def _hint(workspace: Workspace, point: Point) -> str:
    x, y = workspace.centres[workspace.nearest(point)].round(3)
    return f"; the nearest free cell has its centre at {_said((x, y))}"


def _said(point: Point) -> str:
    return f"({point[0]:.10g}, {point[1]:.10g})"
