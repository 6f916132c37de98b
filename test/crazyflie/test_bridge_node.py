"""The bridge's position sources and guards, and `mrplan doctor`, over DDS."""

import importlib.util

import pytest

from mrplan_ros.nodes.protocol import FlightOrder
from support.lab import HEIGHT, Lab

pytestmark = pytest.mark.live

ONE = {"cf1": [1.0, 1.0]}


def poses_of(live, name):
    from geometry_msgs.msg import PoseStamped

    from mrplan_ros.nodes import qos

    return live.collect(f"/{name}/pose", PoseStamped, qos.NEWEST)


def test_odometry_in_millimetres_with_y_up(live):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import BatteryState

    from mrplan_ros.nodes import qos

    source = {"source": "odometry", "topic": "/mocap/{robot}", "scale": 0.001, "up": "y"}
    lab = Lab(live, ONE, flight={"position": source})
    mocap = live.node.create_publisher(Odometry, "/mocap/cf1", qos.NEWEST)

    def convert(seen):
        odometry, at = Odometry(header=seen.header), seen.pose.position
        raw = odometry.pose.pose.position
        raw.x, raw.y, raw.z = 1000 * at.x, 1000 * at.z, -1000 * at.y
        mocap.publish(odometry)

    live.node.create_subscription(PoseStamped, "/camera", convert, qos.NEWEST)
    poses = poses_of(live, "cf1")
    batteries = live.collect("/cf1/battery", BatteryState, qos.NEWEST)
    lab.start("virtual_drones", remappings={"/cf1/pose": "/camera"})
    lab.start("bridge")
    lab.play_supervisor()
    lab.wait_for("ready")

    # A simulated run that shares the lab's domain must not start its drones.
    lab.order = FlightOrder("fly", "demo", simulated=True)
    live.spin(1.0)
    assert {report.flight for report in lab.reports["cf1"]} == {""}

    lab.take_off()
    live.wait(lambda: poses and abs(poses[-1].pose.position.z - HEIGHT) < 0.15, "the height")
    assert (poses[-1].pose.position.x, poses[-1].pose.position.y) == pytest.approx((1, 1), abs=0.15)
    live.wait(lambda: batteries and batteries[-1].voltage < 3.9, "the battery to sag")
    assert live.wait(lambda: lab.health("bridge", "cf1").get("protocol"), "its health") == "12"


def test_the_estimate_of_a_deck_is_published_as_the_pose(live):
    lab = Lab(live, ONE, flight={"position": {"source": "onboard"}})
    poses = poses_of(live, "cf1")
    lab.start("virtual_drones")
    lab.start("bridge", first_port=lab.first_port)
    lab.play_supervisor()
    assert live.wait(lambda: poses, "a pose")[0].pose.position.z < 0.05
    lab.take_off()
    live.wait(lambda: poses[-1].pose.position.z > HEIGHT - 0.2, "the height")
    assert live.node.count_publishers("/cf1/pose") == 1
    assert all(abs(message.pose.position.x - 1) < 0.1 for message in poses)


def test_the_bridge_refuses_simulated_time(live):
    bridge = Lab(live, ONE).start("bridge", use_sim_time=True)
    assert live.exit_code(bridge) == 2
    assert "does not arm on simulated time" in bridge.log.read_text()


@pytest.mark.parametrize(
    ("source", "package"),
    [("tf", "tf2_msgs"), ("named_poses", "motion_capture_tracking_interfaces")],
)
def test_a_missing_package_is_named(live, source, package):
    if importlib.util.find_spec(package):
        pytest.skip(f"{package} is installed")
    bridge = Lab(live, ONE, flight={"position": {"source": source}}).start("bridge")
    assert live.exit_code(bridge) == 2
    assert f"needs the ROS package {package}" in bridge.log.read_text()


def test_doctor_checks_drones_without_flying_and_leaves_a_bridges_alone(live):
    lab = Lab(live)
    lab.start("virtual_drones")
    lab.start("bridge", robots="cf2")
    lab.wait_for("ready", "cf2")
    code, result = live.result(live.mrplan("doctor", lab.path, "--json"))
    assert (code, result["status"]) == (0, "ready"), result
    assert result["robots"]["cf1"]["battery"] == pytest.approx(4.13, abs=0.01)
    assert result["robots"]["cf2"]["battery"] is None
    assert {pose.position.z for message in lab.truth for pose in message.poses} == {0}


@pytest.mark.slow
def test_doctor_explains_silent_topics(live):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry

    starts = {"misnamed": [1, 1], "mistyped": [2, 1], "untracked": [3, 1]}
    lab = Lab(live, starts)
    live.node.create_publisher(PoseStamped, "/vrpn/misnamed/pose", 1)
    live.node.create_publisher(Odometry, "/mistyped/pose", 1)
    live.node.create_publisher(PoseStamped, "/untracked/pose", 1)
    code, result = live.result(live.mrplan("doctor", lab.path, "--timeout", "3", "--json"))
    assert (code, result["status"]) == (4, "not_ready")
    said = {name: " ".join(robot["problems"]) for name, robot in result["robots"].items()}
    assert "no link to udp://127.0.0.1" in said["misnamed"]
    assert "did you mean /vrpn/misnamed/pose" in said["misnamed"]
    assert "carries nav_msgs/msg/Odometry" in said["mistyped"]
    assert "with matching QoS" in said["untracked"]


def test_an_empty_domain_and_mismatched_qos_are_explained(live):
    from geometry_msgs.msg import PoseStamped

    from mrplan_ros.nodes import qos
    from mrplan_ros.nodes.silent_topics import explain_silence

    kind = "geometry_msgs/msg/PoseStamped"
    assert "same ROS_DOMAIN_ID" in explain_silence(live.node, "/a/pose", kind, qos.NEWEST)
    live.node.create_publisher(PoseStamped, "/a/pose", qos.NEWEST)
    live.wait(lambda: live.node.count_publishers("/a/pose"), "the publisher to be listed")
    assert "does not match" in explain_silence(live.node, "/a/pose", kind, qos.STREAM)
