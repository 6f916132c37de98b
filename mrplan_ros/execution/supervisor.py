"""The one supervisor behind live runs, simulation and replay.

It is Algorithm 5 of Kloetzer and Mahulea, for robots with a size and imperfect poses: follow the
plan, and when anything departs from it, stop the team and ask for a new one. It knows plans, not
mission kinds, and it reads no clock: the same calls always give the same outputs.
"""

from collections.abc import Sequence
from dataclasses import replace

from mrplan_ros.arrays import Point
from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.asking import Asking
from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.messages import (
    ENDED,
    Event,
    Fact,
    Input,
    Order,
    Output,
    PoseSample,
    RobotStatus,
    State,
    Status,
)
from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.geometry.polyline import say, xy
from mrplan_ros.model.plans import Plan, PlanRequest, Progress
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace

_CHANGES = {
    "mission": "a new mission was set",
    "close": "region {} was closed",
    "open": "region {} was opened",
    "withdraw": "{} was withdrawn",
}


class Supervisor:
    def __init__(self, workspace: Workspace, *, commanding: bool = True) -> None:
        """`commanding`: false beside recorded poses, which its commands do not move."""
        self._workspace = workspace
        self._commanding = commanding
        self._safety = workspace.scenario.safety
        self._guard = Guard(workspace)
        self.period = self._guard.period
        """The longest time that should pass between two steps."""
        self._team = TeamWatch(workspace, self._guard.top_speed)
        self._ledger = Ledger(workspace)
        self._state: State = "waiting"
        self._paused = False
        self._reason = ""
        self._now = self._elapsed = 0.0
        self._start_ordered: float | None = None
        self._began: float | None = None
        self._ended: float | None = None
        self._events: list[Event] = []
        self._convoy: PlanExecutor | None = None
        self._plan_id = ""
        self._asking = Asking()
        self._idle_since = 0.0
        self._before_change: Progress | None = None
        self._frozen: dict[str, int] = {}
        """The robots that are done and need not hold, each with the cell it was to stop in."""
        self._snags: dict[str, Point] = {}

    def step(self, now: float, inputs: Sequence[Input]) -> Output:
        """Takes in what has arrived since the last step. `now` never decreases."""
        self._elapsed, self._now, self._events = now - self._now, now, []
        self._team.advance(now)
        for item in inputs:
            self._take(item)
        self._events += self._team.dropouts(now)
        if self._state == "waiting":
            self._try_to_begin()
        if self._active:
            self._check_poses()
        if self._state == "running":
            self._run()
        request = self._ask() if self._active else None
        narrows = {} if self._convoy is None else self._convoy.narrows
        commands = self._guard.commands(now, self._team.poses, self._wanted(), narrows)
        return Output(commands, self._events, request)

    def status(self) -> Status:
        until = self._now if self._ended is None else self._ended
        return Status(
            state=self.state,
            reason=self._reason,
            duration=0.0 if self._began is None else until - self._began,
            replans=self._asking.replans,
            plan_id=self._plan_id,
            robots={name: self._robot_status(name) for name in self._team.poses},
            progress=self._ledger.progress,
        )

    @property
    def state(self) -> State:
        return "paused" if self._paused and self._active else self._state

    @property
    def _active(self) -> bool:
        return self._state in ("planning", "running")

    @property
    def _members(self) -> list[str]:
        """The robots that still take part."""
        out = (*self._ledger.withdrawn, *self._frozen)
        return [name for name in self._team.poses if name not in out]

    def _emit(self, kind: str, text: str, robot: str = "", **data: object) -> None:
        self._events.append(Event(self._now, kind, robot, text, data))

    def _end(self, state: State, reason: str) -> None:
        self._state, self._reason, self._ended = state, reason, self._now
        self._emit(state, reason)

    def _take(self, item: Input) -> None:
        if isinstance(item, PoseSample):
            self._record(self._team.take(self._now, item))
        elif isinstance(item, Plan):
            self._take_plan(item)
        elif isinstance(item, Fact):
            if self._ledger.facts.get(item.name) != item.value:
                self._ledger.facts[item.name] = item.value
                self._emit("fact", f"{item.name} is {item.value}", name=item.name, value=item.value)
        elif isinstance(item, Order):
            try:
                self._obey(item)
            except MrplanError as error:
                self._emit("refused", f"{item.kind}: {error}")
        elif self._state == "waiting":
            self._ledger.restore(item)
            self._team.believe_frames(item.facts)

    def _record(self, events: list[Event]) -> None:
        self._events += events
        for event in events if self._active else ():
            if event.kind == "jump":
                self._ledger.entered.carried(event.robot)
                self._setback(event.robot, event.text)
            elif self._workspace.kind != "graph":
                self._enter(event.robot, event.data["to"])

    def _enter(self, robot: str, cell: int) -> None:
        if robot in self._ledger.withdrawn:
            return
        self._ledger.visited.add(cell)
        if self._convoy is not None and self._convoy.trespasses(robot, cell):
            regions = [
                name for name, cells in self._workspace.region_cells.items() if cell in cells
            ]
            place = " and ".join(regions) or f"cell {self._workspace.label(cell)}"
            text = f"{robot} entered {place}, which the plan forbids"
            self._emit("violation", text, robot, cell=cell)
            self._setback(robot, text)

    def _obey(self, order: Order) -> None:
        if self._state in ENDED and (self._state, order.kind) != ("completed", "mission"):
            raise MrplanError(f"the mission has {self._state}")
        if order.kind == "start":
            if self._start_ordered is not None:
                raise MrplanError("the mission has already started")
            self._start_ordered = self._now
        elif order.kind in ("abort", "fail"):
            state: State = "aborted" if order.kind == "abort" else "failed"
            self._end(state, order.argument or "stopped by the operator")
        elif order.kind in ("pause", "resume"):
            if self._paused == (order.kind == "pause"):
                raise MrplanError("already paused" if self._paused else "not paused")
            self._paused = not self._paused
            self._emit(order.kind, "paused" if self._paused else "resumed")
        else:
            before = self._ledger.progress
            self._ledger.apply(order)
            text = _CHANGES[order.kind].format(order.argument)
            self._emit(order.kind, text)
            if order.kind == "mission":
                self._frozen, self._snags = {}, {}
                if self._state != "waiting":
                    self._before_change = self._before_change or before
                    self._state, self._reason, self._ended = "planning", "", None
            if self._active:
                self._asking.causes.append(text)

    def _try_to_begin(self) -> None:
        if self._start_ordered is None:
            return
        objection, final = self._team.objection(self._now, self._members, self._start_ordered)
        if not objection:
            self._ledger.facts |= self._team.proven_frames()
            self._state, self._began = "planning", self._now
            self._emit("started", "the mission has started")
            self._asking.causes = ["start"]
        elif final:
            self._end("failed", objection)

    def _check_poses(self) -> None:
        driven = set(self._members) if self._commanding and not self._paused else ()
        self._events += self._team.obedience.review(self._now, driven)
        if fault := self._team.fault():
            self._end("failed", fault)
            return
        for name in self._team.cells:
            if name not in self._ledger.withdrawn:
                self._ledger.entered.observe(name, self._team.poses[name].position)
            if (cell := self._team.occupied(name)) is not None:
                self._enter(name, cell)
        for name in list(self._frozen):
            # It froze on a prediction, which may have been wrong, and it may be carried off.
            if self._astray(name, self._team.poses[name].rest):
                del self._frozen[name]
                self._setback(name, f"{name} stands outside its goal")
        for name in self._team.stale:
            pose = self._team.poses[name]
            needed = name in self._members or self._astray(name, pose.position)
            if needed and self._now - pose.arrived > self._safety.lost_after:
                seconds, place = self._safety.lost_after, say(pose.position)
                lost = f"no pose of {name} for {seconds:g} s, last seen at {place}"
                self._end("failed", "; ".join(filter(None, (lost, self._team.complaint(name)))))
                return

    def _astray(self, robot: str, position: complex) -> bool:
        """Whether a robot is frozen and, if it stood there, would have missed its goal."""
        if robot not in self._frozen or robot in self._ledger.withdrawn:
            return False
        return self._workspace.distance(self._frozen[robot], xy(position)) > GOAL_TOLERANCE

    def _seen_to_arrive(self) -> bool:
        poses = self._team.poses
        return not any(self._astray(name, poses[name].position) for name in self._frozen)

    def _ask(self) -> PlanRequest | None:
        asking, timeout = self._asking, self._safety.plan_timeout
        if asking.causes and not self._members and self._frozen:
            if self._seen_to_arrive():
                self._end("completed", "every robot that is left has arrived")
        elif asking.causes and not self._members:
            self._end("failed", "no robot is left for the mission")
        elif asking.causes:
            return self._new_request()
        elif not asking.answered and self._now - asking.since > timeout:
            self._end("failed", f"the planner gave no answer in {timeout:g} s")
        elif not asking.answered:
            return asking.repeat(self._now)
        elif self._state == "planning":
            self._check_waiting(self._reason)
        return None

    def _new_request(self) -> PlanRequest:
        members, poses = self._members, self._team.poses
        robots = {name: self._team.state(name) for name in members}
        parked = {name: xy(pose.rest) for name, pose in poses.items() if name not in members}
        request = self._asking.ask(
            self._now,
            PlanRequest(robots, parked=parked | self._snags, progress=self._ledger.progress),
        )
        if self._asking.replans:
            self._emit("replan", request.reason)
        self._state, self._reason = "planning", ""
        return request

    def _take_plan(self, plan: Plan) -> None:
        asking = self._asking
        if not asking.is_current(plan):
            if plan.id != self._plan_id:
                self._emit("late_plan", f"plan {plan.id} came too late and is ignored")
            return
        if asking.answered or asking.causes or not self._active:
            return
        asking.answered, self._idle_since = True, self._now
        if plan.status != "ok":
            self._without_plan(plan)
            return
        self._ledger.note_memo(plan.memo)
        self._guard.adopt(plan)
        self._convoy = PlanExecutor(self._workspace, plan, self._team.poses, self._now)
        self._state, self._plan_id, self._before_change = "running", plan.id, None
        self._emit("plan", f"plan {plan.id} is being followed", id=plan.id)

    def _without_plan(self, plan: Plan) -> None:
        assert self._asking.latest is not None
        cause, reason = self._asking.latest.reason, f"no plan: {plan.reason}"
        if self._asking.replans:
            reason += f" (after: {cause})"
        self._emit("no_plan", reason, status=plan.status)
        if self._before_change is not None:
            self._ledger.revert(self._before_change)
            self._before_change = None
            self._asking.causes.append("the new mission has no plan, so the old one goes on")
        elif self._snags:
            self._snags = {}
            self._asking.causes.append(cause)
        elif self._ledger.closed:
            self._reason = f"{reason}; waiting for {' or '.join(self._ledger.closed)} to open"
        else:
            self._end("failed", reason)

    def _check_waiting(self, what: str) -> None:
        if self._paused:
            self._idle_since = self._now
        elif self._now - self._idle_since > self._safety.wait_timeout:
            self._end("failed", f"gave up after {self._safety.wait_timeout:g} s: {what}")

    def _run(self) -> None:
        convoy, request = self._convoy, self._asking.latest
        assert convoy is not None and request is not None
        for fact in convoy.plan.watch:
            if self._ledger.facts.get(fact) != request.progress.facts.get(fact):
                self._asking.causes.append(f"{fact} changed")
        for name, pilot in convoy.pilots.items():
            pose = self._team.poses[name]
            if self._team.trusted(name) and not (pilot.frozen or self._asking.causes):
                pilot.observe(pose)
                left = pilot.left_sequence(self._team.cells[name].cell, self._team.hysteresis)
                off_path = pilot.follower.off_path
                if left and (pilot.route.laws or not pose.corrections.explain(self._now, off_path)):
                    text = f"{name} left its sequence at {say(pose.position)}"
                    self._setback(name, text, pilot.failing_move)
        if self._paused or any(map(self._team.halted, self._members)):
            convoy.excuse(self._elapsed)
        if self._asking.causes or self._state != "running":
            return
        if not self._paused:
            self._serve(convoy)
        if convoy.finished:
            self._finish(convoy)
            return
        for name, since in convoy.serving.items():
            stop = convoy.pilots[name].stop
            if self._now - since > self._safety.wait_timeout + stop.dwell:
                self._end("failed", f"nobody reported the work of {name} on {stop.label} as done")
                return
        for name in convoy.stalled(self._now, self._safety.stall_after):
            self._stalled(convoy, name)

    def _serve(self, convoy: PlanExecutor) -> None:
        for stop, robots in convoy.serve(self._now, self._ledger.facts):
            for name in robots:
                pilot, pose = convoy.pilots[name], self._team.poses[name]
                # A robot that stops within the hysteresis of a border is across it all the same.
                self._record(self._team.moves(self._now, name, pose.position, exact=True))
                if pilot.finished and convoy.plan.final:
                    self._emit("arrived", f"{name} has arrived at {say(pose.position)}", name)
                if pilot.frozen:
                    self._frozen[name] = pilot.route.cells[-1]
            if stop.label:
                self._ledger.note_done(stop.label)
                text = f"{' and '.join(robots)} served {stop.label}"
                self._emit("served", text, robots[0], label=stop.label, robots=robots)

    def _finish(self, convoy: PlanExecutor) -> None:
        plan = convoy.plan
        if plan.final:
            if all(map(self._team.trusted, self._members)) and self._seen_to_arrive():
                self._end("completed", plan.reason or "the mission is complete")
        elif not convoy.only_waits:
            self._asking.causes.append("the plan's horizon was reached")
        else:
            self._check_waiting(plan.reason or f"no change of {' or '.join(plan.watch)}")

    def _stalled(self, convoy: PlanExecutor, robot: str) -> None:
        position, pilot = self._team.poses[robot].position, convoy.pilots[robot]
        waits = convoy.waits_for[robot]
        text = f"{robot} makes no progress at {say(position)}"
        near = waits or [
            name
            for name, pose in self._team.poses.items()
            if name != robot and abs(pose.position - position) < 1.2 * convoy.plan.spacing
        ]
        if near:
            text += f", held up by {' and '.join(near)}"
        elif (ahead := pilot.ahead(position, convoy.plan.spacing)) is not None:
            # Something that is not on the map may be in the way.
            self._snags[f"whatever stopped {robot} near {say(ahead)}"] = xy(ahead)
        self._team.poses[robot].motion.forget()
        self._emit("stall", text, robot)
        self._setback(robot, text, pilot.failing_move)

    def _setback(self, robot: str, text: str, move: tuple[int, int] | None = None) -> None:
        """Asks for a new plan, unless that has been tried too often."""
        position = self._team.poses[robot].position
        if robot not in self._members or not self._ledger.note_failure(robot, position, move):
            self._asking.causes.append(text)
        elif self._active:
            self._end("failed", f"{text}, again and again")

    def _wanted(self) -> dict[str, complex]:
        if not self._active:
            return {}
        wanted = dict.fromkeys(self._members, 0j)
        if self.state == "running" and self._convoy is not None:
            wanted |= self._convoy.velocities()
        trusted = filter(self._team.trusted, self._members)
        return {name: self._team.obedience.limited(wanted[name]) for name in trusted}

    def _robot_status(self, name: str) -> RobotStatus:
        pose, convoy = self._team.poses[name], self._convoy
        status = RobotStatus(None, None, "idle")
        if pose.known:
            status = RobotStatus(xy(pose.position), self._team.cells[name].cell, "idle")
        if complaint := self._team.complaint(name):
            status = replace(status, complaint=complaint)
        if name in self._ledger.withdrawn:
            return replace(status, activity="withdrawn")
        if name in self._team.stale:
            return replace(status, activity="stale")
        if name in self._frozen or self._state == "completed":
            return replace(status, activity="arrived")
        if convoy is None or self._state != "running":
            return status
        return convoy.describe(name, status, paused=self._paused)
