"""A bundle holds all of a scenario."""

import numpy as np
import pytest
import yaml

from mrplan_ros.scenario.bundle import from_bundle, to_bundle
from mrplan_ros.scenario.reader import example_names, load_scenario
from support.paths import ROOT
from support.scenario_data import bitmap, refusal, scenario_on

FROZEN = sorted((ROOT / "test/scenario/version_1").glob("on_*.yaml"))
FILE_NAMES = {"workspace": {"map"}, "flight": {"crazyflies"}}


@pytest.mark.parametrize("source", [*FROZEN, *(f"example:{name}" for name in example_names())])
def test_round_trip(tmp_path, source):
    scenario = load_scenario(source)
    files = to_bundle(scenario)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for again in (from_bundle(files), load_scenario(tmp_path / "scenario.yaml")):
        assert again.model_dump(exclude=FILE_NAMES) == scenario.model_dump(exclude=FILE_NAMES)
        assert list(again.team) == list(scenario.team)
        assert again.occupancy == scenario.occupancy
        assert to_bundle(again) == files


def test_the_map_is_as_it_was_when_the_scenario_was_read(tmp_path):
    scenario = scenario_on({"map": bitmap(tmp_path, np.tri(3))})
    (tmp_path / "world.png").unlink()
    assert np.array_equal(from_bundle(to_bundle(scenario)).occupancy.free, np.tri(3))


def test_names_that_look_like_other_things_survive():
    names = ["1e3", "true", "Null", "1.50", "café", "a b", "<<", "007"]
    places = {name: [x, 0] for x, name in enumerate(names)}
    scenario = scenario_on({"graph": {"places": places}}, start="1e3", regions={"all": names})
    again = from_bundle(to_bundle(scenario))
    assert list(again.workspace.graph.places) == list(again.regions["all"]) == names


def test_a_bundle_never_reads_the_disk(tmp_path):
    path = bitmap(tmp_path, np.ones((2, 2)))
    data = yaml.safe_load(to_bundle(scenario_on({"map": path}))["scenario.yaml"])
    elsewhere = data | {"workspace": {"map": path}}
    error = refusal(from_bundle, {"scenario.yaml": yaml.safe_dump(elsewhere).encode()})
    assert "not among the stored files" in str(error)
    elsewhere = data | {"flight": {"crazyflies": path}}
    error = refusal(from_bundle, {"scenario.yaml": yaml.safe_dump(elsewhere).encode()})
    assert "not among the stored files" in str(error)
