"""`goto` and `reach` missions on grids: timed paths that keep the robots apart."""

import logging
import math
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from mrplan_ros.arrays import Bools, Ints
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, Impossible
from mrplan_ros.mapf.stencil.grid import NONE, WAIT, arrivals
from mrplan_ros.mapf.stencil.problem import GridProblem, GridSolution, crowded_pairs, sum_of_costs
from mrplan_ros.mapf.stencil.proofs import require_room
from mrplan_ros.mapf.stencil.rules import Rules, rules_for
from mrplan_ros.mapf.stencil.solver import Draft, GridSolver
from mrplan_ros.mapf.stencil.targets import Targets, aim
from mrplan_ros.missions.goals import Goal, resolve_goal
from mrplan_ros.missions.grid.idlers import idle_goals, idlers
from mrplan_ros.missions.grid.paper import plan_with_waits
from mrplan_ros.missions.grid.room import GridMargins
from mrplan_ros.missions.grid.starts import snap, spread
from mrplan_ros.missions.idling import with_idlers
from mrplan_ros.missions.mission_planner import TIMING_SHARE, MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.revising import with_goals_shared_anew, with_same_goals
from mrplan_ros.model.plans import Plan, PlanRequest, Progress, Route, Stop
from mrplan_ros.roadmap.outlines import cuts_through, outside_of
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.placement import check_goals

log = logging.getLogger(__name__)

# Up to this many cells times robots, and robots, plain Python is done before numba has loaded.
SMALL_PROBLEM = 20_000
SMALL_TEAM = 12
# The time that a search with margins gets before one with less room has its turn.
_ROOMY_SHARE_OF_TIME = 0.4
# The same for a search that brings idle robots home, before one that leaves them anywhere.
_HOMELY_SHARE_OF_TIME = 0.7
# What improvement leaves of a time limit for the execution net and the validator.
_FINISHING_SECONDS_A_STEP = 2e-5


class GridPlanner(MissionPlanner):
    """Plans goals and timed paths in one, with the searches of `mapf.stencil`."""

    time_share = TIMING_SHARE
    spares_robots = True

    def __init__(self, model: Model, mission: Mission) -> None:
        assert isinstance(model.workspace, GridWorkspace)
        self._model, self._workspace, self._mission = model, model.workspace, mission
        check_goals(model.workspace, mission, model.scenario.file)
        self._room = GridMargins(model.workspace)
        self._goals = [
            resolve_goal(model.workspace, location) for location in mission.goals.values()
        ]
        self._widen_close_goals()
        self._goal_cells = [np.array(goal.cells, dtype=np.int64) for goal in self._goals]

    def plan(self, request: PlanRequest, *, improve: bool = True) -> Plan:
        """Without `improve`, the first plan found."""
        if not request.robots:
            return Plan("ok", cost=0.0, timed=True)
        robots = len(request.robots)
        small = robots <= SMALL_TEAM and robots * len(self._workspace) <= SMALL_PROBLEM
        engine = Engine(interpret=small, time_limit=request.time_limit)
        seconds: dict[str, float] = {}
        try:
            plan = self._plan(engine, request, seconds, improve)
        except Impossible as proof:
            plan = Plan("infeasible", reason=str(proof))
        except GaveUp as cause:
            plan = Plan("not_found", reason=str(cause))
        except MemoryError:
            plan = Plan("not_found", reason="the search ran out of memory; use a coarser map")
        plan = with_idlers(plan, request, remember=self._mission.goto is not None)
        return replace(plan, seconds={**seconds, "compile": engine.loading_seconds})

    def revise(self, request: PlanRequest) -> Plan:
        if self._mission.goto is None:
            first_plan = partial(self.plan, improve=False)
            return with_goals_shared_anew(first_plan, self._workspace, request)
        return with_same_goals(self.plan, request)

    def _plan(
        self, engine: Engine, request: PlanRequest, seconds: dict[str, float], improve: bool
    ) -> Plan:
        progress, assigned = request.progress, self._mission.goto is not None
        request = outside_of(self._workspace, request, progress.closed)
        banned = progress.banned + cuts_through(self._workspace, progress.closed)
        closed = self._model.closed_cells(progress)
        grid, shut = self._room.grid_for(closed, banned, request.parked.values())
        numbers = self._goal_numbers(request)
        goals = [self._goals[number] for number in numbers]
        problem = GridProblem(
            grid=grid,
            separation=self._room.bare,
            robots=list(request.robots),
            starts=self._starts(request),
            goal_names=[goal.name for goal in goals],
            goals=self._open_cells(numbers, shut),
            assigned=assigned,
        )
        if len(goals) >= len(request.robots):
            return self._solve(engine, request, problem, goals, seconds, improve)
        idle = idlers(engine, problem, self._mission.goto)
        homely, anywhere = idle_goals(self._workspace, self._room, request, problem, idle, shut)
        try:
            with engine.sharing(_HOMELY_SHARE_OF_TIME):
                filled = _filled(problem, goals, dict(zip(idle, homely, strict=True)))
                return self._solve(engine, request, *filled, seconds, improve)
        except (Impossible, GaveUp) as cause:
            log.debug("no plan that brings the idle robots home: %s", cause)
        filled = _filled(problem, goals, dict.fromkeys(idle, anywhere))
        return self._solve(engine, request, *filled, seconds, improve)

    def _solve(
        self,
        engine: Engine,
        request: PlanRequest,
        problem: GridProblem,
        goals: list[Goal],
        seconds: dict[str, float],
        improve: bool,
    ) -> Plan:
        grid = problem.grid
        require_room(problem)
        tollfree = replace(problem, grid=grid.tollfree)
        shortest = aim(engine, tollfree)
        if self._mission.method == "paper":
            solution = plan_with_waits(engine, self._model, tollfree, shortest)
            separation = problem.separation
        else:
            plain = shortest if grid.toll.max() == 1 else None
            solver, draft, lead, separation = self._first_plan(engine, problem, goals, plain)
            seconds["first_plan"] = engine.elapsed
            # With less room than the safety filter needs, the traffic stage will time it anew.
            improve &= len(request.robots) == 1 or separation >= self._room.crawling - 1e-9
            finishing = _FINISHING_SECONDS_A_STEP * arrivals(draft[0]).sum()
            with engine.sharing(1 - min(finishing / max(engine.deadline.left, 1e-9), 0.5)):
                solution = solver.best_plan(draft) if improve else solver.solution(draft)
            solution = replace(solution, paths=np.hstack([lead[:, :-1], solution.paths]))
        bound = shortest.bound / int(tollfree.grid.price[WAIT])
        return self._answer(problem, solution, goals, request.progress, bound, separation)

    def _first_plan(
        self, engine: Engine, problem: GridProblem, goals: list[Goal], plain: Targets | None
    ) -> tuple[GridSolver, Draft, Ints, float]:
        """With as much room as can be had. Also gives the steps that first part the robots."""
        room = self._room
        inner = [
            cells if goal.name not in self._workspace.regions else room.inner(goal.name, cells)
            for goal, cells in zip(goals, problem.goals, strict=True)
        ]
        trimmed = sum(map(len, inner)) < sum(map(len, problem.goals))
        ends = np.array([cells[0] if len(cells) == 1 else NONE for cells in problem.goals])
        tried: list[Rules] = []
        for wanted in (room.wanted, room.least):
            lead = problem.starts[:, None]
            if not room.fits:
                wanted = room.kept_by(ends, wanted)
                lead = spread(problem.grid, problem.starts, room.bare, wanted)
                wanted = max(room.kept_by(lead[:, -1], wanted), room.bare)
            rules = rules_for(problem.grid, wanted)
            if any(map(rules.same, tried)):
                continue
            tried.append(rules)
            roomy = replace(problem, separation=wanted, starts=lead[:, -1].copy(), goals=inner)
            if not trimmed and rules.same(problem.rules):
                problem = replace(problem, separation=wanted)
                break
            try:
                with engine.sharing(_ROOMY_SHARE_OF_TIME):
                    require_room(roomy)
                    solver = GridSolver(engine, roomy, aim(engine, roomy))
                    return solver, solver.first_plan(briefly=True), lead, wanted
            except (Impossible, GaveUp) as cause:
                log.debug("no plan with centres %.2f cells apart: %s", wanted, cause)
        solver = GridSolver(engine, problem, plain or aim(engine, problem))
        return solver, solver.first_plan(), problem.starts[:, None], problem.separation

    def _goal_numbers(self, request: PlanRequest) -> list[int]:
        if self._mission.goto is None:
            return list(range(len(self._goals)))
        numbers = {name: number for number, name in enumerate(self._mission.goto)}
        return [numbers[name] for name in request.robots if name in numbers]

    def _open_cells(self, numbers: list[int], shut: Bools) -> list[Ints]:
        goals = [self._goal_cells[number] for number in numbers]
        return [cells[~shut[cells]] for cells in goals] if shut.any() else goals

    def _starts(self, request: PlanRequest) -> Ints:
        room, robots = self._room, request.robots.values()
        cells = np.array([robot.cell for robot in robots], dtype=np.int64)
        if not len(crowded_pairs(room.grid, cells, room.bare)):
            return cells
        offsets = np.array([room.offsets(robot.position, np.array(robot.cell)) for robot in robots])
        starts = snap(room.grid, cells, offsets, room.bare)
        for robot in np.flatnonzero(starts == NONE)[:1]:
            name = list(request.robots)[robot]
            raise GaveUp(f"{name} has no free cell near it that is clear of the other robots")
        return starts

    def _widen_close_goals(self) -> None:
        """Where the cells of two points clash, any cell near enough to the point will do."""
        points = [number for number, goal in enumerate(self._goals) if goal.point is not None]
        cells = np.array([self._goals[number].cells[0] for number in points], dtype=np.int64)
        for index in np.unique(crowded_pairs(self._room.grid, cells, self._room.bare)):
            goal = self._goals[points[index]]
            near = np.flatnonzero(
                np.linalg.norm(self._workspace.centres - goal.point, axis=1) <= self._room.leeway
            )
            if len(near):
                self._goals[points[index]] = Goal(goal.name, tuple(near.tolist()), None)

    def _answer(
        self,
        problem: GridProblem,
        solution: GridSolution,
        goals: list[Goal],
        progress: Progress,
        bound: float,
        separation: float,
    ) -> Plan:
        last = arrivals(solution.paths)
        makespan, size = int(last.max()), self._workspace.resolution
        used = np.unique(solution.paths)
        centres = dict(
            zip(used.tolist(), map(tuple, self._workspace.centres[used].tolist()), strict=True)
        )
        times, avoid = (
            tuple(map(float, range(makespan + 1))),
            tuple(self._model.closed_cells(progress).tolist()),
        )
        routes = {}
        ends = [goals[number] for number in solution.goals]
        for name, row, arrival, goal in zip(
            problem.robots, solution.paths, last.tolist(), ends, strict=True
        ):
            steps = row[: arrival + 1].tolist()
            cells = tuple(cell for cell, _ in groupby(steps))
            exact = goal.point if self._mission.hold else None
            area = () if exact or goal.point else goal.cells
            stop = Stop(len(cells) - 1, exact, area, step=arrival)
            path = tuple(map(centres.__getitem__, steps))
            routes[name] = Route(
                cells,
                (stop,),
                path,
                times[: arrival + 1],
                avoid,
                keep_out=progress.closed,
                idle=not goal.name,
            )
        cost = sum_of_costs(problem.grid, solution.paths)
        details: dict[str, object] = {
            # The searches count in whole numbers, which are a hair off sqrt(2).
            "lower_bound": cost if math.isclose(bound, cost, rel_tol=5e-7) else bound,
            "makespan": makespan,
            "length": float(problem.grid.lengths(solution.paths).sum()) * size,
            "separation": separation * size,
        }
        reason = ""
        if not problem.assigned:
            details["goals"] = {
                name: goal.name for name, goal in zip(routes, ends, strict=True) if goal.name
            }
            left = [goals[n].name for n in np.setdiff1d(np.arange(len(goals)), solution.goals)]
            if left:
                reason = f"{len(ends)} of {len(goals)} goals served; no robot for {', '.join(left)}"
        spacing = separation * size
        return Plan(
            "ok",
            routes,
            cost,
            reason,
            timed=True,
            exchangeable=not problem.assigned,
            spacing=spacing,
            details=details,
        )


def _filled(
    problem: GridProblem, goals: list[Goal], rests: dict[int, Goal]
) -> tuple[GridProblem, list[Goal]]:
    """The problem with a goal for every robot, given one for each that is idle."""
    goals, cells = list(goals), list(problem.goals)
    for robot, rest in sorted(rests.items()):
        goals.insert(robot, rest)
        cells.insert(robot, np.array(rest.cells, dtype=np.int64))
    names = [goal.name or "of keeping out of the way" for goal in goals]
    return replace(problem, goals=cells, goal_names=names), goals
