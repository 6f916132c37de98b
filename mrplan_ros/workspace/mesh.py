"""Constrained Delaunay triangulation of free space, by Shewchuk's Triangle.

Triangle crashes on repeated points and on segments that cross, so all lines are first snapped to
a lattice and split where they meet.
"""

from collections.abc import Collection

import numpy as np
import shapely
import triangle
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.scenario.limits import MAX_TRIANGLES
from mrplan_ros.workspace.polygons import precision


class TooManyTriangles(Exception):
    """The mesh would be over the limit."""


def triangulate(
    free_space: BaseGeometry, regions: Collection[BaseGeometry], max_area: float | None = None
) -> tuple[Floats, Ints]:
    """Vertices and counter-clockwise triangles, none of which straddles a region's edge."""
    if free_space.is_empty:
        return np.empty((0, 2)), np.empty((0, 3), dtype=np.int64)
    if max_area is not None and free_space.area / max_area > MAX_TRIANGLES:
        raise TooManyTriangles
    vertices, segments = _noded_lines(free_space, regions)
    if len(vertices) > MAX_TRIANGLES:
        raise TooManyTriangles
    if len(vertices) < 3 or shapely.multipoints(vertices).convex_hull.area == 0:
        return np.empty((0, 2)), np.empty((0, 3), dtype=np.int64)
    mesh = triangle.triangulate({"vertices": vertices, "segments": segments}, "pc")
    vertices, triangles = mesh["vertices"], mesh["triangles"]
    triangles = triangles[shapely.contains_xy(free_space, *vertices[triangles].mean(axis=1).T)]
    if max_area is not None and len(triangles):
        vertices, triangles = _refined(vertices, triangles, segments, max_area)
    if len(triangles) > MAX_TRIANGLES:
        raise TooManyTriangles
    return _in_order(vertices, triangles)


def _noded_lines(
    free_space: BaseGeometry, regions: Collection[BaseGeometry]
) -> tuple[Floats, Ints]:
    lattice = precision(free_space)
    frame = shapely.box(*free_space.envelope.buffer(1).bounds)
    lines = [free_space.boundary, *(region.boundary.intersection(frame) for region in regions)]
    noded = shapely.get_parts(shapely.union_all(lines, grid_size=lattice))
    points, line = shapely.get_coordinates(noded, return_index=True)
    vertices, number = np.unique(points + 0.0, axis=0, return_inverse=True)
    number = number.ravel()
    segments = np.column_stack([number[:-1], number[1:]])[line[:-1] == line[1:]]
    segments = np.unique(np.sort(segments, axis=1), axis=0)
    return vertices, segments[segments[:, 0] != segments[:, 1]]


def _refined(vertices: Floats, triangles: Ints, segments: Ints, area: float) -> tuple[Floats, Ints]:
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).astype(np.int64)
    present = np.isin(segments @ (len(vertices), 1), edges @ (len(vertices), 1))
    coarse = {"vertices": vertices, "triangles": triangles, "segments": segments[present]}
    # Triangle reads no exponent in its options. S bounds the points that it may add.
    mesh = triangle.triangulate(coarse, f"rpa{area:.20f}S{MAX_TRIANGLES}")
    return mesh["vertices"], mesh["triangles"]


def _in_order(vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Number vertices and triangles by position, so the numbers depend on the geometry alone."""
    vertices, number = np.unique(vertices[triangles.ravel()], axis=0, return_inverse=True)
    triangles = number.reshape(-1, 3).astype(np.int64)
    turns = (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3
    triangles = np.take_along_axis(triangles, turns, axis=1)
    return vertices, triangles[np.lexsort(triangles.T[::-1])]
