"""Branch and bound over a linear relaxation that gains cuts and columns as it goes.

Barnhart, Johnson, Nemhauser, Savelsbergh and Vance, "Branch-and-price: column generation for
solving huge integer programs", 1998.
HiGHS's own integer solver can add neither during its search, so only its simplex is used.
"""

import heapq
import logging
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.boolean.cnf import Cnf, inequality
from mrplan_ros.missions.boolean.formula import END, VISIT
from mrplan_ros.missions.boolean.net import Outcome, Walks, tolerance
from mrplan_ros.missions.boolean.program import Bounds, LpSolution, OutOfTime, Program

log = logging.getLogger(__name__)

WHOLE = 1e-6
_CUT_ROUNDS_AT_ROOT = 200
_CUT_ROUNDS = 4
_SECOND_GUESS = 50
_MOST_EFFORT = 100
_SECONDS_BETWEEN_REPORTS = 5.0


@dataclass(frozen=True)
class TimeLimits:
    """When a search stops."""

    content: Deadline
    """If there is a plan."""
    final: Deadline
    """In any case."""

    @classmethod
    def for_any_plan(cls, final: Deadline) -> "TimeLimits":
        """The first plan will do."""
        return cls(Deadline.after(0.0), final)


class Relaxation:
    """A program whose columns are all whole in a plan; the first are the formula's variables.

    This class holds the formula alone, with no robots.
    """

    cost_step: float = 0.0
    """If not 0, every plan costs a multiple of this."""

    def __init__(self, cnf: Cnf) -> None:
        self.program = Program()
        self.program.add_columns(np.zeros(cnf.size), 1.0)
        self.decisions = [range(len(cnf.atoms)), range(len(cnf.atoms), cnf.size)]
        """Columns to branch on before all others, by rank."""
        for options in cnf.disjunctions:
            variables, factors, least = inequality(options)
            self.program.add_row(variables, factors, least=least)
        feared = {region: variable for variable, region in cnf.occurring(VISIT, False).items()}
        for end, region in cnf.occurring(END, True).items():
            if region in feared:
                self.program.add_difference(end, feared[region])

    def price(self, solution: LpSolution) -> bool:
        """Adds columns that could improve the solution; False if there are none."""
        return False

    def enforce(self, values: Floats) -> bool:
        """Adds rules that were left out and that the values break; False if there are none."""
        return False

    def connect(self, values: Floats) -> bool:
        """The same for connectivity cuts, which only whole values must pass."""
        return False

    def plan(self, values: Floats) -> tuple[Walks, float]:
        """The walks and cost of whole values that break no rule."""
        return [], 0.0

    def guess(self, values: Floats, effort: int, deadline: Deadline) -> tuple[Walks, float] | None:
        """Walks, and their cost, that resemble fractional values. An effort of 0 is quick."""
        return None

    def tidy(self) -> None:
        """Drops cuts that have long been of no use."""
        self.program.drop_stale_cuts()


@dataclass(order=True)
class _Subproblem:
    bound: float
    age: int
    bounds: Bounds = field(compare=False)
    branch: tuple[int, bool, float] | None = field(default=None, compare=False)
    """The column branched on, whether upwards, and by how much."""


def cost_step(costs: Floats) -> float:
    """The least cost, if all others are multiples of it, as on a grid; otherwise 0."""
    step = float(costs[costs > 0].min(initial=np.inf))
    whole = step < np.inf and np.allclose(costs / step, np.rint(costs / step), rtol=0, atol=1e-9)
    return step if whole else 0.0


class BranchAndPrice:
    """Dives for plans, and between dives takes the node with the lowest bound."""

    def __init__(self, relaxation: Relaxation, limits: TimeLimits, known: Outcome) -> None:
        self.relaxation = relaxation
        self.limits = limits
        self.walks, self.cost, self.floor = known.walks, known.cost, known.bound
        self.ages = count(0, -1)
        self.open = [_Subproblem(0.0, next(self.ages), {})]
        self.gains: dict[tuple[int, bool], list[float]] = defaultdict(list)
        self.next_report = Deadline.after(_SECONDS_BETWEEN_REPORTS)
        self.next_guess = 0

    def run(self) -> Outcome:
        node: _Subproblem | None = None
        with suppress(OutOfTime):
            while (node or self.open) and not self.beaten(self.floor):
                node = node or heapq.heappop(self.open)
                self.report(node)
                node = self.expand(node)
        return Outcome(self.walks, self.cost, self.bound(node))

    def bound(self, current: _Subproblem | None) -> float:
        nodes = [*self.open[:1], *([current] if current else [])]
        lowest = min((node.bound for node in nodes), default=np.inf)
        return min(self.cost, self.rounded(max(self.floor, lowest)))

    def rounded(self, bound: float) -> float:
        step = self.relaxation.cost_step
        return step * math.ceil(bound / step - 1e-4) if step and bound < np.inf else bound

    def beaten(self, bound: float) -> bool:
        if self.walks is None:
            return bound == np.inf
        return self.rounded(bound) >= self.cost - tolerance(self.cost)

    def report(self, node: _Subproblem) -> None:
        if self.next_report.passed:
            self.next_report = Deadline.after(_SECONDS_BETWEEN_REPORTS)
            best = "no plan yet" if self.walks is None else f"best cost {self.cost:.6g}"
            log.info("Boolean mission: %s, lower bound %.6g", best, self.bound(node))

    def offer(self, walks: Walks, cost: float) -> None:
        if cost < self.cost:
            self.walks, self.cost = walks, cost

    def guess(self, values: Floats) -> None:
        """Now and then, and the harder the longer the search has run."""
        solved = self.relaxation.program.solved
        if solved >= self.next_guess:
            effort = min(solved // 4, _MOST_EFFORT) if self.next_guess else 0
            self.next_guess = max(2 * solved, _SECOND_GUESS)
            if found := self.relaxation.guess(values, effort, self.limits.content):
                self.offer(*found)

    def expand(self, node: _Subproblem) -> _Subproblem | None:
        """Solves a node and splits it. Returns the child to dive into, if that is worth it."""
        before = node.bound
        if self.beaten(before):
            return None
        values = self.relax(node)
        if node.branch and node.bound < np.inf:
            column, upwards, change = node.branch
            self.gains[column, upwards].append((node.bound - before) / change)
        if values is None:
            return None
        fractional = _fractional(values)
        if not len(fractional):
            self.offer(*self.relaxation.plan(values))
            return None
        column = self.choose(fractional, values)
        value = float(values[column])
        least, most = node.bounds.get(column, (0.0, self.relaxation.program.upper[column]))
        down, up = (
            _Subproblem(node.bound, next(self.ages), {**node.bounds, column: bounds}, branch)
            for bounds, branch in (
                ((least, math.floor(value)), (column, False, value % 1)),
                ((math.ceil(value), most), (column, True, 1 - value % 1)),
            )
        )
        first, second = (up, down) if value % 1 > 0.3 else (down, up)
        heapq.heappush(self.open, second)
        return first

    def relax(self, node: _Subproblem) -> Floats | None:
        """The node's optimum, or None if it holds no better plan. Raises the node's bound."""
        relaxation = self.relaxation
        relaxation.program.narrow(node.bounds)
        rounds = _CUT_ROUNDS if node.branch else _CUT_ROUNDS_AT_ROOT
        while True:
            deadline = self.limits.final if self.walks is None else self.limits.content
            solution = relaxation.program.solve(deadline)
            if relaxation.price(solution):
                continue
            risen = solution.value > node.bound + tolerance(node.bound)
            node.bound, values = max(node.bound, solution.value), solution.columns
            if not self.beaten(node.bound):
                self.guess(values)
            if self.beaten(node.bound):
                return None
            # Only after progress, or the same cuts could come and go for ever.
            if risen:
                relaxation.tidy()
            changed = relaxation.enforce(values)
            if rounds > 0 or not len(_fractional(values)):
                rounds -= 1
                changed |= relaxation.connect(values)
            if not changed:
                return values

    def choose(self, fractional: Ints, values: Floats) -> int:
        """Of the first rank, the column whose branches have raised the bound most so far."""
        for rank in self.relaxation.decisions:
            ranked = fractional[(rank.start <= fractional) & (fractional < rank.stop)]
            if len(ranked):
                fractional = ranked
                break
        means = {key: sum(gains) / len(gains) for key, gains in self.gains.items()}
        usual = sum(means.values()) / len(means) if means else 1.0

        def score(column: int) -> float:
            down = means.get((column, False), usual) * (values[column] % 1)
            up = means.get((column, True), usual) * (1 - values[column] % 1)
            return float((down + 0.01 * usual + 1e-9) * (up + 0.01 * usual + 1e-9))

        return max(fractional.tolist(), key=score)


def _fractional(values: Floats) -> Ints:
    return np.flatnonzero(np.abs(values - np.rint(values)) > WHOLE)
