"""Who waited for whom in a recording."""

from dataclasses import dataclass

from mrplan_ros.execution.messages import Status
from mrplan_ros.execution.supervisor import Supervisor
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.recording.compare import compare_steps
from mrplan_ros.recording.journal import Step
from mrplan_ros.workspace.base import Workspace

LOOK_SECONDS = 0.05
MAX_WAITS = 20_000


@dataclass
class Waited:
    """A stretch of time in which one robot waited for another."""

    robot: str
    leader: str
    begin: float
    end: float


class WaitLog:
    """The journal holds no status, so a supervisor is fed it again and fires the execution net.

    That holds only while it decides as the recorded one did. From then on the statuses that a
    live run has recorded serve.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.waits: list[Waited] = []
        self.unknown_from: float | None = None
        """From this time on, waits are missing."""
        self._workspace = workspace
        self._run = ""
        self._supervisor: Supervisor | None = None
        self._next_step = 0
        self._looked = -LOOK_SECONDS
        self._open: dict[tuple[str, str], Waited] = {}

    def take_step(self, time: float, run: str, step: Step, *, commanding: bool) -> None:
        """`time` is the step's on the report's clock."""
        if run != self._run:
            self._run, self._next_step = run, 0
            self._supervisor = supervisor_for(self._workspace, commanding=commanding)
        if self._supervisor is None:
            return
        if not self._decides_alike(self._supervisor, step):
            self._supervisor, self._open = None, {}
            self._give_up(time)
        elif step.events or time - self._looked >= LOOK_SECONDS - 1e-6:
            self._look(time, self._supervisor.status())

    @property
    def needs_statuses(self) -> bool:
        """Whether the journal has ceased to tell."""
        return bool(self._run) and self._supervisor is None

    def take_status(self, time: float, status: Status) -> None:
        """A recorded status, for when `needs_statuses`."""
        self.unknown_from = None
        self._look(time, status)

    def _decides_alike(self, supervisor: Supervisor, step: Step) -> bool:
        if step.number != self._next_step:
            return False
        self._next_step += 1
        output = supervisor.step(step.now, step.inputs)
        return compare_steps(step, Step.of(step.number, step.now, (), output)) is None

    def _look(self, time: float, status: Status) -> None:
        if len(self.waits) >= MAX_WAITS:
            self._give_up(self._looked)
            return
        self._looked, before, self._open = time, self._open, {}
        for wait in before.values():
            wait.end = time
        for name, robot in status.robots.items():
            for leader in robot.waits_for:
                if (name, leader) not in before:
                    self.waits.append(Waited(name, leader, time, time))
                self._open[name, leader] = before.get((name, leader)) or self.waits[-1]

    def _give_up(self, time: float) -> None:
        if self.unknown_from is None:
            self.unknown_from = time
