"""Files as people write them give the same scenario."""

import logging
import pickle

import pytest
import yaml
from pydantic import ValidationError

from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.reader import example_names, load_scenario, parse_mission, parse_scenario
from mrplan_ros.workspace.build import build_workspace
from support.paths import public_data
from support.scenario_data import ARENA, refusal, scenario_on

EXPECTED = parse_scenario(yaml.safe_load(ARENA)).model_dump()
ACCENTED = "# Salle d'essai, café: 4 m²\n" + ARENA


def load(tmp_path, content):
    path = tmp_path / "arena.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_scenario(path)


def test_values_are_read(tmp_path):
    scenario = load(tmp_path, ARENA)
    assert scenario.starts == {"cf1": (0.4, 0.4), "cf2": (0.4, 2.0)}
    assert scenario.mission.reach == ("dock", (3.5, 2.0))
    assert scenario.workspace.kind == "triangles"
    assert scenario.file == tmp_path / "arena.yaml"
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    with pytest.raises(ValidationError):
        scenario.robot.radius = 1


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, caplog, encoding, line_end):
    content = ACCENTED.replace("\n", line_end).encode(encoding)
    assert load(tmp_path, content).model_dump() == EXPECTED
    assert not caplog.records


def test_a_code_page_in_a_name_is_read_with_a_warning(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        scenario = load(tmp_path, ARENA.replace("dock", "café").encode("cp1252"))
    assert list(scenario.regions) == ["café"]
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("plain", "written"),
    [
        ("0.005", "5e-3"),
        ("0.005", "5E-3"),
        ("0.005", '"0.005"'),
        ("0.15", ".15"),
        ("0.15", "+0.15"),
        ("at: 3.0", "at: 3."),
        ("at: 3.0", "at: 03"),
        ("version: 1", "version: 1.0"),
        ("version: 1", 'version: "1"'),
        ("version: 1", "%YAML 1.2\n---\nversion: 1"),
        ("simulation:", "safety:\nflight:\nsimulation:"),
        ("  radius", "\xa0\xa0radius"),
        ("{start: [0.4, 2.0]}", "{<<: {start: [9, 9]}, start: [0.4, 2.0]}"),
    ],
)
def test_other_spellings(tmp_path, plain, written):
    assert plain in ARENA
    assert load(tmp_path, ARENA.replace(plain, written)).model_dump() == EXPECTED


def test_anchors_aliases_and_merges():
    text = "a: &point [1, 2]\nb: *point\nc: &base {x: 1, y: 2}\nd: {y: 3, <<: *base}\n"
    assert parse_yaml(text) == yaml.safe_load(text)


def test_names_that_yaml_1_1_takes_for_something_else(tmp_path):
    scenario = load(
        tmp_path,
        """
        version: 1
        workspace:
          graph:
            places: {no: [0, 0], 1: [1, 0], 010: [2, 0], 1:30: [3, 0]}
            edges: [[no, 1], [1, 010]]
        regions: {on: [1, 010]}
        robot: {max_speed: 1}
        team: {y: {start: 1}}
        mission: {goto: {y: no}, hold: no}
        """,
    )
    assert list(scenario.workspace.graph.places) == ["no", "1", "010", "1:30"]
    assert scenario.regions == {"on": ("1", "010")}
    assert scenario.starts == {"y": (1, 0)}
    assert scenario.mission.goto == {"y": "no"}
    assert scenario.mission.hold is False


def test_a_dump_reads_back_the_same():
    assert parse_scenario(EXPECTED).model_dump() == EXPECTED


def test_moves_ask_for_a_grid():
    layout = {"boundary": [[0, 0], [3, 0], [0, 3]], "resolution": 1, "moves": 4}
    assert scenario_on(layout).workspace.kind == "grid"


def test_a_team_from_crazyswarm(tmp_path):
    (tmp_path / "crazyflies.yaml").write_text(
        "robots:\n"
        "  cf1: {enabled: true, uri: 'radio://0/80/2M/E701', initial_position: [0.4, 0.5, 0]}\n"
        "  cf2: {enabled: true, uri: 'radio://0/80/2M/E702', initial_position: [0.4, 1.5, 0]}\n"
    )
    data = yaml.safe_load(ARENA) | {"flight": {"crazyflies": "crazyflies.yaml"}}
    del data["team"]
    assert load(tmp_path, yaml.safe_dump(data)).starts == {"cf1": (0.4, 0.5), "cf2": (0.4, 1.5)}


@pytest.mark.parametrize("name", example_names())
def test_examples_load_by_name(name):
    scenario = load_scenario(f"example:{name}")
    assert scenario.file.stem == name
    assert len(build_workspace(scenario)) > 0


def test_an_unknown_example_is_named():
    assert "unknown example 'nonesuch'" in str(refusal(load_scenario, "example:nonesuch"))


@pytest.mark.parametrize(
    ("name", "robots"), [("city", 2), ("rmtool_overlap", 3), ("rmtool_wall", 10)]
)
def test_public_scenarios(name, robots):
    workspace = build_workspace(load_scenario(public_data(f"scenarios/{name}.yaml")))
    assert len({workspace.scenario.starts[robot] for robot in workspace.scenario.team}) == robots
    assert all(len(cells) for cells in workspace.region_cells.values())


@pytest.mark.parametrize(
    "text", ["goto: {cf1: dock, cf2: [1, 1e0]}", "mission:\n  goto: {cf1: dock, cf2: [1, 1]}"]
)
def test_a_mission_alone(text):
    assert parse_mission(text, parse_scenario(EXPECTED)).goto == {"cf1": "dock", "cf2": (1, 1)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "mission: expected keys with values, got nothing"),
        (
            "reach: [dock, dock, dock]",
            "mission.reach: may have at most one goal for each robot: 2, not 3",
        ),
        ("reech: [dock]", "mission.reech: unknown key; did you mean 'reach'?"),
        ("reach: [dock, dok]", "mission.reach[1]: unknown region 'dok'; did you mean 'dock'?"),
    ],
)
def test_a_bad_mission_alone(text, message):
    assert str(refusal(parse_mission, text, parse_scenario(EXPECTED))) == message
