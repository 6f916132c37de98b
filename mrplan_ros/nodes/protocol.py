"""What the nodes tell each other. Each message holds a whole state, so repeats do no harm."""

from dataclasses import dataclass
from typing import Literal

Phase = Literal["preparing", "ready", "taking_off", "airborne", "landing", "landed", "lost"]


@dataclass(frozen=True)
class FlightOrder:
    """From the supervisor to the bridges, ten times a second."""

    action: Literal["wait", "fly", "land", "emergency_stop"]
    flight: str = ""
    """A bridge takes off once for each id, so a drone that it has landed stays down."""
    reason: str = ""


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
