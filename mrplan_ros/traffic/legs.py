"""The path that a robot would take from one stop to the next if it were alone."""

import itertools
from collections.abc import Sequence

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.control.laws import LawRunner
from mrplan_ros.control.waypoints import Method, waypoints
from mrplan_ros.geometry.polyline import Polyline, polyline, say, shape, without_repeats, xy
from mrplan_ros.model.margins import LAW_PERIOD
from mrplan_ros.model.plans import Plan, Route, Stop
from mrplan_ros.roadmap.plane import PlaneSpace
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A law that has not left its cell after this many periods is taken to have stalled.
_STEPS_IN_A_CELL = 3000


def steered_freely(workspace: Workspace, route: Route) -> bool:
    """Whether no control law guides a robot. With dynamics, one on a detour has left its laws."""
    return workspace.scenario.robot.dynamics is None or (not route.laws and len(route.cells) > 1)


def plane_legs(
    workspace: TriangleWorkspace,
    space: PlaneSpace,
    plan: Plan,
    robot: str,
    origin: complex,
    stops: Sequence[tuple[Stop, complex]],
    lawful: bool,
) -> list[Polyline]:
    """To each stop's point in turn. `lawful`: the route's laws lead to them. Raises NoRoom."""
    route, settings = plan.routes[robot], workspace.scenario.robot_of(robot)
    legs, last = [], Stop(0)
    for stop, target in stops:
        cells, path = route.cells[last.at : stop.at + 1], None
        if settings.dynamics is not None:
            if lawful and not steered_freely(workspace, route):
                path = under_laws(workspace, route, last.law_index, stop.law_index, origin)
                path = without_repeats(np.r_[path, target])
        elif any(b not in workspace.neighbours(a) for a, b in itertools.pairwise(cells)):
            pass  # A local replan knows only the cells of the stops.
        elif settings.waypoints != "shortest":
            path = _through_waypoints(workspace, space, cells, origin, target, settings.waypoints)
        elif plan.keep_cells:
            corridor = workspace.area_of(cells).union(shape(np.array([target])))
            path = space.within(corridor.buffer(space.depth, quad_segs=1)).shortest(origin, target)
        if path is None and (path := space.shortest(origin, target)) is None:
            raise NoRoom(f"no way leads from {say(origin)} to {say(target)}")
        legs.append(path)
        origin, last = target, stop
    return legs


def _through_waypoints(
    workspace: TriangleWorkspace,
    space: PlaneSpace,
    cells: Sequence[int],
    start: complex,
    goal: complex,
    method: Method,
) -> Polyline | None:
    """A path through one point on each border, bent only where it would enter a margin."""
    portals = _portals(workspace, cells)
    for portal in portals:
        clear = space.area.intersection(shape(polyline(portal)))
        if clear.geom_type == "LineString" and not clear.is_empty:
            portal[:] = clear.coords[0], clear.coords[-1]
    path = [start]
    for point in polyline(waypoints(xy(start), portals, xy(goal), method))[1:]:
        piece = space.shortest(path[-1], space.inside(point))
        if piece is None:
            return None
        path += piece[1:].tolist()
    return without_repeats(np.array(path))


def under_laws(
    workspace: TriangleWorkspace, route: Route, first: int, last: int, start: complex
) -> Polyline:
    """The trajectory that a route's laws give, from its law `first` until that of `last`.

    If it leaves the sequence, the robot will be replanned there, and the borders' midpoints stand
    in for the rest.
    """
    runner = LawRunner(workspace, route)
    runner.index = first
    path, steps, step = [start], 0, LAW_PERIOD / 2
    while runner.index < last and steps < _STEPS_IN_A_CELL:
        index, here = runner.index, path[-1]
        path.append(here + step * runner.velocity(here + step / 2 * runner.velocity(here)))
        if runner.advance(path[-1], last) > abs(path[-1] - here):
            break
        steps = steps + 1 if runner.index == index else 0
    rest = np.array(runner.midpoints(last), dtype=complex)
    simplified = shape(np.array(path)).simplify(0.002)
    return without_repeats(np.r_[polyline(np.asarray(simplified.coords)), rest])


def _portals(workspace: TriangleWorkspace, cells: Sequence[int]) -> Floats:
    pairs = itertools.pairwise(cells)
    return np.array([workspace.portal(a, b) for a, b in pairs], dtype=float).reshape(-1, 2, 2)
