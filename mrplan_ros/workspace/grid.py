"""Square cells in configuration space."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Bools, Floats, Ints, Point
from mrplan_ros.scenario.fields import Location
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import exact_floor, free_pixels
from mrplan_ros.workspace.polygons import region_polygons
from mrplan_ros.workspace.raster import to_world

CORNERS = np.array([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)])
# In pixels. Keeps a point on a cell's edge on one side of it, whatever the rounding.
EDGE = 1e-9


class GridWorkspace(Workspace):
    """The free pixels, numbered row by row from the lower left."""

    kind = "grid"
    index: Ints
    """(rows, columns): each pixel's cell, or -1 where it is blocked. Row 0 is at the bottom."""
    pixels: Ints
    """(cells, 2): each cell's row and column, so that index[tuple(pixels[c])] == c."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._map = free_pixels(scenario, scenario.least_radius)
        self._fitting = {scenario.least_radius: np.ones(np.count_nonzero(self._map.free), bool)}
        self.resolution = self._map.resolution
        self.origin = self._map.origin
        self.yaw = self._map.yaw
        self._cos = math.cos(self.yaw) / self.resolution
        self._sin = math.sin(self.yaw) / self.resolution
        self.pixels = np.argwhere(self._map.free)
        self.index = np.full(self._map.free.shape, -1, dtype=np.int64)
        self.index[self._map.free] = np.arange(len(self.pixels))
        self.centres = to_world(self._map, np.add(self.pixels[:, ::-1], 0.5))
        self.moves = _moves(self.index, diagonal=scenario.workspace.moves == 8)
        self.regions = region_polygons(scenario)
        self.region_cells = {name: self._cells_in(area) for name, area in self.regions.items()}

    @cached_property
    def floor(self) -> BaseGeometry:
        return exact_floor(self.scenario)

    def cells_for(self, radius: float) -> Bools:
        """The cells at whose centre a robot of this radius fits."""
        if radius not in self._fitting:
            self._fitting[radius] = free_pixels(self.scenario, radius).free[self._map.free]
        return self._fitting[radius]

    def moves_within(self, cells: Bools, moves: Ints) -> Bools:
        """Which moves touch only these cells. A diagonal touches the two beside it too."""
        if cells.all():
            return np.ones(len(moves), dtype=bool)
        rows, columns = self.pixels[moves].T
        return (cells[self.index[rows, columns]] & cells[self.index[rows, columns[::-1]]]).all(0)

    def nearest_of(self, cells: Bools, point: Point) -> int:
        """The cell of a point if it is among these, or else the nearest that is, if any is."""
        if cells[own := self.nearest(point)] or not cells.any():
            return own
        choice = np.flatnonzero(cells)
        return int(choice[np.hypot(*(self.centres[choice] - point).T).argmin()])

    def least_clearance(self, radius: float) -> float:
        """How near a move may pass to a corner. The safety filter bends a robot round the rest."""
        return radius - min(radius / 2, self.resolution / 4)

    def in_pixels(self, point: Point) -> Point:
        """A point as (column, row), with fractions, from the grid's lower left corner."""
        x, y = point[0] - self.origin[0], point[1] - self.origin[1]
        return self._cos * x + self._sin * y, self._cos * y - self._sin * x

    def locate(self, point: Point) -> int | None:
        column, row = self.in_pixels(point)
        return self._cell_at(column + EDGE, row + EDGE)

    def nearest(self, point: Point) -> int:
        if (cell := self.locate(point)) is not None:
            return cell
        column, row = self.in_pixels(point)
        reach = 2
        while True:
            cells = self._window(column - reach, row - reach, column + reach, row + reach)
            gaps = np.maximum(np.abs(self.pixels[cells] + 0.5 - (row, column)) - 0.5, 0)
            distances = np.hypot(*gaps.T)
            if len(cells) == len(self) or (distances <= reach).any():
                return int(cells[distances.argmin()])
            reach *= 4
            if reach > 1e12:
                return 0

    def distance(self, cell: int, point: Point) -> float:
        column, row = self.in_pixels(point)
        up = max(abs(row - self.pixels.item(cell, 0) - 0.5) - 0.5, 0.0)
        across = max(abs(column - self.pixels.item(cell, 1) - 0.5) - 0.5, 0.0)
        return math.hypot(up, across) * self.resolution

    def outline(self, cell: int) -> Floats:
        return to_world(self._map, CORNERS + self.pixels[cell, ::-1])

    def cells_along(self, path: Sequence[Point]) -> list[int]:
        cells = [self.nearest(point) for point in path[:1]]
        for start, end in pairwise(map(self.in_pixels, path)):
            crossings = {0.0, 1.0}
            for a, b, size in zip(start, end, self.index.shape[::-1], strict=True):
                lines = range(
                    max(math.floor(min(a, b)) + 1, 0), min(math.ceil(max(a, b)), size + 1)
                )
                crossings.update((line - a) / (b - a) for line in lines)
            for enter, leave in pairwise(sorted(crossings)):
                share = (enter + leave) / 2
                column, row = (a + share * (b - a) + EDGE for a, b in zip(start, end, strict=True))
                if leave - enter > 1e-7 and (cell := self._cell_at(column, row)) is not None:
                    self._extend(cells, cell, self.lengths.item)
        if cells:
            self._extend(cells, self.nearest(path[-1]), self.lengths.item)
        return cells

    def cells_at(self, location: Location) -> Ints:
        if isinstance(location, str):
            return self.region_cells[location]
        cell = self.locate(location)
        return np.array([] if cell is None else [cell], dtype=np.int64)

    def _cell_at(self, column: float, row: float) -> int | None:
        rows, columns = self.index.shape
        if not (0 <= row < rows and 0 <= column < columns):
            return None
        cell = self.index.item(int(row), int(column))
        return None if cell < 0 else cell

    def _window(self, left: float, bottom: float, right: float, top: float) -> Ints:
        """The cells that meet a box given in pixels."""
        edges = np.nan_to_num([bottom, top + 1, left, right + 1]).clip(0, self.index.size)
        first_row, end_row, first_column, end_column = edges.astype(int)
        cells = self.index[first_row:end_row, first_column:end_column]
        return cells[cells >= 0]

    def _cells_in(self, area: BaseGeometry) -> Ints:
        corners = np.array([self.in_pixels(point) for point in area.exterior.coords])
        cells = self._window(*corners.min(axis=0), *corners.max(axis=0))
        return cells[shapely.intersects_xy(area, *self.centres[cells].T)]


def _moves(index: Ints, *, diagonal: bool) -> Ints:
    padded = np.pad(index, 1, constant_values=-1).astype(np.int32)
    flat, width = padded.ravel(), padded.shape[1]
    here = np.flatnonzero(flat >= 0)
    # In this order, each cell's neighbours come out sorted.
    steps = [(up, right) for up in (-1, 0, 1) for right in (-1, 0, 1) if up or right]
    steps = [step for step in steps if diagonal or not all(step)]
    targets = np.empty((len(here), len(steps)), dtype=np.int32)
    for slot, (up, right) in enumerate(steps):
        target = flat[here + up * width + right]
        if up and right:
            target[(flat[here + up * width] < 0) | (flat[here + right] < 0)] = -1
        targets[:, slot] = target
    possible = targets >= 0
    moves = np.empty((np.count_nonzero(possible), 2), dtype=np.int64)
    moves[:, 0] = np.repeat(np.arange(len(here), dtype=np.int32), possible.sum(axis=1))
    moves[:, 1] = targets[possible]
    return moves
