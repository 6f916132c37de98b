"""The live nodes on a bag's clock. The test plays the bag, as `ros2 bag play --clock` would."""

import importlib.util
import sys

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock

from mrplan_ros.execution.messages import Event, Status
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.conversions import stamp_at
from mrplan_ros.nodes.deployment import deploy
from support.paths import ROOT
from support.recordings import PILLAR, messages_of

pytestmark = pytest.mark.live

# A loaded machine must not turn the test's own delays into lost poses.
SCENARIO = PILLAR | {"safety": {"stale_after": 1.0}}
PLAYED_AS = {"/a/pose": "/vicon/a", "/b/pose": "/b/pose"}
EPOCH = 1000.0


def start_nodes(live, scenario):
    remappings = {"/a/pose": "/vicon/a"}
    for spec in deploy(scenario, robots="replay", markers=False, remappings=remappings):
        live.spawn(spec.command(), name=spec.executable)


def start_launch_file(live, scenario):
    if importlib.util.find_spec("ros2launch") is None:
        pytest.skip("ros2 launch is not installed")
    ros2 = [sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())"]
    arguments = [f"scenario:={scenario}", "poses:=a=/vicon/a"]
    live.spawn([*ros2, "launch", ROOT / "launch" / "replay.launch.py", *arguments], name="launch")


class Player:
    def __init__(self, live, folder):
        self._live = live
        self._messages = [m for m in messages_of(folder) if m.topic.name in PLAYED_AS]
        self._time, self._last = 0.0, {}
        self._clock = live.node.create_publisher(Clock, "/clock", qos.QUEUE)
        self._poses = {
            name: live.node.create_publisher(PoseStamped, played, qos.QUEUE)
            for name, played in PLAYED_AS.items()
        }
        publishers = [self._clock, *self._poses.values()]
        live.wait(lambda: all(each.get_subscription_count() for each in publishers), "subscribers")

    def play(self, first, last):
        self._time = self._time if first else 0.0
        for message in self._messages:
            if first <= (time := message.nanoseconds * 1e-9) < last:
                self._time = max(self._time, time)
                self.tick()
                self._poses[message.topic.name].publish(message.data)
                self._last[message.topic.name] = message.data

    def creep(self):
        """Lets the nodes step, and find the poses, with next to no time passing."""
        self._time += 1e-5
        self.tick()
        for name, data in self._last.items():
            self._poses[name].publish(data)

    def tick(self):
        self._clock.publish(Clock(clock=stamp_at(EPOCH + self._time)))
        self._live.spin(0.01)


@pytest.mark.parametrize("start", [start_nodes, start_launch_file])
def test_the_nodes_follow_a_bag_through_a_pause_and_a_loop(live, flight, start):
    start(live, live.scenario(SCENARIO))
    events = live.collect_json(topics.EVENTS, Event, qos.HISTORY)
    statuses = live.collect_json(topics.STATUS, Status, qos.LATCHED)
    live.wait(lambda: statuses and "planner" not in statuses[-1].reason, "the nodes")
    player = Player(live, flight)

    def count(kind):
        return sum(event.kind == kind for event in events)

    player.play(0.0, 0.1)
    live.wait(lambda: count("plan") or player.creep(), "the mission to start")
    player.play(0.1, 0.5)
    for _ in range(120):
        player.tick()
    assert not count("pose_stale")
    player.play(0.5, 2.5)
    live.wait(lambda: count("move") or player.creep(), "moves")
    player.play(0.0, 0.1)
    live.wait(lambda: count("started") == 2 or player.creep(), "a second start")
    assert not count("failed") and all(EPOCH <= event.time <= EPOCH + 2.6 for event in events)

    assert live.node.count_publishers("/mrplan/replay/a/cmd_vel_world") == 1
    for topic in (topics.FLIGHT_ORDER, topics.world_velocity("a"), topics.flight_state("a")):
        assert live.node.count_publishers(topic) == 0
