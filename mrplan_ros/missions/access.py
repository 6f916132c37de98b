"""The part of the team net that each robot of a mixed team can use.

Cells are cut for the smallest robot. Among triangles, a robot is confined to one connected piece
of its own free space, and it can make the moves whose border that piece touches. On a grid it can
use the cells at whose centre it fits. A team of like robots can use everything.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats, Ints, Point
from mrplan_ros.geometry.inset import inset, nearest_point
from mrplan_ros.geometry.polyline import say, xy
from mrplan_ros.missions.goals import Goal
from mrplan_ros.model.margins import CRAWL, Margins
from mrplan_ros.model.plans import PlanRequest, RobotState
from mrplan_ros.roadmap.grid import GridPoints
from mrplan_ros.roadmap.plane import NUDGE
from mrplan_ros.scenario.fields import Span
from mrplan_ros.shortest_paths import arc_matrix, cost_to_go, reachable_from
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace
from mrplan_ros.workspace.volume import blocks_of, on_the_ground

# Parked robots: where each stands, and how far a centre must keep from there.
_Parked = tuple[tuple[Point, float], ...]
_BEYOND_REACH_TOLL = 1e3


class Access:
    """Robots that can use the same cells and moves share one of these."""

    def __init__(self, workspace: Workspace, cells: Bools, moves: Bools) -> None:
        self.workspace = workspace
        self.cells = cells
        self.moves = moves
        """Which of `workspace.moves`."""
        self.band = (-math.inf, math.inf)
        """The heights that the robots can have."""

    def reaches(self, span: Span | None) -> bool:
        """Whether the robots can have one of some heights."""
        return span is None or (span[0] <= self.band[1] and self.band[0] <= span[1])

    def placed(self, robot: RobotState) -> RobotState:
        """The robot in its own cell or, if it is beside those that it can use, in the nearest."""
        if self.cells[robot.cell] or not self.cells.any():
            return robot
        return replace(robot, cell=self._nearest(robot.position), previous=None)

    def room_in(self, cells: Ints) -> Ints:
        """Those of a region's cells that make up the parts in which the robot can stop."""
        return cells[self.cells[cells]]

    def within(self, goal: Goal) -> Goal:
        """A goal with the cells from which the robot can meet it; it may have none."""
        return replace(goal, cells=tuple(self.room_in(np.array(goal.cells, np.int64)).tolist()))

    def is_snug(self, goal: Goal) -> bool:
        """Whether the robot can at best stop beside a goal's point, which traffic may refuse."""
        return False

    def _nearest(self, point: Point) -> int:
        assert isinstance(self.workspace, GridWorkspace)
        return self.workspace.nearest_of(self.cells, point)


class _PlaneAccess(Access):
    def __init__(
        self,
        workspace: Workspace,
        shapes: tuple[Floats, Floats],
        side: shapely.Geometry,
        depth: float,
    ) -> None:
        """`shapes`: of the cells and of the moves' borders. A stop lies `depth` in its region."""
        shapely.prepare(side)
        super().__init__(workspace, *(shapely.intersects(side, each) for each in shapes))
        self._triangles, self._side, self._depth = shapes[0], side, depth
        self._roomy = lru_cache(maxsize=1024)(self._find_roomy)

    def room_in(self, cells: Ints) -> Ints:
        return self._roomy(tuple(super().room_in(cells).tolist()))

    def _find_roomy(self, cells: tuple[int, ...]) -> Ints:
        parts = shapely.get_parts(self.workspace.area_of(cells))
        roomy = [part for part in parts if self._side.intersects(inset(part, self._depth))]
        own = np.array(cells, dtype=np.int64)
        return own[shapely.intersects_xy(shapely.MultiPolygon(roomy), self.workspace.centres[own])]

    def within(self, goal: Goal) -> Goal:
        if not self.reaches(goal.heights):
            return replace(goal, cells=())
        if goal.point is None or not goal.cells:
            return super().within(goal)
        near = shapely.dwithin(self._side, shapely.Point(goal.point), NUDGE)
        return replace(goal, cells=(self._nearest(goal.point),) if near else ())

    def is_snug(self, goal: Goal) -> bool:
        return goal.point is not None and not shapely.intersects_xy(self._side, *goal.point)

    def _nearest(self, point: Point) -> int:
        inside, cells = xy(nearest_point(self._side, complex(*point))), np.flatnonzero(self.cells)
        if self.cells[own := self.workspace.nearest(inside)]:
            return own
        return int(cells[shapely.distance(self._triangles[cells], shapely.Point(inside)).argmin()])


class Accesses:
    """Gives each robot its `Access`, for the regions that are closed and the robots that park."""

    def __init__(self, workspace: Workspace, *, always: bool = False) -> None:
        """`always`: a team of like robots is looked at as closely as a mixed one."""
        self._workspace, self._scenario = workspace, workspace.scenario
        kinds = len(Margins.of_team(workspace.scenario))
        self.mixed = always or kinds > 1
        """Whether the robots differ in radius, speed or lag."""
        self.everywhere = Access(
            workspace, np.ones(len(workspace), bool), np.ones(len(workspace.moves), bool)
        )
        self._sides = lru_cache(maxsize=8 * kinds)(self._build_sides)
        self._plane = lru_cache(maxsize=32 * kinds)(self._build_plane)
        self._network = lru_cache(maxsize=4 * kinds)(self._build_network)

    def of(self, name: str, request: PlanRequest, keep_out: Sequence[str] = ()) -> Access:
        """`keep_out`: further regions that this robot must not enter."""
        if not self.mixed:
            return self.everywhere
        scenario, workspace, robot = self._scenario, self._workspace, request.robots[name]
        margins = Margins.of(scenario, name)
        parked = tuple(
            ((x, y), margins.radius + scenario.robot_of(other).radius)
            for other, (x, y) in request.parked.items()
            if other in scenario.team and margins.radius and other not in request.hovering
        )
        if workspace.kind == "graph" and not parked:
            return self.everywhere
        if workspace.kind != "triangles":
            return self._network(replace(margins, speed=0.0, lag=0.0), parked)
        # A robot that is inside a closed region may leave it.
        regions = (*request.progress.closed, *keep_out)
        shut = tuple(each for each in regions if robot.cell not in workspace.region_cells[each])
        gaps = shapely.distance(self._sides(margins, shut, parked), shapely.Point(robot.position))
        return self._plane(margins, shut, parked, int(np.nan_to_num(gaps).argmin()))

    def groups(self, request: PlanRequest) -> tuple[PlanRequest, dict[Access, list[str]]]:
        """The request with each robot in a cell that it can use, and the robots of each access."""
        if not self.mixed or not request.robots:
            return request, {self.everywhere: list(request.robots)}
        groups: dict[Access, list[str]] = {}
        robots = {}
        for name, robot in request.robots.items():
            access = self.of(name, request)
            groups.setdefault(access, []).append(name)
            robots[name] = access.placed(robot)
        return replace(request, robots=robots), groups

    def misfit(self, name: str, request: PlanRequest, goal: Goal) -> str:
        """Where a robot is too large on its way to a goal; "" if its size is not the trouble."""
        workspace, robot = self._workspace, request.robots[name]
        if not self.mixed or not goal.cells:
            return ""
        if goal.heights is not None and not self._scenario.can_be_within(name, goal.heights):
            return f"{name} cannot get to the heights of {goal.name}"
        access = self.of(name, PlanRequest({name: robot}))
        start = access.placed(robot).cell
        own = reachable_from(arc_matrix(len(workspace), workspace.moves[access.moves]), [start])
        if own[list(access.within(goal).cells)].any():
            return ""
        # The way that the robot can follow for longest leaves its reach at the gap.
        tolls = np.where(own[workspace.moves[:, 1]], 1.0, _BEYOND_REACH_TOLL)
        every = arc_matrix(len(workspace), workspace.moves, workspace.lengths * tolls)
        if (way := cost_to_go(every, list(goal.cells)).path(start)) is None:
            return ""
        radius = self._scenario.robot_of(name).radius
        who = f"{name}, of radius {radius:g} m,"
        if self._fits_somewhere(name, goal) and not own[way].all():
            gap = say(complex(*workspace.centres[way[int(own[way].argmin())]]))
            return f"{who} does not fit through the gap near {gap} on the way to {goal.name}"
        return f"{who} does not fit {'in' if goal.point is None else 'at'} {goal.name}"

    def _fits_somewhere(self, name: str, goal: Goal) -> bool:
        """Whether a robot that was carried to a goal could stand there."""
        margins = Margins.of(self._scenario, name)
        if isinstance(self._workspace, GridWorkspace):
            return bool(self._workspace.cells_for(margins.radius)[list(goal.cells)].any())
        sides = range(len(self._sides(margins, (), ())))
        return any(self._plane(margins, (), (), side).within(goal).cells for side in sides)

    def _build_sides(self, margins: Margins, shut: tuple[str, ...], parked: _Parked) -> np.ndarray:
        """The connected pieces of a robot's space, with the least margin that traffic gives it."""
        workspace = self._workspace
        assert isinstance(workspace, TriangleWorkspace)
        barred = [workspace.regions[name] for name in shut]
        barred += [shapely.Point(point).buffer(reach) for point, reach in parked]
        if not margins.flies:
            blocks = on_the_ground(blocks_of(self._scenario), margins.height)
            barred += [inset(block.area, -margins.radius) for block in blocks]
        allowed = workspace.free_for(margins.radius).difference(shapely.union_all(barred))
        sides = shapely.get_parts(inset(allowed, margins.capped(CRAWL).tight))
        return sides if len(sides) else np.array([shapely.Polygon()])

    def _build_plane(
        self, margins: Margins, shut: tuple[str, ...], parked: _Parked, side: int
    ) -> Access:
        # The shallowest that traffic puts a stop.
        depth = (margins.capped(CRAWL).error + margins.tolerance) / 3
        area = self._sides(margins, shut, parked)[side]
        access = _PlaneAccess(self._workspace, self._shapes, area, depth)
        access.band = (margins.flies and self._scenario.workspace.heights) or (0.0, 0.0)
        return access

    @cached_property
    def _shapes(self) -> tuple[np.ndarray, np.ndarray]:
        workspace = self._workspace
        assert isinstance(workspace, TriangleWorkspace)
        portals = np.reshape([workspace.portal(*move) for move in workspace.moves], (-1, 2, 2))
        return shapely.polygons(workspace.vertices[workspace.triangles]), shapely.linestrings(
            portals
        )

    def _build_network(self, margins: Margins, parked: _Parked) -> Access:
        workspace = self._workspace
        cells, moves = self.everywhere.cells, self.everywhere.moves.copy()
        if isinstance(workspace, GridWorkspace):
            cells = workspace.cells_for(margins.radius)
            moves = GridPoints(workspace, margins).passable(workspace.moves)
        for point, reach in parked:
            left, entered = np.hypot(*(workspace.centres - point).T)[workspace.moves].T
            # A robot that is already too near may still move away.
            moves &= (entered >= reach) | (entered > left)
        return Access(workspace, cells, moves)
