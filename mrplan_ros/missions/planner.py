"""Answers plan requests: the mission's planner first, then the traffic stage."""

import time
from dataclasses import replace
from itertools import pairwise

from mrplan_ros.deadline import Deadline
from mrplan_ros.errors import ScenarioError
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.warm_up import warm_up
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.registry import planner_for
from mrplan_ros.model.plans import Plan, PlanRequest, Progress, RobotState
from mrplan_ros.model.tasks import due_at_start
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.traffic.coordinate import MOST_EFFORT, Traffic, untimed
from mrplan_ros.traffic.local import LocalReplan
from mrplan_ros.workspace.base import Workspace

# The share of a time limit for a plan round obstacles. One without them has all that is left.
_DETOUR_SHARE = 0.8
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
        began, deadline = time.perf_counter(), Deadline.after(request.time_limit)
        try:
            if (mission := request.mission(self.scenario)) != self._mission:
                self._planner, self._mission = planner_for(self.model, mission), mission
        except ScenarioError as error:
            return Plan("infeasible", id=request.id, reason=str(error))
        if request.ongoing is None:
            return replace(self._for_all(request, deadline), id=request.id)
        plan = self._locally(request)
        if plan.status != "ok" and request.obstacles and (request.robots or request.revise):
            plan = _ignoring_obstacles(self._locally(_unobstructed(request)), plan)
        return replace(plan, id=request.id, seconds={"traffic": time.perf_counter() - began})

    def _for_all(self, request: PlanRequest, deadline: Deadline) -> Plan:
        first = deadline.share(_DETOUR_SHARE) if request.obstacles else deadline
        draft = self._mission_plan(request, first)
        plan = self._finished(draft, request, first.later(draft.seconds.get("compile", 0.0)))
        if plan.status == "ok" or not (request.obstacles and request.robots):
            return plan
        request, deadline = _unobstructed(request), deadline.later(plan.seconds.get("compile", 0.0))
        if self._planner.coordinates:
            draft = self._mission_plan(request, deadline)
        elif draft.status != "ok":
            return plan
        return _ignoring_obstacles(self._finished(draft, request, deadline), plan)

    def _finished(self, draft: Plan, request: PlanRequest, deadline: Deadline) -> Plan:
        """A mission planner's answer, after the traffic stage if it needs that."""
        began, plan, seconds = time.perf_counter(), draft, dict(draft.seconds)
        if draft.status == "ok" and draft.routes and not draft.coordinated:
            limit = (1 - _FINISHING_SHARE) * deadline.left if deadline.finite else None
            engine = Engine(interpret=True, time_limit=limit)
            plan = self._with_traffic(engine, draft, request)
            seconds["compile"] = seconds.get("compile", 0.0) + engine.loading_seconds
        seconds["traffic"] = time.perf_counter() - began + draft.seconds.get("traffic", 0.0)
        return replace(plan, seconds=seconds, cut_short=plan.cut_short or deadline.finite)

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
                progress = self._planner.otherwise(revised, refusal, request) if revised else None
                if progress is None or progress == request.progress:
                    return Plan("not_found", reason=str(refusal))
                request = replace(request, progress=progress)

    def _revised(self, request: PlanRequest) -> Plan | None:
        if request.revise or (request.robots and self.model.velocities is not None):
            revised = self._planner.revise(request)
            return untimed(revised) if revised.timed else revised
        return None

    def _is_divisible(self, plan: Plan) -> bool:
        """New control laws come from the mission's planner, which must then keep to the stops."""
        keeps_stops = self.model.velocities is None or not self._planner.chooses_stops
        return keeps_stops and self._planner.is_divisible(plan)

    def _mission_plan(self, request: PlanRequest, deadline: Deadline) -> Plan:
        if deadline.finite:
            limit = max(self._planner.time_share * deadline.left, 1e-9)
            request = replace(request, time_limit=limit)
        began = time.perf_counter()
        plan = self._planner.plan(request)
        return replace(plan, seconds={"solve": time.perf_counter() - began, **plan.seconds})

    def _with_traffic(self, engine: Engine, plan: Plan, request: PlanRequest) -> Plan:
        """Where traffic finds no way for one plan of the mission, it is given another."""
        progress, tried = request.progress, plan
        refusals: list[NoRoom] = []
        while True:
            try:
                effort = 1 if refusals else _STANDBY_EFFORT if plan.standby else MOST_EFFORT
                done = self._traffic.coordinate(engine, tried, request, effort)
                done = replace(done, spares_robots=self._planner.spares_robots)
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
        other = self._planner.otherwise(plan, refusal, replace(request, progress=progress))
        if other is not None:
            return other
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
            if stop is not None and not plan.timed and self._planner.chooses_stops:
                area = set(stop.area or [route.cells[stop.at]])
                entries = [
                    (other, cell)
                    for cell in sorted(area)
                    for other in self.workspace.neighbours(cell).tolist()
                    if other not in area
                ]
                return [*entries, *pairwise(route.cells[stop.at - 1 : stop.at + 1])]
        return []


def _unobstructed(request: PlanRequest) -> PlanRequest:
    """Obstacles go away, so the robots that they concern are sent as far as they can get."""
    return replace(request, obstacles=(), reroute=())


def _ignoring_obstacles(plan: Plan, refusal: Plan) -> Plan:
    return replace(plan, details=plan.details | {"obstacles_ignored": refusal.reason})
