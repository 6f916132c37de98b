"""When the robots that drive on will be where, and where their new steps can begin.

Their timetable is estimated from the execution net. A robot that is moving is cut far enough ahead
that the answer comes before it gets there.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mrplan_ros.geometry.polyline import distances_to, flattened, nearby, points_of, polyline
from mrplan_ros.mapf.problem import Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import PlanRequest, RobotState, Route
from mrplan_ros.petri.earliest_times import Timing, earliest_times
from mrplan_ros.roadmap.grid import AT_CENTRE
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.traffic.allowances import COMFORTABLE, hull
from mrplan_ros.traffic.routes import cell_at_end, next_cell, trajectory_of
from mrplan_ros.workspace.base import Workspace

# Seconds for which a robot that an obstacle holds is taken to stand there.
_HELD = 60.0
# How far a robot's pursuit runs ahead of it, in seconds, beyond its lag.
_AIM_AHEAD = 0.4


@dataclass(frozen=True)
class Cut:
    """Where a robot's new steps begin."""

    along: float
    past: Trajectory
    state: RobotState


@dataclass(frozen=True)
class Setting:
    """Where a group's new steps begin, and the others' timetable if they grant it some grace."""

    grace: float
    cuts: dict[str, Cut]
    committed: dict[str, Route]
    trajectories: dict[str, Trajectory]
    """Of the committed routes."""


class Forecast:
    """Of a request's `ongoing` plan. Raises NoRoom if its routes wait for each other."""

    def __init__(self, workspace: Workspace, request: PlanRequest) -> None:
        assert request.ongoing is not None
        self._workspace, self._request = workspace, request
        routes = request.ongoing.routes
        self.driving = {name: route for name, route in routes.items() if route.path}
        self.paths = {name: polyline(route.path) for name, route in self.driving.items()}
        self.margins = {name: Margins.of(workspace.scenario, name) for name in routes}
        self._speeds = {n: m.speed * request.speeds.get(n, 1.0) for n, m in self.margins.items()}
        hulls = {each: hull(workspace, each, COMFORTABLE) for each in {*self.margins.values()}}
        self.reach = {name: hulls[each].reach for name, each in self.margins.items()}
        self.times = self.estimate(self.driving, self._held(()))

    def setting(self, group: list[str], grace: float) -> Setting:
        cuts = {name: self.cut(name, self.times) for name in group}
        times, holds = self.times, self._holds(cuts, grace)
        # Mostly nobody is behind them, and then the others' times stay as they are.
        if holds or self._request.holds or self._are_awaited(cuts):
            times = self.estimate(self._up_to(cuts), holds)
            cuts = {name: self.cut(name, times, cut.along) for name, cut in cuts.items()}
        committed = {
            name: _timed(route, times[name])
            for name, route in self.driving.items()
            if name not in cuts
        }
        trajectories = {name: trajectory_of(route) for name, route in committed.items()}
        return Setting(grace, cuts, committed, trajectories)

    def cut(self, robot: str, times: Mapping[str, Timing], along: float | None = None) -> Cut:
        """By default where it will have been sent when the answer comes, or at its next stop."""
        lead = self._request.lead
        if robot not in self.driving:
            state = self._request.robots[robot]
            here = np.array([*state.position, state.height * self.margins[robot].stretch])
            return Cut(0.0, Trajectory(np.array([here, here]), np.array([0.0, lead])), state)
        route, margins = self.driving[robot], self.margins[robot]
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
        cell = cell_at_end(self._workspace, self.first_cell(robot), flattened(past.points))
        x, y, z = past.points[-1].tolist()
        return Cut(along, past, RobotState((x, y), cell, height=z / margins.stretch))

    def first_cell(self, robot: str) -> int:
        if robot in self._request.robots:
            return self._request.robots[robot].cell
        return next_cell(self._workspace, self.driving[robot])

    def estimate(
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

    def _next_centre(self, route: Route, first: int) -> int:
        """A path also has points between cells, where the robot is now or was once to wait."""
        workspace, last = self._workspace, len(route.path) - 1
        for index, point in enumerate(route.path[first:], start=first):
            if math.dist(point, workspace.centres[workspace.nearest(point)]) <= AT_CENTRE:
                return index
        return last

    def _are_awaited(self, cuts: Mapping[str, Cut]) -> bool:
        """Whether anybody waits for a step that is about to be replaced."""
        return any(
            wait.leader in cuts and wait.needed > cuts[wait.leader].along
            for route in self.driving.values()
            for wait in route.waits
        )

    def _up_to(self, cuts: Mapping[str, Cut]) -> dict[str, Route]:
        """The routes being driven, with nobody waiting for steps that are about to be replaced."""
        routes = {}
        for name, route in self.driving.items():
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

    def _holds(self, cuts: Mapping[str, Cut], grace: float) -> dict[str, list[tuple[float, float]]]:
        """For those that would pass where one of the group will stand: where, and until when."""
        holds = self._held(cuts)
        points = polyline([cut.state.position for cut in cuts.values()])
        names, spots = list(self.driving), [(cut.state.position,) for cut in cuts.values()]
        paths = [*spots, *(route.path for route in self.driving.values())]
        for index in nearby(paths, len(spots), 2.6 * max(self.reach.values()))[len(spots) :]:
            if (name := names[index - len(spots)]) in cuts:
                continue
            path = self.paths[name]
            gaps = distances_to(path, points).tolist()
            for (other, cut), point, gap in zip(cuts.items(), points, gaps, strict=True):
                if gap >= (apart := 1.3 * (self.reach[name] + self.reach[other])):
                    continue
                lengths = self.driving[name].lengths()
                arrival = self.times[other].time_at(cut.along) if other in self.driving else 0.0
                along = np.arange(
                    self.times[name].along_at(arrival), lengths[-1] + apart / 8, apart / 8
                )
                near = np.abs(np.interp(along, lengths, path) - point) < apart
                if near.any():
                    before = max(float(along[near.argmax()]) - apart / 8, 0.0)
                    holds.setdefault(name, []).append((before, cut.past.end + grace))
        return holds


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
