"""The recorder node: writes a run's topics to a recording. Nothing waits for it to keep up.

It leaves out every topic that starts or stops a flight, so playing its bag arms no drone. Topics
are stored under their default names, whatever the namespace and the remappings are.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from mrplan_ros.crazyflie.phase import IN_THE_AIR
from mrplan_ros.errors import MrplanError
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.commands import command_type
from mrplan_ros.nodes.conversions import type_name
from mrplan_ros.nodes.deployment import LANDING_SECONDS
from mrplan_ros.nodes.flight_director import REPORT_TIMEOUT_SECONDS
from mrplan_ros.nodes.position_sources import feeds_of
from mrplan_ros.nodes.protocol import FlightReport
from mrplan_ros.recording.bag import Topic
from mrplan_ros.recording.bag_writer import BagWriter, standard_topic
from mrplan_ros.recording.folder import create_recording
from mrplan_ros.recording.journal import JOURNAL_TOPIC
from mrplan_ros.scenario.schema import Scenario

# With the journal's pages, this keeps what a kill can lose under a second.
FLUSH_SECONDS = 0.4
# Once asked to stop, the recorder goes on until the journal and the drones are this quiet.
QUIET_SECONDS = 0.5
LINGER_SECONDS = 3.0
# How often to look for the type of a robot's cmd_vel, until it is known.
TYPE_SECONDS = 0.1
# Best effort, so that no publisher keeps or resends anything for the recorder.
STREAMS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
STATES = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def recorded_topics(scenario: Scenario) -> list[tuple[str, Any, QoSProfile]]:
    """The journal is last: the supervisor starts once that has a subscriber."""
    listed: list[tuple[str, Any, QoSProfile]] = []
    for name in scenario.team:
        listed += [
            (topics.pose(name), PoseStamped, STREAMS),
            (topics.world_velocity(name), TwistStamped, STREAMS),
            (topics.region_sequence(name), String, STATES),
            (topics.path(name), Path, STATES),
            (topics.flight_state(name), String, STREAMS),
            (topics.battery(name), BatteryState, STREAMS),
        ]
        if scenario.robot_of(name).drive == "differential":
            listed.append((topics.odometry(name), Odometry, STREAMS))
        source = scenario.robot_of(name).position
        # A bag needs its types' definitions, and those of named poses are no standard ones.
        if source is None or source.source == "named_poses":
            continue
        # A simulated run needs no package for the lab's messages.
        with suppress(MrplanError):
            for feed in feeds_of(scenario, name, source):
                latched = feed.qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
                listed.append((feed.topic, feed.kind, STATES if latched else STREAMS))
    listed = list({entry[0].lstrip("/"): entry for entry in listed}.values())
    return [
        *listed,
        (topics.TRUTH, PoseArray, STREAMS),
        (topics.DIAGNOSTICS, DiagnosticArray, STREAMS),
        (topics.MARKERS, MarkerArray, STATES),
        (topics.STATUS, String, STATES),
        (topics.ACTIVE_PLAN, String, STATES),
        (topics.EVENTS, String, qos.HISTORY),
        (topics.JOURNAL, String, qos.JOURNAL),
    ]


class RecorderNode(ScenarioNode):
    """Subscribes to a run's topics, and writes them as they come."""

    def __init__(self) -> None:
        super().__init__("mrplan_recorder")
        self._directory = self.parameter("directory", "", "The new folder for the recording")
        if not self._directory:
            raise MrplanError("no folder to record to: give --ros-args -p directory:=DIR")
        self._writer: BagWriter | None = create_recording(self._directory, self.scenario)
        self._journal_at = self._airborne_at = self._stop_at = 0.0
        robots = self.scenario.robot_of
        self._untyped = {
            name for name in self.scenario.team if robots(name).drive == "differential"
        }
        self._record_commands()
        for name, kind, profile in recorded_topics(self.scenario):
            self._record(name, kind, profile)
        self.every(TYPE_SECONDS, self._record_commands)
        self.every(FLUSH_SECONDS, partial(self._guarded, BagWriter.flush))

    def begin_stop(self) -> None:
        """`ros2 launch` stops all nodes at once, and the landing belongs in the recording."""
        self._stop_at = time.monotonic()
        for name in self.scenario.team:
            topic = topics.flight_state(name)
            self.subscribe_json(topic, FlightReport, self._on_report, qos.LATCHED)

    def may_exit(self) -> bool:
        now = time.monotonic()
        waited = now - self._stop_at
        if self._writer is None or waited > LANDING_SECONDS - LINGER_SECONDS:
            return True
        quiet = min(waited, now - self._journal_at) > QUIET_SECONDS
        down = now - self._airborne_at > REPORT_TIMEOUT_SECONDS
        return down and (quiet or waited > LINGER_SECONDS)

    def close(self) -> None:
        self._guarded(BagWriter.close)
        self._writer = None

    def _record(self, name: str, kind: Any, profile: QoSProfile) -> None:
        topic = standard_topic(
            "/" + name.lstrip("/"),
            type_name(kind),
            latched=profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            distribution=os.environ.get("ROS_DISTRO", "jazzy"),
        )
        write = partial(self._write, topic)
        self.create_subscription(
            kind, name, write, profile, raw=True, event_callbacks=qos.LEAN_SUBSCRIPTION
        )

    def _record_commands(self) -> None:
        for robot in sorted(self._untyped):
            if (kind := command_type(self, self.scenario, robot)) is not None:
                self._untyped.remove(robot)
                self._record(topics.body_velocity(robot), kind, STREAMS)

    def _on_report(self, report: FlightReport) -> None:
        if report.phase in IN_THE_AIR:
            self._airborne_at = time.monotonic()

    def _write(self, topic: Topic, data: bytes) -> None:
        if topic.name == JOURNAL_TOPIC:
            self._journal_at = time.monotonic()
        self._guarded(lambda writer: writer.write(topic, time.time_ns(), data))

    def _guarded(self, action: Callable[[BagWriter], None]) -> None:
        """A full disk ends the recording. The node stays, so that no launcher ends the run."""
        if self._writer is None:
            return
        try:
            action(self._writer)
        except OSError as error:
            self._writer.abandon()
            self._writer = None
            self.get_logger().error(
                f"{self._directory}: recording has stopped: {error.strerror}. The run goes on. "
                "What was written can be replayed, and `mrplan repair` mends it for other tools."
            )
