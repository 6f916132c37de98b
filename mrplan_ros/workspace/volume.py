"""Obstacles with a bottom and a top. The cells are flat: they cover what is free at some height."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from mrplan_ros.arrays import Floats, Point
from mrplan_ros.scenario.fields import Span, outline_of, span_of
from mrplan_ros.scenario.schema import Robot, Scenario


class Block(NamedTuple):
    """An obstacle. One that stands on the floor has no bottom."""

    name: str
    area: shapely.Geometry
    bottom: float
    top: float

    def distances(self, points: Floats) -> Floats:
        """From rows of x, y and z; 0 inside."""
        sideways = shapely.distance(self.area, shapely.points(points[:, :2]))
        beyond = np.maximum(self.bottom - points[:, 2], points[:, 2] - self.top)
        return np.hypot(sideways, np.maximum(beyond, 0.0))


def half_height(scenario: Scenario, robot: Robot) -> float:
    """Two robots are apart if their heights differ by the sum of these. A ground robot is at 0."""
    if scenario.workspace.heights is None:
        return math.inf
    wake = scenario.flight.downwash_height / 2
    return (robot.height or math.inf) + wake if robot.ground else max(wake, robot.radius)


def blocks_of(scenario: Scenario) -> list[Block]:
    """The obstacles that have a bottom or a top; none in a plane."""
    if scenario.workspace.heights is None:
        return []
    return [
        Block(f"workspace.obstacles[{index}]", shapely.Polygon(outline_of(obstacle)), *span)
        for index, obstacle in enumerate(scenario.workspace.obstacles)
        if (span := span_of(obstacle)) is not None
    ]


def on_the_ground(blocks: Sequence[Block], height: float) -> list[Block]:
    """What a ground robot of some height cannot pass under, as walls."""
    low = (block for block in blocks if block.bottom <= height)
    return [block._replace(bottom=-math.inf, top=math.inf) for block in low]


def left_free(blocks: Iterable[Block], radius: float, span: Span) -> float:
    """How much of a span a drone has between those blocks, all under or over it, at its ends."""
    low, high = span
    for block in sorted(blocks, key=lambda each: each.bottom):
        if block.bottom - radius <= low:
            low = max(low, block.top + radius)
        elif block.top + radius >= high:
            high = min(high, block.bottom - radius)
    return high - low


def impassable(scenario: Scenario) -> list[shapely.Geometry]:
    """The polygons, as seen from above, that no robot of the team can be over or under."""
    layout = scenario.workspace
    walls = [
        shapely.Polygon(outline_of(obstacle))
        for obstacle in layout.obstacles
        if layout.heights is None or span_of(obstacle) is None
    ]
    if not (blocks := blocks_of(scenario)):
        return walls
    assert layout.heights is not None
    robots, (low, high) = scenario.robots_in_use, layout.heights
    levels = [on_the_ground(blocks, each.height or math.inf) for each in robots if each.ground]
    if radii := [robot.radius for robot in robots if not robot.ground]:
        spans = (
            np.array([(block.bottom, block.top) for block in blocks]) + min(radii) * np.r_[-1, 1]
        )
        for below, above in pairwise(np.unique(np.r_[spans.ravel().clip(low, high), low, high])):
            meets = (spans[:, 0] < above) & (below < spans[:, 1])
            levels.append([blocks[index] for index in np.flatnonzero(meets)])
    areas = [shapely.union_all([block.area for block in level]) for level in levels]
    parts = shapely.get_parts(shapely.get_parts(shapely.intersection_all(areas)))
    return [*walls, *parts[shapely.area(parts) > 0]]


def obstruction(
    scenario: Scenario, point: Sequence[float], robot: str | None, leeway: float = 1e-8
) -> str | None:
    """Which block keeps a robot, or the smallest, from being at x, y and z."""
    blocks, radius = blocks_of(scenario), scenario.least_radius
    if robot is not None:
        settings = scenario.robot_of(robot)
        radius = settings.radius
        blocks = on_the_ground(blocks, settings.height or math.inf) if settings.ground else blocks
    said = "({:.6g}, {:.6g}, {:.6g})".format(*point)
    for block in blocks:
        distance = float(block.distances(np.array([point], dtype=float))[0])
        if distance == 0:
            return f"{said} is inside an obstacle, {block.name}"
        if distance < radius - leeway:
            return (
                f"{said} is {distance:.4g} m from an obstacle, {block.name}, "
                f"closer than the robot's radius of {radius:g} m"
            )
    return None


def in_the_way_up(scenario: Scenario, robot: str, place: Point) -> list[Block]:
    """The blocks between a drone's place on the floor and the lowest height."""
    assert scenario.workspace.heights is not None
    low, radius = scenario.workspace.heights[0], scenario.robot_of(robot).radius
    return [
        block
        for block in blocks_of(scenario)
        for nearest in [[*place, min(max(block.bottom, 0.0), low)]]
        if block.distances(np.array([nearest]))[0] <= max(radius - 1e-8, 0.0)
    ]


def start_problem(scenario: Scenario, robot: str) -> str | None:
    """What keeps a robot from its start or, on the floor, from rising to the lowest height."""
    start = scenario.starts[robot]
    if scenario.flies(robot) and len(scenario.team[robot].start) == 2:
        for block in in_the_way_up(scenario, robot, start):
            if block.bottom > 0:
                return (
                    f"is under {block.name}, whose bottom at {block.bottom:g} m leaves "
                    f"no way up to the lowest height of {scenario.start_height(robot):g} m"
                )
    return obstruction(scenario, (*start, scenario.start_height(robot)), robot)
