"""Deterministic automata over named requests, and the operations that the synthesis needs.

Any of them can take exponential space, so all go through `explore`, which stops at a limit.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

MAX_STATES = 5000

State = TypeVar("State", bound=Hashable)
Word = tuple[str, ...]
# The robots that own each request.
Owners = Mapping[str, tuple[str, ...]]


class OverLimit(Exception):
    """An automaton or a search would pass its limit."""


@dataclass(frozen=True)
class Dfa:
    """States count from 0, the start. A missing arc rejects."""

    alphabet: frozenset[str]
    arcs: tuple[dict[str, int], ...]
    accepting: frozenset[int]

    def __len__(self) -> int:
        return len(self.arcs)

    @property
    def is_empty(self) -> bool:
        return not self.accepting

    def run(self, word: Iterable[str]) -> int | None:
        state = 0
        for request in word:
            if request not in self.arcs[state]:
                return None
            state = self.arcs[state][request]
        return state

    def accepts(self, word: Iterable[str]) -> bool:
        return self.run(word) in self.accepting


def explore(
    alphabet: Iterable[str],
    start: State,
    arcs_of: Callable[[State], Mapping[str, State]],
    accepts: Callable[[State], bool],
) -> Dfa:
    """The minimal automaton for the states that can be reached from a start."""
    states, numbers, arcs = [start], {start: 0}, []
    for state in states:
        row = {}
        for request, target in arcs_of(state).items():
            if target not in numbers:
                if len(states) == MAX_STATES:
                    raise OverLimit
                numbers[target] = len(states)
                states.append(target)
            row[request] = numbers[target]
        arcs.append(row)
    accepting = frozenset(number for number, state in enumerate(states) if accepts(state))
    return _minimal(Dfa(frozenset(alphabet), tuple(arcs), accepting))


def determinise(
    alphabet: Iterable[str],
    start: State,
    arcs_of: Callable[[State], Iterable[tuple[str | None, State]]],
    accepts: Callable[[State], bool],
) -> Dfa:
    """The subset construction of Rabin and Scott, "Finite automata and their decision problems",
    1959. An arc labelled None is silent."""

    def closure(states: Iterable[State]) -> frozenset[State]:
        return frozenset(_reach(states, lambda s: (t for label, t in arcs_of(s) if label is None)))

    def subset_arcs(subset: frozenset[State]) -> dict[str, frozenset[State]]:
        targets = defaultdict(set)
        for state in subset:
            for label, target in arcs_of(state):
                if label is not None:
                    targets[label].add(target)
        return {label: closure(states) for label, states in targets.items()}

    return explore(alphabet, closure([start]), subset_arcs, lambda s: any(map(accepts, s)))


def project(automaton: Dfa, requests: frozenset[str]) -> Dfa:
    """The words with all other requests erased."""
    arcs = [
        [(request if request in requests else None, target) for request, target in row.items()]
        for row in automaton.arcs
    ]
    return determinise(requests, 0, arcs.__getitem__, automaton.accepting.__contains__)


def synchronise(parts: Sequence[Dfa]) -> Dfa:
    """The synchronous product; over one alphabet, the intersection."""
    holders = defaultdict(list)
    for number, part in enumerate(parts):
        for request in part.alphabet:
            holders[request].append(number)

    def arcs_of(states: tuple[int, ...]) -> dict[str, tuple[int, ...]]:
        rows = [part.arcs[state] for part, state in zip(parts, states, strict=True)]
        return {
            request: tuple(row.get(request, s) for row, s in zip(rows, states, strict=True))
            for request in set().union(*rows)
            if all(request in rows[number] for number in holders[request])
        }

    def accepts(states: tuple[int, ...]) -> bool:
        return all(state in part.accepting for part, state in zip(parts, states, strict=True))

    return explore(holders, (0,) * len(parts), arcs_of, accepts)


def subtract(kept: Dfa, removed: Dfa) -> Dfa:
    """The product of one automaton with the complement of another."""

    def arcs_of(pair: tuple[int, int | None]) -> dict[str, tuple[int, int | None]]:
        other = {} if pair[1] is None else removed.arcs[pair[1]]
        return {request: (to, other.get(request)) for request, to in kept.arcs[pair[0]].items()}

    start: tuple[int, int | None] = (0, 0)
    return explore(
        kept.alphabet,
        start,
        arcs_of,
        lambda p: p[0] in kept.accepting and p[1] not in removed.accepting,
    )


def residual(automaton: Dfa, state: int, requests: frozenset[str]) -> Dfa:
    """What may follow a state, using only some of the requests."""
    return explore(
        requests,
        state,
        lambda s: {request: to for request, to in automaton.arcs[s].items() if request in requests},
        automaton.accepting.__contains__,
    )


def is_trace_closed(minimal: Dfa, owners: Owners) -> bool:
    """In a minimal automaton, it is enough that independent requests commute at each state."""
    arcs = minimal.arcs
    return all(
        second in row and arcs[row[second]].get(first) == end
        for row in arcs
        for first, middle in row.items()
        for second, end in arcs[middle].items()
        if set(owners[first]).isdisjoint(owners[second])
    )


def _reach(starts: Iterable[State], next_to: Callable[[State], Iterable[State]]) -> set[State]:
    reached = set(starts)
    stack = list(reached)
    while stack:
        for state in next_to(stack.pop()):
            if state not in reached:
                reached.add(state)
                stack.append(state)
    return reached


def _minimal(automaton: Dfa) -> Dfa:
    """Without dead states, and numbered canonically: equal languages give equal automata."""
    into: list[list[tuple[str, int]]] = [[] for _ in automaton.arcs]
    for source, row in enumerate(automaton.arcs):
        for request, target in row.items():
            into[target].append((request, source))
    live = _reach(automaton.accepting, lambda state: (source for _, source in into[state]))
    if not live:
        return Dfa(automaton.alphabet, ({},), frozenset())
    block_of = _equivalence(live, automaton.accepting, into)
    members, numbers, arcs = [0], {block_of[0]: 0}, []
    for member in members:
        row = {r: target for r, target in sorted(automaton.arcs[member].items()) if target in live}
        for target in row.values():
            if block_of[target] not in numbers:
                numbers[block_of[target]] = len(members)
                members.append(target)
        arcs.append({request: numbers[block_of[target]] for request, target in row.items()})
    accepting = frozenset(numbers[block_of[state]] for state in automaton.accepting)
    return Dfa(automaton.alphabet, tuple(arcs), accepting)


def _equivalence(
    live: set[int], accepting: frozenset[int], into: Sequence[Sequence[tuple[str, int]]]
) -> dict[int, int]:
    """Hopcroft, "An n log n algorithm for minimizing states in a finite automaton", 1971.

    Arcs may be missing, so both first blocks must split.
    """
    blocks = [set(accepting), live - accepting]
    block_of = {state: number for number, block in enumerate(blocks) for state in block}
    waiting = {0, 1}
    while waiting:
        sources: dict[str, list[int]] = defaultdict(list)
        for state in blocks[waiting.pop()]:
            for request, source in into[state]:
                sources[request].append(source)
        for states in sources.values():
            hit = defaultdict(set)
            for state in states:
                hit[block_of[state]].add(state)
            for old, part in hit.items():
                if len(part) < len(blocks[old]):
                    new = len(blocks)
                    blocks[old] -= part
                    blocks.append(part)
                    block_of.update(dict.fromkeys(part, new))
                    waiting.add(new if old in waiting or len(part) < len(blocks[old]) else old)
    return block_of
