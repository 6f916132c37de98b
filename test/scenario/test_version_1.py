"""The frozen files of format version 1 keep their meaning. Never edit them to make this pass."""

import pytest

from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.workspace.build import build_workspace
from support.frozen import holds
from support.paths import ROOT

FOLDER = ROOT / "test/scenario/version_1"


@pytest.mark.parametrize(
    ("name", "kind", "floor"),
    [
        ("on_polygons", "triangles", 9.64),
        ("on_dynamics", "triangles", 10),
        ("on_tiles", "grid", 3.75),
        ("on_ros_map", "triangles", 7.25),
        ("on_graph", "graph", None),
    ],
)
def test_frozen_file(name, kind, floor):
    path = FOLDER / f"{name}.yaml"
    workspace = build_workspace(load_scenario(path))
    assert holds(workspace.scenario.model_dump(), parse_yaml(path.read_text()))
    assert workspace.kind == kind
    assert (workspace.floor and workspace.floor.area) == pytest.approx(floor)


def test_the_ros_map_turns_about_its_origin():
    workspace = build_workspace(load_scenario(FOLDER / "on_ros_map.yaml"))
    assert workspace.floor.bounds == pytest.approx((-1, -2, 1, 2))
    assert workspace.locate((-0.75, 1.75)) is None
    assert workspace.locate((0.75, 1.75)) is not None
