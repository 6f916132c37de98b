import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrplan_ros.expression import ExpressionError, Level, Reader
from mrplan_ros.missions.service.automata import MAX_STATES
from mrplan_ros.missions.service.expression import (
    MAX_CHARACTERS,
    MAX_MENTIONS,
    MAX_NESTING,
    compile_spec,
)
from support.specs import matcher, random_spec

WORDS = [word for length in range(6) for word in itertools.product("abc", repeat=length)]


def test_random_specs_accept_what_pythons_engine_does():
    rng = random.Random(1)
    for _ in range(200):
        spec = random_spec(rng, "abc", rng.randint(1, 9))
        automaton, accepts = compile_spec(spec, "abc"), matcher(spec)
        assert list(filter(automaton.accepts, WORDS)) == list(filter(accepts, WORDS)), spec


def test_automata_are_as_small_as_those_of_automata_lib():
    dfa, nfa = pytest.importorskip("automata.fa.dfa"), pytest.importorskip("automata.fa.nfa")
    rng = random.Random(2)
    for _ in range(100):
        spec = random_spec(rng, "abc", rng.randint(1, 16))
        theirs = nfa.NFA.from_regex(spec.replace(" ", "").replace("+", "|"))
        minimal = dfa.DFA.from_nfa(theirs, minify=False).to_partial(minify=True)
        assert len(compile_spec(spec, "abc")) == len(minimal.states), spec


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("a b + c", "(a b) | c"),
        ("a b*", "a (b)**"),
        ("(a + b)*", "(a* b*)*"),
        ("a(b+c)", " a\n\tb + a c "),
    ],
)
def test_equal_languages_give_equal_automata(one, other):
    assert compile_spec(one, "abc") == compile_spec(other, "abc")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("", "column 1: expected a request"),
        ("L1 +", "column 5: expected a request or '(', found the end of the spec"),
        ("* L1", "column 1: expected a request or '(', found '*'"),
        ("L1 ()", "column 5: expected a request"),
        ("(L1 dock", "column 1: this '(' is never closed"),
        ("L1)", "column 3: this ')' closes nothing"),
        ("L1 & dock", "found '&'"),
        ("L1 dok", "'dok' is not a request; did you mean 'dock'?"),
        ("L1dock", "put spaces between requests"),
        ("(" * 10_000, f"at most {MAX_NESTING} deep"),
        ("L1 " * (MAX_MENTIONS + 1), f"limit of {MAX_MENTIONS}"),
        (" " * MAX_CHARACTERS + "L1", f"at most {MAX_CHARACTERS:,} characters"),
        ("(L1 + dock)* L1" + " (L1 + dock)" * 400, f"limit of {MAX_STATES} states"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_spec_is_explained(spec, message):
    with pytest.raises(ExpressionError) as error:
        compile_spec(spec, ["L1", "dock"])
    assert message in str(error.value)


def test_specs_at_the_limits_are_accepted():
    assert compile_spec("(" * MAX_NESTING + "a" + ")" * MAX_NESTING, "a").accepts("a")
    assert len(compile_spec("a " * MAX_MENTIONS, "a")) == MAX_MENTIONS + 1
    assert len(compile_spec("(a + b)* a" + " (a + b)" * 11, "ab")) == 2**12


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.text("ab ()+|*", max_size=14) | st.text(max_size=20))
def test_any_text_gives_an_automaton_or_a_clear_error(text):
    try:
        automaton = compile_spec(text, ["a", "b"])
    except ExpressionError as error:
        assert str(error).startswith(("column ", "line "))
    else:
        plain = "".join(text.split())
        while "**" in plain:
            plain = plain.replace("**", "*")
        assert list(filter(automaton.accepts, WORDS)) == list(filter(matcher(plain), WORDS))


class Bracketing(Reader):
    """A language with word operators, which writes out how it groups."""

    noun = "formula"
    levels = (
        Level("left", ("<->",)),
        Level("right", ("->",)),
        Level("right", ("U", "W")),
        Level("prefix", ("!", "F", "G")),
    )
    max_characters, max_nesting = 100_000, 10

    def atom(self):
        name = self.token
        if not self.at_word or name in "UW":
            self.expected("a name")
        self.take(name)
        return name

    def apply(self, operator, operands):
        return f"({' '.join([*operands[:-1], operator, operands[-1]])})"


@pytest.mark.parametrize(
    ("text", "grouped"),
    [
        ("a U b W c", "(a U (b W c))"),
        ("a<->b<->c->d->e", "((a <-> b) <-> (c -> (d -> e)))"),
        ("G F !a U Fa", "((G (F (! a))) U Fa)"),
        ("F(a U b)", "(F (a U b))"),
    ],
)
def test_the_reader_groups_word_operators_by_their_levels(text, grouped):
    assert Bracketing(text).read() == grouped


def test_the_reader_takes_long_chains_and_points_at_mistakes():
    assert Bracketing("F a U " * 3000 + "b").read().count("U") == 3000
    with pytest.raises(ExpressionError, match="column 5: expected a name, found 'W'"):
        Bracketing("a U W b").read()
    with pytest.raises(ExpressionError, match="column 3: expected 'U', 'W', '->' or '<->'"):
        Bracketing("a b").read()
