"""The tasks that a supervisor has been given, from their arrival to their end."""

from collections import Counter, deque
from dataclasses import replace
from itertools import islice
from typing import Any

from mrplan_ros.errors import MrplanError
from mrplan_ros.model.tasks import WAITING, QueueMarks, Stage, TaskState
from mrplan_ros.scenario.limits import MAX_OPEN_TASKS
from mrplan_ros.scenario.schema import Mission, Scenario
from mrplan_ros.scenario.tasks import Task

# Ended tasks whose ids are remembered, and those of them that the status holds.
REMEMBERED, SHOWN = 10_000, 200


class TaskQueue:
    """Plain bookkeeping in bounded memory."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.changes: list[TaskState] = []
        """Those that have yet to be reported."""
        self.open: dict[str, TaskState] = {}
        """In the order received."""
        self.mission: Mission | None = None
        """The one whose list is being released."""
        self.clock = 0.0
        self.shortfall = ""
        self._ended: dict[str, TaskState] = {}
        self._counts: Counter[str] = Counter()
        self._listed: deque[Task] = deque()
        self._listed_ids: set[str | None] = set()
        self._listed_since = 0.0
        self._received = 0

    def __len__(self) -> int:
        """The tasks that are open or yet to be released."""
        return len(self.open) + len(self._listed)

    @property
    def states(self) -> tuple[TaskState, ...]:
        """The open tasks and the latest that have ended, in the order received."""
        latest = islice(reversed(self._ended.values()), SHOWN)
        return tuple(sorted((*self.open.values(), *latest), key=lambda state: state.number))

    @property
    def marks(self) -> QueueMarks | None:
        """None in a run that has nothing to do with tasks."""
        listed = self.mission and self.mission.tasks
        if listed is None and not self._received:
            return None
        released, ended = len(listed or ()) - len(self._listed), tuple(self._counts.items())
        return QueueMarks(
            self.clock, self._received, self._listed_since, released, ended, self.shortfall
        )

    @property
    def summary(self) -> str:
        counts = [f"{count} {state}" for state, count in sorted(self._counts.items())]
        counts += [f"{len(self.open)} open"] * bool(self.open)
        counts += [f"{len(self._listed)} to come"] * bool(self._listed)
        return f"tasks: {', '.join(counts) or 'none'}"

    def find(self, task_id: str) -> TaskState | None:
        return self.open.get(task_id) or self._ended.get(task_id)

    def begin(self, mission: Mission) -> None:
        """Takes up a mission's list. Accepted tasks stay, if it is a mission of tasks."""
        reason = "a new mission was set"
        if mission.tasks is None:
            self.end_all("cancelled", reason)
        again = {task.id for task in mission.tasks or () if task.id}
        self._listed = deque(task for task in self._listed if task.id not in again)
        self._drop_listed("cancelled", reason)
        self.mission, self._listed_since, self.shortfall = mission, self.clock, ""
        self._listed = deque(sorted(mission.tasks or (), key=lambda task: task.at))
        self._listed_ids = {task.id for task in self._listed}

    def restore(self, mission: Mission, marks: QueueMarks, states: tuple[TaskState, ...]) -> None:
        """Goes on from an earlier supervisor. What this one has accepted meanwhile comes last."""
        own, self.open, self._listed = self.open, {}, deque()
        self.begin(mission)
        self._listed = deque(islice(self._listed, marks.released, None))
        self.clock, self._listed_since = marks.clock, marks.listed_since
        self._received, self.shortfall = marks.received, marks.shortfall
        self._counts = Counter(dict(marks.ended))
        self.open = {state.id: state for state in states if state.open}
        self._ended = {state.id: state for state in states if not state.open}
        for state in own.values():
            if self.find(state.id) is None:
                self._admit(state.spec.model_copy(update={"id": state.id}))

    def release(self) -> bool:
        """Lets in the listed tasks whose time has come, as far as there is room. True if any."""
        listed, before = self._listed, len(self._listed)
        while listed:
            if not self._is_repeat(task := listed[0]):
                if self._due(task) > self.clock + 1e-9 or len(self.open) >= MAX_OPEN_TASKS:
                    break
                self._admit(task, released=self._due(task))
            listed.popleft()
        return len(listed) < before

    def add(self, task: Task) -> bool:
        """False for one that is known already. Raises MrplanError to refuse it."""
        if self._is_repeat(task):
            return False
        if len(self.open) >= MAX_OPEN_TASKS:
            raise MrplanError(f"the queue is full, with {MAX_OPEN_TASKS:,} open tasks")
        self._admit(task)
        return True

    def refuse(self, task_id: str | None, reason: str) -> None:
        """Notes a task that was never accepted, unless its id belongs to one that was."""
        known = self.find(task_id) if task_id else None
        if known is None or known.state == "refused":
            self._received += 1
            name = task_id or self._free_id()
            self._store(TaskState(name, self._received, "refused", None, self.clock, reason=reason))

    def cancel(self, task_id: str) -> None:
        """Raises MrplanError if it is unknown or too late."""
        state = self.find(task_id)
        if state is None:
            task = next((task for task in self._listed if task.id == task_id), None)
            if task is None:
                raise MrplanError(f"no task has the id {task_id!r}")
            # It stays in the list, and counts as a repeat when its time comes.
            self._admit(task, "cancelled")
        elif not state.open:
            if state.state != "cancelled":
                raise MrplanError(f"{task_id} has ended: {state.state}")
        elif state.state not in WAITING and state.spec.goto is None:
            raise MrplanError(f"{state.robot} has begun to take up the load of {task_id}")
        else:
            self.update(task_id, state="cancelled", robot=None, reason="")

    def update(self, task_id: str, **changes: Any) -> None:
        before = self.open[task_id]
        if any(getattr(before, key) != value for key, value in changes.items()):
            self._store(replace(before, **changes))

    def note_turn(self, task_id: str, robot: str) -> None:
        """A robot begins a task, and so passes over any older one that it could have had."""
        kinds = (None, robot, self._scenario.team[robot].type)
        oldest = next(
            state
            for state in self.open.values()
            if state.id == task_id
            or (state.state in WAITING and not state.reason and state.spec.by in kinds)
        )
        if oldest.id != task_id:
            self.open[oldest.id] = replace(oldest, passed_over=oldest.passed_over + 1)

    def give_up(self, task_id: str, state: Stage, reason: str) -> None:
        """Ends a task undone. If its load is on a robot, it is stranded."""
        task = self.open[task_id]
        if task.state == "carrying":
            self.update(task_id, state="stranded", reason=f"{reason}; the load is on {task.robot}")
        else:
            self.update(task_id, state=state, robot=None, reason=reason)
        task = self._ended[task_id]
        listed = (self.mission and self.mission.tasks) or ()
        if not self.shortfall and (task.state == "stranded" or task.task in listed):
            self.shortfall = f"{task_id} {task.state}: {task.reason}"

    def end_all(self, state: Stage, reason: str) -> None:
        for task_id in list(self.open):
            self.give_up(task_id, state, reason)
        self._drop_listed(state, reason)

    def _drop_listed(self, state: Stage, reason: str) -> None:
        while self._listed:
            if not self._is_repeat(task := self._listed.popleft()):
                self._admit(task, state, reason)

    def _due(self, task: Task) -> float:
        return self._listed_since + task.at

    def _is_repeat(self, task: Task) -> bool:
        """A task that was refused may be sent again."""
        known = self.find(task.id) if task.id else None
        return known is not None and known.state != "refused"

    def _admit(
        self, task: Task, state: Stage = "queued", reason: str = "", released: float | None = None
    ) -> None:
        self._received += 1
        name, since = task.id or self._free_id(), self.clock if released is None else released
        self._store(TaskState(name, self._received, state, None, since, reason=reason, task=task))

    def _free_id(self) -> str:
        name = f"task-{self._received}"
        while self.find(name) or name in self._listed_ids:
            name += "+"
        return name

    def _store(self, state: TaskState) -> None:
        self._ended.pop(state.id, None)
        if state.open:
            self.open[state.id] = state
        else:
            self.open.pop(state.id, None)
            self._ended[state.id] = state
            self._counts[state.state] += 1
            if len(self._ended) > REMEMBERED:
                del self._ended[next(iter(self._ended))]
        self.changes.append(state)
