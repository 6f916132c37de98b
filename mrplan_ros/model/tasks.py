"""Where each task stands, and the labels of its stops."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from mrplan_ros.scenario.limits import MAX_OPEN_TASKS
from mrplan_ros.scenario.tasks import Task

Stage = Literal[
    "queued", "assigned", "serving", "carrying",
    "done", "cancelled", "refused", "failed", "stranded",
]  # fmt: skip
WAITING: tuple[Stage, ...] = ("queued", "assigned")
"""The stages in which any robot may still get the task."""
OPEN: tuple[Stage, ...] = (*WAITING, "serving", "carrying")

# Keys of a plan's memo. Each gives reasons by the ids of tasks.
REFUSED, HELD = "refused", "held"
# And the number of the last task that the plan knew of.
KNOWN = "known"
# A robot is given its next task this many seconds before it is free.
LOOK_AHEAD = 3.0
_LOST = "the supervisor no longer knows it, and what became of it is unknown"


@dataclass(frozen=True)
class TaskState:
    """Times are seconds from the mission's start."""

    id: str
    number: int
    """From 1, in the order received."""
    state: Stage = "queued"
    robot: str | None = None
    released: float = 0.0
    picked: float | None = None
    dropped: float | None = None
    """Also when a task with one place was done."""
    reason: str = ""
    """Why it has ended undone or, while it is open, why it is held up."""
    task: Task | None = None
    """None if it could not be read."""
    passed_over: int = 0
    """Later tasks that were begun while it was the oldest that their robots could have taken."""

    @property
    def open(self) -> bool:
        return self.state in OPEN

    @property
    def spec(self) -> Task:
        """Of a task that was accepted."""
        assert self.task is not None
        return self.task

    @property
    def result(self) -> dict[str, Any]:
        """As commands print it."""
        keys = ("id", "state", "robot", "released", "picked", "dropped", "reason")
        return {key: getattr(self, key) for key in keys}


@dataclass(frozen=True)
class QueueMarks:
    """How far a queue has come, for a supervisor that takes it up."""

    clock: float = 0.0
    """Seconds of the mission, under all its supervisors."""
    received: int = 0
    listed_since: float = 0.0
    """When the present mission was set, from which its list's times count."""
    released: int = 0
    """How many of the listed tasks have come in."""
    ended: tuple[tuple[str, int], ...] = ()
    """How many have ended in each state."""
    shortfall: str = ""
    """The first cause for which the mission cannot count as completed."""


def due_at_start(tasks: Iterable[Task]) -> tuple[TaskState, ...]:
    """Of a mission's list, for a plan that is made without a supervisor."""
    due = enumerate((task for task in tasks if not task.at), start=1)
    states = (TaskState(task.id or f"task-{number}", number, task=task) for number, task in due)
    return tuple({state.id: state for state in states}.values())[:MAX_OPEN_TASKS]


def label_of(key: str, task_id: str) -> str:
    """For example pick/7."""
    return f"{key}/{task_id}"


def read_label(label: str) -> tuple[str, str]:
    """The key of a task's place, and the task's id."""
    key, _, task_id = label.partition("/")
    return key, task_id


class TaskLog:
    """Every task of a run, gathered from events and statuses, which may repeat or cross."""

    def __init__(self, states: Iterable[TaskState] = ()) -> None:
        self._states: dict[str, TaskState] = {}
        self._shown: set[str] = set()
        """Those that were open in the last status."""
        self.hear(states)

    def hear(self, states: Iterable[TaskState]) -> None:
        """A task that has ended stays so, unless its id has been received anew."""
        for state in states:
            known = self._states.get(state.id)
            if known is None or known.open or known.reason == _LOST or state.number > known.number:
                self._states[state.id] = state

    def hear_status(self, states: Sequence[TaskState], *, complete: bool) -> None:
        """`complete`: its supervisor has taken up all that it ever will from an earlier one."""
        self.hear(states)
        gone = self._shown - {state.id for state in states}
        self._shown = {state.id for state in states if state.open} | (set() if complete else gone)
        for task_id in gone if complete else ():
            if (known := self._states.get(task_id)) is not None and known.open:
                self._states[task_id] = replace(known, state="failed", reason=_LOST)

    def get(self, task_id: str) -> TaskState | None:
        return self._states.get(task_id)

    def renew(self, state: TaskState) -> None:
        """For a task that has just been accepted: its id may have been used in an earlier run."""
        known = self._states.get(state.id)
        if known is None or (known.number, known.released) != (state.number, state.released):
            self._states[state.id] = state
        if state.open:
            self._shown.add(state.id)

    @property
    def results(self) -> list[dict[str, Any]]:
        """In the order received."""
        return [each.result for each in sorted(self._states.values(), key=lambda s: s.number)]
