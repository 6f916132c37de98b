import pytest

from mrplan_ros.execution.messages import Event
from mrplan_ros.nodes.pacing import GATHER_SECONDS, LEAST_GAP_SECONDS, Outbox, Pacer


def paced(*robots):
    pacer = Pacer(period=0.05)
    for robot in robots:
        pacer.pose(robot, 9.99)
    pacer.stepped(10.0)
    return pacer


def test_without_poses_a_step_is_due_every_period():
    assert paced().due == pytest.approx(10.05)


def test_a_full_round_is_due_at_once_and_a_partial_one_soon():
    pacer = paced("a", "b")
    pacer.pose("a", 10.02)
    assert pacer.due == pytest.approx(10.02 + GATHER_SECONDS)
    pacer.pose("b", 10.021)
    assert pacer.due <= 10.021
    assert pacer.stepped(10.022) == pytest.approx(0.002)


def test_a_silent_robot_is_not_waited_for():
    pacer = paced("a", "b")
    pacer.pose("a", 11.0)
    pacer.stepped(11.0)
    pacer.pose("a", 11.02)
    assert pacer.due <= 11.02


def test_fast_poses_do_not_make_fast_steps():
    pacer = paced("a")
    pacer.pose("a", 10.001)
    assert pacer.due == pytest.approx(10.0 + LEAST_GAP_SECONDS)


def test_a_large_team_s_round_is_given_longer_but_never_over_a_period():
    for count, seconds in ((100, 0.02), (1000, 0.05)):
        pacer = paced(*map(str, range(count)))
        pacer.pose("0", 10.02)
        assert pacer.due == pytest.approx(10.02 + seconds)


def test_a_burst_of_moves_is_spread_in_order_and_nothing_else_waits():
    moves, outbox = [Event(time, "move") for time in range(100)], Outbox()
    steps = [outbox.due(moves, "running")] + [outbox.due([], "running") for _ in range(6)]
    assert max(map(len, steps)) == 15
    assert [event for step in steps for event in step] == moves
    for new, state in (([Event(100, "served")], "running"), ([], "completed")):
        first = outbox.due(moves, "running")
        assert first + outbox.due(new, state) == moves + new
