"""The supervisor's side of the conversation with the planner.

A robot that has trouble is replanned alone, while the others drive on. The whole team stops only
when the mission itself has changed, or when that has failed.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.rejoining import WayBack
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.execution.splicing import Snapshot, overtaken, remainder, splice
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.geometry.polyline import xy
from mrplan_ros.model.plans import Plan, PlanRequest, Progress
from mrplan_ros.workspace.base import Workspace

_ASK_AGAIN_AFTER = 1.0
# A request tells the planner to expect this much more delay than the last answer had.
_LEAD_FACTOR, _LEAST_LEAD, _MOST_LEAD = 1.2, 0.4, 8.0
# Answers in a row that may be overtaken before the robots that overtake them are stopped, and
# before all are.
_OVERTAKEN_TO_HALT, _OVERTAKEN_TO_STOP_ALL = 2, 4


@dataclass
class _Open:
    request: PlanRequest
    since: float
    sent: float
    then: Snapshot | None = None
    """For a local request."""
    optional: bool = False
    """The present routes will do if it has no answer."""


@dataclass
class _Wish:
    """What the next local request is for."""

    causes: list[str]
    reroute: set[str]
    revise: bool = False
    optional: bool = True


class Replanner:
    """Holds the plan that is followed, and asks for new ones."""

    def __init__(
        self, workspace: Workspace, run: RunState, team: TeamWatch, ledger: Ledger, guard: Guard
    ) -> None:
        self._workspace, self._run, self._team = workspace, run, team
        self._ledger, self._guard = ledger, guard
        self.executor: PlanExecutor | None = None
        self.causes: list[str] = []
        """Why the whole team needs a new plan; empty while the last one stands."""
        self.basis = Progress()
        """What the last whole plan was asked for."""
        self.before_change: Progress | None = None
        """The mission to go back to, if the one just set has no plan."""
        self.replans = -1
        self._count = 0
        self._open: dict[str, _Open] = {}
        self._wish: _Wish | None = None
        self._latency = 0.0
        self._overtaken = 0

    @property
    def asking(self) -> bool:
        return bool(self._open or self._wish or self.causes)

    def replan_all(self, cause: str) -> None:
        """Stops the team until it has a new plan."""
        self.causes.append(cause)

    def replan_alone(self, robot: str, cause: str, *, revise: bool = False) -> None:
        """Stops one robot until it has a way on. `revise`: its stops have changed too."""
        executor = self.executor
        if executor is None or self._run.phase != "running":
            return self.replan_all(cause)
        driving = [name for name in self._ledger.members if name not in executor.halted]
        if robot not in executor.robots or executor.robots[robot].frozen or driving == [robot]:
            return self.replan_all(cause)
        if not executor.plan.divisible:
            return self.replan_all(cause) if revise else self._rejoin(executor, robot, cause)
        executor.halt(robot)
        for each in [each for each in self._open.values() if robot in each.request.robots]:
            self._retract(each)
        return self.reconsider(cause, revise=revise, optional=False)

    def _rejoin(self, executor: PlanExecutor, robot: str, cause: str) -> None:
        """Sends a robot back to its route, if the mission allows that; else stops the team."""
        found, overseers = None, self._ledger.overseers
        if not (self.causes or robot in executor.rejoining or executor.robots[robot].route.laws):
            way = WayBack(self._workspace, executor, self._team.poses, self._guard.obstacles, robot)
            found = way.find(lambda *loop: any(o.is_indifferent(robot, *loop) for o in overseers))
        if found is None:
            return self.replan_all(cause)
        executor.rejoin(robot, *found, self._run.now)
        return self._run.emit("rejoin", f"{cause}; it goes back to its route", robot)

    def do_without(self, robot: str, cause: str) -> None:
        """For one that has been withdrawn. Those whose ways it stands in are held short of it."""
        executor = self.executor
        if executor is None or self._run.phase != "running" or robot not in executor.robots:
            return self.replan_all(cause)
        spared = executor.plan.divisible and executor.plan.spares_robots and not executor.only_waits
        if not (spared and self._ledger.members and self.before_change is None):
            return self.replan_all(cause)
        executor.halt(robot)
        self._retract_all()
        return self.reconsider(cause, revise=True, optional=False)

    def _leaving(self, executor: PlanExecutor) -> list[str]:
        """The withdrawn robots that the plan has yet to do without."""
        return [name for name in self._ledger.withdrawn if name in executor.robots]

    def reconsider(
        self,
        cause: str,
        robots: Collection[str] = (),
        *,
        revise: bool = False,
        optional: bool = True,
    ) -> None:
        """Asks for new routes while everybody drives on: for some `robots`, for those that a slow
        one delays, or with `revise` for those to whom the mission's planner gives other stops."""
        wish = self._wish = self._wish or _Wish([], set())
        wish.causes.append(cause)
        wish.reroute.update(robots)
        wish.revise |= revise
        wish.optional &= optional

    def _retract(self, entry: _Open) -> None:
        """Closes a local request, and wishes again for what it asked."""
        request = entry.request
        del self._open[request.id]
        self.reconsider(
            request.reason, request.reroute, revise=request.revise, optional=entry.optional
        )

    def _retract_all(self) -> None:
        for entry in list(self._open.values()):
            self._retract(entry)

    def next_request(self) -> PlanRequest | None:
        """A new one, or an open one that is due to be sent again: the planner may start late."""
        run, timeout = self._run, self._workspace.scenario.safety.plan_timeout
        if self.causes:
            return self._ask_for_all()
        if self._wish is not None and not self._ledger.members:
            self.causes = self._wish.causes
            return None
        if self._wish is not None and run.phase == "running":
            return self._ask_locally(self._wish)
        for entry in self._open.values():
            if run.now - entry.since > timeout:
                run.end("failed", f"the planner gave no answer in {timeout:g} s")
                return None
            if run.now - entry.sent >= _ASK_AGAIN_AFTER:
                entry.sent = run.now
                return entry.request
        if run.phase == "planning" and not self._open:
            run.keep_waiting(run.reason, self._workspace.scenario.safety.wait_timeout)
        return None

    def _ask_for_all(self) -> PlanRequest:
        causes, self.causes, self._open, self._wish = self.causes, [], {}, None
        request = self._ask(self._request(self._ledger.members, ()), causes)
        self._run.phase, self._run.reason, self.basis = "planning", "", request.progress
        self._overtaken = 0
        return request

    def _ask_locally(self, wish: _Wish) -> PlanRequest:
        executor = self.executor
        assert executor is not None
        if leaving := self._leaving(executor):
            # Goals may be shared out anew, which takes one request that knows of every robot.
            self._retract_all()
            wish.reroute.update(*map(executor.held_by, leaving))
        self._wish = None
        asked_for = {name for each in self._open.values() for name in each.request.robots}
        members = [name for name in self._ledger.members if name not in asked_for]
        halted = [name for name in members if name in executor.halted]
        ongoing, then = remainder(executor, self._run.now, executor.robots.keys() - members)
        lead = min(_LEAD_FACTOR * self._latency + _LEAST_LEAD, _MOST_LEAD)
        request = replace(
            self._request(halted, members),
            ongoing=ongoing,
            reroute=tuple(name for name in then.robots if name in wish.reroute),
            revise=wish.revise,
            speeds=executor.slow,
            holds={
                name: max(hold, executor.robots[name].follower.aim, passed) - passed
                for name, passed in then.passed.items()
                if (hold := executor.lasting_hold(name, self._ledger.members)) is not None
            },
            lead=round(lead, 3),
        )
        return self._ask(request, wish.causes, then, optional=wish.optional and not halted)

    def _request(self, robots: Collection[str], others: Collection[str]) -> PlanRequest:
        poses = self._team.poses
        parked = {name: xy(poses[name].rest) for name in poses if name not in (*robots, *others)}
        states = {name: self._team.state(name) for name in robots}
        progress, obstacles = self._ledger.progress, self._guard.obstacles.standing(self._run.now)
        staying = filter(self._workspace.scenario.flies, self._ledger.frozen)
        hovering = {
            n: poses[n].altitude.rest
            for n in staying
            if n in parked and n not in self._ledger.withdrawn
        }
        return PlanRequest(
            states, parked=parked, hovering=hovering, progress=progress, obstacles=obstacles
        )

    def _ask(
        self,
        request: PlanRequest,
        causes: list[str],
        then: Snapshot | None = None,
        *,
        optional: bool = False,
    ) -> PlanRequest:
        self._count += 1
        request = replace(request, id=str(self._count), reason="; ".join(dict.fromkeys(causes)))
        self._open[request.id] = _Open(request, self._run.now, self._run.now, then, optional)
        if not optional:
            self.replans += 1
            if self.replans:
                self._run.emit("replan", request.reason)
        return request

    def take(self, plan: Plan) -> None:
        run, entry = self._run, self._open.get(plan.id)
        if entry is None:
            if self.executor is None or plan.id != self.executor.plan.id:
                run.emit("late_plan", f"plan {plan.id} came too late and is ignored")
        elif run.active and not self.causes:
            self._latency = run.now - entry.since
            if entry.then is None:
                self._take_whole(plan, self._open.pop(plan.id).request)
            else:
                self._take_local(plan, entry, entry.then)

    def _take_whole(self, plan: Plan, request: PlanRequest) -> None:
        run, ledger = self._run, self._ledger
        run.idle_since = run.now
        if plan.status == "ok":
            self.executor = PlanExecutor(self._workspace, plan, self._team.poses, run.now)
            run.phase, self.before_change = "running", None
            self._adopt(plan)
            return
        reason = f"no plan: {plan.reason}" + (f" (after: {request.reason})" if self.replans else "")
        run.emit("no_plan", reason, status=plan.status)
        if self.before_change is not None:
            ledger.revert(self.before_change)
            self.before_change = None
            self.replan_all("the new mission has no plan, so the old one goes on")
        elif ledger.closed:
            run.reason = f"{reason}; waiting for {' or '.join(ledger.closed)} to open"
        else:
            run.end("failed", reason)

    def _take_local(self, plan: Plan, entry: _Open, then: Snapshot) -> None:
        executor, run = self.executor, self._run
        assert executor is not None
        if plan.status != "ok":
            del self._open[plan.id]
            if not entry.optional:
                self.replan_all(entry.request.reason)
        elif stale := overtaken(executor, plan, then, self._team.poses):
            run.emit("late_plan", f"plan {plan.id} was overtaken by {' and '.join(stale)}")
            self._retract(entry)
            self._overtaken += 1
            if entry.optional and not entry.request.revise and not entry.request.reroute:
                self._wish = None if self._wish and self._wish.optional else self._wish
            elif self._overtaken >= _OVERTAKEN_TO_STOP_ALL:
                self.replan_all(entry.request.reason)
            elif self._overtaken >= _OVERTAKEN_TO_HALT:
                for name in stale:
                    self.replan_alone(name, entry.request.reason)
        else:
            del self._open[plan.id]
            self._overtaken = 0
            if entry.request.revise and not self._open and self._wish is None:
                self.before_change = None
            if plan.cuts or entry.request.revise:
                # A new order of passage mends nothing, so it does not count as a replan.
                asked = entry.request.revise or entry.request.reroute
                self.replans += bool(entry.optional and asked and plan.cuts)
                splice(executor, plan, then, run.now)
                self._drop_withdrawn(executor, plan, entry.request)
                self._adopt(executor.plan, robots=list(plan.cuts))

    def _drop_withdrawn(self, executor: PlanExecutor, answer: Plan, request: PlanRequest) -> None:
        """A robot that they still hold has been found no way round."""
        for robot in self._leaving(executor):
            if set(executor.held_by(robot)) - answer.cuts.keys():
                self.replan_all(request.reason)
            executor.drop(robot)

    def _adopt(self, plan: Plan, **data: list[str]) -> None:
        self._ledger.note_memo(plan.memo)
        self._guard.adopt(plan)
        self._run.emit("plan", f"plan {plan.id} is being followed", "", id=plan.id, **data)
