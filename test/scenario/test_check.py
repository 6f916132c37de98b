"""`mrplan check`."""

import json

import pytest

from mrplan_ros.cli.main import main
from support.paths import ROOT
from support.scenario_data import ARENA

REACH = "reach: [dock, [3.5, 2.0]]"


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, *flags):
        (tmp_path / "arena.yaml").write_text(text)
        return main(["check", str(tmp_path / "arena.yaml"), *flags]), *capsys.readouterr()

    return run


def test_a_good_scenario(check):
    code, out, _ = check(ARENA)
    assert code == 0
    assert out.endswith("triangles, 1 region, 2 robots, reach mission\n")
    data = json.loads(check(ARENA, "--json")[1])
    assert (data["status"], data["robots"]) == ("ok", ["cf1", "cf2"])


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("radius", "raduis", "arena.yaml: robot.raduis: "),
        ("[0.4, 2.0]", "[2, 1]", "arena.yaml: team.cf2.start: "),
        (REACH, "boolean: visit(dok)", "arena.yaml: mission.boolean: "),
        (REACH, "search: {areas: [dok], exit: dock}", "arena.yaml: mission.search.areas"),
    ],
)
def test_a_bad_scenario(check, right, wrong, words):
    code, out, err = check(ARENA.replace(right, wrong))
    assert (code, out) == (2, "")
    assert words in err


def test_a_region_without_free_space_gets_a_warning(check, caplog):
    assert check(ARENA.replace("regions:", "regions:\n  far: [[8, 8], [9, 8], [9, 9]]"))[0] == 0
    assert "region 'far' has no free space" in caplog.text


@pytest.mark.parametrize("path", sorted((ROOT / "test/scenario/version_1").glob("on_*.yaml")))
def test_the_frozen_files_pass(path):
    assert main(["check", str(path)]) == 0
