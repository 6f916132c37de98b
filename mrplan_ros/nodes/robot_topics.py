"""Each robot's poses in and velocity commands out."""

import struct
from collections.abc import Callable, Mapping
from functools import partial

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Header

from mrplan_ros.execution.messages import Command, PoseSample
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.conversions import pose_sample, read_pose
from mrplan_ros.scenario.schema import Scenario

BODY_FRAME = "base_link"


class PoseReader:
    """Reads `pose`, and for ground robots `odom` as well until a `pose` has come."""

    def __init__(
        self, node: Node, scenario: Scenario, deliver: Callable[[PoseSample], object]
    ) -> None:
        self._deliver = deliver
        self._with_pose: set[str] = set()
        subscribe = partial(node.create_subscription, event_callbacks=qos.LEAN_SUBSCRIPTION)
        for name in scenario.team:
            subscribe(
                PoseStamped, topics.pose(name), partial(self._on_pose, name), qos.NEWEST, raw=True
            )
            if scenario.robot.drive == "differential":
                subscribe(
                    Odometry, topics.odometry(name), partial(self._on_odometry, name), qos.NEWEST
                )

    def _on_pose(self, name: str, data: bytes) -> None:
        try:
            sample = read_pose(name, data)
        except (struct.error, RuntimeError):
            return  # A damaged message is one more dropout.
        self._with_pose.add(name)
        self._deliver(sample)

    def _on_odometry(self, name: str, message: Odometry) -> None:
        if name not in self._with_pose:
            self._deliver(pose_sample(name, message.header, message.pose.pose))


class CommandWriter:
    """Publishes `cmd_vel_world`, and for ground robots `cmd_vel` too."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        # The messages are reused: building one costs more than sending it.
        self._world = TwistStamped(header=Header(frame_id=topics.FRAME))
        self._body = TwistStamped(header=Header(frame_id=BODY_FRAME))
        self._stamped = scenario.robot.stamped_cmd_vel
        advertise = partial(node.create_publisher, event_callbacks=qos.LEAN_PUBLISHER)
        self._world_publishers = {
            name: advertise(TwistStamped, topics.world_velocity(name), qos.STREAM)
            for name in scenario.team
        }
        self._body_publishers = {
            name: advertise(
                TwistStamped if self._stamped else Twist, topics.body_velocity(name), qos.STREAM
            )
            for name in scenario.team
            if scenario.robot.drive == "differential"
        }

    def publish(self, commands: Mapping[str, Command], stamp: Time) -> None:
        self._world.header.stamp = self._body.header.stamp = stamp
        world, body = self._world.twist, self._body.twist
        for name, command in commands.items():
            world.linear.x, world.linear.y = float(command.vx), float(command.vy)
            self._world_publishers[name].publish(self._world)
            if self._body_publishers:
                body.linear.x, body.angular.z = float(command.forward), float(command.turn)
                self._body_publishers[name].publish(self._body if self._stamped else body)
