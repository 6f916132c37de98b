"""Large-neighbourhood search: reroute a few robots that delay each other, and keep what is better.

After Li, Chen, Harabor, Stuckey and Koenig, "Anytime multi-agent path finding via large
neighborhood search", 2021. With unassigned goals a group may also trade its goals.
"""

import logging

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import draw, kernel
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid
from mrplan_ros.mapf.stencil.reservation_table import (
    END,
    FOREVER,
    NEXT,
    OWNER,
    START,
    CellReservations,
)
from mrplan_ros.mapf.stencil.timetable import (
    ARRIVAL,
    COST,
    LARGEST_GROUP,
    ROW,
    Paths,
    StepTimetable,
)

log = logging.getLogger(__name__)

GROUP_SIZES = (2, 4, 8, LARGEST_GROUP)
# How fast a group size's record of gain per work is forgotten, and how often any size is tried.
_MEMORY = 0.97
_EXPLORE_ODDS = 6
# What a trial costs besides its searches, in expanded nodes.
_OVERHEAD = 20
_FAILURES_BEFORE_PAUSES = 50
_PROGRESS_SECONDS = 2.0


def improve(table: StepTimetable, *, bound: int, work: float, patience: int, trade: bool) -> int:
    """Improve until the bound, the deadline, `work` nodes or `patience` failures in a row.

    Returns the work done.
    """
    engine = table.engine
    sizes = [size for size in GROUP_SIZES if size < 2 * table.robots]
    gains, efforts = [1.0] * len(sizes), [1.0] * len(sizes)
    cost, failures, spent, reported = table.cost, 0, 0, engine.elapsed
    while sizes and cost > bound and spent < work and failures < patience and not engine.expired:
        if draw(engine.seed, _EXPLORE_ODDS):
            arm = max(range(len(sizes)), key=lambda index: gains[index] / efforts[index])
        else:
            arm = draw(engine.seed, len(sizes))
        before = table.work
        pause = 0
        if failures > min(table.robots, _FAILURES_BEFORE_PAUSES) and draw(engine.seed, 2):
            delay = (cost - bound) // (table.robots * table.grid.price.item(WAIT))
            pause = 1 + draw(engine.seed, (delay >> draw(engine.seed, 3)) + 1)
        gather_and_reroute(table, sizes[arm], trade=trade, pause=int(pause))
        gain, effort = cost - table.cost, table.work - before + _OVERHEAD
        gains[arm] = _MEMORY * gains[arm] + gain
        efforts[arm] = _MEMORY * efforts[arm] + effort
        cost, spent, failures = cost - gain, spent + effort, 0 if gain else failures + 1
        if engine.reports and engine.elapsed > reported + _PROGRESS_SECONDS:
            reported = engine.elapsed
            log.info("%.0f s: %.1f%% above the bound", reported, 100 * (cost / max(bound, 1) - 1))
    return spent


def gather_and_reroute(table: StepTimetable, size: int, *, trade: bool, pause: int) -> None:
    """One trial, with a group of up to `size` robots."""
    engine, (group, rows) = table.engine, np.empty((2, LARGEST_GROUP), dtype=np.int64)
    problem = table.grid, table.tables, table.claims, table.team
    size = min(size, table.robots)
    count = engine.run(gather_group, *problem, size, trade, group, rows, engine.seed)
    table.reroute(group[:count], rows[:count], straight=False, pause=pause)


def straighten(table: StepTimetable) -> None:
    """Give each robot alone its best path with few turns: chance leaves staircases."""
    rows = table.rows
    for robot in range(table.robots):
        if not table.engine.expired:
            table.reroute(np.array([robot]), rows[robot : robot + 1], straight=True)


def gather_group(
    grid: Grid,
    tables: Tables,
    claims: CellReservations,
    team: Paths,
    size: int,
    trade: bool,
    group: Ints,
    rows: Ints,
    seed: Ints,
) -> int:
    """Choose a delayed robot, those in its way, their order and their goals; say how many."""
    robots = len(claims.owned)
    worst = -1
    for _ in range(1 << draw(seed, 6)):
        robot = draw(seed, robots)
        delay = team.facts[robot, COST] - tables[team.facts[robot, ROW], team.paths[robot, 0]]
        if delay > worst:
            worst = delay
            group[0] = robot
    count = 1
    for attempt in range(2 * size):
        if count < size:
            robot = group[draw(seed, count)]
            time = draw(seed, team.facts[robot, ARRIVAL] + 1) if attempt else 0
            blur = attempt * draw(seed, 3)
            count = _walk(grid, tables, claims, team, robot, time, blur, group, count, size, seed)
    keep_first = draw(seed, 2)
    for index in range(keep_first, count):
        other = index + draw(seed, count - index)
        group[index], group[other] = group[other], group[index]
    for index in range(count):
        rows[index] = team.facts[group[index], ROW]
    if trade:
        _trade_goals(tables, team.paths, group, rows, count, grid.price[WAIT], seed)
    return count


@kernel
def _walk(
    grid: Grid,
    tables: Tables,
    claims: CellReservations,
    team: Paths,
    robot: int,
    time: int,
    blur: int,
    group: Ints,
    count: int,
    size: int,
    seed: Ints,
) -> int:
    """Add the robots met, within `blur` steps, on a random shortest way from a point of a path."""
    row = team.facts[robot, ROW]
    cell = team.paths[robot, time]
    while cell != NONE and count < size:
        until = FOREVER if tables[row, cell] == 0 else time + blur + 1
        span = claims.first[2 * cell]
        while span != NONE and count < size and claims.spans[span, START] <= until:
            if claims.spans[span, END] >= time - blur - 1:
                group[count] = claims.spans[span, OWNER]
                known = 0
                while group[known] != group[count]:
                    known += 1
                count += known == count
            span = claims.spans[span, NEXT]
        onward = NONE
        options = 0
        for direction in range(1, len(grid.price)):
            target = grid.step[cell, direction]
            if target != NONE and tables[row, target] < tables[row, cell]:
                options += 1
                if draw(seed, options) == 0:
                    onward = target
        cell = onward
        time += 1
    return count


@kernel
def _trade_goals(
    tables: Tables, paths: Ints, group: Ints, rows: Ints, count: int, unit: int, seed: Ints
) -> None:
    """Exchange goals at random, where that adds little or nothing to the distances."""
    for _ in range(draw(seed, count * count)):
        one, other = draw(seed, count), draw(seed, count)
        here, there = paths[group[one], 0], paths[group[other], 0]
        mine, theirs = tables[rows[other], here], tables[rows[one], there]
        added = mine - tables[rows[one], here] + theirs - tables[rows[other], there]
        allowed = 0 if draw(seed, 2 * count) else 2 * unit
        if added <= allowed and max(mine, theirs) < UNREACHED:
            rows[one], rows[other] = rows[other], rows[one]
