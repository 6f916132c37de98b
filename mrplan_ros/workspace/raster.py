"""Between pixels and polygons. Coordinates are in pixels until `to_world` places them."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.scenario.occupancy import OccupancyMap
from mrplan_ros.workspace.polygons import area_of


def to_world(occupancy: OccupancyMap, points: Floats) -> Floats:
    """Points given as (column, row) from the map's lower left corner, in metres."""
    cos, sin = math.cos(occupancy.yaw), math.sin(occupancy.yaw)
    x, y = points[:, 0] * occupancy.resolution, points[:, 1] * occupancy.resolution
    return np.column_stack([cos * x - sin * y, sin * x + cos * y]) + occupancy.origin


def to_pixels(occupancy: OccupancyMap, points: Floats) -> Floats:
    """Points of the workspace in a map's pixels."""
    cos, sin = math.cos(occupancy.yaw), math.sin(occupancy.yaw)
    return (points - occupancy.origin) @ [[cos, -sin], [sin, cos]] / occupancy.resolution


def clear_of_obstacles(free: Bools, radius: float) -> Bools:
    """The pixels whose centre is at least `radius` from every blocked pixel and the map's edge.

    Distances are to the blocked squares, not to their centres, which a distance transform would
    give. The nearest blocked pixel of each column rules out a run of the row on either side.
    """
    radius = min(radius, max(free.shape)) - 1e-9
    if radius <= 0.5:
        return free
    padded = np.pad(free, 1)
    rows = np.arange(padded.shape[0], dtype=np.int32)[:, None]
    below = np.maximum.accumulate(np.where(padded, 0, rows), axis=0)
    above = np.minimum.accumulate(np.where(padded, rows[-1], rows)[::-1], axis=0)[::-1]
    gaps = np.maximum(rows[:, 0] - 0.5, 0)
    half_chords = np.sqrt(np.maximum(radius**2 - gaps**2, 0))
    reach_by_gap = np.where(gaps < radius, np.ceil(half_chords + 0.5) - 1, -1).astype(np.int32)
    reach = reach_by_gap[np.minimum(rows - below, above - rows)]
    columns = np.arange(padded.shape[1], dtype=np.int32)
    from_left = np.maximum.accumulate(columns + reach, axis=1) >= columns
    from_right = np.minimum.accumulate((columns - reach)[:, ::-1], axis=1)[:, ::-1] <= columns
    return ~(from_left | from_right)[1:-1, 1:-1]


def count_corners(free: Bools) -> int:
    """About how many vertices `trace` would give."""
    padded = np.pad(free, 1)
    a, b, c, d = padded[1:, 1:], padded[1:, :-1], padded[:-1, 1:], padded[:-1, :-1]
    return int(np.count_nonzero(((a != b) | (c != d)) & ((a != c) | (b != d))))


def trace(free: Bools) -> BaseGeometry:
    """The union of the free pixels' squares, exactly."""
    padded = np.pad(free, 1)
    level = _walls(padded)
    upright = _walls(padded.T)[:, :, ::-1]
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(np.vstack([level, upright]))))
    columns, rows = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return area_of(shapely.multipolygons(faces[free[rows, columns]]))


def _walls(padded: Bools) -> Floats:
    """(walls, 2, 2): the straight runs between rows that have free space on one side."""
    side = np.diff(padded.astype(np.int8), axis=0)
    changes = side[:, 1:] != side[:, :-1]
    rows, starts = np.nonzero(changes & (side[:, 1:] != 0))
    _, ends = np.nonzero(changes & (side[:, :-1] != 0))
    return np.column_stack([starts, rows, ends, rows]).reshape(-1, 2, 2).astype(float)


def simplify_inwards(exact: BaseGeometry, tolerance: float) -> BaseGeometry:
    """Fewer vertices, by giving up dents of free space no deeper than `tolerance`.

    This is Douglas and Peucker's method with a one-sided test, so no obstacle ever shrinks.
    """
    parts = []
    for polygon in shapely.get_parts(exact):
        polygon = shapely.geometry.polygon.orient(polygon)
        shell, *holes = (_simplify_ring(ring, tolerance) for ring in shapely.get_rings(polygon))
        part = shell.difference(shapely.union_all(holes))
        # A chord may cut across another stretch of its own ring.
        parts.append(part if polygon.covers(part) else area_of(part.intersection(polygon)))
    return area_of(shapely.union_all(parts))


def _simplify_ring(ring: BaseGeometry, tolerance: float) -> BaseGeometry:
    """The area inside a ring that has free space on its left."""
    points = shapely.get_coordinates(ring)
    opposite = int(np.hypot(*(points - points[0]).T).argmax())
    keep = np.zeros(len(points), bool)
    keep[[0, opposite, -1]] = True
    spans = [(0, opposite), (opposite, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        chord, between = points[last] - points[first], points[first + 1 : last] - points[first]
        left = chord[0] * between[:, 1] - chord[1] * between[:, 0]
        along = (between @ chord / (chord @ chord)).clip(0, 1)
        away = np.hypot(*(between - along[:, None] * chord).T)
        if away.max() > tolerance:
            split = first + 1 + int(away.argmax())
        elif left.max() > 0:
            split = first + 1 + int(left.argmax())
        else:
            continue
        keep[split] = True
        spans += [(first, split), (split, last)]
    if keep.sum() < 4:
        return shapely.Polygon()
    return area_of(shapely.make_valid(shapely.Polygon(points[keep]))).simplify(0)
