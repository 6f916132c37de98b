"""Which simultaneous moves bring two robots too close, as stencils around a cell.

Robots move in straight lines at constant speed during a step. Two moves clash when the centres
come nearer than the separation at any moment, or meet. That one test covers shared cells, head-on
swaps, crossing diagonals, following round a corner, and robots many cells wide.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.mapf.stencil.grid import DIRECTIONS, WAIT, Grid

# In `Rules.marks`; any other mark is a set of directions, one bit each.
COVERS = -1
UNCOVERS = -2
_ROUNDING = 1e-9
_POINT = 1e-3


class Rules(NamedTuple):
    """The stencils for one separation on one grid."""

    near: Ints
    """For a move: rows of (offset, clashing directions of a robot there, those that clash
    however the two moves are staggered)."""
    first_near: Ints
    """Direction d has the rows first_near[d] to first_near[d + 1]."""
    marks: Ints
    """For a move: rows of (offset, what the move means for a robot in that cell)."""
    first_mark: Ints
    disc: Ints
    """The offsets at which no other robot can stand."""
    plain: bool
    """Only sharing a cell and swapping cells clash."""

    def same(self, other: "Rules") -> bool:
        return np.array_equal(self.near, other.near) and np.array_equal(self.disc, other.disc)

    @property
    def wide(self) -> bool:
        """Robots cannot stand in neighbouring cells."""
        return len(self.disc) > 1


def rules_for(grid: Grid, separation: float) -> Rules:
    """`separation` is in cells."""
    return _rules(len(grid.price), grid.width, separation)


def border_for(separation: float) -> int:
    """How far the stencils reach."""
    return math.ceil(separation) + 3


def next_threshold(directions: int, separation: float) -> float:
    """The largest separation that bars the same moves as this one, which is at most one cell."""
    square = np.mgrid[-2:3, -2:3].reshape(2, -1).T
    moves = DIRECTIONS[:directions]
    gaps = closest_approach(square[:, None, None], moves[:, None] - moves)
    return float(gaps[~too_close(gaps, separation)].min())


def too_close(distance: Floats, separation: float) -> Bools:
    return distance < max(separation - _ROUNDING, _POINT)


def closest_approach(offset: Floats | Ints, drift: Floats | Ints) -> Floats:
    """The least length of offset + t drift for t in [0, 1]; the last axis holds x and y."""
    squared = np.maximum((drift * drift).sum(axis=-1), 1e-30)
    moment = np.clip(-(offset * drift).sum(axis=-1) / squared, 0, 1)
    return np.linalg.norm(offset + moment[..., None] * drift, axis=-1)


@lru_cache(maxsize=16)
def _rules(directions: int, width: int, separation: float) -> Rules:
    reach = border_for(separation)
    square = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    radii = np.linalg.norm(square, axis=1)
    disc = square[too_close(radii, separation)] @ (1, width)
    # Only cells near the disc's rim change from one step to the next.
    rim = square[np.abs(radii - separation) <= 3]
    offsets = rim @ (1, width)
    moves = DIRECTIONS[:directions]
    bits = 1 << np.arange(directions)
    inside = too_close(np.linalg.norm(rim, axis=1), separation)

    near, marks = [], []
    for move in moves:
        drift = moves - move
        clash = too_close(closest_approach(rim[:, None], drift), separation) & ~inside[:, None]
        at_end = too_close(np.linalg.norm(rim[:, None] + drift, axis=2), separation)
        swap = (rim == move).all(axis=1)[:, None] & (moves == -move).all(axis=1)
        rows = np.column_stack([offsets, clash @ bits, (clash & (at_end | swap)) @ bits])
        near.append(rows[rows[:, 1] > 0])

        # A clash that neither end of the step shows must be marked on the move itself.
        hidden = (clash & ~at_end) @ bits
        kinds = [
            COVERS * (at_end[:, WAIT] & ~inside),
            UNCOVERS * (inside & ~at_end[:, WAIT]),
            hidden & 1,
            hidden & ~1,
        ]
        rows = np.concatenate([np.column_stack([offsets, kind]) for kind in kinds])
        marks.append(rows[rows[:, 1] != 0])

    all_near = np.concatenate(near)
    plain = len(disc) == 1 and bool((all_near[:, 1] == all_near[:, 2]).all())
    all_marks = np.concatenate(marks)
    return Rules(all_near, _firsts(near), all_marks, _firsts(marks), disc.astype(np.int64), plain)


def _firsts(blocks: list[Ints]) -> Ints:
    return np.cumsum([0, *map(len, blocks)])
