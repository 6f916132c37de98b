"""The grid as the searches see it: a table of moves, and what each costs."""

from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Floats, Ints

WAIT = 0
NONE = -1
DIRECTIONS = np.array(
    [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)], dtype=np.int64
)
OPPOSITE = np.array([0, 2, 1, 4, 3, 6, 5, 8, 7])
_BY_OFFSET = np.array([[6, 2, 8], [4, 0, 3], [7, 1, 5]])
# Whole numbers in the ratio 1 : sqrt(2). The coarse pair leaves room for tolls in 32 bits.
FINE_PRICES = (985, 1393)
COARSE_PRICES = (70, 99)


class Grid(NamedTuple):
    """Cells, their neighbours and the cost of each move, as arrays."""

    step: Ints
    """(cells, directions): the cell that a move leads to, or NONE."""
    back: Ints
    """(cells, directions): the cell from which the opposite move leads here, or NONE."""
    price: Ints
    """The cost of each direction. A wait costs as much as a straight move."""
    toll: Ints
    """The factor on the price of moving into each cell."""
    spot: Ints
    """Each cell's place in `cell_at`, where a displacement is a fixed offset."""
    cell_at: Ints
    """The bitmap with a border, row by row: a cell, or NONE."""
    width: int

    @classmethod
    def of(cls, pixels: Ints, moves: Ints, connectivity: int, *, border: int) -> "Grid":
        """`pixels` holds each cell's column and row."""
        count = len(pixels)
        pixels = pixels - pixels.min(axis=0) + border
        width, height = (pixels.max(axis=0) + border + 1).tolist()
        spot = pixels[:, 1] * width + pixels[:, 0]
        cell_at = np.full(width * height, NONE, dtype=np.int64)
        cell_at[spot] = np.arange(count)
        step = np.full((count, connectivity + 1), NONE, dtype=np.int64)
        step[:, WAIT] = np.arange(count)
        across, up = (pixels[moves[:, 1]] - pixels[moves[:, 0]]).T
        step[moves[:, 0], _BY_OFFSET[across + 1, up + 1]] = moves[:, 1]
        toll = np.ones(count, dtype=np.int64)
        return cls(step, step, _prices(connectivity, FINE_PRICES), toll, spot, cell_at, width)

    def pixels(self, cells: Ints) -> Ints:
        rows, columns = np.divmod(self.spot[cells], self.width)
        return np.stack([columns, rows], axis=-1)

    def without(self, moves: Ints) -> "Grid":
        """This grid less some (from, to) moves."""
        if not len(moves):
            return self
        pairs, directions = np.nonzero(self.step[moves[:, 0], 1:] == moves[:, 1:])
        step, back = self.step.copy(), self.back.copy()
        step[moves[pairs, 0], directions + 1] = NONE
        back[moves[pairs, 1], OPPOSITE[directions + 1]] = NONE
        return self._replace(step=step, back=back)

    def tolled(self, toll: Ints) -> "Grid":
        if (toll == 1).all():
            return self
        return self._replace(toll=toll, price=_prices(len(self.price) - 1, COARSE_PRICES))

    def reversed(self) -> "Grid":
        return self._replace(step=self.back, back=self.step)

    @property
    def tollfree(self) -> "Grid":
        price = _prices(len(self.price) - 1, FINE_PRICES)
        return self._replace(toll=np.ones_like(self.toll), price=price)

    def lengths(self, paths: Ints) -> Floats:
        """(robots, steps): how many cells long each step of each path is."""
        offsets = np.abs(np.diff(self.spot[paths], axis=1))
        diagonal = (offsets > 1) & (offsets != self.width)
        return np.where(diagonal, np.sqrt(2), offsets > 0)


def arrivals(paths: Ints) -> Ints:
    """The step at which each row of (robots, times) comes to rest for good."""
    moved = paths[:, 1:] != paths[:, :-1]
    return (moved * np.arange(1, paths.shape[1])).max(axis=1, initial=0)


def _prices(connectivity: int, pair: tuple[int, int]) -> Ints:
    prices = [1] * 5 if connectivity == 4 else [pair[0]] * 5 + [pair[1]] * 4
    return np.array(prices, dtype=np.int64)
