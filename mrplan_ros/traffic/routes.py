"""Turns trajectories into routes: the cells that they pass, and their stops along the way."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mrplan_ros.geometry.polyline import Polyline, flattened, lifted, points_of, polyline, xy
from mrplan_ros.mapf.problem import Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Route, Stop
from mrplan_ros.roadmap.grid import AT_CENTRE, GridPoints
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace


def route_along(
    workspace: Workspace, route: Route, stops: Sequence[Stop], path: Trajectory, *, lawful: bool
) -> Route:
    """A mission planner's route, driven along a trajectory that serves `stops`."""
    path = _corners_only(workspace, path)
    points = flattened(path.points)
    route = replace(route, path=points_of(points), times=tuple(path.times.tolist()))
    if path.points[:, 2].any():
        stretch = Margins.of(workspace.scenario).stretch
        heights = tuple((path.points[:, 2] / stretch).tolist())
        route = replace(route, heights=heights, stretch=stretch)
    stops = [
        replace(stop, point=route.path[step], step=step, exact=False, height=_height(route, step))
        for stop, step in zip(stops, path.served, strict=False)
    ]
    if route.laws and lawful and path.on_guide:
        return replace(route, stops=tuple(stops))
    # A plain stop that the robot leaves again asks nothing of the supervisor.
    stops = [stop for stop in stops if stop.label or stop.dwell or stop.work or stop is stops[-1]]
    if not stops or (path.points[stops[-1].step :] != path.points[-1]).any():
        stops.append(Stop(0, route.path[-1], step=len(points) - 1, height=_height(route, -1)))
    cells, first = [route.cells[0]], 0
    for index, stop in enumerate(stops):
        _extend(workspace, cells, points[first : stop.step + 1])
        stops[index], first = replace(stop, at=len(cells) - 1, subcell=-1), stop.step
    return replace(route, cells=tuple(cells), stops=tuple(stops), laws=(), subcells=())


def _height(route: Route, step: int) -> float | None:
    return route.heights[step] if route.heights else None


def cell_at_end(workspace: Workspace, first: int, points: Polyline) -> int:
    """The last cell that a path from within a cell passes."""
    cells = [first]
    _extend(workspace, cells, points)
    return cells[-1]


def next_cell(workspace: Workspace, route: Route) -> int:
    """The cell in which what is left of a route begins. On a graph it is the place that the robot
    comes to next, which its road surely meets."""
    if workspace.kind != "graph":
        return workspace.nearest(route.path[0])
    places = polyline(workspace.centres[list(route.cells)])
    for point in polyline(route.path):
        if (gaps := np.abs(places - point)).min() < 1e-6:
            return route.cells[int(gaps.argmin())]
    return route.cells[-1]


def _corners_only(workspace: Workspace, path: Trajectory) -> Trajectory:
    """Without the points at which nothing happens. A grid's cells and a graph's places stay."""
    if workspace.kind == "grid" or len(path.times) < 3:
        return path
    velocities = (path.points[1:] - path.points[:-1]) / (path.times[1:] - path.times[:-1])[:, None]
    kept = np.ones(len(path.times), dtype=bool)
    kept[1:-1] = np.abs(velocities[1:] - velocities[:-1]).max(axis=1) > 1e-6
    if workspace.kind == "graph":
        kept |= np.isin(flattened(path.points), polyline(workspace.centres))
    kept[list(path.served)] = True
    served = (np.cumsum(kept) - 1)[list(path.served)]
    return Trajectory(path.points[kept], path.times[kept], tuple(served.tolist()), path.on_guide)


def _extend(workspace: Workspace, cells: list[int], points: Polyline) -> None:
    """Adds the cells that a path passes, from within the last of them."""
    if workspace.kind == "graph":
        # A road may run over a place without meeting it.
        for point in points:
            options = workspace.neighbours(cells[-1])
            cells += options[np.abs(polyline(workspace.centres[options]) - point) < 1e-9][
                :1
            ].tolist()
        return
    if workspace.kind == "grid":
        passed = [workspace.nearest(xy(point)) for point in points[1:]]
    else:
        # A point on a border belongs to both cells; this one is just inside the last.
        inside = points[0] + 1e-6 * (complex(*workspace.centres[cells[-1]]) - points[0])
        passed = workspace.cells_along([xy(inside), *points_of(points)])
    for cell in passed:
        if cell != cells[-1] and cell not in workspace.neighbours(cells[-1]).tolist():
            between = workspace.cells_along(workspace.centres[[cells[-1], cell]].tolist())
            cells += between[1:-1]
        cells += [cell] if cell != cells[-1] else []


def with_true_ends(points: GridPoints, route: Route, position: complex, tick: float) -> Route:
    """A route that was timed in steps from centre to centre, from where the robot is to where it
    must stop, and in seconds."""
    path, times, (stop,) = polyline(route.path), np.array(route.times) * tick, route.stops
    if abs(position - path[0]) > AT_CENTRE:
        path, times = np.r_[position, path], np.r_[-tick, times]
    cell = route.cells[-1]
    goal = (
        points.in_cell(cell) if stop.point is None else points.near_goal(complex(*stop.point), cell)
    )
    if abs(goal - path[-1]) > AT_CENTRE:
        path, times = np.r_[path, goal], np.r_[times, times[-1] + tick]
    stop = replace(stop, point=xy(path[-1]), area=(), step=len(path) - 1)
    return replace(route, path=tuple(map(xy, path)), times=tuple(times.tolist()), stops=(stop,))


def trajectory_of(route: Route) -> Trajectory:
    """A timed route as the searches take it, with its heights stretched."""
    heights = route.stretch * np.array(route.heights) if route.heights else 0.0
    return Trajectory(lifted(polyline(route.path), heights), np.array(route.times, dtype=float))


def cell_centres_by_tick(workspace: GridWorkspace, route: Route, tick: float) -> list[list[float]]:
    """Where a robot is after each step of a grid's timetable, until it is in its last cell."""
    ticks = np.rint(np.array(route.times) / tick).astype(int)
    cells = [workspace.nearest(point) for point in route.path]
    cells[0] = route.cells[0]
    steps = []
    for (begin, end), cell in zip(pairwise(ticks.clip(0)), cells, strict=False):
        steps += [cell] * (end - begin)
    while steps and steps[-1] == cells[-1]:
        steps.pop()
    return workspace.centres[[*steps, cells[-1]]].tolist()
