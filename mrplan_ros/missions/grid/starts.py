"""From where the robots stand to cells that they can hold together."""

import math

import numpy as np

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid
from mrplan_ros.mapf.stencil.problem import crowded_pairs
from mrplan_ros.mapf.stencil.rules import closest_approach, too_close


def snap(grid: Grid, cells: Ints, offsets: Floats, separation: float) -> Ints:
    """The given cells, or for robots that clash there the nearest that do not; NONE if none do.

    `offsets` are the true positions, in cells from the centres.
    """
    clashing = np.unique(crowded_pairs(grid, cells, separation))
    snapped = cells.copy()
    snapped[clashing] = NONE
    for robot in sorted(clashing, key=lambda robot: math.hypot(*offsets[robot])):
        around = cells[robot : robot + 1]
        for _ in range(math.ceil(separation) + 2):
            around = np.setdiff1d(grid.step[around], [NONE])
        pixels = grid.pixels(around)
        gaps = np.linalg.norm(pixels[:, None] - grid.pixels(snapped[snapped != NONE]), axis=2)
        ways = np.linalg.norm(pixels - grid.pixels(cells[robot]) - offsets[robot], axis=1)
        ways[too_close(gaps, separation).any(axis=1)] = np.inf
        if np.isfinite(ways.min()):
            snapped[robot] = around[ways.argmin()]
    return snapped


def spread(grid: Grid, starts: Ints, separation: float, wanted: float) -> Ints:
    """(robots, times): steps that keep `separation` and part the robots towards `wanted`."""
    frames = [starts]
    for _ in range(3 * math.ceil(wanted)):
        before = grid.pixels(frames[-1])
        cells = frames[-1].copy()
        for robot in np.unique(crowded_pairs(grid, cells, wanted)):
            options = grid.step[cells[robot]]
            options = options[options != NONE]
            others = np.arange(len(cells)) != robot
            now = before[others] - before[robot]
            then = grid.pixels(cells[others]) - grid.pixels(options)[:, None]
            lack = (np.maximum(wanted - np.linalg.norm(then, axis=2), 0) ** 2).sum(axis=1)
            lack[too_close(closest_approach(now, then - now), separation).any(axis=1)] = np.inf
            lack[grid.toll[options] > grid.toll[options[WAIT]]] = np.inf
            cells[robot] = options[lack.argmin()]
        if np.array_equal(cells, frames[-1]):
            break
        frames.append(cells)
    return np.column_stack(frames)
