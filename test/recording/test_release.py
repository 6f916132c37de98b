"""Recordings know the release that made them."""

import json
import re
import shutil

import pytest

from mrplan_ros.api.replaying import assert_replays, repair, replay
from mrplan_ros.cli.main import main
from mrplan_ros.version import RELEASE
from support.paths import ROOT
from support.recordings import PILLAR


def test_the_package_files_carry_the_codes_release():
    assert re.findall(r'\bversion="(.*)"', (ROOT / "setup.py").read_text()) == [RELEASE]
    assert re.findall(r"<version>(.*)<", (ROOT / "package.xml").read_text()) == [RELEASE]


@pytest.fixture
def older(flight, tmp_path):
    copy = shutil.copytree(flight, tmp_path / "older")
    (copy / "mrplan.json").write_text('{"format": 1, "release": "0.1.7"}')
    return copy


def test_a_difference_names_the_releases_only_if_they_differ(flight, older, tmp_path, capsys):
    changed = tmp_path / "changed.yaml"
    changed.write_text(json.dumps(PILLAR | {"safety": {"stale_after": 0.5}}))
    note = f"Release 0.1.7 made this recording, and this is {RELEASE}"
    assert main(["replay", str(older), "--scenario", str(changed)]) == 4
    assert note in capsys.readouterr().out
    with pytest.raises(AssertionError, match=note):
        assert_replays(older, scenario=changed)
    assert main(["replay", str(flight), "--scenario", str(changed)]) == 4
    assert "Release" not in capsys.readouterr().out


def test_a_repaired_copy_keeps_its_release(older):
    found = replay(repair(older)["output"])
    assert (found["status"], found["recorded_release"]) == ("identical", "0.1.7")
