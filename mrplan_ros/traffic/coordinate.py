"""The traffic stage: from a mission planner's cell sequences to paths and an order of passage."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.geometry.polyline import length, polyline, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Route, Stop
from mrplan_ros.traffic.drift import check_holding
from mrplan_ros.traffic.floor import Move
from mrplan_ros.traffic.itinerary import Itinerary, itineraries
from mrplan_ros.traffic.network import NetworkRouter
from mrplan_ros.traffic.nudge import nudged
from mrplan_ros.traffic.router import TrafficError
from mrplan_ros.traffic.sequence import sequence
from mrplan_ros.traffic.spaces import Allowance, Spaces, allowances
from mrplan_ros.traffic.squeeze import squeezed
from mrplan_ros.traffic.timetable import Timeline, timetable
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace


class Traffic:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._spaces = Spaces(workspace)
        self._allowances = allowances(workspace)

    def coordinate(self, plan: Plan, request: PlanRequest) -> Plan:
        if plan.status != "ok" or not plan.routes:
            return plan
        plan = self._ordered(plan, request)
        if plan.status == "ok" and isinstance(self._workspace, GridWorkspace):
            plan = nudged(plan, self._workspace, self._allowances[0].depth)
            return squeezed(plan, self._workspace)
        return plan

    def _ordered(self, plan: Plan, request: PlanRequest) -> Plan:
        if plan.timed:
            return replace(plan, spacing=max(plan.spacing, self._allowances[0].spacing))
        for allowance in self._allowances:
            try:
                return self._within(allowance, plan, request)
            except TrafficError as error:
                radius = self._workspace.scenario.robot.radius
                reason = f"{error} (radius {radius:g} m, plus a margin of {allowance.margin:.3f} m)"
        return Plan("not_found", reason=reason, details=plan.details)

    def _within(self, allowance: Allowance, plan: Plan, request: PlanRequest) -> Plan:
        workspace = self._workspace
        routers = {
            name: self._spaces.router(allowance, route.avoid, request.progress.banned)
            for name, route in plan.routes.items()
        }
        tours = itineraries(workspace, plan, request, routers)
        timelines = self._timelines(allowance, plan, request, tours)
        on_grid = isinstance(workspace, GridWorkspace)
        speed = Margins.of(workspace.scenario).speed * allowance.pace
        tick = 1.0 if on_grid else self._stride(allowance) / speed
        routes = {
            name: self._route(route, tours[name], timelines[name], tick)
            for name, route in plan.routes.items()
        }
        travel = sum(length(polyline(route.path)) for route in routes.values())
        plan = replace(
            plan,
            routes=routes,
            cost=travel if plan.cost is None else plan.cost,
            spacing=allowance.spacing,
            pace=allowance.pace,
        )
        if (dynamics := workspace.scenario.robot.dynamics) is not None:
            assert isinstance(workspace, TriangleWorkspace)
            check_holding(plan, workspace, VelocitySet(dynamics))
        return plan

    def _stride(self, allowance: Allowance) -> float:
        if isinstance(self._workspace, GridWorkspace):
            return self._workspace.resolution
        return allowance.spacing / 2 or 0.1

    def _timelines(
        self, allowance: Allowance, plan: Plan, request: PlanRequest, tours: Mapping[str, Itinerary]
    ) -> dict[str, Timeline]:
        scenario = self._workspace.scenario
        ordered = allowance.spacing > 0 and scenario.safety.ordering
        if ordered:
            moves = sequence(
                tours,
                {name: complex(*point) for name, point in request.parked.items()},
                exchangeable=plan.exchangeable and scenario.robot.dynamics is None,
                freezes=not plan.hold,
            )
        else:
            moves = [
                Move(name, leg.path, leg.stop, as_planned=True)
                for name, tour in tours.items()
                for leg in tour.legs
                if leg.path is not None
            ]
        return timetable(
            {name: tour.start for name, tour in tours.items()},
            moves,
            spacing=allowance.spacing if ordered else 0.0,
            stride=self._stride(allowance),
            on_grid=isinstance(self._workspace, GridWorkspace),
        )

    def _route(self, route: Route, tour: Itinerary, timeline: Timeline, tick: float) -> Route:
        path = tuple(map(xy, timeline.points))
        times = tuple(count * tick for count in timeline.ticks)
        if route.laws and timeline.as_planned and tour.lawful:
            return replace(route, path=path, times=times, stops=tuple(timeline.stops))
        # A plain stop that the robot leaves again, to step aside, asks nothing of the supervisor.
        stops = [
            stop
            for stop in timeline.stops
            if stop.label or stop.dwell or stop.work or stop is timeline.stops[-1]
        ]
        if stops[-1].step < len(path) - 1:
            stops.append(Stop(0, step=len(path) - 1))
        cells = [route.cells[0]]
        for index, stop in enumerate(stops):
            piece = path[stops[index - 1].step if index else 0 : stop.step + 1]
            if isinstance(tour.router, NetworkRouter):
                passed = tour.router.cells_of(polyline(piece))
            else:
                passed = self._workspace.cells_along(
                    [xy(self._inside(cells[-1], piece[0])), *piece]
                )
            for cell in passed:
                cells += [cell] if cell != cells[-1] else []
            stops[index] = replace(stop, at=len(cells) - 1)
        route = replace(route, cells=tuple(cells), stops=tuple(stops), laws=())
        route = replace(route, path=path, times=times)
        return _places_only(route, self._workspace) if self._workspace.kind == "graph" else route

    def _inside(self, cell: int, point: tuple[float, float]) -> complex:
        """A point on a border belongs to both cells; this one is just inside the given cell."""
        return complex(*point) + 1e-6 * (complex(*self._workspace.centres[cell]) - complex(*point))


def _places_only(route: Route, workspace: Workspace) -> Route:
    """Drops the points along a graph's edges at which nothing happens."""
    path = polyline(route.path)
    steps = np.diff(path)
    turns = np.abs(np.diff(steps)) > 1e-9
    keep = np.r_[True, turns, True][: len(path)] | np.isin(path, polyline(workspace.centres))
    keep[[stop.step for stop in route.stops]] = True
    renumbered = np.cumsum(keep) - 1
    return replace(
        route,
        path=tuple(map(xy, path[keep])),
        times=tuple(np.array(route.times)[keep].tolist()),
        stops=tuple(replace(stop, step=int(renumbered[stop.step])) for stop in route.stops),
    )
