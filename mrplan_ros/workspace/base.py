"""What every kind of workspace offers: cells, the moves between them, and point location."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Floats, Ints, Point
from mrplan_ros.scenario.fields import Location
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.shortest_paths import a_star


class Workspace(ABC):
    """Cells numbered from 0, in the same way on every machine.

    They are cut for the team's smallest robot, so a larger one may not fit in all of them.
    """

    kind: ClassVar[Literal["triangles", "grid", "graph"]]
    scenario: Scenario
    centres: Floats
    """(cells, 2): centroids, pixel centres or places."""
    moves: Ints
    """(moves, 2): directed pairs of neighbours, sorted."""
    region_cells: Mapping[str, Ints]

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def lengths(self) -> Floats:
        """The distance from centre to centre of each move."""
        return np.hypot(*(self.centres[self.moves[:, 1]] - self.centres[self.moves[:, 0]]).T)

    @cached_property
    def first_move(self) -> Ints:
        """Row pointers: the moves out of cell c are first_move[c] to first_move[c + 1]."""
        return np.searchsorted(self.moves[:, 0], np.arange(len(self) + 1))

    def neighbours(self, cell: int) -> Ints:
        return self.moves[self.first_move[cell] : self.first_move[cell + 1], 1]

    @property
    @abstractmethod
    def floor(self) -> BaseGeometry | None:
        """The area that nothing blocks, before obstacles grow. None on a graph."""

    @abstractmethod
    def locate(self, point: Point) -> int | None:
        """The cell that holds a point, or None outside free space. On a graph, the nearest."""

    @abstractmethod
    def nearest(self, point: Point) -> int:
        """The cell that holds a point or, failing that, lies closest to it."""

    @abstractmethod
    def distance(self, cell: int, point: Point) -> float:
        """How far a point is outside a cell; 0 inside."""

    @abstractmethod
    def outline(self, cell: int) -> Floats:
        """A cell's vertices, counter-clockwise. A graph's place is one point."""

    @abstractmethod
    def cells_along(self, path: Sequence[Point]) -> list[int]:
        """The cells that a polyline passes through, each a neighbour of the one before."""

    @abstractmethod
    def cells_at(self, location: Location) -> Ints:
        """The cells of a region, or the one cell of a place or point; empty if it is blocked."""

    def start_cell(self, robot: str) -> int:
        return self.nearest(self.scenario.position(self.scenario.team[robot].start))

    def area_of(self, cells: Sequence[int]) -> BaseGeometry:
        """What some triangles or grid cells cover."""
        return shapely.union_all(
            [shapely.polygons(self.outline(cell)) for cell in sorted({*cells})]
        )

    def label(self, cell: int) -> int | str:
        """A cell as users see it: its index, or a place's name."""
        return cell

    def _extend(self, cells: list[int], target: int, cost: Callable[[int], float]) -> None:
        """Continue a sequence to a cell by the moves of least cost, if any lead there."""
        source = cells[-1]
        if target == source:
            return
        if target in self.neighbours(source):
            cells.append(target)
            return

        def arcs_from(cell: int) -> Iterator[tuple[int, int, float]]:
            for move in range(self.first_move[cell], self.first_move[cell + 1]):
                entered = self.moves.item(move, 1)
                yield entered, entered, cost(move)

        cells.extend(a_star(source, lambda cell: cell == target, arcs_from) or ())
