"""Checks that robots fit where they start and where they are sent.

A goal that is free but cut off is no fault of the file: the planner reports that there is no plan.
"""

import math
from collections.abc import Mapping

import numpy as np
import shapely

from mrplan_ros.arrays import Point
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.fields import Destination, from_above, height_of, outline_of
from mrplan_ros.scenario.schema import GOAL_TOLERANCE, Mission, Scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import floor_around
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.polygons import CORNER_LOSS
from mrplan_ros.workspace.volume import half_height, obstruction, start_problem

SLACK = 1e-8
# Among triangles, a goal may lie this far outside the space of its robot.
_NUDGE = GOAL_TOLERANCE
# On a grid, a start may be this many cells from the centre of a free one.
_MOST_CELLS_OFF = 1.5


def check_starts(workspace: Workspace) -> None:
    """Raises ScenarioError for a start that has no room for its robot."""
    scenario = workspace.scenario
    holders: dict[int | None, str] = {}
    for name, start in scenario.starts.items():
        cell, problem = workspace.locate(start), _too_large(workspace, start, name)
        if cell is None and not problem:
            problem = _obstruction(workspace, start, scenario.least_radius)
            if problem is None and not _is_beside_a_cell(workspace, start, scenario.least_radius):
                problem = _in_no_cell(workspace, start, scenario.least_radius)
        elif not problem and workspace.kind == "grid" and holders.setdefault(cell, name) != name:
            problem = f"is in the same grid cell as the start of {holders[cell]}"
        if problem := start_problem(scenario, name) or problem:
            raise ScenarioError(problem, file=scenario.file, field=f"team.{name}.start")
    _check_spacing(scenario)


def _is_beside_a_cell(workspace: Workspace, start: Point, radius: float) -> bool:
    """Whether a robot that has room, but in no cell, can drive straight into one."""
    if not isinstance(workspace, GridWorkspace):
        # Grown corners are cut straight, so triangles miss a few points where a robot fits.
        return workspace.distance(workspace.nearest(start), start) <= SLACK + CORNER_LOSS * radius
    fitting = workspace.cells_for(radius)
    way = shapely.LineString([start, workspace.centres[workspace.nearest_of(fitting, start)]])
    if not fitting.any() or way.length > _MOST_CELLS_OFF * workspace.resolution:
        return False
    return workspace.floor.boundary.distance(way) > workspace.least_clearance(radius)


def check_goals(workspace: Workspace, mission: Mission, file: object = None) -> None:
    """Raises ScenarioError for a goal that has no room for its robot."""
    for name, destination in (mission.goto or {}).items():
        goal = from_above(destination)
        if not isinstance(goal, str) and (misfit := _too_large(workspace, goal, name, _NUDGE)):
            raise ScenarioError(misfit, file=file, field=f"mission.goto.{name}")
    check_places(workspace, mission.goals, file)


def check_places(
    workspace: Workspace, places: Mapping[str, Destination], file: object = None
) -> None:
    """Raises ScenarioError, with its key as the field, for one at which no robot can be."""
    _check_blocks(workspace.scenario, places, file)
    least = workspace.scenario.least_radius
    for field, destination in places.items():
        if len(workspace.cells_at(goal := from_above(destination))):
            continue
        if isinstance(goal, str):
            problem = f"region '{goal}' has no free space: {no_room(workspace)}"
        elif workspace.kind == "graph":
            problem = f"{_said(goal)} is at no place of the graph; name a place"
        else:
            problem = _obstruction(workspace, goal, least) or _in_no_cell(workspace, goal, least)
        raise ScenarioError(problem, file=file, field=field)


def _check_blocks(scenario: Scenario, places: Mapping[str, Destination], file: object) -> None:
    for field, goal in places.items():
        robot = field.partition("mission.goto.")[2] or None
        height = height_of(goal) if robot is None or scenario.flies(robot) else 0.0
        if isinstance(goal, str) or height is None:
            continue
        if problem := obstruction(scenario, (*goal[:2], height), robot):
            raise ScenarioError(problem, file=file, field=field)


def roomless_regions(workspace: Workspace) -> list[str]:
    """A warning for each region that no robot can be in."""
    empty = (name for name, cells in workspace.region_cells.items() if not len(cells))
    return [f"region '{name}' has no free space: {no_room(workspace)}" for name in empty]


def no_room(workspace: Workspace) -> str:
    """Why a region may have no cell."""
    if workspace.kind == "grid":
        return "it holds the centre of no free cell"
    return "all of it is outside the workspace, in obstacles or within the robot's radius of them"


def _check_spacing(scenario: Scenario) -> None:
    starts, radii = scenario.starts, scenario.radii
    if not (largest := max(radii.values())):
        return
    names, points = list(starts), shapely.points(list(starts.values()))
    tree = shapely.STRtree(points)
    for number, (name, point) in enumerate(zip(names, points, strict=True)):
        near = np.sort(tree.query(point, "dwithin", radii[name] + largest))
        for other in (names[each] for each in near[near < number]):
            gap, least = math.dist(starts[name], starts[other]), radii[name] + radii[other]
            if least and gap <= max(least - SLACK, 0) and not _stacked(scenario, name, other):
                whose = "two radii are" if radii[name] == radii[other] else "their radii add up to"
                problem = (
                    f"is too close to the start of {other}: {gap:.4g} m, and {whose} {least:g} m"
                )
                raise ScenarioError(problem, file=scenario.file, field=f"team.{name}.start")


def _stacked(scenario: Scenario, one: str, other: str) -> bool:
    """Whether two robots start far enough apart in height."""
    rise = abs(scenario.start_height(one) - scenario.start_height(other))
    return (
        rise
        >= half_height(scenario, scenario.robot_of(one))
        + half_height(scenario, scenario.robot_of(other))
        - SLACK
    )


def _too_large(workspace: Workspace, point: Point, robot: str, leeway: float = 0.0) -> str | None:
    """What keeps a robot that is larger than the cells allow for from standing at a point.

    Only a goal has a `leeway`.
    """
    scenario = workspace.scenario
    radius = scenario.robot_of(robot).radius
    if workspace.kind == "graph" or radius == scenario.least_radius:
        return None
    if not isinstance(workspace, GridWorkspace):
        blocked = _obstruction(workspace, point, max(radius - leeway, 0.0))
        problem = blocked and _obstruction(workspace, point, radius)
    elif (cell := workspace.locate(point)) is None or not workspace.cells_for(radius)[cell]:
        problem = _obstruction(workspace, point, radius)
        if not problem and (leeway or not _is_beside_a_cell(workspace, point, radius)):
            problem = _in_no_cell(workspace, point, radius)
    else:
        # The centre of its cell has room, which is as much as is asked of any robot.
        problem = None
    return problem and f"{robot} does not fit: {problem}"


def _obstruction(workspace: Workspace, point: Point, radius: float) -> str | None:
    """What keeps a robot from standing at a point."""
    scenario, where = workspace.scenario, shapely.Point(point)
    layout = scenario.workspace
    floor = floor_around(scenario, point, radius)
    if not shapely.dwithin(floor, where, SLACK):
        for index, obstacle in enumerate(layout.obstacles):
            if shapely.Polygon(outline_of(obstacle)).intersects(where):
                return f"{_said(point)} is inside an obstacle, workspace.obstacles[{index}]"
        if layout.boundary is not None:
            return f"{_said(point)} is outside the boundary"
        return (
            f"{_said(point)} is inside an obstacle, in unknown space or off the map"
            f"{_hint(workspace, point, radius)}"
        )
    clearance = floor.boundary.distance(where)
    if clearance < radius - SLACK:
        return (
            f"{_said(point)} is {clearance:.4g} m from an obstacle or wall, "
            f"closer than the robot's radius of {radius:g} m"
        )
    return None


def _in_no_cell(workspace: Workspace, point: Point, radius: float) -> str:
    hint = _hint(workspace, point, radius)
    return f"{_said(point)} is too near an obstacle to be in a free cell{hint}"


def _hint(workspace: Workspace, point: Point, radius: float) -> str:
    cell = workspace.nearest(point)
    if isinstance(workspace, GridWorkspace):
        if not (fitting := workspace.cells_for(radius)).any():
            return "; no cell has room for it"
        cell = workspace.nearest_of(fitting, point)
    x, y = workspace.centres[cell].round(3)
    return f"; the nearest free cell has its centre at {_said((x, y))}"


def _said(point: Point) -> str:
    return f"({point[0]:.10g}, {point[1]:.10g})"
