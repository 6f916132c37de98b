"""The execution net written out with all its places and transitions, for export."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.sparse import csc_matrix

from mrplan_ros.arrays import Ints
from mrplan_ros.geometry.polyline import polyline, say
from mrplan_ros.model.plans import Route
from mrplan_ros.petri.net import PetriNet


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
