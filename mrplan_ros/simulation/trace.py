"""The true positions of a run, and when its missions began and ended."""

import csv
import math
from array import array
from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Point
from mrplan_ros.model.margins import LEAST_POSE_NOISE
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.schema import Mission

# A status, and the poses behind it, are no older than this many seconds.
_STATUS_AGE = 2.0
_PUSH_SPEEDS = 3.0


def pushes(times: Floats, track: Floats, speed: float, noise: float = LEAST_POSE_NOISE) -> Bools:
    """Which steps of a track are several times too fast to have been driven."""
    lengths = np.linalg.norm(np.diff(track, axis=0), axis=1)
    return lengths > _PUSH_SPEEDS * speed * np.diff(times) + noise


class Trace:
    """Every robot's position over time."""

    def __init__(self, robots: Sequence[str]) -> None:
        self.robots = tuple(robots)
        self.began: float | None = None
        """The time of the mission's start."""
        self.ended = math.inf
        """The time of `mark_end`."""
        self.withdrawals: dict[str, float] = {}
        """When each robot was first noted as withdrawn."""
        self._progress = Progress()
        self._changes: list[tuple[float, Mission | None]] = []
        self._times = array("d")
        self._values = array("d")
        self._judged_rows = array("b")
        self.leaving: dict[str, int] = {}
        """For how many of the judged rows walls count for a robot that is let leave."""
        self._ends: dict[str, Point] | None = None
        self._end_heights: dict[str, float] | None = None

    def add(
        self, time: float, positions: Mapping[str, Sequence[float]], *, judged: bool = True
    ) -> None:
        """Every robot's (x, y) or (x, y, z) at one time. Only `judged` ones count in distances."""
        self._judged_rows.append(judged)
        self._times.append(time)
        for name in self.robots:
            self._values.extend((*positions[name], 0.0)[:3])

    @property
    def times(self) -> Floats:
        return np.array(self._times)

    @property
    def tracks(self) -> dict[str, Floats]:
        """Each robot's (times, 3) positions."""
        values = self._rows()
        return {name: values[:, index] for index, name in enumerate(self.robots)}

    @property
    def judged(self) -> Floats:
        """(times, robots, 3): the positions that count in distances."""
        return self._rows()[np.array(self._judged_rows, dtype=bool)]

    def _rows(self) -> Floats:
        return np.array(self._values).reshape(len(self._times), len(self.robots), 3)

    def let_leave(self, robot: str) -> None:
        """From now on a robot may be carried off the floor, so walls do not count for it."""
        if robot not in self.leaving:
            self.leaving[robot] = sum(self._judged_rows)

    def note_progress(self, progress: Progress) -> None:
        """Notes when a mission is replaced, or begun again: earlier visits then no longer count."""
        before, self._progress = self._progress, progress
        now = self._times[-1] if self._times else -math.inf
        if progress.mission != before.mission or not {*before.entered} <= {*progress.entered}:
            self._changes.append((now, progress.mission))
        self.withdrawals = {name: self.withdrawals.get(name, now) for name in progress.withdrawn}

    def start_of(self, mission: Mission | None) -> tuple[float, float]:
        """The earliest and the latest that a mission may have begun. None is the scenario's."""
        times = [time for time, each in self._changes if each == mission]
        if mission is None:
            return -math.inf, max(times, default=self.began or -math.inf)
        return min(times, default=-math.inf) - _STATUS_AGE, max(times, default=math.inf)

    def mark_end(self) -> None:
        """The mission is over. What follows, such as a landing, moves nobody off a goal."""
        self._ends, self._end_heights = self.ends, self.end_heights
        self.ended = min(self.ended, self._times[-1]) if self._times else self.ended

    @property
    def end_heights(self) -> dict[str, float]:
        """Beside `ends`."""
        last = self._values[len(self._values) - 3 * len(self.robots) :]
        return self._end_heights or dict(zip(self.robots, last[2::3], strict=False))

    @property
    def ends(self) -> dict[str, Point]:
        """Where each robot was at the marked end, or else last."""
        last = self._values[len(self._values) - 3 * len(self.robots) :]
        return self._ends or dict(
            zip(self.robots, zip(last[::3], last[1::3], strict=True), strict=False)
        )

    def write(self, file: str | PathLike[str]) -> None:
        tracks = self.tracks
        with open(file, "w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(("t", "robot", "x", "y", "z"))
            for row, time in enumerate(self._times):
                for name, track in tracks.items():
                    writer.writerow((f"{time:.4f}", name, *(f"{v:.5f}" for v in track[row])))
