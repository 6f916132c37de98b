"""No view draws a pose that the supervisor does not believe."""

from dataclasses import replace

import numpy as np
import pytest

from mrplan_ros.execution.messages import PoseSample, RobotStatus, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.recording.folder import Recording
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.views.raw_poses import RawPoses
from mrplan_ros.views.timeline import Timeline
from support.recordings import PILLAR, record, with_pages

FALSE = {"default": (0.0, 0.0, 0.0), "glitch": (2.9, 0.1, 0.0), "millimetres": (400.0, 500.0, 0.0)}


def believing(position):
    return Status("running", "", 1, 0, "1", {"a": RobotStatus(position, 0, "moving")}, Progress())


@pytest.mark.parametrize("point", FALSE.values(), ids=FALSE)
def test_rviz_draws_only_poses_that_agree_with_the_supervisor(point):
    poses, status = RawPoses(parse_scenario(PILLAR)), believing((0.4, 0.5))
    assert not poses.credible(PoseSample("a", 0, *point), status)
    assert poses.credible(PoseSample("a", 0, 0.45, 0.5, 1.0), status)
    assert not poses.credible(PoseSample("a", 0, 0.45, 0.5, 1.0), believing(None))


def test_the_default_pose_is_drawn_only_for_a_robot_that_can_be_there():
    default = PoseSample("a", 0, 0.0, 0.0)
    assert not RawPoses(parse_scenario(PILLAR)).credible(default, None)
    poses = RawPoses(parse_scenario(PILLAR | {"team": PILLAR["team"] | {"a": {"start": [0, 0]}}}))
    assert poses.credible(default, believing((0.0, 0.0)))
    assert poses.credible(replace(default, z=1.0), believing((0.0, 0.0)))
    assert not poses.credible(default, believing((0.0, 0.0)))


def test_the_report_shows_a_lost_body_as_lost(tmp_path):
    def spoil(item):
        if isinstance(item, PoseSample) and item.robot == "a" and 1.0 < item.stamp < 1.9:
            return PoseSample("a", item.stamp, 0.0, 0.0)
        return item

    def spoilt(page):
        steps = (replace(step, inputs=tuple(map(spoil, step.inputs))) for step in page.steps)
        return replace(page, steps=tuple(steps))

    record(tmp_path / "clean", PILLAR | {"simulation": {}})
    lost = with_pages(tmp_path / "clean", tmp_path / "lost", lambda pages: map(spoilt, pages))
    frames = Timeline(Recording(lost)).frames
    xs = np.array([frame.positions[0, 0] for frame in frames])
    assert np.nanmin(xs) > 0.3 and np.isfinite(xs[-1])
    assert all(np.isnan(frame.positions[0, 0]) for frame in frames if 1.6 < frame.time < 1.8)
