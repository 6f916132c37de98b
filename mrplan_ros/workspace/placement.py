"""Checks that robots fit where they start and where they are sent.

A goal that is free but cut off is no fault of the file: the planner reports that there is no plan.
"""

import math

import shapely

from mrplan_ros.arrays import Point
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.base import Workspace

SLACK = 1e-8


def check_starts(workspace: Workspace) -> None:
    scenario = workspace.scenario
    radius, starts = scenario.robot.radius, scenario.starts
    holders: dict[int, str] = {}
    for name, start in starts.items():
        field = f"team.{name}.start"
        cell = workspace.locate(start)
        if cell is None and (problem := _misfit(workspace, start, as_start=True)):
            raise ScenarioError(problem, file=scenario.file, field=field)
        if workspace.kind == "grid" and cell is not None and holders.setdefault(cell, name) != name:
            problem = f"is in the same grid cell as the start of {holders[cell]}"
            raise ScenarioError(problem, file=scenario.file, field=field)
    if radius == 0:
        return
    names, points = list(starts), shapely.points(list(starts.values()))
    tree = shapely.STRtree(points)
    for index, name in enumerate(names):
        near = tree.query(points[index], predicate="dwithin", distance=max(2 * radius - SLACK, 0))
        if near.min() < index:
            other = names[near.min()]
            problem = (
                f"is too close to the start of {other}: {math.dist(starts[name], starts[other]):.4g}"
                f" m, where robots of radius {radius:g} m need {2 * radius:g} m"
            )
            raise ScenarioError(problem, file=scenario.file, field=f"team.{name}.start")


def check_goals(workspace: Workspace, mission: Mission, file: object = None) -> None:
    for field, goal in mission.goals.items():
        if len(workspace.cells_at(goal)):
            continue
        if isinstance(goal, str):
            problem = f"region '{goal}' has no free space: {no_room(workspace)}"
        else:
            problem = _misfit(workspace, goal, as_start=False)
        raise ScenarioError(problem, file=file, field=field)


def no_room(workspace: Workspace) -> str:
    """Why a region may have no cell."""
    if workspace.kind == "grid":
        return "it holds the centre of no free cell"
    return "all of it is outside the workspace, in obstacles or within the robot's radius of them"


def _misfit(workspace: Workspace, point: Point, *, as_start: bool) -> str:
    """Why a robot cannot be at a point that is in no cell; empty if it can start there after all."""
    scenario, floor, where = workspace.scenario, workspace.floor, shapely.Point(point)
    said = f"({point[0]:g}, {point[1]:g})"
    if floor is None:
        return f"{said} is at no place of the graph; name a place"
    layout, radius = scenario.workspace, scenario.robot.radius
    x, y = workspace.centres[workspace.nearest(point)]
    if not floor.intersects(where):
        for index, outline in enumerate(layout.obstacles):
            if shapely.Polygon(outline).intersects(where):
                return f"{said} is inside an obstacle, workspace.obstacles[{index}]"
        if layout.boundary is not None:
            return f"{said} is outside the boundary"
        return (
            f"{said} is inside an obstacle, in unknown space or off the map; "
            f"the nearest free cell is round ({x:.4g}, {y:.4g})"
        )
    clearance = floor.boundary.distance(where)
    if clearance < radius - SLACK:
        return (
            f"{said} is {clearance:.3g} m from an obstacle or wall, "
            f"closer than the robot's radius of {radius:g} m"
        )
    # Grown corners are cut straight, so free space lacks a few points where a robot does fit.
    if as_start and workspace.kind == "triangles":
        return ""
    return f"{said} is too near an obstacle to be in a free cell; the nearest is round ({x:.4g}, {y:.4g})"
