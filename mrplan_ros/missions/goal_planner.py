"""What `reach` and `goto` share: goals, holding, and turning ways into a plan."""

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from mrplan_ros.arrays import Bools, Floats, Ints, Point
from mrplan_ros.missions.access import Access
from mrplan_ros.missions.cost_table import CostTable
from mrplan_ros.missions.goals import Goal, HoldingSpot, resolve_goal
from mrplan_ros.missions.holding import POINT_SLACK, clear_of, with_spots
from mrplan_ros.missions.idling import NO_GOAL, homes_of, with_idlers
from mrplan_ros.missions.mission_planner import MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.revising import with_goals_shared_anew, with_same_goals
from mrplan_ros.missions.routing import Departures, Way, WeightedNet
from mrplan_ros.missions.sharing import share_out
from mrplan_ros.missions.tracing import traced_route
from mrplan_ros.missions.unreachable import explain
from mrplan_ros.model.margins import CRAWL, Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Progress, RobotState, Route, Stop
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.placement import check_goals

# What it counts for that a robot barely fits at a goal, so that a smaller one takes it if it can.
_SNUG_GOAL_METRES = 1e6


@dataclass(frozen=True)
class AssignmentProblem:
    """Give each row a goal of its own. Rows are the robots, then any that have finished."""

    net: WeightedNet
    goals: Sequence[Goal]
    allowed: Bools
    """(rows, goals)."""
    departures: Departures
    staying: Floats
    """(rows, goals): the weight of a goal that needs no move; inf if it does."""

    @cached_property
    def table(self) -> CostTable:
        return self.net.table(self.goals)

    @cached_property
    def moving(self) -> Floats:
        """(choices, robots, goals): the weight of the best way that starts with each move."""
        weights = self.table.costs(self.departures.places.T)
        weights += self.departures.weights.T[:, :, None]
        return weights

    @cached_property
    def weights(self) -> Floats:
        """(rows, goals): the weight of the best way; inf if there is none or it is not allowed."""
        best = self.staying.copy()
        for choice in self.moving:
            np.minimum(best[: len(choice)], choice, out=best[: len(choice)])
        best[~self.allowed] = np.inf
        return best


def assign(problem: AssignmentProblem) -> list[Way] | None:
    """The best ways, by cost-to-go and an optimal assignment. None if there are none."""
    try:
        rows, columns = linear_sum_assignment(problem.weights)
    except ValueError:
        return None
    moves = np.flatnonzero(problem.weights[rows, columns] < problem.staying[rows, columns])
    first = np.full(len(rows), -1)
    if len(moves):
        choices = problem.moving[:, moves, columns[moves]].argmin(axis=0)
        first[moves] = problem.departures.places[moves, choices]
    follow = problem.table.follow
    return [
        Way(column, follow(place, column) if place >= 0 else [])
        for column, place in zip(columns.tolist(), first.tolist(), strict=True)
    ]


class GoalPlanner(MissionPlanner):
    """Plans a way to a goal for each robot. A subclass says who takes which goal."""

    exchangeable: ClassVar[bool]
    spares_robots = True

    def __init__(self, model: Model, mission: Mission) -> None:
        check_goals(model.workspace, mission, model.scenario.file)
        self.model = model
        self.mission = mission
        self._named_goals = [resolve_goal(model.workspace, goal) for goal in mission.goals.values()]
        self._holds = mission.hold and model.velocities is not None
        self._net = lru_cache(maxsize=2 * len(Margins.of_team(model.scenario)))(self._build_net)

    @abstractmethod
    def _allowed(self, request: PlanRequest) -> Bools:
        """(rows, goals): who may take which goal."""

    def _solve(self, problem: AssignmentProblem, request: PlanRequest) -> list[Way] | Plan | None:
        """A way for each row, None if there is none, or the answer if the search gave up."""
        return assign(problem)

    def _remark(self, ways: list[Way]) -> str:
        return ""

    @cached_property
    def goals(self) -> Sequence[Goal]:
        if not self._holds:
            return self._named_goals
        counts = Counter(self._named_goals)
        held = {goal: with_spots(self.model, goal, count) for goal, count in counts.items()}
        return [held[goal] for goal in self._named_goals]

    def plan(self, request: PlanRequest) -> Plan:
        if not request.robots:
            return Plan("ok", hold=self.mission.hold)
        blocked = tuple(self.model.blocked_moves(request.parked.values()).tolist())
        closed, banned = request.progress.closed, request.progress.banned
        if self.model.accesses.mixed:
            return self._plan_mixed(partial(self._net, closed, banned, blocked), request)
        plan = self._plan_on(self._net(closed, banned, blocked), request)
        if plan.status == "ok" or not banned or self.model.velocities is None:
            return plan
        # The banned moves may work after all, for a robot that comes to them another way.
        traced = self._plan_on(self._net(closed, (), blocked), request)
        return traced if traced.status == "ok" else plan

    def revise(self, request: PlanRequest) -> Plan:
        if self.exchangeable:
            return with_goals_shared_anew(self.plan, self.model.workspace, request)
        return with_same_goals(self.plan, request)

    def _choices(self, request: PlanRequest) -> tuple[Sequence[Goal], Bools]:
        """The goals, then one for each robot too many; and (rows, goals): who may take which."""
        goals, allowed = self._unoccupied(request), self._allowed(request)
        spare = self._may_idle(allowed, len(request.robots))
        goals = [*goals, *[NO_GOAL] * spare.shape[1]] if spare.size else goals
        return goals, np.hstack([allowed, spare])

    def _plan_mixed(self, net_of: Callable[[Access], WeightedNet], request: PlanRequest) -> Plan:
        """Goals are shared out by what each robot can get to, then settled among like robots."""
        request, groups = self.model.accesses.groups(request)
        names, robots, real = list(request.robots), list(request.robots.values()), len(self.goals)
        goals, allowed = self._choices(request)
        nets = {access: net_of(access) for access in groups}
        rows_of = {access: np.flatnonzero(np.isin(names, own)) for access, own in groups.items()}

        def posed(access: Access, rows: Ints, columns: Ints) -> AssignmentProblem:
            net, own = nets[access], [access.within(goals[column]) for column in columns]
            states, choice = [robots[row] for row in rows], allowed[np.ix_(rows, columns)]
            return AssignmentProblem(
                net, own, choice, net.departures(states), net.staying(states, own)
            )

        weights = np.where(allowed, 0.0, np.inf)
        for access, rows in rows_of.items():
            if len(columns := np.flatnonzero(allowed[rows, :real].any(axis=0))):
                weights[np.ix_(rows, columns)] = posed(access, rows, columns).weights
                snug = [each for each in columns.tolist() if access.is_snug(goals[each])]
                weights[np.ix_(rows, np.array(snug, dtype=np.int64))] += _SNUG_GOAL_METRES
        # Rows beyond the robots' have finished, and are kept clear of as parked robots.
        reaches = np.full(len(allowed), -np.inf)
        margins = [Margins.of(self.model.scenario, name).capped(CRAWL) for name in names]
        reaches[: len(names)] = [each.radius and each.radius + each.tight for each in margins]
        if (shares := share_out(self.model.workspace, weights, reaches, goals)) is None:
            reachable = np.isfinite(weights[:, :real])
            return explain(
                self.model, request, self.goals, goals[:real], allowed[:, :real], reachable
            )
        routes, ways = {}, [Way(goal, []) for goal in shares.tolist()]
        for access, team in rows_of.items():
            if not len(rows := team[shares[team] < real]):
                continue
            problem = posed(access, rows, shares[rows])
            own = replace(request, robots={names[row]: robots[row] for row in rows})
            if isinstance(found := self._solve(problem, own), Plan):
                return found
            assert found is not None
            for index, (row, way) in enumerate(zip(rows.tolist(), found, strict=True)):
                goal = problem.goals[way.goal]
                routes[names[row]] = problem.net.route(
                    robots[row], problem.departures, index, goal, way.places
                )
                ways[row] = Way(int(shares[rows[way.goal]]), way.places)
        by_robot = {name: nets[access] for access, own in groups.items() for name in own}
        return self._answer(by_robot, request, routes, ways)

    def _plan_on(self, net: WeightedNet, request: PlanRequest) -> Plan:
        robots, real = list(request.robots.values()), len(self.goals)
        goals, allowed = self._choices(request)
        departures = net.departures(robots)
        history = self.model.velocities is not None and any(r.previous is not None for r in robots)
        crowded = False
        while True:
            staying = np.zeros(allowed.shape)
            staying[: len(robots)] = net.staying(robots, goals)
            staying[:, real:] = 0.0
            problem = AssignmentProblem(net, goals, allowed, departures, staying)
            ways = self._solve(problem, request)
            if isinstance(ways, Plan):
                return ways
            if ways is None and history:
                # The robot's own position may have a way out that its entry facet lacks.
                departures, history = net.departures(robots, history=False), False
                continue
            if ways is None:
                return self._failure(problem, request, crowded=crowded)
            routes, served = {}, []
            for row, (name, way) in enumerate(zip(request.robots, ways, strict=False)):
                if way.goal >= real:
                    continue
                route = self._route(problem, request, row, robots[row], way)
                if route is None:
                    return Plan(
                        "not_found",
                        reason=f"found no trajectory that enters goal {goals[way.goal].name} where "
                        f"{name} can steer on to a point that it can hold",
                    )
                routes[name] = route
                served.append(way)
            parted = self._part(goals, served, list(routes.values())) if self._holds else None
            if parted is None:
                return self._answer(dict.fromkeys(request.robots, net), request, routes, ways)
            goals, crowded = parted, True

    def _may_idle(self, allowed: Bools, robots: int) -> Bools:
        """(rows, spare): a column for each robot too many, and the rows that may take it."""
        spare = max(len(allowed) - int(allowed.any(axis=0).sum()), 0)
        free = (np.arange(len(allowed)) < robots) & (self.exchangeable | ~allowed.any(axis=1))
        return np.repeat(free[:, None], spare, axis=1)

    def _idle_route(
        self, net: WeightedNet, request: PlanRequest, name: str, taken: list[Point]
    ) -> Route | None:
        """To the first place to rest that the robot has a way to."""
        robot, allowed = request.robots[name], np.ones((1, 1), dtype=bool)
        departures = net.departures([robot], history=False)
        access = self.model.accesses.of(name, request)
        for rest in self._rests(net, request, name, taken):
            goal = access.within(rest) if self.model.accesses.mixed else rest
            staying = net.staying([robot], [goal])
            problem = AssignmentProblem(net, [goal], allowed, departures, staying)
            ways = [Way(0, [])] if np.isfinite(staying[0, 0]) else assign(problem)
            if ways and (route := self._route(problem, request, 0, robot, ways[0])):
                return replace(route, idle=True)
        if self._holds:
            return None
        # It is shut in a closed region, where it is in nobody's way.
        stop, cells = Stop(0, robot.position), (robot.cell,)
        return Route(cells, (stop,), avoid=net.avoided(cells), idle=True)

    def _rests(
        self, net: WeightedNet, request: PlanRequest, name: str, taken: list[Point]
    ) -> Iterator[Goal]:
        """An idle robot's home, then where it is, then anywhere that is open."""
        workspace, robot = self.model.workspace, request.robots[name]
        home = homes_of(request, [name])[name]
        places = [(robot.cell, robot.position)]
        robot_of = self.model.scenario.robot_of
        if home != robot.position and all(
            math.dist(home, point) >= robot_of(name).radius + robot_of(other).radius
            for other, point in request.parked.items()
        ):
            at_home = RobotState(home, workspace.nearest(home))
            places.insert(0, (self.model.accesses.of(name, request).placed(at_home).cell, home))
        if workspace.kind == "graph":
            places = [(cell, tuple(workspace.centres[cell].tolist())) for cell, _ in places]
        goals = [Goal(name, (cell,), point) for cell, point in places]
        goals.append(Goal(name, tuple(sorted(set(range(len(workspace))) - set(net.closed))), None))
        spacing = Margins.of(self.model.scenario).spacing
        for goal in goals:
            yield clear_of(with_spots(self.model, goal, 1), taken, spacing) if self._holds else goal

    def _route(
        self,
        problem: AssignmentProblem,
        request: PlanRequest,
        row: int,
        robot: RobotState,
        way: Way,
    ) -> Route | None:
        """A way is left to chance only if no move of it has failed before, and a miss cannot leave
        the robot adrift in its last cell."""
        net, goal, banned = problem.net, problem.goals[way.goal], request.progress.banned
        route = net.route(robot, problem.departures, row, goal, way.places)
        failed = banned and not set(banned).isdisjoint(pairwise(route.cells))
        if failed or not net.arrives_safely(goal, way.places):
            return traced_route(net, robot, goal)
        return route

    def _build_net(
        self,
        regions: tuple[str, ...],
        banned: tuple[tuple[int, int], ...],
        blocked: tuple[int, ...],
        access: Access | None = None,
    ) -> WeightedNet:
        closed = self.model.closed_cells(Progress(closed=regions))
        usable = self.model.open_moves(closed, banned)
        usable[list(blocked)] = False
        usable &= (access or self.model.accesses.everywhere).moves
        return WeightedNet(self.model, closed, usable)

    def _unoccupied(self, request: PlanRequest) -> Sequence[Goal]:
        """The goals, less what parked robots stand on."""
        if not self.mission.hold or not request.parked:
            return self.goals
        parked = list(request.parked.values())
        if self._holds:
            spacing = Margins.of(self.model.scenario).spacing
            return [clear_of(goal, parked, spacing) for goal in self.goals]
        scenario = self.model.scenario
        least = scenario.least_radius - POINT_SLACK
        discs = [
            (at, least + scenario.robot_of(name).radius) for name, at in request.parked.items()
        ]
        return [
            replace(goal, cells=())
            if goal.point is not None and any(math.dist(goal.point, at) < r for at, r in discs)
            else goal
            for goal in self.goals
        ]

    def _part(
        self, goals: Sequence[Goal], ways: list[Way], routes: list[Route]
    ) -> list[Goal] | None:
        """If two robots would hold too close together, give the spot to the one with less choice,
        and take its surroundings from all other goals."""
        spacing = Margins.of(self.model.scenario).spacing
        points: list[Point] = [route.stops[-1].point or (0.0, 0.0) for route in routes]
        ends = np.reshape(points, (-1, 2))
        gaps = np.linalg.norm(ends[:, None] - ends, axis=2)
        rows = np.flatnonzero((gaps < spacing).sum(axis=1) > 1).tolist()
        if not rows:
            return None
        row = min(rows, key=lambda row: len(goals[ways[row].goal].spots or ()))
        kept = ways[row].goal
        parted = [clear_of(goal, [points[row]], spacing) for goal in goals]
        parted[kept] = replace(
            goals[kept], spots=(HoldingSpot(routes[row].cells[-1], points[row]),)
        )
        return parted

    def _answer(
        self,
        nets: Mapping[str, WeightedNet],
        request: PlanRequest,
        routes: dict[str, Route],
        ways: list[Way],
    ) -> Plan:
        """`routes` lacks the idle robots."""
        pairs = zip(request.robots, ways, strict=False)
        taken = {name: self.goals[way.goal].name for name, way in pairs if name in routes}
        for name in (name for name in request.robots if name not in routes):
            ends = [route.stops[-1].point for route in routes.values()] if self._holds else []
            points = [*filter(None, ends), *request.parked.values()]
            if (route := self._idle_route(nets[name], request, name, points)) is None:
                reason = f"{name} has no goal, and no way to a spot that it can hold"
                return Plan("not_found", reason=reason)
            routes[name] = route
        routes = {name: routes[name] for name in request.robots}
        plan = Plan(
            "ok",
            routes,
            reason=self._remark(ways),
            exchangeable=self.exchangeable,
            hold=self.mission.hold,
            details={"first_assignment": taken},
        )
        plan = with_idlers(plan, request, remember=not self.exchangeable)
        return plan if self.model.velocities is None else _with_probability(plan)

    def _failure(self, problem: AssignmentProblem, request: PlanRequest, *, crowded: bool) -> Plan:
        real = len(self.goals)
        goals = problem.goals[:real]
        if crowded:
            names = [goal.name for goal in goals if len(goal.spots or ()) <= 1]
            spacing = Margins.of(self.model.scenario).spacing
            return Plan(
                "not_found",
                reason=f"found no spots {spacing:.2f} m apart that the robots can reach and hold "
                f"in {', '.join(dict.fromkeys(names)) or 'the goals'}",
            )
        reachable = np.isfinite(problem.weights[:, :real])
        return explain(self.model, request, self.goals, goals, problem.allowed[:, :real], reachable)


def _with_probability(plan: Plan) -> Plan:
    """The cost is the negative logarithm of the probability that all routes are followed."""
    cost = sum(abs(math.log(route.probability or 1.0)) for route in plan.routes.values())
    return replace(plan, cost=cost, details={**plan.details, "probability": math.exp(-cost)})
