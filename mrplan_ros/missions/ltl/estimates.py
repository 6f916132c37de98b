"""How far a marking is from satisfying a formula: a guess in moves, and a bound in metres."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from operator import and_, or_

import numpy as np

from mrplan_ros.logic.formula import Formula, bits
from mrplan_ros.missions.ltl.region_net import RegionNet

# What an open "until" counts for beside the moves that it needs, so that closing it is progress.
_OPEN = 0.5

_Options = list[tuple[Formula, ...]]


class Estimates:
    """The search's heuristics for one net.

    An option is a state of the automaton; a goal is met if any of its options is.
    """

    def __init__(self, net: RegionNet) -> None:
        self._net, self._specification = net, net.specification
        self._automaton = net.specification.automaton
        self.moves = cache(self._moves)
        self._required = cache(self._required_atoms)
        self._to_change = cache(self._distances_to_change)
        self._between = cache(self._distance_between)
        self._demands, self._apart = cache(self._demands_of), cache(self._apart_atoms)

    def _moves(self, state: int, tally: int) -> float:
        """The additive heuristic of Bonet and Geffner, "Planning as heuristic search", 2001."""
        specification = self._specification

        def guess(formula: Formula) -> float:
            if formula.operator in ("atom", "not"):
                return self._shortfall(formula, tally)
            if formula.operator in ("until", "release"):
                return guess(formula.operands[1]) + _OPEN * (formula.operator == "until")
            parts = map(guess, formula.operands)
            return sum(parts) if formula.operator == "and" else min(parts, default=math.inf)

        letter = specification.letter(tally)
        return sum(
            max(guess(formula), _OPEN)
            for formula in self._automaton.obligations(state)
            if not self._automaton.rests(1 << formula.number, letter & formula.atoms)
        )

    def _shortfall(self, literal: Formula, tally: int) -> int:
        """How many robots must enter or leave."""
        atom = literal.atoms.bit_length() - 1
        lack = self._specification.atoms[atom].count - self._specification.count(tally, atom)
        return max(lack if literal.positive else 1 - lack, 0)

    def metres(self, goals: Iterable[Iterable[int]], entries: Sequence[int], tally: int) -> float:
        """No plan from this marking is shorter."""
        net, known = self._net, dict[Formula, float]()
        tokens = list(zip(net.kinds, entries, strict=True))

        def least(formula: Formula) -> float:
            if formula not in known:
                known[formula] = _bound(formula, least, for_literal)
            return known[formula]

        def distances(atom: int, entering: bool) -> list[float]:
            each = [self._to_change(kind, atom, entering)[entry] for kind, entry in tokens]
            return sorted(filter(None, each))

        def for_literal(literal: Formula) -> float:
            if not (lack := self._shortfall(literal, tally)):
                return 0.0
            nearest = distances(literal.atoms.bit_length() - 1, bool(literal.positive))[:lack]
            return sum(nearest) if len(nearest) == lack else math.inf

        options, required = self._demands(tuple(map(frozenset, goals)))
        bounds = (min(max(map(least, state), default=0.0) for state in each) for each in options)
        if (hardest := max(bounds, default=0.0)) == math.inf:
            return hardest
        approaches = (
            min([*distances(atom, True)[:1], from_another])
            for atom, from_another in self._apart(required & ~self._specification.letter(tally))
        )
        return max(hardest, sum(approaches))

    def _demands_of(self, goals: tuple[frozenset[int], ...]) -> tuple[list[_Options], int]:
        """Of the goals that ask for something: their options, and the atoms that all those need."""
        options = [[self._automaton.obligations(state) for state in each] for each in goals]
        needs = (
            reduce(and_, (reduce(or_, map(self._required, state), 0) for state in each))
            for each in options
        )
        return [each for each in options if all(each)], reduce(or_, needs, 0)

    def _apart_atoms(self, atoms: int) -> list[tuple[int, float]]:
        """Some whose regions do not overlap, each with the way to it from the nearest other.

        Each region that is still to be entered is come to from there, or from a robot's place.
        """
        apart: list[int] = []
        for atom in bits(atoms):
            if all(self._between(other, atom) for other in apart):
                apart.append(atom)
        return [
            (atom, min((self._between(n, atom) for n in apart if n != atom), default=math.inf))
            for atom in apart
        ]

    def _required_atoms(self, formula: Formula) -> int:
        """Those that are true at some time in every word that satisfies it."""
        if formula.operator in ("until", "release"):
            return self._required(formula.operands[1])
        parts = [self._required(operand) for operand in formula.operands]
        if not parts:
            return formula.positive
        return reduce(or_ if formula.operator == "and" else and_, parts)

    def _distances_to_change(self, kind: int, atom: int, entering: bool) -> list[float]:
        inside = (bool(atoms >> atom & 1) for atoms in self._net.counts_for[kind])
        return self._net.distances_to([each == entering for each in inside])

    def _distance_between(self, one: int, other: int) -> float:
        """From the region of one atom to that of another; 0 if they overlap."""
        net = self._net
        tails, heads = (
            np.flatnonzero([bool(net.regions[zone] & regions) for zone in net.zones])
            for regions in map(self._specification.regions_of, (1 << one, 1 << other))
        )
        return float(net.distances[np.ix_(tails, heads)].min(initial=np.inf))


def _bound(
    formula: Formula, least: Callable[[Formula], float], for_literal: Callable[[Formula], float]
) -> float:
    if formula.operator in ("atom", "not"):
        return for_literal(formula)
    if formula.operator in ("until", "release"):
        return least(formula.operands[1])
    parts = map(least, formula.operands)
    return max(parts, default=0.0) if formula.operator == "and" else min(parts, default=math.inf)
