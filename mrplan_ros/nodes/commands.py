"""Velocity commands out: `cmd_vel_world` for every robot, and `cmd_vel` for differential drives."""

import time
from collections.abc import Collection, Mapping
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from rclpy.topic_endpoint_info import TopicEndpointInfo
from std_msgs.msg import Header

from mrplan_ros.execution.messages import Command
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.conversions import LINEAR_TWIST, twist_head, type_name
from mrplan_ros.scenario.position import BODY_FRAME
from mrplan_ros.scenario.schema import Scenario

# How long zeros are repeated before cmd_vel is left to teleoperation and Nav2.
BURST_SECONDS = 0.5
# How often the subscribers are looked up again, once there is one.
RECHECK_SECONDS = 1.0
# These take whichever type they find, so theirs says nothing about the robot's.
ONLOOKERS = (
    *("mrplan_recorder", "mrplan_doctor", "mrplan_watchdog"),
    *("_ros2cli", "rosbag2_recorder", "foxglove_bridge", "rqt_gui"),
)


def _listeners(node: Node, topic: str) -> list[TopicEndpointInfo]:
    found = node.get_subscriptions_info_by_topic(topic)
    return [each for each in found if not each.node_name.startswith(ONLOOKERS)]


def subscribed_types(node: Node, topic: str) -> set[str]:
    """The types with which a robot may be listening on a topic."""
    return {each.topic_type for each in _listeners(node, topic)}


def command_type(node: Node, scenario: Scenario, robot: str) -> Any:
    """Twist or TwistStamped; None while neither the scenario nor the subscribers settle it."""
    stamped = scenario.robot_of(robot).stamped_cmd_vel
    if stamped is not None:
        return TwistStamped if stamped else Twist
    subscribed = subscribed_types(node, topics.body_velocity(robot))
    kinds = [kind for kind in (Twist, TwistStamped) if type_name(kind) in subscribed]
    return kinds[0] if len(kinds) == 1 else None


def command_problem(node: Node, scenario: Scenario, robot: str) -> str:
    """Why a robot would not hear its commands, from what the ROS graph shows."""
    wheels = scenario.robot_of(robot).drive == "differential"
    topic = topics.body_velocity(robot) if wheels else topics.world_velocity(robot)
    name, subscribed = node.resolve_topic_name(topic), subscribed_types(node, topic)
    if not subscribed and not wheels and subscribed_types(node, topics.body_velocity(robot)):
        return f"the robot takes cmd_vel, and not {name}: set robot.drive to differential"
    if not subscribed:
        return f"nothing subscribes to {name}: does the robot's driver run, in that namespace?"
    kind = command_type(node, scenario, robot) if wheels else TwistStamped
    if kind is not None and type_name(kind) in subscribed:
        return ""
    said = f"{name} is subscribed to as {' and '.join(sorted(subscribed))}"
    if not wheels:
        return f"{said}, and carries TwistStamped"
    if subscribed.isdisjoint(map(type_name, (Twist, TwistStamped))):
        return f"{said}, and commands are Twist or TwistStamped"
    if kind is None:
        return f"{said}: say with robot.stamped_cmd_vel which is the robot's"
    return f"{said}, and the commands would be {kind.__name__}: remove robot.stamped_cmd_vel"


class _Base:
    """One robot's cmd_vel.

    Each new listener gets a burst of zeros too: a supervisor that was killed has left its last
    command, and DDS may find the robot long after it has found a recorder.
    """

    def __init__(self, node: Node, scenario: Scenario, robot: str) -> None:
        self._node, self._scenario, self._robot = node, scenario, robot
        self._publisher: Any = None
        self._quiet_at = self._recheck_at = 0.0
        self._greeted: set[bytes] = set()
        self._driven = False

    def review(self) -> None:
        now = time.monotonic()
        if now < self._recheck_at:
            return
        kind = command_type(self._node, self._scenario, self._robot)
        if kind is not None:
            self._advertise(kind)
        if self._publisher is None:
            return
        ours = type_name(self._publisher.msg_type)
        found = _listeners(self._node, topics.body_velocity(self._robot))
        listeners = {bytes(each.endpoint_gid) for each in found if each.topic_type == ours}
        if listeners and self._publisher.get_subscription_count():
            if listeners - self._greeted:
                self._quiet_at = now + BURST_SECONDS
            self._greeted, self._recheck_at = listeners, now + RECHECK_SECONDS

    def publish(self, message: TwistStamped, *, driven: bool) -> None:
        now = time.monotonic()
        # The burst counts from its first zero, or a step that comes late would send none.
        if driven or self._driven:
            self._quiet_at = now + BURST_SECONDS
        self._driven = driven
        if driven and self._publisher is None:
            self._advertise(Twist)
        if self._publisher is not None and now < self._quiet_at:
            stamped = self._publisher.msg_type is TwistStamped
            self._publisher.publish(message if stamped else message.twist)

    def _advertise(self, kind: Any) -> None:
        if self._publisher is not None:
            if self._publisher.msg_type is kind:
                return
            self._node.destroy_publisher(self._publisher)
        topic = topics.body_velocity(self._robot)
        self._publisher = self._node.create_publisher(
            kind, topic, qos.STREAM, event_callbacks=qos.LEAN_PUBLISHER
        )


class CommandWriter:
    """`cmd_vel_world` never pauses, since bridges take it for the supervisor's heartbeat."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        # The messages are reused: building one costs more than sending it.
        self._world = TwistStamped(header=Header(frame_id=scenario.workspace.frame))
        self._body = TwistStamped(header=Header(frame_id=BODY_FRAME))
        self._world_publishers = {
            name: node.create_publisher(
                TwistStamped,
                topics.world_velocity(name),
                qos.STREAM,
                event_callbacks=qos.LEAN_PUBLISHER,
            )
            for name in scenario.team
        }
        self._bases = {
            name: _Base(node, scenario, name)
            for name in scenario.team
            if scenario.robot_of(name).drive == "differential"
        }
        self.review()

    def review(self) -> None:
        """Follows the robots' subscriptions. Call it several times a second."""
        for base in self._bases.values():
            base.review()

    def publish(
        self, commands: Mapping[str, Command], stamp: Time, on_mission: Collection[str] = ()
    ) -> None:
        """A robot that is not `on_mission` gets only a short burst of zeros on `cmd_vel`."""
        self._world.header.stamp = self._body.header.stamp = stamp
        head, body = twist_head(self._world), self._body.twist
        for name, command in commands.items():
            data = head + LINEAR_TWIST.pack(command.vx, command.vy, command.vz)
            self._world_publishers[name].publish(data)
            if name in self._bases:
                body.linear.x, body.angular.z = float(command.forward), float(command.turn)
                moves = bool(command.forward or command.turn)
                self._bases[name].publish(self._body, driven=moves or name in on_mission)
