"""Every pattern of docs/ltl.md, and the published formulas, run and judged on true trajectories."""

import re
from pathlib import Path

import pytest

from benchmarks.ltl_cases import hospital
from support.ltl_missions import entries, hall, is_true_of, word_of
from support.ltl_words import atoms_of, is_true, tree_of
from support.teams import assert_safe, box, run

MANUAL = (Path(__file__).parents[2] / "docs" / "ltl.md").read_text()
ROWS = re.findall(r"^\| ([^:|]+).*\| `(.+)` \|$", MANUAL.split("\n## ")[2], re.MULTILINE)
REGIONS = {"a": box(1, 1, 2, 2), "b": box(2.5, 1, 3.5, 2), "c": box(1, 0, 2, 0.5)}
REGIONS["d"] = box(2.5, 0, 3.5, 0.6)


def assert_holds(scenario, formula=None):
    """A patrol must end in a closed stretch that, repeated for ever, would satisfy the formula."""
    result = run(scenario)
    assert result.status == "completed", result.reason
    assert_safe(scenario, result)
    if not result.plans[0][1].details["endless"]:
        assert is_true_of(scenario, result, formula)
        return result
    tree = tree_of(formula or scenario["mission"]["ltl"])
    word = word_of(scenario, result.trace.tracks, atoms_of(tree))
    assert any(
        word[end - 1] == word[end - size - 1] and is_true(tree, word[:end], word[end - size : end])
        for end in range(len(word) - 2, len(word) + 1)
        for size in range(2, end)
    ), word
    return result


def test_the_table_is_read_whole():
    assert len(ROWS) == 20


@pytest.mark.parametrize(("name", "formula"), ROWS, ids=[name.strip() for name, _ in ROWS])
def test_pattern(name, formula):
    options = {"size": (4, 2), "regions": REGIONS, "robot": {"max_speed": 1.0, "lag": 0.1}}
    mission = {"laps": 3} if "atrol" in name else {}
    scenario = hall(formula, [[0.4, 0.4], [0.4, 1.4]], mission, **options)
    result = assert_holds(scenario)
    assert result.plans[0][1].details["endless"] == bool(mission)


def sites(names):
    corners = [(x, y) for x in (1.5, 3.5, 5.5, 7.5) for y in (0.3, 2.7)]
    return {name: box(x, y, x + 1, y + 1) for name, (x, y) in zip(names, corners, strict=False)}


def team_of(count, formula, names, **mission):
    starts = [[0.5, 0.4 + 0.6 * n] for n in range(count)]
    return hall(formula, starts, mission, size=(9, 4), regions=sites(names))


@pytest.mark.slow
@pytest.mark.parametrize("robots", [2, 5])
def test_the_hospital(robots):
    assert_holds(hospital(robots))


@pytest.mark.slow
@pytest.mark.parametrize("robots", [4, 6])
def test_a_patrol_with_simultaneous_entries(robots):
    patrol = "G(F y1 & F y3 & F y5 & F y6 & F y7 & F y8)"
    formula = f"{patrol} & (!(y5 | y6) U (y5 & y6)) & (!(y4 | y7) U (y4 & y7))"
    scenario = team_of(robots, formula, [f"y{n}" for n in range(1, 9)], laps=2, window=2)
    result = run(scenario)
    assert result.status == "completed", result.reason
    times = {name: entries(scenario, result, name) for name in scenario["regions"]}
    assert abs(times["y5"][0] - times["y6"][0]) < 2 and abs(times["y4"][0] - times["y7"][0]) < 2
    assert all(len(times[name]) for name in times if name != "y2")


@pytest.mark.slow
def test_pairs_on_a_sequenced_patrol():
    scenario = team_of(4, "G F(2@a & F(2@b & F(2@c & F 2@d)))", "abcd", laps=3)
    result = run(scenario)
    assert result.status == "completed", result.reason
    assert is_true_of(scenario, result, "F(2@a & F(2@b & F(2@c & F(2@d & F(2@a & F 2@b)))))")


def test_a_visit_between_two_forbidden_regions():
    assert_holds(team_of(2, "F y1 & G !(y2 | y3)", ["y2", "y3", "y1"]))
