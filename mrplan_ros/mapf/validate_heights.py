"""The part of the validator that concerns one robot's heights. It shares no code with searches."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import polyline, say
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import RobotState, Route
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.volume import Block, on_the_ground

_STEP = 0.01
_ROUNDING = 1e-3


def height_faults(
    route: Route,
    robot: RobotState | None,
    margins: Margins,
    band: tuple[float, float],
    blocks: Sequence[Block],
) -> Iterator[str]:
    """`robot` is None for one that is under way."""
    if len(route.heights) != len(route.path) * margins.flies:
        yield "has no height for each point" if margins.flies else "is sent off the ground"
        return
    heights = np.array(route.heights or [0.0] * len(route.path))
    if margins.flies:
        yield from _flight_faults(route, robot, margins, band)
    else:
        blocks = on_the_ground(blocks, margins.height)
    for stop in route.stops:
        low, high = stop.heights or (-math.inf, math.inf)
        slack = GOAL_TOLERANCE if low == high else _ROUNDING
        if not low - slack <= heights[stop.step] <= high + slack:
            yield f"stops at a height of {heights[stop.step]:.2f} m, not from {low:g} to {high:g} m"
    points = _sampled(route)
    needed = margins.radius + margins.vertical(margins.error)
    for block in blocks:
        box = np.reshape(block.area.bounds, (2, 2))
        near = ((box[0] - needed < points[:, :2]) & (points[:, :2] < box[1] + needed)).all(axis=1)
        gaps = np.full(len(points), math.inf)
        gaps[near] = block.distances(points[near])
        # A robot that starts within its margin may go on so until it is clear.
        leaving = np.cumprod(gaps < needed).astype(bool)
        least = np.where(leaving, min(gaps[0], margins.radius) - _STEP, needed - _ROUNDING)
        for index in np.flatnonzero(gaps < least)[:1]:
            place = say(complex(*points[index, :2]))
            yield f"comes within {gaps[index]:.3f} m of {block.name} near {place}"


def fence_faults(route: Route, margins: Margins, workspace: Workspace) -> Iterator[str]:
    """A drone that starts at a fence, or behind it, may go on so until it is clear."""
    if not route.fences:
        return
    points, needed = _sampled(route), margins.vertical(margins.error) - _ROUNDING
    for cells, bottom, top in route.fences:
        gaps = Block("", workspace.area_of(cells), bottom, top).distances(points)
        leaving = np.cumprod(gaps < needed).astype(bool)
        least = np.where(leaving, min(gaps[0], _ROUNDING), needed)
        for x, y, z in points[gaps < least][:1]:
            yield f"comes to the forbidden height of {z:.2f} m near {say(complex(x, y))}"


def _sampled(route: Route) -> Floats:
    """Rows of x, y and z."""
    path, corners = polyline(route.path), route.lengths()
    along = np.union1d(corners, np.arange(0, corners[-1], _STEP))
    columns = path.real, path.imag, route.heights or np.zeros(len(path))
    return np.column_stack([np.interp(along, corners, each) for each in columns])


def _flight_faults(
    route: Route, robot: RobotState | None, margins: Margins, band: tuple[float, float]
) -> Iterator[str]:
    heights = np.array(route.heights)
    if robot is not None and abs(robot.height - heights[0]) > GOAL_TOLERANCE:
        yield f"is at a height of {robot.height:.2f} m, but its path begins at {heights[0]:.2f} m"
    outside = np.maximum(band[0] - heights, heights - band[1]).clip(0)
    # One that noise or a push has put outside may only come nearer, or leave that to the filter.
    if (np.diff(outside) > _ROUNDING).any() or (outside[-1] > _ROUNDING and route.lengths()[-1]):
        yield "leaves workspace.heights"
    if (np.abs(np.diff(heights)) > 1.01 * margins.climb_speed * np.diff(route.times) + 1e-5).any():
        yield "climbs or sinks faster than flight.climb_speed"
