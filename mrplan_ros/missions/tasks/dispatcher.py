"""Runs a mission of tasks: takes them in, asks who is to do them, and follows them to their end.

The planner assigns. Which robot has which task is read from the labels of the routes' stops.
"""

from collections.abc import Iterator
from dataclasses import replace

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution import wire
from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.messages import ENDED, Event, Order, Status
from mrplan_ros.execution.overseer import Overseer
from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.replanner import Replanner
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.missions.tasks.task_queue import TaskQueue
from mrplan_ros.model.plans import Progress
from mrplan_ros.model.tasks import HELD, KNOWN, LOOK_AHEAD, REFUSED, WAITING, TaskState, read_label
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.reader import parse_task
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.scenario.tasks import is_task_id
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.placement import check_places

# While tasks wait for a robot, the assignment is looked at again after this many seconds.
_REVIEW_PERIOD = 2.0
# A request holds every route, so news is gathered for this many seconds a robot before the next.
_GATHERING = 0.015
# Requests in a row that may find no routes before the team stops for a whole plan.
_MOST_FAILURES = 5


def task_in(event: Event) -> Iterator[TaskState]:
    """The state that an event reports, if it is about a task."""
    if event.kind == "task":
        yield wire.from_data(event.data, TaskState)


class Dispatcher(Overseer):
    """Does nothing in a mission of another kind, but refuse tasks."""

    orders = ("task", "cancel")

    def __init__(
        self, workspace: Workspace, run: RunState, ledger: Ledger, replanner: Replanner
    ) -> None:
        self._workspace, self._run = workspace, run
        self._ledger, self._replanner = ledger, replanner
        self._patience = workspace.scenario.safety.wait_timeout
        self.queue = TaskQueue(workspace.scenario)
        """It outlasts a change of mission."""
        self._earlier = 0.0
        """Seconds of the mission under earlier supervisors."""
        self._news = ""
        """Why the assignment needs another look."""
        self._asked_at = self._busy_at = 0.0
        self._unanswered = 0
        self._tried_all = False
        self._held_since: dict[str, float] = {}
        self._nearly_free: set[str] = set()

    def take_up(self, mission: Mission, progress: Progress) -> None:
        """Only an earlier supervisor's tasks: a new mission's list waits until it has a plan."""
        if progress.queue is not None and self._run.phase == "waiting":
            self.queue.restore(mission, progress.queue, progress.tasks)
            self._earlier = self._busy_at = progress.queue.clock

    def saved_in(self, progress: Progress) -> Progress:
        return replace(progress, tasks=tuple(self.queue.open.values()), queue=self.queue.marks)

    def shown_in(self, status: Status) -> Status:
        return replace(status, progress=replace(status.progress, tasks=()), tasks=self.queue.states)

    def obey(self, order: Order) -> None:
        if order.kind == "cancel":
            # Any further lines are the sender's own remarks.
            task_id = order.argument.strip().partition("\n")[0].strip()
            if self.queue.mission is None:
                self.queue.begin(self._ledger.mission)
            self.queue.cancel(task_id)
            self._news = f"{task_id} was cancelled"
            return
        data = None
        try:
            self._add(data := parse_yaml(order.argument))
        except MrplanError as error:
            given = data.get("id") if isinstance(data, dict) else None
            given = str(given) if type(given) is int else given
            self.queue.refuse(given if is_task_id(given) else None, str(error))
            raise

    def _add(self, data: object) -> None:
        task, mission = parse_task(data, self._workspace.scenario), self._ledger.mission
        known = self.queue.find(task.id) if task.id else None
        if known is not None and known.state != "refused":
            if task != known.task:
                raise MrplanError(f"another task has the id {task.id!r}")
            self.queue.changes.append(known)
            return
        if self._run.phase in ENDED:
            raise MrplanError(f"the mission has {self._run.phase}")
        if mission.tasks is None:
            raise MrplanError(f"this is a {mission.kind} mission; first set one with `tasks: []`")
        check_places(self._workspace, task.places)
        self.queue.add(task)
        self._news = "a task has come"

    def step(self) -> None:
        run, queue, replanner = self._run, self.queue, self._replanner
        queue.clock = self._earlier + run.duration
        # A mission that was set later may yet be taken back.
        if queue.mission is not self._ledger.mission and replanner.before_change is None:
            if run.phase == "waiting":
                return
            queue.begin(self._ledger.mission)
            self._busy_at = queue.clock
        if not queue and self._ledger.mission.tasks is None:
            return
        for event in list(run.events):
            self._hear(event)
        if run.active and queue.mission is self._ledger.mission:
            self._news = "a task has come" if queue.release() else self._news
            self._busy_at = queue.clock if queue or run.paused else self._busy_at
            if run.phase == "running" and not replanner.causes and replanner.executor is not None:
                self._follow(replanner.executor)

    def close_step(self) -> None:
        """Reports what has changed. When the mission ends, so does every task."""
        run, queue = self._run, self.queue
        if run.phase in ENDED and queue:
            queue.end_all("failed", f"the mission has {run.phase}: {run.reason}")
        for state in queue.changes:
            self._report(state)
        queue.changes.clear()

    def _hear(self, event: Event) -> None:
        executor = self._replanner.executor
        if event.kind == "served":
            self._served(event.data["label"], event.robot)
        elif event.kind == "withdraw":
            self._take_from_withdrawn()
        elif event.kind == "plan" and executor is not None and executor.plan.standby:
            self._adopt(executor)

    def _served(self, label: str, robot: str) -> None:
        (key, task_id), queue = read_label(label), self.queue
        if self._ledger.mission.tasks is None:
            return
        self._ledger.forget(label)
        if task_id not in queue.open:
            return
        if queue.open[task_id].state in WAITING:
            queue.note_turn(task_id, robot)
        self._tried_all = False
        if key == "pick":
            queue.update(task_id, state="carrying", robot=robot, picked=queue.clock, reason="")
        else:
            queue.update(task_id, state="done", robot=robot, dropped=queue.clock, reason="")
            if robot not in self._nearly_free or not self._has_work(robot):
                self._offer(robot)
            self._nearly_free.discard(robot)

    def _has_work(self, robot: str) -> bool:
        return any(state.robot == robot for state in self.queue.open.values())

    def _offer(self, robot: str) -> None:
        if any(state.state in WAITING for state in self.queue.open.values()):
            self._news = self._news or f"{robot} is free"

    def _take_from_withdrawn(self) -> None:
        for state in list(self.queue.open.values()):
            if state.robot not in self._ledger.withdrawn:
                continue
            if state.state == "carrying":
                self.queue.give_up(state.id, "stranded", f"{state.robot} was withdrawn")
            else:
                self.queue.update(state.id, state="queued", robot=None)

    def _adopt(self, executor: PlanExecutor) -> None:
        queue, memo = self.queue, executor.plan.memo
        self._unanswered = 0
        owners = {
            read_label(stop.label)[1]: name
            for name, own in executor.robots.items()
            if name not in self._ledger.withdrawn
            for stop in own.route.stops
            if stop.label
        }
        refused, held = memo.get(REFUSED, {}), memo.get(HELD, {})
        for state in list(queue.open.values()):
            robot = owners.get(state.id)
            if state.number > memo.get(KNOWN, 0):
                break
            if state.id in refused:
                queue.give_up(state.id, "refused", refused[state.id])
            elif state.state not in WAITING:
                queue.update(state.id, reason=held.get(state.id, ""))
            elif (state.robot, state.reason) != (robot, reason := held.get(state.id, "")):
                stage = "assigned" if robot else "queued"
                queue.update(state.id, state=stage, robot=robot, reason=reason)
        self._held_since = {
            task_id: self._held_since.get(task_id, queue.clock)
            for task_id in held
            if task_id in queue.open
        }

    def _follow(self, executor: PlanExecutor) -> None:
        run, queue, replanner = self._run, self.queue, self._replanner
        self._note_work(executor)
        self._look_ahead(executor)
        for task_id, since in list(self._held_since.items()):
            if run.paused:
                self._held_since[task_id] += run.elapsed
            elif queue.clock - since > self._patience and task_id in queue.open:
                why = f"gave up after {self._patience:g} s: {queue.open[task_id].reason}"
                queue.give_up(task_id, "failed", why)
        if replanner.asking or run.now - self._asked_at < _GATHERING * len(executor.robots):
            return
        if not self._news and run.now - self._asked_at >= _REVIEW_PERIOD:
            waiting = any(state.state == "queued" or state.reason for state in queue.open.values())
            self._news = "tasks are waiting" if waiting or self._unanswered else ""
        if self._news:
            self._ask(executor)
        elif not queue and executor.finished:
            self._finish()

    def _note_work(self, executor: PlanExecutor) -> None:
        for robot in list(executor.serving):
            task_id = read_label(executor.robots[robot].stop.label)[1]
            if (state := self.queue.open.get(task_id)) is None:
                self._replanner.replan_alone(robot, f"{task_id} was cancelled", revise=True)
            elif state.state in WAITING:
                self.queue.note_turn(task_id, robot)
                self.queue.update(task_id, state="serving", robot=robot, reason="")

    def _look_ahead(self, executor: PlanExecutor) -> None:
        """A robot gets its next task a little before it is free, and so need not stand."""
        for name, own in executor.robots.items():
            stop = own.stop
            if name in self._nearly_free or own.finished or not stop.label or stop.work:
                continue
            left = (own.stop_along - own.follower.done) / executor.margins[name].speed
            left += stop.dwell - (self._run.now - executor.serving.get(name, self._run.now))
            if left <= LOOK_AHEAD and read_label(stop.label)[0] == "drop":
                self._nearly_free.add(name)
                self._offer(name)

    def _ask(self, executor: PlanExecutor) -> None:
        cause, self._news, self._asked_at = self._news, "", self._run.now
        # A whole plan can undo knots that a local one cannot, and stops nobody if all stand.
        stuck = bool(self._held_since) and executor.finished and not self._tried_all
        if stuck or self._unanswered >= _MOST_FAILURES:
            self._tried_all = True
            self._replanner.replan_all(cause)
        else:
            self._unanswered += 1
            self._replanner.reconsider(cause, revise=True)

    def _finish(self) -> None:
        queue, mission = self.queue, self._ledger.mission
        linger = mission.linger
        if linger is None:
            linger = 0.0 if mission.tasks else self._patience
        if queue.clock - self._busy_at < linger:
            return
        if queue.shortfall:
            self._run.end("failed", f"{queue.summary}; {queue.shortfall}")
        else:
            self._run.end("completed", queue.summary)

    def _report(self, state: TaskState) -> None:
        words = [f"{state.id} {state.state}", state.robot or "", state.reason]
        data = wire.to_data(state)
        del data["type"]
        text = ": ".join(filter(None, words))
        self._run.events.append(Event(self._run.now, "task", state.robot or "", text, data))
