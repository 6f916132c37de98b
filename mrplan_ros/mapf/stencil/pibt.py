"""One step of the whole team by priority inheritance with backtracking.

After Okumura, Machida, Défago and Tamura, "Priority inheritance with backtracking for iterative
multi-agent path finding", 2022. Each robot in turn takes its best move and makes those in its way
choose next; if they cannot clear the way, it takes its next best. Here a move may have several
robots in its way, and a robot may step aside while the one that pushed it waits.
"""

from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import draw, inlined, kernel
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid
from mrplan_ros.mapf.stencil.rules import Rules
from mrplan_ros.mapf.stencil.swap_rule import can_swap, must_swap

UNDECIDED = -1
REFUSED = -2
# Columns of `Crowd.turns`.
_TRIED, _COUNT, _PUSHER, _FOLLOWER, _PUSHING = range(5)


class Crowd(NamedTuple):
    """The team during one step."""

    cell: Ints
    move: Ints
    """Each robot's direction, or UNDECIDED."""
    rows: Ints
    """Each robot's row of the distance tables."""
    occupant: Ints
    """The robot in each cell, or NONE."""
    choices: Ints
    """Each robot's directions, best first, in the low four bits of their sort keys."""
    turns: Ints
    wishes: Ints
    """The cell that each robot tries first, or NONE."""

    @classmethod
    def of(cls, grid: Grid, starts: Ints, rows: Ints) -> "Crowd":
        count = len(starts)
        occupant = np.full(len(grid.step), NONE, dtype=np.int64)
        occupant[starts] = np.arange(count)
        choices = np.zeros((count, len(grid.price)), dtype=np.int64)
        turns = np.zeros((count, 5), dtype=np.int64)
        moves, wishes = np.zeros_like(starts), np.full_like(starts, NONE)
        return cls(starts.copy(), moves, rows.copy(), occupant, choices, turns, wishes)


@inlined
def obstacle(grid: Grid, rules: Rules, crowd: Crowd, robot: int, direction: int) -> int:
    """REFUSED if a move clashes with a chosen one; else a robot that must make way, or NONE."""
    found = NONE
    spot = grid.spot[crowd.cell[robot]]
    for row in range(rules.first_near[direction], rules.first_near[direction + 1]):
        cell = grid.cell_at[spot + rules.near[row, 0]]
        other = NONE if cell == NONE else crowd.occupant[cell]
        if other == NONE:
            continue
        if crowd.move[other] == UNDECIDED:
            if rules.near[row, 1] & 1:
                found = other
        elif rules.near[row, 1 + crowd.turns[other, _PUSHING]] >> crowd.move[other] & 1:
            return REFUSED
    return found


@kernel
def is_clear(grid: Grid, rules: Rules, crowd: Crowd, robot: int, direction: int) -> bool:
    return obstacle(grid, rules, crowd, robot, direction) == NONE


@kernel
def choose_moves(
    grid: Grid, rules: Rules, tables: Tables, crowd: Crowd, order: Ints, fixed: int, seed: Ints
) -> bool:
    """Decide every move, given those of the first `fixed` robots in `order`. False: they clash."""
    for rank in range(fixed, len(order)):
        if crowd.move[order[rank]] == UNDECIDED:
            _decide(grid, rules, tables, crowd, order[rank], seed)
    # A robot that found no move waits, maybe where another has already chosen to go.
    unsettled = not rules.plain
    while unsettled:
        unsettled = False
        for rank in range(len(order) - 1, fixed - 1, -1):
            robot = order[rank]
            move = crowd.move[robot]
            if move != WAIT and not is_clear(grid, rules, crowd, robot, move):
                crowd.move[robot] = WAIT
                unsettled = True
    for rank in range(fixed):
        if not is_clear(grid, rules, crowd, order[rank], crowd.move[order[rank]]):
            return False
    return True


@inlined
def _decide(grid: Grid, rules: Rules, tables: Tables, crowd: Crowd, robot: int, seed: Ints) -> None:
    """The recursion of PIBT, with each robot's frame in its row of `turns`."""
    turns = crowd.turns
    turns[robot, _PUSHER] = NONE
    while robot != NONE:
        if crowd.move[robot] == UNDECIDED:
            _rank_moves(grid, tables, crowd, robot, seed)
            if len(rules.disc) == 1:
                _consider_swap(grid.step, tables, crowd, robot)
            if turns[robot, _FOLLOWER] == NONE:
                _put_wish_first(grid.step, crowd, robot)
            turns[robot, _PUSHING] = 1
        crowd.move[robot] = WAIT
        other = REFUSED
        while other == REFUSED and turns[robot, _TRIED] < turns[robot, _COUNT]:
            direction = crowd.choices[robot, turns[robot, _TRIED]] & 15
            other = obstacle(grid, rules, crowd, robot, direction)
            if other == REFUSED:
                turns[robot, _TRIED] += 1
            else:
                crowd.move[robot] = direction
        if other >= 0:
            turns[other, _PUSHER] = robot
            robot = other
            continue
        turns[robot, _PUSHING] = 0
        follower = turns[robot, _FOLLOWER]
        if follower != NONE and turns[robot, _TRIED] == 0 and crowd.move[follower] == UNDECIDED:
            for direction in range(1, len(grid.price)):
                follows = grid.step[crowd.cell[follower], direction] == crowd.cell[robot]
                if follows and is_clear(grid, rules, crowd, follower, direction):
                    crowd.move[follower] = direction
        robot = turns[robot, _PUSHER]


@inlined
def _rank_moves(grid: Grid, tables: Tables, crowd: Crowd, robot: int, seed: Ints) -> None:
    """Cheapest first; of equals, the one least in the neighbours' way; then by chance."""
    cell = crowd.cell[robot]
    row = crowd.rows[robot]
    chance = draw(seed, 1 << 27)
    count = 0
    for direction in range(len(grid.price)):
        target = grid.step[cell, direction]
        if target == NONE:
            continue
        cost = tables[row, target]
        if direction != WAIT:
            cost += grid.price[direction] * grid.toll[target]
        elif cost > 0:
            cost += grid.price[WAIT]
        hindered = 0
        for side in range(1, 5):
            beside = grid.step[cell, side]
            other = NONE if beside in (NONE, target) else crowd.occupant[beside]
            if other != NONE:
                hindered += tables[crowd.rows[other], target] < tables[crowd.rows[other], beside]
        key = min(cost, UNREACHED) << 10 | hindered << 7
        key |= (chance >> 3 * direction & 7) << 4 | direction
        place = count
        while place > 0 and crowd.choices[robot, place - 1] > key:
            crowd.choices[robot, place] = crowd.choices[robot, place - 1]
            place -= 1
        crowd.choices[robot, place] = key
        count += 1
    crowd.turns[robot, _TRIED] = 0
    crowd.turns[robot, _COUNT] = count
    crowd.turns[robot, _FOLLOWER] = NONE


@inlined
def _put_wish_first(step: Ints, crowd: Crowd, robot: int) -> None:
    for place in range(crowd.turns[robot, _COUNT]):
        key = crowd.choices[robot, place]
        if step[crowd.cell[robot], key & 15] == crowd.wishes[robot]:
            for later in range(place, 0, -1):
                crowd.choices[robot, later] = crowd.choices[robot, later - 1]
            crowd.choices[robot, 0] = key


@inlined
def _consider_swap(step: Ints, tables: Tables, crowd: Crowd, robot: int) -> None:
    """Reverse a robot's choices if it must lead a neighbour back to a junction."""
    cell = crowd.cell[robot]
    best = step[cell, crowd.choices[robot, 0] & 15]
    if best == cell:
        return
    rows, occupant = crowd.rows, crowd.occupant
    follower = NONE
    for direction in range(1, step.shape[1]):
        beside = step[cell, direction]
        other = NONE if beside == NONE else occupant[beside]
        if other == NONE or (beside == best and crowd.move[other] != UNDECIDED):
            continue
        # Either this robot pushes the one ahead, or it is about to be pushed by one behind.
        pusher = robot if beside == best else other
        pushed = robot + other - pusher
        wanted = beside == best or follower == NONE
        if wanted and must_swap(step, tables, rows, occupant, pusher, pushed, cell, best):
            follower = other
    if follower != NONE and can_swap(step, tables, rows, occupant, best, cell):
        crowd.turns[robot, _FOLLOWER] = follower
        last = crowd.turns[robot, _COUNT] - 1
        for place in range((last + 1) // 2):
            key = crowd.choices[robot, place]
            crowd.choices[robot, place] = crowd.choices[robot, last - place]
            crowd.choices[robot, last - place] = key
