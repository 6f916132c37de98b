"""`mrplan examples` lists what is shipped, and its copies work and destroy nothing."""

import json

import pytest

from mrplan_ros.cli.main import main
from mrplan_ros.scenario.bundle import to_bundle
from mrplan_ros.scenario.reader import example_names, load_scenario
from mrplan_ros.scenario.schema import MISSION_KINDS
from support.paths import EXAMPLES


@pytest.fixture
def examples(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = main(["examples", *arguments, "--json"])
        return code, json.loads(capsys.readouterr().out)

    return call


def test_the_list_covers_every_mission_kind_and_every_shipped_file(examples, tmp_path):
    code, answer = examples()
    listed = answer["examples"]
    assert (code, answer["copied"], list(tmp_path.iterdir())) == (0, [], [])
    assert {each["mission"] for each in listed} == set(MISSION_KINDS)
    assert {file for each in listed for file in each["files"]} == {
        path.name for path in EXAMPLES.iterdir()
    }
    assert all(each["summary"].endswith(".") for each in listed)


@pytest.mark.parametrize("name", example_names())
def test_a_copy_is_the_same_scenario_with_its_map(examples, name):
    assert examples(name, "--output", "my lab/new")[0] == 0
    copy = load_scenario(f"my lab/new/{name}.yaml")
    assert to_bundle(copy) == to_bundle(load_scenario(f"example:{name}"))


def test_a_folder_alone_gets_all(examples, tmp_path):
    examples("-o", "all")
    assert len(list((tmp_path / "all").iterdir())) == len(list(EXAMPLES.iterdir()))


def test_a_second_copy_writes_only_what_is_missing(examples, tmp_path):
    assert examples("example:bitmap")[1]["copied"] == ["bitmap.yaml", "bitmap.png"]
    (tmp_path / "bitmap.png").unlink()
    assert examples("bitmap")[1]["copied"] == ["bitmap.png"]


@pytest.mark.parametrize(
    "make",
    [
        lambda path: path.write_text("mine"),
        lambda path: path.mkdir(),
        lambda path: path.symlink_to("nowhere"),
    ],
    ids=["file", "folder", "link"],
)
def test_nothing_is_written_if_one_name_is_taken(examples, tmp_path, make):
    make(taken := tmp_path / "bitmap.png")
    before = taken.lstat()
    code, answer = examples("arena", "bitmap")
    assert code == 2 and "bitmap.png: exists already" in answer["reason"]
    assert list(tmp_path.iterdir()) == [taken]
    assert taken.lstat().st_mtime_ns == before.st_mtime_ns


def test_bad_names_and_folders_are_explained(examples, tmp_path):
    assert "did you mean 'arena'?" in examples("arema")[1]["reason"]
    assert examples("../examples/arena")[0] == 2
    (tmp_path / "file").touch()
    assert "file: cannot be written" in examples("arena", "-o", "file")[1]["reason"]
