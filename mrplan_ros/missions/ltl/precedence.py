"""The orderings among border crossings that a formula needs, whatever the robots' speeds.

It begins with each robot's own order alone. While some interleaving violates a goal, that one is
sorted back towards the planned order, swap by swap, and the swap that mends it becomes an ordering.
In the end, each ordering that the others make needless is dropped.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple

from mrplan_ros.logic.formula import bits
from mrplan_ros.logic.runs import Runs, runs_from, states_of
from mrplan_ros.logic.specification import Specification
from mrplan_ros.missions.ltl.goals import FormulaGoal

# If the interleavings of one goal's crossings have more states, they keep their planned order.
_MOST_STATES = 5_000

Pair = tuple[int, int]
"""Two indices of crossings: the first must be over before the second begins."""


class Crossing(NamedTuple):
    """One robot passes a border that the formula can tell."""

    robot: int
    atoms: int
    """Those towards which the robot counts from then on."""


class Obligations(NamedTuple):
    """What a sequence of crossings has to achieve."""

    specification: Specification
    goals: Sequence[FormulaGoal]
    starts: Sequence[int]
    """The atoms towards which each robot counts at first."""
    cycle: Sequence[int]
    """The letters that repeat for ever after the last crossing."""
    rounds: Sequence[int]
    """For each goal, how often it must have come round by then."""

    @classmethod
    def ending(
        cls,
        specification: Specification,
        goals: Sequence[FormulaGoal],
        starts: Sequence[int],
        crossings: Sequence[Crossing],
    ) -> "Obligations":
        """The team stays where the crossings leave it."""
        course = cls(specification, goals, starts, (), [0] * len(goals))
        return course._replace(cycle=course.letters(crossings)[-1:])

    def round_and_round(self, lap: Sequence[Crossing]) -> "Obligations":
        """The crossings of a lap repeat, and each goal that recurs must come round."""
        return self._replace(cycle=self.letters(lap), rounds=[int(g.recurs) for g in self.goals])

    def letters(self, crossings: Sequence[Crossing]) -> list[int]:
        """At the start, and after each crossing."""
        own, letter_of = list(self.starts), self.specification.letter_of
        letters = [letter_of(own)]
        for robot, atoms in crossings:
            own[robot] = atoms
            letters.append(letter_of(own))
        return letters

    def after(self, crossings: Sequence[Crossing]) -> "Obligations":
        """What is left once they are made."""
        letters, read = self.letters(crossings), self.specification.reading(0).after
        goals = [
            goal._replace(runs=reduce(read, (each & goal.atoms for each in letters), goal.runs))
            for goal in self.goals
        ]
        starts = dict(enumerate(self.starts)) | dict(crossings)
        return self._replace(goals=goals, starts=list(starts.values()))


class Check:
    """One goal, on the crossings that it can notice."""

    def __init__(self, course: Obligations, number: int, crossings: Sequence[Crossing]) -> None:
        specification, goal = course.specification, course.goals[number]
        self._specification, self._rounds = specification, course.rounds[number]
        self._reading = specification.reading(self._rounds)
        self._first: Runs = runs_from(states_of(goal.runs))
        own = [specification.tally(atoms & goal.atoms) for atoms in course.starts]
        self._tally = sum(own)
        self.changes: dict[int, int] = {}
        """What each crossing adds to the tally."""
        for index, (robot, atoms) in enumerate(crossings):
            if change := specification.tally(atoms & goal.atoms) - own[robot]:
                self.changes[index] = change
                own[robot] += change
        self.noticed = sum(1 << index for index in self.changes)
        accepts = cache(lambda state: specification.automaton.accepts(state, course.cycle))
        self._goes_on = accepts
        if len(set(course.cycle)) > 1:
            # Whatever is put off, the cycle would do later; but then it could be put off for ever.
            ends = list(filter(accepts, states_of(self._end_of(self.changes))))
            self._goes_on = cache(lambda state: any(not state & ~end for end in ends))
        # An "eventually" that the end alone fulfils does not mind what comes before.
        self._indifferent = not self._rounds and any(
            all(each.is_eventually for each in specification.automaton.obligations(state))
            and len(set(course.cycle)) == 1
            and accepts(state)
            for state in states_of(goal.runs)
        )
        self._violation = cache(self._find_violation)

    def rounds(self, order: Iterable[int]) -> int:
        """How often the goal comes round, at most as often as it must; -1 if it is violated."""
        return self._rounds_at_end(self._end_of(order))

    def passes(self, order: Iterable[int]) -> bool:
        return self.rounds(order) >= self._rounds

    def violation(self, earlier: Sequence[int]) -> list[int] | None:
        """An interleaving that fails, or None. It is empty if there are too many to try.

        `earlier` has, for each crossing, a mask of all that come before it.
        """
        if self._indifferent:
            return None
        return self._violation(tuple(earlier[index] & self.noticed for index in self.changes))

    def culprit(self, order: list[int]) -> Pair:
        """Two crossings of a failing interleaving that must keep their planned order."""
        order = list(order)
        for end in range(1, len(order)):
            for at in range(end, 0, -1):
                if order[at - 1] < order[at]:
                    break
                order[at - 1 : at + 1] = order[at], order[at - 1]
                if self.passes(order):
                    return order[at - 1], order[at]
        raise AssertionError("the planned order satisfies the goal")

    def _end_of(self, order: Iterable[int]) -> Runs:
        tally, runs = self._tally, self._first
        for index in order:
            tally, runs = self._after(tally, runs, index)
        return runs

    def _after(self, tally: int, runs: Runs, index: int) -> tuple[int, Runs]:
        before = self._specification.letter(tally)
        letter = self._specification.letter(tally := tally + self.changes[index])
        return tally, runs if letter == before else self._reading.after(runs, letter)

    def _rounds_at_end(self, runs: Runs) -> int:
        return max((run.rounds for run in runs if self._goes_on(run.state)), default=-1)

    def _find_violation(self, earlier: tuple[int, ...]) -> list[int] | None:
        needs = dict(zip(self.changes, earlier, strict=True))
        pending: list[tuple[int, int, Runs, list[int]]] = [(0, self._tally, self._first, [])]
        seen = set()
        while pending:
            done, tally, runs, order = pending.pop()
            left = list(bits(self.noticed & ~done))
            if not runs or not (left or self._rounds_at_end(runs) >= self._rounds):
                return order + left
            if (done, runs) in seen or runs == self._reading.fulfilled:
                continue
            seen.add((done, runs))
            if len(seen) > _MOST_STATES:
                return []
            for index in left:
                if not needs[index] & ~done:
                    after = self._after(tally, runs, index)
                    pending.append((done | 1 << index, *after, [*order, index]))
        return None


def rounds_made(course: Obligations, crossings: Sequence[Crossing]) -> list[int]:
    """For each goal, as `Check.rounds` gives them for the planned order."""
    checks = (Check(course, number, crossings) for number in range(len(course.goals)))
    return [check.rounds(check.changes) for check in checks]


def orderings(course: Obligations, crossings: Sequence[Crossing]) -> list[Pair]:
    """Between different robots. The crossings' own order must achieve the course."""
    robots = [crossing.robot for crossing in crossings]
    checks = [Check(course, number, crossings) for number in range(len(course.goals))]
    fixed = {pair for goal in course.goals for pair in _around_window(course, crossings, goal)}
    pairs = set(fixed)
    for check in checks:
        while order := check.violation(_earlier(robots, pairs)):
            pairs.add(check.culprit(order))
        if order is not None:
            fixed.update(pairwise(check.changes))
            pairs |= fixed
    for pair in sorted(pairs - fixed, key=lambda pair: (pair[1] - pair[0], pair)):
        earlier = _earlier(robots, pairs - {pair})
        if all(check.violation(earlier) is None for check in checks):
            pairs.remove(pair)
    return sorted(pair for pair in pairs if robots[pair[0]] != robots[pair[1]])


def first_true(course: Obligations, crossings: Sequence[Crossing], atoms: int) -> list[int]:
    """The crossings at which some atoms become true for the first time."""
    letters = course.letters(crossings)
    firsts = (
        next((index for index, letter in enumerate(letters) if letter >> atom & 1), 0)
        for atom in bits(atoms)
    )
    return sorted({index - 1 for index in firsts if index})


def _around_window(
    course: Obligations, crossings: Sequence[Crossing], goal: FormulaGoal
) -> Iterator[Pair]:
    """Entries that are to be simultaneous must be the ones that make their atoms true."""
    if not (group := first_true(course, crossings, goal.together)):
        return
    own = list(course.starts)
    for index, (robot, atoms) in enumerate(crossings):
        enters, own[robot] = atoms & ~own[robot] & goal.together, atoms
        if enters and index < group[0]:
            yield from ((index, member) for member in group)
        elif enters and index not in group:
            yield group[0], index


def _earlier(robots: Sequence[int], pairs: Iterable[Pair]) -> list[int]:
    leaders: dict[int, list[int]] = {}
    for leader, follower in pairs:
        leaders.setdefault(follower, []).append(leader)
    earlier, last = list[int](), dict[int, int]()
    for index, robot in enumerate(robots):
        mask = last.get(robot, 0)
        for leader in leaders.get(index, ()):
            mask |= earlier[leader] | 1 << leader
        earlier.append(mask)
        last[robot] = mask | 1 << index
    return earlier
