"""Which planner serves which mission. Each is imported only when a mission needs it."""

from importlib import import_module

from mrplan_ros.missions.mission_planner import MissionPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.refinement import RefiningPlanner
from mrplan_ros.scenario.schema import Mission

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
    """Raises ScenarioError for a bad mission. With dynamics, the planner may refine the mesh."""
    # The grid's own planner moves like robots, all in step.
    in_step = model.workspace.kind == "grid" and not model.accesses.mixed
    names = _PLANNERS | _ON_GRIDS if in_step else _PLANNERS
    module, _, name = names[mission.kind].rpartition(".")
    planner = getattr(import_module(f"mrplan_ros.missions.{module}"), name)
    if model.velocities is None or mission.method == "paper":
        return planner(model, mission)
    return RefiningPlanner(model, lambda mesh: planner(mesh, mission))
