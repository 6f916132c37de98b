"""Follows all runs of an automaton at once along a word, as the subset construction does.

That is from Rabin and Scott, "Finite automata and their decision problems", 1959.
Without "next", no formula can tell how often a letter repeats (Lamport, "What good is temporal
logic?", 1983). So a letter needs to be read only when one of the formula's own atoms changes.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from mrplan_ros.logic.buchi import MAX_STATES, Automaton, BuchiEdge, TooLarge

EVERY_PROMISE = -1


class AutomatonRun(NamedTuple):
    """Where one run of an automaton is, and how many rounds it has made."""

    state: int
    owed: int = EVERY_PROMISE
    """The promises that were open when the round began, and those that keeping them has led to.

    A round ends when none is left, as at a breakpoint of Miyano and Hayashi, "Alternating finite
    automata on omega-words", 1984.
    """
    rounds: int = 0


Runs = frozenset[AutomatonRun]
"""Empty once the word has violated the formula."""


def runs_from(states: Iterable[int]) -> Runs:
    """A run from each state, with no round begun."""
    return frozenset(map(AutomatonRun, states))


def states_of(runs: Runs) -> frozenset[int]:
    """Where the automaton may be."""
    return frozenset(run.state for run in runs)


def rounds_of(runs: Runs) -> int:
    """The most rounds that any run has made."""
    return max((run.rounds for run in runs), default=0)


class Reading:
    """Reads letters, and counts rounds up to `most_rounds`."""

    def __init__(self, automaton: Automaton, most_rounds: int = 0) -> None:
        self._automaton = automaton
        self._most = most_rounds
        self.after = cache(self._after)
        self.rests = cache(self._rests)
        self.fulfilled: Runs = frozenset([AutomatonRun(0, rounds=most_rounds)])
        """Nothing that follows can make the formula false."""

    def _after(self, runs: Runs, letter: int) -> Runs:
        automaton = self._automaton
        best: dict[tuple[int, int], int] = {}
        for state, owed, rounds in runs:
            for edge in automaton.edges(state, letter):
                if not edge.target:
                    return self.fulfilled
                if not automaton.satisfiable(edge.target):
                    continue
                for left in self._still_owed(owed, edge, letter) if rounds < self._most else [0]:
                    key = edge.target, left or EVERY_PROMISE
                    best[key] = max(best.get(key, 0), min(rounds + (not left), self._most))
        if len(best) > MAX_STATES:
            raise TooLarge(f"the automaton has more than {MAX_STATES:,} states")
        return frozenset(AutomatonRun(*key, rounds) for key, rounds in best.items())

    def _still_owed(self, owed: int, taken: BuchiEdge, letter: int) -> list[int]:
        if owed == EVERY_PROMISE:
            return [taken.promises]
        options = (edge.promises for edge in self._automaton.edges(owed, letter))
        return [left for left in options if not left & ~taken.promises] or [taken.promises]

    def _rests(self, runs: Runs, letter: int) -> bool:
        """Whether the formula is true if this letter, which has been read, repeats for ever."""
        return any(self._automaton.rests(run.state, letter) for run in runs)
