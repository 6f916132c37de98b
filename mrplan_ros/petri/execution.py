"""The execution net: a plan as a marked graph, also known as an action dependency graph.

It has a transition for each step of each robot, a place between a robot's consecutive steps, and
a place for each "after you". Robots that meet share a transition. It cannot deadlock exactly when
it has no cycle without a token (Commoner, Holt, Even and Pnueli, "Marked directed graphs", 1971).
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csc_matrix

from mrplan_ros.arrays import Ints
from mrplan_ros.geometry.polyline import polyline, say
from mrplan_ros.model.plans import Route, Stop, Wait
from mrplan_ros.petri.net import PetriNet

_ROUNDING = 2e-4
# For estimates: the seconds until a robot follows one that has moved on, and that work may take.
_REACTION = 0.3
_WORK = 3.0


class ExecutionNet:
    """The net as the supervisor plays it.

    Each transition fires once, and a robot's fire in order. So the marking is known from how far
    along its path each robot's steps have fired, and needs no matrix.
    """

    def __init__(self) -> None:
        self._fired: dict[str, float] = {}
        self._waits: dict[str, list[Wait]] = {}
        self._taken: dict[str, int] = {}
        """How many of its "after you" places are known to have had their token."""

    def add(self, robot: str, waits: Iterable[Wait]) -> None:
        """Puts a robot's token before the first step of a new route."""
        self._fired[robot] = 0.0
        self.replace_waits(robot, waits)

    def remove(self, robot: str) -> None:
        """Takes out a robot's steps, and every wait for them."""
        for name, waits in self._waits.items():
            self.replace_waits(name, (wait for wait in waits if robot not in (name, wait.leader)))

    def replace_waits(self, robot: str, waits: Iterable[Wait]) -> None:
        self._waits[robot], self._taken[robot] = sorted(waits), 0

    def go_round(self, robot: str, last_lap: float, laps: Mapping[str, float]) -> None:
        """Puts a robot's token back by a lap, from the last one, which begins at `last_lap`.

        This closes the marked graph's cycles: the waits of that lap are there again for the next.
        """
        lap = laps[robot]
        self._fired[robot] -= lap
        for waits in self._waits.values():
            waits[:] = [
                w._replace(needed=w.needed - lap) if w.leader == robot else w for w in waits
            ]
        again = [w for w in self._waits[robot] if w.before >= last_lap - _ROUNDING]
        this = (wait._replace(before=wait.before - lap) for wait in again)
        following = (w._replace(needed=w.needed + laps[w.leader]) for w in again if laps[w.leader])
        self.replace_waits(robot, [*this, *following])

    def waits(self, robot: str) -> list[Wait]:
        return self._waits[robot]

    def fire(self, robot: str, along: float) -> None:
        """Fires a robot's steps up to where it has been seen, as far as they are enabled."""
        if along > self._fired[robot]:
            wait = self.first_empty(robot)
            enabled = along if wait is None else min(along, wait.before)
            self._fired[robot] = max(self._fired[robot], enabled)

    def first_empty(self, robot: str) -> Wait | None:
        """The first "after you" ahead of a robot that holds no token. It may go as far."""
        waits, taken = self._waits[robot], self._taken[robot]
        while (
            taken < len(waits)
            and self._fired[waits[taken].leader] >= waits[taken].needed - _ROUNDING
        ):
            taken += 1
        self._taken[robot] = taken
        return waits[taken] if taken < len(waits) else None

    def empty(self, robot: str) -> list[Wait]:
        """All that hold no token."""
        waits = self._waits[robot][self._taken[robot] :]
        return [wait for wait in waits if self._fired[wait.leader] < wait.needed]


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
        own += [
            (wait.before + _ROUNDING / 2, wait) for wait in route.waits if wait.leader in routes
        ]
        own += [*(holds or {}).get(name, ()), (along[-1], 0.0)]
        own = [(min(at, along[-1]), mark) for at, mark in own]
        marks[name] = sorted(own, key=lambda mark: mark[0])[::-1]

    def passes(name: str, mark: Stop | Wait | float) -> bool:
        if isinstance(mark, Wait):
            if lines[mark.leader].along[-1] < mark.needed - _ROUNDING and marks[mark.leader]:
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


def as_petri_net(
    routes: Mapping[str, Route], cell_at: Callable[[complex], object]
) -> tuple[PetriNet, Ints]:
    """The whole net and its initial marking. In the end, each robot's token is in `<robot> done`.

    A step ends at each corner and stop of a path, and wherever a wait begins or is over.
    """
    places: list[str] = []
    transitions: dict[object, tuple[int, str]] = {}
    pre: list[tuple[int, int]] = []
    post: list[tuple[int, int]] = []
    first_places = []

    def transition(key: object, name: str) -> int:
        return transitions.setdefault(key, (len(transitions), name))[0]

    def place(name: str, source: int | None) -> int:
        places.append(name)
        post.extend([] if source is None else [(len(places) - 1, source)])
        return len(places) - 1

    marks = _marks(routes)
    for number, (robot, route) in enumerate(routes.items(), start=1):
        path = polyline(route.path)
        along = route.lengths()
        points = np.interp(marks[robot], along, path).tolist()
        cells = [cell_at(point) for point in points]
        stops = [(round(float(along[stop.step]), 4), stop) for stop in route.stops if stop.label]
        here = place(f"{robot} starts at {say(points[0])}", None)
        first_places.append(here)
        for index, mark in enumerate(marks[robot]):
            steps = []
            if index:
                name = f"{robot} drives to {say(points[index])}"
                if cells[index] != cells[index - 1]:
                    name = f"move_{number}: {name}, in cell {cells[index]}"
                steps.append(transition((robot, mark), name))
            for stop in (stop for at, stop in stops if at == mark):
                robots = sorted((robot, *stop.partners))
                name = f"{' and '.join(robots)}: {stop.label}"
                steps.append(transition((stop.label, *robots), name))
            for step in steps:
                pre.append((here, step))
                here = place(f"{robot} at {say(points[index])}", step)
        places[here] = f"{robot} done"
    for robot, route in routes.items():
        for wait in route.waits:
            held = marks[robot][marks[robot].index(wait.before) + 1]
            source = transitions[wait.leader, wait.needed][0]
            pre.append((place(f"{robot} after {wait.leader}", source), transitions[robot, held][0]))

    def arcs(pairs: list[tuple[int, int]]) -> csc_matrix:
        rows, columns = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        shape = len(places), len(transitions)
        return csc_matrix((np.ones(len(pairs), dtype=np.int64), (rows, columns)), shape=shape)

    net = PetriNet(places, [name for _, name in transitions.values()], arcs(pre), arcs(post))
    return net, np.bincount(first_places, minlength=len(places))


def _marks(routes: Mapping[str, Route]) -> dict[str, list[float]]:
    """For each robot, how far along its path its steps begin and end."""
    marks = {
        robot: {round(metres, 4) for metres in route.lengths().tolist()}
        for robot, route in routes.items()
    }
    for robot, route in routes.items():
        for wait in route.waits:
            marks[robot].add(wait.before)
            marks[wait.leader].add(wait.needed)
    return {robot: sorted(own) for robot, own in marks.items()}
