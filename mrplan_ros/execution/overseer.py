"""All that the supervisor knows of what a mission kind watches or feeds during a run."""

from mrplan_ros.execution.messages import Order, Status
from mrplan_ros.geometry.polyline import Polyline
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.fields import Span
from mrplan_ros.scenario.schema import Mission


class Overseer:
    """The part of a mission kind that outlasts any one plan. By default it does nothing.

    It lasts for the whole run, also under missions of other kinds. Like the supervisor, it reads no
    clock and no random source.
    """

    orders: tuple[str, ...] = ()
    """The kinds of order that it takes."""

    def take_up(self, mission: Mission, progress: Progress) -> None:
        """A mission begins, or goes on from `progress`. Raises MrplanError to refuse it."""

    def obey(self, order: Order) -> None:
        """Raises MrplanError to refuse it."""

    def observe(self) -> None:
        """The step's poses are in, and the mission is under way."""

    def step(self) -> None:
        """After the plan has been followed, and before a request is made."""

    def close_step(self) -> None:
        """After all that can end the run in this step."""

    def is_indifferent(self, robot: str, points: Polyline, heights: Span) -> bool:
        """Whether the mission is sure not to notice where among some points and heights a robot is.

        If so, a robot whose route cannot be replaced alone may leave it there, and rejoin it.
        """
        return False

    def objection(self) -> str:
        """Why the mission is not complete although its last plan is over, or ""."""
        return ""

    def saved_in(self, progress: Progress) -> Progress:
        """With what a planner, or a later supervisor, needs to know."""
        return progress

    def shown_in(self, status: Status) -> Status:
        """With what only the status holds."""
        return status
