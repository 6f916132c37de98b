"""A run completes only with every robot at its goal, and it never hangs on its last step."""

import math

import yaml

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Order
from mrplan_ros.model.plans import Plan
from mrplan_ros.simulation.sensing import PoseSensor
from support.teams import box, events, run, script, world

STARTS, GOALS = [[0.5, 0.5], [0.5, 2.5]], [[1.5, 0.5], [3.5, 2.5]]


def test_a_robot_that_is_nudged_off_its_goal_as_the_last_one_arrives_is_waited_for():
    scenario = world(STARTS, GOALS, simulation={"pose_delay": 0.0})
    over = run(scenario).duration
    scenario["simulation"]["pushes"] = [{"at": over - 0.16, "robot": "a", "by": [0, 0.14]}]
    at_the_end = []

    def observer(now, inputs, output, supervisor, positions):
        at_the_end.extend(positions["a"] for event in output.events if event.kind == "completed")

    assert run(scenario, observer=observer).status == "completed"
    assert math.dist(*at_the_end, GOALS[0]) <= 0.1


def test_a_robot_that_froze_under_an_earlier_plan_is_not_lost_when_another_gets_a_new_goal():
    goals = {"a": [1.2, 0.5], "b": [3.6, 2.6], "c": [5.6, 1.6]}
    mission, regions = {"goto": goals, "hold": False}, {"corner": box(5, 0, 6, 0.5)}
    scenario = world([*STARTS, [0.5, 1.5]], mission, regions=regions)
    other = yaml.safe_dump(mission | {"goto": goals | {"b": [0.5, 0.5]}})
    known = []

    def observer(now, inputs, output, supervisor, positions):
        if (request := output.request) is not None:
            known.append(
                {*request.robots, *request.parked, *(request.ongoing or Plan("ok")).routes}
            )

    orders = script((3, Order("close", "corner")), (4, Order("mission", other)))
    assert run(scenario, operator=orders, observer=observer).status == "completed"
    assert len(known) >= 3 and all(each == {"a", "b", "c"} for each in known)


def test_a_goal_that_a_withdrawn_robots_pose_has_jumped_onto_ends_the_run():
    """Motion capture takes the markers of a robot at its goal for one that has been carried off."""

    class Confused(PoseSensor):
        def observe(self, now, mission_time, poses):
            a, b, c = poses
            c = c if now < 5 else type(c)("c", c.stamp, a.x, a.y)
            return super().observe(now, mission_time, [a, b, c])

    scenario = world([*STARTS, [0.5, 1.5]], [*GOALS, [5.5, 1.5]])
    sensor = Confused(workspace_of(scenario).scenario)
    result = run(scenario, sensor=sensor, operator=script((1, Order("withdraw", "c"))))
    assert events(result, "failed") and result.duration < 30
    assert "a cannot be seen at its goal" in result.reason
