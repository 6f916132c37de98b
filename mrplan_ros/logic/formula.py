"""Formulas of linear temporal logic without "next", in negation normal form.

A letter is an integer with a bit for each atom that is true. Equal formulas are one object, and
are numbered in the order in which they were made, so the same text gives the same numbers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

Operator = Literal["atom", "not", "and", "or", "until", "release"]


@dataclass(frozen=True, eq=False)
class Formula:
    """`and` without operands is true, and `or` without operands is false."""

    number: int
    operator: Operator
    operands: tuple["Formula", ...]
    positive: int
    """The atoms that occur without a negation."""
    negative: int
    depth: int

    @property
    def atoms(self) -> int:
        return self.positive | self.negative

    @property
    def is_always(self) -> bool:
        """`G x` is `false R x`."""
        return self.operator == "release" and self.operands[0].number == _FALSE

    @property
    def is_eventually(self) -> bool:
        """`F x` is `true U x`."""
        return self.operator == "until" and self.operands[0].number == _TRUE


_TRUE, _FALSE = 0, 1


class Formulas:
    """Makes formulas, simplified a little, and finds them again by number."""

    def __init__(self) -> None:
        self.by_number: list[Formula] = []
        self._known: dict[object, Formula] = {}
        self.true, self.false = self._make("and", ()), self._make("or", ())

    def literal(self, atom: int, holds: bool) -> Formula:
        """`atom` is an index."""
        if holds:
            return self._make("atom", (), positive=1 << atom)
        return self._make("not", (), negative=1 << atom)

    def all_of(self, operands: Iterable[Formula]) -> Formula:
        return self._join("and", operands, self.false)

    def any_of(self, operands: Iterable[Formula]) -> Formula:
        return self._join("or", operands, self.true)

    def until(self, left: Formula, right: Formula) -> Formula:
        plain = right in (self.true, self.false, left) or left is self.false or right.is_eventually
        return right if plain else self._make("until", (left, right))

    def release(self, left: Formula, right: Formula) -> Formula:
        plain = right in (self.true, self.false, left) or left is self.true or right.is_always
        return right if plain else self._make("release", (left, right))

    def conjuncts(self, formula: Formula) -> list[Formula]:
        """The formula as an `&` of parts that are as small as `G` allows."""
        if formula.operator == "and":
            return [part for operand in formula.operands for part in self.conjuncts(operand)]
        if formula.is_always:
            return [self.release(self.false, part) for part in self.conjuncts(formula.operands[1])]
        return [formula]

    def _join(self, operator: Operator, operands: Iterable[Formula], decisive: Formula) -> Formula:
        flat = {
            part
            for operand in operands
            for part in (operand.operands if operand.operator == operator else (operand,))
        }
        if decisive in flat:
            return decisive
        ordered = tuple(sorted(flat, key=lambda part: part.number))
        return ordered[0] if len(ordered) == 1 else self._make(operator, ordered)

    def _make(
        self,
        operator: Operator,
        operands: tuple[Formula, ...],
        positive: int = 0,
        negative: int = 0,
    ) -> Formula:
        key = operator, operands, positive, negative
        if key not in self._known:
            for operand in operands:
                positive, negative = positive | operand.positive, negative | operand.negative
            depth = 1 + max((operand.depth for operand in operands), default=0)
            made = Formula(len(self.by_number), operator, operands, positive, negative, depth)
            self.by_number.append(made)
            self._known[key] = made
        return self._known[key]


def bits(mask: int) -> Iterator[int]:
    """The indices of the bits that are set, the lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def holds(formula: Formula, prefix: Sequence[int], cycle: Sequence[int]) -> bool:
    """Whether a formula is true of the word that repeats `cycle` for ever after `prefix`."""
    word = [*prefix, *cycle]
    everywhere, last = (1 << len(word)) - 1, len(word) - 1
    known: dict[Formula, int] = {}

    def until(left: int, right: int) -> int:
        while True:
            following = right >> 1 | (right >> len(prefix) & 1) << last
            if (wider := right | left & following) == right:
                return right
            right = wider

    def positions(part: Formula) -> int:
        if part in known:
            return known[part]
        values = [positions(operand) for operand in part.operands]
        if part.operator in ("atom", "not"):
            found = sum(1 << at for at, letter in enumerate(word) if letter & part.atoms)
            found ^= everywhere if part.operator == "not" else 0
        elif part.operator == "until":
            found = until(*values)
        elif part.operator == "release":
            found = everywhere ^ until(everywhere ^ values[0], everywhere ^ values[1])
        else:
            found = everywhere if part.operator == "and" else 0
            for value in values:
                found = found & value if part.operator == "and" else found | value
        known[part] = found
        return found

    return bool(positions(formula) & 1)
