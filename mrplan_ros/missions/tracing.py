"""A way through the cells that the robot's own trajectory will follow.

The net remembers one cell and assumes entries spread evenly over a facet, but the dynamics are
deterministic: a robot can arrive on the wrong part of the same facet every time. This search
remembers where on each facet the robot arrives, as an interval that is widened a little at each
border, and takes only laws that bring all of the interval to the same exit.
"""

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints, Point
from mrplan_ros.control.flow import Flows, barycentric
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.control.probabilities import Controllers
from mrplan_ros.missions.goals import Goal
from mrplan_ros.missions.model import Model, as_laws
from mrplan_ros.missions.routing import WeightedNet
from mrplan_ros.model.plans import RobotState, Route, Stop

# Metres by which a crossing may be off. The smaller is tried only if the larger finds nothing.
_WIDENINGS = (0.03, 0.005)
# Intervals whose ends fall into the same bins of a facet count as one.
_BINS = 24
_MOST_STATES = 50_000


def traced_route(net: WeightedNet, robot: RobotState, goal: Goal) -> Route | None:
    """The route through the fewest cells. None if the search finds none."""
    for widening in _WIDENINGS:
        if found := _search(net, robot, goal, widening):
            cells, laws, point = found
            return Route(
                tuple(cells),
                (Stop(len(laws), point, goal.cells if point is None else ()),),
                avoid=net.avoided(cells),
                laws=as_laws(net.model.controllers(net.closed).velocities[laws]),
                probability=1.0,
            )
    return None


def _search(
    net: WeightedNet, robot: RobotState, goal: Goal, widening: float
) -> tuple[list[int], list[int], Point | None] | None:
    """Breadth first. A state is a cell and three points in it: an interval's ends and middle."""
    model = net.model
    assert model.velocities is not None
    controllers = model.controllers(net.closed)
    moves = np.full((len(model.workspace), 3), -1)
    usable = np.flatnonzero(net.usable)
    moves[model.workspace.moves[usable, 0], model.facets[usable, 0]] = usable
    cells, points = np.array([robot.cell]), np.tile(robot.position, (1, 3, 1))
    layers: list[tuple[Ints, Ints, Ints]] = []
    seen: set[tuple[int, ...]] = set()
    while len(cells) and len(seen) < _MOST_STATES:
        parents, laws, facets, along = _leave(controllers, cells, points)
        made = moves[cells[parents], facets]
        span = _widened(model, made, along, widening)
        keys = np.column_stack([made, (span[:, [0, 2]] * _BINS).astype(int)]).tolist()
        fresh: Bools = made >= 0
        for index, key in enumerate(map(tuple, keys)):
            fresh[index] &= key not in seen
            seen.add(key)
        made, span = made[fresh], span[fresh, :, None]
        cells = model.workspace.moves[made, 1]
        points = (1 - span) * model.gates[made, :1] + span * model.gates[made, 1:]
        layers.append((parents[fresh], laws[fresh], cells))
        if arrival := _arrival(model.velocities, goal, cells, points):
            (state, point), way, used = arrival, [], []
            for parents, laws, cells in reversed(layers):
                way.append(int(cells[state]))
                used.append(int(laws[state]))
                state = parents[state]
            return [robot.cell, *reversed(way)], used[::-1], point
    return None


def _arrival(
    robot: VelocitySet, goal: Goal, cells: Ints, points: Floats
) -> tuple[int, Point | None] | None:
    """The first state that is in the goal and, if it must hold there, can head for a spot."""
    for state in np.flatnonzero(np.isin(cells, goal.cells)).tolist():
        if goal.spots is None:
            return state, goal.point
        own = [spot.point for spot in goal.spots if spot.cell == cells[state]]
        steerable = robot.can_steer(points[state], np.reshape(own, (-1, 1, 2))).all(axis=1)
        if steerable.any():
            return state, own[steerable.argmax()]
    return None


def _leave(
    controllers: Controllers, cells: Ints, points: Floats
) -> tuple[Ints, Ints, Ints, Floats]:
    """Each state and law whose three points leave by one facet, the facet, and where along it."""
    options = controllers.options[cells].reshape(len(cells), -1)
    states, slots = np.nonzero(options >= 0)
    laws = options[states, slots]
    corners, each = controllers.corners[cells[states].repeat(3)], laws.repeat(3)
    flows = Flows.of(corners, controllers.velocities[each])
    starts = barycentric(corners, points[states].reshape(-1, 2))
    facets = flows.first_exit(starts, controllers.exits[each])
    times = np.nan_to_num(flows.crossing_times(starts, facets), posinf=0.0)
    along = flows.advance(starts, times)[np.arange(len(each)), (facets + 2) % 3].reshape(-1, 3)
    facets = facets.reshape(-1, 3)
    agree = (facets == facets[:, :1]).all(axis=1) & (facets[:, 0] >= 0)
    return states[agree], laws[agree], facets[agree, 0], along[agree]


def _widened(model: Model, moves: Ints, along: Floats, widening: float) -> Floats:
    slack = widening / np.linalg.norm(model.gates[moves, 1] - model.gates[moves, 0], axis=1)
    ends = np.clip([along.min(axis=1) - slack, along.max(axis=1) + slack], 1e-6, 1 - 1e-6)
    return np.column_stack([ends[0], ends.mean(axis=0), ends[1]])
