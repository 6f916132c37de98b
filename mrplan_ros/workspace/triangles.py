"""Free space cut into triangles that respect the regions."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Floats, Ints, Point
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.fields import Location
from mrplan_ros.scenario.limits import MAX_TRIANGLES
from mrplan_ros.scenario.schema import GOAL_TOLERANCE, Scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import simple_floor
from mrplan_ros.workspace.locator import Locator
from mrplan_ros.workspace.mesh import WELD, TooManyTriangles, triangulate
from mrplan_ros.workspace.polygons import area_of, precision, region_polygons, shrunk


class TriangleWorkspace(Workspace):
    """A constrained Delaunay triangulation of where the smallest robot can be."""

    kind = "triangles"
    free_space: BaseGeometry
    """Where the smallest robot's centre may be: the floor, shrunk by its radius."""
    vertices: Floats
    triangles: Ints
    """(cells, 3): indices into `vertices`, counter-clockwise."""
    across: Ints
    """(cells, 3): the neighbour beyond the edge opposite each vertex, or -1 at a wall."""

    def __init__(self, scenario: Scenario, mesh: tuple[ArrayLike, ArrayLike] | None = None) -> None:
        """Triangulate a scenario, or take vertices and triangles as `mesh` numbers them."""
        self.scenario = scenario
        self._floor = simple_floor(scenario)
        self._shrunk: dict[float, BaseGeometry] = {}
        self.regions = region_polygons(scenario)
        if mesh is None:
            self.free_space = shrunk(self._floor, scenario.least_radius)
            self.vertices, self.triangles = self._triangulate()
        else:
            self.vertices = np.array(mesh[0], dtype=float)
            self.triangles = np.array(mesh[1], dtype=np.int64)
            clockwise = ~shapely.is_ccw(shapely.linearrings(self.vertices[self.triangles]))
            self.triangles[clockwise] = self.triangles[clockwise][:, [0, 2, 1]]
            self.free_space = shapely.union_all(shapely.polygons(self.vertices[self.triangles]))
        self._tolerance = WELD * precision(self.free_space)
        self.centres = self.vertices[self.triangles].mean(axis=1)
        self.across = _across(self.triangles)
        cells, sides = np.nonzero(self.across >= 0)
        self.moves = np.unique(np.column_stack([cells, self.across[cells, sides]]), axis=0)
        centroids = shapely.STRtree(shapely.points(self.centres))
        self.region_cells = {
            name: np.sort(centroids.query(area, predicate="contains"))
            for name, area in self.regions.items()
        }

    @property
    def floor(self) -> BaseGeometry:
        return self._floor

    def free_for(self, radius: float) -> BaseGeometry:
        """The part of free space in which the centre of a robot of this radius may be."""
        if radius not in self._shrunk:
            larger = radius > self.scenario.least_radius
            free = self.free_space
            self._shrunk[radius] = (
                area_of(shrunk(self._floor, radius).intersection(free)) if larger else free
            )
        return self._shrunk[radius]

    def portal(self, a: int, b: int) -> Floats:
        """(2, 2): the edge from cell a into cell b, its right end first."""
        side = self.across[a].tolist().index(b)
        return self.vertices[self.triangles[a, [(side + 1) % 3, (side + 2) % 3]]]

    def locate(self, point: Point) -> int | None:
        return self._locator.locate(point)

    def nearest(self, point: Point) -> int:
        cell = self.locate(point)
        if cell is None:
            return int(min(self._tree.query_nearest(shapely.Point(point)), default=0))
        return cell

    def distance(self, cell: int, point: Point) -> float:
        return self._locator.distance(cell, point)

    def outline(self, cell: int) -> Floats:
        return self.vertices[self.triangles[cell]]

    def cells_at(self, location: Location) -> Ints:
        """A point on the floor just outside free space belongs to the nearest cell."""
        if isinstance(location, str):
            return self.region_cells[location]
        cell = self.nearest(location)
        gap = self.distance(cell, location)
        close = gap < GOAL_TOLERANCE and shapely.intersects_xy(self.floor, *location)
        return np.array([cell] if gap <= self._tolerance or close else [], dtype=np.int64)

    def cells_along(self, path: Sequence[Point]) -> list[int]:
        """From nearest(path[0]) to nearest(path[-1]).

        Where the path only touches cells, along an edge or at a vertex, those in the fewest
        regions are taken: a path that grazes a region has not entered it.
        """
        cells = [self.nearest(point) for point in path[:1]]
        for start, end in pairwise(np.asarray(path, dtype=float).tolist()):
            if (entered := self._walk(cells[-1], start, end)) is not None:
                cells += entered
                continue
            for point, holders in self._stretches(np.array(start), np.array(end)):
                if cells[-1] not in holders or len(holders) > 1:
                    best = min(holders, key=lambda c: (self._depth[c], c != cells[-1], c))
                    self._extend(cells, best, partial(self._detour, point))
        if cells:
            self._extend(cells, self.nearest(path[-1]), partial(self._detour, path[-1]))
        return cells

    def _walk(self, cell: int, start: Point, end: Point) -> list[int] | None:
        """The cells that a segment from within one enters, if it only crosses edges cleanly."""
        if self.distance(cell, start):
            return None
        entered = []
        while (side := self._locator.exit(cell, start, end)) != -1:
            if side is None or (cell := self.across.item(cell, side)) < 0:
                return None
            entered.append(cell)
        return entered

    def _stretches(self, start: Floats, end: Floats) -> Iterator[tuple[Point, list[int]]]:
        """Cut a segment where it crosses edges: each piece's first point and its cells."""
        step = end - start
        length = float(np.hypot(*step))
        if length <= self._tolerance:
            return
        line = shapely.linestrings([start, end])
        cells = self._tree.query(line, predicate="dwithin", distance=self._tolerance)
        corners = self.vertices[self.triangles[cells]] - start
        # Coordinates along the segment and to its left. A vertex on the line counts as crossing it.
        along = corners @ step / length
        left = corners @ (-step[1], step[0]) / length
        left[np.abs(left) <= self._tolerance] = 0
        along_next, left_next = np.roll(along, -1, axis=1), np.roll(left, -1, axis=1)
        crosses = left * left_next < 0
        at = along + (along_next - along) * left / np.where(crosses, left - left_next, 1)
        meets = crosses | (left == 0)
        enter = np.where(meets, at, np.inf).min(axis=1, initial=np.inf).clip(0, length)
        leave = np.where(meets, at, -np.inf).max(axis=1, initial=-np.inf).clip(0, length)
        for first, last in pairwise(np.unique([enter, leave]).tolist()):
            if last - first > self._tolerance:
                middle = (first + last) / 2
                if holders := cells[(enter < middle) & (middle < leave)].tolist():
                    x, y = start + step * (first / length)
                    yield (x, y), holders

    def _detour(self, point: Point, move: int) -> float:
        """The cost of a move on the way round a vertex, or round a corner that a path cuts."""
        cell = self.moves.item(move, 1)
        return 1 + 100 * self._depth[cell] + 1e9 * self.distance(cell, point)

    @cached_property
    def _depth(self) -> list[int]:
        """How many regions each cell is in."""
        depth = np.zeros(len(self), dtype=int)
        for cells in self.region_cells.values():
            depth[cells] += 1
        return depth.tolist()

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.polygons(self.vertices[self.triangles]))

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.vertices[self.triangles], self._tree, self._tolerance)

    def _triangulate(self) -> tuple[Floats, Ints]:
        max_area = self.scenario.workspace.max_cell_area
        try:
            return triangulate(self.free_space, self.regions.values(), max_area)
        except TooManyTriangles:
            raise ScenarioError(
                f"needs more triangles than the limit of {MAX_TRIANGLES:,}",
                file=self.scenario.file,
                field="workspace" if max_area is None else "workspace.max_cell_area",
            ) from None


def _across(triangles: Ints) -> Ints:
    """Two triangles that share an edge run along it in opposite directions."""
    tails, heads = triangles[:, [1, 2, 0]].ravel(), triangles[:, [2, 0, 1]].ravel()
    base = triangles.max(initial=0) + 1
    edges, twins = tails * base + heads, heads * base + tails
    order = edges.argsort()
    found = order[np.searchsorted(edges, twins, sorter=order) % max(len(edges), 1)]
    return np.where(edges[found] == twins, found // 3, -1).reshape(-1, 3)
