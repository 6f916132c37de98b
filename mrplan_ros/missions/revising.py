"""What a mission's planner needs to change some robots' stops while all drive on."""

import math
from collections.abc import Callable
from dataclasses import replace

from mrplan_ros.model.plans import Plan, PlanRequest, RobotState, Route
from mrplan_ros.traffic.routes import next_cell
from mrplan_ros.workspace.base import Workspace

Planning = Callable[[PlanRequest], Plan]


def with_everybody(workspace: Workspace, request: PlanRequest) -> PlanRequest:
    """A local request whose `robots` include those that drive on, from where they are."""
    routes = request.ongoing.routes if request.ongoing else {}
    states = {
        name: RobotState(route.path[0], next_cell(workspace, route), None, *route.heights[:1])
        for name, route in routes.items()
        if route.path
    }
    return replace(request, robots=states | request.robots)


def with_same_goals(plan: Planning, request: PlanRequest) -> Plan:
    """Routes for the robots that stand, where each has a goal of its own."""
    revised = plan(request)
    homes = request.progress.memo.get("homes", {}) | revised.memo.get("homes", {})
    return replace(revised, memo=revised.memo | ({"homes": homes} if homes else {}))


def with_goals_shared_anew(plan: Planning, workspace: Workspace, request: PlanRequest) -> Plan:
    """Routes for the robots whose goals change if any robot may take any goal."""
    assert request.ongoing is not None
    shared, before = plan(with_everybody(workspace, request)), request.ongoing.routes
    routes = {n: route for n, route in shared.routes.items() if not _ends_alike(route, before[n])}
    return replace(shared, routes=routes)


def _ends_alike(new: Route, old: Route) -> bool:
    """Whether the old route, which traffic has finished, serves the new one's goal."""
    if new.idle or old.idle:
        return new.idle == old.idle
    goal, end = new.stops[-1], old.stops[-1]
    if goal.heights != end.heights or end.point is None:
        return False
    if goal.point is not None:
        return math.dist(goal.point, end.point) < 1e-6
    return old.cells[end.at] in (goal.area or new.cells[-1:])
