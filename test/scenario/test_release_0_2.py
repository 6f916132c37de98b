"""Files frozen at release 0.2.0, with its new keys. Never edit them to make this pass."""

import pytest

import mrplan_ros
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.workspace.build import build_workspace
from support.frozen import holds
from support.paths import ROOT

FOLDER = ROOT / "test/scenario/release_0_2"


def test_heights_types_tasks_and_obstacles_keep_their_meaning():
    path = FOLDER / "in_a_volume.yaml"
    scenario = load_scenario(path)
    assert holds(scenario.model_dump(), parse_yaml(path.read_text()))
    assert scenario.radii == {"cf1": 0.12, "tb1": 0.2}
    assert [scenario.start_height(name) for name in scenario.team] == [0.4, 0]
    assert (scenario.drones, scenario.span_of("shelf")) == (["cf1"], (0.9, 1.4))


def test_a_building_file_and_an_ltl_mission_keep_their_meaning():
    path = FOLDER / "on_lanes.yaml"
    workspace, written = build_workspace(load_scenario(path)), parse_yaml(path.read_text())
    del written["workspace"]
    assert holds(workspace.scenario.model_dump(), written)
    label = workspace.label
    places = {label(cell): at for cell, at in enumerate(workspace.centres.tolist())}
    assert places == {"depot": [0, 0], "gate": [2, 0], "shop": [2, -3]}
    roads = {f"{label(a)}>{label(b)}" for a, b in workspace.moves.tolist()}
    assert roads == {"depot>gate", "gate>depot", "gate>shop", "shop>depot"}


@pytest.mark.parametrize("name", ["in_a_volume", "on_lanes"])
def test_it_has_a_plan(name):
    assert mrplan_ros.plan(FOLDER / f"{name}.yaml")["status"] == "ok"
