"""The default method: a first plan as fast as possible, then improvement.

Searches for a first plan take turns with growing budgets. One of them is complete, so given time
and memory the answer is a plan or a proof that there is none.
"""

import logging
import math
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import count, islice

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import TIME_IS_UP, GaveUp, Impossible
from mrplan_ros.mapf.stencil.dist_table import Tables, distances_to, steps_to_goals
from mrplan_ros.mapf.stencil.lacam import EXHAUSTED, FOUND, LaCAM
from mrplan_ros.mapf.stencil.lns import improve, straighten
from mrplan_ros.mapf.stencil.prioritised import PrioritySearch
from mrplan_ros.mapf.stencil.problem import GridProblem, GridSolution
from mrplan_ros.mapf.stencil.proofs import cannot_pass, require_passage
from mrplan_ros.mapf.stencil.slots import choose_slots
from mrplan_ros.mapf.stencil.targets import Targets, matching
from mrplan_ros.mapf.stencil.timetable import StepTimetable, tolled_costs
from mrplan_ros.mapf.stencil.tswap import swap_goals

log = logging.getLogger(__name__)

# Budgets without a time limit: robots' moves and expanded nodes, so that answers are repeatable.
FIRST_PLAN_WORK = 50_000_000
IMPROVEMENT_WORK = 1_000_000
BRIEF_WORK = 6_000_000
GUIDED_WORK = 30_000_000
# Without a time limit, a plan this near the bound is good enough.
NEAR_ENOUGH = 0.005
_GROWTH = 3
# A plan that costs so many times its bound is sought again with guidance: once or, with a time
# limit, for a share of it or until so many searches in a row have gained nothing.
_CROWDED, _CROWDED_WITH_TIME = 1.6, 1.3
_GUIDED_SHARE = 0.5
_GUIDED_PATIENCE = 6
_STEPS_TO_TELL = 8

# Paths, and the row of the goals' tables at which each ends.
Draft = tuple[Ints, Ints]


class GridSolver:
    """Finds a first plan for a `GridProblem`, and improves it."""

    def __init__(self, engine: Engine, problem: GridProblem, targets: Targets) -> None:
        self._engine, self._problem, self._targets = engine, problem, targets
        self._steps = steps_to_goals(problem.grid, targets.tables, targets.rows, problem.starts)
        slots = self._slot_tables()
        self._packed = slots is not None
        self._slots = slots or self._goal_tables()

    def first_plan(self, *, briefly: bool = False) -> Draft:
        """Raises Impossible or GaveUp. `briefly` is for problems that have an easier variant."""
        cause = "the search ended without a plan; one may exist, so try a longer time limit"
        budget = math.inf if self._engine.limited else FIRST_PLAN_WORK
        if not self._packed:
            cause = "found no way to fit the robots into their goal regions"
            budget /= 5
            if briefly:
                raise GaveUp(cause)
        draft = self._take_turns(BRIEF_WORK if briefly else budget)
        if draft is None:
            raise GaveUp(cause)
        return draft

    def _take_turns(self, budget: float) -> Draft | None:
        engine, problem, targets = self._engine, self._problem, self._targets
        tables, rows, goal_rows = self._slots
        robots = len(rows)
        if not problem.assigned and not problem.rules.wide and robots > 1:
            swapped = swap_goals(engine, problem.grid, problem.rules, tables, problem.starts, rows)
            if swapped is not None:
                return swapped[0], goal_rows[swapped[1]]
        in_turn = PrioritySearch(engine, problem, tables, rows)
        turns_first = problem.rules.wide or robots == 1
        work = robots * (16 * int(self._steps.max()) + 512)
        spent = 0
        for attempt in count():
            for complete in (not turns_first, turns_first):
                if complete:
                    # Slots are a guess, so every other round the goals are taken as they are.
                    draft = self._search(engine, work // robots, by_slots=attempt % 2 == 0)
                    if draft is not None:
                        return draft
                    continue
                if attempt and not self._packed:
                    continue
                allowed, tries = in_turn.work + work, min(robots + 4, 16) * turns_first
                while tries > 0 or in_turn.work < allowed:
                    tries -= 1
                    if (paths := in_turn.attempt()) is not None:
                        return paths, goal_rows[rows]
            if attempt == 0:
                require_passage(engine, problem, targets)
            spent += work
            work = min(work * _GROWTH, 2**40)
            if spent + in_turn.work + 2 * work > budget:
                break
        return None

    def best_plan(self, draft: Draft) -> GridSolution:
        """With a time limit, every core looks for it, and the best is taken."""
        engine = self._engine
        # Improving a small plan is not worth waiting for the compiler.
        engine.patience = math.inf
        with engine.sharing(_GUIDED_SHARE):
            draft = self._best_of(partial(self._less_crowded, draft=draft))
        return self.solution(self._best_of(partial(self._improved, draft=draft)))

    def _best_of(self, search: Callable[[Engine], Draft]) -> Draft:
        engine = self._engine
        if not engine.limited or engine.interpret or len(self._problem.starts) == 1:
            return search(engine)
        return min(engine.on_each_core(search), key=self._cost)

    def _cost(self, draft: Draft) -> int:
        return int(tolled_costs(self._problem.grid, draft[0]).sum())

    def _less_crowded(self, engine: Engine, draft: Draft) -> Draft:
        """Rerouting a few robots at a time hardly undoes a jam, but guided searches avoid it."""
        if engine.interpret or self._problem.rules.wide:
            return draft
        least, failures = self._cost(draft), 0
        crowded = (_CROWDED_WITH_TIME if engine.limited else _CROWDED) * self._targets.bound
        while least > crowded and failures < _GUIDED_PATIENCE:
            try:
                found = self._guided(engine, draft[0].shape[1])
            except GaveUp:
                break
            failures += 1
            if found is not None and (cost := self._cost(found)) < least:
                draft, least, failures = found, cost, 0
            if not engine.limited:
                break
        return draft

    def _guided(self, engine: Engine, makespan: int) -> Draft | None:
        """Raises GaveUp if it would take too long."""
        problem, (tables, rows, _) = self._problem, self._slots
        search = LaCAM(
            problem.grid, problem.rules, tables, problem.starts, rows, steps=4 * makespan
        )
        began, spent, longest = engine.elapsed, 0, int(self._steps.max())
        with closing(search.guided_steps(engine)) as steps:
            # Guidance can keep a last few robots waiting for each other, so it ends in time.
            for done, work in enumerate(islice(steps, makespan), start=1):
                spent += work
                pace = (engine.elapsed - began if engine.limited else spent) / done
                left = engine.deadline.left if engine.limited else GUIDED_WORK - spent
                if (done >= _STEPS_TO_TELL and pace * (longest / 2 - done) > left) or left < 0:
                    raise GaveUp(TIME_IS_UP)
        if search.run(engine) != FOUND:
            return None
        return search.paths_to(len(search.seen) - 1), self._targets.rows

    def _improved(self, engine: Engine, draft: Draft) -> Draft:
        problem, bound = self._problem, self._targets.bound
        robots = len(problem.starts)
        work = min(IMPROVEMENT_WORK, 20 * robots * (int(self._steps.sum()) + 50))
        left = math.inf if engine.limited else work
        patience = robots * (100 if engine.limited else 10)
        bound += 0 if engine.limited else int(NEAR_ENOUGH * bound)
        least, best = math.inf, draft
        while not engine.expired:
            try:
                table = self._timetable(engine, draft)
            except MemoryError:
                log.warning("there is not enough memory to improve the plan")
                break
            if table.cost > bound:
                trade = not problem.assigned
                left -= improve(table, bound=bound, work=left, patience=patience, trade=trade)
            if table.cost < least:
                straighten(table)
                least, best = table.cost, (table.paths, table.rows)
            if least <= bound or left <= 0 or robots == 1:
                break
            # Improvement has stalled; another first plan may lead further.
            try:
                draft = self._search(engine, 4 * best[0].shape[1], by_slots=True) or best
            except GaveUp:
                break
            left -= draft[0].size
        return best

    def solution(self, draft: Draft) -> GridSolution:
        paths, rows = draft
        own = np.arange(len(rows))
        return GridSolution(paths, own if self._problem.assigned else self._targets.goals_of(rows))

    def _timetable(self, engine: Engine, draft: Draft) -> StepTimetable:
        problem, (paths, rows) = self._problem, draft
        horizon = 2 * paths.shape[1] + 16
        tables = self._targets.tables
        return StepTimetable(
            engine, problem.grid, problem.rules, tables, paths, rows, horizon=horizon
        )

    def _slot_tables(self) -> tuple[Tables, Ints, Ints] | None:
        """What the first plan aims at: tables, each robot's row, and each row's goal row."""
        problem, targets = self._problem, self._targets
        if len(problem.starts) == 1 or all(len(cells) <= 1 for cells in problem.goals):
            return self._goal_tables()
        slots = choose_slots(self._engine, problem, targets)
        if slots is None:
            return None
        tables = distances_to(self._engine, problem.grid, list(slots[:, None]))
        return tables, np.arange(len(slots)), targets.rows

    def _goal_tables(self) -> tuple[Tables, Ints, Ints]:
        targets = self._targets
        return targets.tables, targets.rows, np.arange(len(targets.tables))

    def _search(self, engine: Engine, steps: int, *, by_slots: bool) -> Draft | None:
        problem, targets = self._problem, self._targets
        tables, rows = self._slots[:2] if by_slots else (targets.tables, targets.rows)
        search = LaCAM(problem.grid, problem.rules, tables, problem.starts, rows, steps=steps)
        status = search.run(engine)
        if status == FOUND:
            return search.paths_to(len(search.seen) - 1), targets.rows
        if status != EXHAUSTED:
            return None
        # All that the team can reach is known. Other slots, or another assignment, may be in it.
        seen = search.seen
        if problem.assigned:
            for node in np.flatnonzero(~targets.tables[targets.rows, seen].any(axis=1))[:1]:
                return search.paths_to(int(node)), targets.rows
        else:
            inside = (targets.tables == 0)[targets.goal_rows].T
            for node in np.flatnonzero(inside.any(axis=1)[seen].all(axis=1)):
                if (goals := matching(inside[seen[node]])).min() >= 0:
                    return search.paths_to(int(node)), targets.goal_rows[goals]
        raise Impossible(cannot_pass(list(problem.robots)))
