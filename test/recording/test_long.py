"""Replay needs no more memory for a long recording than for a short one."""

import sys

import pytest

from benchmarks.recording import record_shuttle, run_command
from mrplan_ros.api.replaying import replay
from mrplan_ros.recording.folder import Recording


@pytest.mark.slow
def test_replay_keeps_nothing_of_earlier_steps(tmp_path, monkeypatch):
    record_shuttle(tmp_path / "run", 90)
    steps, blocks = Recording.steps, []

    def counting(recording):
        for index, step in enumerate(steps(recording)):
            if index % 50 == 0:
                blocks.append(sys.getallocatedblocks())
            yield step

    monkeypatch.setattr(Recording, "steps", counting)
    found = replay(tmp_path / "run")
    assert found["status"] == "identical"
    half = len(blocks) // 2
    # A step that was kept would hold some thirty blocks.
    assert max(blocks[half:]) - max(blocks[:half]) < 8 * found["steps"] / 2


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_an_hour_replays_in_the_memory_of_two_minutes(tmp_path):
    record_shuttle(tmp_path / "short", 120)
    record_shuttle(tmp_path / "long", 3600)
    found, megabytes = run_command("replay", tmp_path / "long")
    assert found["status"] == "identical" and found["duration"] >= 3600
    assert megabytes < run_command("replay", tmp_path / "short")[1] + 20
