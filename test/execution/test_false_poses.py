"""Poses that must not be believed, and true ones that must. Judged on true positions."""

import math
from dataclasses import replace
from functools import partial

import pytest

from benchmarks.worlds import Pusher, random_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.admission import frame_facts
from mrplan_ros.execution.first_poses import first_pose_problems
from mrplan_ros.execution.messages import Order, PoseSample
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.model.plans import Progress
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.simulation.sensing import PoseSensor
from support.pose_faults import (
    TURTLEBOT,
    TurnedTeam,
    facing,
    localised,
    occluded,
    odometry,
    renamed,
    run_with,
    travelled,
    turned,
)
from support.teams import assert_completes, assert_safe, box, events, run, script, world

EXACT = {"pose_noise": 0.0, "pose_delay": 0.0}
SWAP = {"a": "b", "b": "a"}
DRIVES = pytest.mark.parametrize("robot", [{}, TURTLEBOT], ids=["holonomic", "differential"])


def passing(**options):
    return world([[1, 1], [4, 2]], [[3, 1], [2, 2]], **options)


def around_origin(starts, goals, **options):
    scenario = world(starts, goals, **options)
    scenario["workspace"]["boundary"] = box(-3, -2, 3, 2)
    return scenario


def assert_refused(result, *words):
    assert result.status == "failed" and not result.plans
    assert all(travelled(result, robot) == 0 for robot in result.trace.robots)
    assert all(word in result.reason for word in words), result.reason


def assert_undisturbed(scenario, result):
    assert_completes(scenario, result)
    assert (result.replans, events(result, "contrary")) == (0, [])


@pytest.mark.parametrize("simulation", [{}, EXACT], ids=["noisy", "exact"])
@pytest.mark.parametrize("frame", ["odom", "a/odom", "world", ""])
def test_odometry_from_zero_moves_nobody(frame, simulation):
    starts, goals = [[1, 1], [-1, 1]], [[2, 1], [-2, -1]]
    scenario = around_origin(starts, goals, robot=TURTLEBOT, simulation=simulation)
    assert_refused(run_with(scenario, odometry(scenario, frame)), "odometry", "from_start: true")


@pytest.mark.parametrize("member", [{"start": [0.2, 0]}, {"start": [0, 0], "heading": 1.0}])
def test_odometry_that_nearly_fits_a_lone_robots_start_is_refused(member):
    scenario = around_origin([[0, 0]], [[2, 1]], robot=TURTLEBOT, simulation=EXACT)
    scenario["team"]["a"] = member
    result = run_with(scenario, odometry(scenario))
    assert_refused(result, "frame 'odom'", "from_start: true")
    assert len(events(result, "pose_refused")) == 1


@pytest.mark.parametrize("frame", ["odom", "world", ""])
def test_a_robot_that_starts_at_the_origin_is_driven_on_its_odometry(frame):
    scenario = around_origin([[0, 0]], [[0, 0.7]], robot=TURTLEBOT, simulation=EXACT)
    result = run_with(scenario, odometry(scenario, frame))
    assert_undisturbed(scenario, result)
    assert not events(result, "pose_stale")


def test_a_robot_drives_through_the_origin_and_stops_on_it():
    def rounded(sample):
        return replace(sample, x=round(sample.x * 20) / 20, y=round(sample.y, 2))

    for goal in ([1, 0], [0, 0]):
        scenario = around_origin([[-1, 0]], [goal], simulation=EXACT)
        result = run_with(scenario, rounded)
        assert_undisturbed(scenario, result)
        assert not events(result, "pose_stale")


@pytest.mark.parametrize("frame", ["mocap", "/world"])
def test_another_name_for_the_same_frame_is_believed(frame):
    scenario = passing()
    assert_undisturbed(scenario, run_with(scenario, lambda sample: replace(sample, frame=frame)))


def test_a_frame_that_was_proven_holds_for_the_next_mission_and_no_other_does():
    workspace = workspace_of(world([[1, 1]], [[3, 1]]))

    def begun(x, *before):
        supervisor = supervisor_for(workspace)
        supervisor.step(0.0, [*before, Order("start"), PoseSample("a", 1.0, x, 1, frame="mocap")])
        return supervisor.status()

    proven, refused = begun(1), begun(3)
    assert (proven.state, refused.state) == ("planning", "waiting")
    assert refused.robots["a"].position is None
    assert "set workspace.frame" in refused.robots["a"].complaint
    assert begun(3, Progress(facts=frame_facts(proven.progress.facts))).state == "planning"
    assert begun(3, Progress(facts=frame_facts(refused.progress.facts))).state == "waiting"


def test_a_source_that_falls_back_on_odometry_in_mid_run_is_a_dropout():
    scenario = passing(safety={"lost_after": 2})
    wheels = odometry(scenario)
    result = run_with(scenario, lambda s: wheels(s) if s.robot == "a" and s.stamp > 2 else s)
    assert result.status == "failed" and "frame 'odom'" in result.reason
    assert not events(result, "jump")
    assert_safe(scenario, result)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x, y: (1000 * x, 1000 * y, 80), "millimetres: set robot.position.scale to 0.001"),
        (lambda x, y: (x, 0.05, -y), "Y-up frame: set robot.position.up to y"),
        (lambda x, y: (x, 0.4, -y), "Y-up frame: set robot.position.up to y"),
        (lambda x, y: (1000 * x, 80, -1000 * y), "set robot.position.scale and up"),
        (lambda x, y: (4.05, 2, 0), "b's start: are their names swapped?"),
        (lambda x, y: (5.2, 0.7, 0), "(5.20, 0.70) of a is outside free space"),
        (lambda x, y: (1, 0.05, 0), "0.05 m from an obstacle or wall"),
    ],
)
def test_a_first_pose_that_cannot_be_true_is_refused_with_its_cause(change, words):
    def fault(sample):
        x, y, z = change(1, 1)
        return replace(sample, x=x, y=y, z=z) if sample.robot == "a" else sample

    assert_refused(run_with(passing(obstacles=[box(5, 0.5, 5.5, 1)]), fault), words)


@pytest.mark.parametrize(
    "layout",
    [
        {"boundary": box(0, 0, 6, 3), "cells": "grid", "resolution": 0.5},
        {"graph": {"places": {"A": [1.25, 1.25], "B": [3.25, 1.25]}, "edges": [["A", "B"]]}},
    ],
    ids=["grid", "graph"],
)
def test_first_poses_are_checked_on_every_kind_of_workspace(layout):
    start, goal = ("A", "B") if "graph" in layout else ([1.25, 1.25], [3.25, 1.25])
    workspace = workspace_of(world([start], [goal], workspace=layout))
    assert first_pose_problems(workspace, {"a": PoseSample("a", 1.0, 2, 0.2)}) == {}
    assert "scale" in first_pose_problems(workspace, {"a": PoseSample("a", 1.0, 1250, 1250)})["a"]


def test_robots_that_stand_elsewhere_or_touch_within_the_noise_still_start():
    for starts in ([[4, 2], [1, 1]], [[2, 0.15], [2.3, 0.15]]):
        truth = passing()
        for name, start in zip("ab", starts, strict=True):
            truth["team"][name]["start"] = start
        elsewhere = workspace_of(truth).scenario
        result = run_with(
            passing(),
            lambda sample: replace(sample, frame="world"),
            team=lambda _, elsewhere=elsewhere: TurnedTeam(elsewhere, {}),
        )
        assert result.plans[0][0] < 0.5
        assert math.dist(result.trace.ends["a"], (3, 1)) < 0.1


def test_nobody_drives_through_a_body_that_is_sent_as_the_default_pose():
    scenario = around_origin([[1.5, 1], [-1, 1]], [[1.5, 1], [2.6, 1]])
    result = run_with(scenario, occluded("a", (0.5, 8)))
    assert_completes(scenario, result)
    assert (len(events(result, "pose_stale")), events(result, "jump")) == (1, [])


def test_four_short_occlusions_change_nothing():
    scenario = around_origin([[1.5, 1], [-1, 0.5]], [[1.5, 1], [2, -1]])
    spans = [(at, 0.121) for at in (1, 2, 3, 4)]
    assert_undisturbed(scenario, run_with(scenario, occluded("a", *spans)))


@pytest.mark.parametrize("start", [0.0, -0.2, -0.4, -1.0])
def test_a_body_that_is_lost_near_the_origin_is_not_driven_blind(start):
    scenario = around_origin([[start, 0]], [[2.5, 0]], safety={"lost_after": 3})
    result = run_with(scenario, occluded("a", (0.8 if start else 0.0, 99)))
    assert result.status == "failed" and "no pose of a" in result.reason
    assert travelled(result, "a") < 0.8


def test_a_body_that_is_hidden_at_first_is_waited_for():
    scenario = around_origin([[1, 1]], [[2, 1]])
    assert_undisturbed(scenario, run_with(scenario, occluded("a", (0, 5))))


@pytest.mark.parametrize("robot", [{}, TURTLEBOT, {"radius": 0}], ids=["disc", "wheels", "point"])
def test_bodies_that_swap_names_stop_the_team_at_once(robot):
    scenario = passing(robot=robot)
    result = run_with(scenario, renamed(SWAP, since=2))
    assert result.status == "failed" and "the poses of a and b have swapped" in result.reason
    assert result.duration < 2.4
    assert_safe(scenario, result)


def test_three_bodies_that_pass_their_names_round_are_all_named():
    scenario = world([[1, 1], [1, 2], [5, 1.5]], [[3, 1], [3, 2], [4, 1.5]])
    result = run_with(scenario, renamed({"a": "b", "b": "c", "c": "a"}, since=1))
    assert "the poses of a and b and c have swapped" in result.reason


def test_a_swap_of_two_samples_is_a_glitch():
    scenario = passing()
    assert_undisturbed(scenario, run_with(scenario, renamed(SWAP, since=2.01, until=2.09)))


def test_a_pose_that_takes_another_bodys_markers_stops_both_until_it_lets_go():
    def fault(sample):
        if sample.robot == "b":
            seen[:] = [sample]
        return replace(sample, x=seen[0].x, y=seen[0].y) if 1 < sample.stamp < 4 else sample

    scenario, seen = passing(), []
    result = run_with(scenario, fault)
    assert_completes(scenario, result)
    held = (result.trace.times > 3) & (result.trace.times < 4)
    for track in result.trace.tracks.values():
        assert math.dist(track[held][0], track[held][-1]) < 0.01


@DRIVES
@pytest.mark.parametrize("goals", [[[5, 1], [1, 2.4]], [[5, 1], [5.5, 2.5]], [[5, 1], [4, 2]]])
def test_names_that_are_swapped_from_the_start_are_found_by_their_motion(robot, goals):
    scenario = world([[1, 1], [4, 2]], goals, robot=robot)
    result = run_with(scenario, renamed(SWAP))
    assert result.status == "failed" and "are their names swapped?" in result.reason
    assert max(travelled(result, name) for name in "ab") < 0.6
    assert_safe(scenario, result)


@DRIVES
@pytest.mark.parametrize("degrees", [60, 90, 180, -90])
def test_a_robot_with_a_wrong_heading_is_stopped(robot, degrees):
    scenario, angle = passing(robot=robot), math.radians(degrees)
    if robot:
        result = run_with(scenario, lambda s: turned(s, angle) if s.robot == "a" else s)
    else:
        result = run_with(scenario, team=partial(TurnedTeam, angles={"a": angle}))
    assert result.reason.startswith("a keeps moving against its commands"), result.reason
    assert result.status == "failed" and travelled(result, "a") < 0.6
    assert_safe(scenario, result)


def test_a_heading_that_grows_clockwise_is_named():
    def mirrored(sample):
        return replace(sample, orientation=facing(-2 * math.asin(sample.orientation[2])))

    result = run_with(world([[1, 1]], [[1, 2.5]], robot=TURTLEBOT), mirrored)
    assert "a keeps turning against its commands" in result.reason
    assert travelled(result, "a") < 0.1


def dragged(velocity, *spans):
    """An operator whose hand moves robot a smoothly, so that no pose jumps."""

    def operator(mission_time, team):
        if any(0 <= mission_time - at < seconds for at, seconds in spans):
            team.push("a", (0.04 * velocity[0], 0.04 * velocity[1]))
        return ()

    return operator


def test_a_robot_that_runs_away_fails_the_mission():
    scenario = world([[1, 1], [4, 2]], [[1, 2], [5, 2]], size=(6, 9))
    result = run_with(scenario, operator=dragged((0.3, 0.2), (0.2, 99)))
    assert result.status == "failed" and "against its command to stop" in result.reason
    assert result.duration < 8


@DRIVES
@pytest.mark.parametrize("spans", [[(1, 1.2)], [(1, 0.6), (2.8, 0.6)], [(1, 0.6), (3.4, 0.6)]])
def test_a_hand_that_drags_a_robot_fails_nothing(robot, spans):
    scenario = world([[1, 1]], [[3, 1]], robot=robot)
    result = run_with(scenario, operator=dragged((0, 0.6), *spans))
    assert_completes(scenario, result)


class HeldUp(PoseSensor):
    """Poses wait for `seconds` in every 1.5, and then come at four times their rate."""

    def __init__(self, scenario, seconds):
        super().__init__(scenario)
        self._seconds, self._waiting = seconds, []

    def observe(self, now, mission_time, poses):
        self._waiting += super().observe(now, mission_time, poses)
        count = 0 if (mission_time or 0) % 1.5 > 1.5 - self._seconds else 4
        due, self._waiting = self._waiting[:count], self._waiting[count:]
        return due[-1:]


@pytest.mark.parametrize("seconds", [0.25, 0.8])
def test_poses_that_are_held_up_raise_no_alarm(seconds):
    scenario = world([[1, 1]], [[5, 1]], simulation=EXACT, robot={"lag": 0.1})
    planner = Planner(workspace_of(scenario))
    result = simulate(planner, sensor=HeldUp(planner.scenario, seconds), max_duration=100)
    assert_completes(scenario, result)
    assert not events(result, "contrary")


def test_robots_may_be_carried_about_in_a_pause():
    scenario, hand = world([[1, 1]], [[3, 1]]), dragged((0.1, 0.15), (2, 8))
    orders = script((1, Order("pause")), (11, Order("resume")))
    result = run_with(scenario, operator=lambda *now: [*hand(*now), *orders(*now)])
    assert_completes(scenario, result)
    assert not events(result, "contrary")


def test_a_marker_off_the_axle_may_swing_as_the_robot_turns():
    def off_axle(sample):
        _, _, z, w = sample.orientation
        return replace(sample, x=sample.x + 0.06 * (w * w - z * z), y=sample.y + 0.12 * z * w)

    scenario = world([[3, 1]], [[2, 1]], robot=TURTLEBOT, simulation=EXACT)
    result = run_with(scenario, off_axle)
    assert result.status == "completed" and not events(result, "contrary")


@DRIVES
@pytest.mark.parametrize(("seed", "period"), [(0, 1.0), (1, 0.5)])
def test_a_localisers_corrections_cause_no_replan(robot, seed, period):
    scenario = passing(robot=robot, simulation=EXACT, obstacles=[box(1.9, 0, 2.1, 1.1)])
    result = run_with(scenario, localised(seed, 0.025, period))
    assert (result.replans, events(result, "contrary")) == (0, [])
    assert events(result, "completed")


def test_a_wrong_heading_is_found_through_a_localisers_corrections():
    scenario, fixes = passing(robot=TURTLEBOT, simulation=EXACT), localised(0, 0.02, 0.5)
    result = run_with(scenario, lambda sample: turned(fixes(sample), math.pi / 2))
    assert "against its commands" in result.reason
    assert max(travelled(result, name) for name in "ab") < 0.6


def unkind_world(seed):
    scenario = random_world(seed, 2 + seed % 3)
    robot, simulation = scenario["robot"], scenario["simulation"]
    if seed % 5 in (1, 4):
        robot["drive"] = "differential"
    if seed % 5 == 2:
        simulation |= {"pose_noise": 0.012, "speed_factors": {"r1": 0.3}}
    if seed % 5 == 3:
        simulation["pose_delay"], scenario["safety"] = 0.2, {"pose_delay": 0.0}
    if seed % 5 == 4:
        robot["lag"] = 0.05
    return scenario


@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 100), marks=pytest.mark.slow)])
def test_pushes_noise_delay_and_slow_robots_raise_no_alarm(seeds):
    for seed in seeds:
        scenario = unkind_world(seed)
        result = run(scenario, seed, operator=Pusher(scenario, seed, 0.35))
        assert events(result, "completed") and not events(result, "contrary"), seed


def test_drift_raises_no_alarm_even_in_a_pause_or_a_dropout():
    drift = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "b": [0, 0.3], "input": {"radius": 0.6}}
    lost = {"pose_dropouts": [{"at": 3, "robot": "a", "seconds": 1}]}
    robot = {"max_speed": None, "dynamics": drift}
    scenario = world([[1, 1]], [[3, 1]], robot=robot, simulation=EXACT | lost)
    assert_completes(
        scenario, run(scenario, operator=script((1, Order("pause")), (2, Order("resume"))))
    )


@pytest.mark.parametrize("degrees", [90, 180])
def test_a_robot_with_dynamics_and_turned_axes_is_stopped(degrees):
    free = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "input": {"radius": 0.3}}
    robot = {"max_speed": None, "dynamics": free}
    scenario = world([[2, 1.5]], [[5, 1.5]], robot=robot, simulation=EXACT)
    result = run_with(scenario, team=partial(TurnedTeam, angles={"a": math.radians(degrees)}))
    assert "a keeps moving against its commands" in result.reason
    assert travelled(result, "a") < 0.6
