"""The simulator node: plain robots that follow velocity commands, in real time."""

import math
import time
from dataclasses import replace
from functools import partial

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from mrplan_ros.execution.messages import Command, PoseSample
from mrplan_ros.model.margins import LAW_PERIOD
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.conversions import pose_message
from mrplan_ros.nodes.world import SimulatedWorld
from mrplan_ros.scenario.position import BODY_FRAME
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.sensing import PoseSensor

STEP_SECONDS = 0.02
# Like a real base, a robot stops when its commands do. A cell's law is right for a moment only.
COMMAND_TIMEOUT_SECONDS = 0.25
LAW_TIMEOUT_SECONDS = 3 * LAW_PERIOD
# When this process was held up for more steps, the robots stand still meanwhile: they could send
# no pose and hear no command, which is no fault of the supervisor.
LONGEST_CATCH_UP = 3


class SimulatorNode(ScenarioNode):
    def __init__(self) -> None:
        super().__init__("mrplan_simulator")
        seed = self.parameter("seed", 0, "Seed of the noise and of the environment")
        laws = self.scenario.robot.dynamics is not None
        self._period = LAW_PERIOD if laws else STEP_SECONDS
        self._timeout = LAW_TIMEOUT_SECONDS if laws else COMMAND_TIMEOUT_SECONDS
        self._team = SimulatedTeam(self.scenario)
        self._sensor = PoseSensor(self.scenario, seed)
        self._world = SimulatedWorld(self, seed)
        self._commands = dict.fromkeys(self.scenario.team, (-math.inf, Command()))
        self._poses = {}
        self._odometry = {}
        for name in self.scenario.team:
            self._poses[name] = self.create_publisher(PoseStamped, topics.pose(name), qos.STREAM)
            robot = self.scenario.robot_of(name)
            if robot.drive == "differential":
                topic = topics.odometry(name)
                self._odometry[name] = self.create_publisher(Odometry, topic, qos.STREAM)
                kind = TwistStamped if robot.stamped_cmd_vel else Twist
                topic, callback = topics.body_velocity(name), self._on_body_velocity
            else:
                kind = TwistStamped
                topic, callback = topics.world_velocity(name), self._on_world_velocity
            self.create_subscription(kind, topic, partial(callback, name), qos.NEWEST)
        self._time = time.monotonic()
        self._to_date = time.time() - self._time
        self.every(self._period, self._advance)

    def _on_world_velocity(self, name: str, message: TwistStamped) -> None:
        self._accept(name, Command(vx=message.twist.linear.x, vy=message.twist.linear.y))

    def _on_body_velocity(self, name: str, message: Twist | TwistStamped) -> None:
        twist = message if isinstance(message, Twist) else message.twist
        self._accept(name, Command(forward=twist.linear.x, turn=twist.angular.z))

    def _accept(self, name: str, command: Command) -> None:
        if math.isfinite(command.vx + command.vy + command.forward + command.turn):
            self._commands[name] = (time.monotonic(), command)

    def _advance(self) -> None:
        """Makes equal steps, also after a stall, so that the trace has no gap."""
        newest: dict[str, PoseSample] = {}
        now = time.monotonic()
        while self._time + self._period / 2 < now:
            self._time += self._period
            commands = {
                name: command if self._time - at < self._timeout else Command()
                for name, (at, command) in self._commands.items()
            }
            mission_time = self._world.mission_time()
            if now - self._time < LONGEST_CATCH_UP * self._period:
                self._team.step(self._period, commands, mission_time)
            date = self._time + self._to_date
            truth = [replace(sample, stamp=date) for sample in self._team.samples()]
            self._world.publish_truth(truth)
            for sample in self._sensor.observe(date, mission_time, truth):
                newest[sample.robot] = sample
        for name, sample in newest.items():
            message = pose_message(sample, self.frame)
            self._poses[name].publish(message)
            if name in self._odometry:
                odometry = Odometry(header=message.header, child_frame_id=BODY_FRAME)
                odometry.pose.pose = message.pose
                self._odometry[name].publish(odometry)
