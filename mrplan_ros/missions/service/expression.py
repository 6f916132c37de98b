"""From the text of a spec to its minimal automaton, by Glushkov's construction.

    choice   = sequence { ("+" | "|") sequence }
    sequence = factor { factor }
    factor   = (request | "(" choice ")") { "*" }

Glushkov, "The abstract theory of automata", 1961.
Each mention of a request is a position, and a set of positions is the bits of an integer.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

from mrplan_ros.expression import JUXTAPOSITION, ExpressionError, Level, Reader
from mrplan_ros.logic.formula import bits
from mrplan_ros.missions.service.automata import MAX_STATES, Dfa, OverLimit, explore

MAX_CHARACTERS = 20_000
MAX_MENTIONS = 1000
MAX_NESTING = 50
REQUEST_NAME = re.compile(r"\w+")
# Position 0 stands for the end of the word.
_END = 1


def compile_spec(text: str, requests: Collection[str]) -> Dfa:
    """The minimal automaton of a spec. Its alphabet is the requests that the spec mentions."""
    parser = _SpecReader(text, requests)
    start = parser.join(parser.read(), _Fragment(_END, 0, False)).first

    @cache
    def after(positions: int) -> int:
        following = 0
        for position in bits(positions):
            following |= parser.follow[position]
        return following

    def arcs_of(due: int) -> dict[str, int]:
        return {name: after(due & where) for name, where in parser.mentions.items() if due & where}

    try:
        return explore(parser.mentions, start, arcs_of, lambda due: bool(due & _END))
    except OverLimit:
        problem = (
            f"its automaton would pass the limit of {MAX_STATES} states; "
            "simplify the spec or split the mission"
        )
        raise ExpressionError(problem, text, 0) from None


@dataclass(frozen=True)
class _Fragment:
    first: int
    last: int
    may_be_empty: bool


class _SpecReader(Reader[_Fragment]):
    noun = "spec"
    levels = (Level("left", ("+", "|")), Level("left", (JUXTAPOSITION,)), Level("postfix", ("*",)))
    max_characters = MAX_CHARACTERS
    max_nesting = MAX_NESTING

    def __init__(self, text: str, requests: Collection[str]) -> None:
        super().__init__(text)
        self.follow = [0]
        self.mentions: dict[str, int] = {}
        self._requests = requests

    def apply(self, operator: str, operands: Sequence[_Fragment]) -> _Fragment:
        left, right = operands[0], operands[-1]
        if operator == JUXTAPOSITION:
            return self.join(left, right)
        if operator == "*":
            self._link(left.last, left.first)
            return _Fragment(left.first, left.last, True)
        may_be_empty = left.may_be_empty or right.may_be_empty
        return _Fragment(left.first | right.first, left.last | right.last, may_be_empty)

    def atom(self) -> _Fragment:
        name = self.token
        if not self.at_word:
            self.expected("a request or '('")
        if name not in self._requests:
            self.fail(f"{name[:40]!r} is not a request{self._hint(name)}")
        if len(self.follow) > MAX_MENTIONS:
            self.fail(f"requests are mentioned more than the limit of {MAX_MENTIONS} times")
        position = 1 << len(self.follow)
        self.follow.append(0)
        self.mentions[name] = self.mentions.get(name, 0) | position
        self.take(name)
        return _Fragment(position, position, False)

    def _hint(self, name: str) -> str:
        if any(name.startswith(known) for known in self._requests) and any(
            name.endswith(known) for known in self._requests
        ):
            return "; put spaces between requests"
        close = get_close_matches(name[:40], self._requests, n=1)
        return f"; did you mean {close[0]!r}?" if close else ""

    def join(self, left: _Fragment, right: _Fragment) -> _Fragment:
        self._link(left.last, right.first)
        return _Fragment(
            left.first | (right.first if left.may_be_empty else 0),
            right.last | (left.last if right.may_be_empty else 0),
            left.may_be_empty and right.may_be_empty,
        )

    def _link(self, sources: int, targets: int) -> None:
        for position in bits(sources):
            self.follow[position] |= targets
