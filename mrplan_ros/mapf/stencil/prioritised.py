"""A first plan by routing one robot after another, each clear of those before it.

After Erdmann and Lozano-Pérez, "On multiple moving objects", 1987. It is incomplete, but it suits
robots many cells wide, which single steps hardly get round each other. A robot that finds no path
goes first in the next attempt.
"""

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import Engine, draw
from mrplan_ros.mapf.outcomes import check_clock
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables, distances_to, steps_to_goals
from mrplan_ros.mapf.stencil.problem import GridProblem, crowded_pairs
from mrplan_ros.mapf.stencil.reservation_table import FOREVER
from mrplan_ros.mapf.stencil.timetable import StepTimetable

_ATTEMPTS_PER_LEG = 3
# Work is counted in the time that the configuration search takes to move one robot.
_NODE_WORK = 2
_LEG_WORK = 5000


class PrioritySearch:
    """Prioritised planning, with another order of the robots in each attempt."""

    def __init__(self, engine: Engine, problem: GridProblem, tables: Tables, rows: Ints) -> None:
        self._engine, self._problem, self._tables, self._rows = engine, problem, tables, rows
        self._order = np.argsort(tables[rows, problem.starts], kind="stable").tolist()
        self._failures = np.zeros(len(rows), dtype=np.int64)
        self.work = 0

    def attempt(self) -> Ints | None:
        """Paths, or None; each call tries another way."""
        starts = self._problem.starts
        if self._failures.max() < 3 or draw(self._engine.seed, 2):
            return self._leg(self._tables, starts, self._rows, 1)
        # In some cases, such as two robots that must change places in a dead end, nobody can go
        # straight to the goal. Let the robots that keep failing go somewhere else first.
        detours = self._detours()
        tables = distances_to(self._engine, self._problem.grid, list(detours[:, None]))
        out = self._leg(tables, starts, np.arange(len(starts)), _ATTEMPTS_PER_LEG)
        if out is None:
            return None
        back = self._leg(self._tables, out[:, -1].copy(), self._rows, _ATTEMPTS_PER_LEG)
        return None if back is None else np.hstack([out[:, :-1], back])

    def _detours(self) -> Ints:
        problem, seed = self._problem, self._engine.seed
        cells = problem.starts.copy()
        for robot in np.flatnonzero(self._failures):
            ways = self._tables[self._rows[robot]]
            around = np.flatnonzero(ways < UNREACHED)
            around = around[np.argsort(ways[around], kind="stable")]
            for _ in range(8):
                trial = cells.copy()
                trial[robot] = around[draw(seed, (len(around) >> draw(seed, 4)) or 1)]
                if not len(crowded_pairs(problem.grid, trial, problem.separation)):
                    cells = trial
                    break
        return cells

    def _leg(self, tables: Tables, starts: Ints, rows: Ints, attempts: int) -> Ints | None:
        engine, grid, order = self._engine, self._problem.grid, self._order
        # A robot yet to be routed needs time to get out of the way of those before it.
        brief = round(4 * self._problem.separation)
        longest = int(steps_to_goals(grid, tables, rows, starts).max())
        horizon = 4 * longest + len(starts) + 16 * brief + 64
        for _ in range(attempts):
            holds = np.full(len(starts), brief)
            for robot in np.flatnonzero(self._failures):
                holds[robot] = (0, brief, 4 * brief, FOREVER)[draw(engine.seed, 4)]
            table = StepTimetable(
                engine,
                grid,
                self._problem.rules,
                tables,
                starts[:, None],
                rows,
                horizon=horizon,
                holds=holds,
            )
            stuck = None
            pause = 0
            if self._failures.max() > 1 and draw(engine.seed, 2):
                pause = int(draw(engine.seed, longest + 1))
            for robot in order:
                check_clock(engine)
                alone = np.array([robot])
                if not table.reroute(
                    alone, rows[alone], straight=True, pause=pause * (robot == order[0])
                ):
                    stuck = robot
                    break
            self.work += _NODE_WORK * table.work + _LEG_WORK + len(starts) * len(grid.step) // 64
            if stuck is None:
                return table.paths
            self._failures[stuck] += 1
            was_first = stuck == order[0]
            order.remove(stuck)
            order.insert(draw(engine.seed, len(order) + 1) if was_first else 0, stuck)
        return None
