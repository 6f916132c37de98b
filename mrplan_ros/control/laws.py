"""Runs a route's control laws: one affine field for each triangle, until that triangle is left.

Kloetzer and Mahulea, "A Petri net based approach for multi-robot path planning", 2014.
"""

from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import closest_on_segment, cross, polyline
from mrplan_ros.model.plans import Route
from mrplan_ros.workspace.base import Workspace

# One control period can carry a robot across a few thin triangles.
_TRIANGLES_SKIPPED = 3


def law_triangles(workspace: Workspace, route: Route) -> Floats:
    """(laws + 1, 3, 2): the triangle of each law, and the one that the last law leads into."""
    if route.subcells:
        return np.array([subcell.corners for subcell in route.subcells])
    return np.array([workspace.outline(cell) for cell in route.cells])


class LawRunner:
    """Indices count the route's `law_triangles`; a stop's is its `law_index`."""

    def __init__(self, workspace: Workspace, route: Route) -> None:
        self._route = route
        self.triangles = law_triangles(workspace, route)
        self._corners: list[list[complex]] = (self.triangles @ (1, 1j)).tolist()
        self._laws = [polyline(law).tolist() for law in route.laws]
        self.index = 0
        """Which triangle of the sequence the robot has got to."""

    @property
    def move(self) -> tuple[int, int] | None:
        """The move between cells that the present law makes; None for one within a cell."""
        cells, subcells = self._route.cells, self._route.subcells[self.index : self.index + 2]
        here, there = [subcell.at for subcell in subcells] or (self.index, self.index + 1)
        return None if here == there else (cells[here], cells[there])

    def distance(self, index: int, position: complex) -> float:
        """How far a position is outside a triangle of the sequence; 0 inside."""
        a, b, c = self._corners[index]
        return min(
            (
                abs(position - closest_on_segment(position, tail, head))
                for tail, head in ((a, b), (b, c), (c, a))
                if cross(head - tail, position - tail) < 0
            ),
            default=0.0,
        )

    def midpoints(self, last: int) -> list[complex]:
        """Of the borders that are left to cross before triangle `last`."""
        pairs = pairwise(self._corners[self.index : last + 1])
        return [sum(corner for corner in one if corner in other) / 2 for one, other in pairs]

    def advance(self, position: complex, last: int, depth: float = 0.0) -> float:
        """Moves on to the triangle that holds the position, up to index `last`.

        The last triangle counts as entered only `depth` beyond the present one.

        Returns how far the position is outside the triangle that it should be in.
        """
        outside = self.distance(self.index, position)
        if outside > 0:
            for ahead in range(self.index + 1, min(self.index + 1 + _TRIANGLES_SKIPPED, last) + 1):
                if self.distance(ahead, position) == 0 and (ahead < last or outside > depth):
                    self.index = ahead
                    return 0.0
        return outside

    def sampled_velocity(self, position: complex, period: float) -> complex:
        """The law, slowed where one period of it would carry the robot over a thin triangle."""
        velocity = self.velocity(position)
        for share in (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16):
            reached = position + share * period * velocity
            if any(self.distance(self.index + ahead, reached) == 0 for ahead in (0, 1)):
                return share * velocity
        return velocity

    def velocity(self, position: complex) -> complex:
        """Equation (2): the vertices' velocities, weighted by barycentric coordinates."""
        a, b, c = (corner - position for corner in self._corners[self.index])
        at_a, at_b, at_c = self._laws[self.index]
        weights = cross(b, c), cross(c, a), cross(a, b)
        return (weights[0] * at_a + weights[1] * at_b + weights[2] * at_c) / sum(weights)
