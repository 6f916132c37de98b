"""A frozen recording in format 1, which every release must open whole. Never make it anew."""

import json
from pathlib import Path

from mrplan_ros.api.replaying import replay, report
from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording.folder import Recording
from mrplan_ros.recording.journal import JOURNAL_TOPIC, Page
from mrplan_ros.version import RELEASE
from support.frozen import holds
from support.recordings import mrplan, read_with_rosbags

FROZEN = Path(__file__).with_name("format_1")


def test_nothing_in_the_journal_is_lost_in_reading():
    pages = read_with_rosbags(FROZEN)[JOURNAL_TOPIC]
    stored = [step for page in pages for step in json.loads(page.data)["steps"]]
    recording = Recording(FROZEN)
    steps = tuple(step for _, step in recording.steps())
    assert holds(json.loads(wire.encode(Page("", steps)))["steps"], stored)
    kinds = {type(item).__name__ for step in steps for item in step.inputs}
    assert kinds == {"PoseSample", "Plan", "Order", "Fact", "Progress"}
    assert recording.damage == []


def test_its_scenario_and_map_open():
    scenario = Recording(FROZEN).scenario
    assert list(scenario.team) == ["a", "b"]
    assert scenario.occupancy.free.sum() == 20 * 30 - 4 * 4


def test_it_is_reported(tmp_path):
    report(FROZEN, output=tmp_path / "page.html")
    assert '"state":"completed"' in (tmp_path / "page.html").read_text()


def test_its_replay_names_both_releases():
    """Today's planner and supervisor may decide otherwise, so either verdict will do."""
    code, found = mrplan("replay", FROZEN)
    assert (code, found["status"]) in ((0, "identical"), (4, "differs"))
    assert (found["recorded_release"], found["release"]) == ("0.1.0", RELEASE)


def test_its_poses_make_a_new_baseline_that_replays_as_identical(tmp_path):
    def poses(folder):
        inputs = (item for _, step in Recording(folder).steps() for item in step.inputs)
        return sorted((p.robot, p.x, p.y) for p in inputs if isinstance(p, PoseSample))

    new = tmp_path / "new"
    assert mrplan("replay", FROZEN, "--record", new)[0] == 0
    assert poses(new) == poses(FROZEN)
    found = replay(new)
    assert (found["status"], found["recorded_release"]) == ("identical", RELEASE)
    assert found["plans"] > 0
