"""What traffic needs to know about where a robot can be, whatever the kind of workspace."""

from collections.abc import Callable, Sequence
from typing import Protocol

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.polyline import Polyline
from mrplan_ros.model.plans import RobotState, Stop
from mrplan_ros.roadmap.graph import Roadmap

Room = Callable[[Polyline, float], Floats]
"""As `Space.room`."""


class NoRoom(Exception):
    """No way was found to bring robots of this size through; says who and where."""

    def __init__(self, text: str, robots: Sequence[str] = (), *, alone: bool = False) -> None:
        """`alone`: the other robots are not the cause."""
        super().__init__(text)
        self.robots = tuple(robots)
        self.alone = alone


class Space(Protocol):
    """Where the centre of one kind of robot may be, given its margin and its forbidden cells."""

    def spots(self, stop: Stop, cell: int, origin: complex) -> tuple[Polyline, Floats]:
        """Points that would serve a stop in `cell`, and what each costs a robot from `origin`."""

    def queue(self, target: complex, origin: complex, length: float) -> tuple[Polyline, Floats]:
        """Where a robot from `origin` could wait for a `target` that is taken, with costs."""

    def serves(self, stop: Stop, cell: int, points: Polyline) -> Bools:
        """Which vertices would serve a stop in `cell`."""

    def roadmap(
        self, starts: Sequence[RobotState], stops: Sequence[complex]
    ) -> tuple[Roadmap, list[int]]:
        """A roadmap with the stops as its landmarks, and the vertex of each start."""

    def room(self, points: Polyline, most: float) -> Floats:
        """What a robot at each point has to spare beyond its radius, or `most` if that is less."""
