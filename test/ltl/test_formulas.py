"""What a user may write, and what is refused."""

import pytest

import mrplan_ros
from mrplan_ros.errors import MrplanError, ScenarioError
from mrplan_ros.logic.parser import MAX_ATOMS, MAX_CHARACTERS, parse
from support.ltl_missions import hall
from support.teams import box

REGIONS = ["a", "b", "c", "Foyer", "next", "bay-1", "loading bay"]


def read(text):
    return parse(text, REGIONS, ["cf1", "Gus"], {"cart": ["Gus"]})


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("[]<>a && <>[]b || ~c", "((G F a) & (F G b)) | !c"),
        ("GFa /\\ FG b \\/ c", "((G F a) & (F G b)) | c"),
        ("Always (a implies eventually b) and not c until a", "G(a -> F b) & ((!c) U a)"),
        ("a U b U c", "a U (b U c)"),
        ("a V b", "!(!a U !b)"),
        ("a unless b", "b R (a | b)"),
        ("a <=> b", "(a -> b) & (b -> a)"),
        ("a -> b -> c", "!a | !b | c"),
        ("true U a", "F a"),
        ("FFoyer & F next", "F 'Foyer' & F \"next\""),
        ("GFGus@a", "G F cart@a"),
        ("F bay-1->1@a", "(F 'bay-1') -> a"),
    ],
)
def test_spellings_and_precedence(theirs, ours):
    one, other = read(f"F({theirs}) & F({ours})").clauses
    assert one.formula is other.formula


def test_atoms_say_who_and_how_many():
    atoms = read("a & cf1@a & 2@a & 2@cart@'loading bay'").atoms
    assert [(atom.count, sorted(atom.robots), atom.region) for atom in atoms] == [
        (1, ["Gus", "cf1"], "a"),
        (1, ["cf1"], "a"),
        (2, ["Gus", "cf1"], "a"),
        (2, ["Gus"], "loading bay"),
    ]


@pytest.mark.parametrize(
    ("text", "column", "problem"),
    [
        ("F a & X b", 7, "no meaning for robots.*write 'a & F b'"),
        ("G(a -> Xb)", 8, "no meaning for robots"),
        ("F foyer", 3, "Foyer"),
        ("F cf2@a", 3, "robot or type"),
        ("F 0@a", 3, "for nobody, write '!a'"),
        ("F cf1@", 7, "the end of the formula"),
        ("a U && b", 5, "found '&&'"),
        ("F(a & b", 2, "never closed"),
        ("F a b", 5, "expected"),
        ("visit(a)", 1, "written 'F a'"),
        ("", 1, "expected a region"),
        ("(a U b) U c U " * 200 + "a", 1, "nest at most"),
        ("(" * 1000, 61, "nest at most"),
        ("a" * (MAX_CHARACTERS + 1), MAX_CHARACTERS + 1, "characters"),
        ("|".join(f"{n + 101}@a" for n in range(MAX_ATOMS + 1)), 6 * MAX_ATOMS + 1, "atoms"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_errors_point_at_the_column(text, column, problem):
    with pytest.raises(MrplanError, match=f"column {column}: .*{problem}"):
        read(text)


def test_simultaneous_entries_are_refused_with_a_rewrite_that_plans():
    with pytest.raises(ScenarioError, match="column 7: real robots cannot enter a and b") as error:
        mrplan_ros.check(hall("F d & !(a | b) U (a & b)"))
    rewrite = str(error.value).split("'")[1]
    assert mrplan_ros.plan(hall(rewrite))["status"] == "ok"


def test_one_robot_may_enter_two_regions_over_a_common_border():
    regions = {"a": box(2, 1, 3, 2), "b": box(2, 1, 4, 2)}
    scenario = hall("!(a | b) U (a & b)", regions=regions)
    assert mrplan_ros.simulate(scenario)["status"] == "completed"


def test_an_automaton_that_is_too_large_is_refused():
    either = " & ".join(f"(G !{2 * n + 3}@a | G !{2 * n + 4}@a)" for n in range(20))
    with pytest.raises(ScenarioError, match="more than 2,048 edges"):
        mrplan_ros.check(hall(f"F({either})"))


def test_the_automaton_is_exported(tmp_path):
    for name, start in ("a.hoa", "HOA: v1\nStates: 4\n"), ("a.dot", "digraph"):
        mrplan_ros.plan(hall("F a & F r0@b"), automaton=tmp_path / name)
        assert (tmp_path / name).read_text().startswith(start)
        assert "r0@b" in (tmp_path / name).read_text()
    with pytest.raises(MrplanError, match="only an ltl mission"):
        mrplan_ros.plan("example:arena", automaton=tmp_path / "b.hoa")
