"""Each mistake gets one message, with the file and the field."""

import pytest

from mrplan_ros.scenario import limits
from mrplan_ros.scenario.names import unknown
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.workspace.build import build_workspace
from support.scenario_data import ARENA, box, refusal, scenario_on, workspace_on

BOUNDARY = "[[0, 0], [4, 0], [4, 2.5], [0, 2.5]]"
DOCK = "[[3, 0.2], [3.8, 0.2], [3.8, 1], [3, 1]]"
REACH = "reach: [dock, [3.5, 2.0]]"
SPEED = "max_speed: 0.5"
START = "[0.4, 2.0]"
DYNAMICS = "dynamics: {A: [[0, 0], [0, 0]], input: {radius: 1}, B: %s}"

MISTAKES = [
    ("radius:", "raduis:", "robot.raduis", "unknown key; did you mean 'radius'?"),
    ("team:", "teams:", "teams", "did you mean 'team'?"),
    ("cf2: {start", "cf2: {strat", "team.cf2.strat", "did you mean 'start'?"),
    ("by:", "bye:", "simulation.pushes[0].bye", "did you mean 'by'?"),
    ("  obstacles:", "obstacles:", "obstacles", "it belongs under workspace"),
    ("{start: [0.4, 2.0]}", "{start: [0.4, 2.0], heading:1}", "team.cf2.heading:1", "a space"),
    ("cf2:", "cf1:", "team.cf1", "repeated key, at lines 11 and 12"),
    ("version: 1\n", "", "version", "required"),
    ("version: 1", "version: 2\nnovelty: 1", "version", "reads version 1, not 2"),
    ("0.15", ".nan", "robot.radius", "expected a finite number, got nan"),
    (START, "[NaN, 2]", "team.cf2.start[0]", "expected a finite number"),
    (START, "[1e999, 2]", "team.cf2.start[0]", "expected a finite number"),
    (START, "[1e30, 2]", "team.cf2.start[0]", "must be at most 10,000,000"),
    ("0.15", "-0.15", "robot.radius", "must be at least 0, got -0.15"),
    ("0.15", "0,15", "robot.radius", "write decimals with a point"),
    ("0.15", "true", "robot.radius", "expected a number, got true"),
    ("0.15", "15 cm", "robot.radius", "expected a number, got '15 cm'"),
    ("radius: 0.15", "radius:", "robot.radius", "expected a number, got nothing"),
    (SPEED, "max_speed: 0", "robot.max_speed", "must be more than 0"),
    (SPEED, "lag: 0.1", "robot", "needs one of max_speed, dynamics"),
    (SPEED, DYNAMICS % "[[1], [0, 1]]", "robot.dynamics.B", "two rows"),
    (SPEED, DYNAMICS % "[[0], [0]]", "robot.dynamics.B", "all zero"),
    (SPEED, f"{SPEED}\n  drive: tank", "robot.drive", "'holonomic' or 'differential', got 'tank'"),
    (START, "[0.4, 2.0, 0]", "team.cf2.start", "expected two numbers"),
    (START, "dock", "team.cf2.start", "expected a point"),
    (START, "[2, 1]", "team.cf2.start", "(2, 1) is inside an obstacle, workspace.obstacles[0]"),
    (START, "[5, 1]", "team.cf2.start", "outside the boundary"),
    (START, "[0.1, 1]", "team.cf2.start", "0.1 m from an obstacle or wall"),
    (START, "[0.4, 0.6]", "team.cf2.start", "too close to the start of cf1: 0.2 m"),
    (START, f"{START}, uri: radio://0/80/2M/e7e7e7e701", "team.cf2.uri", "cf1 has the same"),
    *[("cf2:", f"{name}:", f"team.{name}", "no ROS name") for name in ("cf-2", "2", "a__b", "é")],
    ("cf2:", "mrplan:", "team.mrplan", "own topics"),
    (BOUNDARY, "[[0, 0], [4, 2], [4, 0], [0, 2]]", "workspace.boundary", "itself at (2, 1)"),
    (DOCK, "[[0, 0], [1, 1], [2, 2]]", "regions.dock", "no area"),
    (DOCK, "[[0, 0], [1, 1], [0, 0]]", "regions.dock", "3 different points, not 2"),
    (DOCK, "[3, 1]", "regions.dock", "expected a polygon"),
    (DOCK, "[[3, 1], [4, x], [4, 2]]", "regions.dock[1][1]", "expected a number"),
    (DOCK, "[[1.9, 1], [2.1, 1], [2, 1.2]]", "mission.reach[0]", "'dock' has no free space"),
    ("0.15", "1.3", "workspace", "no free space for a robot of radius 1.3 m"),
    ("workspace:", "workspace:\n  map: a.png", "workspace", "both boundary and map"),
    ("workspace:", "workspace:\n  cells: grid", "workspace.resolution", "cell size"),
    ("workspace:", "workspace:\n  resolution: 1", "workspace.resolution", "applies only"),
    (REACH, "reach: [dock, dock, dock]", "mission.reach", "one goal for each robot: 2, not 3"),
    (REACH, "reach: [Dock, dock]", "mission.reach[0]", "did you mean 'dock'?"),
    (REACH, "reach: [3.5, 2.0]", "mission.reach[0]", "a point needs brackets of its own"),
    (REACH, "reach: [dock, [2, 1]]", "mission.reach[1]", "inside an obstacle"),
    (REACH, "reach: [dock, [3.99, 2]]", "mission.reach[1]", "closer than the robot's radius"),
    (REACH, "goto: {}", "mission.goto", "at least one goal"),
    (REACH, "goto: {cf1: dock, cf22: dock}", "mission.goto.cf22", "did you mean 'cf2'?"),
    (REACH, f"{REACH}\n  boolean: end(dock)", "mission", "both reach and boolean"),
    (REACH, f"{REACH}\n  congestion_weight: 1", "mission.congestion_weight", "only to boolean"),
    (REACH, "boolean: !visit(dock)", "mission.boolean", "in quotes"),
    ("robot: cf1", "robot: cf9", "simulation.pushes[0].robot", "unknown robot 'cf9'"),
    ("pose_noise: 0.005", "object_at: attic", "simulation.object_at", "choose from dock"),
    ("  radius", "\tradius", None, "indent with spaces, not tabs"),
    (DOCK, DOCK[:-1], None, "from line 6"),
    ("robot:\n", "---\nrobot:\n", None, "second YAML document"),
    ("version", "```yaml\nversion", None, "Markdown code block"),
    (ARENA, "", None, "got nothing"),
    (ARENA, "image: map.pgm", None, "is a ROS map"),
    (ARENA, "PK\x03\x04\0\0\0", None, "not a text file"),
]


@pytest.mark.parametrize(("right", "wrong", "field", "words"), MISTAKES)
def test_mistakes(tmp_path, right, wrong, field, words):
    assert right in ARENA
    path = tmp_path / "arena.yaml"
    path.write_bytes(ARENA.replace(right, wrong).encode())
    error = refusal(lambda: build_workspace(load_scenario(path)))
    assert (error.file, error.field or None) == (path, field)
    assert words in error.problem
    assert "\n" not in str(error)


PLACES = {"A": [0, 0], "B": [1, 0]}


@pytest.mark.parametrize(
    ("graph", "sections", "field", "words"),
    [
        ({"edges": [["A", "b"]]}, {}, "workspace.graph.edges[0]", "did you mean 'B'?"),
        ({"one_way": [["A"]]}, {}, "workspace.graph.one_way[0][1]", "is missing"),
        ({"places": {"A": [0, 0], "B": [0, 0]}}, {}, "workspace.graph.places.B", "same point as A"),
        ({}, {"regions": {"r": box(0, 0, 1, 1)}}, "regions.r", "a list of places"),
        ({}, {"regions": {"r": ["C"]}}, "regions.r", "unknown place 'C'"),
        ({}, {"regions": {"A": ["B"]}}, "regions.A", "a place has this name too"),
        ({}, {"team": {"a": {"start": [0, 0]}}}, "team.a.start", "a start is a place"),
        ({}, {"mission": {"reach": [[0.5, 0]]}}, "mission.reach[0]", "at no place"),
    ],
)
def test_mistakes_on_graphs(graph, sections, field, words):
    error = refusal(workspace_on, {"graph": {"places": PLACES, **graph}}, start="A", **sections)
    assert error.field == field
    assert words in error.problem


def test_files_that_cannot_be_read(tmp_path):
    assert str(refusal(load_scenario, tmp_path / "a.yaml")).endswith("a.yaml: no such file")
    assert "cannot be read" in str(refusal(load_scenario, tmp_path))


def test_a_long_list_of_choices_is_cut_short():
    message = unknown("place", "zzz", [f"p{number}" for number in range(100)])
    assert message.endswith("p10, p11, ...")


ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 20)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: " + "[" * 100_000, "nesting is over the limit of 32"),
        ("a: " + "{a: " * 100_000, "nesting is over the limit of 32"),
        (ALIAS_BOMB, "limit of 500,000 values"),
        ("a: &a [*a]", "unknown alias"),
        ("#" * (limits.MAX_TEXT_BYTES + 1), "limit of 8 MB"),
    ],
    ids=["lists", "mappings", "aliases", "cycle", "bytes"],
)
def test_limits_on_text(tmp_path, text, words):
    (tmp_path / "big.yaml").write_text(text)
    assert words in refusal(load_scenario, tmp_path / "big.yaml").problem


def test_limit_on_crossing_edges():
    bars = [box(0, n, 300, n + 0.5) for n in range(1, 200)]
    layout = {"boundary": box(0, 0, 300, 300), "obstacles": bars}
    regions = {f"r{n}": box(n, 0, n + 0.5, 300) for n in range(1, 200)}
    assert "limit of 50,000" in refusal(scenario_on, layout, regions=regions).problem


def test_limit_on_robots():
    team = {f"r{n}": {"start": [n, 0]} for n in range(limits.MAX_ROBOTS + 1)}
    error = refusal(scenario_on, {"boundary": box(0, 0, 1, 1)}, team=team)
    assert str(error) == "team: has 5,001 entries, and the limit is 5,000"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_cell_area": 1e-6}, "limit of 200,000"),
        ({"cells": "grid", "resolution": 0.001}, "limit of 4,000,000"),
    ],
)
def test_limits_on_cells(options, words):
    assert words in refusal(workspace_on, {"boundary": box(0, 0, 99, 99), **options}).problem
