"""Translates formulas to Büchi automata, building only the states that are asked for.

The tableau of Couvreur, "On-the-fly verification of linear temporal logic", 1999. A state is a set
of formulas that must hold from now on, as a mask of their numbers. An edge that puts off an
"until" promises it, and a run is accepting when it makes no promise on every edge from some time
on. So the automaton is generalised, with acceptance on its edges.
"""

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from mrplan_ros.errors import MrplanError
from mrplan_ros.logic.formula import Formula, Formulas, bits, holds
from mrplan_ros.shortest_paths import arc_matrix

MAX_STATES = 5_000
MAX_EDGES_OF_A_STATE = 2_048
MAX_EDGES = 100_000
# Beyond this many edges, it takes longer to find those that are redundant than to keep them.
_MOST_COMPARED = 128
# Whether a state can still be satisfied is only worth knowing if it is cheap to find out.
_EDGES_OF_A_CHECK = 2_000


class TooLarge(MrplanError):
    """An automaton has outgrown a limit."""


class BuchiEdge(NamedTuple):
    """A transition of the automaton, with its guard and its promises as bit masks."""

    target: int
    promises: int = 0
    needs: int = 0
    """The atoms that must be true."""
    forbids: int = 0


def state_of(formula: Formula) -> int:
    """The state in which just this formula must hold."""
    return 1 << formula.number


class Automaton:
    """The states of all formulas of one `Formulas`. The state 0 accepts every word."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas
        self._expand = cache(self._expansion)
        self._edges = cache(self._edges_of)
        self.obligations = cache(self._obligations)
        self.atoms = cache(self._atoms)
        self.satisfiable = cache(self._satisfiable)
        self.rests = cache(self._rests)

    def edges(self, state: int, letter: int | None = None) -> Sequence[BuchiEdge]:
        """Those that read a letter, or else all, with their guards. Raises TooLarge."""
        return self._edges(state, None if letter is None else letter & self.atoms(state))

    def explore(self, state: int, most_edges: int = MAX_EDGES) -> dict[int, Sequence[BuchiEdge]]:
        """All states that can be reached, the given one first. Raises TooLarge."""
        found: dict[int, Sequence[BuchiEdge]] = {}
        pending, count = [state], 0
        while pending:
            if (state := pending.pop()) not in found:
                found[state] = self.edges(state)
                pending += [edge.target for edge in found[state]]
                count += len(found[state])
                if len(found) > MAX_STATES or count > most_edges:
                    limits = f"{MAX_STATES:,} states or {most_edges:,} edges"
                    raise TooLarge(f"the automaton has more than {limits}")
        return found

    def accepts(self, state: int, cycle: Sequence[int]) -> bool:
        """Whether a state accepts a cycle of letters, repeated for ever."""
        return all(holds(formula, (), cycle) for formula in self.obligations(state))

    def _rests(self, state: int, letter: int) -> bool:
        """Whether a state accepts one letter for ever."""
        return self.accepts(state, (letter,))

    def _obligations(self, state: int) -> tuple[Formula, ...]:
        return tuple(self._formulas.by_number[number] for number in bits(state))

    def _atoms(self, state: int) -> int:
        return reduce(or_, (formula.atoms for formula in self.obligations(state)), 0)

    def _satisfiable(self, state: int) -> bool:
        """False is a proof that a state accepts no word; true may mean that it is too large."""
        positive = reduce(or_, (formula.positive for formula in self.obligations(state)), 0)
        negative = reduce(or_, (formula.negative for formula in self.obligations(state)), 0)
        if self.rests(state, positive) or self.rests(state, positive & ~negative):
            return True
        try:
            return has_accepting_cycle(self.explore(state, _EDGES_OF_A_CHECK))
        except TooLarge:
            return True

    def _edges_of(self, state: int, letter: int | None) -> Sequence[BuchiEdge]:
        edges = reduce(_both, self._expansions(self.obligations(state), letter), [BuchiEdge(0)])
        return _weakest(edge._replace(target=self._reduced(edge.target)) for edge in edges)

    def _reduced(self, state: int) -> int:
        """`G x` asks for `x` anew at every step."""
        for formula in self.obligations(state):
            if formula.is_always:
                state &= ~state_of(formula.operands[1])
        return state

    def _expansions(self, formulas: Iterable[Formula], letter: int | None) -> list[list[BuchiEdge]]:
        return [self._expand(f, None if letter is None else letter & f.atoms) for f in formulas]

    def _expansion(self, formula: Formula, letter: int | None) -> list[BuchiEdge]:
        """The ways to make a formula true: what each asks of this letter, and of the rest."""
        if formula.operator in ("atom", "not"):
            if letter is None:
                return [BuchiEdge(0, 0, formula.positive, formula.negative)]
            return [BuchiEdge(0)] if letter == formula.positive else []
        parts, own = self._expansions(formula.operands, letter), state_of(formula)
        if formula.operator == "and":
            return reduce(_both, parts, [BuchiEdge(0)])
        if formula.operator == "or":
            return _weakest(edge for part in parts for edge in part)
        left, right = parts
        if formula.operator == "until":
            return _weakest([*right, *_both(left, [BuchiEdge(own, own)])])
        return _both(right, [*left, BuchiEdge(own)])


def has_accepting_cycle(graph: dict[int, Sequence[BuchiEdge]]) -> bool:
    """Whether some strongly connected part has, for each promise, an edge that does not make it."""
    from scipy.sparse.csgraph import connected_components

    numbers = {state: number for number, state in enumerate(graph)}
    arcs = [(numbers[s], numbers[e.target], e.promises) for s in graph for e in graph[s]]
    pairs = np.array(list({arc[:2] for arc in arcs}), dtype=np.int64).reshape(-1, 2)
    parts = connected_components(arc_matrix(len(graph), pairs), connection="strong")[1].tolist()
    owed: dict[int, int] = {}
    for tail, head, promises in arcs:
        if parts[tail] == parts[head]:
            owed[parts[tail]] = owed.get(parts[tail], promises) & promises
    return 0 in owed.values()


def _both(ones: list[BuchiEdge], others: list[BuchiEdge]) -> list[BuchiEdge]:
    if len(ones) * len(others) > 8 * MAX_EDGES_OF_A_STATE:
        raise _too_many_edges()
    return _weakest(
        BuchiEdge(a[0] | b[0], a[1] | b[1], a[2] | b[2], a[3] | b[3])
        for a in ones
        for b in others
        if not (a.needs & b.forbids or a.forbids & b.needs)
    )


def _weakest(edges: Iterable[BuchiEdge]) -> list[BuchiEdge]:
    """Without the edges that ask for all that another does, and more."""
    found = list(dict.fromkeys(edges))
    if len(found) > MAX_EDGES_OF_A_STATE:
        raise _too_many_edges()
    if not 1 < len(found) <= _MOST_COMPARED:
        return found
    kept: list[BuchiEdge] = []
    for edge in sorted(found, key=sum):
        target, promises, needs, forbids = (~mask for mask in edge)
        if all(a & target or b & promises or c & needs or d & forbids for a, b, c, d in kept):
            kept.append(edge)
    return kept


def _too_many_edges() -> TooLarge:
    return TooLarge(f"a state of the automaton has more than {MAX_EDGES_OF_A_STATE:,} edges")
