"""The places of a formula's team net: each cell, at each level that its regions tell apart.

Where no region has a bottom or a top there is one level, and places and moves are the workspace's.
"""

from collections import defaultdict
from itertools import groupby

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.logic.labelling import Labelling
from mrplan_ros.model.plans import Fence
from mrplan_ros.scenario.fields import Span

# Levels that are farther than this outside `workspace.heights` need no fence.
_NEAR_THE_BAND = 0.3
# The length of a move between levels that only touch the band; 0 would be no move at all.
_LEAST_CLIMB = 1e-3


class Places:
    """Numbered level by level. Ground robots keep to the lowest, drones to those in the band."""

    def __init__(self, labelling: Labelling) -> None:
        self._labelling, workspace = labelling, labelling.workspace
        self._size, self._count = size, count = len(workspace), len(labelling.levels)
        self._bounds = np.array(labelling.levels)
        self._band = low, high = workspace.scenario.workspace.heights or (0.0, 0.0)
        self._flown = (self._bounds[:, 0] <= high) & (low <= self._bounds[:, 1])
        self.masks = np.concatenate([labelling.cell_masks & each for each in labelling.level_masks])
        heights = self._bounds.clip(low, high).mean(axis=1).repeat(size)
        self.centres = np.column_stack([np.tile(workspace.centres, (count, 1)), heights])
        """Rows of x, y and z."""
        lower = np.flatnonzero((self._flown[:-1] & self._flown[1:]).repeat(size))
        rising = np.column_stack([lower, lower + size])
        climbs = np.maximum(heights[lower + size] - heights[lower], _LEAST_CLIMB)
        self._upright = 2 * len(rising)
        level = [workspace.moves + size * number for number in range(count)]
        self.moves: Ints = np.concatenate([*level, rising, rising[:, ::-1]])
        self.lengths: Floats = np.concatenate([np.tile(workspace.lengths, count), climbs, climbs])
        self._runs = self._find_runs()
        bottoms, tops = self._bounds[self._runs[:, 0], 0], self._bounds[self._runs[:, 1], 1]
        self.spans = np.column_stack([np.maximum(bottoms, low), np.minimum(tops, high)])
        """The heights of the band over which a place's regions stay the same."""
        room = self.spans[:, 1] - self.spans[:, 0]
        self.room: Floats = np.where((bottoms <= low) & (high <= tops), np.inf, room)
        """How much height that is; infinite for all of the band."""

    def __len__(self) -> int:
        return self._size * self._count

    @property
    def is_flat(self) -> bool:
        return self._count == 1

    def at(self, cell: int, height: float) -> int:
        return cell + self._size * int(self._labelling.level_at(height))

    def cell_of(self, places: Ints) -> Ints:
        return places % self._size

    def open_to(self, flies: bool) -> Bools:
        """The places at the levels of a drone, or of any other robot."""
        return self._levels(flies).repeat(self._size)

    def lifted(self, moves: Bools) -> Bools:
        """Some of the workspace's moves at every level, or a row for each, and all up and down."""
        level = np.broadcast_to(moves, (self._count, moves.shape[-1]))
        return np.r_[level.ravel(), np.ones(self._upright, dtype=bool)]

    def box(self, among: Bools, place: int, flies: bool) -> tuple[tuple[int, ...], Span | None]:
        """Cells and heights that hold one of some places, and none but those."""
        first, last = self._runs[place]
        levels = np.flatnonzero(self._levels(flies))
        levels = levels[(first <= levels) & (levels <= last)]
        cells = np.flatnonzero(among.reshape(self._count, -1)[levels].all(axis=0))
        free = not flies or last - first + 1 == self._count
        span = None if free else (self._bounds.item(first, 0), self._bounds.item(last, 1))
        return tuple(cells.tolist()), span

    def barriers(self, forbidden: Bools, flies: bool) -> tuple[Bools, tuple[Fence, ...]]:
        """What keeps a robot out of some places: whole cells, and fences in the others."""
        columns = forbidden.reshape(self._count, -1)
        whole = np.asarray(columns[self._levels(flies)].all(axis=0))
        fenced: dict[Span, list[int]] = defaultdict(list)
        for cell in np.flatnonzero(columns.any(axis=0) & ~whole).tolist() if flies else ():
            for closed, run in groupby(range(self._count), columns[:, cell].__getitem__):
                levels = list(run)
                bottom, top = self._bounds.item(levels[0], 0), self._bounds.item(levels[-1], 1)
                if closed and max(bottom - self._band[1], self._band[0] - top) < _NEAR_THE_BAND:
                    fenced[bottom, top].append(cell)
        return whole, tuple(Fence(tuple(cells), *span) for span, cells in fenced.items())

    def _levels(self, flies: bool) -> Bools:
        return self._flown if flies else np.arange(self._count) == 0

    def _find_runs(self) -> Ints:
        """For each place, the first and the last level between which its cell's mask is its own."""
        masks = self.masks.reshape(self._count, -1)
        same = (masks[1:] == masks[:-1]).astype(bool)
        first = np.arange(self._count).repeat(self._size).reshape(self._count, -1)
        last = first.copy()
        for level in range(1, self._count):
            first[level, same[level - 1]] = first[level - 1, same[level - 1]]
            last[-1 - level, same[-level]] = last[-level, same[-level]]
        return np.column_stack([first.ravel(), last.ravel()])
