"""Gives each stop a point, such that robots which stay or meet have room, and joins the points."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import Polyline, polyline, say, without_repeats, xy
from mrplan_ros.model.plans import Plan, PlanRequest, Route, Stop
from mrplan_ros.traffic.legs import through_cells, through_waypoints, under_laws
from mrplan_ros.traffic.network import NetworkRouter
from mrplan_ros.traffic.plane import PlaneRouter
from mrplan_ros.traffic.router import NOBODY, Router, TrafficError
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

_PACKING_SWEEPS = 6
# The extra cost of a spot to which a robot's control laws do not lead.
_WITHOUT_LAWS = 100.0


@dataclass(frozen=True, eq=False)
class Leg:
    stop: Stop
    target: complex
    path: Polyline | None = None
    """The preferred way from the stop before."""


@dataclass(frozen=True)
class Itinerary:
    router: Router
    start: complex
    legs: tuple[Leg, ...]
    stays: bool
    """The robot must be at its last target in the end, so it returns after stepping aside."""
    lawful: bool
    """The route's control laws, if it has any, lead to every target."""


@dataclass
class _Choice:
    """The candidate points of one stop."""

    robot: str
    points: Polyline
    costs: Floats
    chosen: complex


def itineraries(
    workspace: Workspace, plan: Plan, request: PlanRequest, routers: Mapping[str, Router]
) -> dict[str, Itinerary]:
    starts = {name: routers[name].entry(request.robots[name]) for name in plan.routes}
    choices = {
        name: _choices(workspace, name, route, routers[name], starts[name], plan.hold)
        for name, route in plan.routes.items()
    }
    spacing = max(router.spacing for router in routers.values())
    parked = polyline(list(request.parked.values()))
    meetings: dict[str, list[_Choice]] = defaultdict(list)
    for name, route in plan.routes.items():
        for stop, choice in zip(route.stops, choices[name], strict=True):
            if stop.partners:
                meetings[stop.label].append(choice)
            elif len(parked):
                _pack([choice], parked, spacing)
    for meeting in meetings.values():
        _pack(meeting, parked, spacing)
    # A robot whose last stop is a job to do may rest anywhere afterwards.
    staying = [
        name
        for name, route in plan.routes.items()
        if plan.final and not route.services and not route.stops[-1].partners
    ]
    if crowded := _pack([choices[name][-1] for name in staying], parked, spacing):
        raise TrafficError(
            f"the goal near {say(crowded[0].chosen)} has no room for "
            f"{' and '.join(choice.robot for choice in crowded)}"
        )
    return {
        name: Itinerary(
            routers[name],
            starts[name],
            _legs(workspace, plan, name, routers[name], starts[name], choices[name]),
            stays=name in staying,
            lawful=_lawful(choices[name]),
        )
        for name in plan.routes
    }


def _choices(
    workspace: Workspace, name: str, route: Route, router: Router, origin: complex, holds: bool
) -> list[_Choice]:
    choices = []
    index = 0
    for stop in route.stops:
        if workspace.scenario.robot.dynamics is None:
            points, costs = router.spots(stop, route.cells, origin)
        elif stop.point is not None:
            points, costs = polyline([stop.point]), np.zeros(1)
        else:
            assert isinstance(workspace, TriangleWorkspace)
            entry = under_laws(workspace, route, index, stop.at, origin)[-1]
            points, costs = _spots_after(workspace, router, stop, route, entry, holds=holds)
        origin, index = complex(points[costs.argmin()]), stop.at
        choices.append(_Choice(name, points, costs, origin))
    return choices


def _spots_after(
    workspace: Workspace, router: Router, stop: Stop, route: Route, entry: complex, *, holds: bool
) -> tuple[Polyline, Floats]:
    """With dynamics: where a robot that enters a stop's cell at `entry` could stay."""
    if not holds:
        # It freezes as it enters, unless that spot is taken and it can steer to another.
        with suppress(TrafficError):
            if router.spacing > 0:
                points, costs = router.spots(stop, route.cells, entry)
                return np.r_[entry, points], np.r_[0, costs + _WITHOUT_LAWS]
        return np.array([entry]), np.zeros(1)
    points, costs = router.spots(stop, route.cells, entry)
    beyond = [workspace.distance(route.cells[stop.at], xy(point)) > 0 for point in points]
    return points, costs + _WITHOUT_LAWS * np.array(beyond)


def _lawful(choices: Sequence[_Choice]) -> bool:
    return all(
        choice.costs[choice.points == choice.chosen].min() < _WITHOUT_LAWS for choice in choices
    )


def _pack(choices: Sequence[_Choice], parked: Polyline, spacing: float) -> list[_Choice]:
    """Moves each choice in turn to its cheapest point with room. Returns those left without."""
    if spacing == 0:
        return []
    taken = np.r_[[choice.chosen for choice in choices], parked]

    def overlap(index: int, points: Polyline) -> Floats:
        gaps = np.abs(points[:, None] - np.delete(taken, index))
        return np.maximum(1.001 * spacing - gaps, 0).sum(axis=1)

    def crowded() -> list[int]:
        return [index for index in range(len(choices)) if overlap(index, taken[[index]])[0] > 0]

    for sweep in range(_PACKING_SWEEPS):
        for index in crowded():
            choice = choices[index]
            excess = overlap(index, choice.points)
            # The cheapest spots can waste a tight goal's room; then fill it from the far end.
            costs = choice.costs if sweep < _PACKING_SWEEPS // 2 else -choice.costs
            taken[index] = choice.chosen = complex(choice.points[(1e3 * excess + costs).argmin()])
    return [choices[index] for index in crowded()]


def _legs(
    workspace: Workspace,
    plan: Plan,
    name: str,
    router: Router,
    origin: complex,
    choices: Sequence[_Choice],
) -> tuple[Leg, ...]:
    route, robot = plan.routes[name], workspace.scenario.robot
    legs = []
    index = 0
    for stop, choice in zip(route.stops, choices, strict=True):
        target, cells = choice.chosen, route.cells[index : stop.at + 1]
        path = None
        if isinstance(workspace, TriangleWorkspace):
            assert isinstance(router, PlaneRouter)
            area = stop.area or (cells[-1],) if stop.point is None else stop.area
            stop = replace(stop, point=xy(target), area=area)
            if robot.dynamics is not None:
                if _lawful(choices):
                    path = under_laws(workspace, route, index, stop.at, origin)
                    path = without_repeats(np.r_[path, target])
            elif robot.waypoints != "shortest":
                path = through_waypoints(workspace, router, cells, origin, target, robot.waypoints)
            elif plan.keep_cells:
                path = through_cells(workspace, router, cells, origin, target, router.depth)
        elif isinstance(router, NetworkRouter):
            path = router.along(cells)
            path = path if (path[0], path[-1]) == (origin, target) else None
        if path is None:
            path = router.route(origin, target, NOBODY)
        if path is None:
            raise TrafficError(f"{name} finds no way from {say(origin)} to {say(target)}")
        legs.append(Leg(stop, target, path))
        origin, index = target, stop.at
    return tuple(legs)
