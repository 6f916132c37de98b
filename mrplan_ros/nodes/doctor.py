"""The work behind `mrplan doctor`: the bridge's own preparation, with no order ever to fly."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace

from rclpy.executors import SingleThreadedExecutor

from mrplan_ros.crazyflie.loop import FlightLoop
from mrplan_ros.crazyflie.preflight import pose_problem
from mrplan_ros.crazyflie.settings import Settings, chosen_uris
from mrplan_ros.crazyflie.squadron import Squadron
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.position_sources import MESSAGE_TYPES, subscribe_positions
from mrplan_ros.nodes.protocol import FlightReport
from mrplan_ros.nodes.silent_topics import explain_silence
from mrplan_ros.scenario.flight import PositionSource
from mrplan_ros.workspace.base import Workspace

logger = logging.getLogger(__name__)

# A new node may learn of another only from its next announcement; Fast DDS sends one every 3 s.
DISCOVERY_SECONDS = 3.5


@dataclass(frozen=True)
class Finding:
    problems: list[str]
    battery: float | None = None
    """Volts."""


def examine(
    workspace: Workspace, *, only: str, drones: bool, timeout: float | None
) -> dict[str, Finding]:
    """Checks the robots named in `only`, or all. Needs a ROS session."""
    settings = Settings.of(workspace)
    if not drones:
        plain = settings.flight.model_copy(update={"position": PositionSource()})
        settings = replace(settings, flight=plain)
    uris = chosen_uris(workspace.scenario, only)
    timeout = timeout or settings.flight.connect_timeout
    with ExitStack() as stack:
        node = JsonNode(f"mrplan_doctor_{os.getpid()}")
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        stack.callback(executor.shutdown)

        def spin(seconds: float, done: Callable[[], bool] = lambda: False) -> None:
            deadline = time.monotonic() + seconds
            while time.monotonic() < deadline and not done():
                executor.spin_once(0.05)

        reports: dict[str, FlightReport] = {}

        def on_report(report: FlightReport) -> None:
            reports[report.robot] = report

        for robot in uris:
            node.subscribe_json(topics.flight_state(robot), FlightReport, on_report, qos.LATCHED)
        logger.info("listening to the ROS graph")
        # Connecting would reset the logs and the estimate of a drone that a bridge is flying, so
        # allow for a lost announcement first.
        spin(DISCOVERY_SECONDS * (2 if drones else 1), lambda: reports.keys() >= uris.keys())
        bridged = [robot for robot in uris if node.count_publishers(topics.flight_state(robot))]
        free = {robot: uri for robot, uri in uris.items() if robot not in bridged}
        check = _Check(node, settings, free, drones=drones)
        stack.callback(check.close)
        logger.info("checking %s for up to %g s", ", ".join(uris), timeout)
        spin(
            DISCOVERY_SECONDS if check.hopeless else timeout,
            lambda: check.passed() and all(robot in reports for robot in bridged),
        )
        findings = check.findings() | {robot: _from_bridge(reports.get(robot)) for robot in bridged}
        return {robot: findings[robot] for robot in uris}


def _from_bridge(report: FlightReport | None) -> Finding:
    if report is None:
        return Finding(["a bridge has this drone, and does not report on it"])
    if report.phase == "ready":
        return Finding([])
    return Finding([f"a running bridge reports: {report.detail or report.fault or report.phase}"])


class _Check:
    """Robots that are no drones go through the same checks of their poses, with no link."""

    def __init__(
        self, node: JsonNode, settings: Settings, uris: dict[str, str | None], *, drones: bool
    ) -> None:
        self._node, self._settings, self._drones = node, settings, drones
        self._source = settings.flight.position
        # Without URIs a squadron opens no link.
        squadron = Squadron(settings, uris if drones else dict.fromkeys(uris))
        self.hopeless = drones and bool(squadron.setup_problems)
        self._loop = FlightLoop(squadron)
        try:
            subscribe_positions(node, self._source, uris, self._on_pose)
        except BaseException:
            self.close()
            raise

    def passed(self) -> bool:
        with self._loop.squadron() as squadron:
            return not any(self._problems(squadron, robot) for robot in squadron.pilots)

    def findings(self) -> dict[str, Finding]:
        findings = {}
        with self._loop.squadron() as squadron:
            for robot, pilot in squadron.pilots.items():
                problems, telemetry = self._problems(squadron, robot), pilot.contact.telemetry
                if self._source.source != "onboard" and pilot.tracker.silent:
                    topic, kind = self._source.topic_of(robot), MESSAGE_TYPES[self._source.source]
                    problems.append(explain_silence(self._node, topic, kind, qos.NEWEST))
                findings[robot] = Finding(problems, telemetry.volts if telemetry else None)
        return findings

    def close(self) -> None:
        self._loop.close("")

    def _on_pose(self, sample: PoseSample) -> None:
        with self._loop.squadron() as squadron:
            squadron.pilots[sample.robot].pose(sample)

    def _problems(self, squadron: Squadron, robot: str) -> list[str]:
        pilot = squadron.pilots[robot]
        if self._drones and not squadron.setup_problems:
            return [pilot.waiting_for] if pilot.waiting_for else []
        problems = [squadron.condition(robot).detail] if self._drones else []
        if self._source.source != "onboard":
            problems.append(pose_problem(self._settings, robot, pilot.tracker, None))
        return list(filter(None, problems))
