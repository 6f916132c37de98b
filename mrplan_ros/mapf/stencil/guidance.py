"""Which move each robot should wish for, from short ways that keep out of each other's.

After Arita and Okumura, "Local guidance for configuration-based multi-agent pathfinding", 2025.
PIBT looks one step ahead, so in a crowd robots drive into jams. Here each in turn plans a window
of steps, and pays for every step in which it would meet the others' windows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.heap import drop_first, push
from mrplan_ros.mapf.kernels import draw, inlined, kernel
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid

STEPS = 30
# What a step costs in which a robot meets others, in eighths of a move; each of them adds one.
_MEETING = 16
_FIRST_PASSES = 3
_MOST_NODES = 20_000
# Columns of `Windows.nodes`.
_CELL, _TIME, _COST, _PARENT = range(4)


class Windows(NamedTuple):
    """Each robot's next steps, and the arrays of the search for them."""

    ways: Ints
    """(robots, STEPS + 1)."""
    visits: NDArray[np.int32]
    """(cells, STEPS + 1): how many ways are there then."""
    came_from: NDArray[np.int32]
    """(cells, STEPS + 1): the sum of the cells that they were in a step before."""
    best: NDArray[np.int32]
    """(cells, STEPS + 1): the best node, if that exists and names the state."""
    meetings: Ints
    order: Ints
    nodes: Ints
    heap: Ints

    @classmethod
    def empty(cls, grid: Grid, robots: int) -> "Windows":
        visits, came_from, best = np.zeros((3, len(grid.step), STEPS + 1), dtype=np.int32)
        return cls(
            np.full((robots, STEPS + 1), NONE, dtype=np.int64),
            visits,
            came_from,
            best,
            np.zeros(robots, dtype=np.int64),
            np.arange(robots),
            np.empty((_MOST_NODES, 4), dtype=np.int64),
            np.empty((_MOST_NODES, 2), dtype=np.int64),
        )


def guide(
    grid: Grid, tables: Tables, rows: Ints, cells: Ints, windows: Windows, wishes: Ints, seed: Ints
) -> int:
    """Plan the windows from these cells, and write each robot's wish. Returns the nodes made."""
    ways, order, meetings, work = windows.ways, windows.order, windows.meetings, 0
    passes = _FIRST_PASSES if ways[0, 0] == NONE else 1
    for robot in range(len(cells)):
        if ways[robot, 0] != NONE:
            _enter(windows, robot, -1)
            ways[robot, 0] = NONE
            if ways[robot, 1] == cells[robot]:
                for time in range(STEPS):
                    ways[robot, time] = ways[robot, time + 1]
                _enter(windows, robot, 1)
    for _ in range(passes):
        # Robots that have left their way plan first, and then those that meet the most.
        for robot in range(len(cells)):
            met = STEPS * len(cells)
            if ways[robot, 0] != NONE:
                met = 0
                for time in range(1, STEPS + 1):
                    met += windows.visits[ways[robot, time], time]
            meetings[robot] = 64 * met + draw(seed, 64)
        for rank in range(1, len(order)):
            robot = order[rank]
            while rank > 0 and meetings[order[rank - 1]] < meetings[robot]:
                order[rank] = order[rank - 1]
                rank -= 1
            order[rank] = robot
        for robot in order:
            if ways[robot, 0] != NONE:
                _enter(windows, robot, -1)
            work += _plan_window(grid, tables, rows[robot], windows, robot, cells[robot], seed)
            _enter(windows, robot, 1)
    for robot in range(len(cells)):
        wishes[robot] = ways[robot, 1]
    return work


@inlined
def _enter(windows: Windows, robot: int, sign: int) -> None:
    for time in range(1, STEPS + 1):
        cell = windows.ways[robot, time]
        windows.visits[cell, time] += sign
        windows.came_from[cell, time] += sign * windows.ways[robot, time - 1]


@kernel
def _plan_window(
    grid: Grid, tables: Tables, row: int, windows: Windows, robot: int, start: int, seed: Ints
) -> int:
    """A* in space and time. Costs are in eighths of the grid's."""
    nodes, heap, best, visits = windows.nodes, windows.heap, windows.best, windows.visits
    unit = grid.price[WAIT]
    nodes[0, _CELL], nodes[0, _TIME], nodes[0, _COST], nodes[0, _PARENT] = start, 0, 0, NONE
    best[start, 0] = 0
    push(heap, 0, 0, 0)
    count = size = 1
    while True:
        node = heap[0, 1]
        cell, time = nodes[node, _CELL], nodes[node, _TIME]
        if time == STEPS or count + len(grid.price) > len(nodes):
            break
        drop_first(heap, size)
        size -= 1
        if best[cell, time] != node:
            continue
        chance = draw(seed, 1 << 27)
        for direction in range(len(grid.price)):
            target = grid.step[cell, direction]
            if target == NONE or tables[row, target] == UNREACHED:
                continue
            left = tables[row, target]
            cost = nodes[node, _COST]
            if direction != WAIT:
                cost += 8 * grid.price[direction] * grid.toll[target]
            elif left > 0:
                cost += 8 * unit
            met = visits[target, time + 1]
            # They swap cells if all that will be here come from the target.
            if direction != WAIT and visits[cell, time + 1] > 0:
                met += windows.came_from[cell, time + 1] == target * visits[cell, time + 1]
            if met > 0:
                cost += (_MEETING + met) * unit
            rival = best[target, time + 1]
            known = rival < count and nodes[rival, _CELL] == target
            if known and nodes[rival, _TIME] == time + 1 and nodes[rival, _COST] <= cost:
                continue
            nodes[count, _CELL], nodes[count, _TIME] = target, time + 1
            nodes[count, _COST], nodes[count, _PARENT] = cost, node
            best[target, time + 1] = count
            tie = (STEPS - time) << 3 | chance >> 3 * direction & 7
            push(heap, size, (cost + 8 * left) << 10 | tie, count)
            size += 1
            count += 1
    for time in range(STEPS, -1, -1):
        if time < nodes[node, _TIME]:
            node = nodes[node, _PARENT]
        windows.ways[robot, time] = nodes[node, _CELL]
    return count
