"""Robots without a goal: where they belong, and how a plan says so."""

from collections.abc import Iterable
from dataclasses import replace

from mrplan_ros.arrays import Point
from mrplan_ros.missions.goals import Goal
from mrplan_ros.model.plans import Plan, PlanRequest

NO_GOAL = Goal("", (), None)
"""Fills up an assignment that has more robots than goals."""


def homes_of(request: PlanRequest, names: Iterable[str]) -> dict[str, Point]:
    """Where idle robots stood when the mission began, if a plan kept that; else where they are."""
    known = request.progress.memo.get("homes", {})
    points = {name: known.get(name, request.robots[name].position) for name in names}
    return {name: (x, y) for name, (x, y) in points.items()}


def with_idlers(plan: Plan, request: PlanRequest, *, remember: bool) -> Plan:
    """Lists the plan's idle robots. With `remember`, a replan will send them to the same homes."""
    idle = [name for name, route in plan.routes.items() if route.idle]
    if not idle:
        return plan
    homes = {name: list(home) for name, home in homes_of(request, idle).items()}
    memo = {"homes": homes} if remember else {}
    return replace(plan, memo=plan.memo | memo, details={**plan.details, "no_goal": idle})
