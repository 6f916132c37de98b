"""The work behind `mrplan doctor`: for drones, the bridge's preparation, and no order to fly."""

import logging
import math
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from rclpy.executors import SingleThreadedExecutor

from mrplan_ros.crazyflie.loop import FlightLoop
from mrplan_ros.crazyflie.preflight import pose_problem
from mrplan_ros.crazyflie.settings import Settings, chosen_robots
from mrplan_ros.crazyflie.squadron import Squadron
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.position_sources import PoseReader
from mrplan_ros.nodes.protocol import FlightReport
from mrplan_ros.nodes.readiness import Readiness
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.base import Workspace

logger = logging.getLogger(__name__)

# A new node may learn of another only from its next announcement; Fast DDS sends one every 3 s.
DISCOVERY_SECONDS = 3.5


@dataclass(frozen=True)
class Finding:
    """What the checks say of one robot. It is ready if there are no problems."""

    problems: list[str]
    battery: float | None = None
    """Volts."""


def examine(
    workspace: Workspace, *, only: str, drones: bool, timeout: float | None
) -> dict[str, Finding]:
    """Checks the robots named in `only`, or all. Needs a ROS session."""
    scenario = workspace.scenario
    names = chosen_robots(scenario, only)
    flown = [name for name in names if drones and not scenario.robot_of(name).ground]
    findings = _examine(workspace, flown, timeout, drones=True) if flown else {}
    if others := [name for name in names if name not in flown]:
        findings |= _examine(workspace, others, timeout, drones=False)
    return {name: findings[name] for name in names}


def _examine(
    workspace: Workspace, robots: list[str], timeout: float | None, *, drones: bool
) -> dict[str, Finding]:
    uris = {robot: workspace.scenario.team[robot].uri for robot in robots}
    # The default counts from the last progress, as a first handshake takes long.
    patience = 0.0 if timeout else workspace.scenario.flight.connect_timeout
    timeout = timeout or workspace.scenario.flight.connect_timeout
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

        if not drones:
            readiness = Readiness(node, workspace, uris)
            logger.info("checking %s for up to %g s", ", ".join(uris), timeout)
            spin(timeout, lambda: not any(readiness.problems().values()))
            return {robot: Finding(found) for robot, found in readiness.problems().items()}

        reports: dict[str, FlightReport] = {}

        def on_report(report: FlightReport) -> None:
            reports[report.robot] = report

        for robot in uris:
            node.subscribe_json(topics.flight_state(robot), FlightReport, on_report, qos.LATCHED)
        logger.info("listening to the ROS graph")
        # Connecting would reset the logs and the estimate of a drone that a bridge is flying, so
        # allow for a lost announcement first.
        spin(2 * DISCOVERY_SECONDS, lambda: reports.keys() >= uris.keys())
        bridged = [robot for robot in uris if node.publishers_on(topics.flight_state(robot))]
        free = {robot: uri for robot, uri in uris.items() if robot not in bridged}
        check = _Check(node, workspace.scenario, Settings.of(workspace, robots), free)
        stack.callback(check.close)
        logger.info("checking %s for up to %g s", ", ".join(uris), timeout)
        spin(
            DISCOVERY_SECONDS if check.hopeless else timeout,
            lambda: check.passed() and all(robot in reports for robot in bridged),
        )
        spin(math.inf, lambda: check.passed() or check.since_progress() >= patience)
        findings = check.findings() | {robot: _from_bridge(reports.get(robot)) for robot in bridged}
        return {robot: findings[robot] for robot in uris}


def _from_bridge(report: FlightReport | None) -> Finding:
    if report is None:
        return Finding(["a bridge has this drone, and does not report on it"])
    if report.phase == "ready":
        return Finding([])
    return Finding([f"a running bridge reports: {report.detail or report.fault or report.phase}"])


class _Check:
    """The drones that no bridge has."""

    def __init__(
        self, node: JsonNode, scenario: Scenario, settings: Settings, uris: dict[str, str | None]
    ) -> None:
        self._settings = settings
        squadron = Squadron(settings, uris)
        self._told: set[tuple[str, str]] = set()
        self.hopeless = bool(squadron.setup_problems)
        self._loop = FlightLoop(squadron)
        try:
            sources = dict.fromkeys(() if settings.onboard else uris, settings.flight.position)
            self._reader = PoseReader(node, scenario, sources, self._on_pose, "flight.position")
        except BaseException:
            self.close()
            raise

    def passed(self) -> bool:
        with self._loop.squadron() as squadron:
            downloads = {
                r: p.waiting_for for r, p in squadron.pilots.items() if p.contact.downloading
            }
            passed = not any(self._problems(squadron, robot) for robot in squadron.pilots)
        for robot, progress in downloads.items() - self._told:
            logger.info("%s: %s", robot, progress)
        self._told |= downloads.items()
        return passed

    def since_progress(self) -> float:
        with self._loop.squadron() as squadron:
            contacts = [pilot.contact for pilot in squadron.pilots.values()]
            return min((contact.since_progress for contact in contacts), default=math.inf)

    def findings(self) -> dict[str, Finding]:
        findings = {}
        with self._loop.squadron() as squadron:
            for robot, pilot in squadron.pilots.items():
                problems, telemetry = self._problems(squadron, robot), pilot.contact.telemetry
                if not self._settings.onboard and pilot.tracker.silent:
                    problems.append(self._reader.explain(robot))
                if pilot.warning:
                    logger.warning("%s: %s", robot, pilot.warning)
                findings[robot] = Finding(problems, telemetry.volts if telemetry else None)
        return findings

    def close(self) -> None:
        self._loop.close("")

    def _on_pose(self, sample: PoseSample) -> None:
        with self._loop.squadron() as squadron:
            squadron.pilots[sample.robot].pose(sample)

    def _problems(self, squadron: Squadron, robot: str) -> list[str]:
        pilot = squadron.pilots[robot]
        if not squadron.setup_problems:
            return [pilot.waiting_for] if pilot.waiting_for else []
        problems = [squadron.condition(robot).detail]
        if not self._settings.onboard:
            problems.append(pose_problem(self._settings, robot, pilot.tracker, None))
        return list(filter(None, problems))
