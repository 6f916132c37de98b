"""What the nodes tell each other. Each message holds a whole state, so repeats do no harm."""

import hashlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mrplan_ros.crazyflie.phase import Phase
from mrplan_ros.execution.messages import Status
from mrplan_ros.model.tasks import TaskState
from mrplan_ros.workspace.base import Workspace


@dataclass(frozen=True)
class FlightOrder:
    """From the supervisor to the bridges, ten times a second."""

    action: Literal["wait", "fly", "land", "emergency_stop"]
    flight: str = ""
    """A bridge takes off once for each id, so a drone that it has landed stays down."""
    reason: str = ""
    simulated: bool = False
    """The order is meant for virtual drones. A bridge with radios takes off for no such order."""


@dataclass(frozen=True)
class FlightReport:
    """From a bridge, about one drone, at least five times a second."""

    robot: str
    phase: Phase
    """`landed`: on the ground after `flight`. `lost`: the link is dead."""
    flight: str = ""
    """The id of the last `fly` order that the bridge took up."""
    fault: str = ""
    """Why the drone will not fly, or no longer does. It fails a flight that was ordered."""
    detail: str = ""
    """What a drone that is `preparing` waits for."""


@dataclass(frozen=True)
class Halt:
    """A call of `land` or `emergency_stop`, passed on by the node that took it."""

    action: Literal["land", "emergency_stop"]
    id: str


@dataclass(frozen=True)
class PlannerState:
    """From the planner, once it can answer."""

    fingerprint: str
    no_plan: str = ""
    """Why the scenario's mission has no plan from the declared starts, if it has tried."""
    checkpoint: Status | None = None
    """The last status of a mission under way, kept for a supervisor that is restarted."""


@dataclass(frozen=True)
class Marking:
    """The team net's marking, by the names that `mrplan model --pnml` gives its places."""

    tokens: dict[str, int]
    """The places that hold any."""
    robots: dict[str, str]
    """The place of each robot's token."""


@dataclass(frozen=True)
class RegionSequence:
    """The cells that one robot passes in the plan that is being followed."""

    robot: str
    plan_id: str
    cells: tuple[int | str, ...]


@dataclass(frozen=True)
class Receipt:
    """The supervisor's answer to a message on one of its order topics."""

    digest: str
    """Of the message's text."""
    success: bool
    message: str
    task: TaskState | None = None
    """A task that was accepted, as it stands."""


def digest(text: str) -> str:
    """Names an order in its receipt, however long its text is."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def fingerprint(workspace: Workspace) -> str:
    """Equal on two machines only if they have the same team and number the same cells alike."""
    millimetres = np.rint(workspace.centres * 1000).astype("<i8")
    names = ",".join(workspace.scenario.team)
    return hashlib.sha256(names.encode() + millimetres.tobytes()).hexdigest()[:16]
