"""A run that breaks a promise, or ends off its goals, has failed."""

import json
from dataclasses import replace

import pytest
import yaml

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.cli.main import main
from mrplan_ros.execution.messages import Order, PoseSample, RobotStatus, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.simulation.measured import MeasuredTeam
from mrplan_ros.simulation.trace import Trace
from mrplan_ros.simulation.verdict import judge
from support.pose_faults import run_with
from support.teams import box, events, run, script, world

REGIONS = {"dock": box(4, 0.5, 5.5, 2.5)}


def judged(scenario, *rows, measured=False, judged_from=0, leaving=(), **progress):
    trace = Trace(["a", "b"])
    for name in leaving:
        trace.let_leave(name)
    for time, (a, b) in enumerate(rows):
        trace.add(time, {"a": a, "b": b}, judged=time >= judged_from)
    last = Status("completed", "done", 1.0, 0, "1", {}, Progress(**progress))
    return judge(workspace_of(scenario), trace, "completed", "done", last, measured=measured)


def test_sim_exits_with_4_when_robots_collide_and_names_them(tmp_path, capsys):
    off = {"ordering": False, "filter": False}
    scenario = world([[1, 1.5], [2, 0.5]], [[3, 1.5], [2, 2.5]], safety=off)
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(scenario))
    assert main(["sim", str(tmp_path / "s.yaml"), "--json"]) == 4
    result = json.loads(capsys.readouterr().out)
    assert result["status"] == "failed" and result["min_separation"] < 0.3
    assert "VIOLATION: two centres came within" in result["reason"]
    assert "(a and b at (" in result["reason"]


@pytest.mark.parametrize(
    "mission", [[[3, 1]], {"reach": [[3, 1]]}, {"boolean": "end(dock)"}], ids=str
)
def test_poses_with_an_offset_end_off_the_goal_and_fail(mission):
    scenario = world([[1, 1]], mission, regions=REGIONS)
    result = run_with(scenario, lambda sample: replace(sample, x=sample.x + 0.25))
    assert events(result, "completed")
    assert result.status == "failed" and result.reason.startswith("a ended at")


def test_the_goals_are_those_of_the_last_mission():
    result = run(
        world([[1, 1]], [[5, 1]]), operator=script((1, Order("mission", "reach: [[1, 2]]")))
    )
    assert result.status == "completed"


def test_unassigned_goals_need_a_robot_each():
    scenario = world([[1, 1], [1, 2]], {"reach": ["dock", [5, 2]]}, regions=REGIONS)
    assert judged(scenario, [(5, 2), (4.5, 1)]).status == "completed"
    assert judged(scenario, [(4.5, 1), (5, 2)]).status == "completed"
    assert judged(scenario, [(4.5, 1), (4.5, 2)]).status == "failed"
    assert judged(scenario, [(4.5, 1), (1, 2)], withdrawn=("b",)).status == "completed"


@pytest.mark.parametrize(
    ("near", "nearer"),
    [([(2, 1), (2.28, 1)], [(2, 1), (2.25, 1)]), ([(2, 0.13), (3, 1)], [(2, 0.12), (3, 1)])],
)
def test_measured_poses_are_allowed_their_noise_and_no_more(near, nearer):
    scenario, end = world([[1, 1], [1, 2]], [[5, 1], [5, 2]]), [(5, 1), (5, 2)]
    assert judged(scenario, near, end).status == "failed"
    assert judged(scenario, near, end, measured=True).status == "completed"
    assert judged(scenario, nearer, end, measured=True).status == "failed"
    assert judged(scenario, nearer, end, measured=True, judged_from=1).status == "completed"


def test_a_landing_moves_nobody_off_a_goal():
    trace = Trace(["a"])
    trace.add(0, {"a": (5, 1, 1)})
    trace.mark_end()
    trace.add(1, {"a": (5.2, 1, 0)})
    assert trace.ends == {"a": (5, 1)}


def test_a_withdrawn_robot_may_be_carried_out_but_not_run_into():
    scenario, out = world([[1, 1], [1, 2]], [[5, 1], [5, 2]]), {"withdrawn": ("b",)}
    assert judged(scenario, [(5, 1), (7, 2)], **out).status == "failed"
    assert judged(scenario, [(5, 1), (7, 2)], leaving="b", **out).status == "completed"
    assert judged(scenario, [(5, 1), (5, 1.2)], leaving="b", **out).status == "failed"


def test_measured_positions_leave_out_glitches_pauses_and_poses_of_different_times():
    team = MeasuredTeam(workspace_of(world([[1, 1], [1, 2]], [[5, 1], [5, 2]])).scenario)
    robots = dict.fromkeys("ab", RobotStatus(None, None, "moving"))
    running = Status("running", "", 1.0, 0, "1", robots, Progress(facts={"frame/b": "mocap"}))
    team.take(1.0, PoseSample("a", 1.0, 1, 1))
    team.take(1.0, PoseSample("b", 1.0, 3, 2, frame="mocap"))
    assert team.positions() is None
    team.hear(running)
    team.take(1.0, PoseSample("b", 1.0, 3, 2, frame="mocap"))
    assert team.can_be_judged(1.1)
    for step, point in enumerate([(0, 0)] * 5 + [(3, 2)] * 5, start=1):
        team.take(1 + step / 10, PoseSample("a", 1 + step / 10, *point))
        team.take(1 + step / 10, PoseSample("b", 1 + step / 10, 3, 2))
        assert team.positions() == {"a": (1, 1, 0), "b": (3, 2, 0)}
    assert not team.can_be_judged(2.0)
    lost = replace(running, robots=robots | {"a": RobotStatus(None, None, "stale")})
    team.hear(lost)
    assert team.can_be_judged(2.0)
    team.hear(replace(lost, state="paused"))
    assert not team.can_be_judged(2.0)
