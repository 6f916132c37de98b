"""The space of each kind of robot, built once for each margin and all that is forbidden."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.geometry.inset import inset, with_narrows
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Fence
from mrplan_ros.roadmap.grid import GridSpace
from mrplan_ros.roadmap.lanes import LaneSpace
from mrplan_ros.roadmap.obstructed import ObstructedSpace
from mrplan_ros.roadmap.plane import PlaneSpace
from mrplan_ros.roadmap.volume import VolumeSpace
from mrplan_ros.traffic.allowances import COMFORTABLE, Allowance, Rung, hull
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace
from mrplan_ros.workspace.volume import Block, blocks_of

AnySpace = PlaneSpace | GridSpace | LaneSpace | ObstructedSpace
Moves = Sequence[tuple[int, int]]

# The share of the input that a robot with dynamics must have left to steer freely.
_INPUT_RESERVE = 0.05
# Leaving a forbidden cell costs this many times the distance, so it is left the shortest way.
_TRESPASS_TOLL = 1e3


class Spaces:
    """A cache of the spaces of one workspace."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        kinds = len(Margins.of_team(workspace.scenario))
        self._plane = lru_cache(maxsize=32 * kinds)(self._build_plane)
        self._network = lru_cache(maxsize=8 * kinds)(self._build_network)
        self._obstructed = lru_cache(maxsize=8 * kinds)(ObstructedSpace)
        self.volume = lru_cache(maxsize=16 * kinds)(self._build_volume)
        """As `of`, within `workspace.heights`."""

    def of(
        self,
        margins: Margins,
        allowance: Allowance,
        gaps: Rung,
        avoid: Sequence[int],
        banned: Moves,
        obstacles: tuple[Obstacle, ...] = (),
    ) -> AnySpace:
        """`gaps` is the margin in gaps that are too narrow for the allowance's."""
        if isinstance(self._workspace, TriangleWorkspace):
            return self._plane(margins, allowance, gaps, avoid, obstacles)
        network = self._network(margins, avoid, banned)
        return self._obstructed(network, obstacles, margins) if obstacles else network

    def _build_volume(
        self,
        margins: Margins,
        allowance: Allowance,
        gaps: Rung,
        avoid: Sequence[int],
        obstacles: tuple[Obstacle, ...],
        fences: tuple[Fence, ...] = (),
    ) -> VolumeSpace:
        scenario = self._workspace.scenario
        assert scenario.workspace.heights is not None
        plane = self._plane(margins, allowance, gaps, avoid, obstacles)
        margin = max(gaps.margin(margins), margins.tight)
        fenced = [
            Block("a fence", self._workspace.area_of(cells), *span) for cells, *span in fences
        ]
        band = scenario.workspace.heights
        return VolumeSpace(plane, blocks_of(scenario), band, margins, margin, fenced)

    def _build_plane(
        self,
        margins: Margins,
        allowance: Allowance,
        gaps: Rung,
        avoid: Sequence[int],
        obstacles: Sequence[Obstacle],
    ) -> PlaneSpace:
        workspace = self._workspace
        assert isinstance(workspace, TriangleWorkspace)
        free = allowed = workspace.free_for(margins.radius)
        if avoid:
            # Growing the cells a hair closes the cracks that rounding leaves along walls.
            allowed = allowed.difference(workspace.area_of(avoid).buffer(1e-6, join_style="mitre"))
        if obstacles:
            taken = shapely.union_all([each.area(margins.radius) for each in obstacles])
            allowed = allowed.difference(taken)
        usual, least = allowance.walls.margin(margins), gaps.margin(margins)
        area = inset(allowed, usual)
        if least < usual:
            area = with_narrows(area, inset(allowed, least), usual - least)
        if (dynamics := workspace.scenario.robot.dynamics) is not None:
            area = VelocitySet(dynamics).holdable(area, _INPUT_RESERVE)
        area = area if area.area > 0 else shapely.Polygon()
        spacing = 2 * hull(workspace, margins, allowance.between).reach
        depth = margins.capped(gaps.speed).error + margins.tolerance
        snug = least < margins.error
        return PlaneSpace(workspace, free, allowed, area, spacing, depth, snug=snug)

    def _build_network(
        self, margins: Margins, avoid: Sequence[int], banned: Moves
    ) -> GridSpace | LaneSpace:
        workspace = self._workspace
        moves, tolls = allowed_moves(workspace, avoid, banned)
        if isinstance(workspace, GridWorkspace):
            return GridSpace(workspace, margins, moves, tolls)
        return LaneSpace(workspace, moves, tolls, 2 * hull(workspace, margins, COMFORTABLE).reach)


def allowed_moves(workspace: Workspace, avoid: Sequence[int], banned: Moves) -> tuple[Ints, Floats]:
    """The moves that a robot may make, with a toll for each."""
    forbidden, moves = np.isin(np.arange(len(workspace)), avoid), workspace.moves
    leaving = forbidden[moves[:, 0]]
    allowed = ~forbidden[moves[:, 1]] | leaving
    if isinstance(workspace, GridWorkspace) and len(avoid):
        # A diagonal passes through the corner of the two cells beside it.
        source, target = workspace.pixels[moves[:, 0]], workspace.pixels[moves[:, 1]]
        for row, column in ((source, target), (target, source)):
            allowed &= ~forbidden[workspace.index[row[:, 0], column[:, 1]]] | leaving
    allowed &= ~np.isin(
        moves @ (len(workspace), 1), np.reshape(banned, (-1, 2)) @ (len(workspace), 1)
    )
    return moves[allowed], np.where(leaving, _TRESPASS_TOLL, 1.0)[allowed]
