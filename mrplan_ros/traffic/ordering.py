"""Gives timed routes their order of passage, and slows each robot just where room is short."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import flattened, nearby
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.precedence import DECIMALS, Leeway, Passage, order_of_passage, unordered
from mrplan_ros.mapf.problem import Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Narrow, PlanRequest, Route, Wait
from mrplan_ros.roadmap.space import Room
from mrplan_ros.traffic.allowances import COMFORTABLE, TIGHT, hull
from mrplan_ros.traffic.routes import trajectory_of
from mrplan_ros.workspace.base import Workspace

# Steps in reaches. Robots that follow each other closely need short ones to keep their room,
# and so do drones, as a long step could cut through the rim of another's column.
_FINENESS = (0.5, 0.25, 0.1, 0.03)
_MOST_STEPS = 1_000_000
_SMALL = 1500
# The share of a gap's spare room that the filter keeps if it cannot keep its own margin.
_KEPT = 0.6


def ordered(
    engine: Engine,
    workspace: Workspace,
    routes: Mapping[str, Route],
    request: PlanRequest,
    rooms: Mapping[str, Room],
) -> dict[str, Route]:
    """The routes with their `waits` and `narrows`. Those with no entry in `rooms` come last, and
    have theirs already: they only gain waits for the others."""
    scenario, everybody = workspace.scenario, list(routes)
    widest = 2 * _leeway(workspace, Margins.of(scenario)).reach
    near = nearby([route.path for route in routes.values()], len(rooms), widest)
    # Most of a large team comes nowhere near a few new routes.
    done = {
        name: replace(route, waits=tuple(wait for wait in route.waits if wait.leader not in rooms))
        if any(wait.leader in rooms for wait in route.waits)
        else route
        for name, route in routes.items()
    }
    routes = {everybody[index]: routes[everybody[index]] for index in near}
    names = [*routes, *request.parked]
    margins = [Margins.of(scenario, name) for name in names]
    hulls = [_leeway(workspace, each) for each in margins]
    paths = [trajectory_of(route) for route in routes.values()]
    for number, (name, point) in enumerate(request.parked.items(), start=len(routes)):
        height = margins[number].stretch * request.hovering.get(name, 0.0)
        paths.append(Trajectory.standing(np.array([*point, height])))
        if name not in request.hovering:
            hulls[number] = hulls[number]._replace(height=np.inf)

    def spare(robot: int, passage: Passage) -> Floats:
        """What the robot has beyond its radius, if a pair shares its gap evenly."""
        if not margins[robot].radius:
            return np.full(len(passage.gaps), np.inf)
        room = hulls[robot].reach - margins[robot].radius - passage.gaps / 2
        return np.where(passage.gaps > 0, room, np.inf)

    if len(names) < 2 or not scenario.safety.ordering or not all(each.reach for each in hulls):
        passages = [unordered(path, 0.1) for path in paths]
    else:
        steps = sum(path.length / each.reach for path, each in zip(paths, hulls, strict=True))
        lack = np.inf
        for fineness in _FINENESS if scenario.workspace.heights is None else _FINENESS[2:]:
            engine.interpret &= steps / fineness < _SMALL
            passages = order_of_passage(engine, paths, hulls, fineness, len(rooms))
            lacks = (
                margins[n].error - spare(n, each).min()
                for n, each in enumerate(passages[: len(rooms)])
            )
            lack, before = sum(max(each, 0.0) for each in lacks), lack
            if lack == 0 or lack > 0.9 * before or 3 * steps / fineness > _MOST_STEPS:
                break
    for robot, (name, route) in enumerate(routes.items()):
        passage, own = passages[robot], margins[robot]
        waits = [Wait(at, names[leader], needed) for at, leader, needed in passage.waits]
        if name in rooms:
            walls = rooms[name](flattened(passage.points), own.tight)
            room = np.minimum(spare(robot, passage), walls)
            route = replace(route, narrows=() if route.laws else _narrows(passage.along, room, own))
        else:
            waits += [wait for wait in route.waits if wait.leader not in rooms]
        done[name] = replace(route, waits=tuple(sorted(waits)))
    return done


def _leeway(workspace: Workspace, margins: Margins) -> Leeway:
    roomy, tight = (hull(workspace, margins, rung) for rung in (COMFORTABLE, TIGHT))
    least = margins.radius + margins.tight if margins.radius else tight.reach
    return Leeway(
        roomy.reach, roomy.height, margins.speed, roomy.reach - least, margins.blind_distance
    )


def _narrows(along: Floats, room: Floats, margins: Margins) -> tuple[Narrow, ...]:
    short = np.r_[False, room < margins.error, False]
    narrows = []
    for first, last in np.flatnonzero(np.diff(short)).reshape(-1, 2):
        least = float(room[first:last].min())
        slow = margins.fitting(least)
        margin = slow.error if slow.error <= least else max(_KEPT * least, margins.noise)
        begin, end = along[[max(first - 1, 0), min(last, len(along) - 1)]].round(DECIMALS).tolist()
        narrows.append(Narrow(begin, end, slow.speed, margin))
    return tuple(narrows)
