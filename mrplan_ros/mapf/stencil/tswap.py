"""Paths to unassigned goals, by exchanging goals with whoever is in the way.

After TSWAP of Okumura and Défago, "Solving simultaneous target assignment and path planning
efficiently with time-independent execution", 2022. It always succeeds when robots fit their cells,
every move can be reversed and each goal is a cell of its own.
"""

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import Engine, inlined, kernel
from mrplan_ros.mapf.outcomes import check_clock
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid
from mrplan_ros.mapf.stencil.pibt import Crowd, is_clear
from mrplan_ros.mapf.stencil.rules import Rules

_STEPS_PER_CALL = 32


def swap_goals(
    engine: Engine, grid: Grid, rules: Rules, tables: Tables, starts: Ints, rows: Ints
) -> tuple[Ints, Ints] | None:
    """Paths, and the row of `tables` at whose goal each ends. None if the team gets stuck."""
    crowd = Crowd.of(grid, starts, rows)
    frames = [starts[None]]
    # Every step brings some robot nearer or hands a goal on; this many is far beyond need.
    allowed = 4 * int(tables[rows, starts].sum(dtype=np.int64)) // grid.price[WAIT] + len(starts)
    while tables[crowd.rows, crowd.cell].any():
        check_clock(engine)
        block = np.empty((_STEPS_PER_CALL, len(starts)), dtype=np.int64)
        steps = engine.run(advance_swapping, grid, rules, tables, crowd, block)
        allowed -= steps
        if steps == 0 or allowed < 0:
            return None
        frames.append(block[:steps])
    return np.concatenate(frames).T.copy(), crowd.rows


def advance_swapping(grid: Grid, rules: Rules, tables: Tables, crowd: Crowd, frames: Ints) -> int:
    """Fill `frames` with configurations until nobody moves; say how many."""
    robots = len(crowd.cell)
    for frame in range(len(frames)):
        moved = False
        # Further sweeps let a robot follow one that decided after it.
        for _ in range(robots + 1):
            changed = False
            for robot in range(robots):
                if crowd.move[robot] == WAIT and tables[crowd.rows[robot], crowd.cell[robot]] > 0:
                    if _move_on(grid, rules, tables, crowd, robot):
                        moved = changed = True
                    elif _hand_on(grid, tables, crowd, robot):
                        changed = True
            if not changed:
                break
        if not moved:
            return frame
        for robot in range(robots):
            crowd.occupant[crowd.cell[robot]] = NONE
        for robot in range(robots):
            frames[frame, robot] = grid.step[crowd.cell[robot], crowd.move[robot]]
            crowd.cell[robot] = frames[frame, robot]
            crowd.occupant[crowd.cell[robot]] = robot
            crowd.move[robot] = WAIT
    return len(frames)


@inlined
def _leads_on(grid: Grid, tables: Tables, row: int, cell: int, direction: int) -> bool:
    target = grid.step[cell, direction]
    if target == NONE:
        return False
    return tables[row, target] + grid.price[direction] * grid.toll[target] <= tables[row, cell]


@inlined
def _move_on(grid: Grid, rules: Rules, tables: Tables, crowd: Crowd, robot: int) -> bool:
    for direction in range(1, len(grid.price)):
        nearer = _leads_on(grid, tables, crowd.rows[robot], crowd.cell[robot], direction)
        if nearer and is_clear(grid, rules, crowd, robot, direction):
            crowd.move[robot] = direction
            return True
    return False


@kernel
def _in_the_way(grid: Grid, tables: Tables, crowd: Crowd, robot: int) -> int:
    """The waiting robot in a robot's next cell, if it could take over that robot's goal."""
    row, cell = crowd.rows[robot], crowd.cell[robot]
    for direction in range(1, len(grid.price)):
        if _leads_on(grid, tables, row, cell, direction):
            other = crowd.occupant[grid.step[cell, direction]]
            return other if other != NONE and crowd.move[other] == WAIT else NONE
    return NONE


@inlined
def _hand_on(grid: Grid, tables: Tables, crowd: Crowd, robot: int) -> bool:
    """Trade goals with a robot that has arrived, or pass them round a ring of waiting robots."""
    rows = crowd.rows
    other = _in_the_way(grid, tables, crowd, robot)
    if other == NONE:
        return False
    if tables[rows[other], crowd.cell[other]] == 0:
        if tables[rows[other], crowd.cell[robot]] == UNREACHED:
            return False
        rows[robot], rows[other] = rows[other], rows[robot]
        return True
    ahead = other
    for _ in range(len(rows)):
        if ahead in (NONE, robot):
            break
        ahead = _in_the_way(grid, tables, crowd, ahead)
    if ahead != robot:
        return False
    row = rows[robot]
    while other != robot:
        ahead = _in_the_way(grid, tables, crowd, other)
        rows[other], row = row, rows[other]
        other = ahead
    rows[robot] = row
    return True
