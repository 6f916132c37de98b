"""The execution net played with time, to estimate when each robot will be where."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mrplan_ros.model.plans import Route, Stop, Wait
from mrplan_ros.petri.execution import ROUNDING

# The seconds until a robot follows one that has moved on, and that work may take.
_REACTION = 0.3
_WORK = 3.0


@dataclass
class Timing:
    """How far along its path a robot is at some times. In between it keeps its speed."""

    times: list[float] = field(default_factory=lambda: [0.0])
    along: list[float] = field(default_factory=lambda: [0.0])

    @property
    def end(self) -> float:
        return self.times[-1]

    def along_at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.along))

    def time_at(self, along: float) -> float:
        """When it first is that far."""
        index = min(bisect_left(self.along, along - 1e-9), len(self.along) - 1)
        if index == 0 or along >= self.along[index]:
            return self.times[index]
        share = (along - self.along[index - 1]) / (self.along[index] - self.along[index - 1])
        return self.times[index - 1] + share * (self.times[index] - self.times[index - 1])

    def drive_to(self, along: float, speed: float) -> None:
        if along > self.along[-1]:
            self.times.append(self.end + (along - self.along[-1]) / speed)
            self.along.append(along)

    def wait_until(self, time: float) -> None:
        if time > self.end:
            self.times.append(time)
            self.along.append(self.along[-1])


def earliest_times(
    routes: Mapping[str, Route],
    speeds: Mapping[str, float],
    holds: Mapping[str, Sequence[tuple[float, float]]] | None = None,
) -> dict[str, Timing] | None:
    """The net played with time: each step as soon as it is enabled. None if it does not finish.

    A hold is a place along a path, and the time before which the robot does not go beyond it.
    Robots without a route are waited for by nobody.
    """
    lines = {name: Timing() for name in routes}
    marks: dict[str, list[tuple[float, Stop | Wait | float]]] = {}
    for name, route in routes.items():
        along = route.lengths().tolist()
        own: list[tuple[float, Stop | Wait | float]] = [(along[s.step], s) for s in route.stops]
        own += [(wait.before + ROUNDING / 2, wait) for wait in route.waits if wait.leader in routes]
        own += [*(holds or {}).get(name, ()), (along[-1], 0.0)]
        own = [(min(at, along[-1]), mark) for at, mark in own]
        marks[name] = sorted(own, key=lambda mark: mark[0])[::-1]

    def passes(name: str, mark: Stop | Wait | float) -> bool:
        if isinstance(mark, Wait):
            if lines[mark.leader].along[-1] < mark.needed - ROUNDING and marks[mark.leader]:
                return False
            lines[name].wait_until(lines[mark.leader].time_at(mark.needed) + _REACTION)
        elif isinstance(mark, Stop):
            partners = [partner for partner in mark.partners if partner in routes]
            if not all(is_at(partner, mark.label) for partner in partners):
                return False
            over = max(lines[each].end for each in (name, *partners))
            for each in (name, *partners):
                lines[each].wait_until(over + max(mark.dwell, _WORK * mark.work))
            for partner in partners:
                marks[partner].pop()
        else:
            lines[name].wait_until(mark)
        return True

    def is_at(name: str, label: str) -> bool:
        at, mark = marks[name][-1] if marks[name] else (0.0, 0.0)
        return isinstance(mark, Stop) and mark.label == label and lines[name].along[-1] >= at

    moved = True
    while moved:
        moved = False
        for name, own in marks.items():
            while own:
                moved |= own[-1][0] > lines[name].along[-1]
                lines[name].drive_to(own[-1][0], speeds[name])
                if not passes(name, own[-1][1]):
                    break
                own.pop()
                moved = True
    return None if any(marks.values()) else lines
