"""The bridge node: flies Crazyflies, real or virtual, through cflib."""

import math
import time
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import BatteryState

from mrplan_ros.crazyflie.loop import FlightLoop
from mrplan_ros.crazyflie.response import MAX_SPEED
from mrplan_ros.crazyflie.settings import Settings, chosen_uris
from mrplan_ros.crazyflie.squadron import Squadron
from mrplan_ros.crazyflie.virtual.rehearsal import StandIns
from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import PoseSample, Status
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.conversions import header_at, pose_message
from mrplan_ros.nodes.drone_health import battery_message, drone_diagnostics
from mrplan_ros.nodes.halt import HaltAction, HaltServices
from mrplan_ros.nodes.narration import Narrator
from mrplan_ros.nodes.position_sources import PoseReader
from mrplan_ros.nodes.protocol import FlightOrder, FlightReport
from mrplan_ros.scenario.position import PositionSource

REPORT_SECONDS = 0.15
HEALTH_SECONDS = 1.0
STOPPED = "the bridge was told to stop"


class BridgeNode(ScenarioNode):
    """Connects a squadron to its poses, commands and flight orders."""

    def __init__(self) -> None:
        super().__init__("mrplan_bridge")
        robots = self.parameter("robots", "", "The drones to fly, with commas between; empty: all")
        first_port = self.parameter(
            "first_port", 0, "Fly virtual drones from this loopback port on"
        )
        if self.sim_time:
            raise MrplanError("the bridge does not arm on simulated time: set use_sim_time false")
        self._virtual = first_port != 0
        uris = chosen_uris(self.scenario, robots, first_port)
        self._settings = Settings.of(self.workspace, uris, virtual=self._virtual)
        if self._settings.margins.speed > MAX_SPEED:
            self.get_logger().warning(f"a Crazyflie follows commands only up to {MAX_SPEED:g} m/s")
        self._connect_topics(list(uris))
        dongles = None
        if self._virtual and self.scenario.flight.virtual.link == "radio":
            ports = {r: first_port + i for i, r in enumerate(self.scenario.team) if r in uris}
            dongles = StandIns(self.scenario, ports)
            uris.update(dongles.uris)
        self._warned: set[str] = set()
        self._logged: dict[str, FlightReport] = {}
        self._narrator = Narrator(self.get_logger().info)
        self._relayed: dict[str, object] = {}
        self._stop_by = math.inf
        self._loop = FlightLoop(Squadron(self._settings, uris, dongles))

    def _connect_topics(self, robots: list[str]) -> None:
        flight = self._settings.flight
        self._reports = {
            r: self.json_publisher(topics.flight_state(r), qos.LATCHED) for r in robots
        }
        self._batteries = {
            r: self.create_publisher(BatteryState, topics.battery(r), qos.STREAM) for r in robots
        }
        self._poses = {
            r: self.create_publisher(PoseStamped, topics.pose(r), qos.RELAY)
            for r in robots
            if self._relays(r)
        }
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.QUEUE)
        if not self._settings.onboard:
            sources = dict.fromkeys(robots, flight.position)
            PoseReader(self, self.scenario, sources, self._on_pose, "flight.position")
        others = [name for name in self.scenario.drones if name not in robots]
        if self._settings.airspace and others:
            # Their own bridges publish these, also when the supervisor is dead.
            PoseReader(
                self, self.scenario, dict.fromkeys(others, PositionSource()), self._on_other_pose
            )
        for robot in robots:
            callback = partial(self._on_command, robot)
            self.create_subscription(
                TwistStamped, topics.world_velocity(robot), callback, qos.NEWEST
            )
        self.subscribe_json(topics.FLIGHT_ORDER, FlightOrder, self._on_order, qos.STREAM)
        self.subscribe_json(topics.STATUS, Status, self._on_status, qos.STREAM)
        self._halt = HaltServices(self, self._on_halt)
        self.every(REPORT_SECONDS, self._report)
        self.every(HEALTH_SECONDS, self._publish_health)
        if self._settings.onboard:
            self.every(0.5 / flight.rate, self._publish_estimates)

    def _relays(self, robot: str) -> bool:
        """Whether the supervisor's pose topic is this bridge's to feed."""
        source, pose = self._settings.flight.position, self.resolve_topic_name(topics.pose(robot))
        if self._settings.onboard or self.resolve_topic_name(source.name_of(robot)) != pose:
            return True
        if source.source != "pose":
            raise MrplanError(
                f"flight.position.topic: {pose} carries PoseStamped; "
                f"give {source.source} another topic"
            )
        return False

    def _on_pose(self, sample: PoseSample) -> None:
        with self._loop.squadron() as squadron:
            pilot = squadron.pilots[sample.robot]
            pilot.pose(sample, waits=self._loop.until_step)
            believed = pilot.tracker.believed
        if believed and sample.robot in self._poses:
            self._poses[sample.robot].publish(pose_message(sample, self.frame))

    def _on_command(self, robot: str, message: TwistStamped) -> None:
        with self._loop.squadron() as squadron:
            linear = message.twist.linear
            squadron.pilots[robot].command(linear.x, linear.y, linear.z)

    def _on_order(self, order: FlightOrder) -> None:
        with self._loop.squadron() as squadron:
            if order.simulated and not self._virtual:
                # Its velocity commands cannot be told from the lab's own.
                squadron.land("a simulated run shares this ROS domain")
            else:
                squadron.order(order.action, order.flight)

    def _on_status(self, status: Status) -> None:
        with self._loop.squadron() as squadron:
            squadron.withdraw(*status.progress.withdrawn)
            if squadron.landings:
                squadron.landings.hear(status)

    def _on_other_pose(self, sample: PoseSample) -> None:
        with self._loop.squadron() as squadron:
            if squadron.landings:
                squadron.landings.see(sample)

    def _on_halt(self, action: HaltAction) -> None:
        with self._loop.squadron() as squadron:
            if action == "land":
                squadron.land()
            else:
                squadron.emergency_stop()

    def _report(self) -> None:
        with self._loop.squadron() as squadron:
            reports = [
                FlightReport(robot, flight=squadron.flight, **vars(squadron.condition(robot)))
                for robot in squadron.pilots
            ]
        # The cause of a landing goes before those that only follow from it.
        for report in sorted(reports, key=lambda report: len(report.fault)):
            self._reports[report.robot].publish(report)
            before = self._logged.get(report.robot, FlightReport(report.robot, "preparing"))
            self._logged[report.robot] = report
            if report.fault and not before.fault:
                self.get_logger().error(f"{report.robot}: {report.fault}")
            self._narrator.drone(report)

    def _publish_health(self) -> None:
        header = header_at(time.time())
        with self._loop.squadron() as squadron:
            pilots = squadron.pilots
            statuses = [drone_diagnostics(pilots[r], squadron.condition(r)) for r in pilots]
            telemetries = {robot: pilot.contact.fresh for robot, pilot in pilots.items()}
            warnings = {robot: pilot.warning for robot, pilot in pilots.items() if pilot.warning}
        for robot in warnings.keys() - self._warned:
            self._warned.add(robot)
            self.get_logger().warning(f"{robot}: {warnings[robot]}")
        self._diagnostics.publish(DiagnosticArray(header=header, status=statuses))
        for robot, telemetry in telemetries.items():
            if telemetry is not None:
                self._batteries[robot].publish(battery_message(header, telemetry.volts))

    def _publish_estimates(self) -> None:
        with self._loop.squadron() as squadron:
            estimates = {robot: pilot.estimate for robot, pilot in squadron.pilots.items()}
        for robot, telemetry in estimates.items():
            if telemetry is not None and telemetry is not self._relayed.get(robot):
                self._relayed[robot] = telemetry
                half = math.radians(telemetry.yaw or 0.0) / 2
                turn = (0.0, 0.0, math.sin(half), math.cos(half))
                sample = PoseSample(robot, time.time(), *telemetry.position, turn)
                self._poses[robot].publish(pose_message(sample, self.frame))

    def begin_stop(self) -> None:
        self._stop_by = time.monotonic() + self._loop.landing_seconds
        with self._loop.squadron() as squadron:
            squadron.retire(STOPPED)

    def may_exit(self) -> bool:
        with self._loop.squadron() as squadron:
            return squadron.at_rest or time.monotonic() > self._stop_by

    def close(self) -> None:
        self._loop.close(STOPPED)
