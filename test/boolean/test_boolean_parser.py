"""The formula's grammar, its error messages, and its encoding as disjunctions."""

import itertools
import random

import pytest

from mrplan_ros.expression import ExpressionError
from mrplan_ros.missions.boolean.cnf import Cnf
from mrplan_ros.missions.boolean.formula import Atom, Literal, conjunction, essential, holds
from mrplan_ros.missions.boolean.parser import MAX_CHARACTERS, MAX_NESTING, parse
from support.boolean_missions import evaluator, random_formula

REGIONS = ["a", "b", "dock"]
ATOMS = [Atom(kind, region) for kind in ("visit", "end") for region in REGIONS]
OUTCOMES = [
    dict(zip(ATOMS, values, strict=True)) for values in itertools.product([False, True], repeat=6)
]


def facts_of(outcome):
    return [Literal(atom, value) for atom, value in outcome.items()]


def truth_table(text):
    formula = conjunction(parse(text, REGIONS))
    return [holds(formula, set(facts_of(outcome))) for outcome in OUTCOMES]


def expected_table(text):
    def true(outcome, kind):
        return {atom.region for atom, value in outcome.items() if value and atom.kind == kind}

    evaluate = evaluator(text)
    return [evaluate(true(outcome, "visit"), true(outcome, "end")) for outcome in OUTCOMES]


def seeded_formulas(count):
    return [random_formula(random.Random(seed), REGIONS, depth=3) for seed in range(count)]


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("visit(a) | visit(b) & end(a)", "visit(a) | (visit(b) & end(a))"),
        ("!visit(a) & end(b)", "(!visit(a)) & end(b)"),
        ("visit(a) | end(a) -> end(b)", "!(visit(a) | end(a)) | end(b)"),
        ("visit(a) -> end(a) -> end(b)", "!visit(a) | !end(a) | end(b)"),
        ("(visit(a) -> end(a)) -> end(b)", "(visit(a) & !end(a)) | end(b)"),
        ("!!visit(a)", "visit(a)"),
        (" visit ( a )\n&\tend(dock)\n", "visit(a) & end(dock)"),
    ],
)
def test_precedence(text, meaning):
    assert truth_table(text) == expected_table(meaning)


def test_random_formulas_mean_what_python_makes_of_them():
    for text in seeded_formulas(120):
        assert truth_table(text) == expected_table(text), text


def test_clauses_keep_the_words_of_the_user():
    clauses = parse("(visit(a) & !end(a)) & (end(b) |\n end(dock)) & !(end(a) | end(b))", REGIONS)
    texts = ["visit(a)", "!end(a)", "end(b) | end(dock)", "!(end(a) | end(b))"]
    assert [clause.text for clause in clauses] == texts


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("visit(a) & end(dok)", 16, "did you mean 'dock'?"),
        ("visit(zzz)", 7, "choose from a, b, dock"),
        ("vist(a)", 1, "did you mean 'visit'?"),
        ("dock", 1, "write visit(dock) or end(dock)"),
        ("visit(a) && end(b)", 10, "write '&'"),
        ("visit(a) or end(b)", 10, "write '|'"),
        ("not visit(a)", 1, "write '!'"),
        ("visit(a) end(b)", 10, "expected '&', '|' or '->'"),
        ("visit(a) &", 11, "found the end of the formula"),
        ("end(a) & (visit(a) | end(b)", 10, "never closed"),
        ("visit(a))", 9, "closes nothing"),
        ("visit(a & end(b)", 9, "expected ')' after 'a'"),
        ("visit()", 7, "the name of a region"),
        ("visit a", 7, "expected '(' after 'visit'"),
        ("", 1, "found the end of the formula"),
    ],
)
def test_a_mistake_is_pointed_at(text, column, words):
    with pytest.raises(ExpressionError) as caught:
        parse(text, REGIONS)
    message, excerpt, pointer = str(caught.value).split("\n")
    assert message.startswith(f"column {column}: ")
    assert words in message
    assert excerpt.strip() == text
    assert pointer.index("^") == 4 + column - 1


def test_a_formula_of_several_lines_gets_a_line_number():
    with pytest.raises(ExpressionError, match="line 2, column 7"):
        parse("visit(a)\n& end(c)", REGIONS)


def test_damaged_formulas_are_read_correctly_or_refused_with_a_place():
    rng = random.Random(0)
    pieces = ["(", ")", "!", "&", "|", "->", "-", ">", "visit", "end", " ", "\n", "a", "\0", "é"]
    read = refused = 0
    for text in seeded_formulas(1500):
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.randint(0, 3) :]
        try:
            parse(text, REGIONS)
        except ExpressionError as error:
            assert 1 <= error.column <= len(text.split("\n")[error.line - 1]) + 1
            refused += 1
        else:
            assert truth_table(text) == expected_table("".join(text.split())), text
            read += 1
    assert read > 50
    assert refused > 500


def nested(depth):
    return "!(visit(a) -> end(b) | visit(dock) & " * depth + "end(a)" + ")" * depth


def test_nesting_has_a_stated_limit():
    assert len(set(truth_table(nested(MAX_NESTING)))) == 2
    for text in (nested(MAX_NESTING + 1), "(" * 100_000):
        with pytest.raises(ExpressionError, match=f"at most {MAX_NESTING} deep"):
            parse(text, REGIONS)
    with pytest.raises(ExpressionError, match="at most 200,000 characters"):
        parse("!" * (MAX_CHARACTERS + 1), REGIONS)


def test_long_chains_are_no_nesting():
    assert truth_table("!" * 10_001 + "end(a)") == expected_table("!end(a)")
    chain = "visit(a) -> " * 2000 + "end(b)"
    assert truth_table(chain) == expected_table("visit(a) -> end(b)")


def satisfiable(cnf, outcome):
    """Helpers occur only as `helper -> part`, so propagation finds any contradiction."""
    units = [((number, outcome[atom]),) for number, atom in enumerate(cnf.atoms)]
    return Cnf(cnf.atoms, cnf.size, (*cnf.disjunctions, *units)).simplified() is not None


def test_the_encoding_has_the_formulas_models():
    for seed, text in enumerate(seeded_formulas(40)):
        settled = {ATOMS[seed % 6]: seed % 4 == 0} if seed % 2 == 0 else {}
        cnf = Cnf.of(conjunction(parse(text, REGIONS)), settled)
        for outcome, expected in zip(OUTCOMES, expected_table(text), strict=True):
            if settled.items() <= outcome.items():
                assert satisfiable(cnf, outcome) == expected, text


def test_the_encoding_grows_linearly():
    names = [f"y{number}" for number in range(200)]
    text = " | ".join(f"visit({name}) & end({name})" for name in names)
    cnf = Cnf.of(conjunction(parse(text, names)), {})
    assert (cnf.size, len(cnf.disjunctions)) == (600, 401)


def test_the_essential_literals_imply_the_formula_and_none_is_spare():
    checked = 0
    for seed, text in enumerate(seeded_formulas(60)):
        clauses, table = parse(text, REGIONS), expected_table(text)
        if table[seed]:
            kept = essential(clauses, facts_of(OUTCOMES[seed]))
            for outcome, true in zip(OUTCOMES, table, strict=True):
                assert true or any(outcome[atom] != value for atom, value in kept)
            assert not any(holds(conjunction(clauses), set(kept) - {each}) for each in kept)
            checked += 1
    assert checked > 20
