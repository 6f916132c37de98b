"""Poses in, commands out and the doctor's checks over DDS, with our side in the test's process."""

import signal
import sys
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Empty

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Command
from mrplan_ros.nodes import qos
from mrplan_ros.nodes.commands import BURST_SECONDS, CommandWriter
from mrplan_ros.nodes.conversions import stamp_at
from mrplan_ros.nodes.position_sources import PoseReader, sources_of
from mrplan_ros.nodes.readiness import Readiness
from mrplan_ros.scenario.reader import parse_scenario
from support.outside import room
from support.paths import ROOT

pytestmark = pytest.mark.live


def rovers(starts=None, **robot):
    starts = starts or {"a": [0.4, 0.4]}
    return room(
        robot={**room()["robot"], "drive": "differential", **robot},
        team={name: {"start": start} for name, start in starts.items()},
        mission={"goto": starts},
        # A loaded machine must not turn the test's own delays into lost poses.
        safety={"stale_after": 0.9},
    )


def message_at(kind, x, y, frame="world", stamp=0.0):
    message = kind()
    message.header.frame_id, message.header.stamp = frame, stamp_at(stamp)
    at = getattr(message.pose, "pose", message.pose).position
    at.x, at.y = float(x), float(y)
    return message


def stream(live, topic, message, period=0.05):
    publisher = live.node.create_publisher(type(message), topic, 1)
    return live.node.create_timer(period, lambda: publisher.publish(message))


def read(live, position, *arguments):
    scenario, samples = parse_scenario(rovers(position=position)), []
    sources = sources_of(scenario, "external")
    return PoseReader(live.our_node(*arguments), scenario, sources, samples.append), samples


@pytest.mark.parametrize(
    ("position", "topic", "kind"),
    [
        (None, "/lab/a/odom", Odometry),
        ({"source": "pose_with_covariance"}, "/lab/a/pose", PoseWithCovarianceStamped),
        ({"source": "odometry", "topic": "{robot}/ekf"}, "/lab/a/ekf", Odometry),
        ({"topic": "/vicon/{robot}"}, "/vicon/a", PoseStamped),
    ],
)
def test_relative_topics_follow_the_namespace_and_absolute_ones_do_not(live, position, topic, kind):
    _, samples = read(live, position, "-r", "__ns:=/lab")
    stream(live, topic, message_at(kind, 1, 2, "/map"))
    sample = live.wait(lambda: samples, "a pose")[0]
    assert (sample.robot, sample.x, sample.y, sample.frame) == ("a", 1, 2, "map")


def test_named_poses(live):
    messages = pytest.importorskip("motion_capture_tracking_interfaces.msg")
    _, samples = read(live, {"source": "named_poses", "scale": 0.001})
    pose = message_at(PoseStamped, 1000, 2000).pose
    named = [messages.NamedPose(name=name, pose=pose) for name in ("wand", "a")]
    stream(live, "/poses", messages.NamedPoseArray(poses=named))
    live.wait(lambda: samples, "a pose")
    assert {(sample.robot, sample.x, sample.y) for sample in samples} == {("a", 1, 2)}


def test_one_tf_tree_for_all_with_prefixed_frames(live):
    messages = pytest.importorskip("tf2_msgs.msg")
    from geometry_msgs.msg import TransformStamped

    def link(parent, child, x):
        entry = TransformStamped(child_frame_id=child)
        entry.header.frame_id, entry.transform.translation.x = parent, x
        return messages.TFMessage(transforms=[entry])

    reader, samples = read(live, {"source": "tf", "robot_frame": "{robot}/base"})
    stream(live, "/tf", link("a/odom", "a/base", 0.25))
    stream(live, "/tf", link("world", "b/base", 9.0))
    live.wait(lambda: "up to a/odom, and not to world" in reader.explain("a"), "the complaint")
    static = live.node.create_publisher(messages.TFMessage, "/tf_static", qos.LATCHED)
    static.publish(link("/world", "a/odom", 1.0))
    assert live.wait(lambda: samples, "a pose")[0].x == 1.25


def test_a_latched_fix_that_the_robot_has_left_behind_is_renewed_before_it_is_used(live):
    fixes = live.node.create_publisher(PoseWithCovarianceStamped, "/a/amcl_pose", qos.LATCHED)
    fixes.publish(message_at(PoseWithCovarianceStamped, 1.0, 1, "map", stamp=50))

    def update(_, response):
        fixes.publish(message_at(PoseWithCovarianceStamped, 1.2, 1, "map", stamp=90))
        return response

    live.node.create_service(Empty, "/a/request_nomotion_update", update)
    reader, samples = read(live, {"source": "amcl"})
    (client,) = reader._node.clients
    live.wait(lambda: fixes.get_subscription_count() == 2 and client.service_is_ready(), "a match")
    stream(live, "/a/odom", message_at(Odometry, 0.7, 0, "odom", stamp=90))
    assert live.wait(lambda: samples, "a pose")[0].x == pytest.approx(1.2)


def test_a_fix_that_is_not_latched_is_heard_too(live):
    reader, samples = read(live, {"source": "amcl"})
    stream(live, "/a/odom", message_at(Odometry, 0.7, 0, "odom"))
    live.wait(lambda: "nothing publishes /a/amcl_pose" in reader.explain("a"), "the complaint")
    stream(live, "/a/amcl_pose", message_at(PoseWithCovarianceStamped, 1, 2, "map"))
    assert live.wait(lambda: samples, "a pose")[0].y == 2


def test_each_robot_gets_its_own_type_and_then_silence(live):
    scenario = parse_scenario(rovers({"a": [0.4, 0.4], "b": [0.4, 1.6]}))
    writer, state = CommandWriter(live.our_node(), scenario), {"speed": 0.0, "on_mission": ()}

    def step():
        writer.review()
        commands = dict.fromkeys("ab", Command(forward=state["speed"]))
        writer.publish(commands, stamp_at(1), state["on_mission"])

    def silence(*topics):
        def quiet():
            before = [len(heard) for heard in topics]
            live.spin(0.3)
            return before == [len(heard) for heard in topics]

        live.wait(quiet, "silence")

    live.node.create_timer(0.02, step)
    a, b = live.collect("/a/cmd_vel", Twist, 10), live.collect("/b/cmd_vel", TwistStamped, 10)
    world = live.collect("/a/cmd_vel_world", TwistStamped, 10)
    live.wait(lambda: a and b, "the zeros that end a dead supervisor's last command")
    silence(a, b)
    late = live.collect("/a/cmd_vel", Twist, 10)
    assert live.wait(lambda: late, "zeros for a listener that is found late") == [Twist()]
    state.update(speed=0.2, on_mission="ab")
    live.wait(lambda: a[-1].linear.x == b[-1].twist.linear.x == 0.2, "commands")
    state.update(speed=0.0, on_mission="b")
    # A supervisor that is held up for longer than the burst must still send it.
    time.sleep(BURST_SECONDS)
    live.wait(lambda: a[-1] == Twist(), "the zeros that end a mission")
    silence(a)
    counts = len(b), len(world)
    live.wait(lambda: len(b) > counts[0] and len(world) > counts[1], "the streams that go on")


def test_a_driver_that_comes_after_the_start_gets_its_type(live):
    writer = CommandWriter(live.our_node(), parse_scenario(rovers()))

    def step():
        writer.review()
        writer.publish({"a": Command(forward=0.2)}, stamp_at(1), "a")

    live.node.create_timer(0.02, step)
    live.wait(lambda: live.node.count_publishers("/a/cmd_vel"), "the guess")
    heard = live.collect("/a/cmd_vel", TwistStamped, 10)
    assert live.wait(lambda: heard, "a command")[-1].twist.linear.x == 0.2


def test_the_doctor_checks_what_a_run_would_use(live):
    names = ["sound", "at_zero", "mistyped", "deaf", "teleoperated", "seldom", "silent"]
    starts = {name: [0.3 + 0.4 * index, 0.4] for index, name in enumerate(names)}
    flight = {"position": {"source": "odometry", "topic": "{robot}/vio"}}
    workspace = workspace_of(rovers(starts, stamped_cmd_vel=False) | {"flight": flight})
    for name in names[:-1]:
        place = (0, 0, "odom") if name == "at_zero" else starts[name]
        period = 1.2 if name == "seldom" else 0.05
        stream(live, f"/{name}/odom", message_at(Odometry, *place), period)
    for name in set(names) - {"deaf"}:
        live.collect(f"/{name}/cmd_vel", TwistStamped if name == "mistyped" else Twist, 1)
    stream(live, "/teleoperated/cmd_vel", Twist())
    expected = {
        "at_zero": "from_start",
        "mistyped": "TwistStamped, and the commands would be Twist",
        "deaf": "nothing subscribes to /deaf/cmd_vel",
        "teleoperated": "commands already come on /teleoperated/cmd_vel",
        "seldom": "set robot.position.source to amcl",
        "silent": "these robots follow robot.position",
    }
    readiness = Readiness(live.our_node(name="mrplan_doctor_1"), workspace, names)

    def as_expected():
        said = {name: problems for name, problems in readiness.problems().items() if problems}
        fits = (len(said[name]) == 1 and words in said[name][0] for name, words in expected.items())
        return said.keys() == expected.keys() and all(fits)

    try:
        live.wait(as_expected, "the findings")
    finally:
        print(readiness.problems())
    assert "set flight" not in str(readiness.problems())


def test_publishers_are_counted_under_their_remapped_name(live):
    node = live.our_node("-r", "mrplan/plan:=/elsewhere")
    live.sender("/elsewhere", qos.QUEUE)
    live.wait(lambda: node.publishers_on("mrplan/plan") == 1, "the publisher")


@pytest.mark.parametrize("kind", [TwistStamped, pytest.param(Twist, marks=pytest.mark.slow)])
def test_the_watchdog_is_one_file_that_stops_a_robot_whose_commands_cease(live, kind):
    copy = live.directory / "watchdog.py"
    copy.write_text((ROOT / "mrplan_ros" / "nodes" / "watchdog.py").read_text())
    assert "mrplan_ros" not in copy.read_text()
    forward, sent, zeros = kind(), [], []
    getattr(forward, "twist", forward).linear.x = 0.2
    publisher = live.node.create_publisher(kind, "/tb1/cmd_vel", 1)

    def drive(message):
        if not getattr(message, "twist", message).linear.x:
            zeros.append(time.monotonic())

    def command():
        sent.append(time.monotonic())
        publisher.publish(forward)

    def stopped():
        """A watchdog that finds the publisher late has heard nothing, and gets another try."""
        commands, enough = live.node.create_timer(0.05, command), len(sent) + 30
        live.wait(lambda: len(sent) > enough, "commands")
        commands.cancel()
        return live.wait(lambda: zeros or time.monotonic() - sent[-1] > 3) and zeros

    live.node.create_subscription(kind, "/tb1/cmd_vel", drive, 10)
    dog = live.spawn([sys.executable, copy, "--ros-args", "-r", "__ns:=/tb1", "-p", "timeout:=1"])
    live.wait(lambda: publisher.get_subscription_count() == 2, "the watchdog")
    first = live.wait(stopped, "the stop")[0]
    assert max(np.diff([*(at for at in sent if at < first), first])) > 0.5, "only after a gap"
    live.wait(lambda: time.monotonic() - zeros[-1] > 0.3, "the zeros to end")
    dog.send_signal(signal.SIGINT)
    assert live.exit_code(dog) == 0 and "stopping the robot" in dog.log.read_text()
