"""Runs a route's control laws: one affine field for each cell, until that cell is left."""

from collections.abc import Sequence

from mrplan_ros.arrays import Point
from mrplan_ros.geometry.polyline import cross, polyline, xy
from mrplan_ros.workspace.base import Workspace

# One control period can carry a robot across a few thin cells.
_CELLS_SKIPPED = 3


class LawRunner:
    def __init__(
        self, workspace: Workspace, cells: Sequence[int], laws: Sequence[Sequence[Point]]
    ) -> None:
        self._workspace = workspace
        self._cells = cells
        self._laws = laws
        self.index = 0
        """Which cell of the sequence the robot has got to."""
        self._field: tuple[int, list[complex], list[complex]] | None = None

    def advance(self, position: complex, last: int, depth: float = 0.0) -> float:
        """Moves on to the cell that holds the position, up to index `last`.

        The last cell counts as entered only `depth` beyond the present one.

        Returns how far the position is outside the cell that it should be in.
        """
        outside = self._workspace.distance(self._cells[self.index], xy(position))
        if outside > 0:
            for ahead in range(self.index + 1, min(self.index + 1 + _CELLS_SKIPPED, last) + 1):
                distance = self._workspace.distance(self._cells[ahead], xy(position))
                if distance == 0 and (ahead < last or outside > depth):
                    self.index = ahead
                    return 0.0
        return outside

    def sampled_velocity(self, position: complex, period: float) -> complex:
        """The law, slowed where one period of it would carry the robot over a thin next cell."""
        velocity, cells = self.velocity(position), self._cells[self.index : self.index + 2]
        for share in (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16):
            reached = xy(position + share * period * velocity)
            if any(self._workspace.distance(cell, reached) == 0 for cell in cells):
                return share * velocity
        return velocity

    def velocity(self, position: complex) -> complex:
        """Equation (2): the vertices' velocities, weighted by barycentric coordinates."""
        if self._field is None or self._field[0] != self.index:
            corners = polyline(self._workspace.outline(self._cells[self.index])).tolist()
            self._field = (self.index, corners, polyline(self._laws[self.index]).tolist())
        _, (a, b, c), (at_a, at_b, at_c) = self._field
        a, b, c = a - position, b - position, c - position
        weights = cross(b, c), cross(c, a), cross(a, b)
        return (weights[0] * at_a + weights[1] * at_b + weights[2] * at_c) / sum(weights)
