"""Constrained Delaunay triangulation of free space, by Shewchuk's Triangle.

Triangle crashes on repeated points and on segments that cross, so all lines are first snapped to
a lattice and split where they meet.

Shewchuk, "Triangle: Engineering a 2D quality mesh generator and Delaunay triangulator", 1996.
"""

from collections.abc import Collection

import numpy as np
import shapely
import triangle
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.scenario.limits import MAX_TRIANGLES
from mrplan_ros.workspace.polygons import precision

# Points and lines this many lattice steps apart, or fewer, are made to meet.
WELD = 8
WELDING_ROUNDS = 6
_FLAT = 1e-12


class TooManyTriangles(Exception):
    """The mesh would be over the limit."""


def triangulate(
    free_space: BaseGeometry, regions: Collection[BaseGeometry], max_area: float | None = None
) -> tuple[Floats, Ints]:
    """Vertices and counter-clockwise triangles, none of which straddles a region's edge."""
    if free_space.area < (WELD * precision(free_space)) * max(free_space.length, 1):
        return np.empty((0, 2)), np.empty((0, 3), dtype=np.int64)
    if max_area is not None and free_space.area / max_area > MAX_TRIANGLES:
        raise TooManyTriangles
    vertices, segments = _noded_lines(free_space, regions)
    # Without points further out, the hull would lay slivers along the outside of straight walls.
    vertices = np.vstack([vertices, shapely.get_coordinates(_frame(free_space, 2))[:4]])
    mesh = triangle.triangulate({"vertices": vertices, "segments": segments}, "pc")
    vertices, triangles = mesh["vertices"], mesh["triangles"]
    triangles = triangles[shapely.contains_xy(free_space, *vertices[triangles].mean(axis=1).T)]
    if max_area is not None and len(triangles):
        vertices, triangles = _refined(vertices, triangles, segments, max_area)
    if len(triangles) > MAX_TRIANGLES:
        raise TooManyTriangles
    return _in_order(vertices, triangles)


def subdivided(
    vertices: Floats, triangles: Ints, chosen: Bools, least_area: float
) -> tuple[Floats, Ints]:
    """A mesh in which chosen triangles are cut to a third of their area, but not below the least.

    Every new triangle lies within an old one.
    """
    areas = shapely.area(shapely.polygons(vertices[triangles]))
    # Rounding can leave a flat triangle along a split edge, on which Triangle may break down.
    if areas.min() < _FLAT * areas.mean():
        return vertices, triangles
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    coarse = {
        "vertices": vertices,
        "triangles": triangles,
        "segments": np.unique(edges, axis=0),
        "triangle_max_area": np.where(chosen, np.maximum(areas / 3, least_area), -1.0),
    }
    mesh = triangle.triangulate(coarse, f"rpaS{MAX_TRIANGLES}")
    return _in_order(mesh["vertices"], mesh["triangles"])


def _frame(area: BaseGeometry, margin: float) -> BaseGeometry:
    return shapely.box(*np.add(area.bounds, (-margin, -margin, margin, margin)))


def _noded_lines(
    free_space: BaseGeometry, regions: Collection[BaseGeometry]
) -> tuple[Floats, Ints]:
    lattice = precision(free_space)
    frame = _frame(free_space, 1)
    lines = [free_space.boundary, *(region.boundary.intersection(frame) for region in regions)]
    vertices, segments = _noded(lines, lattice)
    for _ in range(WELDING_ROUNDS):
        welded = _welded(vertices, segments, WELD * lattice)
        if welded is None:
            break
        vertices, segments = _noded(welded, lattice)
    return vertices, segments


def _noded(lines: list[BaseGeometry], lattice: float) -> tuple[Floats, Ints]:
    noded = shapely.get_parts(shapely.union_all(lines, grid_size=lattice))
    points, line = shapely.get_coordinates(noded, return_index=True)
    vertices, number = np.unique(points + 0.0, axis=0, return_inverse=True)
    if len(vertices) > MAX_TRIANGLES:
        raise TooManyTriangles
    number = number.ravel()
    segments = np.column_stack([number[:-1], number[1:]])[line[:-1] == line[1:]]
    segments = np.unique(np.sort(segments, axis=1), axis=0)
    return vertices, segments[segments[:, 0] != segments[:, 1]]


def _welded(vertices: Floats, segments: Ints, gap: float) -> list[BaseGeometry] | None:
    """The segments, bent through the vertices that they all but touch; None if there are none.

    Rounding parts lines that were meant to coincide, and each such gap would be a cell too thin
    to steer in.
    """
    points = shapely.points(vertices)
    tree = shapely.STRtree(points)
    vertex, close = tree.query(points, "dwithin", gap)
    leader = np.arange(len(vertices))
    np.minimum.at(leader, vertex, close)
    if (leader != np.arange(len(vertices))).any():
        return list(shapely.linestrings(vertices[leader[segments]]))
    lines = shapely.linestrings(vertices[segments])
    line, vertex = tree.query(lines, "dwithin", gap)
    grazed = np.flatnonzero(np.bincount(line) > 2)
    for index in grazed:
        stops = vertices[vertex[line == index]]
        start, end = vertices[segments[index]]
        lines[index] = shapely.linestrings(stops[np.argsort((stops - start) @ (end - start))])
    return list(lines) if len(grazed) else None


def _refined(vertices: Floats, triangles: Ints, segments: Ints, area: float) -> tuple[Floats, Ints]:
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).astype(np.int64)
    present = np.isin(segments @ (len(vertices), 1), edges @ (len(vertices), 1))
    coarse = {"vertices": vertices, "triangles": triangles, "segments": segments[present]}
    # D splits a segment rather than put a point right beside it, and S bounds the new points.
    # Triangle reads no exponent in its options.
    mesh = triangle.triangulate(coarse, f"rpDa{area:.20f}S{MAX_TRIANGLES}")
    return mesh["vertices"], mesh["triangles"]


def _in_order(vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Number vertices and triangles by position, so the numbers depend on the geometry alone."""
    vertices, number = np.unique(vertices[triangles.ravel()], axis=0, return_inverse=True)
    triangles = number.reshape(-1, 3).astype(np.int64)
    turns = (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3
    triangles = np.take_along_axis(triangles, turns, axis=1)
    return vertices, triangles[np.lexsort(triangles.T[::-1])]
