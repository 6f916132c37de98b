import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrplan_ros.missions.service.automata import MAX_STATES
from mrplan_ros.missions.service.expression import (
    MAX_CHARACTERS,
    MAX_MENTIONS,
    MAX_NESTING,
    SpecError,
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
        ("", "at the end: expected a request"),
        ("L1 +", "at the end: expected a request"),
        ("* L1", "at character 1: expected a request or '(', not '*'"),
        ("L1 ()", "at character 5: expected a request"),
        ("(L1 dock", "a ')' is missing"),
        ("L1)", "at character 3: this ')' closes nothing"),
        ("L1 & dock", "not '&'"),
        ("L1 dok", "'dok' is not a request; did you mean 'dock'?"),
        ("L1dock", "put spaces between requests"),
        ("(" * 10_000, f"limit of {MAX_NESTING}"),
        ("L1 " * (MAX_MENTIONS + 1), f"limit of {MAX_MENTIONS}"),
        (" " * MAX_CHARACTERS + "L1", f"limit of {MAX_CHARACTERS}"),
        ("(L1 + dock)* L1" + " (L1 + dock)" * 400, f"limit of {MAX_STATES} states"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_spec_is_explained(spec, message):
    with pytest.raises(SpecError) as error:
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
    except SpecError as error:
        assert str(error).startswith("at ")
    else:
        plain = "".join(text.split())
        while "**" in plain:
            plain = plain.replace("**", "*")
        assert list(filter(automaton.accepts, WORDS)) == list(filter(matcher(plain), WORDS))
