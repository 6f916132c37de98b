"""From the text of a spec to its minimal automaton, by Glushkov's construction.

    choice   = sequence { ("+" | "|") sequence }
    sequence = factor { factor }
    factor   = (request | "(" choice ")") { "*" }

Each mention of a request is a position, and a set of positions is the bits of an integer.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

from mrplan_ros.missions.service.automata import MAX_STATES, Automaton, TooLarge, explore

MAX_CHARACTERS = 20_000
MAX_MENTIONS = 1000
MAX_NESTING = 50
REQUEST_NAME = re.compile(r"\w+")
_TOKEN = re.compile(r"\w+|\S")
# Position 0 stands for the end of the word.
_END = 1


class SpecError(ValueError):
    """The spec is malformed or too large."""


def compile_spec(text: str, requests: Collection[str]) -> Automaton:
    """The minimal automaton of a spec. Its alphabet is the requests that the spec mentions."""
    if len(text) > MAX_CHARACTERS:
        raise SpecError(f"is longer than the limit of {MAX_CHARACTERS} characters")
    parser = _Parser(text, requests)
    start = parser.parse()

    @cache
    def after(positions: int) -> int:
        following = 0
        for position in _bits(positions):
            following |= parser.follow[position]
        return following

    def arcs_of(due: int) -> dict[str, int]:
        return {name: after(due & where) for name, where in parser.mentions.items() if due & where}

    try:
        return explore(parser.mentions, start, arcs_of, lambda due: bool(due & _END))
    except TooLarge:
        raise SpecError(
            f"its automaton would pass the limit of {MAX_STATES} states; "
            "simplify the spec or split the mission"
        ) from None


@dataclass(frozen=True)
class _Fragment:
    first: int
    last: int
    may_be_empty: bool


class _Parser:
    def __init__(self, text: str, requests: Collection[str]) -> None:
        self.follow = [0]
        self.mentions: dict[str, int] = {}
        self._requests = requests
        self._tokens = [(match.group(), match.start()) for match in _TOKEN.finditer(text)]
        self._tokens.append(("", len(text)))
        self._at = 0

    def parse(self) -> int:
        """The positions that may come first."""
        whole = self._choice(0)
        if self._token:
            raise self._error("this ')' closes nothing")
        return self._join(whole, _Fragment(_END, 0, False)).first

    @property
    def _token(self) -> str:
        return self._tokens[self._at][0]

    def _take(self, *tokens: str) -> bool:
        found = self._token in tokens
        self._at += found
        return found

    def _error(self, problem: str) -> SpecError:
        where = f"at character {self._tokens[self._at][1] + 1}" if self._token else "at the end"
        return SpecError(f"{where}: {problem}")

    def _choice(self, depth: int) -> _Fragment:
        left = self._sequence(depth)
        while self._take("+", "|"):
            right = self._sequence(depth)
            may_be_empty = left.may_be_empty or right.may_be_empty
            left = _Fragment(left.first | right.first, left.last | right.last, may_be_empty)
        return left

    def _sequence(self, depth: int) -> _Fragment:
        left = self._factor(depth)
        while self._token not in ("", "+", "|", ")"):
            left = self._join(left, self._factor(depth))
        return left

    def _factor(self, depth: int) -> _Fragment:
        if self._token == "(" and depth == MAX_NESTING:
            raise self._error(f"parentheses nest deeper than the limit of {MAX_NESTING}")
        if self._take("("):
            inner = self._choice(depth + 1)
            if not self._take(")"):
                raise self._error("a ')' is missing")
        else:
            inner = self._request()
        if self._token == "*":
            self._link(inner.last, inner.first)
        while self._take("*"):
            inner = _Fragment(inner.first, inner.last, True)
        return inner

    def _request(self) -> _Fragment:
        name = self._token
        if not REQUEST_NAME.fullmatch(name):
            found = f", not {name!r}" if name else ""
            raise self._error(f"expected a request or '('{found}")
        if name not in self._requests:
            raise self._error(f"{name[:40]!r} is not a request{self._hint(name)}")
        if len(self.follow) > MAX_MENTIONS:
            raise self._error(f"requests are mentioned more than the limit of {MAX_MENTIONS} times")
        position = 1 << len(self.follow)
        self.follow.append(0)
        self.mentions[name] = self.mentions.get(name, 0) | position
        self._at += 1
        return _Fragment(position, position, False)

    def _hint(self, name: str) -> str:
        if any(name.startswith(known) for known in self._requests) and any(
            name.endswith(known) for known in self._requests
        ):
            return "; put spaces between requests"
        close = get_close_matches(name[:40], self._requests, n=1)
        return f"; did you mean {close[0]!r}?" if close else ""

    def _join(self, left: _Fragment, right: _Fragment) -> _Fragment:
        self._link(left.last, right.first)
        return _Fragment(
            left.first | (right.first if left.may_be_empty else 0),
            right.last | (left.last if right.may_be_empty else 0),
            left.may_be_empty and right.may_be_empty,
        )

    def _link(self, sources: int, targets: int) -> None:
        for position in _bits(sources):
            self.follow[position] |= targets


def _bits(positions: int) -> Iterator[int]:
    while positions:
        position = positions.bit_length() - 1
        yield position
        positions ^= 1 << position
