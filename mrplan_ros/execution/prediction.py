"""How far the commands already sent will carry a robot past its last pose.

It is the predictor of Smith, "Closer control of loops with dead time", 1957.
"""

import math
from collections import deque


class Predictor:
    """Integrates commands through a first-order lag. Works on positions and on headings."""

    def __init__(self, lag: float, delay: float) -> None:
        self._lag = lag
        self._delay = delay
        self.command = 0j
        self._rest = 0j
        self._history: deque[tuple[float, complex]] = deque()
        self._at_pose = 0j
        self.lead = 0j
        """From the last pose to where the robot would come to rest."""

    def advance(self, now: float) -> None:
        """Accounts for `command` having been in force since the last call."""
        history, command, lag = self._history, self.command, self._lag
        then, position = history[-1] if history else (now, 0j)
        elapsed = now - then
        decay = math.exp(-elapsed / lag) if lag > 0 else 0.0
        trailing = (self._rest - position) * decay + command * lag * (1 - decay)
        self._rest += command * elapsed
        self.lead = self._rest - self._at_pose
        history.append((now, self._rest - trailing))
        while len(history) > 1 and history[1][0] <= now - self._delay:
            history.popleft()

    def pose_arrived(self) -> None:
        self._at_pose = self._when_measured()
        self.lead = self._rest - self._at_pose

    @property
    def expected_change(self) -> complex:
        """How a pose that arrives now should differ from the last."""
        return self._when_measured() - self._at_pose

    def _when_measured(self) -> complex:
        measured = self._history[-1][0] - self._delay
        then, position = self._history[0]
        if len(self._history) > 1 and then < measured:
            later, further = self._history[1]
            position += (further - position) * (measured - then) / (later - then)
        return position

    def forget(self) -> None:
        """For a robot that has plainly not followed its commands."""
        self._history = deque([(self._history[-1][0], self._rest)])
        self._at_pose, self.lead = self._rest, 0j
