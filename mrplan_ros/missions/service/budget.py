"""How long a search may go on."""

import time

from mrplan_ros.missions.service.automata import TooLarge

MAX_STEPS = 60_000


class Budget:
    """A count of steps, which gives the same answer on every machine, and an optional deadline."""

    def __init__(self, deadline: float | None = None, steps: int = MAX_STEPS) -> None:
        self._deadline = deadline
        self._steps = steps

    def spend(self) -> None:
        self._steps -= 1
        if self._steps < 0 or (self._deadline is not None and time.monotonic() > self._deadline):
            raise TooLarge
