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


class Estimates:
    """An option is a state of the automaton; a goal is met if any of its options is."""

    def __init__(self, net: RegionNet) -> None:
        self._net, self._specification = net, net.specification
        self._automaton = net.specification.automaton
        self.moves = cache(self._moves)
        self._required = cache(self._required_atoms)
        self._to_change = cache(self._distances_to_change)
        self._between = cache(self._distance_between)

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

        def least(formula: Formula) -> float:
            if formula not in known:
                known[formula] = _bound(formula, least, for_literal)
            return known[formula]

        def distances(atom: int, entering: bool) -> list[float]:
            return sorted(
                distance
                for kind, entry in zip(net.kinds, entries, strict=True)
                if (distance := self._to_change(kind, atom, entering)[entry])
            )

        def for_literal(literal: Formula) -> float:
            if not (lack := self._shortfall(literal, tally)):
                return 0.0
            nearest = distances(literal.atoms.bit_length() - 1, bool(literal.positive))[:lack]
            return sum(nearest) if len(nearest) == lack else math.inf

        hardest, required = 0.0, 0
        for options in goals:
            states = [self._automaton.obligations(state) for state in options]
            hardest = max(hardest, min(max(map(least, each), default=0.0) for each in states))
            required |= reduce(and_, (reduce(or_, map(self._required, s), 0) for s in states))
        if hardest == math.inf:
            return hardest
        # Each region that is still to be entered is come to from a robot's place or from another.
        apart: list[int] = []
        for atom in bits(required & ~self._specification.letter(tally)):
            if all(self._between(other, atom) for other in apart):
                apart.append(atom)
        approaches = (
            min([*distances(atom, True)[:1], *(self._between(n, atom) for n in apart if n != atom)])
            for atom in apart
        )
        return max(hardest, sum(approaches))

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
