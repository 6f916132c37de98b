"""The cost of the cheapest way from every cell to a goal, for many goals."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.heap import drop_first, push
from mrplan_ros.mapf.kernels import Engine, kernel
from mrplan_ros.mapf.outcomes import GaveUp, check_clock
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid

Tables = NDArray[np.int32]

UNREACHED = 2**31 - 1
MOST_TABLE_BYTES = 2**31
_CELLS_PER_CALL = 2_000_000


def distances_to(engine: Engine, grid: Grid, goals: Sequence[Ints]) -> Tables:
    """(goals, cells), where a goal is a set of cells."""
    cells = len(grid.step)
    if 4 * cells * len(goals) > MOST_TABLE_BYTES:
        raise GaveUp(
            f"{len(goals)} goals on {cells} cells need over {MOST_TABLE_BYTES >> 30} GB; "
            "use a coarser map"
        )
    tables = np.full((len(goals), cells), UNREACHED, dtype=np.int32)
    uniform = bool(grid.price.max() * grid.toll.max() == 1)
    heap = np.empty((cells if uniform else grid.step.size, 2), dtype=np.int64)
    batch = max(1, _CELLS_PER_CALL // cells)
    for done in range(0, len(goals), batch):
        check_clock(engine)
        some = goals[done : done + batch]
        first = np.cumsum([0, *map(len, some)])
        sources = np.concatenate(some).astype(np.int64)
        engine.run(fill_tables, grid, sources, first, uniform, heap, tables[done : done + batch])
    return tables


def steps_to_goals(grid: Grid, tables: Tables, rows: Ints, starts: Ints) -> Ints:
    """About how many steps each robot would take alone. Tolls make its cost no guide to that."""
    if grid.toll.max() == 1:
        return np.minimum(tables[rows, starts] // grid.price[WAIT], len(grid.step))
    steps, cells, robots = np.zeros_like(starts), starts, np.arange(len(starts))
    while True:
        options = grid.step[cells]
        left = np.where(options == NONE, UNREACHED, tables[rows[:, None], options])
        directions = left.argmin(axis=1)
        if not directions.any():
            return steps
        steps += directions != WAIT
        cells = options[robots, directions]


def fill_tables(
    grid: Grid, sources: Ints, first: Ints, uniform: bool, heap: Ints, tables: Tables
) -> None:
    for row in range(len(first) - 1):
        size = first[row + 1] - first[row]
        for index in range(size):
            heap[index, 0] = 0
            heap[index, 1] = sources[first[row] + index]
            tables[row, heap[index, 1]] = 0
        if uniform:
            _breadth_first(grid.back, heap, size, tables, row)
        else:
            _dijkstra(grid, heap, size, tables, row)


@kernel
def _breadth_first(back: Ints, queue: Ints, size: int, tables: Tables, row: int) -> None:
    head = 0
    while head < size:
        cell = queue[head, 1]
        head += 1
        further = tables[row, cell] + 1
        for direction in range(1, 5):
            before = back[cell, direction]
            if before != NONE and tables[row, before] == UNREACHED:
                tables[row, before] = further
                queue[size, 1] = before
                size += 1


@kernel
def _dijkstra(grid: Grid, heap: Ints, size: int, tables: Tables, row: int) -> None:
    while size > 0:
        cost = heap[0, 0]
        cell = heap[0, 1]
        drop_first(heap, size)
        size -= 1
        if cost > tables[row, cell]:
            continue
        for direction in range(1, len(grid.price)):
            before = grid.back[cell, direction]
            further = min(cost + grid.price[direction] * grid.toll[cell], UNREACHED - 1)
            if before != NONE and further < tables[row, before]:
                tables[row, before] = further
                push(heap, size, further, before)
                size += 1
