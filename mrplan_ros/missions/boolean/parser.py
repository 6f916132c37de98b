"""Reads a mission's formula.

formula := any ("->" any)*         groups to the right
any     := all ("|" all)*
all     := factor ("&" factor)*
factor  := "!"* ("visit(" region ")" | "end(" region ")" | "(" formula ")")
"""

import re
from collections.abc import Collection
from typing import NoReturn

from mrplan_ros.errors import MrplanError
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

_SPACE = re.compile(r"\s*")
_TOKEN = re.compile(r"\w+|<->|<=>|=>|->|&&|\|\||.|$", re.DOTALL)
_REGION = re.compile(r"[^()&|!]*")
_SPELLINGS = {
    "&": ("&&", "and", "\N{LOGICAL AND}", ","),
    "|": ("||", "or", "\N{LOGICAL OR}"),
    "!": ("~", "not", "\N{NOT SIGN}"),
    "->": ("=>", "implies", "\N{RIGHTWARDS ARROW}"),
    "(a -> b) & (b -> a)": ("<->", "<=>"),
}


class FormulaError(MrplanError):
    """A mistake in a formula. The message shows the place; lines and columns count from 1."""

    def __init__(self, problem: str, text: str, offset: int) -> None:
        line_start = text.rfind("\n", 0, offset) + 1
        self.line = text.count("\n", 0, offset) + 1
        self.column = offset - line_start + 1
        place = f"line {self.line}, " if "\n" in text.strip() else ""
        shown_from = max(line_start, offset - 50)
        excerpt = text[shown_from : offset + 30].split("\n")[0]
        excerpt = "".join(letter if letter.isprintable() else " " for letter in excerpt)
        pointer = " " * (offset - shown_from) + "^"
        super().__init__(f"{place}column {self.column}: {problem}\n    {excerpt}\n    {pointer}")


def parse(text: str, regions: Collection[str]) -> list[Clause]:
    """The operands of the outermost `&`."""
    if len(text) > MAX_CHARACTERS:
        problem = f"a formula may have at most {MAX_CHARACTERS:,} characters"
        raise FormulaError(problem, text, MAX_CHARACTERS)
    parser = _Parser(text.rstrip(), regions)
    clauses = parser.formula(depth=0)
    if parser.token == ")":
        parser.fail("this ')' closes nothing")
    if parser.token:
        parser.expected("'&', '|' or '->'")
    return clauses


class _Parser:
    """Recursive descent. Each rule returns the clauses whose `&` is what it has read."""

    def __init__(self, text: str, regions: Collection[str]) -> None:
        self.text = text
        self.regions = regions
        self.move_to(0)

    def match(self, pattern: re.Pattern[str], offset: int) -> str:
        found = pattern.match(self.text, offset)
        return found.group() if found else ""

    def move_to(self, offset: int) -> None:
        self.offset = offset + len(self.match(_SPACE, offset))
        self.token = self.match(_TOKEN, self.offset)

    def take(self, token: str) -> bool:
        if self.token != token:
            return False
        self.move_to(self.offset + len(token))
        return True

    def fail(self, problem: str, offset: int | None = None) -> NoReturn:
        raise FormulaError(problem, self.text, self.offset if offset is None else offset)

    def expected(self, what: str, hint: str = "") -> NoReturn:
        for ours, others in _SPELLINGS.items():
            if self.token.lower() in others:
                hint = f"; write '{ours}'"
        found = repr(self.token[:40]) if self.token else "the end of the formula"
        self.fail(f"expected {what}, found {found}{hint}")

    def clause(self, start: int, formula: Formula) -> list[Clause]:
        return [Clause(" ".join(self.text[start : self.offset].split()), formula)]

    def formula(self, depth: int) -> list[Clause]:
        start = self.offset
        operands = [self.any(depth)]
        while self.take("->"):
            operands.append(self.any(depth))
        if len(operands) == 1:
            return operands[0]
        *premises, conclusion = map(conjunction, operands)
        return self.clause(start, join([*map(negate, premises), conclusion], needs_all=False))

    def any(self, depth: int) -> list[Clause]:
        start = self.offset
        operands = [self.all(depth)]
        while self.take("|"):
            operands.append(self.all(depth))
        if len(operands) == 1:
            return operands[0]
        return self.clause(start, join(map(conjunction, operands), needs_all=False))

    def all(self, depth: int) -> list[Clause]:
        clauses = self.factor(depth)
        while self.take("&"):
            clauses += self.factor(depth)
        return clauses

    def factor(self, depth: int) -> list[Clause]:
        start = self.offset
        negated = False
        while self.take("!"):
            negated = not negated
        opening = self.offset
        if self.take("("):
            if depth == MAX_NESTING:
                self.fail(f"parentheses may nest at most {MAX_NESTING} deep", opening)
            clauses = self.formula(depth + 1)
            if not self.token:
                self.fail("this '(' is never closed", opening)
            if not self.take(")"):
                self.expected("'&', '|', '->' or ')'")
        else:
            clauses = self.clause(opening, Literal(self.atom(), True))
        return self.clause(start, negate(conjunction(clauses))) if negated else clauses

    def atom(self) -> Atom:
        kind = self.token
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
        return Atom(kind, region)
