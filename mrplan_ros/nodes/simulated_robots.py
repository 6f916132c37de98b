"""Plain simulated robots on their own topics, for whichever node plays them."""

import math
import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from mrplan_ros.execution.messages import Command, PoseSample
from mrplan_ros.model.margins import LAW_PERIOD
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.conversions import pose_message
from mrplan_ros.scenario.position import BODY_FRAME
from mrplan_ros.simulation.robots import SimulatedTeam

# Like a real base, a robot stops when its commands do. A cell's law is right for a moment only.
COMMAND_TIMEOUT_SECONDS = 0.25
LAW_TIMEOUT_SECONDS = 3 * LAW_PERIOD


class SimulatedRobots:
    """They follow velocity commands, and publish the poses that they are given."""

    def __init__(self, node: ScenarioNode, names: Collection[str]) -> None:
        scenario, self._frame = node.scenario, node.frame
        laws = scenario.robot.dynamics is not None
        self._timeout = LAW_TIMEOUT_SECONDS if laws else COMMAND_TIMEOUT_SECONDS
        self._team = SimulatedTeam(scenario, names)
        self._commands = dict.fromkeys(names, (-math.inf, Command()))
        self._poses = {}
        self._odometry = {}
        for name in names:
            self._poses[name] = node.create_publisher(PoseStamped, topics.pose(name), qos.STREAM)
            robot = scenario.robot_of(name)
            if robot.drive == "differential":
                topic = topics.odometry(name)
                self._odometry[name] = node.create_publisher(Odometry, topic, qos.STREAM)
                kind = TwistStamped if robot.stamped_cmd_vel else Twist
                topic, callback = topics.body_velocity(name), self._on_body_velocity
            else:
                kind = TwistStamped
                topic, callback = topics.world_velocity(name), self._on_world_velocity
            node.create_subscription(kind, topic, partial(callback, name), qos.NEWEST)

    def step(self, now: float, seconds: float, mission_time: float | None) -> None:
        """`now` is on the monotonic clock."""
        commands = {
            name: command
            for name, (at, command) in self._commands.items()
            if now - at < self._timeout
        }
        self._team.step(seconds, commands, mission_time)

    def poses(self, stamp: float) -> list[PoseSample]:
        """Where the robots truly are."""
        return [replace(sample, stamp=stamp) for sample in self._team.samples()]

    def publish(self, measured: Mapping[str, PoseSample]) -> None:
        """Poses of other robots are passed over."""
        for name in filter(measured.__contains__, self._poses):
            message = pose_message(measured[name], self._frame)
            self._poses[name].publish(message)
            if name in self._odometry:
                odometry = Odometry(header=message.header, child_frame_id=BODY_FRAME)
                odometry.pose.pose = message.pose
                self._odometry[name].publish(odometry)

    def _on_world_velocity(self, name: str, message: TwistStamped) -> None:
        linear = message.twist.linear
        self._accept(name, Command(vx=linear.x, vy=linear.y, vz=linear.z))

    def _on_body_velocity(self, name: str, message: Twist | TwistStamped) -> None:
        twist = message if isinstance(message, Twist) else message.twist
        self._accept(name, Command(forward=twist.linear.x, turn=twist.angular.z))

    def _accept(self, name: str, command: Command) -> None:
        if math.isfinite(command.vx + command.vy + command.vz + command.forward + command.turn):
            self._commands[name] = (time.monotonic(), command)
