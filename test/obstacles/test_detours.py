"""Obstacles that are not on the map, in closed loop and judged from true positions."""

import math

import numpy as np
import pytest
import shapely

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.errors import ScenarioError
from mrplan_ros.model.obstacles import Obstacle
from support.teams import RADIUS, assert_completes, box, corridor, events, run, script, world

CRATE = box(2.8, 0.3, 3.2, 1.2)
PLUG = box(2.8, 1.0, 3.2, 2.0)
ENDS = [[0.75, 0.75], [0.75, 2.25]], [[5.25, 0.75], [5.25, 2.25]]
KINDS = ["triangles", "grid", "graph"]


def appearing(polygon, at=1.0, seconds=None, **more):
    return {"obstacles": [{"at": at, "polygon": polygon, "seconds": seconds}], **more}


def two_lanes(kind, simulation, **sections):
    """a and b cross the room side by side. On the graph, a third road runs between theirs."""
    scenario = world(*ENDS, simulation=simulation, **sections)
    if kind == "grid":
        scenario["workspace"] |= {"cells": "grid", "resolution": 0.5}
    if kind == "graph":
        xs, ys = (0.75, 2.25, 3.75, 5.25), (0.75, 1.5, 2.25)
        places = {f"p{i}{j}": [x, y] for i, x in enumerate(xs) for j, y in enumerate(ys)}
        edges = [[f"p{i}{j}", f"p{i + 1}{j}"] for i in range(3) for j in range(3)]
        edges += [[f"p{i}0", f"p{i}1"] for i in range(4)]
        scenario["workspace"] = {"graph": {"places": places, "edges": edges}}
        scenario["team"] = {"a": {"start": "p00"}, "b": {"start": "p02"}}
        scenario["mission"] = {"goto": {"a": "p30", "b": "p32"}}
    return scenario


def gap(result, robot, polygon, since=0.0, until=math.inf):
    times = result.trace.times - result.trace.began
    track = result.trace.tracks[robot][(since <= times) & (times < until), :2]
    return shapely.Polygon(polygon).distance(shapely.multipoints(track))


def arrival(result, robot):
    return next(event.time for event in events(result, "arrived") if event.robot == robot)


def watched(scenario, **options):
    """The run, and a status from every half second."""
    statuses = []

    def observer(now, inputs, output, supervisor, positions):
        if now >= len(statuses) / 2:
            statuses.append(supervisor.status())

    return run(scenario, observer=observer, **options), statuses


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_robot_concerned_goes_round_and_the_other_loses_no_time(kind):
    scenario = two_lanes(kind, appearing(CRATE, at=2.5, plan_delay=1.0))
    result = run(scenario)
    assert_completes(scenario, result)
    assert gap(result, "a", CRATE) >= RADIUS
    assert [event.data.get("robots") for event in events(result, "plan")] == [None, ["a"]]
    assert not events(result, "stall")
    undisturbed = run(two_lanes(kind, {"plan_delay": 1.0}))
    assert arrival(result, "b") == pytest.approx(arrival(undisturbed, "b"), abs=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_one_that_is_there_from_the_start_is_in_the_first_plan(kind):
    scenario = two_lanes(kind, appearing(CRATE, at=0))
    result = run(scenario)
    assert_completes(scenario, result)
    assert len(result.plans) == 1
    assert gap(result, "a", CRATE) >= RADIUS


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_goal_under_one_is_waited_for_by_its_robot_alone(kind):
    cover = box(5.0, 0.5, 5.5, 1.0)
    scenario = two_lanes(kind, appearing(cover, at=0, seconds=18))
    result = run(scenario)
    assert_completes(scenario, result)
    assert arrival(result, "b") < 12 < 18 < arrival(result, "a") < 23
    assert gap(result, "a", cover, until=18) >= RADIUS


def test_with_no_way_round_a_robot_waits_says_for_what_and_goes_on():
    scenario = corridor([[0.7, 1.5]], [[5.3, 1.5]], simulation=appearing(PLUG, seconds=25))
    result, statuses = watched(scenario)
    assert_completes(scenario, result)
    waiting = statuses[40]
    assert waiting.robots["a"].activity == "waiting"
    assert waiting.robots["a"].held_by == "obstacle simulated_0"
    assert [each.name for each in waiting.obstacles] == ["simulated_0"]
    kinds = [event.kind for event in result.events if event.kind.startswith(("obst", "bl", "stal"))]
    assert kinds == ["obstacle", "blocked", "obstacle_gone"]
    assert len(result.plans) < 10
    assert 26 < result.duration < 34


def test_the_wait_ends_at_the_timeout_and_the_reason_names_the_obstacle():
    options = {"simulation": appearing(PLUG), "safety": {"wait_timeout": 8}}
    result = run(corridor([[0.7, 1.5]], [[5.3, 1.5]], **options))
    assert result.status == "failed"
    assert result.reason == "gave up after 8 s: a waits for obstacle simulated_0 near (3.00, 1.50)"


def test_a_robot_does_not_wait_for_one_that_is_shut_in():
    """b was to cross a's way after a, at a place that a no longer gets to."""
    walls = [box(0, 0, 2.5, 1.25), box(0, 1.75, 2.5, 5)]
    simulation = appearing(box(1.9, 1.0, 2.2, 2.0), at=0.3, seconds=20)
    starts, goals = [[1.0, 1.5], [3.0, 3.8]], [[5.5, 1.5], [3.0, 0.4]]
    scenario = world(starts, goals, size=(6, 5), obstacles=walls, simulation=simulation)
    result = run(scenario)
    assert_completes(scenario, result)
    assert [wait.leader for wait in result.plans[0][1].routes["b"].waits][:1] == ["a"]
    assert arrival(result, "b") < 12 < 20 < arrival(result, "a")


def test_a_body_that_keeps_moving_is_waited_for_and_asks_nothing_of_the_planner():
    def person(time):
        return 3.0, 1.5 + 0.25 * math.sin(3 * time) + max(time - 12, 0)

    def tracker(time, team):
        return [Obstacle("helmet", (person(time),), 0.4, 1.0)] if time > 0.5 else []

    scenario = world([[0.7, 1.5]], [[5.3, 1.5]])
    result = run(scenario, operator=tracker)
    assert_completes(scenario, result)
    assert len(result.plans) == 1
    assert events(result, "blocked")
    times = result.trace.times - result.trace.began
    gaps = np.hypot(*(result.trace.tracks["a"][:, :2] - [person(time) for time in times]).T)
    assert gaps.min() >= 0.4 + RADIUS


@pytest.mark.slow
def test_a_robot_that_is_sent_back_and_forth_between_two_shut_doors_gives_up():
    doors = {"south": box(2.9, 0, 3.1, 0.8), "north": box(2.9, 2.2, 3.1, 3)}

    def short_sighted(time, team):
        here = shapely.Point(team.positions["a"])
        seen = {
            name: door for name, door in doors.items() if here.distance(shapely.Polygon(door)) < 0.8
        }
        return [Obstacle(name, tuple(map(tuple, door)), seconds=0.5) for name, door in seen.items()]

    options = {"obstacles": [box(2.0, 0.8, 3.1, 2.2)], "safety": {"wait_timeout": 20}}
    result = run(world([[1, 1]], [[5, 1]], **options), operator=short_sighted)
    assert result.status == "failed"
    assert result.reason.startswith("gave up after 20 s")
    assert result.replans >= 3


@pytest.mark.slow
def test_a_pushed_robot_whose_way_is_shut_stops_nobody_else():
    push = [{"at": 2, "robot": "a", "by": [0, 0.4]}]
    cover = box(5.0, 0.5, 5.5, 1.0)
    scenario = two_lanes("triangles", appearing(cover, seconds=14, pushes=push, plan_delay=0.5))
    result = run(scenario)
    assert_completes(scenario, result)
    assert arrival(result, "b") < 11.5


@pytest.mark.slow
def test_another_region_is_visited_when_the_nearer_one_is_covered():
    regions = {"near": box(2.5, 1, 3.5, 2), "far": box(5, 1, 6, 2)}
    simulation = appearing(box(2.4, 0.9, 3.6, 2.1), at=0.5)
    mission = {"boolean": "end(near) | end(far)"}
    result = run(world([[0.5, 1.5]], mission, regions=regions, simulation=simulation))
    assert result.status == "completed", result.reason
    assert result.trace.ends["a"][0] > 5


@pytest.mark.slow
@pytest.mark.parametrize("mission", [[[5.25, 0.75]], {"reach": [[5.25, 0.75]]}])
def test_a_robot_under_control_laws_is_steered_round(mission):
    dynamics = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "input": {"radius": 1.0}}
    wall = box(2.8, 0, 3.2, 2.2)
    robot, simulation = (
        {"max_speed": None, "dynamics": dynamics},
        appearing(wall, 0.3, pose_delay=0),
    )
    scenario = world(
        [[0.75, 0.75]], mission, obstacles=[box(4, 0, 4.2, 0.3)], robot=robot, simulation=simulation
    )
    result = run(scenario)
    assert result.status == "completed", result.reason
    assert gap(result, "a", wall) >= RADIUS


@pytest.mark.slow
def test_a_detour_on_a_finer_mesh_leaves_a_frozen_robot_its_goal():
    scenario = workspace_of("example:paper_dynamics").scenario.model_dump(exclude_defaults=True)
    scenario["simulation"] = appearing(box(0.28, 1.06, 0.58, 1.36), at=0.33, seconds=8.5)
    result = run(scenario)
    assert events(result, "arrived")[0].time < events(result, "replan")[0].time
    assert result.status == "completed", result.reason


def test_the_verdict_fails_a_robot_that_was_not_told_and_had_room_to_stop():
    def hide(time, team):
        return [Obstacle("simulated_0", seconds=0)]

    result = run(world([[0.7, 0.75]], [[5.3, 0.75]], simulation=appearing(CRATE)), operator=hide)
    assert result.status == "failed"
    assert "VIOLATION: a centre's distance to obstacle simulated_0 fell to -0.1" in result.reason


def test_one_that_appears_with_no_room_to_stop_is_no_violation():
    scenario = world([[0.7, 0.75]], [[5.3, 0.75]], simulation=appearing(CRATE, at=4.2))
    result = run(scenario)
    assert gap(result, "a", CRATE, since=4.2) < RADIUS
    assert_completes(scenario, result)


def test_a_bad_report_is_refused_and_the_mission_goes_on():
    scenario = world([[0.7, 0.75]], [[1.7, 0.75]])
    result = run(scenario, operator=script((0.5, Obstacle("cart", ((math.nan, 0),)))))
    assert_completes(scenario, result)
    assert "obstacle cart: its coordinates" in events(result, "refused")[0].text


@pytest.mark.parametrize(
    ("sections", "field"),
    [
        ({"simulation": appearing([[0, 0], [1, 1]])}, r"simulation.obstacles\[0\].polygon"),
        ({"simulation": appearing(CRATE, seconds=0)}, r"simulation.obstacles\[0\].seconds"),
        ({"safety": {"bodies": {"a": {"radius": 0.3}}}}, "safety.bodies.a"),
        ({"safety": {"bodies": {"c": {"radius": 1, "position": {"source": "amcl"}}}}}, "position"),
        ({"robot": {"scan": {"topic": "scan"}}}, "same scan.topic"),
    ],
)
def test_a_wrong_setting_is_named(sections, field):
    with pytest.raises(ScenarioError, match=field):
        workspace_of(world(*ENDS, **sections))
