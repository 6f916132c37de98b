"""Joins plans that follow one another into one, which robots follow without halting in between.

Each phase has its own stops and forbidden cells. The order of passage is made for the whole, so a
robot waits for an earlier phase only where it would meet another.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import Polyline
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.validate import Validator
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, RobotState, Route, Stop, Wait
from mrplan_ros.petri.earliest_times import earliest_times
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.traffic.ordering import ordered
from mrplan_ros.traffic.posing import tick_of
from mrplan_ros.workspace.base import Workspace

_ROUNDING = 2e-4

Stretches = Mapping[str, Sequence[tuple[float, float]]]
"""For each robot, pairs of metres along its path."""


class Succession:
    """The routes so far, timed so that each phase begins when the last is over."""

    def __init__(self, workspace: Workspace, request: PlanRequest) -> None:
        self._workspace, self._request = workspace, request
        self.routes = {
            name: Route(
                (robot.cell,),
                (),
                (robot.position,),
                (0.0,),
                heights=(robot.height,) * workspace.scenario.flies(name),
                stretch=Margins.of(workspace.scenario, name).stretch,
            )
            for name, robot in request.robots.items()
        }
        self.marks = {name: [0.0] for name in self.routes}
        """For each robot, how far along its path it is at the start and after each phase."""
        self._spacing = self._end = 0.0
        slowest = min(Margins.of(workspace.scenario, name).speed for name in self.routes)
        # A phase may begin a little beside where the last one ended.
        self._pause = tick_of(workspace) or GOAL_TOLERANCE / slowest

    @property
    def robots(self) -> dict[str, RobotState]:
        """Where the next phase begins."""
        return {
            name: replace(
                state,
                position=self.routes[name].path[-1],
                cell=self.routes[name].cells[-1],
                height=(0.0, *self.routes[name].heights)[-1],
            )
            for name, state in self._request.robots.items()
        }

    def add(self, phase: Plan) -> None:
        """Takes a plan that traffic has finished. Robots without a route in it stand still."""
        begin = self._end
        for name, route in phase.routes.items():
            self.routes[name] = _followed_by(self.routes[name], route, begin, self._pause)
            self._end = max(self._end, self.routes[name].times[-1])
        for name, marks in self.marks.items():
            moved = name in phase.routes
            marks.append(float(self.routes[name].lengths()[-1]) if moved else marks[-1])
        self._spacing = max(self._spacing, phase.spacing)

    def finished(
        self,
        engine: Engine,
        plan: Plan,
        waits: Mapping[str, Iterable[Wait]],
        no_standing: Stretches,
        repeated: int = 0,
    ) -> Plan:
        """`plan` with the routes, which keep what it forbids. Raises NoRoom.

        `waits` are kept beside those of traffic, and robots wait short of `no_standing` where they
        can. The last `repeated` phases, which must equal the ones before them, go on for ever.
        """
        whole = {name: _ended(route) for name, route in self.routes.items()}
        rooms = dict.fromkeys(whole, _any_room)
        routes = ordered(engine, self._workspace, whole, self._request, rooms)
        laps = {name: marks[-1] - marks[-1 - repeated] for name, marks in self.marks.items()}
        for name, route in routes.items():
            own = {*route.waits, *waits.get(name, ())}
            if laps[name]:
                own |= self._a_lap_later(name, own, laps)
            routes[name] = replace(
                route,
                waits=tuple(sorted(own)),
                narrows=tuple(sorted({*route.narrows, *whole[name].narrows})),
                avoid=plan.routes[name].avoid,
                keep_out=plan.routes[name].keep_out,
                fences=plan.routes[name].fences,
                lap=laps[name],
            )
        plan = replace(plan, routes=_waiting_short_of(no_standing, routes), spacing=self._spacing)
        if fault := next(Validator(self._workspace).faults(plan, self._request), None):
            raise NoRoom(fault.text, fault.robots)
        return plan

    def _a_lap_later(self, robot: str, waits: set[Wait], laps: Mapping[str, float]) -> set[Wait]:
        """Only the last lap's waits are repeated, so it needs those of the one before as well."""
        last = self.marks[robot][-1] - laps[robot] - _ROUNDING
        return {
            Wait(round(before + laps[robot], 4), leader, round(min(needed + lap, end), 4))
            for before, leader, needed in waits
            if last - laps[robot] <= before < last and (lap := laps.get(leader))
            for end in self.marks[leader][-1:]
        }


def _waiting_short_of(stretches: Stretches, routes: dict[str, Route]) -> dict[str, Route]:
    """To wait earlier is always safe, but it may close a circle of waiting."""

    def moved(
        some: Iterable[tuple[str, float, float]], routes: dict[str, Route]
    ) -> dict[str, Route]:
        tried = dict(routes)
        for name, begin, end in some:
            waits = (
                w._replace(before=begin) if begin < w.before < end else w for w in tried[name].waits
            )
            tried[name] = replace(tried[name], waits=tuple(sorted(waits)))
        return routes if earliest_times(tried, dict.fromkeys(tried, 1.0)) is None else tried

    stood_on = [
        (name, begin, end)
        for name, own in stretches.items()
        for begin, end in sorted(own, reverse=True)
        if any(begin < wait.before < end for wait in routes[name].waits)
    ]
    if stood_on and (at_once := moved(stood_on, routes)) is not routes:
        return at_once
    for stretch in stood_on:
        routes = moved([stretch], routes)
    return routes


def _any_room(points: Polyline, most: float) -> Floats:
    """The phases have found where walls leave too little."""
    return np.full(len(points), most)


def _followed_by(route: Route, later: Route, begin: float, pause: float) -> Route:
    path, times, heights = route.path, route.times, route.heights
    if begin > times[-1]:
        path, times, heights = (*path, path[-1]), (*times, begin), (*heights, *heights[-1:])
    skip = int(later.path[0] == path[-1])
    shift = begin + (0.0 if skip else pause) - later.times[0]
    metres = float(
        replace(
            route, path=(*path, later.path[0]), heights=(*heights, *later.heights[:1])
        ).lengths()[-1]
    )
    stops = (
        replace(stop, at=stop.at + len(route.cells) - 1, step=stop.step + len(path) - skip)
        for stop in later.stops
    )
    narrows = (n._replace(begin=n.begin + metres, end=n.end + metres) for n in later.narrows)
    return Route(
        cells=(*route.cells, *later.cells[1:]),
        stops=(*route.stops, *stops),
        path=(*path, *later.path[skip:]),
        times=(*times, *(time + shift for time in later.times[skip:])),
        heights=(*heights, *later.heights[skip:]),
        narrows=(*route.narrows, *narrows),
        stretch=route.stretch,
    )


def _ended(route: Route) -> Route:
    last = len(route.path) - 1
    if route.stops and not np.ptp(route.lengths()[route.stops[-1].step :]):
        return route
    return replace(
        route, stops=(*route.stops, Stop(len(route.cells) - 1, route.path[last], step=last))
    )
