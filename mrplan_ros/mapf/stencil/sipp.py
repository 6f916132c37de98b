"""One robot's cheapest path among the claims of the others.

A* over (cell, safe interval), after Phillips and Likhachev, "SIPP: Safe interval path planning for
dynamic environments", 2011. A long wait is one node, which matters on fine maps.
"""

from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.heap import drop_first, push
from mrplan_ros.mapf.kernels import draw, inlined, kernel
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid
from mrplan_ros.mapf.stencil.reservation_table import (
    END,
    FOREVER,
    MOVES,
    NEXT,
    START,
    CellReservations,
)

MOST_NODES = 4_000_000
# Columns of `SearchMemory.nodes`: the robot is in _CELL at _TIME, and may stay until _LATEST.
_CELL, _TIME, _LATEST, _COST, _PARENT, _DIRECTION, _STATE = range(7)


class SearchMemory(NamedTuple):
    """Arrays that one search after another reuses."""

    nodes: Ints
    heap: Ints
    best: Ints
    """The best node of each state: a cell's first interval, or the one after a span. An entry
    counts only if that node exists and names the state, so nothing is ever cleared."""
    work: Ints
    """How many nodes all searches have expanded."""

    @classmethod
    def empty(cls, grid: Grid, claims: CellReservations) -> "SearchMemory":
        states = len(grid.step) + len(claims.spans)
        most = min(4 * states, MOST_NODES)
        return cls(
            nodes=np.empty((most, 7), dtype=np.int64),
            heap=np.empty((most, 2), dtype=np.int64),
            best=np.zeros(states, dtype=np.int64),
            work=np.zeros(1, dtype=np.int64),
        )


@kernel
def find_path(
    grid: Grid,
    tables: Tables,
    claims: CellReservations,
    search: SearchMemory,
    paths: Ints,
    robot: int,
    row: int,
    goal: int,
    dearest: int,
    pause: int,
    straight: bool,
    seed: Ints,
) -> tuple[int, int]:
    """Write a path that costs at most `dearest`; give its cost and arrival, or NONE.

    `goal` is the goal's cell if it has only one. The robot first waits for `pause` steps. Ties go
    to chance, or to going `straight` on.
    """
    spans, nodes, heap, unit = claims.spans, search.nodes, search.heap, grid.price[WAIT]
    vacant = 0
    span = NONE if goal == NONE else claims.first[2 * goal]
    while span != NONE:
        vacant = max(vacant, spans[span, END] + 1)
        span = spans[span, NEXT]
    if vacant > FOREVER:
        return NONE, NONE

    start = paths[robot, 0]
    span = claims.first[2 * start]
    latest = FOREVER if span == NONE else spans[span, START] - 1
    _store(search, 0, start, 0, latest, 0, NONE, WAIT, start)
    push(heap, 0, 0, 0)
    count = size = 1
    while size > 0:
        node = heap[0, 1]
        drop_first(heap, size)
        size -= 1
        if search.best[nodes[node, _STATE]] != node:
            continue
        search.work[0] += 1
        cell, time, latest = nodes[node, _CELL], nodes[node, _TIME], nodes[node, _LATEST]
        if latest == FOREVER and tables[row, cell] == 0:
            _trace(nodes, node, paths, robot)
            return nodes[node, _COST], time
        chance = draw(seed, 1 << 27)
        for direction in range(1, len(grid.price)):
            target = grid.step[cell, direction]
            if target == NONE or tables[row, target] == UNREACHED:
                continue
            left = tables[row, target]
            moved = nodes[node, _COST] + grid.price[direction] * grid.toll[target]
            tie = chance >> 3 * direction & 7
            if straight:
                tie = 0 if direction == nodes[node, _DIRECTION] else direction
            # Go through the target's safe intervals, from `opens` to `closes`.
            opens = 0
            state = target
            span = claims.first[2 * target]
            while opens <= min(latest + 1, FOREVER):
                if moved + max(opens - 1 - time, 0) * unit + left > dearest:
                    break
                closes = FOREVER if span == NONE else spans[span, START] - 1
                if closes >= opens and closes > time:
                    leave = _first_chance(claims, cell, direction, max(time, opens - 1, pause))
                    cost = moved + (leave - time) * unit
                    estimate = cost + max(left, (vacant - leave - 1) * unit)
                    rival = search.best[state]
                    known = rival < count and nodes[rival, _STATE] == state
                    if (
                        leave <= min(latest, closes - 1, paths.shape[1] - 2)
                        and estimate <= dearest
                        and not (known and nodes[rival, _COST] <= cost)
                    ):
                        if count == len(nodes):
                            return NONE, NONE
                        _store(
                            search, count, target, leave + 1, closes, cost, node, direction, state
                        )
                        push(heap, size, estimate << 31 | min(left, 1 << 26) << 4 | tie, count)
                        size += 1
                        count += 1
                if span == NONE:
                    break
                if spans[span, END] >= opens:
                    opens = spans[span, END] + 1
                    state = len(grid.step) + span
                span = spans[span, NEXT]
    return NONE, NONE


@inlined
def _first_chance(claims: CellReservations, cell: int, direction: int, time: int) -> int:
    """The first step from `time` on in which a move is not barred."""
    span = claims.first[2 * cell + 1]
    while span != NONE and claims.spans[span, START] <= time:
        if claims.spans[span, END] >= time and claims.spans[span, MOVES] >> direction & 1:
            time = claims.spans[span, END] + 1
        span = claims.spans[span, NEXT]
    return time


@inlined
def _store(
    search: SearchMemory,
    node: int,
    cell: int,
    time: int,
    latest: int,
    cost: int,
    parent: int,
    direction: int,
    state: int,
) -> None:
    search.nodes[node, _CELL] = cell
    search.nodes[node, _TIME] = time
    search.nodes[node, _LATEST] = latest
    search.nodes[node, _COST] = cost
    search.nodes[node, _PARENT] = parent
    search.nodes[node, _DIRECTION] = direction
    search.nodes[node, _STATE] = state
    search.best[state] = node


@inlined
def _trace(nodes: Ints, node: int, paths: Ints, robot: int) -> None:
    for time in range(nodes[node, _TIME], -1, -1):
        if time < nodes[node, _TIME]:
            node = nodes[node, _PARENT]
        paths[robot, time] = nodes[node, _CELL]
