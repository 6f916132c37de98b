"""Which planner serves which mission. Each is imported only when a mission needs it."""

from importlib import import_module
from typing import Protocol

from mrplan_ros.missions.model import Model
from mrplan_ros.missions.refinement import RefiningPlanner
from mrplan_ros.model.plans import Plan, PlanRequest
from mrplan_ros.scenario.schema import Mission


class MissionPlanner(Protocol):
    """Made by calling its class with a Model and a Mission; raises ScenarioError for a bad one.

    For a local request with `revise`, its method `revise` is called if it has one, and otherwise
    `plan`. Either gives routes only for the robots whose stops change. One that has a method
    `otherwise` is told by it when traffic finds no way, and is then asked again.
    """

    def plan(self, request: PlanRequest) -> Plan: ...


_PLANNERS = {
    "reach": "reach.ReachPlanner",
    "goto": "goto.GotoPlanner",
    "boolean": "boolean.planner.BooleanPlanner",
    "service": "service.planner.ServicePlanner",
    "search": "search.planner.SearchPlanner",
    "ltl": "ltl.planner.LtlPlanner",
    "tasks": "tasks.planner.TaskPlanner",
}
_ON_GRIDS = {"reach": "grid.planner.GridPlanner", "goto": "grid.planner.GridPlanner"}


def planner_for(model: Model, mission: Mission) -> MissionPlanner:
    # The grid's own planner moves like robots, all in step.
    in_step = model.workspace.kind == "grid" and not model.accesses.mixed
    names = _PLANNERS | _ON_GRIDS if in_step else _PLANNERS
    module, _, name = names[mission.kind].rpartition(".")
    planner = getattr(import_module(f"mrplan_ros.missions.{module}"), name)
    if model.velocities is None or mission.method == "paper":
        return planner(model, mission)
    return RefiningPlanner(model, lambda mesh: planner(mesh, mission))
