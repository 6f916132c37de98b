"""Edits of a YAML text, judged by PyYAML's own loader."""

import random

import pytest
import yaml

from mrplan_ros.console.yaml_edits import around_section, edited
from mrplan_ros.errors import MrplanError

TEXT = """\
# Salle d'été 🙂
version: 1   # first
x-note: |
  kept as it is
workspace:
  obstacles:
  - - [0, 0]  # south-west
    - [1, 0]
    # far - corner
    - [1.50, 1]
  - [[2, 2], [3, 2], [3, 3]]  # desk
regions:  # none yet
team: {a: {start: [0, 1], uri: 'radio://0'}, b: {start: [2, 1]}}  # two
mission:
  reach: []  # later
  # hold: false

# the end"""
BOX = [[0, 0], [1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("action", "path", "value", "old", "new"),
    [
        ("set", "team a start", [0.5, 1], "[0, 1], uri", "[0.5, 1], uri"),
        ("set", "team a start", "hall", "[0, 1], uri", "hall, uri"),
        ("set", "team c", {"start": "B"}, "[2, 1]}}", "[2, 1]}, c: {start: B}}"),
        ("remove", "team b", None, ", b: {start: [2, 1]}", ""),
        ("set", "regions dock", BOX, "yet\n", "yet\n  dock: [[0, 0], [1, 0], [1, 1]]\n"),
        ("set", "regions no", ["A"], "yet\n", 'yet\n  "no": [A]\n'),
        ("set", "workspace obstacles 0", [[0, 0], [4, 0], [1.5, 1]], "[1, 0]", "[4, 0]"),
        ("insert", "workspace obstacles 0 1", [5, 5], "- [1, 0]", "- [5, 5]\n    - [1, 0]"),
        ("insert", "workspace obstacles 2", [[7, 7]], "desk\n", "desk\n  - [[7, 7]]\n"),
        ("remove", "workspace obstacles 0 0", None, "- [0, 0]  # south-west\n    ", ""),
        ("insert", "mission reach 0", "dock", " []  # later\n", "  # later\n    - dock\n"),
        ("set", "robot radius", 0.1, "later\n", "later\nrobot:\n  radius: 0.1\n"),
    ],
)
def test_only_the_value_changes(action, path, value, old, new):
    steps = [int(step) if step.isdigit() else step for step in path.split()]
    assert old in TEXT and edited(TEXT, action, steps, value) == TEXT.replace(old, new, 1)


@pytest.mark.parametrize("flow", [True, False, None])
def test_random_edits_give_the_same_data_as_edits_of_the_data(flow):
    chance = random.Random(1)
    data = {"workspace": {"obstacles": [[[9, 9], [8, 9], [8, 8]]]}, "unknown": {"key": "1e3 é"}}
    text = "# top\n" + yaml.safe_dump(data, default_flow_style=flow, indent=4) + "# bottom\n"
    obstacles = data["workspace"]["obstacles"]
    for _ in range(30):
        index, point = chance.randrange(len(obstacles)), [chance.randrange(50) / 10, -1]
        path, outline = ["workspace", "obstacles", index], obstacles[index]
        corner, name = chance.randrange(len(outline)), chance.choice(["a", "1", "x: y", "#", "on"])
        match chance.randrange(6):
            case 0 if len(obstacles) > 1:
                text = edited(text, "remove", path)
                del obstacles[index]
            case 1 if len(outline) > 3:
                text = edited(text, "remove", [*path, corner])
                del outline[corner]
            case 2:
                text = edited(text, "insert", [*path, corner], point)
                outline.insert(corner, point)
            case 3:
                outline[corner] = point
                text = edited(text, "set", path, outline)
            case 4:
                text = edited(text, "set", ["regions", name], [point])
                data.setdefault("regions", {})[name] = [point]
            case _:
                text = edited(text, "insert", path, BOX)
                obstacles.insert(index, list(BOX))
        assert yaml.safe_load(text) == data
        assert text.startswith("# top\n") and text.endswith("# bottom\n")


def test_the_last_entry_can_go_and_another_come():
    text = edited("regions:  # ours\n  a: [[1, 1]]\nteam: {}\n", "remove", ["regions", "a"])
    assert text == "regions:  # ours\nteam: {}\n"
    assert yaml.safe_load(edited(text, "set", ["regions", "b"], BOX))["regions"] == {"b": BOX}


@pytest.mark.parametrize("path", [["a", 0], ["b", 0], ["a", "key"], ["c", 3, 0], []])
def test_an_edit_that_would_change_more_or_means_nothing_is_refused(path):
    with pytest.raises(MrplanError, match="cannot be changed alone"):
        edited("a: &shared [1, 2]\nb: *shared\n", "set", path, 5)


def test_the_mission_is_cut_out_with_its_comments():
    before, mission, after = around_section(TEXT, "mission")
    assert before + mission + after == TEXT
    assert mission == "mission:\n  reach: []  # later\n  # hold: false"
    assert around_section("version: 1", "mission") == ("version: 1\n", "", "")
    assert around_section("{mission: {}}", "mission") is around_section("a: [", "mission") is None
