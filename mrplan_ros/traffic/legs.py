"""The path that a robot would take from one stop to the next if it were alone."""

import itertools
from collections.abc import Sequence

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.control.laws import LawRunner
from mrplan_ros.control.waypoints import Method, waypoints
from mrplan_ros.geometry.polyline import Polyline, polyline, shape, without_repeats, xy
from mrplan_ros.model.margins import LAW_PERIOD
from mrplan_ros.model.plans import Route
from mrplan_ros.traffic.plane import PlaneRouter
from mrplan_ros.traffic.router import NOBODY
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A law that has not left its cell after this many periods is taken to have stalled.
_STEPS_IN_A_CELL = 3000


def through_cells(
    workspace: TriangleWorkspace,
    router: PlaneRouter,
    cells: Sequence[int],
    start: complex,
    goal: complex,
    slack: float,
) -> Polyline | None:
    """The shortest path that keeps within `slack` of a cell sequence."""
    corridor = workspace.area_of(cells).union(shape(np.array([goal])))
    return router.within(corridor.buffer(slack, quad_segs=1)).route(start, goal, NOBODY)


def through_waypoints(
    workspace: TriangleWorkspace,
    router: PlaneRouter,
    cells: Sequence[int],
    start: complex,
    goal: complex,
    method: Method,
) -> Polyline | None:
    """A path through one point on each border, bent only where it would enter a margin."""
    portals = _portals(workspace, cells)
    for portal in portals:
        clear = router.area.intersection(shape(polyline(portal)))
        if clear.geom_type == "LineString" and not clear.is_empty:
            portal[:] = clear.coords[0], clear.coords[-1]
    path = [start]
    for point in polyline(waypoints(xy(start), portals, xy(goal), method))[1:]:
        piece = router.route(path[-1], router.inside(point), NOBODY)
        if piece is None:
            return None
        path += piece[1:].tolist()
    return without_repeats(np.array(path))


def under_laws(
    workspace: TriangleWorkspace, route: Route, first: int, last: int, start: complex
) -> Polyline:
    """The trajectory that a route's laws give, from its cell `first` until it enters `last`.

    If it leaves the sequence, the robot will be replanned there, and the borders' midpoints stand
    in for the rest.
    """
    runner = LawRunner(workspace, route)
    if route.subcells:
        own = [index for index, subcell in enumerate(route.subcells) if subcell.at == first]
        first = min(own, key=lambda index: runner.distance(index, start))
        ahead = (stop.law_index for stop in route.stops if stop.at == last)
        last = next((index for index in ahead if index >= first), first)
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
