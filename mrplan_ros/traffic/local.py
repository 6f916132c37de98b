"""New routes for a few robots, round what the others are committed to.

The others drive on meanwhile, so their timetable is estimated from the execution net. A robot that
is moving is replanned from a point far enough ahead that the answer comes before it gets there.
"""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mrplan_ros.geometry.polyline import (
    Polyline,
    distances_to,
    flattened,
    points_of,
    polyline,
)
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, Impossible
from mrplan_ros.mapf.problem import Trajectory
from mrplan_ros.mapf.solver import Solver
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, RobotState, Route, Stop
from mrplan_ros.petri.earliest_times import Timing, earliest_times
from mrplan_ros.roadmap.grid import AT_CENTRE
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.traffic.allowances import COMFORTABLE, Allowance, hull
from mrplan_ros.traffic.coordinate import Traffic
from mrplan_ros.traffic.resting import worth_moving
from mrplan_ros.traffic.routes import cell_at_end, next_cell, route_along, trajectory_of
from mrplan_ros.workspace.base import Workspace

# Seconds for which the others are taken to wait for a robot that stands in their way; a longer
# one is tried if it cannot get clear in a shorter.
_GRACES = (0.0, 2.0, 8.0)
# Seconds for which a robot that an obstacle holds is taken to stand there.
_HELD = 60.0
_MOST_WIDENINGS = 3
_MOST_ADDED = 6
# Changing the order of passage must save the team this many seconds.
_WORTH_REORDERING = 1.0
_MOST_REORDERED = 4
# How far a robot's pursuit runs ahead of it, in seconds, beyond its lag.
_AIM_AHEAD = 0.4


@dataclass(frozen=True)
class _Cut:
    """Where a robot's new steps begin."""

    along: float
    past: Trajectory
    state: RobotState


@dataclass(frozen=True)
class _Setting:
    """Where a group's new steps begin, and the others' timetable if they grant it some grace."""

    grace: float
    cuts: dict[str, _Cut]
    committed: dict[str, Route]
    trajectories: dict[str, Trajectory]
    """Of the committed routes."""


class LocalReplan:
    """One request with an `ongoing` plan."""

    def __init__(
        self,
        engine: Engine,
        workspace: Workspace,
        traffic: Traffic,
        request: PlanRequest,
        revised: Plan | None,
    ) -> None:
        """`revised`: the mission planner's routes for robots whose stops change."""
        assert request.ongoing is not None
        self._engine, self._workspace, self._traffic = engine, workspace, traffic
        self._request, self._ongoing = request, request.ongoing
        self._revised = {} if revised is None else revised.routes
        self._plan = request.ongoing
        if revised is not None:
            self._plan = replace(
                self._plan, memo=revised.memo, final=revised.final, reason=revised.reason
            )
        routes = request.ongoing.routes
        self._driving = {name: route for name, route in routes.items() if route.path}
        self._paths = {name: polyline(route.path) for name, route in self._driving.items()}
        self._margins = {name: Margins.of(workspace.scenario, name) for name in routes}
        self._speeds = {n: m.speed * request.speeds.get(n, 1.0) for n, m in self._margins.items()}
        self._reach = {n: hull(workspace, m, COMFORTABLE).reach for n, m in self._margins.items()}
        self._times = self._estimate(self._driving, self._held(()))
        self._ways: dict[str, Polyline] = {}
        """Where the robots that found no way would have gone if they were alone."""

    def answer(self) -> Plan:
        """The ongoing plan, with `cuts` for the routes that are new. Raises NoRoom."""
        request = self._request
        if group := [*dict.fromkeys([*request.robots, *request.reroute, *self._revised])]:
            return self._for_those_with_a_way(group)
        return self._reordered() if request.speeds else replace(self._plan, routes=self._driving)

    def _for_those_with_a_way(self, group: list[str]) -> Plan:
        """A robot that drives on, and has no way round an obstacle, keeps its route."""
        while True:
            try:
                return self._widening(group)
            except NoRoom as refusal:
                optional = set(self._request.reroute) - self._revised.keys()
                rest = [name for name in group if name not in optional & set(refusal.robots)]
                if rest in ([], group):
                    raise
                group = rest

    def _widening(self, group: list[str]) -> Plan:
        """Takes in more robots only as long as those it has find no way."""
        for _ in range(_MOST_WIDENINGS + 1):
            group = self._with_partners(group + self._resting_on_stops(group))
            for grace in _GRACES:
                setting = self._setting(group, grace)
                for allowance in self._traffic.allowances[:2]:
                    try:
                        return self._attempt(setting, allowance)
                    except NoRoom as error:
                        if error.alone:
                            raise
                        refusal = error
            more = self._in_the_way(refusal.robots or group, group)
            # A robot that leaves its control laws half way cannot take them up again.
            if not more or self._workspace.scenario.robot.dynamics is not None:
                break
            group += more
        raise refusal

    def _reordered(self) -> Plan:
        """New routes for those that slow robots delay most, if the team gains by them."""
        slow, brisk = self._request.speeds, {n: m.speed for n, m in self._margins.items()}
        hoped = earliest_times(self._driving, brisk) or self._times
        losses = {
            name: self._times[name].end - hoped[name].end
            for name, route in self._driving.items()
            if name not in slow and any(wait.leader in slow for wait in route.waits)
        }
        delayed = [name for name in sorted(losses, key=losses.__getitem__) if losses[name] > 1]
        if delayed and self._workspace.scenario.robot.dynamics is None:
            group = self._with_partners(delayed[::-1][:_MOST_REORDERED])
            with suppress(NoRoom):
                plan = self._attempt(self._setting(group, _GRACES[1]), self._traffic.allowances[0])
                after = sum(times.end for times in self._estimate(plan.routes).values())
                if after < sum(times.end for times in self._times.values()) - _WORTH_REORDERING:
                    return plan
        return replace(self._plan, routes=self._driving)

    def _estimate(
        self,
        routes: Mapping[str, Route],
        holds: Mapping[str, list[tuple[float, float]]] | None = None,
    ) -> dict[str, Timing]:
        if (times := earliest_times(routes, self._speeds, holds)) is None:
            raise NoRoom("the routes that are being followed wait for each other", alone=True)
        return times

    def _held(self, but: Collection[str]) -> dict[str, list[tuple[float, float]]]:
        holds = self._request.holds
        return {name: [(along, _HELD)] for name, along in holds.items() if name not in but}

    def _resting_on_stops(self, group: list[str]) -> list[str]:
        """Those whose routes end at a point to which the mission's planner now sends another."""
        names = [name for name in self._driving if name not in group] if self._plan.standby else []
        ends = polyline([self._driving[name].path[-1] for name in names])
        reaches, near = np.array([self._reach[name] for name in names]), np.zeros(len(names), bool)
        for name, route in self._revised.items():
            for point in (stop.point for stop in route.stops if stop.point and stop.step < 0):
                near |= np.abs(ends - complex(*point)) < reaches + self._reach[name]
        return [names[index] for index in np.flatnonzero(near)]

    def _with_partners(self, group: list[str]) -> list[str]:
        group = list(group)
        for name in group:
            routes = self._ongoing.routes[name], self._revised.get(name, Route((), ()))
            for partner in (p for route in routes for stop in route.stops for p in stop.partners):
                if partner not in self._ongoing.routes:
                    raise NoRoom(f"{name} is to meet {partner}, which has no route", alone=True)
                group += [partner] * (partner not in group)
        return group

    def _setting(self, group: list[str], grace: float) -> _Setting:
        cuts = {name: self._cut(name, self._times) for name in group}
        times, holds = self._times, self._holds(cuts, grace)
        # Mostly nobody is behind them, and then the others' times stay as they are.
        if holds or self._request.holds or self._are_awaited(cuts):
            times = self._estimate(self._up_to(cuts), holds)
            cuts = {name: self._cut(name, times, cut.along) for name, cut in cuts.items()}
        committed = {
            name: _timed(route, times[name])
            for name, route in self._driving.items()
            if name not in cuts
        }
        trajectories = {name: trajectory_of(route) for name, route in committed.items()}
        return _Setting(grace, cuts, committed, trajectories)

    def _attempt(self, setting: _Setting, allowance: Allowance, *, clear: bool = True) -> Plan:
        """`clear`: idle robots may be taken in, if that saves time."""
        group, cuts, committed = list(setting.cuts), setting.cuts, setting.committed
        plan = replace(self._plan, routes={name: self._stops(name, cuts[name]) for name in group})
        request = replace(self._request, robots={name: cut.state for name, cut in cuts.items()})
        posing = self._traffic.posing(
            self._workspace,
            self._traffic.spaces,
            plan,
            request,
            allowance,
            pasts={name: cut.past for name, cut in cuts.items()},
            committed=setting.trajectories,
        )
        agents, paths = posing.problem.agents, None
        if self._traffic.has_traffic(posing):
            solver = Solver(self._engine, posing.problem)
            try:
                timetable = solver.first_plan(1)
            except (GaveUp, Impossible) as cause:
                self._ways = {each.name: flattened(each.way) for each in agents}
                raise NoRoom(str(cause), solver.stuck) from None
            agents, paths = timetable.agents, [timetable.trajectories[n] for n in range(len(group))]
            if clear and self._plan.standby:
                idle = [n for n, r in committed.items() if not any(s.label for s in r.stops)]
                if idle := worth_moving(self._engine, posing.problem, list(committed), idle, paths):
                    with suppress(NoRoom):
                        wider = self._setting(group + idle, setting.grace)
                        return self._attempt(wider, allowance, clear=False)
        routes = {}
        for number, agent in enumerate(agents):
            path = agent.unhindered(posing.problem.tick) if paths is None else paths[number]
            route, lawful = plan.routes[agent.name], posing.is_lawful(agent.name)
            if not route.laws:
                first = self._first_cell(agent.name)
                route = replace(route, cells=(first,))
            routes[agent.name] = route_along(
                self._workspace, route, agent.stops, path, lawful=lawful
            )
        plan = replace(plan, routes=routes | committed, cuts={n: c.along for n, c in cuts.items()})
        return self._traffic.validated(self._engine, plan, self._request, posing.rooms)

    def _first_cell(self, robot: str) -> int:
        if robot in self._request.robots:
            return self._request.robots[robot].cell
        return next_cell(self._workspace, self._driving[robot])

    def _cut(self, robot: str, times: Mapping[str, Timing], along: float | None = None) -> _Cut:
        """By default where it will have been sent when the answer comes, or at its next stop."""
        lead = self._request.lead
        if robot not in self._driving:
            state = self._request.robots[robot]
            here = np.array([*state.position, state.height * self._margins[robot].stretch])
            return _Cut(0.0, Trajectory(np.array([here, here]), np.array([0.0, lead])), state)
        route, margins = self._driving[robot], self._margins[robot]
        lengths = route.lengths()
        if along is None:
            along = times[robot].along_at(lead + margins.lag + margins.delay + _AIM_AHEAD)
            if self._workspace.kind == "grid":
                along = lengths[self._next_centre(route, int(lengths.searchsorted(along - 1e-9)))]
            along = float(min(along, lengths[route.stops[0].step]))
            if self._request.holds:
                along = min(along, times[robot].along_at(_HELD / 2))
        past = trajectory_of(_timed(route, times[robot], along))
        # It may be there already, and still cannot set out before it hears of it.
        past = past.then(Trajectory.standing(past.points[-1], lead)) if past.end < lead else past
        cell = cell_at_end(self._workspace, self._first_cell(robot), flattened(past.points))
        x, y, z = past.points[-1].tolist()
        return _Cut(along, past, RobotState((x, y), cell, height=z / margins.stretch))

    def _next_centre(self, route: Route, first: int) -> int:
        """A path also has points between cells, where the robot is now or was once to wait."""
        workspace, last = self._workspace, len(route.path) - 1
        for index, point in enumerate(route.path[first:], start=first):
            if math.dist(point, workspace.centres[workspace.nearest(point)]) <= AT_CENTRE:
                return index
        return last

    def _are_awaited(self, cuts: Mapping[str, _Cut]) -> bool:
        """Whether anybody waits for a step that is about to be replaced."""
        return any(
            wait.leader in cuts and wait.needed > cuts[wait.leader].along
            for route in self._driving.values()
            for wait in route.waits
        )

    def _up_to(self, cuts: Mapping[str, _Cut]) -> dict[str, Route]:
        """The routes being driven, with nobody waiting for steps that are about to be replaced."""
        routes = {}
        for name, route in self._driving.items():
            waits = (
                wait._replace(needed=min(wait.needed, cuts[wait.leader].along))
                if wait.leader in cuts
                else wait
                for wait in route.waits
                if name not in cuts or wait.before < cuts[name].along
            )
            stops = () if name in cuts else route.stops
            routes[name] = replace(route, waits=tuple(waits), stops=stops)
        return routes

    def _holds(
        self, cuts: Mapping[str, _Cut], grace: float
    ) -> dict[str, list[tuple[float, float]]]:
        """For those that would pass where one of the group will stand: where, and until when."""
        holds = self._held(cuts)
        points = polyline([cut.state.position for cut in cuts.values()])
        for name, path in self._paths.items():
            if name in cuts:
                continue
            gaps = distances_to(path, points).tolist()
            for (other, cut), point, gap in zip(cuts.items(), points, gaps, strict=True):
                if gap >= (apart := 1.3 * (self._reach[name] + self._reach[other])):
                    continue
                lengths = self._driving[name].lengths()
                arrival = self._times[other].time_at(cut.along) if other in self._driving else 0.0
                along = np.arange(
                    self._times[name].along_at(arrival), lengths[-1] + apart / 8, apart / 8
                )
                near = np.abs(np.interp(along, lengths, path) - point) < apart
                if near.any():
                    before = max(float(along[near.argmax()]) - apart / 8, 0.0)
                    holds.setdefault(name, []).append((before, cut.past.end + grace))
        return holds

    def _stops(self, robot: str, cut: _Cut) -> Route:
        """What a robot has yet to do, as a mission planner would give it."""
        route = self._revised.get(robot) or self._ongoing.routes[robot]
        if route.laws:
            return route
        stops = [stop if stop.step < 0 else self._again(stop, cut) for stop in route.stops]
        if self._plan.standby:
            stops = [stop for stop in stops if stop.label]
        # Where a robot went to rest after its last job is no part of the mission.
        if route.services and len(stops) > 1 and not stops[-1].label:
            stops.pop()
        cells = (cut.state.cell, *(route.cells[stop.at] for stop in stops))
        stops = [replace(stop, at=number, step=-1) for number, stop in enumerate(stops, start=1)]
        return replace(
            route,
            cells=cells,
            stops=tuple(stops),
            path=(),
            heights=(),
            times=(),
            waits=(),
            narrows=(),
        )

    def _again(self, stop: Stop, cut: _Cut) -> Stop:
        """A point in an area was traffic's choice, and is chosen anew unless the robot is there."""
        there = stop.point is not None and math.dist(stop.point, cut.state.position) < 0.05
        if stop.point is None or (stop.area and not there):
            return replace(stop, point=None)
        return replace(stop, exact=True)

    def _in_the_way(self, stuck: Collection[str], group: Collection[str]) -> list[str]:
        """Those that end on these robots' ways; failing that, those that pass where they stand,
        or else those that end nearest."""
        others = {name: path for name, path in self._paths.items() if name not in group}
        ending: dict[str, float] = {}
        passing: dict[str, float] = {}
        for name in (name for name in stuck if name in self._ongoing.routes):
            here = np.array([complex(*self._cut(name, self._times).state.position)])
            last = self._ongoing.routes[name].stops[-1].point
            straight: Polyline = np.r_[here, complex(*last)] if last else here
            way = self._ways.get(name, straight)
            for other, path in others.items():
                apart = 1.3 * (self._reach[name] + self._reach[other])
                for gaps, gap in (
                    (ending, distances_to(way, path[-1:])[0]),
                    (passing, distances_to(path, here)[0]),
                ):
                    gaps[other] = min(gaps.get(other, math.inf), gap / apart)
        for gaps in (ending, passing):
            if near := [name for name in sorted(gaps, key=gaps.__getitem__) if gaps[name] < 1]:
                return near[:_MOST_ADDED]
        return sorted(ending, key=ending.__getitem__)[:_MOST_ADDED]


def _timed(route: Route, times: Timing, until: float = math.inf) -> Route:
    """A route with the times at which it is expected to be driven, up to some way along it."""
    if len(route.path) == 1 and until == math.inf:
        return replace(route, times=(0.0,))
    path = polyline(route.path)
    lengths = route.lengths()
    end = times.time_at(min(until, float(lengths[-1])))
    marks = sorted({*times.times, *map(times.time_at, lengths.tolist()), end})
    moments = [each for each, later in pairwise(marks) if each < end and later - each > 1e-6] + [
        end
    ]
    along = np.interp(moments, times.times, times.along)
    steps = along.searchsorted([lengths[stop.step] - 1e-6 for stop in route.stops]).tolist()
    stops = zip(route.stops, steps, strict=True)
    return replace(
        route,
        path=points_of(np.interp(along, lengths, path)),
        times=tuple(moments),
        heights=route.heights and tuple(np.interp(along, lengths, route.heights).tolist()),
        stops=tuple(replace(stop, step=min(step, len(along) - 1)) for stop, step in stops),
    )
