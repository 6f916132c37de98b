"""Answers plan requests: the mission's planner first, then the traffic stage."""

import time
from dataclasses import replace
from itertools import pairwise

from mrplan_ros.deadline import Deadline
from mrplan_ros.errors import ScenarioError
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.warm_up import warm_up
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.refinement import RefiningPlanner
from mrplan_ros.missions.registry import planner_for
from mrplan_ros.model.plans import Plan, PlanRequest, Progress, RobotState
from mrplan_ros.model.tasks import due_at_start
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.traffic.coordinate import MOST_EFFORT, Traffic, untimed
from mrplan_ros.traffic.local import LocalReplan
from mrplan_ros.workspace.base import Workspace

# The share of a time limit for the mission's planner, and for one that also times the paths.
_MISSION_SHARE = 0.7
_TIMED_SHARE = 0.93
# The share that searches leave for ordering and validating what they have found.
_FINISHING_SHARE = 0.1
_OTHER_PLANS = 3
# A task that traffic finds hard can wait, and must not keep the team from the others.
_STANDBY_EFFORT = 4


class Planner:
    """Holds a workspace's team net and roadmaps. No answer depends on an earlier one."""

    def __init__(self, workspace: Workspace) -> None:
        """Raises ScenarioError if the scenario's mission is malformed."""
        self.workspace = workspace
        self.scenario = workspace.scenario
        self.model = Model(workspace)
        self._traffic = Traffic(workspace)
        self._mission = self.scenario.mission
        self._planner = planner_for(self.model, self._mission)

    def warm_up(self) -> None:
        """For live use: compiles now whatever any later plan could need."""
        warm_up(grids=self.workspace.kind == "grid")

    def first_request(self, time_limit: float | None = None) -> PlanRequest:
        """The request for robots at their declared starts."""
        robots = {
            name: RobotState(
                position, self.workspace.start_cell(name), height=self.scenario.start_height(name)
            )
            for name, position in self.scenario.starts.items()
        }
        progress = Progress(tasks=due_at_start(self.scenario.mission.tasks or ()))
        return PlanRequest(robots, progress=progress, time_limit=time_limit)

    def plan(self, request: PlanRequest | None = None) -> Plan:
        """A validated plan, or why there is none. The time limit leaves out compiling.

        If only `request.obstacles` leave no plan, it is made without them.
        """
        request = request or self.first_request()
        if not request.obstacles or not (request.robots or request.revise):
            return self._plan(request)
        # Obstacles go away, so the robots that they concern are sent as far as they can get.
        limit = request.time_limit and request.time_limit / 2
        if (plan := self._plan(replace(request, time_limit=limit))).status == "ok":
            return plan
        other = self._plan(replace(request, time_limit=limit, obstacles=(), reroute=()))
        return replace(other, details=other.details | {"obstacles_ignored": plan.reason})

    def _plan(self, request: PlanRequest) -> Plan:
        began, deadline = time.perf_counter(), Deadline.after(request.time_limit)
        try:
            if (mission := request.mission(self.scenario)) != self._mission:
                self._planner, self._mission = planner_for(self.model, mission), mission
        except ScenarioError as error:
            return Plan("infeasible", id=request.id, reason=str(error))
        if request.ongoing is not None:
            plan = self._locally(request)
            return replace(plan, id=request.id, seconds={"traffic": time.perf_counter() - began})
        plan = self._mission_plan(request, deadline)
        solved = time.perf_counter()
        seconds = {"solve": solved - began, **plan.seconds}
        deadline = deadline.later(seconds.get("compile", 0.0))
        if plan.status == "ok" and plan.routes and not plan.coordinated:
            limit = (1 - _FINISHING_SHARE) * deadline.left if deadline.finite else None
            engine = Engine(interpret=True, time_limit=limit)
            plan = self._with_traffic(engine, plan, request)
            seconds["compile"] = seconds.get("compile", 0.0) + engine.loading_seconds
        seconds["traffic"] = time.perf_counter() - solved + plan.seconds.get("traffic", 0.0)
        cut_short = plan.cut_short or deadline.finite
        return replace(plan, id=request.id, seconds=seconds, cut_short=cut_short)

    def _locally(self, request: PlanRequest) -> Plan:
        """The mission's planner is asked only if stops change, or if a robot needs new laws."""
        while True:
            revised = self._revised(request)
            if revised is not None and revised.status != "ok":
                return revised
            try:
                engine = Engine(interpret=True)
                return LocalReplan(engine, self.workspace, self._traffic, request, revised).answer()
            except NoRoom as refusal:
                progress = request.progress
                if revised is not None and hasattr(self._planner, "otherwise"):
                    progress = self._planner.otherwise(revised, refusal, request)
                if progress == request.progress:
                    return Plan("not_found", reason=str(refusal))
                request = replace(request, progress=progress)

    def _revised(self, request: PlanRequest) -> Plan | None:
        if request.revise or (request.robots and self.model.velocities is not None):
            revised = getattr(self._planner, "revise", self._planner.plan)(request)
            return untimed(revised) if revised.timed else revised
        return None

    def _is_divisible(self, plan: Plan) -> bool:
        """Whether a robot's stops alone say all that it has to do."""
        if self.model.velocities is not None:
            return self._mission.goto is not None
        stops = (stop for route in plan.routes.values() for stop in route.stops)
        # Traffic takes the area from a stop that it has put beyond a thin region.
        crosses = any(stop.through and not stop.area for stop in stops)
        return self._mission.search is None and not crosses

    def _mission_plan(self, request: PlanRequest, deadline: Deadline) -> Plan:
        if deadline.finite:
            timed = self.workspace.kind == "grid" and bool(self._mission.goals)
            share = _TIMED_SHARE if timed or self._mission.ltl else _MISSION_SHARE
            request = replace(request, time_limit=max(share * deadline.left, 1e-9))
        return self._planner.plan(request)

    def _with_traffic(self, engine: Engine, plan: Plan, request: PlanRequest) -> Plan:
        """Where traffic finds no way for one plan of the mission, it is given another."""
        progress, tried = request.progress, plan
        refusals: list[NoRoom] = []
        while True:
            try:
                effort = 1 if refusals else _STANDBY_EFFORT if plan.standby else MOST_EFFORT
                done = self._traffic.coordinate(engine, tried, request, effort)
                return replace(done, cut_short=tried.cut_short, divisible=self._is_divisible(done))
            except NoRoom as refusal:
                refusals.append(refusal)
            progress, before = self._otherwise(tried, refusals[-1], request, progress), progress
            if len(refusals) > _OTHER_PLANS or engine.expired or progress == before:
                break
            again = replace(request, progress=progress)
            if (tried := self._mission_plan(again, engine.deadline)).status != "ok":
                break
        return Plan("not_found", reason=str(refusals[0]), details=plan.details)

    def _otherwise(
        self, plan: Plan, refusal: NoRoom, request: PlanRequest, progress: Progress
    ) -> Progress:
        """What makes the mission's planner give another plan than this one."""
        if isinstance(self._planner, RefiningPlanner):
            return self._planner.finer_than(plan, progress)
        if hasattr(self._planner, "otherwise"):
            return self._planner.otherwise(plan, refusal, replace(request, progress=progress))
        moves = self._moves_to_blame(plan, refusal, request)
        return replace(progress, banned=tuple(dict.fromkeys((*progress.banned, *moves))))

    def _moves_to_blame(
        self, plan: Plan, refusal: NoRoom, request: PlanRequest
    ) -> list[tuple[int, int]]:
        """The moves that a stuck robot cannot make at all, or else those into its next stop."""
        for name in refusal.robots:
            if (route := plan.routes.get(name)) is None:
                continue
            if barred := self._traffic.barred_moves(route, request):
                return barred
            stop = next((stop for stop in route.stops if stop.at), None)
            if stop is not None and not plan.timed and self._mission.goto is None:
                area = set(stop.area or [route.cells[stop.at]])
                entries = [
                    (other, cell)
                    for cell in sorted(area)
                    for other in self.workspace.neighbours(cell).tolist()
                    if other not in area
                ]
                return [*entries, *pairwise(route.cells[stop.at - 1 : stop.at + 1])]
        return []
