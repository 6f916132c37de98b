"""Where in a goal robots with dynamics can stay put, and keep apart."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Floats, Point
from mrplan_ros.geometry.packing import first_fit
from mrplan_ros.geometry.polyline import polyline
from mrplan_ros.missions.goals import Goal, HoldingSpot
from mrplan_ros.missions.model import Model
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.schema import GOAL_TOLERANCE

# The share of the input that is left for disturbances, where the goal allows it.
_RESERVE = 0.05
# A spot for a point goal leaves the rest of the tolerance to the controller.
POINT_SLACK = 0.7 * GOAL_TOLERANCE
_MOST_LATTICE_LINES = 60


def with_spots(model: Model, goal: Goal, robots: int) -> Goal:
    """The goal with the spots on which it can be held. For several robots, they are a packing."""
    assert model.velocities is not None
    if not model.velocities.stabilisable:
        return replace(goal, spots=())
    margins = Margins.of(model.scenario)
    spots: list[HoldingSpot] = []
    if goal.point is not None:
        exact = model.velocities.holdable(shapely.Point(goal.point), _RESERVE)
        if not exact.is_empty and model.workspace.locate(goal.point) is not None:
            return replace(goal, spots=(HoldingSpot(goal.cells[0], goal.point),))
        nearby = model.workspace.neighbours(goal.cells[0]).tolist()
        goal = replace(goal, cells=(*goal.cells, *nearby))
    pitch = margins.spacing if robots > 1 else 0.0
    for reserve in (_RESERVE, 0.0):
        spots = _candidates(model, goal, reserve, margins.error, pitch)
        if pitch:
            roomy = _packing(spots, pitch)
            tight = _packing(sorted(spots, key=lambda spot: spot.point), pitch)
            spots = roomy if len(roomy) >= min(robots, len(tight)) else tight
        if len(spots) >= (robots if pitch else 1):
            break
    return replace(goal, spots=tuple(spots))


def clear_of(goal: Goal, points: Iterable[Point], spacing: float) -> Goal:
    """The goal without its spots that are too close to some points."""
    spots = goal.spots or ()
    for point in points:
        spots = tuple(spot for spot in spots if math.dist(spot.point, point) >= spacing)
    return replace(goal, spots=spots)


def _candidates(
    model: Model, goal: Goal, reserve: float, room: float, pitch: float
) -> list[HoldingSpot]:
    """Holdable points of each cell, those furthest from the goal's edge first."""
    assert model.velocities is not None
    triangles = shapely.polygons(model.corners[list(goal.cells)])
    area = shapely.union_all(triangles)
    if goal.point is not None:
        area = area.intersection(shapely.Point(goal.point).buffer(POINT_SLACK, quad_segs=4))
    holdable = model.velocities.holdable(area, reserve)
    spots = [
        HoldingSpot(cell, (x, y))
        for cell, piece in zip(goal.cells, shapely.intersection(triangles, holdable), strict=True)
        if piece.length > 1e-6
        for x, y in _points_of(piece.convex_hull, pitch).tolist()
    ]
    if not spots:
        return []
    edge = (holdable if holdable.area else area).boundary
    clearance = shapely.distance(edge, shapely.points([spot.point for spot in spots]))
    least = min(room, clearance.max() / 2)
    return [spots[i] for i in np.argsort(-clearance, kind="stable") if clearance[i] >= least]


def _points_of(piece: BaseGeometry, pitch: float) -> Floats:
    """Points spread over a convex polygon or a segment; with a pitch, enough to pack it."""
    centre = shapely.get_coordinates(piece.centroid)
    rim = shapely.get_coordinates(piece)
    rim = np.unique(np.vstack([rim, (rim[1:] + rim[:-1]) / 2]), axis=0)
    points = [centre, *(centre + share * (rim - centre) for share in (0.4, 0.8))]
    if pitch:
        x0, y0, x1, y1 = piece.bounds
        step = max(pitch / 2.99, max(x1 - x0, y1 - y0) / _MOST_LATTICE_LINES)
        if piece.area:
            x, y = np.meshgrid(
                step * np.arange(x0 // step, x1 / step), step * np.arange(y0 // step, y1 / step)
            )
            inside = shapely.contains_xy(piece, x, y)
            points.append(np.column_stack([x[inside], y[inside]]))
        else:
            points.append(shapely.get_coordinates(piece.segmentize(step))[1:-1])
    return np.vstack(points)


def _packing(spots: list[HoldingSpot], spacing: float) -> list[HoldingSpot]:
    return [spots[index] for index in first_fit(polyline([spot.point for spot in spots]), spacing)]
