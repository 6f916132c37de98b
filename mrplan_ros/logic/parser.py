"""Reads an LTL formula. The precedence is Spot's.

formula := any (("->" | "<->") any)*          groups to the right
any     := all ("|" all)*
all     := until ("&" until)*
until   := factor (("U" | "W" | "R") factor)*   groups to the right
factor  := ("!" | "F" | "G")* (atom | "true" | "false" | "(" formula ")")
atom    := [count "@"] [(robot | type) "@"] region
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mrplan_ros.expression import Level, Reader
from mrplan_ros.logic.formula import Formula, Formulas
from mrplan_ros.scenario.names import unknown

MAX_CHARACTERS = 20_000
MAX_NESTING = 60
MAX_ATOMS = 128

_SPELLINGS = {
    "&": ("&&", "/\\", "and", "\N{LOGICAL AND}"),
    "|": ("||", "\\/", "or", "\N{LOGICAL OR}"),
    "!": ("~", "not", "\N{NOT SIGN}"),
    "->": ("=>", "-->", "implies", "\N{RIGHTWARDS ARROW}"),
    "<->": ("<=>", "<-->", "iff", "\N{LEFT RIGHT ARROW}"),
    "F": ("<>", "eventually", "finally", "\N{WHITE DIAMOND}", "\N{LOZENGE}"),
    "G": ("[]", "always", "globally", "\N{WHITE SQUARE}"),
    "U": ("until",),
    "W": ("unless",),
    "R": ("release", "releases"),
    "X": ("next", "\N{WHITE CIRCLE}"),
}
_OPERATORS = {other: ours for ours, others in _SPELLINGS.items() for other in others} | {"v": "R"}
_CONSTANTS = {"true": True, "1": True, "false": False, "0": False}
_QUOTED = re.compile(r"\"[^\"]+\"|'[^']+'")
_NAME = re.compile(r"\w+(?:[-./]\w+)*")
_NO_NEXT = (
    '"next" has no meaning for robots, which move in continuous time and share no steps; '
    "for 'a, and then b' write 'a & F b', or 'a & (a U b)' if nothing may come between"
)


@dataclass(frozen=True)
class LtlAtom:
    """At least `count` of some robots have their centre in a region."""

    region: str
    robots: frozenset[str]
    count: int


class LtlClause(NamedTuple):
    """An operand of the outermost `&`, as it was written."""

    text: str
    offset: int
    formula: Formula


class Parsed(NamedTuple):
    """A formula as it was read: its subformulas, atoms and clauses."""

    formulas: Formulas
    atoms: dict[LtlAtom, str]
    """In the order of their bits, each as it was first written."""
    clauses: list[LtlClause]


class _Value(NamedTuple):
    formula: Formula
    negation: Formula
    clauses: tuple[LtlClause, ...] = ()


def parse(
    text: str, regions: Collection[str], robots: Collection[str], types: Mapping[str, Sequence[str]]
) -> Parsed:
    """`types` gives the robots of each type. Raises ExpressionError."""
    reader = _FormulaReader(text, regions, robots, types)
    clauses = reader.read().clauses
    return Parsed(reader.formulas, reader.atoms, list(clauses))


class _FormulaReader(Reader[_Value]):
    noun = "formula"
    levels = (
        Level("right", ("->", "<->")),
        Level("left", ("|",)),
        Level("left", ("&",)),
        Level("right", ("U", "W", "R")),
        Level("prefix", ("!", "F", "G")),
    )
    misspellings = _SPELLINGS
    max_characters = MAX_CHARACTERS
    max_nesting = MAX_NESTING

    def __init__(
        self,
        text: str,
        regions: Collection[str],
        robots: Collection[str],
        types: Mapping[str, Sequence[str]],
    ) -> None:
        self.formulas = Formulas()
        self.atoms: dict[LtlAtom, str] = {}
        self._regions, self._team = regions, frozenset(robots)
        self._groups = {**types, **{name: (name,) for name in robots}}
        super().__init__(text)

    def move_to(self, offset: int) -> None:
        """Gives each operator our spelling. A name of the scenario is never taken for one."""
        super().move_to(offset)
        word, self._length = self.token, len(self.token)
        if self._is_name(self.offset):
            return
        if word.lower() in _OPERATORS:
            self.token = _OPERATORS[word.lower()]
        elif run := len(word) - len(word.lstrip("FGX")):
            glued = any(self._is_name(self.offset + count) for count in range(1, run + 1))
            if glued or run == len(word):
                self.token, self._length = word[0], 1

    def take(self, token: str) -> bool:
        if self.token != token:
            return False
        self.move_to(self.offset + self._length)
        return True

    def _is_name(self, offset: int) -> bool:
        name = self.match(_NAME, offset)
        if self.text.startswith("@", offset + len(name)):
            return name in self._groups or name.isdecimal()
        return name in self._regions

    def combine(
        self, level: Level, operators: list[str], operands: list[_Value], start: int
    ) -> _Value:
        if level.fixity == "left":
            value = self.apply(operators[0], operands)
        else:
            value = super().combine(level, operators, operands, start)
        if value.formula.depth > 2 * MAX_NESTING:
            self.fail(f"operators may nest at most {2 * MAX_NESTING} deep", start)
        if operators[0] == "&":
            return value._replace(clauses=tuple(c for each in operands for c in each.clauses))
        return self._clause(value, start)

    def apply(self, operator: str, operands: Sequence[_Value]) -> _Value:
        make, left, right = self.formulas, operands[0], operands[-1]
        formulas, negations = [v.formula for v in operands], [v.negation for v in operands]
        if operator == "!":
            return _Value(left.negation, left.formula)
        if operator == "&":
            return _Value(make.all_of(formulas), make.any_of(negations))
        if operator == "|":
            return _Value(make.any_of(formulas), make.all_of(negations))
        if operator == "U":
            return _Value(make.until(*formulas), make.release(*negations))
        if operator == "R":
            return _Value(make.release(*formulas), make.until(*negations))
        if operator == "F":
            return self.apply("U", (_Value(make.true, make.false), right))
        if operator == "G":
            return self.apply("R", (_Value(make.false, make.true), right))
        if operator == "W":
            return self.apply("R", (right, self.apply("|", operands)))
        if operator == "->":
            return self.apply("|", (self.apply("!", (left,)), right))
        return self.apply("&", (self.apply("->", operands), self.apply("->", (right, left))))

    def _clause(self, value: _Value, start: int) -> _Value:
        text = " ".join(self.text[start : self.offset].split())
        return value._replace(clauses=(LtlClause(text, start, value.formula),))

    def atom(self) -> _Value:
        start, make = self.offset, self.formulas
        if not self._is_name(start):
            if self.token == "X":
                self.fail(_NO_NEXT)
            if (constant := _CONSTANTS.get(self.token.lower())) is not None:
                self.take(self.token)
                true = _Value(make.true, make.false)
                return self._clause(true if constant else self.apply("!", (true,)), start)
        names = [self._name()]
        while len(names) < 3 and self.take("@"):
            names.append(self._name())
        atom = self._resolve(names)
        self.atoms.setdefault(atom, "@".join(name for name, _ in names))
        if len(self.atoms) > MAX_ATOMS:
            self.fail(f"a formula may have at most {MAX_ATOMS} different atoms", start)
        index = list(self.atoms).index(atom)
        return self._clause(_Value(make.literal(index, True), make.literal(index, False)), start)

    def _name(self) -> tuple[str, int]:
        start, quoted = self.offset, self.match(_QUOTED, self.offset)
        written = quoted or self.match(_NAME, start)
        if not written or (self.token in _SPELLINGS and written not in self._regions):
            self.fail(f"expected a region, '!', 'F', 'G' or '(', found {self._found()}")
        self.move_to(start + len(written))
        return (written[1:-1] if quoted else written), start

    def _found(self) -> str:
        written = self.text[self.offset : self.offset + self._length]
        return repr(written[:40]) if written else "the end of the formula"

    def _resolve(self, names: list[tuple[str, int]]) -> LtlAtom:
        *before, (region, offset) = names
        count, robots = 1, self._team
        if before and before[0][0].isdecimal():
            digits, at = before.pop(0)
            if len(digits) > 6 or (count := int(digits)) < 1:
                self.fail(f"a count is from 1 to 999999; for nobody, write '!{region}'", at)
        for index, (group, at) in enumerate(before):
            if index:
                self.fail("an atom is region, who@region, count@region or count@type@region", at)
            if group not in self._groups:
                self.fail(unknown("robot or type", group[:60], self._groups), at)
            robots = frozenset(self._groups[group])
        if region not in self._regions:
            if region in ("visit", "end") and self.token == "(":
                self.fail("visit(a) is written 'F a' here, and end(a) 'F G a'", offset)
            self.fail(unknown("region", region[:60], self._regions), offset)
        return LtlAtom(region, robots, count)
