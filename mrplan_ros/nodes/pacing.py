"""When to step the supervisor: as soon as a round of poses is in, and never too seldom."""

import math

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


class Pacer:
    """Plain logic on the caller's clock."""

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
