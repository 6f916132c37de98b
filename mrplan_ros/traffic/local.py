"""New routes for a few robots, round what the others are committed to.

It is prioritised planning (Erdmann and Lozano-Pérez, "On multiple moving objects", 1987), in which
the robots that drive on come first.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mrplan_ros.geometry.polyline import (
    Polyline,
    distances_to,
    flattened,
    polyline,
)
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, Impossible
from mrplan_ros.model.plans import Plan, PlanRequest, Route, Stop
from mrplan_ros.petri.earliest_times import earliest_times
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.traffic.allowances import Allowance
from mrplan_ros.traffic.coordinate import Traffic, solver_for
from mrplan_ros.traffic.forecast import Cut, Forecast, Setting
from mrplan_ros.traffic.resting import worth_moving
from mrplan_ros.traffic.routes import route_along
from mrplan_ros.workspace.base import Workspace

# Seconds for which the others are taken to wait for a robot that stands in their way; a longer
# one is tried if it cannot get clear in a shorter.
_GRACES = (0.0, 2.0, 8.0)
_MOST_WIDENINGS = 3
_MOST_ADDED = 6
# Changing the order of passage must save the team this many seconds.
_WORTH_REORDERING = 1.0
_MOST_REORDERED = 4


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
        self._forecast = Forecast(workspace, request)
        self._ways: dict[str, Polyline] = {}
        """Where the robots that found no way would have gone if they were alone."""

    def answer(self) -> Plan:
        """The ongoing plan, with `cuts` for the routes that are new. Raises NoRoom."""
        request = self._request
        if group := [*dict.fromkeys([*request.robots, *request.reroute, *self._revised])]:
            return self._for_those_with_a_way(group)
        unchanged = replace(self._plan, routes=self._forecast.driving)
        return (self._reordered() if request.speeds else None) or unchanged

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
        """Takes in more robots only as long as those it has find no way.

        A refusal names one of those that it was asked for, if it can: theirs are the stops that
        the mission's planner could change.
        """
        asked, refusals = set(group), list[NoRoom]()
        for _ in range(_MOST_WIDENINGS + 1):
            group = self._with_partners(group + self._resting_on_stops(group))
            for grace in _GRACES:
                setting = self._forecast.setting(group, grace)
                for allowance in self._traffic.allowances[:2]:
                    try:
                        return self._attempt(setting, allowance)
                    except NoRoom as error:
                        if error.alone:
                            raise
                        refusal = error
            refusals.insert(0, refusal)
            more = self._in_the_way(refusal.robots or group, group)
            # A robot that leaves its control laws half way cannot take them up again.
            if not more or self._workspace.scenario.robot.dynamics is not None:
                break
            group += more
        raise next((each for each in refusals if asked.intersection(each.robots)), refusal)

    def _reordered(self) -> Plan | None:
        """New routes for those that slow robots delay most, if the team gains by them."""
        forecast, slow, times = self._forecast, self._request.speeds, self._forecast.times
        brisk = {name: margins.speed for name, margins in forecast.margins.items()}
        hoped = earliest_times(forecast.driving, brisk) or times
        losses = {
            name: times[name].end - hoped[name].end
            for name, route in forecast.driving.items()
            if name not in slow and any(wait.leader in slow for wait in route.waits)
        }
        delayed = [name for name in sorted(losses, key=losses.__getitem__) if losses[name] > 1]
        if delayed and self._workspace.scenario.robot.dynamics is None:
            group = self._with_partners(delayed[::-1][:_MOST_REORDERED])
            with suppress(NoRoom):
                setting = forecast.setting(group, _GRACES[1])
                plan = self._attempt(setting, self._traffic.allowances[0])
                after = sum(each.end for each in forecast.estimate(plan.routes).values())
                if after < sum(each.end for each in times.values()) - _WORTH_REORDERING:
                    return plan
        return None

    def _resting_on_stops(self, group: list[str]) -> list[str]:
        """Those whose routes end at a point to which the mission's planner now sends another."""
        driving, reach = self._forecast.driving, self._forecast.reach
        names = [name for name in driving if name not in group] if self._plan.standby else []
        ends = polyline([driving[name].path[-1] for name in names])
        reaches, near = np.array([reach[name] for name in names]), np.zeros(len(names), bool)
        for name, route in self._revised.items():
            for point in (stop.point for stop in route.stops if stop.point and stop.step < 0):
                near |= np.abs(ends - complex(*point)) < reaches + reach[name]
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

    def _attempt(self, setting: Setting, allowance: Allowance, *, clear: bool = True) -> Plan:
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
            solver = solver_for(self._engine, posing.problem)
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
                        wider = self._forecast.setting(group + idle, setting.grace)
                        return self._attempt(wider, allowance, clear=False)
        routes = {}
        for number, agent in enumerate(agents):
            path = agent.unhindered(posing.problem.tick) if paths is None else paths[number]
            route, lawful = plan.routes[agent.name], posing.is_lawful(agent.name)
            if not route.laws:
                first = self._forecast.first_cell(agent.name)
                route = replace(route, cells=(first,))
            routes[agent.name] = route_along(
                self._workspace, route, agent.stops, path, lawful=lawful
            )
        plan = replace(plan, routes=routes | committed, cuts={n: c.along for n, c in cuts.items()})
        return self._traffic.validated(self._engine, plan, self._request, posing.rooms)

    def _stops(self, robot: str, cut: Cut) -> Route:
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

    def _again(self, stop: Stop, cut: Cut) -> Stop:
        """A point in an area was traffic's choice, and is chosen anew unless the robot is there."""
        there = stop.point is not None and math.dist(stop.point, cut.state.position) < 0.05
        if stop.point is None or (stop.area and not there):
            return replace(stop, point=None)
        return replace(stop, exact=True)

    def _in_the_way(self, stuck: Collection[str], group: Collection[str]) -> list[str]:
        """Those that end on these robots' ways; failing that, those that pass where they stand,
        or else those that end nearest."""
        others = {name: path for name, path in self._forecast.paths.items() if name not in group}
        ending: dict[str, float] = {}
        passing: dict[str, float] = {}
        for name in (name for name in stuck if name in self._ongoing.routes):
            here = polyline([self._forecast.cut(name, self._forecast.times).state.position])
            last = self._ongoing.routes[name].stops[-1].point
            straight: Polyline = np.r_[here, complex(*last)] if last else here
            way = self._ways.get(name, straight)
            for other, path in others.items():
                apart = 1.3 * (self._forecast.reach[name] + self._forecast.reach[other])
                for gaps, gap in (
                    (ending, distances_to(way, path[-1:])[0]),
                    (passing, distances_to(path, here)[0]),
                ):
                    gaps[other] = min(gaps.get(other, math.inf), gap / apart)
        for gaps in (ending, passing):
            if near := [name for name in sorted(gaps, key=gaps.__getitem__) if gaps[name] < 1]:
                return near[:_MOST_ADDED]
        return sorted(ending, key=ending.__getitem__)[:_MOST_ADDED]
