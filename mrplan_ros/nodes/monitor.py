"""The node of `mrplan run` itself: it follows the run and keeps the trace."""

import logging
import time

from geometry_msgs.msg import PoseArray
from rclpy.context import Context
from std_srvs.srv import Trigger

from mrplan_ros.crazyflie.phase import IN_THE_AIR
from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import ENDED, Event, PoseSample, Status
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.plans import Plan
from mrplan_ros.model.tasks import TaskLog
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.conversions import seconds_of
from mrplan_ros.nodes.deployment import FLYING, SIMULATED
from mrplan_ros.nodes.domains import chosen_domain
from mrplan_ros.nodes.flight_director import REPORT_TIMEOUT_SECONDS
from mrplan_ros.nodes.narration import Narrator
from mrplan_ros.nodes.position_sources import PoseReader, sources_of
from mrplan_ros.nodes.protocol import FlightReport
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.simulation.measured import MeasuredTeam
from mrplan_ros.simulation.trace import Trace

log = logging.getLogger(__name__)

TRACE_SECONDS = 0.025


class Monitor(JsonNode):
    """Real robots' true positions are unknown, so their trace holds their last good poses."""

    def __init__(self, scenario: Scenario, robots: str, context: Context) -> None:
        super().__init__("mrplan_run", context=context)
        self.status: Status | None = None
        self.status_since = time.monotonic()
        """When the state, or its reason, last changed."""
        self.first_plan: Plan | None = None
        self.tasks = TaskLog()
        self.trace = Trace(list(scenario.team))
        self._scenario = scenario
        self._robots = robots
        self._reports: dict[str, tuple[float, FlightReport]] = {}
        self._measured = MeasuredTeam(scenario)
        self._trace_began: float | None = None
        self._rows = 0
        self._narrator = Narrator(lambda text: log.info("%s", text))
        self._start = self.create_client(Trigger, topics.START)

    def refuse_rivals(self, *, started: bool) -> None:
        """Raises MrplanError if this domain has nodes that must not hear this run's."""
        own_bridges = started and self._robots in FLYING
        bridges = (self.publishers_on(topics.flight_state(name)) for name in self._scenario.team)
        if self.publishers_on(topics.STATUS) > started:
            rival = "a supervisor"
        elif self._robots in SIMULATED and max(bridges) > own_bridges:
            rival = "a Crazyflie bridge"
        else:
            return
        under = "" if self.get_namespace() == "/" else f" under {self.get_namespace()}"
        raise MrplanError(
            f"{rival} already runs on ROS domain {chosen_domain() or 0}{under}: "
            "stop it, or give this run another --namespace or ROS_DOMAIN_ID"
        )

    def follow(self) -> None:
        self.subscribe_json(topics.STATUS, Status, self._on_status, qos.LATCHED)
        self.subscribe_json(topics.EVENTS, Event, self._on_event, qos.HISTORY)
        self.subscribe_json(topics.ACTIVE_PLAN, Plan, self._on_plan, qos.LATCHED)
        for name in self._scenario.drones if self._robots in FLYING else ():
            topic = topics.flight_state(name)
            self.subscribe_json(topic, FlightReport, self._on_report, qos.LATCHED)
        if self._robots in SIMULATED:
            self.create_subscription(PoseArray, topics.TRUTH, self._on_truth, qos.HISTORY)
        else:
            sources = sources_of(self._scenario, self._robots)
            PoseReader(self, self._scenario, sources, self._on_pose)
            self.every(TRACE_SECONDS, self._sample)

    @property
    def ended(self) -> bool:
        return self.status is not None and self.status.state in ENDED

    def drones_down(self) -> bool:
        now = time.monotonic()
        return not any(
            report.phase in IN_THE_AIR and now - at < REPORT_TIMEOUT_SECONDS
            for at, report in self._reports.values()
        )

    def ask_to_start(self) -> None:
        self._start.call_async(Trigger.Request())

    def _on_status(self, status: Status) -> None:
        before, self.status = self.status, status
        self.tasks.hear(status.tasks)
        if before is None or (before.state, before.reason) != (status.state, status.reason):
            self.status_since = time.monotonic()
        if self.trace.began is None and status.state != "waiting" and len(self.trace.times):
            self.trace.began = float(self.trace.times[-1]) - status.duration
        self.trace.note_progress(status.progress)
        if self._robots not in SIMULATED:
            self._measured.hear(status)
            for name in status.progress.withdrawn:
                self.trace.let_leave(name)
        # Drones land from here on. Other robots coast, and end where they come to rest.
        if self.ended and self._robots in FLYING:
            self.trace.mark_end()
        # The command's result says how it ended.
        if not self.ended:
            self._narrator.status(status)

    def _on_event(self, event: Event) -> None:
        self._narrator.event(event)
        self.tasks.hear(task_in(event))

    def _on_plan(self, plan: Plan) -> None:
        self.first_plan = self.first_plan or plan

    def _on_report(self, report: FlightReport) -> None:
        self._reports[report.robot] = (time.monotonic(), report)
        if not (self.ended and report.phase in ("preparing", "ready")):
            self._narrator.drone(report)

    def _on_truth(self, message: PoseArray) -> None:
        if len(message.poses) != len(self.trace.robots):
            return
        stamp = seconds_of(message.header.stamp)
        if self._trace_began is None:
            self._trace_began = stamp
        points = [(pose.position.x, pose.position.y, pose.position.z) for pose in message.poses]
        self.trace.add(stamp - self._trace_began, dict(zip(self.trace.robots, points, strict=True)))

    def _on_pose(self, sample: PoseSample) -> None:
        self._measured.take(self.seconds(), sample)

    def _sample(self) -> None:
        """At even times, also if this process was held up."""
        if (positions := self._measured.positions()) is None:
            return
        now = self.seconds()
        if now == 0:  # No simulated time has come yet.
            return
        if self._trace_began is None:
            self._trace_began = now
        judged = self._measured.can_be_judged(now)
        while self._rows * TRACE_SECONDS <= now - self._trace_began:
            self.trace.add(self._rows * TRACE_SECONDS, positions, judged=judged)
            self._rows += 1
