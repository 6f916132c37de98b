"""The workspace that a scenario describes."""

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.graph import GraphWorkspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.placement import check_goals, check_starts
from mrplan_ros.workspace.triangles import TriangleWorkspace


def cut_into_cells(scenario: Scenario) -> Workspace:
    """With no check of starts or goals."""
    kinds = {"triangles": TriangleWorkspace, "grid": GridWorkspace, "graph": GraphWorkspace}
    workspace: Workspace = kinds[scenario.workspace.kind](scenario)
    return workspace


def build_workspace(scenario: Scenario) -> Workspace:
    """Cut the scenario into cells, and check that its starts and goals are in free space."""
    workspace = cut_into_cells(scenario)
    if not len(workspace):
        problem = f"has no free space for a robot of radius {scenario.least_radius:g} m"
        raise ScenarioError(problem, file=scenario.file, field="workspace")
    check_starts(workspace)
    check_goals(workspace, scenario.mission, scenario.file)
    return workspace
