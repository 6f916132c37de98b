"""The one reader beneath the missions' small languages: tokens, precedence and pointed errors.

A language subclasses `Reader`, lists its operators by precedence, and says what an atom is and
what an operator makes of its operands. Only parentheses recurse, so chains may be of any length.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Literal, NoReturn, TypeVar

from mrplan_ros.errors import MrplanError

Value = TypeVar("Value")

JUXTAPOSITION = ""
"""The operator between two operands that have no symbol between them."""

_SPACE = re.compile(r"\s*")
_WORD = re.compile(r"\w+")


class ExpressionError(MrplanError):
    """A mistake in an expression. The message shows the place; lines and columns count from 1."""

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


@dataclass(frozen=True)
class Level:
    """Operators that bind equally. `left` and `right` are infix, and group to that side."""

    fixity: Literal["left", "right", "prefix", "postfix"]
    operators: tuple[str, ...]
    """Symbols or words. A word is an operator only as a whole: `F` is not found in `Fa`."""


class Reader(ABC, Generic[Value]):
    """Reads one text. `token` is the next one, at `offset`, and is empty at the end."""

    noun: ClassVar[str]
    """What messages call the text."""
    levels: ClassVar[Sequence[Level]]
    """The loosest first."""
    misspellings: ClassVar[Mapping[str, Sequence[str]]] = {}
    """What to write, and the tokens that people try in its place."""
    max_characters: ClassVar[int]
    max_nesting: ClassVar[int]

    def __init__(self, text: str) -> None:
        if len(text) > self.max_characters:
            problem = f"a {self.noun} may have at most {self.max_characters:,} characters"
            raise ExpressionError(problem, text, self.max_characters)
        self.text = text.rstrip()
        known = [
            *(operator for level in self.levels for operator in level.operators),
            *(token for tokens in self.misspellings.values() for token in tokens),
        ]
        symbols = sorted(filter(None, known), key=len, reverse=True)
        self._tokens = re.compile("|".join([r"\w+", *map(re.escape, symbols), r"\S"]))
        self._infixes = [
            operator
            for level in reversed(self.levels)
            if level.fixity in ("left", "right")
            for operator in level.operators
        ]
        self.move_to(0)

    @abstractmethod
    def atom(self) -> Value:
        """Takes the tokens of one operand that is not in parentheses."""

    @abstractmethod
    def apply(self, operator: str, operands: Sequence[Value]) -> Value:
        """What an operator makes of its operands."""

    def combine(
        self, level: Level, operators: list[str], operands: list[Value], start: int
    ) -> Value:
        """Folds a run of one level's operators, which was read from `start` up to `offset`."""
        value = operands[-1 if level.fixity == "right" else 0]
        if level.fixity == "left":
            for operator, operand in zip(operators, operands[1:], strict=True):
                value = self.apply(operator, (value, operand))
        elif level.fixity == "right":
            for operator, operand in zip(operators[::-1], operands[-2::-1], strict=True):
                value = self.apply(operator, (operand, value))
        else:
            for operator in operators[:: -1 if level.fixity == "prefix" else 1]:
                value = self.apply(operator, (value,))
        return value

    def read(self) -> Value:
        """The value of the whole text."""
        value = self._level(0, depth=0)
        if self.token == ")":
            self.fail("this ')' closes nothing")
        if self.token:
            self.expected(_one_of(self._infixes))
        return value

    def match(self, pattern: re.Pattern[str], offset: int) -> str:
        """The text that a pattern matches at an offset, for atoms with tokens of their own."""
        found = pattern.match(self.text, offset)
        return found.group() if found else ""

    def move_to(self, offset: int) -> None:
        """Reads on from an offset."""
        self.offset = offset + len(self.match(_SPACE, offset))
        self.token = self.match(self._tokens, self.offset)

    def take(self, token: str) -> bool:
        """Passes the next token if it is this one."""
        if self.token != token:
            return False
        self.move_to(self.offset + len(token))
        return True

    @property
    def at_word(self) -> bool:
        """Whether the next token consists of letters, digits and underscores."""
        return bool(_WORD.fullmatch(self.token))

    def fail(self, problem: str, offset: int | None = None) -> NoReturn:
        """Raises an error that points at an offset, by default the next token's."""
        raise ExpressionError(problem, self.text, self.offset if offset is None else offset)

    def expected(self, what: str, hint: str = "") -> NoReturn:
        """Refuses the next token."""
        for ours, others in self.misspellings.items():
            if self.token.lower() in others:
                hint = f"; write '{ours}'"
        found = repr(self.token[:40]) if self.token else f"the end of the {self.noun}"
        self.fail(f"expected {what}, found {found}{hint}")

    def _level(self, rank: int, depth: int) -> Value:
        if rank == len(self.levels):
            return self._operand(depth)
        level, start = self.levels[rank], self.offset
        operators = self._run(level) if level.fixity == "prefix" else []
        operands = [self._level(rank + 1, depth)]
        if level.fixity == "postfix":
            operators = self._run(level)
        elif level.fixity != "prefix":
            while (operator := self._take_operator(level)) is not None:
                operators.append(operator)
                operands.append(self._level(rank + 1, depth))
        return self.combine(level, operators, operands, start) if operators else operands[0]

    def _run(self, level: Level) -> list[str]:
        operators = []
        while (operator := self._take_operator(level)) is not None:
            operators.append(operator)
        return operators

    def _take_operator(self, level: Level) -> str | None:
        token = self.token
        if token and token in level.operators:
            self.take(token)
            return token
        operand_follows = token not in ("", ")") and token not in self._infixes
        return JUXTAPOSITION if operand_follows and JUXTAPOSITION in level.operators else None

    def _operand(self, depth: int) -> Value:
        opening = self.offset
        if not self.take("("):
            return self.atom()
        if depth == self.max_nesting:
            self.fail(f"parentheses may nest at most {self.max_nesting} deep", opening)
        value = self._level(0, depth + 1)
        if not self.token:
            self.fail("this '(' is never closed", opening)
        if not self.take(")"):
            self.expected(_one_of([*self._infixes, ")"]))
        return value


def _one_of(tokens: Sequence[str]) -> str:
    *others, last = [f"'{token}'" for token in tokens if token] or ["nothing more"]
    return f"{', '.join(others)} or {last}" if others else last
