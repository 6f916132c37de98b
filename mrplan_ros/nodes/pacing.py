"""When to step the supervisor, and when to publish its events."""

import math
from collections.abc import Sequence

from mrplan_ros.execution.messages import Event, State

# How long the first pose of a round waits for the others.
GATHER_SECONDS = 0.010
# A large team's take longer to read, and a step in their midst would cost as much as a whole one.
GATHER_SECONDS_A_ROBOT = 0.0002
# Motion capture at hundreds of hertz would otherwise spend a core on steps and their journal.
LEAST_GAP_SECONDS = 0.010
# Poses that come once a period get this long, or an empty step would precede half of the rounds.
JITTER_SECONDS = 0.004
# A robot that has been silent for longer is not waited for.
SILENT_SECONDS = 0.25
# How many `move` events a step publishes, or which share of those that wait, if that is more.
MOVES_A_STEP, SHARE_OF_MOVES = 15, 0.15


class Pacer:
    """A step is due as soon as a round of poses is in, and never too seldom. It reads no clock."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._last_step = -math.inf
        self._round_began = math.inf
        self._heard: dict[str, float] = {}
        self._missing: set[str] = set()

    def pose(self, robot: str, now: float) -> None:
        self._heard[robot] = now
        self._missing.discard(robot)
        self._round_began = min(self._round_began, now)

    def stepped(self, now: float) -> float:
        """Notes a step, and gives how long its oldest pose waited for it."""
        waited = max(now - self._round_began, 0.0)
        self._last_step = now
        self._round_began = math.inf
        self._missing = {name for name, at in self._heard.items() if now - at < SILENT_SECONDS}
        return waited

    @property
    def due(self) -> float:
        """The time of the next step."""
        if self._round_began == math.inf:
            return self._last_step + self._period + (JITTER_SECONDS if self._missing else 0.0)
        gather = max(GATHER_SECONDS, min(GATHER_SECONDS_A_ROBOT * len(self._heard), self._period))
        gathered = self._round_began + (gather if self._missing else 0.0)
        return max(gathered, self._last_step + min(LEAST_GAP_SECONDS, self._period / 2))


class Outbox:
    """Spreads a burst of `move` events over some steps, lest it hold up the next commands.

    The order of events is kept, and no other kind ever waits.
    """

    def __init__(self) -> None:
        self._waiting: list[Event] = []

    def due(self, new: Sequence[Event], state: State) -> list[Event]:
        """The events to publish after a step that gave these."""
        self._waiting += new
        count = len(self._waiting)
        if state == "running" and all(event.kind == "move" for event in new):
            count = max(MOVES_A_STEP, int(SHARE_OF_MOVES * count))
        due, self._waiting = self._waiting[:count], self._waiting[count:]
        return due
