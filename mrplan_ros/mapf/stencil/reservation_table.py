"""When each cell, and each move out of it, is closed because a planned robot is near.

A cell has two lists, each sorted by start: the spans of time in which nobody may stand there, and
those in which certain moves may not begin there. Memory follows the paths' lengths, not the
product of cells and time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import inlined, kernel
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid
from mrplan_ros.mapf.stencil.rules import COVERS, UNCOVERS, Rules

FOREVER = 1 << 29
# Columns of `CellReservations.spans`. START and END are inclusive.
START, END, NEXT, MOVES, OWNER, _PREVIOUS, _LIST, _SIBLING = range(8)
_UNUSED, _RECYCLED = range(2)


class CellReservations(NamedTuple):
    """The table's linked lists, in the form that the kernels take."""

    spans: NDArray[np.int32]
    first: Ints
    """The first span of list 2 * cell (standing) and of list 2 * cell + 1 (moves)."""
    owned: Ints
    """Each robot's first span."""
    covering: Ints
    """While a path is entered: the span that it has open in each cell."""
    pool: Ints

    @classmethod
    def empty(cls, grid: Grid, rules: Rules, robots: int, horizon: int) -> "CellReservations":
        # Pages of an untouched array cost nothing, so room for the worst case is cheap.
        most = robots * (len(rules.disc) + horizon * int(np.diff(rules.first_mark).max()))
        cells = len(grid.step)
        return cls(
            spans=np.empty((most, 8), dtype=np.int32),
            first=np.full(2 * cells, NONE, dtype=np.int64),
            owned=np.full(robots, NONE, dtype=np.int64),
            covering=np.zeros(cells, dtype=np.int64),
            pool=np.array([0, NONE], dtype=np.int64),
        )


@kernel
def claim(
    grid: Grid,
    rules: Rules,
    claims: CellReservations,
    paths: Ints,
    robot: int,
    arrival: int,
    until: int,
) -> None:
    """Enter a path, whose robot stays in its last cell from `arrival` to `until`."""
    for offset in rules.disc:
        cell = grid.cell_at[grid.spot[paths[robot, 0]] + offset]
        if cell != NONE:
            claims.covering[cell] = _insert(claims, 2 * cell, 0, until, 0, robot)
    time = 0
    while time <= arrival:
        here = paths[robot, time]
        direction = WAIT
        last = time
        if time < arrival and paths[robot, time + 1] != here:
            while grid.step[here, direction] != paths[robot, time + 1]:
                direction += 1
        else:
            while last < arrival and paths[robot, last + 1] == here:
                last += 1
            last = until if last == arrival else last - 1
        for row in range(rules.first_mark[direction], rules.first_mark[direction + 1]):
            cell = grid.cell_at[grid.spot[here] + rules.marks[row, 0]]
            mark = rules.marks[row, 1]
            if cell == NONE:
                continue
            if mark == UNCOVERS:
                claims.spans[claims.covering[cell], END] = time
            elif mark == COVERS:
                claims.covering[cell] = _insert(claims, 2 * cell, time + 1, until, 0, robot)
            elif mark == 1 << WAIT:
                # The robot passes between two whole times: an empty span splits the stay.
                _insert(claims, 2 * cell, time + 1, time, 0, robot)
            else:
                _insert(claims, 2 * cell + 1, time, last, mark, robot)
        time = last + 1


@kernel
def release(claims: CellReservations, robot: int) -> None:
    spans = claims.spans
    while claims.owned[robot] != NONE:
        span = claims.owned[robot]
        claims.owned[robot] = spans[span, _SIBLING]
        # Adding 0 widens to 64 bits, so that _link is compiled only once.
        _link(claims, 0 + spans[span, _LIST], 0 + spans[span, _PREVIOUS], 0 + spans[span, NEXT])
        spans[span, _SIBLING] = claims.pool[_RECYCLED]
        claims.pool[_RECYCLED] = span


@kernel
def _insert(
    claims: CellReservations, chain: int, start: int, end: int, moves: int, robot: int
) -> int:
    spans = claims.spans
    span = claims.pool[_RECYCLED]
    if span == NONE:
        span = claims.pool[_UNUSED]
        claims.pool[_UNUSED] += 1
    else:
        claims.pool[_RECYCLED] = spans[span, _SIBLING]
    before = NONE
    after = claims.first[chain]
    while after != NONE and spans[after, START] < start:
        before = after
        after = spans[after, NEXT]
    spans[span, START] = start
    spans[span, END] = end
    spans[span, MOVES] = moves
    spans[span, OWNER] = robot
    spans[span, _LIST] = chain
    spans[span, _SIBLING] = claims.owned[robot]
    claims.owned[robot] = span
    _link(claims, chain, before, span)
    _link(claims, chain, span, after)
    return span


@inlined
def _link(claims: CellReservations, chain: int, before: int, after: int) -> None:
    if before == NONE:
        claims.first[chain] = after
    else:
        claims.spans[before, NEXT] = after
    if after != NONE:
        claims.spans[after, _PREVIOUS] = before
