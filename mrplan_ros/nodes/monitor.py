"""The node of `mrplan run` itself: it follows the run and keeps the trace."""

import logging
import math
import time
from collections import Counter

from geometry_msgs.msg import PoseArray
from rclpy.context import Context
from std_srvs.srv import Trigger

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import ENDED, Event, PoseSample, Status
from mrplan_ros.model.plans import Plan
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.conversions import seconds_of
from mrplan_ros.nodes.deployment import FLYING, SIMULATED
from mrplan_ros.nodes.domains import chosen_domain
from mrplan_ros.nodes.flight_director import REPORT_TIMEOUT_SECONDS, UP
from mrplan_ros.nodes.protocol import FlightReport
from mrplan_ros.nodes.robot_topics import PoseReader
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.simulation.trace import Trace

log = logging.getLogger(__name__)

TRACE_SECONDS = 0.025
PROGRESS_SECONDS = 2.0
# The others are many, or are in the result.
TOLD_EVENTS = {"replan", "no_plan", "refused", "pause", "resume", "served", "arrived", "violation"}


class Monitor(JsonNode):
    """Real robots' true positions are unknown, so their trace holds their last poses."""

    def __init__(self, scenario: Scenario, robots: str, context: Context) -> None:
        super().__init__("mrplan_run", context=context)
        self.status: Status | None = None
        self.status_since = time.monotonic()
        """When the state, or its reason, last changed."""
        self.first_plan: Plan | None = None
        self.trace = Trace(list(scenario.team))
        self._scenario = scenario
        self._robots = robots
        self._reports: dict[str, tuple[float, FlightReport]] = {}
        self._positions: dict[str, tuple[float, float, float]] = {}
        self._trace_began: float | None = None
        self._rows = 0
        self._start = self.create_client(Trigger, topics.START)

    def refuse_rivals(self, *, started: bool) -> None:
        """Raises MrplanError if this domain has nodes that must not hear this run's."""
        own_bridges = started and self._robots in FLYING
        bridges = (self.count_publishers(topics.flight_state(name)) for name in self._scenario.team)
        if self.count_publishers(topics.STATUS) > started:
            rival = "a supervisor"
        elif self._robots in SIMULATED and max(bridges) > own_bridges:
            rival = "a Crazyflie bridge"
        else:
            return
        raise MrplanError(
            f"{rival} already runs on ROS domain {chosen_domain() or 0}: "
            "stop it, or set ROS_DOMAIN_ID to another number"
        )

    def follow(self) -> None:
        self.subscribe_json(topics.STATUS, Status, self._on_status, qos.LATCHED)
        self.subscribe_json(topics.EVENTS, Event, self._on_event, qos.HISTORY)
        self.subscribe_json(topics.ACTIVE_PLAN, Plan, self._on_plan, qos.LATCHED)
        for name in self._scenario.team if self._robots in FLYING else ():
            topic = topics.flight_state(name)
            self.subscribe_json(topic, FlightReport, self._on_report, qos.LATCHED)
        if self._robots in SIMULATED:
            self.create_subscription(PoseArray, topics.TRUTH, self._on_truth, qos.HISTORY)
        else:
            PoseReader(self, self._scenario, self._on_pose)
            self.every(TRACE_SECONDS, self._sample)
        self.every(PROGRESS_SECONDS, self._tell_progress)

    @property
    def ended(self) -> bool:
        return self.status is not None and self.status.state in ENDED

    def drones_down(self) -> bool:
        now = time.monotonic()
        return not any(
            report.phase in (*UP, "landing") and now - at < REPORT_TIMEOUT_SECONDS
            for at, report in self._reports.values()
        )

    def ask_to_start(self) -> None:
        self._start.call_async(Trigger.Request())

    def _on_status(self, status: Status) -> None:
        before, self.status = self.status, status
        if before is None or (before.state, before.reason) != (status.state, status.reason):
            self.status_since = time.monotonic()
            if status.state == "waiting":
                log.info("waiting %s", status.reason)
            elif status.reason and not self.ended:
                log.info("%s", status.reason)

    def _on_event(self, event: Event) -> None:
        if event.kind in TOLD_EVENTS:
            log.info("%s: %s", event.kind.replace("_", " "), event.text)

    def _on_plan(self, plan: Plan) -> None:
        self.first_plan = self.first_plan or plan

    def _on_report(self, report: FlightReport) -> None:
        before = self._reports.get(report.robot, (0.0, FlightReport("", "preparing")))[1]
        self._reports[report.robot] = (time.monotonic(), report)
        over = self.ended and report.phase in ("preparing", "ready")
        if (before.phase, before.fault) != (report.phase, report.fault) and not over:
            words = filter(None, (report.robot, report.phase.replace("_", " "), report.fault))
            log.info("%s", ": ".join(words))

    def _tell_progress(self) -> None:
        if self.status is not None and self.status.state in ("planning", "running", "paused"):
            counts = Counter(robot.activity for robot in self.status.robots.values())
            doing = ", ".join(f"{count} {activity}" for activity, count in sorted(counts.items()))
            log.info("%5.1f s  %s: %s", self.status.duration, self.status.state, doing)

    def _on_truth(self, message: PoseArray) -> None:
        if len(message.poses) != len(self.trace.robots):
            return
        stamp = seconds_of(message.header.stamp)
        if self._trace_began is None:
            self._trace_began = stamp
        points = [(pose.position.x, pose.position.y, pose.position.z) for pose in message.poses]
        self.trace.add(stamp - self._trace_began, dict(zip(self.trace.robots, points, strict=True)))

    def _on_pose(self, sample: PoseSample) -> None:
        point = (sample.x, sample.y, sample.z)
        if math.isfinite(sum(point)) and any((*point, *sample.orientation)):
            self._positions[sample.robot] = point

    def _sample(self) -> None:
        """At even times, also if this process was held up."""
        if len(self._positions) < len(self.trace.robots):
            return
        now = time.monotonic()
        if self._trace_began is None:
            self._trace_began = now
        while self._rows * TRACE_SECONDS <= now - self._trace_began:
            self.trace.add(self._rows * TRACE_SECONDS, self._positions)
            self._rows += 1
