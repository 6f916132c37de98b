"""Reads a mission's formula.

formula := any ("->" any)*         groups to the right
any     := all ("|" all)*
all     := factor ("&" factor)*
factor  := "!"* ("visit(" region ")" | "end(" region ")" | "(" formula ")")
"""

import re
from collections.abc import Collection, Sequence

from mrplan_ros.expression import Level, Reader
from mrplan_ros.missions.boolean.formula import (
    END,
    VISIT,
    Atom,
    Clause,
    Formula,
    Literal,
    conjunction,
    join,
    negate,
)
from mrplan_ros.scenario.names import suggestion, unknown

MAX_NESTING = 100
MAX_CHARACTERS = 200_000

_REGION = re.compile(r"[^()&|!]*")
_SPELLINGS = {
    "&": ("&&", "and", "\N{LOGICAL AND}", ","),
    "|": ("||", "or", "\N{LOGICAL OR}"),
    "!": ("~", "not", "\N{NOT SIGN}"),
    "->": ("=>", "implies", "\N{RIGHTWARDS ARROW}"),
    "(a -> b) & (b -> a)": ("<->", "<=>"),
}


def parse(text: str, regions: Collection[str]) -> list[Clause]:
    """The operands of the outermost `&`. Raises ExpressionError."""
    return _FormulaReader(text, regions).read()


class _FormulaReader(Reader[list[Clause]]):
    """A value is the clauses whose `&` is what has been read."""

    noun = "formula"
    levels = (
        Level("right", ("->",)),
        Level("left", ("|",)),
        Level("left", ("&",)),
        Level("prefix", ("!",)),
    )
    misspellings = _SPELLINGS
    max_characters = MAX_CHARACTERS
    max_nesting = MAX_NESTING

    def __init__(self, text: str, regions: Collection[str]) -> None:
        super().__init__(text)
        self.regions = regions

    def combine(
        self, level: Level, operators: list[str], operands: list[list[Clause]], start: int
    ) -> list[Clause]:
        """A whole run at once, as folding a long one would take quadratic time."""
        operator = operators[0]
        if operator == "&" or (operator == "!" and len(operators) % 2 == 0):
            return self.apply("&", operands)
        return self._clause(start, conjunction(self.apply(operator, operands)))

    def apply(self, operator: str, operands: Sequence[list[Clause]]) -> list[Clause]:
        if operator == "&":
            return [clause for clauses in operands for clause in clauses]
        *others, last = map(conjunction, operands)
        if operator == "!":
            return [Clause("", negate(last))]
        options = map(negate, others) if operator == "->" else others
        return [Clause("", join([*options, last], needs_all=False))]

    def _clause(self, start: int, formula: Formula) -> list[Clause]:
        return [Clause(" ".join(self.text[start : self.offset].split()), formula)]

    def atom(self) -> list[Clause]:
        kind, start = self.token, self.offset
        if not (self.take(VISIT) or self.take(END)):
            hint = suggestion(kind, (VISIT, END)) if kind.isalpha() else ""
            if kind in self.regions:
                hint = f"; write visit({kind}) or end({kind})"
            self.expected("visit(region), end(region), '!' or '('", hint)
        if not self.take("("):
            self.expected(f"'(' after '{kind}'")
        written = self.match(_REGION, self.offset)
        region = written.strip()
        if not region:
            self.expected("the name of a region")
        if region not in self.regions:
            self.fail(unknown("region", region[:60], self.regions))
        self.move_to(self.offset + len(written))
        if not self.take(")"):
            self.expected(f"')' after '{region}'")
        return self._clause(start, Literal(Atom(kind, region), True))
