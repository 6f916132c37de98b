"""What goes into the supervisor and what comes out."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from mrplan_ros.arrays import Point
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import FactValue, Plan, PlanRequest, Progress
from mrplan_ros.model.tasks import TaskState

State = Literal["waiting", "planning", "running", "paused", "completed", "failed", "aborted"]
ENDED: tuple[State, ...] = ("completed", "failed", "aborted")


@dataclass(frozen=True)
class PoseSample:
    """A pose as it arrived, good or bad."""

    robot: str
    stamp: float
    """The sender's clock. It only orders one robot's samples; age counts from arrival."""
    x: float
    y: float
    z: float = 0.0
    orientation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    """Quaternion x, y, z, w."""
    frame: str = ""
    """The frame that the sender named. Empty if it named none, or if the pose was converted."""


@dataclass(frozen=True)
class Order:
    """An operator's, or the bridge's, say. A refused one gives a `refused` event."""

    kind: Literal[
        "start", "pause", "resume", "abort", "fail", "mission", "close", "open", "withdraw",
        "task", "cancel",
    ]  # fmt: skip
    argument: str = ""
    """The reason for abort and fail; a mission or task as YAML; a region, robot or task's id."""


@dataclass(frozen=True)
class Fact:
    """Something the world reports, such as a signal's colour. Repeats are harmless."""

    name: str
    value: FactValue


# A Progress, before the start, takes up an earlier supervisor's mission.
Input = PoseSample | Plan | Order | Fact | Obstacle | Progress


@dataclass(frozen=True)
class Command:
    """A world-frame velocity and, for a differential drive, its body-frame form."""

    vx: float = 0.0
    vy: float = 0.0
    forward: float = 0.0
    turn: float = 0.0
    vz: float = 0.0
    """Upwards, for a drone within `workspace.heights`."""


@dataclass(frozen=True)
class Event:
    """Something that happened. docs/nodes.md lists the kinds."""

    time: float
    kind: str
    robot: str = ""
    text: str = ""
    data: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Output:
    """What one step of the supervisor decides."""

    commands: dict[str, Command]
    events: list[Event]
    request: PlanRequest | None = None
    """Repeated every second until a plan with its id arrives."""


@dataclass(frozen=True)
class RobotStatus:
    """Where one robot is believed to be, and what it is doing."""

    position: Point | None
    cell: int | None
    activity: Literal["idle", "moving", "waiting", "serving", "arrived", "stale", "withdrawn"]
    waits_for: tuple[str, ...] = ()
    work: str = ""
    """The label of the stop whose work is due now."""
    complaint: str = ""
    """Why its poses are not believed, while it has no good one."""
    held_by: str = ""
    """What it waits for, if that is no robot."""
    height: float | None = None
    """Of a drone within `workspace.heights`."""


@dataclass(frozen=True)
class Status:
    """The supervisor's state, whole, so that a lost or repeated copy does no harm."""

    state: State
    reason: str
    duration: float
    """Seconds since the mission's start; 0 before it."""
    replans: int
    plan_id: str
    robots: dict[str, RobotStatus]
    progress: Progress
    obstacles: tuple[Obstacle, ...] = ()
    """Those that are not on the map and have not expired, without their lifetimes."""
    tasks: tuple[TaskState, ...] = ()
    """The open ones and the latest that have ended, in the order received."""

    @property
    def handover(self) -> Progress:
        """What another supervisor needs to take up the mission."""
        return replace(self.progress, tasks=self.tasks)
