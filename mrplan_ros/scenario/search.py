"""The `mission.search` section, and the facts that a search listens to."""

from collections.abc import Mapping

from pydantic import Field, model_validator

from mrplan_ros.scenario.fields import NonNegative, Section
from mrplan_ros.scenario.names import ros_name_problem
from mrplan_ros.scenario.problems import FieldProblem

MAX_LOOKAHEAD = 16
# The fact whose value names the area that holds the object.
FOUND = "found"


def signal_fact(signal: str) -> str:
    """The fact that holds a signal's colour."""
    return f"signal/{signal}"


def is_green(signal: str, facts: Mapping[str, bool | str]) -> bool:
    """A signal that has not reported, or that reports anything unexpected, is red."""
    return facts.get(signal_fact(signal)) in (True, "green")


class Search(Section):
    """Areas to look in, and the way out. Every name is that of a region or a place."""

    areas: tuple[str, ...]
    """Where the object may be."""
    exit: str
    """Where every robot ends."""
    lookahead: int = Field(default=4, ge=1, le=MAX_LOOKAHEAD)
    """The depth of the prediction tree, in transitions."""
    discount: float = Field(default=0.7, gt=0, le=1)
    """What an area is worth for each further transition that it takes to get there."""
    rooms: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """The parts of each room. Seen from outside, a room is one place."""
    signals: dict[str, tuple[tuple[str, str], ...]] = Field(default_factory=dict)
    """The passages, each [from, to], that are open only while the signal is green."""
    dwell: NonNegative = 0.5
    """Seconds that a robot looks around in each area."""
    confirm: bool = False
    """A robot stays in each area until a node reports that the look is done."""

    @model_validator(mode="after")
    def _signals_can_be_topics(self) -> "Search":
        for signal in self.signals:
            if problem := ros_name_problem(signal):
                raise FieldProblem(problem, "signals", signal)
        return self
