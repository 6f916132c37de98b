"""Named places joined by roads."""

import math
from collections.abc import Sequence

import numpy as np

from mrplan_ros.arrays import Floats, Ints, Point
from mrplan_ros.scenario.fields import Location, outline_of
from mrplan_ros.scenario.schema import GOAL_TOLERANCE, Scenario
from mrplan_ros.workspace.base import Workspace


class GraphWorkspace(Workspace):
    """A cell is a place, numbered in the order of the file."""

    kind = "graph"

    def __init__(self, scenario: Scenario) -> None:
        graph = scenario.workspace.graph
        assert graph is not None
        self.scenario = scenario
        self.names = tuple(graph.places)
        self.index = {name: cell for cell, name in enumerate(self.names)}
        self._points = list(graph.places.values())
        self.centres = np.array(self._points, dtype=float)
        self._complex = self.centres @ (1, 1j)
        roads = [*graph.edges, *(road[::-1] for road in graph.edges), *graph.one_way]
        moves = sorted({(self.index[a], self.index[b]) for a, b in roads if a != b})
        self.moves = np.array(moves, dtype=np.int64).reshape(-1, 2)
        self.region_cells = {
            name: np.unique([self.index[str(place)] for place in outline_of(places)])
            for name, places in scenario.regions.items()
        }

    @property
    def floor(self) -> None:
        return None

    def locate(self, point: Point) -> int | None:
        return self.nearest(point) if math.isfinite(point[0] + point[1]) else None

    def nearest(self, point: Point) -> int:
        return int(np.abs(self._complex - complex(point[0], point[1])).argmin())

    def distance(self, cell: int, point: Point) -> float:
        return math.dist(self._points[cell], point)

    def outline(self, cell: int) -> Floats:
        return self.centres[cell : cell + 1]

    def cells_along(self, path: Sequence[Point]) -> list[int]:
        """The places nearest to the path's points, joined by the shortest roads."""
        cells = [self.nearest(point) for point in path[:1]]
        for point in path[1:]:
            self._extend(cells, self.nearest(point), self.lengths.item)
        return cells

    def cells_at(self, location: Location) -> Ints:
        if isinstance(location, str):
            if location in self.region_cells:
                return self.region_cells[location]
            return np.array([self.index[location]])
        cell = self.nearest(location)
        at_place = self.distance(cell, location) <= GOAL_TOLERANCE
        return np.array([cell] if at_place else [], dtype=np.int64)

    def label(self, cell: int) -> str:
        return self.names[cell]
