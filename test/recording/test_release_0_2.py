"""Recordings frozen at release 0.2.0, which every later one must open whole. Never make them anew.

They are simulated runs of the scenarios in test/scenario/release_0_2. In the volume, an operator
also sends a task and cancels it. No test here depends on what today's planner would decide.
"""

import json
import re
from pathlib import Path

import pytest

from mrplan_ros.api.replaying import replay, report
from mrplan_ros.execution import wire
from mrplan_ros.recording.folder import Recording
from mrplan_ros.recording.journal import JOURNAL_TOPIC, Page
from mrplan_ros.scenario.documents import parse_yaml
from support.frozen import holds
from support.recordings import read_with_rosbags

FROZEN = Path(__file__).with_name("release_0_2")
VOLUME, LANES = FROZEN / "in_a_volume", FROZEN / "on_lanes"
each_recording = pytest.mark.parametrize("folder", [VOLUME, LANES], ids=lambda path: path.name)


def page_of(folder, tmp_path):
    report(folder, output=tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text()
    return json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', text)[1])


@each_recording
def test_nothing_in_the_journal_or_the_scenario_is_lost_in_reading(folder):
    pages = read_with_rosbags(folder)[JOURNAL_TOPIC]
    stored = [step for page in pages for step in json.loads(page.data)["steps"]]
    recording = Recording(folder)
    steps = tuple(step for _, step in recording.steps())
    assert holds(json.loads(wire.encode(Page("", steps)))["steps"], stored)
    assert steps and recording.damage == []
    written = parse_yaml((folder / "scenario" / "scenario.yaml").read_text())
    assert holds(recording.scenario.model_dump(), written)


def test_the_journal_has_obstacles_tasks_heights_and_local_replans():
    steps = [step for _, step in Recording(VOLUME).steps()]
    inputs = [item for step in steps for item in step.inputs]
    kinds = {wire.tag_of(type(item)) for item in inputs}
    assert kinds == {"PoseSample", "Plan", "Order", "Fact", "Obstacle"}
    assert any(step.request.ongoing for step in steps if step.request)
    plans = [item for item in inputs if wire.tag_of(type(item)) == "Plan"]
    assert any(plan.cuts and plan.routes["cf1"].heights for plan in plans)


def test_the_report_has_the_tasks_the_obstacle_and_the_climb(tmp_path):
    page = page_of(VOLUME, tmp_path)
    assert page["state"] == "completed"
    states = {task["id"]: task["state"] for task in page["tasks"]}
    assert states == {"fetch": "done", "task-2": "done", "spare": "cancelled"}
    assert {span["name"] for span in page["obstacles"]["spans"]} == {"simulated_0"}
    assert max(filter(None, page["robots"][0]["z"])) > 1.1


def test_the_report_has_the_laps_on_the_lanes(tmp_path):
    page = page_of(LANES, tmp_path)
    assert page["state"] == "completed"
    assert [event["kind"] for event in page["events"]].count("lap") == 2
    assert {name for name, _ in page["map"]["places"]} == {"depot", "gate", "shop"}


@each_recording
def test_its_replay_names_its_release(folder):
    """Today's planner and supervisor may decide otherwise, so either verdict will do."""
    found = replay(folder)
    assert found["status"] in ("identical", "differs") and found["recorded_release"] == "0.2.0"
