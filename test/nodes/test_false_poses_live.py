"""`mrplan run` on poses that must not be believed, judged on the robots' true positions."""

import pytest

from support.lab import Lab
from support.outside import Robots, room

pytestmark = pytest.mark.live


class Tampered:
    """Stands between a robot and its publisher."""

    def __init__(self, publisher, change):
        self._publisher, self._change = publisher, change

    def publish(self, message):
        self._change(message)
        self._publisher.publish(message)


def tamper(robots, name, change):
    robots._publishers[name] = Tampered(robots._publishers[name], change)


def run(live, scenario, robots="external"):
    return live.result(live.mrplan("run", live.scenario(scenario), "--robots", robots, "--json"))


@pytest.mark.slow
def test_wheel_odometry_from_zero_is_refused_with_the_setting_that_mends_it(live):
    from geometry_msgs.msg import Twist

    scenario = room()
    scenario["robot"]["drive"] = "differential"
    robots = Robots(live, scenario["team"], cmd_vel=Twist)
    starts = dict(robots.at)
    for name, start in starts.items():

        def from_zero(message, start=start):
            message.header.frame_id = "odom"
            message.pose.pose.position.x -= start.real
            message.pose.pose.position.y -= start.imag

        tamper(robots, name, from_zero)
    code, result = run(live, scenario)
    assert (code, result["status"]) == (4, "failed")
    assert "frame 'odom'" in result["reason"] and "from_start: true" in result["reason"]
    assert robots.at == starts


@pytest.mark.slow
def test_occlusions_fail_neither_the_mission_nor_its_verdict(live):
    from geometry_msgs.msg import Pose

    scenario, hidden = room(), []
    robots = Robots(live, scenario["team"])

    def occlude(message):
        # Six samples are 0.12 s.
        due = 6 * sum(robots.at["b"].real > x for x in (0.7, 1.1, 1.5, 1.9))
        if len(hidden) < due:
            hidden.append(message)
            message.pose = Pose()

    tamper(robots, "b", occlude)
    code, result = run(live, scenario)
    assert (code, result["status"], len(hidden)) == (0, "completed", 24), result
    assert abs(robots.at["b"] - (2.6 + 1.6j)) < 0.1 and result["min_clearance"] >= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["external", "sim"])
def test_a_collision_fails_a_run_that_the_supervisor_completed(live, kind):
    scenario = room(safety={"ordering": False, "filter": False})
    scenario["workspace"]["obstacles"] = []
    scenario["mission"] = {"goto": {"a": [2.6, 1.6], "b": [2.6, 0.4]}}
    if kind == "external":
        Robots(live, scenario["team"])
    code, result = run(live, scenario, kind)
    assert (code, result["status"]) == (4, "failed"), result
    assert result["reason"].startswith("VIOLATION: two centres")


@pytest.mark.slow
def test_the_bridge_flies_through_occlusions_and_relays_none(live):
    from geometry_msgs.msg import Pose, PoseStamped

    from mrplan_ros.nodes import qos

    lab = Lab(live, {"cf1": [1.0, 1.0]}, flight={"position": {"topic": "/mocap/{robot}"}})
    mocap, hidden = live.node.create_publisher(PoseStamped, "/mocap/cf1", qos.NEWEST), set()

    def occlude(message):
        stamp = message.header.stamp
        if message.pose.position.z > 0.2 and stamp.nanosec < 0.12e9:
            hidden.add(stamp.sec)
            message.pose = Pose()
        mocap.publish(message)

    live.node.create_subscription(PoseStamped, "/camera", occlude, qos.NEWEST)
    relayed = live.collect("/cf1/pose", PoseStamped, qos.NEWEST)
    lab.start("virtual_drones", remappings={"/cf1/pose": "/camera"})
    lab.start("bridge")
    lab.play_supervisor()
    lab.take_off()
    live.wait(lambda: len(hidden) > 4, "four occlusions")
    assert (lab.reports["cf1"][-1].phase, lab.reports["cf1"][-1].fault) == ("airborne", "")
    assert relayed and all(abs(message.pose.position.x - 1) < 0.2 for message in relayed)
