"""Points as complex numbers, and polylines as arrays of them.

Complex arithmetic is the fastest two-dimensional vector maths that plain Python has.
"""

from collections.abc import Sequence
from itertools import starmap

import numpy as np
import shapely
from numpy.typing import NDArray

from mrplan_ros.arrays import Floats, Ints, Point

Polyline = NDArray[np.complex128]


def xy(point: complex) -> Point:
    return (float(point.real), float(point.imag))


def say(point: complex) -> str:
    """A point as messages give it."""
    return f"({point.real:.2f}, {point.imag:.2f})"


def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def capped(vector: complex, limit: float) -> complex:
    """A vector, shortened to a limit if it is longer."""
    size = abs(vector)
    return vector * (limit / size) if size > limit else vector


def closest_on_segment(point: complex, a: complex, b: complex) -> complex:
    if a == b:
        return a
    share = ((point - a) / (b - a)).real
    return a if share <= 0 else b if share >= 1 else a + share * (b - a)


def polyline(points: Sequence[Point] | Floats) -> Polyline:
    """Pairs of x and y as complex numbers."""
    if isinstance(points, tuple):  # A route's path, which this reads several times as fast.
        return np.fromiter(starmap(complex, points), complex, len(points))
    return np.array(points, dtype=float, order="C").reshape(-1, 2).view(complex).ravel()


def points_of(path: Polyline) -> tuple[Point, ...]:
    """The inverse of `polyline`."""
    return tuple(zip(path.real.tolist(), path.imag.tolist(), strict=True))


def coordinates(points: Polyline) -> Floats:
    """(points, 2): x and y."""
    return np.column_stack([points.real, points.imag])


def lifted(points: Polyline, height: float | Floats = 0.0) -> Floats:
    """(points, 3): x, y and z."""
    rows = np.empty((len(points), 3))
    rows[:, 0], rows[:, 1], rows[:, 2] = points.real, points.imag, height
    return rows


def flattened(points: Floats) -> Polyline:
    """Rows of x, y and z as seen from above."""
    return points[..., 0] + 1j * points[..., 1]


def length(path: Polyline) -> float:
    return float(np.abs(path[1:] - path[:-1]).sum())


def lengths_along(path: Polyline) -> Floats:
    """The length of a path up to each of its points."""
    along = np.zeros(max(len(path), 1))
    np.add.accumulate(np.abs(path[1:] - path[:-1]), out=along[1:])
    return along


def without_repeats(path: Polyline) -> Polyline:
    kept = np.ones(len(path), dtype=bool)
    kept[1:] = np.abs(path[1:] - path[:-1]) > 1e-9
    return path[kept]


def shape(path: Polyline) -> shapely.Geometry:
    """A path as a line, or as a point if it has only one."""
    points = coordinates(path)
    return shapely.linestrings(points) if len(path) > 1 else shapely.points(points[0])


def nearby(paths: Sequence[Sequence[Point]], count: int, distance: float) -> list[int]:
    """The first `count` paths, and those of the others that come within a distance of them."""
    if count >= len(paths):
        return list(range(len(paths)))
    points = polyline(tuple(point for path in paths for point in (path[0], *path)))
    owners = np.arange(len(paths)).repeat([len(path) + 1 for path in paths])
    lines = np.asarray(shapely.linestrings(coordinates(points), indices=owners))
    # A line of no length is near to nothing.
    still = shapely.length(lines) == 0
    lines[still] = shapely.get_point(lines[still], 0)
    near = shapely.STRtree(lines).query(lines[:count], "dwithin", distance)[1]
    return sorted({*range(count), *near.tolist()})


def rings(area: shapely.Geometry) -> list[Polyline]:
    """The closed borders of an area, each with the area on its left."""
    points, owners = ring_points(area)
    return np.split(points, np.flatnonzero(np.diff(owners)) + 1) if len(points) else []


def ring_points(area: shapely.Geometry) -> tuple[Polyline, Ints]:
    """The points of all `rings` in one array, and the number of each one's ring."""
    parts = shapely.get_parts(area)
    borders = shapely.get_rings(shapely.orient_polygons(parts[shapely.area(parts) > 0]))
    points, owners = shapely.get_coordinates(borders, return_index=True)
    return polyline(points), owners


def ring_sides(area: shapely.Geometry) -> tuple[Polyline, Polyline, Ints]:
    """Where each side of the `rings` begins and ends, and the side that comes before it."""
    points, owners = ring_points(area)
    sides = np.flatnonzero(owners[1:] == owners[:-1])
    before = np.arange(len(sides)) - 1
    firsts = np.flatnonzero(np.diff(owners[sides], prepend=-1))
    before[firsts] = np.r_[firsts, len(sides)][1:] - 1
    return points[sides], points[sides + 1], before


def segment_distances(starts: Polyline, ends: Polyline, points: Polyline) -> Floats:
    """(segments, points): how far each point is from each segment."""
    along = (ends - starts)[:, None]
    offset = points[None, :] - starts[:, None]
    share = (offset * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-18)
    return np.abs(offset - np.clip(share, 0, 1) * along)


def distances_to(path: Polyline, points: Polyline) -> Floats:
    """How far each point is from a path."""
    if len(path) == 1:
        return np.abs(points - path[0])
    return segment_distances(path[:-1], path[1:], points).min(axis=0)


def subdivision(path: Polyline, step: float) -> Floats:
    """Fractional indices into a path that keep its vertices and lie at most `step` apart."""
    pieces = np.maximum(np.ceil(np.abs(np.diff(path)) / step - 1e-9), 1).astype(int)
    segment = np.repeat(np.arange(len(pieces)), pieces)
    within = np.arange(len(segment)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    return np.r_[segment + within / pieces[segment], len(pieces)]


def at_indices(path: Polyline, indices: Floats) -> Polyline:
    """The points at fractional indices into a path."""
    return np.asarray(np.interp(indices, np.arange(len(path)), path), dtype=complex)
