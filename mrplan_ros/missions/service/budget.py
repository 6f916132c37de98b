"""How long a search may go on."""

from mrplan_ros.deadline import Deadline
from mrplan_ros.missions.service.automata import OverLimit

MAX_STEPS = 60_000
NEVER = Deadline()


class Budget:
    """A count of steps, which gives the same answer on every machine, and an optional deadline."""

    def __init__(self, deadline: Deadline = NEVER, steps: int = MAX_STEPS) -> None:
        self._deadline = deadline
        self._steps = steps

    def spend(self) -> None:
        self._steps -= 1
        if self._steps < 0 or self._deadline.passed:
            raise OverLimit
