"""A frozen recording in format 1, which every release must open whole. Never make it anew."""

import json
from pathlib import Path

from mrplan_ros.api.replaying import replay, report
from mrplan_ros.execution import wire
from mrplan_ros.recording.folder import Recording
from mrplan_ros.recording.journal import JOURNAL_TOPIC, Page
from support.recordings import read_with_rosbags

FROZEN = Path(__file__).with_name("format_1")


def holds(new, old):
    """Whether plain data has all that older data has; it may have more keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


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


def test_the_commands_take_it(tmp_path):
    """Today's supervisor may decide otherwise."""
    assert replay(FROZEN)["steps"] > 0
    report(FROZEN, output=tmp_path / "page.html")
    assert '"state":"completed"' in (tmp_path / "page.html").read_text()
