"""The one clock that bounds searches."""

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock. The default never comes."""

    at: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """None gives the deadline that never comes."""
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    @property
    def left(self) -> float:
        """Seconds, never below 0."""
        return max(self.at - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self.at

    @property
    def finite(self) -> bool:
        return self.at < math.inf

    def share(self, fraction: float) -> "Deadline":
        """The moment at which this fraction of the time that is left has gone."""
        return Deadline.after(fraction * self.left) if self.finite else self

    def later(self, seconds: float) -> "Deadline":
        return Deadline(self.at + seconds)
