"""Proves that a mission has no plan, and finds the clauses that are to blame.

A proof exhausts the net that is reduced to some clauses' own regions. That net lets any number of
robots into a zone and through any gap, so what it cannot do, the team cannot.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from operator import or_

from mrplan_ros.arrays import Bools
from mrplan_ros.deadline import Deadline
from mrplan_ros.logic.specification import Specification
from mrplan_ros.missions.ltl.goals import FormulaGoal, Goals
from mrplan_ros.missions.ltl.region_net import RegionNet
from mrplan_ros.missions.ltl.room import unseen_by_grid
from mrplan_ros.missions.ltl.search import LassoSearch

_EFFORT_FOR_A_PART = 3_000
_MOST_PAIRS = 60


class Prover:
    """Shows that some of a formula's goals cannot be met together."""

    def __init__(
        self,
        specification: Specification,
        usable: Bools,
        starts: dict[str, int],
        deadline: Deadline,
    ) -> None:
        self._specification, self._usable, self._starts = specification, usable, starts
        self._deadline = deadline

    def refutes(self, goals: Sequence[FormulaGoal], effort: float) -> bool:
        if not all(goal.runs for goal in goals):
            return True
        if self._deadline.passed or not goals:
            return False
        specification, atoms = self._specification, reduce(or_, (goal.atoms for goal in goals))
        if unseen_by_grid(specification, atoms & specification.positive):
            return False
        net = RegionNet(specification, self._usable, self._starts, atoms)
        search = LassoSearch(net, Goals(specification, goals))
        return search.find(effort, self._deadline) and search.lasso is None

    def small_conflict(self, goals: Sequence[FormulaGoal]) -> list[FormulaGoal]:
        """One goal or two that cannot be met, whatever the others ask; empty if none is found."""
        pairs = [pair for pair in combinations(goals, 2) if pair[0].atoms & pair[1].atoms]
        for some in [*((goal,) for goal in goals), *pairs[:_MOST_PAIRS]]:
            if self.refutes(some, _EFFORT_FOR_A_PART):
                return list(some)
        return []

    def narrowed(self, conflict: Sequence[FormulaGoal], effort: float) -> list[FormulaGoal]:
        """Without the clauses that a conflict is proved not to need."""
        kept = list(conflict)
        for text in dict.fromkeys(goal.conjunct.text for goal in conflict):
            if self.refutes(rest := [goal for goal in kept if goal.conjunct.text != text], effort):
                kept = rest
        return kept
