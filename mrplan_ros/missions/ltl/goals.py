"""What is left of a formula, and how a search follows it through a prefix and round a cycle."""

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from operator import or_
from typing import Any, NamedTuple

from mrplan_ros.logic.buchi import state_of
from mrplan_ros.logic.formula import Formula
from mrplan_ros.logic.runs import EVERY_PROMISE, Runs, states_of
from mrplan_ros.logic.specification import Conjunct, Specification


class FormulaGoal(NamedTuple):
    """A conjunct, with the states from any of which it is enough to go on."""

    conjunct: Conjunct
    runs: Runs

    @property
    def atoms(self) -> int:
        return self.conjunct.formula.atoms

    @property
    def together(self) -> int:
        return self.conjunct.together

    @property
    def recurs(self) -> bool:
        """Whether it can ask for something again and again."""
        return bool(_recurring(self.conjunct.formula))

    @property
    def never(self) -> int:
        """The atom of `G !a`."""
        formula = self.conjunct.formula
        return formula.atoms if formula.is_always and formula.operands[1].operator == "not" else 0


class Stretch(NamedTuple):
    """A run since the cycle began."""

    origin: int
    state: int
    owed: int


Stretches = frozenset[Stretch]
Progress = tuple[Any, ...]
"""For each goal: `Runs` in the prefix, and `Stretches` in the cycle."""


class Goals:
    """The conjuncts' automata side by side. Their product is never built."""

    def __init__(self, specification: Specification, goals: Sequence[FormulaGoal]) -> None:
        self.goals, self._automaton = goals, specification.automaton
        self.atoms = [goal.atoms for goal in goals]
        self._reading = specification.reading(0)
        self._recurring = reduce(or_, (_recurring(goal.conjunct.formula) for goal in goals), 0)
        self.affected = cache(lambda changed: [n for n, a in enumerate(self.atoms) if a & changed])
        self._stretched = cache(self._stretch)
        self._origins = cache(self._origins_of)
        self._compatible = cache(self._may_both_hold)
        self.open_in_cycle = cache(self._open_in_cycle)

    @property
    def first(self) -> Progress:
        return tuple(goal.runs for goal in self.goals)

    def after(self, progress: Progress, before: int, letter: int, cycling: bool) -> Progress | None:
        """None if the new letter violates a goal."""
        if before == letter:
            return progress
        step, following = self._stretched if cycling else self._reading.after, list(progress)
        for number in self.affected(before ^ letter):
            following[number] = step(progress[number], letter & self.atoms[number])
            if not following[number]:
                return None
        return tuple(following)

    def rest(self, progress: Progress, letter: int) -> bool:
        """Whether all goals are met if the team stays where it is."""
        rests = self._reading.rests
        return all(rests(runs, letter & a) for runs, a in zip(progress, self.atoms, strict=True))

    def begin_cycle(self, progress: Progress) -> Progress | None:
        """None if something is left that no cycle would ask for again."""
        begun = tuple(map(self._origins, progress))
        return begun if all(begun) else None

    def accept(self, progress: Progress, cycle: Sequence[int]) -> bool:
        """Whether all goals are met by repeating a cycle of letters after a prefix."""
        accepts = self._automaton.accepts
        return all(any(accepts(run.state, cycle) for run in runs) for runs in progress)

    def contradict(self, progress: Progress, changed: Iterable[int]) -> bool:
        """Whether one of some goals now rules another out, wherever the robots go."""
        return not all(
            self._compatible(progress[one], progress[other])
            for one in changed
            for other in self.affected(self.atoms[one])
            if other != one
        )

    def _may_both_hold(self, ones: Runs, others: Runs) -> bool:
        satisfiable = self._automaton.satisfiable
        return any(satisfiable(one.state | other.state) for one in ones for other in others)

    def _origins_of(self, runs: Runs) -> Stretches:
        return frozenset(
            Stretch(state, state, EVERY_PROMISE)
            for state in states_of(runs)
            if not any(
                formula.operator == "until" and not state_of(formula) & self._recurring
                for formula in self._automaton.obligations(state)
            )
        )

    def _stretch(self, stretches: Stretches, letter: int) -> Stretches:
        automaton = self._automaton
        return frozenset(
            Stretch(origin, edge.target, owed & edge.promises)
            for origin, state, owed in stretches
            for edge in automaton.edges(state, letter)
            if automaton.satisfiable(edge.target)
        )

    def _open_in_cycle(self, stretches: Stretches, first_letter: int) -> frozenset[int]:
        """For each run, what it has yet to do that the cycle's own end will not do for it."""
        if next(iter(stretches)).owed == EVERY_PROMISE:
            stretches = self._stretched(stretches, first_letter)
        automaton = self._automaton
        return frozenset(
            sum(
                state_of(formula)
                for formula in automaton.obligations(owed | state & ~origin)
                if not automaton.rests(state_of(formula), first_letter)
            )
            for origin, state, owed in stretches
        )


def _recurring(formula: Formula) -> int:
    """The promises beneath a "release", which alone can be asked for again and again."""
    found, seen, pending = 0, set(), [(formula, False)]
    while pending:
        if (item := pending.pop()) not in seen:
            seen.add(item)
            part, beneath = item
            found |= state_of(part) if beneath and part.operator == "until" else 0
            pending += [(each, beneath or part.operator == "release") for each in part.operands]
    return found
