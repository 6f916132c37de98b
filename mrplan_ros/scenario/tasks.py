"""A task, as `mission.tasks` lists it and as its topic takes it."""

from typing import Any

from pydantic import Field, field_validator, model_validator

from mrplan_ros.scenario.fields import Destination, NonNegative, Section
from mrplan_ros.scenario.problems import FieldProblem, shown

MAX_ID_LENGTH = 100


def is_task_id(text: object) -> bool:
    """Ids go into labels and onto topics, where white space would be lost."""
    if not isinstance(text, str):
        return False
    return 0 < len(text) <= MAX_ID_LENGTH and text.isprintable() and " " not in text


class Task(Section):
    """A load to take from `pick` to `drop`, or one place to go to."""

    id: str | None = None
    """A task whose id is known already is not done again. Default: task-1, task-2 and so on."""
    at: NonNegative = 0.0
    """Seconds from the mission's start until the planner learns of it."""
    pick: Destination | None = None
    """The region, place or point at which the load is taken up."""
    drop: Destination | None = None
    """Where it is put down."""
    goto: Destination | None = None
    """The one place of a task without a load."""
    by: str | None = None
    """The robot, or the type of robot, that must do it. Default: any."""
    dwell: NonNegative = 0.0
    """Seconds that the robot stays at each of its places."""
    confirm: bool = False
    """The robot stays at each place until a node reports that the work is done."""
    priority: int = Field(default=0, ge=-100, le=100)
    """Tasks with a higher one get a robot first."""

    @property
    def places(self) -> dict[str, Destination]:
        """By their keys, in the order in which they are visited."""
        given = {"pick": self.pick, "drop": self.drop, "goto": self.goto}
        return {key: place for key, place in given.items() if place is not None}

    @field_validator("id")
    @classmethod
    def _usable_id(cls, text: str | None) -> str | None:
        if text is not None and not is_task_id(text):
            raise ValueError(
                f"must be 1 to {MAX_ID_LENGTH} characters without spaces, got {shown(text)}"
            )
        return text

    @field_validator("priority", mode="before")
    @classmethod
    def _no_truth_value(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError(f"expected a whole number, got {shown(value)}")
        return value

    @model_validator(mode="after")
    def _one_form(self) -> "Task":
        if list(self.places) not in (["pick", "drop"], ["goto"]):
            raise FieldProblem("needs both pick and drop, or else goto alone")
        return self
