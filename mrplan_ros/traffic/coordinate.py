"""Finds paths for a mission planner's plan, with as much room as can be had, and validates them."""

import logging
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import TIME_IS_UP, GaveUp, Impossible
from mrplan_ros.mapf.problem import Agent, Problem, Trajectory
from mrplan_ros.mapf.solver import Solver
from mrplan_ros.mapf.validate import Validator
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Route
from mrplan_ros.roadmap.grid import GridPoints
from mrplan_ros.roadmap.space import NoRoom, Room
from mrplan_ros.traffic.allowances import Allowance, allowances
from mrplan_ros.traffic.drift import check_holding
from mrplan_ros.traffic.flat import FlatPosing
from mrplan_ros.traffic.ordering import ordered
from mrplan_ros.traffic.posing import Posing, tick_of
from mrplan_ros.traffic.routes import route_along, with_true_ends
from mrplan_ros.traffic.spaces import Spaces, allowed_moves
from mrplan_ros.traffic.volume import VolumePosing
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace

log = logging.getLogger(__name__)

# Each round of attempts has this many times the effort of the last. Without a time limit the
# rounds end at the most.
_GROWTH = 4
MOST_EFFORT = 64
# Of a time limit, if a tighter allowance is still to be tried.
_SHARE_OF_AN_ATTEMPT = 0.4


class Traffic:
    """One engine for every mission kind and workspace."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.spaces = Spaces(workspace)
        self.allowances = allowances(workspace)
        self._validator = Validator(workspace)
        self._grid_points = lru_cache(maxsize=8)(GridPoints)
        flat = workspace.scenario.workspace.heights is None
        self.posing: Callable[..., Posing] = FlatPosing if flat else VolumePosing

    def coordinate(
        self, engine: Engine, plan: Plan, request: PlanRequest, most_effort: int = MOST_EFFORT
    ) -> Plan:
        """The plan with valid paths and an order of passage. Raises NoRoom if none is found."""
        if plan.timed:
            try:
                return self._as_timed(engine, plan, request)
            except NoRoom as fault:
                log.debug("the grid's own timetable is planned anew: %s", fault)
                plan = untimed(plan)
        solvers: dict[tuple[Allowance, int], tuple[Posing, Solver]] = {}
        left, refusal = list(self.allowances), None
        for allowance, effort, seed in self._attempts(engine, plan, left, most_effort):
            try:
                if (allowance, seed) not in solvers:
                    rng = random.Random(seed) if seed else None
                    posing = self.posing(
                        self._workspace, self.spaces, plan, request, allowance, rng
                    )
                    if not self.has_traffic(posing):
                        return self._alone(engine, posing, plan, request)
                    solvers[allowance, seed] = posing, solver_for(engine, posing.problem, seed)
                posing, solver = solvers[allowance, seed]
                with engine.sharing(_SHARE_OF_AN_ATTEMPT if allowance in left[:-1] else 1.0):
                    # In a volume a crowd does better with less room than by moving one by one.
                    sparing = (
                        self.posing is VolumePosing and effort == 1 and allowance in left[:-1][:1]
                    )
                    timetable = solver.first_plan(effort, in_turn_only=sparing)
                solver.improve(1.0 if request.reason == "start" else 0.25)
                paths = [timetable.trajectories[n] for n in range(len(timetable.agents))]
                return self._finished(engine, posing, timetable.agents, paths, plan, request)
            except GaveUp as cause:
                refusal = NoRoom(str(cause), solvers[allowance, seed][1].stuck)
            except Impossible as proof:
                refusal = NoRoom(str(proof), solvers[allowance, seed][1].stuck)
                if not seed:
                    left.remove(allowance)
            except NoRoom as cause:
                if cause.alone:
                    raise
                refusal = refusal if refusal and seed else cause
                if (allowance, seed) not in solvers and not seed:
                    left.remove(allowance)
                solvers.pop((allowance, seed), None)
            log.debug("%s, effort %d: %s", allowance, effort, refusal)
        assert refusal is not None
        if engine.expired:
            raise NoRoom(TIME_IS_UP)
        raise refusal

    def barred_moves(self, route: Route, request: PlanRequest) -> list[tuple[int, int]]:
        """The moves of a mission planner's route that its own forbidden cells rule out."""
        moves, _ = allowed_moves(self._workspace, route.avoid, request.progress.banned)
        allowed = set(map(tuple, moves[np.isin(moves[:, 0], route.cells)].tolist()))
        return [move for move in pairwise(route.cells) if move not in allowed]

    def _attempts(
        self, engine: Engine, plan: Plan, left: list[Allowance], most_effort: int
    ) -> Iterator[tuple[Allowance, int, int]]:
        """Allowance, effort and seed. A seed other than 0 lets stops move within their areas."""
        choice = any(
            stop.area
            or stop.partners
            or (stop.point is None and self._workspace.kind == "triangles")
            for route in plan.routes.values()
            for stop in route.stops
        )
        effort = 1
        while effort <= most_effort or (engine.limited and left and most_effort == MOST_EFFORT):
            tried = [(each, 0) for each in (left if effort == 1 else left[:1] + left[1:][-1:])]
            if choice:
                tried.insert(1, (self.allowances[0], effort))
                tried += [(each, effort) for each in self.allowances[1:][-1:]]
            for count, (allowance, seed) in enumerate(tried):
                if engine.expired and (count or effort > 1):
                    return
                yield allowance, effort, seed
            effort *= _GROWTH
            if left:
                log.info("traffic is dense here; searching harder")

    def has_traffic(self, posing: Posing) -> bool:
        """Whether its robots can be in anybody's way."""
        problem = posing.problem
        crowd = len(problem.agents) + len(problem.obstacles) > 1
        return crowd and problem.spacing > 0 and self._workspace.scenario.safety.ordering

    def _alone(self, engine: Engine, posing: Posing, plan: Plan, request: PlanRequest) -> Plan:
        """Robots that cannot meet keep to their guides."""
        problem = posing.problem
        if any(agent.guide is None for agent in problem.agents):
            raise NoRoom("no way is left to try")
        paths = [agent.unhindered(problem.tick) for agent in problem.agents]
        return self._finished(engine, posing, problem.agents, paths, plan, request)

    def _finished(
        self,
        engine: Engine,
        posing: Posing,
        agents: Sequence[Agent],
        paths: Sequence[Trajectory],
        plan: Plan,
        request: PlanRequest,
    ) -> Plan:
        routes = {}
        for agent, path in zip(agents, paths, strict=True):
            lawful = posing.is_lawful(agent.name)
            route = plan.routes[agent.name]
            routes[agent.name] = route_along(
                self._workspace, route, agent.stops, path, lawful=lawful
            )
        if plan.cost is None:
            plan = replace(plan, cost=self._cost(routes, posing.problem.tick))
        plan = replace(plan, routes=routes, spacing=posing.problem.spacing)
        return self.validated(engine, plan, request, posing.rooms)

    def _cost(self, routes: Mapping[str, Route], tick: float) -> float:
        """Metres; on a grid, steps until each robot has arrived."""
        if tick:
            return float(sum(round(route.times[-1] / tick) for route in routes.values()))
        return sum(float(replace(route, stretch=1.0).lengths()[-1]) for route in routes.values())

    def _as_timed(self, engine: Engine, plan: Plan, request: PlanRequest) -> Plan:
        workspace = self._workspace
        assert isinstance(workspace, GridWorkspace)
        points, tick = (
            self._grid_points(workspace, Margins.of(workspace.scenario)),
            tick_of(workspace),
        )
        routes = {
            name: with_true_ends(points, route, complex(*request.robots[name].position), tick)
            for name, route in plan.routes.items()
        }
        plan = replace(plan, routes=routes)
        return self.validated(engine, plan, request, dict.fromkeys(routes, points.room))

    def validated(
        self, engine: Engine, plan: Plan, request: PlanRequest, rooms: Mapping[str, Room]
    ) -> Plan:
        """With an order of passage for the routes in `rooms`. Raises NoRoom for any fault."""
        plan = replace(plan, routes=ordered(engine, self._workspace, plan.routes, request, rooms))
        if self._workspace.scenario.robot.dynamics is not None:
            check_holding(plan, self._workspace)
        if fault := next(self._validator.faults(plan, request), None):
            raise NoRoom(fault.text, fault.robots)
        return plan


def solver_for(engine: Engine, problem: Problem, seed: int = 0) -> Solver:
    """Raises NoRoom if the roadmap gives a robot no way even when it is alone."""
    if lost := [agent.name for agent in problem.agents if np.isinf(agent.least_time)]:
        raise NoRoom(f"{lost[0]} finds no way to its stops", lost)
    return Solver(engine, problem, seed)


def untimed(plan: Plan) -> Plan:
    """A grid's plan as stops alone, without the figures of its timetable."""
    routes = {name: replace(route, path=(), times=()) for name, route in plan.routes.items()}
    stale = ("makespan", "length", "separation")
    details = {key: value for key, value in plan.details.items() if key not in stale}
    return replace(plan, routes=routes, timed=False, cost=None, details=details)
