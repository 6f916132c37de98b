"""The one supervisor behind live runs, simulation and replay.

It is Algorithm 5 of Kloetzer and Mahulea, "A Petri net based approach for multi-robot path
planning", 2014, for robots with a size and imperfect poses: follow the plan, and ask for a new one
when anything departs from it. It reads no clock: the same calls always give the same outputs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.detours import Detours
from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.messages import (
    ENDED,
    Fact,
    Input,
    Order,
    Output,
    PoseSample,
    RobotStatus,
    State,
    Status,
)
from mrplan_ros.execution.monitor import MissionMonitor
from mrplan_ros.execution.overseer import Overseer
from mrplan_ros.execution.replanner import Replanner
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.geometry.polyline import xy
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Plan, PlanRequest
from mrplan_ros.workspace.base import Workspace

Overseers = Callable[[Workspace, RunState, TeamWatch, Ledger, Replanner], Sequence[Overseer]]

_CHANGES = {
    "mission": "a new mission was set",
    "close": "region {} was closed",
    "open": "region {} was opened",
    "withdraw": "{} was withdrawn",
}


class Supervisor:
    """Hands each input to the part that it concerns, and gathers their commands and events."""

    def __init__(
        self, workspace: Workspace, overseers: Overseers, *, commanding: bool = True
    ) -> None:
        """`missions.supervision` gives the `overseers`. `commanding` is false beside recorded
        poses, which its commands do not move."""
        self._commanding = commanding
        self._flying = set(filter(workspace.scenario.flies, workspace.scenario.team))
        self._run = run = RunState()
        self._guard = Guard(workspace)
        self._team = team = TeamWatch(workspace, self._guard.top_speed)
        self._ledger = ledger = Ledger(workspace)
        self._replanner = Replanner(workspace, run, team, ledger, self._guard)
        self._obstacles = self._guard.obstacles
        self._detours = Detours(workspace.scenario.safety, run, self._obstacles, self._replanner)
        self._monitor = MissionMonitor(workspace, run, team, ledger, self._replanner, self._detours)
        ledger.appoint(overseers(workspace, run, team, ledger, self._replanner))
        self.period = self._guard.period
        """The longest time that should pass between two steps."""

    def step(self, now: float, inputs: Sequence[Input]) -> Output:
        """Takes in what has arrived since the last step. `now` never decreases."""
        run = self._run
        run.begin_step(now)
        self._team.advance(now)
        for item in inputs:
            self._take(item)
        run.events += self._team.dropouts(now)
        run.events += self._obstacles.advance(now, (p.position for p in self._team.poses.values()))
        if run.phase == "waiting":
            self._try_to_begin()
        if run.active:
            self._check_poses()
        executor = self._replanner.executor
        if run.phase == "running" and executor is not None:
            self._monitor.follow(executor)
        for overseer in self._ledger.overseers:
            overseer.step()
        request = self._ask() if run.active else None
        for overseer in self._ledger.overseers:
            overseer.close_step()
        narrows = {} if executor is None else executor.narrows
        wanted, climbs = self._wanted(), self._climbs()
        commands = self._guard.commands(now, self._team.poses, wanted, narrows, climbs)
        return Output(commands, run.events, request)

    def status(self) -> Status:
        status = Status(
            state=self.state,
            reason=self._run.reason,
            duration=self._run.duration,
            replans=max(self._replanner.replans, 0),
            plan_id=self.plan.id if self.plan else "",
            robots={name: self._robot_status(name) for name in self._team.poses},
            obstacles=tuple(self._obstacles),
            progress=self._ledger.progress,
        )
        for overseer in self._ledger.overseers:
            status = overseer.shown_in(status)
        return status

    @property
    def state(self) -> State:
        return self._run.state

    @property
    def plan(self) -> Plan | None:
        """The one that was last followed, with all routes that have been spliced in."""
        executor = self._replanner.executor
        return None if executor is None else executor.plan

    def _take(self, item: Input) -> None:
        run = self._run
        if isinstance(item, PoseSample):
            self._monitor.record(self._team.take(run.now, item))
        elif isinstance(item, Plan):
            self._replanner.take(item)
        elif isinstance(item, Fact):
            if self._ledger.facts.get(item.name) != item.value:
                self._ledger.facts[item.name] = item.value
                run.emit("fact", f"{item.name} is {item.value}", name=item.name, value=item.value)
        elif isinstance(item, Obstacle):
            run.events += self._obstacles.take(run.now, item)
        elif isinstance(item, Order):
            try:
                self._obey(item)
            except MrplanError as error:
                run.emit("refused", f"{item.kind}: {error}")
        elif run.phase == "waiting":
            self._ledger.restore(item)
            self._team.believe_frames(item.facts)

    def _obey(self, order: Order) -> None:
        run = self._run
        if takers := [each for each in self._ledger.overseers if order.kind in each.orders]:
            takers[0].obey(order)
        elif run.phase in ENDED and (run.phase, order.kind) != ("completed", "mission"):
            raise MrplanError(f"the mission has {run.phase}")
        elif order.kind == "start":
            if run.start_ordered is not None:
                raise MrplanError("the mission has already started")
            run.start_ordered = run.now
        elif order.kind in ("abort", "fail"):
            state: State = "aborted" if order.kind == "abort" else "failed"
            run.end(state, order.argument or "stopped by the operator")
        elif order.kind in ("pause", "resume"):
            if run.paused == (order.kind == "pause"):
                raise MrplanError("already paused" if run.paused else "not paused")
            run.paused = not run.paused
            run.emit(order.kind, "paused" if run.paused else "resumed")
        else:
            self._change(order)

    def _change(self, order: Order) -> None:
        run, replanner, before = self._run, self._replanner, self._ledger.progress
        concerned = self._ledger.apply(order)
        text = _CHANGES[order.kind].format(order.argument)
        run.emit(order.kind, text)
        if order.kind == "mission":
            self._detours.forget()
            if run.phase != "waiting":
                replanner.before_change = replanner.before_change or before
            if concerned and run.phase == "running":
                for name in concerned:
                    replanner.replan_alone(name, text, revise=True)
                return
            if run.phase != "waiting":
                run.phase, run.reason, run.ended = "planning", "", None
        if run.active and order.kind == "withdraw":
            replanner.do_without(order.argument.strip(), text)
        elif run.active:
            replanner.replan_all(text)

    def _try_to_begin(self) -> None:
        run = self._run
        if run.start_ordered is None:
            return
        objection, final = self._team.objection(run.now, self._ledger.members, run.start_ordered)
        if not objection:
            self._ledger.facts |= self._team.proven_frames()
            run.phase, run.began = "planning", run.now
            run.emit("started", "the mission has started")
            self._replanner.causes = ["start"]
        elif final:
            run.end("failed", objection)

    def _check_poses(self) -> None:
        run = self._run
        driven = set(self._ledger.members) if self._commanding and not run.paused else ()
        run.events += self._team.obedience.review(run.now, driven)
        if fault := self._team.fault():
            run.end("failed", fault)
        else:
            self._monitor.check_positions()

    def _ask(self) -> PlanRequest | None:
        if self._replanner.causes and not self._ledger.members:
            self._monitor.end_if_nobody_is_left()
            return None
        return self._replanner.next_request()

    def _wanted(self) -> dict[str, complex]:
        if not self._run.active:
            return {}
        members, executor = self._ledger.members, self._replanner.executor
        wanted = executor.velocities() if self.state == "running" and executor is not None else {}
        limited = self._team.obedience.limited
        return {name: limited(wanted.get(name, 0j)) for name in members if self._team.trusted(name)}

    def _climbs(self) -> dict[str, float]:
        executor, limited = self._replanner.executor, self._team.obedience.limited
        if not self._flying or self.state != "running" or executor is None:
            return {}
        return {name: limited(climb).real for name, climb in executor.climbs.items()}

    def _robot_status(self, name: str) -> RobotStatus:
        pose, executor = self._team.poses[name], self._replanner.executor
        status = RobotStatus(None, None, "idle")
        if pose.known:
            status = RobotStatus(xy(pose.position), self._team.cells[name].cell, "idle")
        if pose.known and name in self._flying:
            status = replace(status, height=pose.altitude.height)
        if complaint := self._team.complaint(name):
            status = replace(status, complaint=complaint)
        if name in self._ledger.withdrawn:
            return replace(status, activity="withdrawn")
        if name in self._team.stale:
            return replace(status, activity="stale")
        if name in self._ledger.frozen or self._run.phase == "completed":
            return replace(status, activity="arrived")
        if executor is None or self._run.phase != "running":
            return status
        return executor.describe(name, status, paused=self._run.paused)
