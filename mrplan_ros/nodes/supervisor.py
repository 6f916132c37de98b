"""The supervisor node: poses and orders in; commands, events and plan requests out."""

import math
import time
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.admission import frame_facts
from mrplan_ros.execution.messages import ENDED, Command, Input, Order, Output, PoseSample
from mrplan_ros.model.plans import Plan, Progress
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.commands import CommandWriter, command_problem
from mrplan_ros.nodes.conversions import header_at, stamp_at
from mrplan_ros.nodes.deployment import FLYING, ROBOT_KINDS, SIMULATED
from mrplan_ros.nodes.flight_director import FlightDirector
from mrplan_ros.nodes.halt import HaltAction, HaltServices
from mrplan_ros.nodes.narration import Narrator
from mrplan_ros.nodes.obstacle_topics import ObstacleTopics
from mrplan_ros.nodes.operator_topics import OperatorTopics
from mrplan_ros.nodes.pacing import Outbox, Pacer
from mrplan_ros.nodes.position_sources import PoseReader, sources_of
from mrplan_ros.nodes.protocol import FlightReport, PlannerState, fingerprint
from mrplan_ros.nodes.session import Session
from mrplan_ros.nodes.start_sequence import OPERATOR, StartSequence
from mrplan_ros.nodes.supervisor_health import diagnose

REVIEW_SECONDS = 0.1
# How long the last zero commands and the order to land are repeated before the node exits.
LINGER_SECONDS = 0.3
# How long robots wait for a plan while no planner is on the network.
PLANNER_RETURNS_SECONDS = 15.0
# Longer than DDS needs to discover a robot.
ADVICE_SECONDS = 4.0
HALT_REASONS = {"land": "the operator ordered a landing", "emergency_stop": "emergency stop"}


class SupervisorNode(ScenarioNode):
    """Steps the supervisor as poses arrive, and publishes what it decides."""

    def __init__(self) -> None:
        super().__init__("mrplan_supervisor")
        robots = self.parameter("robots", "external", f"One of {', '.join(ROBOT_KINDS)}")
        if robots not in ROBOT_KINDS:
            raise MrplanError(f"parameter robots: {robots!r} is none of {', '.join(ROBOT_KINDS)}")
        self._autostart = self.parameter("autostart", False, "Start without an operator")
        self._commanding = self.parameter("commanding", True, "False: the poses are a bag's")
        patience = self.parameter("recorder_wait", 0.0, "Seconds to wait for a recorder to listen")
        self._recorder_due = time.monotonic() + patience
        self._to_date = time.time() - time.monotonic()
        self._flying = robots in FLYING
        drones = self.scenario.drones if self._flying else []
        self._director = FlightDirector(drones, simulated=robots in SIMULATED)
        self._fingerprint = fingerprint(self.workspace)
        self._planner: PlannerState | None = None
        self._planner_seen = self._exit_at = math.inf
        self._slowest = 0.0
        self._narrator = Narrator(self.get_logger().info)
        self._advice: dict[tuple[str, str], str] = {}
        self._begin(autostart=self._autostart, may_take_over=not self.sim_time)
        self._pacer = Pacer(self._session.period)
        self._outbox = Outbox()

        self._commands = CommandWriter(self, self.scenario)
        self._statuses = self.json_publisher(topics.STATUS, qos.LATCHED)
        self._events = self.json_publisher(topics.EVENTS, qos.HISTORY)
        self._journal = self.json_publisher(topics.JOURNAL, qos.JOURNAL)
        self._requests = self.json_publisher(topics.PLAN_REQUEST, qos.STREAM)
        self._active_plan = self.json_publisher(topics.ACTIVE_PLAN, qos.LATCHED)
        self._flight_orders = self.json_publisher(topics.FLIGHT_ORDER, qos.STREAM)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.QUEUE)
        sources = sources_of(self.scenario, robots)
        self._poses = PoseReader(self, self.scenario, sources, self._on_pose)
        self._obstacles = ObstacleTopics(
            self, self._add, lambda: self._session.status, real=robots not in SIMULATED
        )
        HaltServices(self, self._halt)
        self._operator = OperatorTopics(self, self._obey, self._add)
        self.subscribe_json(topics.PLAN, Plan, self._add, qos.QUEUE)
        self.subscribe_json(topics.PLANNER_STATE, PlannerState, self._on_planner, qos.LATCHED)
        for name in drones:
            topic = topics.flight_state(name)
            self.subscribe_json(topic, FlightReport, self._on_report, qos.LATCHED)
        self._alarm = self.every(self._session.period, self._step)
        self.every(REVIEW_SECONDS, self._review)
        self.every(1.0, self._diagnose)
        if robots not in SIMULATED:
            self.every(ADVICE_SECONDS, self._advise)

    def begin_stop(self) -> None:
        self._exit_at = time.monotonic() + LINGER_SECONDS
        if self._session.status.state not in ENDED:
            self._tell(Order("abort", "the supervisor was told to stop"))

    def may_exit(self) -> bool:
        return time.monotonic() > self._exit_at

    def close(self) -> None:
        """Also after a bug: a robot must not be left with its last command."""
        zeros = dict.fromkeys(self.scenario.team, Command())
        self._commands.publish(zeros, stamp_at(self._now()))
        self._director.end("land", "the supervisor has stopped")
        self._order_flight()
        for event in self._outbox.due((), "aborted"):
            self._events.publish(event)
        self._flush_journal()

    def _begin(self, *, autostart: bool, may_take_over: bool = False) -> None:
        self._session = Session(self.workspace, commanding=self._commanding)
        self._director.reset()
        self._start = StartSequence(
            self._director, self._fingerprint, autostart=autostart, may_take_over=may_take_over
        )

    def _now(self) -> float:
        if self.sim_time:
            return self.get_clock().now().nanoseconds * 1e-9
        return time.monotonic() + self._to_date

    def _add(self, item: Input) -> None:
        self._session.add(item)

    def _on_planner(self, state: PlannerState) -> None:
        self._planner = state

    def _on_report(self, report: FlightReport) -> None:
        self._director.hear(report, time.monotonic())

    def _on_pose(self, sample: PoseSample) -> None:
        if self.sim_time and not self._clock_runs():
            return
        self._session.add(sample)
        self._obstacles.pose(sample)
        due, now = self._pacer.due, time.monotonic()
        self._pacer.pose(sample.robot, now)
        if self._pacer.due <= now:
            self._step()
        elif self._pacer.due != due:
            self._set_alarm()

    def _set_alarm(self) -> None:
        self._alarm.timer_period_ns = max(int((self._pacer.due - time.monotonic()) * 1e9), 1)
        self._alarm.reset()

    def _clock_runs(self) -> bool:
        """Under simulated time. A clock that went back, as a looping bag's, starts a new run."""
        now, last = self._now(), self._session.now
        if last is not None and now < last:
            self.get_logger().info("time went back: starting afresh")
            self._flush_journal()
            self._begin(autostart=self._autostart)
        return now > 0

    def _step(self, *, urgent: bool = False) -> Output | None:
        began = time.monotonic()
        waited = self._pacer.stepped(began)
        self._set_alarm()
        if self.sim_time and not (
            self._clock_runs() and (urgent or self._now() != self._session.now)
        ):
            return None
        now, state = self._now(), self._session.status.state
        stepped = self._session.step(now)
        self._commands.publish(stepped.output.commands, stamp_at(now), self._on_mission())
        self._slowest = max(self._slowest, waited + time.monotonic() - began)
        if stepped.request:
            self._requests.publish(stepped.request)
        if stepped.adopted:
            self._active_plan.publish(stepped.adopted)
        for event in self._outbox.due(stepped.output.events, self._session.status.state):
            self._events.publish(event)
        for event in stepped.output.events:
            self._narrator.event(event)
            self._operator.hear(event)
        if stepped.page:
            self._journal.publish(stepped.page)
        # The status is what a restarted supervisor goes on from, so it must lack no task's news.
        if self._session.status.state != state or stepped.task_news:
            self._announce()
        return stepped.output

    def _on_mission(self) -> set[str]:
        status = self._session.status
        if status.state == "waiting" or status.state in ENDED:
            return set()
        return status.robots.keys() - status.progress.withdrawn

    def _tell(self, *items: Input) -> str:
        """Steps at once, and gives the reason if an order was refused."""
        for item in items:
            self._session.add(item)
        output = self._step(urgent=True)
        refusals = [e.text for e in output.events if e.kind == "refused"] if output else []
        return "; ".join(refusals)

    def _obey(self, order: Order) -> tuple[bool, str]:
        status = self._session.status
        # Plain robots that have completed a mission take the next at once; all else needs a start.
        goes_on = status.state == "completed" and order.kind == "mission" and not self._flying
        if status.state in ENDED and order.kind in ("start", "mission") and not goes_on:
            self._begin_again()
            status = self._session.status
        starts = order.kind == "start" or (order.kind == "resume" and self._start.held)
        if starts and status.state == "waiting":
            refusal = self._start.ask(time.monotonic(), status, self._planner)
            self._review()
        else:
            refusal = self._tell(order)
        if refusal:
            self.get_logger().warning(f"{order.kind} refused: {refusal}")
        waiting = self._session.status.state == "waiting"
        done = f"waiting for {self._start.awaited}" if waiting else self._session.status.state
        return not refusal, refusal or done

    def _begin_again(self) -> None:
        """A next mission keeps what the operator has set, and forgets what was achieved."""
        if self._exit_at < math.inf:
            return
        last = self._session.status.progress
        self._flush_journal()
        self._begin(autostart=False)
        kept = Progress(mission=last.mission, closed=last.closed, withdrawn=last.withdrawn)
        self._tell(replace(kept, facts=frame_facts(last.facts)))

    def _halt(self, action: HaltAction) -> None:
        self._director.end(action, HALT_REASONS[action])
        self._order_flight()
        if self._session.status.state not in ENDED:
            self._tell(Order("abort", HALT_REASONS[action]))

    def _review(self) -> None:
        """All that need not happen at the rate of the poses."""
        now, status = time.monotonic(), self._session.refresh()
        self._commands.review()
        if status.state != "planning" or self.publishers_on(topics.PLAN):
            self._planner_seen = now
        trouble = self._director.trouble(now, status.progress.withdrawn)
        if now - self._planner_seen > PLANNER_RETURNS_SECONDS:
            trouble = "a plan is needed, and the planner is gone"
        if trouble and status.state not in ENDED:
            self._tell(Order("fail", trouble))
        elif status.state == "waiting" and not self._awaits_recorder():
            inputs = self._start.review(now, status, self._planner)
            if inputs:
                self._tell(*inputs)
        self._announce()

    def _awaits_recorder(self) -> bool:
        if self._journal.publisher.get_subscription_count():
            self._recorder_due = 0.0
        return time.monotonic() < self._recorder_due

    def _announce(self) -> None:
        status = self._session.status
        if status.state == "waiting":
            awaited = "the recorder" if self._awaits_recorder() else self._start.awaited
            if self.sim_time and self._now() == 0 and awaited.startswith("a pose"):
                awaited = "simulated time on /clock"
            status = replace(status, reason=f"for {awaited}")
        elif status.state in ENDED:
            self._director.end("land", status.reason or status.state)
            self._flush_journal()
        self._order_flight()
        self._statuses.publish(status)
        self._operator.follow(status)
        if status.reason == f"for {OPERATOR}":
            call = f"ros2 service call {self.resolve_service_name(topics.START)}"
            status = replace(status, reason=f"{status.reason}: {call} std_srvs/srv/Trigger")
        self._narrator.status(status)

    def _advise(self) -> None:
        """Says, once, why a robot is not heard or would not hear."""
        if self.sim_time and self._now() == 0:
            return
        for name, robot in self._session.status.robots.items():
            if self._director.flies(name):
                continue
            unheard = not robot.complaint and (robot.position is None or robot.activity == "stale")
            problems = {
                "no pose": self._poses.explain(name) if unheard else "",
                "no commands": command_problem(self, self.scenario, name)
                if self._commanding
                else "",
            }
            for what, problem in problems.items():
                if problem and problem != self._advice.get((name, what)):
                    self.get_logger().warning(f"{name}: {what}: {problem}")
                self._advice[name, what] = problem

    def _order_flight(self) -> None:
        # A supervisor of plain robots must not send up the drones of a bridge that overhears it.
        if self._flying:
            self._flight_orders.publish(self._director.order)

    def _flush_journal(self) -> None:
        if page := self._session.journal.flush():
            self._journal.publish(page)

    def _diagnose(self) -> None:
        entries = diagnose(self._session.status, self._slowest)
        self._diagnostics.publish(DiagnosticArray(header=header_at(self._now()), status=entries))
        self._slowest = 0.0
