"""What is left of a plan, for a request; and putting an answer's routes into the execution net.

The team moves on while the planner thinks. So an answer is spliced in only if all that it assumes
is still true, and is otherwise overtaken.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely

from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.execution.robot_executor import RobotExecutor
from mrplan_ros.geometry.polyline import polyline, shape, xy
from mrplan_ros.model.plans import Plan, Route, Stop, Wait
from mrplan_ros.petri.earliest_times import earliest_times
from mrplan_ros.scenario.schema import GOAL_TOLERANCE


@dataclass(frozen=True)
class Snapshot:
    """The executor as a request saw it."""

    robots: Mapping[str, RobotExecutor]
    """Those that were on their routes. A robot that gets a new route gets a new executor."""
    passed: Mapping[str, float]
    """How far along its route each one's remainder begins."""
    begun: Mapping[str, tuple[int, int]]
    """How many of its stops each had served, and how many it had begun to."""


def remainder(team: PlanExecutor, now: float, leave_out: Collection[str]) -> tuple[Plan, Snapshot]:
    """The rest of each route, measured from where the robot is. A halted one has only stops."""
    robots = {name: each for name, each in team.robots.items() if name not in leave_out}
    driving = {name: each for name, each in robots.items() if name not in team.halted}
    passed = {name: max(each.follower.done, 0.0) for name, each in driving.items()}
    routes = {}
    for name, executor in robots.items():
        route = _rest_of(executor, passed.get(name, 0.0), now - team.serving.get(name, now))
        waits = (
            Wait(
                max(wait.before - passed[name], 0.0), wait.leader, wait.needed - passed[wait.leader]
            )
            for wait in team.net.waits(name)
            if wait.needed > passed.get(wait.leader, np.inf)
            and wait.before > passed[name] - GOAL_TOLERANCE
        )
        routes[name] = (
            replace(route, waits=tuple(waits))
            if name in driving
            else replace(route, path=(), heights=())
        )
    rest = replace(team.plan, routes=routes, cost=0.0, details={}, seconds={})
    return rest, Snapshot(driving, passed, {name: _begun(team, name) for name in driving})


def _begun(team: PlanExecutor, robot: str) -> tuple[int, int]:
    served = team.robots[robot].served
    return served, served + (robot in team.serving)


def _rest_of(executor: RobotExecutor, passed: float, served_for: float) -> Route:
    route, path = executor.route, polyline(executor.route.path)
    along = route.lengths()
    first = int(np.searchsorted(along, passed + 1e-9, side="right"))
    points = (xy(complex(np.interp(passed, along, path))), *route.path[first:])
    stops = list(route.stops[executor.served :]) or [_plain(route.stops[-1])]
    stops[0] = replace(stops[0], dwell=max(stops[0].dwell - served_for, 0.0))
    skipped = route.stops[executor.served - 1].at if executor.served else 0
    heights = route.heights and (
        float(np.interp(passed, along, route.heights)),
        *route.heights[first:],
    )
    return replace(
        route,
        cells=route.cells[skipped:],
        stops=tuple(
            replace(stop, at=stop.at - skipped, step=max(stop.step - first + 1, 0), subcell=-1)
            for stop in stops
        ),
        path=points,
        heights=heights,
        times=(),
        laws=(),
        subcells=(),
        waits=(),
        narrows=tuple(
            narrow._replace(begin=narrow.begin - passed, end=narrow.end - passed)
            for narrow in route.narrows
            if narrow.end >= passed
        ),
    )


def _plain(stop: Stop) -> Stop:
    """A stop that has been served, as a place to be."""
    return replace(stop, label="", partners=(), dwell=0.0, work=False)


def overtaken(
    team: PlanExecutor, answer: Plan, then: Snapshot, poses: Mapping[str, PoseTrack]
) -> list[str]:
    """The robots for which an answer no longer holds. It can be spliced in if there are none."""
    stale = [name for name in answer.cuts if not _still_fits(team, answer, then, poses, name)]
    rerouted = [
        name
        for name, executor in team.robots.items()
        if name not in (*answer.cuts, *team.halted) and then.robots.get(name) is not executor
    ]
    for name in answer.cuts:
        way = shape(polyline(answer.routes[name].path))
        for other in rerouted:
            apart = (team.margins[name].spacing + team.margins[other].spacing) / 2
            if shapely.dwithin(way, shape(team.robots[other].follower.track.points), apart):
                stale.append(name)
    stale = stale or _past_their_waits(team, answer, then, rerouted)
    if not stale and rerouted:
        # Two answers can each be sound, and together close a circle of waiting.
        routes = {name: each.route for name, each in team.robots.items() if name not in team.halted}
        routes |= {name: answer.routes[name] for name in answer.cuts}
        waits = _spliced_waits(team, answer, then)
        routes = {name: replace(route, waits=tuple(waits[name])) for name, route in routes.items()}
        if earliest_times(routes, dict.fromkeys(routes, 1.0)) is None:
            return list(answer.cuts)
    return stale


def _still_fits(
    team: PlanExecutor, answer: Plan, then: Snapshot, poses: Mapping[str, PoseTrack], robot: str
) -> bool:
    if robot not in then.robots:
        start = complex(*answer.routes[robot].path[0])
        return robot in team.halted and abs(poses[robot].rest - start) <= 1.5 * GOAL_TOLERANCE
    executor = team.robots[robot]
    sent = executor.follower.aim - then.passed[robot]
    return (
        executor is then.robots[robot]
        and robot not in team.halted
        and not executor.frozen
        and sent <= answer.cuts[robot] + 1e-3
        and _keeps_what_was_begun(team, answer.routes[robot], then, robot)
    )


def _keeps_what_was_begun(team: PlanExecutor, route: Route, then: Snapshot, robot: str) -> bool:
    """A stop that a robot has got to since the request can no longer be taken from it."""
    (first, before), (_, last) = then.begun[robot], _begun(team, robot)
    begun = [stop.label for stop in team.robots[robot].route.stops[first:last] if stop.label]
    return last == before or [s.label for s in route.stops if s.label][: len(begun)] == begun


def _past_their_waits(
    team: PlanExecutor, answer: Plan, then: Snapshot, rerouted: Collection[str]
) -> list[str]:
    """The robots that are already beyond where the answer has them wait for another."""

    def along(robot: str, metres: float) -> float:
        return metres - then.passed[robot] if robot in then.passed else 0.0

    late = []
    for name in then.robots.keys() - team.halted - set(rerouted):
        sent = along(name, team.robots[name].follower.committed)
        for wait in answer.routes[name].waits:
            if wait.leader in rerouted or not {name, wait.leader} & answer.cuts.keys():
                continue
            # Two that go on as they were keep their order, though its marks have shifted a little.
            play = team.margins[name].spacing / 2 if wait.leader in then.robots else 0.0
            passed = along(wait.leader, team.robots[wait.leader].follower.done)
            if (
                sent > wait.before + team.margins[name].tolerance + play
                and passed < wait.needed - play
            ):
                late.append(name)
    return sorted(set(late))


def _spliced_waits(team: PlanExecutor, answer: Plan, then: Snapshot) -> dict[str, list[Wait]]:
    """All waits, each measured along the route that its robot will then have."""
    shifts = {
        name: passed
        for name, passed in then.passed.items()
        if team.robots[name] is then.robots[name] and name not in team.halted
    } | dict.fromkeys(answer.cuts, 0.0)
    waits = {}
    for name in team.robots.keys() - (team.halted - answer.cuts.keys()):
        own = [] if name in answer.cuts else team.net.waits(name)
        waits[name] = [wait for wait in own if wait.leader not in answer.cuts] + [
            Wait(wait.before + shifts[name], wait.leader, wait.needed + shifts[wait.leader])
            for wait in (answer.routes[name].waits if name in shifts else ())
            if wait.leader in shifts and {name, wait.leader} & answer.cuts.keys()
        ]
    return waits


def splice(team: PlanExecutor, answer: Plan, then: Snapshot, now: float) -> None:
    """Gives the robots of `answer.cuts` their new routes. All others only gain and lose waits."""
    waits = _spliced_waits(team, answer, then)
    for name in answer.cuts:
        earlier, route = team.robots[name], answer.routes[name]
        served = {stop.label for stop in earlier.route.stops[: earlier.served]}
        # The request had a dwell under way by what was left of it, and its clock runs on.
        dwells = {stop.label: stop.dwell for stop in earlier.route.stops if stop.label}
        stops = (
            _plain(stop)
            if stop.label in served
            else replace(stop, dwell=dwells.get(stop.label, stop.dwell))
            for stop in route.stops
        )
        team.follow(name, replace(route, stops=tuple(stops)), now, then.passed.get(name))
        team.release(name)
    for name, own in waits.items():
        team.net.replace_waits(name, own)
    for name in sorted(team.halted):
        team.hold_for(name)
    routes = {name: each.route for name, each in team.robots.items()}
    team.plan = replace(answer, routes=routes, cost=team.plan.cost, cuts={})
