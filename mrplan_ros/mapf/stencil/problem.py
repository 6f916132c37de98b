"""A path-finding problem in cells and steps, and its solution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.stencil.grid import Grid, arrivals
from mrplan_ros.mapf.stencil.rules import Rules, rules_for, too_close


@dataclass(frozen=True, eq=False)
class GridProblem:
    """Robots of one size, with their starts and goals on a grid."""

    grid: Grid
    separation: float
    """The least distance between centres, in cells."""
    robots: Sequence[str]
    starts: Ints
    goal_names: Sequence[str]
    goals: Sequence[Ints]
    """Each goal's cells, any of which will do."""
    assigned: bool
    """Goal i is robot i's. Otherwise any robot may take any goal, and goals may be left over."""

    @property
    def rules(self) -> Rules:
        return rules_for(self.grid, self.separation)


@dataclass(frozen=True, eq=False)
class GridSolution:
    """Each robot's cell at each step."""

    paths: Ints
    """(robots, times). A robot that has arrived repeats its cell."""
    goals: Ints
    """The goal at which each robot ends."""


def sum_of_costs(grid: Grid, paths: Ints) -> float:
    """Until a robot comes to rest, a wait or a straight move counts 1 and a diagonal sqrt(2)."""
    diagonals = np.count_nonzero(grid.lengths(paths) > 1)
    return float(arrivals(paths).sum() + diagonals * (np.sqrt(2) - 1))


def crowded_pairs(grid: Grid, cells: Ints, separation: float) -> Ints:
    """(pairs, 2): indices of the cells that cannot hold robots together."""
    pixels = grid.pixels(cells)
    pairs = KDTree(pixels).query_pairs(separation + 0.5, output_type="ndarray")
    gaps = np.linalg.norm(pixels[pairs[:, 0]] - pixels[pairs[:, 1]], axis=1)
    return pairs[too_close(gaps, separation)]
