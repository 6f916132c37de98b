"""RViz's two tools as missions."""

import math

import pytest

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Status
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.reader import parse_mission
from mrplan_ros.views.clicks import Clicks
from support.recordings import GRAPH, PILLAR

WHERE = {"a": (0.4, 0.5), "b": (0.4, 1.3)}


@pytest.fixture
def workspace():
    return workspace_of(PILLAR)


def test_a_goal_pose_sends_the_nearest_robot_and_the_others_keep_their_goals(workspace):
    clicks = Clicks(workspace, 0.1)
    idle = parse_mission(clicks.goal_pose((0.8, 1.6), WHERE), workspace.scenario)
    assert idle.goto == {"a": WHERE["a"], "b": (0.8, 1.6)}
    plan = Planner(workspace).plan()
    clicks = Clicks(workspace, 0.1)
    clicks.follow(plan)
    busy = parse_mission(clicks.goal_pose((0.8, 1.6), WHERE), workspace.scenario)
    assert busy.goto["a"] == pytest.approx(plan.routes["a"].path[-1], abs=1e-3)


def test_a_picked_robot_gets_the_next_goal_once(workspace):
    clicks = Clicks(workspace, 0.1)
    assert clicks.point((0.45, 0.5), WHERE) is None and "a is picked" in clicks.notice
    assert parse_mission(clicks.point((0.8, 1.6), WHERE), workspace.scenario).goto["a"] == (
        0.8,
        1.6,
    )
    assert not clicks.unfinished


def test_points_gather_into_a_reach_mission(workspace):
    clicks = Clicks(workspace, 0.1)
    assert clicks.point((2.0, 0.5), WHERE) is None and clicks.notice == "goal 1 of 2"
    assert clicks.point((1.5, 1.0), WHERE) is None and "not in free space" in clicks.notice
    mission = parse_mission(clicks.point((2.0, 1.5), WHERE), workspace.scenario)
    assert mission.reach == ((2.0, 0.5), (2.0, 1.5)) and not clicks.points


def test_unusable_clicks_give_no_mission(workspace):
    clicks = Clicks(workspace, 0.1)
    assert clicks.goal_pose((math.nan, 1.0), WHERE) is None
    assert clicks.goal_pose((2.0, 0.5), {"a": WHERE["a"]}) is None
    assert clicks.notice == "goal ignored: no pose of b yet"


def test_on_a_graph_a_click_means_the_nearest_place():
    workspace = workspace_of(GRAPH)
    mission = Clicks(workspace, 0.1).goal_pose((1.1, 0.2), {"a": (0.02, 0.0), "b": (1.0, 0.0)})
    assert parse_mission(mission, workspace.scenario).goto == {"a": "D", "b": "B"}


def status_with(**progress):
    return Status("running", "", 1.0, 0, "1", {}, Progress(**progress))


def test_in_a_goto_mission_only_one_goal_changes(workspace):
    def after(goal, robot):
        return parse_mission(clicks.goal_pose(goal, WHERE, robot), workspace.scenario)

    clicks = Clicks(workspace, 0.1)
    ordered = parse_mission("{goto: {a: dock}, hold: false}", workspace.scenario)
    clicks.hear(status_with(mission=ordered))
    assert after((0.8, 1.6), "a").goto == {"a": (0.8, 1.6)}
    # A status that is older than the click does not undo it, but a refusal does.
    clicks.hear(status_with(mission=ordered))
    assert after((2.0, 1.6), "b").goto == {"a": (0.8, 1.6), "b": (2.0, 1.6)}
    clicks.take_back()
    mission = after((2.0, 1.6), "b")
    assert mission.goto == {"a": "dock", "b": (2.0, 1.6)} and not mission.hold


def test_a_withdrawn_robot_gets_no_goal_and_needs_no_pose(workspace):
    clicks = Clicks(workspace, 0.1)
    clicks.hear(status_with(withdrawn=("b",)))
    for positions in (WHERE, {"a": WHERE["a"]}):
        mission = clicks.goal_pose((0.8, 1.6), positions)
        assert parse_mission(mission, workspace.scenario).goto == {"a": (0.8, 1.6)}
    assert clicks.goal_pose((0.8, 1.6), WHERE, "b") is None and "no part" in clicks.notice
