"""The execution net: a plan as a marked graph, also known as an action dependency graph.

It has a transition for each step of each robot, a place between a robot's consecutive steps, and
a place for each "after you". Robots that meet share a transition. It cannot deadlock exactly when
it has no cycle without a token (Commoner, Holt, Even and Pnueli, "Marked directed graphs", 1971).
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from scipy.sparse import csc_matrix

from mrplan_ros.arrays import Ints
from mrplan_ros.geometry.polyline import lengths_along, polyline, say
from mrplan_ros.model.plans import Route, Wait
from mrplan_ros.petri.net import PetriNet


class ExecutionNet:
    """The net as the supervisor plays it.

    Each transition fires once, and a robot's fire in order. So the marking is known from how far
    along its path each robot's steps have fired, and needs no matrix.
    """

    def __init__(self) -> None:
        self._fired: dict[str, float] = {}
        self._waits: dict[str, list[Wait]] = {}
        """Last first: the "after you" places whose token each robot has yet to take."""

    def add(self, robot: str, waits: Iterable[Wait]) -> None:
        """Puts a robot's token before its first step."""
        self._fired[robot] = 0.0
        self._waits[robot] = sorted(waits, reverse=True)

    def fire(self, robot: str, along: float) -> None:
        """Fires a robot's steps up to where it has been seen, as far as they are enabled."""
        if along > self._fired[robot]:
            wait = self.first_empty(robot)
            self._fired[robot] = along if wait is None else min(along, wait.before)

    def first_empty(self, robot: str) -> Wait | None:
        """The first "after you" ahead of a robot that holds no token. It may go as far."""
        waits = self._waits[robot]
        while waits and self._fired[waits[-1].leader] >= waits[-1].needed:
            waits.pop()
        return waits[-1] if waits else None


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
        along = lengths_along(path)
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
        robot: {round(metres, 4) for metres in lengths_along(polyline(route.path)).tolist()}
        for robot, route in routes.items()
    }
    for robot, route in routes.items():
        for wait in route.waits:
            marks[robot].add(wait.before)
            marks[wait.leader].add(wait.needed)
    return {robot: sorted(own) for robot, own in marks.items()}
