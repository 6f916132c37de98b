"""The planner node: holds the net, answers requests, and publishes what each robot follows."""

import os
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from queue import SimpleQueue
from threading import Thread

from nav_msgs.msg import Path

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import ENDED, PoseSample, Status
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Plan, PlanRequest, RobotState, Route
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.conversions import header_at, pose_message
from mrplan_ros.nodes.protocol import Marking, PlannerState, RegionSequence, fingerprint

PREVIEW = "preview"
SEARCH_NICENESS = 10
# A request is repeated until its answer arrives, and several may be open.
ANSWERS_KEPT = 8
# A supervisor that comes back later than this must not set robots moving by itself.
CHECKPOINT_SECONDS = 30.0


class PlannerNode(ScenarioNode):
    """Searches in a thread, so that it stops at once. A request for the whole team voids others."""

    def __init__(self) -> None:
        super().__init__("mrplan_planner")
        preview = self.parameter("preview", True, "Plan from the declared starts at start-up")
        self._planner = Planner(self.workspace)
        self._state = PlannerState(fingerprint(self.workspace))
        self._checkpoint_at = 0.0
        self._ready = False
        self._shown = False
        self._wanted: dict[str, PlanRequest] = {}
        self._answered: deque[tuple[PlanRequest, Plan]] = deque(maxlen=ANSWERS_KEPT)
        self._searching = False
        self._results: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._wake = self.create_guard_condition(self._take_results)
        self._closed = False

        self._plans = self.json_publisher(topics.PLAN, qos.QUEUE)
        self._states = self.json_publisher(topics.PLANNER_STATE, qos.LATCHED)
        team, lean = self.scenario.team, qos.LEAN_PUBLISHER
        self._sequences = {
            name: self.json_publisher(
                topics.region_sequence(name), qos.LATCHED, event_callbacks=lean
            )
            for name in team
        }
        self._paths = {
            name: self.create_publisher(Path, topics.path(name), qos.LATCHED, event_callbacks=lean)
            for name in team
        }
        self.subscribe_json(topics.PLAN_REQUEST, PlanRequest, self._on_request, qos.STREAM)
        self.subscribe_json(topics.ACTIVE_PLAN, Plan, self._show, qos.LATCHED)
        self.subscribe_json(topics.STATUS, Status, self._on_status, qos.LATCHED)
        self.every(0.5, self._publish_state)
        self._marking = self.json_publisher(topics.MARKING, qos.LATCHED)
        self._tokens: dict[str, RobotState] = {}
        first = replace(self._planner.first_request(), id=PREVIEW)
        self._mark(first.robots)
        self._search(first if preview else replace(first, robots={}))

    def close(self) -> None:
        self._closed = True

    def _on_request(self, request: PlanRequest) -> None:
        for asked, plan in self._answered:
            if asked == request:
                self._plans.publish(plan)
                return
        if request.ongoing is None:
            self._wanted.clear()
        self._wanted[request.id] = request
        if not self._searching:
            self._search(request)

    def _search(self, request: PlanRequest) -> None:
        def work() -> None:
            # Where cores are few, commands come first. On Linux this affects the thread alone.
            os.nice(SEARCH_NICENESS)
            plan = self._answer(request)
            self._results.put(lambda: self._on_answer(request, plan))
            if not self._closed:
                self._wake.trigger()

        self._searching = True
        Thread(target=work, daemon=True).start()

    def _answer(self, request: PlanRequest) -> Plan:
        """Robots wait for this, so even a bug gives an answer."""
        try:
            if request.id == PREVIEW:
                self._planner.warm_up()
            plan = self._planner.plan(request) if request.robots or request.ongoing else Plan("ok")
        except MrplanError as error:
            plan = Plan("not_found", reason=str(error))
        except Exception as error:
            traceback.print_exc()
            plan = Plan("not_found", reason=f"the planner failed: {error!r}")
        return replace(plan, id=request.id)

    def _take_results(self) -> None:
        while not self._results.empty():
            self._results.get()()

    def _on_answer(self, request: PlanRequest, plan: Plan) -> None:
        self._searching = False
        if request.id == PREVIEW:
            self._on_preview(plan)
        else:
            self._answered.append((request, plan))
            self._plans.publish(plan)
        if self._wanted.get(request.id) == request:
            del self._wanted[request.id]
        if self._wanted:
            self._search(next(iter(self._wanted.values())))

    def _on_preview(self, plan: Plan) -> None:
        if plan.status != "ok":
            self._state = replace(self._state, no_plan=plan.reason or plan.status)
        elif plan.routes and not self._shown:
            self._show(plan)
        self._ready = True
        self._publish_state()

    def _on_status(self, status: Status) -> None:
        self._mark(
            {
                name: RobotState(robot.position, robot.cell)
                for name, robot in status.robots.items()
                if robot.position is not None and robot.cell is not None
            }
        )
        # A restarted supervisor is `waiting`, and must not erase what it is about to take up.
        if status.state != "waiting":
            self._state = replace(self._state, checkpoint=None if status.state in ENDED else status)
            self._checkpoint_at = time.monotonic()

    def _mark(self, robots: Mapping[str, RobotState]) -> None:
        """Moves the team net's tokens to where the robots are, and publishes any change."""
        tokens = dict(self._tokens)
        for name, robot in robots.items():
            if (last := tokens.get(name)) is None or last.cell != robot.cell:
                tokens[name] = replace(robot, previous=None if last is None else last.cell)
        if tokens != self._tokens:
            self._tokens, model = tokens, self._planner.model
            places = {name: model.place_of(r.cell, r.previous) for name, r in tokens.items()}
            names = {name: model.net.places[at] for name, at in places.items() if at is not None}
            self._marking.publish(Marking(dict(Counter(names.values())), names))

    def _publish_state(self) -> None:
        if time.monotonic() - self._checkpoint_at > CHECKPOINT_SECONDS:
            self._state = replace(self._state, checkpoint=None)
        if self._ready:
            self._states.publish(self._state)

    def _show(self, plan: Plan) -> None:
        """Only what the supervisor follows is shown, never an answer that came too late."""
        self._shown = True
        now = self.get_clock().now().nanoseconds * 1e-9
        for name in self.scenario.team:
            route = plan.routes.get(name, Route((), ()))
            cells = tuple(self.workspace.label(cell) for cell in route.cells)
            self._sequences[name].publish(RegionSequence(name, plan.id, cells))
            points = route.path or self.workspace.centres[list(route.cells)]
            heights = route.heights or [0.0] * len(points)
            poses = [
                pose_message(PoseSample(name, now, x, y, z), self.frame)
                for (x, y), z in zip(points, heights, strict=True)
            ]
            self._paths[name].publish(Path(header=header_at(now, self.frame), poses=poses))
