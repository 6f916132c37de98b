"""The team's paths with their claims, and the one operation on them: reroute a group."""

from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import Engine, kernel
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, Grid, arrivals
from mrplan_ros.mapf.stencil.reservation_table import FOREVER, CellReservations, claim, release
from mrplan_ros.mapf.stencil.rules import Rules
from mrplan_ros.mapf.stencil.sipp import SearchMemory, find_path

LARGEST_GROUP = 16
# Columns of `Paths.facts`. ROW is the row of the distance tables.
ARRIVAL, COST, ROW = range(3)


class Paths(NamedTuple):
    """A timetable's arrays, in the form that the kernels take."""

    paths: Ints
    """(robots + LARGEST_GROUP, horizon). The extra rows keep a group's old paths."""
    facts: Ints
    """One row for each row of `paths`."""
    only_cell: Ints
    """For each table: its goal's cell, or NONE if there are several."""


class StepTimetable:
    """Paths in steps, kept together with the reservations that they make."""

    def __init__(
        self,
        engine: Engine,
        grid: Grid,
        rules: Rules,
        tables: Tables,
        paths: Ints,
        rows: Ints,
        *,
        horizon: int,
        holds: Ints | None = None,
    ) -> None:
        """With `holds`, `paths` are only starts, each kept clear for so many steps."""
        self.engine, self.grid, self.rules, self.tables = engine, grid, rules, tables
        self.robots = count = len(paths)
        at_goal = tables == 0
        self.team = team = Paths(
            paths=np.empty((count + LARGEST_GROUP, horizon + 2), dtype=np.int64),
            facts=np.zeros((count + LARGEST_GROUP, 3), dtype=np.int64),
            only_cell=np.where(at_goal.sum(axis=1) == 1, at_goal.argmax(axis=1), NONE),
        )
        team.paths[:count, : paths.shape[1]] = paths
        team.facts[:count, ARRIVAL] = arrivals(paths)
        team.facts[:count, COST] = tolled_costs(grid, paths) if holds is None else UNREACHED
        team.facts[:count, ROW] = rows
        self.claims = CellReservations.empty(grid, rules, count, horizon + 2)
        self.search = SearchMemory.empty(grid, self.claims)
        until = np.full(count, FOREVER) if holds is None else holds
        engine.run(claim_all, grid, rules, self.claims, team, until)

    @property
    def cost(self) -> int:
        return int(self.team.facts[: self.robots, COST].sum())

    @property
    def work(self) -> int:
        return int(self.search.work[0])

    @property
    def rows(self) -> Ints:
        return self.team.facts[: self.robots, ROW].copy()

    @property
    def paths(self) -> Ints:
        """(robots, times); who has arrived stays."""
        last = self.team.facts[: self.robots, ARRIVAL, None]
        times = np.minimum(np.arange(last.max() + 1), last)
        return np.take_along_axis(self.team.paths[: self.robots], times, axis=1)

    def reroute(self, group: Ints, rows: Ints, *, straight: bool, pause: int = 0) -> bool:
        """Plan a group anew, in this order and to these goals, unless that costs more.

        The first robot waits for `pause` steps, which may be just what lets the others by.
        """
        return self.engine.run(
            reroute,
            self.grid,
            self.rules,
            self.tables,
            self.claims,
            self.search,
            self.team,
            group,
            rows,
            pause,
            straight,
            self.engine.seed,
        )


def tolled_costs(grid: Grid, paths: Ints) -> Ints:
    lengths = grid.lengths(paths)
    prices = np.where(lengths > 1, grid.price[-1], grid.price[WAIT])
    prices *= np.where(lengths > 0, grid.toll[paths[:, 1:]], 1)
    return (prices * (np.arange(lengths.shape[1]) < arrivals(paths)[:, None])).sum(axis=1)


def claim_all(grid: Grid, rules: Rules, claims: CellReservations, team: Paths, until: Ints) -> None:
    for robot in range(len(until)):
        claim(grid, rules, claims, team.paths, robot, team.facts[robot, ARRIVAL], until[robot])


def reroute(
    grid: Grid,
    rules: Rules,
    tables: Tables,
    claims: CellReservations,
    search: SearchMemory,
    team: Paths,
    group: Ints,
    rows: Ints,
    pause: int,
    straight: bool,
    seed: Ints,
) -> bool:
    paths, facts, spare = team.paths, team.facts, len(claims.owned)
    slack = 0
    for index, robot in enumerate(group):
        release(claims, robot)
        _copy(team, robot, spare + index)
        slack += facts[robot, COST] - tables[rows[index], paths[robot, 0]]
    for index, robot in enumerate(group):
        row = rows[index]
        dearest = min(tables[row, paths[robot, 0]] + slack, UNREACHED)
        goal = team.only_cell[row]
        cost, arrival = find_path(
            grid, tables, claims, search, paths, robot, row, goal, dearest, pause, straight, seed
        )
        pause = 0
        if cost == NONE or cost > dearest:
            for member in group:
                release(claims, member)
            for place, member in enumerate(group):
                _copy(team, spare + place, member)
                claim(grid, rules, claims, paths, member, facts[member, ARRIVAL], FOREVER)
            return False
        slack -= cost - tables[row, paths[robot, 0]]
        facts[robot, ARRIVAL] = arrival
        facts[robot, COST] = cost
        facts[robot, ROW] = row
        claim(grid, rules, claims, paths, robot, arrival, FOREVER)
    return True


@kernel
def _copy(team: Paths, source: int, target: int) -> None:
    for column in range(3):
        team.facts[target, column] = team.facts[source, column]
    for time in range(team.facts[source, ARRIVAL] + 1):
        team.paths[target, time] = team.paths[source, time]
