"""Answers plan requests: the mission's planner first, then the traffic stage."""

import time
from dataclasses import replace

from mrplan_ros.errors import ScenarioError
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.registry import planner_for
from mrplan_ros.model.plans import Plan, PlanRequest, RobotState
from mrplan_ros.traffic.coordinate import Traffic
from mrplan_ros.workspace.base import Workspace


class Planner:
    def __init__(self, workspace: Workspace) -> None:
        """Raises ScenarioError if the scenario's mission is malformed."""
        self.workspace = workspace
        self.scenario = workspace.scenario
        self.model = Model(workspace)
        self._traffic = Traffic(workspace)
        self._mission = self.scenario.mission
        self._planner = planner_for(self.model, self._mission)

    def first_request(self, time_limit: float | None = None) -> PlanRequest:
        """The request for robots at their declared starts."""
        robots = {
            name: RobotState(position, self.workspace.start_cell(name))
            for name, position in self.scenario.starts.items()
        }
        return PlanRequest(robots, time_limit=time_limit)

    def plan(self, request: PlanRequest | None = None) -> Plan:
        request = request or self.first_request()
        began = time.perf_counter()
        try:
            if (mission := request.mission(self.scenario)) != self._mission:
                self._planner, self._mission = planner_for(self.model, mission), mission
        except ScenarioError as error:
            return Plan("infeasible", id=request.id, reason=str(error))
        plan = self._planner.plan(request)
        solved = time.perf_counter()
        seconds = {"solve": solved - began, **plan.seconds}
        limited = request.time_limit is not None and solved - began >= 0.9 * request.time_limit
        cut_short = plan.cut_short or limited
        plan = self._traffic.coordinate(plan, request)
        seconds["traffic"] = time.perf_counter() - solved
        return replace(plan, id=request.id, seconds=seconds, cut_short=cut_short)
