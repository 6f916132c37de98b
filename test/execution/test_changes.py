"""Orders, pushes, dropouts and obstacles that are not on the map, in closed loop."""

import math

import numpy as np

from mrplan_ros.execution.messages import Order
from support.teams import assert_completes, assert_safe, box, end, events, run, script, world

ISLAND = [box(2.5, 1, 3.5, 2)]
LANES = {"south": box(2.5, 0, 3.5, 1), "north": box(2.5, 2, 3.5, 3)}


def between(result, robot, first, last):
    times = result.trace.times
    return result.trace.tracks[robot][(times >= first) & (times <= last), :2]


def test_pause_holds_the_team_however_long_and_resume_goes_on():
    scenario = world([[0.5, 1], [0.5, 2]], [[5.5, 2], [5.5, 1]])
    result = run(scenario, operator=script((2, Order("pause")), (40, Order("resume"))))
    assert_completes(scenario, result)
    assert result.replans == 0
    assert np.ptp(between(result, "a", 5, 40), axis=0).max() < 0.01


def test_a_new_mission_replaces_the_old_one():
    result = run(
        world([[0.5, 1]], [[5.5, 1]]), operator=script((2, Order("mission", "reach: [[1, 2.5]]")))
    )
    assert result.status == "completed"
    assert math.dist(end(result, "a"), (1, 2.5)) < 0.1


def test_bad_orders_are_refused_and_the_mission_goes_on():
    scenario = world([[0.5, 1]], [[2.5, 1]], obstacles=[box(4, 0, 4.2, 3)], regions=LANES)
    bad = [
        Order("mission", "reach: [nowhere]"),
        Order("close", "sooth"),
        Order("open", "south"),
        Order("withdraw", "z"),
        Order("resume"),
        Order("start"),
    ]
    cut_off = Order("mission", "reach: [[5, 1]]")
    result = run(scenario, operator=script(*((1, order) for order in bad), (2, cut_off)))
    assert_completes(scenario, result)
    assert len(events(result, "refused")) == len(bad)
    assert "did you mean 'south'" in events(result, "refused")[1].text
    assert len(events(result, "no_plan")) == 1


def test_a_closed_region_is_driven_round():
    scenario = world([[0.5, 0.5]], [[5.5, 0.5]], obstacles=ISLAND, regions=LANES)
    result = run(scenario, operator=script((1, Order("close", "south"))))
    assert_completes(scenario, result)
    x, y = result.trace.tracks["a"][:, :2].T
    assert (y[(x > 2.5) & (x < 3.5)] > 2).all()


def test_a_robot_leaves_a_region_that_closes_on_it():
    scenario = world([[2.8, 0.5]], [[5.5, 0.5]], obstacles=ISLAND, regions=LANES)
    result = run(scenario, operator=script((0.2, Order("close", "south"))))
    assert_completes(scenario, result)
    assert events(result, "violation") == []


def test_the_team_waits_for_the_only_way_to_open_but_not_for_ever():
    scenario = world(
        [[0.5, 0.5]], [[5.5, 0.5]], obstacles=ISLAND, regions=LANES, safety={"wait_timeout": 30}
    )
    closing = (1, Order("close", "south")), (1, Order("close", "north"))
    reopened = run(scenario, operator=script(*closing, (20, Order("open", "north"))))
    assert_completes(scenario, reopened)
    assert between(reopened, "a", 0, 20)[:, 0].max() < 2.5
    shut = run(scenario, operator=script(*closing))
    assert shut.status == "failed"
    assert "waiting for north or south to open" in shut.reason


def test_a_withdrawn_robot_stops_and_is_driven_round():
    scenario = world([[2.5, 1.5], [0.5, 1.5]], [[5.5, 2.5], [5.5, 1.5]])
    result = run(scenario, operator=script((0.3, Order("withdraw", "a"))))
    assert result.status == "completed"
    assert_safe(scenario, result)
    assert math.dist(end(result, "a"), (2.5, 1.5)) < 0.3
    assert math.dist(end(result, "b"), (5.5, 1.5)) < 0.1


def test_abort_stops_the_team():
    result = run(world([[0.5, 1]], [[5.5, 1]]), operator=script((2, Order("abort", "lunch"))))
    assert (result.status, result.reason) == ("aborted", "lunch")
    assert end(result, "a")[0] < 1.6


def test_a_push_causes_one_replan():
    pushes = [{"at": 2, "robot": "a", "by": [0, 1.2]}]
    scenario = world([[0.5, 0.5]], [[5.5, 0.5]], obstacles=ISLAND, simulation={"pushes": pushes})
    result = run(scenario)
    assert_completes(scenario, result)
    assert result.replans == len(events(result, "jump")) == 1


def test_a_robot_that_is_dragged_off_its_sequence_is_replanned():
    def drag(mission_time, team):
        if 1 < mission_time < 2.5:
            team.push("a", (0, 0.04))
        return ()

    scenario = world([[0.5, 0.5]], [[5.5, 0.5]], obstacles=ISLAND)
    result = run(scenario, operator=drag)
    assert_completes(scenario, result)
    assert "a left its sequence" in events(result, "replan")[0].text


def test_a_robot_without_poses_stops_and_the_one_behind_keeps_away():
    dropouts = [{"at": 2, "robot": "a", "seconds": 8}]
    scenario = world(
        [[1.2, 1], [0.5, 1]], [[5.5, 1], [4.5, 1]], simulation={"pose_dropouts": dropouts}
    )
    result = run(scenario)
    assert_completes(scenario, result)
    assert np.ptp(between(result, "a", 4.5, 10), axis=0).max() < 0.01
    assert [
        event.robot for event in events(result, "pose_stale") + events(result, "pose_back")
    ] == ["a", "a"]
    assert result.replans == 0


def test_a_pose_that_stays_away_ends_the_mission():
    dropouts = [{"at": 2, "robot": "a", "seconds": 30}]
    result = run(world([[0.5, 1]], [[5.5, 1]], simulation={"pose_dropouts": dropouts}))
    assert result.status == "failed"
    assert "no pose of a for 10 s, last seen at (1." in result.reason


def test_an_obstacle_that_is_not_on_the_map_is_driven_round():
    def bollard(mission_time, team):
        x, y = team.positions["a"]
        if 2.75 < x < 2.9 and abs(y - 1.5) < 0.2:
            team.push("a", (2.75 - x, 0))
        return ()

    scenario = world([[0.5, 1.5]], [[5.5, 1.5]])
    result = run(scenario, operator=bollard)
    assert_completes(scenario, result)
    assert events(result, "stall")


def test_a_robot_that_does_not_move_ends_the_mission_by_name_and_place():
    result = run(
        world([[0.5, 1], [0.5, 2]], [[5.5, 1], [5.5, 2]], simulation={"speed_factors": {"b": 1e-6}})
    )
    assert result.status == "failed"
    assert "b makes no progress at (0.5" in result.reason or "at (0.49" in result.reason
    assert math.dist(end(result, "a"), (5.5, 1)) < 0.1


def test_a_silent_withdrawn_robot_does_not_hide_a_stall():
    faults = {
        "speed_factors": {"b": 1e-6},
        "pose_dropouts": [{"at": 1, "robot": "a", "seconds": 999}],
    }
    scenario = world([[0.5, 1], [0.5, 2]], [[5.5, 1], [5.5, 2]], simulation=faults)
    result = run(scenario, operator=script((0.5, Order("withdraw", "a"))))
    assert "b makes no progress" in result.reason


def test_orders_outlast_a_new_mission_that_has_no_plan():
    scenario = world(
        [[0.5, 0.5]], [[4, 0.5]], obstacles=[*ISLAND, box(5, 0, 5.2, 3)], regions=LANES
    )
    orders = (1, Order("mission", "reach: [[5.6, 1]]")), (1, Order("close", "south"))
    result = run(scenario, operator=script(*orders))
    assert_completes(scenario, result)
    assert result.trace.tracks["a"][:, 1].max() > 2


def test_a_robot_that_is_put_back_again_and_again_ends_the_mission():
    def put_back(mission_time, team):
        if (x := team.positions["a"][0]) > 1:
            team.push("a", (0.5 - x, 0))
        return ()

    result = run(world([[0.5, 1]], [[5.5, 1]]), operator=put_back)
    assert result.status == "failed"
    assert result.reason.endswith("again and again")


def test_a_pause_does_not_count_as_work_left_undone():
    service = {"requests": {"L": "dock"}, "spec": "L", "dwell": {"L": 3}}
    scenario = world(
        [[1, 1]],
        {"service": service},
        regions={"dock": box(0.5, 0.5, 2, 2)},
        safety={"wait_timeout": 5},
    )
    scenario["team"]["a"]["services"] = ["L"]
    result = run(scenario, operator=script((1, Order("pause")), (20, Order("resume"))))
    assert result.status == "completed"


def test_a_push_into_an_obstacle_is_in_the_reason():
    pushes = [{"at": 3, "robot": "a", "by": [0, 0.6]}]
    result = run(world([[1.5, 0.5]], [[5.5, 0.5]], obstacles=ISLAND, simulation={"pushes": pushes}))
    assert "VIOLATION: a centre's distance to an obstacle" in result.reason
