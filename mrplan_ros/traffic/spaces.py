"""Routers for a workspace, built once for each margin and set of forbidden cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import shapely

from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.model.margins import Margins
from mrplan_ros.traffic.network import NetworkRouter
from mrplan_ros.traffic.plane import PlaneRouter, shrunk
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# Robots that turn a corner one cell apart come within 0.707 cells of each other.
_GRID_SPACING = 0.7
# The share of the input that a robot with dynamics must have left to steer freely.
_INPUT_RESERVE = 0.05


@dataclass(frozen=True)
class Allowance:
    """How much room a plan leaves."""

    pace: float
    margin: float
    """Added to the robot's radius, towards walls and towards other robots."""
    spacing: float
    depth: float
    """How far inside a region a stop lies at least."""


def allowances(workspace: Workspace) -> list[Allowance]:
    """From comfortable, through tight, to tight and slow."""
    found = []
    # Control laws set their own speed.
    slow = [] if workspace.scenario.robot.dynamics else [(0.3, 0.15)]
    for pace, comfort in ((1.0, 1.0), (1.0, 0.15), *slow):
        margins = Margins.of(workspace.scenario).paced(pace)
        margin = margins.error + comfort * margins.tube
        spacing = 2 * (margins.radius + margin) if margins.radius > 0 else 0.0
        if isinstance(workspace, GridWorkspace):
            spacing = max(spacing, _GRID_SPACING * workspace.resolution)
        found.append(Allowance(pace, margin, spacing, margins.error + margins.tolerance))
    return found


class Spaces:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.router = lru_cache(maxsize=16)(self._router)

    def _router(
        self, allowance: Allowance, avoid: Sequence[int], banned: Sequence[tuple[int, int]]
    ) -> PlaneRouter | NetworkRouter:
        workspace = self._workspace
        if not isinstance(workspace, TriangleWorkspace):
            return NetworkRouter(workspace, avoid, banned, allowance.spacing)
        area = workspace.free_space
        if avoid:
            # Growing the cells a hair closes the cracks that rounding leaves along walls.
            area = area.difference(workspace.area_of(avoid).buffer(1e-6, join_style="mitre"))
        area = shrunk(area, allowance.margin)
        if workspace.scenario.robot.dynamics is not None:
            area = VelocitySet(workspace.scenario.robot.dynamics).holdable(area, _INPUT_RESERVE)
            area = area if area.area > 0 else shapely.Polygon()
        return PlaneRouter(workspace, area, allowance.spacing, allowance.depth)
