"""Trace classes: all the orders in which a team may serve a word, as nobody keeps time.

A trace is held as the tuple of each robot's own word. The states that its interleavings lead to
follow from those of the traces one request shorter, so the interleavings are never listed.
Traces are those of Mazurkiewicz, "Concurrent program schemes and their interpretations", 1977.
"""

from itertools import pairwise

from mrplan_ros.missions.service.automata import Dfa, Word
from mrplan_ros.missions.service.budget import Budget
from mrplan_ros.missions.service.team import Distribution

# For each robot, the number of its own word.
Trace = tuple[int, ...]
# The state of an interleaving that the automaton has rejected.
DEAD = -1


class TraceClasses:
    """Says whether a spec accepts every interleaving of a word."""

    def __init__(self, spec: Dfa, team: Distribution) -> None:
        self.empty: Trace = (0,) * len(team.agents)
        self._spec = spec
        self._owners = team.owner_numbers
        # Words are numbered as (the word before, the last request); 0 is the empty one.
        self._words: list[tuple[int, str]] = [(0, "")]
        self._numbers: dict[tuple[int, str], int] = {}
        self._states: dict[Trace, frozenset[int]] = {self.empty: frozenset([0])}

    def extend(self, trace: Trace, request: str) -> Trace:
        words = list(trace)
        for robot in self._owners[request]:
            word = (words[robot], request)
            words[robot] = self._numbers.setdefault(word, len(self._words))
            if words[robot] == len(self._words):
                self._words.append(word)
        return tuple(words)

    def states(self, trace: Trace, budget: Budget) -> frozenset[int]:
        """Where the interleavings of a trace end."""
        stack = [trace]
        while stack:
            if stack[-1] in self._states:
                stack.pop()
                continue
            shorter = self._shorter(stack[-1])
            if missing := [before for before, _ in shorter if before not in self._states]:
                stack += missing
                continue
            budget.spend()
            self._states[stack.pop()] = frozenset(
                self._step(state, request)
                for before, request in shorter
                for state in self._states[before]
            )
        return self._states[trace]

    def breach(self, word: Word, budget: Budget) -> Word | None:
        """An interleaving of a word that the spec rejects, or None if the word is safe."""
        # One swap of neighbours mostly shows it, even where the class is too large to go through.
        for at, (first, second) in enumerate(pairwise(word)):
            if set(self._owners[first]).isdisjoint(self._owners[second]):
                swapped = (*word[:at], second, first, *word[at + 2 :])
                if not self._spec.accepts(swapped):
                    return swapped
        trace = self.empty
        for request in word:
            trace = self.extend(trace, request)
        state = min(self.states(trace, budget) - self._spec.accepting, default=None)
        if state is None:
            return None
        backwards = []
        while trace != self.empty:
            trace, request, state = next(
                (before, request, source)
                for before, request in self._shorter(trace)
                for source in sorted(self._states[before])
                if self._step(source, request) == state
            )
            backwards.append(request)
        return tuple(reversed(backwards))

    def _step(self, state: int, request: str) -> int:
        return DEAD if state == DEAD else self._spec.arcs[state].get(request, DEAD)

    def _shorter(self, trace: Trace) -> list[tuple[Trace, str]]:
        """Each request that can come last, with the trace before it."""
        shorter = []
        for request in dict.fromkeys(self._words[word][1] for word in trace if word):
            owners = self._owners[request]
            if all(self._words[trace[robot]][1] == request for robot in owners):
                words = list(trace)
                for robot in owners:
                    words[robot] = self._words[words[robot]][0]
                shorter.append((tuple(words), request))
        return shorter
