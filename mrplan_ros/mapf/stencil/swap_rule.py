"""The corridor swap rule.

After Okumura, "Improving LaCAM for scalable eventually optimal multi-agent pathfinding", 2023.

Two robots that must pass in a corridor would push each other to and fro for ever. So one of them
backs away to the next junction, and draws the other after it.
"""

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import inlined, kernel
from mrplan_ros.mapf.stencil.dist_table import Tables
from mrplan_ros.mapf.stencil.grid import NONE

JUNCTION = -2


@inlined
def _onward(step: Ints, tables: Tables, rows: Ints, occupant: Ints, behind: int, cell: int) -> int:
    """The only way on from a cell; JUNCTION if there are more, NONE if there is none."""
    way = NONE
    for direction in range(1, step.shape[1]):
        ahead = step[cell, direction]
        if ahead in (NONE, behind):
            continue
        resident = occupant[ahead]
        if resident != NONE and tables[rows[resident], ahead] == 0:
            exits = 0
            for other in range(1, step.shape[1]):
                exits += step[ahead, other] != NONE
            if exits == 1:
                continue  # A niche that its owner already fills is no place to pass.
        if way != NONE:
            return JUNCTION
        way = ahead
    return way


@kernel
def must_swap(
    step: Ints,
    tables: Tables,
    rows: Ints,
    occupant: Ints,
    pusher: int,
    pushed: int,
    behind: int,
    ahead: int,
) -> bool:
    """Whether pushing from `behind` into `ahead` leaves two robots still having to pass."""
    mine = rows[pusher]
    theirs = rows[pushed]
    while tables[mine, ahead] < tables[mine, behind]:
        way = _onward(step, tables, rows, occupant, behind, ahead)
        if way == JUNCTION:
            return False
        if way == NONE:
            break
        behind = ahead
        ahead = way
    if tables[theirs, behind] >= tables[theirs, ahead]:
        return False
    return tables[mine, behind] == 0 or tables[mine, ahead] < tables[mine, behind]


@kernel
def can_swap(step: Ints, tables: Tables, rows: Ints, occupant: Ints, front: int, cell: int) -> bool:
    """Whether backing away from `front` leads to a junction."""
    for _ in range(step.shape[0]):
        way = _onward(step, tables, rows, occupant, front, cell)
        if way < 0:
            return way == JUNCTION
        front = cell
        cell = way
    return False
