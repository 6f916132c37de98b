"""Boolean formulas over `visit` and `end`, with every negation pushed down to an atom."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

VISIT, END = "visit", "end"


class Atom(NamedTuple):
    """`visit(region)` or `end(region)`."""

    kind: str
    region: str

    def __str__(self) -> str:
        return f"{self.kind}({self.region})"


class Literal(NamedTuple):
    """An atom, or its negation."""

    atom: Atom
    positive: bool


@dataclass(frozen=True, eq=False)
class Junction:
    """`&` of the parts if `needs_all`, otherwise `|`."""

    needs_all: bool
    parts: tuple["Formula", ...]


Formula = Literal | Junction


@dataclass(frozen=True, eq=False)
class Clause:
    """One operand of the outermost `&`, with the words that the user wrote for it."""

    text: str
    formula: Formula


def join(formulas: Iterable[Formula], *, needs_all: bool) -> Formula:
    """The `&` or the `|` of some formulas, flattened."""
    parts: list[Formula] = []
    for formula in formulas:
        if isinstance(formula, Junction) and formula.needs_all == needs_all:
            parts.extend(formula.parts)
        else:
            parts.append(formula)
    return parts[0] if len(parts) == 1 else Junction(needs_all, tuple(parts))


def conjunction(clauses: Iterable[Clause]) -> Formula:
    """The formula that holds when all clauses do."""
    return join((clause.formula for clause in clauses), needs_all=True)


def negate(formula: Formula) -> Formula:
    """The negation, pushed down to the atoms by De Morgan's laws."""
    if isinstance(formula, Literal):
        return Literal(formula.atom, not formula.positive)
    return Junction(not formula.needs_all, tuple(map(negate, formula.parts)))


def literals(formula: Formula) -> Iterator[Literal]:
    """From left to right, repeats included."""
    stack = [formula]
    while stack:
        top = stack.pop()
        if isinstance(top, Literal):
            yield top
        else:
            stack.extend(reversed(top.parts))


def holds(formula: Formula, facts: Container[Literal]) -> bool:
    """Whether these literals make the formula true, whatever the other atoms are."""
    if isinstance(formula, Literal):
        return formula in facts
    for part in formula.parts:
        if holds(part, facts) != formula.needs_all:
            return not formula.needs_all
    return formula.needs_all


def essential(clauses: Sequence[Clause], facts: Sequence[Literal]) -> list[Literal]:
    """A minimal subset of the facts that keeps the clauses true. Early facts are dropped first."""
    users: dict[Literal, dict[Clause, None]] = {}
    for clause in clauses:
        for literal in literals(clause.formula):
            users.setdefault(literal, {})[clause] = None
    kept = set(facts)
    for fact in facts:
        kept.remove(fact)
        if not all(holds(clause.formula, kept) for clause in users.get(fact, ())):
            kept.add(fact)
    return [fact for fact in facts if fact in kept]
