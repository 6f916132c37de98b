"""A way through the cells that the robot's own trajectory will follow.

The net remembers one cell and assumes entries spread evenly over a facet, but the dynamics are
deterministic: a robot can arrive on the wrong part of the same facet every time. This search
remembers where on each facet the robot arrives, as an interval that is widened a little at each
border, and takes only laws that bring all of the interval to the same exit.
"""

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.control.flow import Flows, barycentric
from mrplan_ros.control.probabilities import Controllers
from mrplan_ros.planners.model import Model, as_laws
from mrplan_ros.planners.routing import Router
from mrplan_ros.plans import RobotState, Route, Stop

# Metres by which a crossing may be off. The smaller is tried only if the larger finds nothing.
_WIDENINGS = (0.03, 0.005)
# Intervals whose ends fall into the same bins of a facet count as one.
_BINS = 24
_MOST_STATES = 50_000


def traced_route(router: Router, robot: RobotState, route: Route, *, holds: bool) -> Route | None:
    """Another route to the same stop, through the fewest cells. None if the search finds none."""
    stop = route.stops[-1]
    for widening in _WIDENINGS:
        found = _search(
            router, robot, stop.area or route.cells[-1:], stop if holds else None, widening
        )
        if found is not None:
            cells, laws = found
            return Route(
                tuple(cells),
                (Stop(len(laws), stop.point, stop.area),),
                avoid=router.avoided(cells),
                laws=as_laws(router.model.controllers(router.closed).velocities[laws]),
                probability=1.0,
            )
    return None


def _search(
    router: Router, robot: RobotState, goal: tuple[int, ...], hold: Stop | None, widening: float
) -> tuple[list[int], list[int]] | None:
    """Breadth first. A state is a cell and three points in it: an interval's ends and middle."""
    model = router.model
    assert model.velocities is not None
    controllers = model.controllers(router.closed)
    moves = np.full((len(model.workspace), 3), -1)
    usable = np.flatnonzero(router.usable)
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
        arrived = np.isin(cells, goal)
        if hold is not None:
            arrived &= model.velocities.can_steer(points, np.array(hold.point)).all(axis=1)
        if arrived.any():
            state, way, used = int(arrived.argmax()), [], []
            for parents, laws, cells in reversed(layers):
                way.append(int(cells[state]))
                used.append(int(laws[state]))
                state = parents[state]
            return [robot.cell, *reversed(way)], used[::-1]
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
