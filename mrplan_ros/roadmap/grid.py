"""The roadmap of a grid: the centres of its cells, and the moves between them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.geometry.inset import Border
from mrplan_ros.geometry.polyline import Polyline, capped, coordinates, lifted, polyline, say, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import RobotState, Stop
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.grid import GridWorkspace

# Factors on the price of entering a cell. The safety filter slows a robot in a snug cell, and may
# not let it into a tight one.
SNUG_TOLL = 4
TIGHT_TOLL = 200
# A robot or a goal this near to a cell's centre is at it.
AT_CENTRE = 0.02
_MOST_SPOTS = 2000
_MOST_NUDGED = 40
_AROUND = np.exp(2j * np.pi * np.arange(8) / 8)


def wall_tolls(workspace: GridWorkspace, margins: Margins) -> Ints:
    """For each cell. Where robots fit their cells, no cell needs to be shunned."""
    tolls = np.ones(len(workspace), dtype=np.int64)
    if margins.radius == 0 or 2 * (margins.radius + margins.error) <= workspace.resolution:
        return tolls
    for margin, toll in (margins.error + margins.tube, SNUG_TOLL), (margins.error, TIGHT_TOLL):
        tolls[~workspace.cells_for(margins.radius + margin)] = toll
    return tolls


class GridPoints:
    """The exact points at which robots stop on a grid, and the room that walls leave them."""

    def __init__(self, workspace: GridWorkspace, margins: Margins) -> None:
        self._workspace = workspace
        self._margins = margins
        self._depth = margins.error + margins.tolerance
        self._regions = np.array(list(workspace.regions.values()), dtype=object)
        self._outlines = shapely.boundary(self._regions)
        self._outline_tree = shapely.STRtree(self._outlines)
        self.in_cell = lru_cache(maxsize=4096)(self._in_cell)

    @cached_property
    def border(self) -> Border:
        return Border(self._workspace.floor)

    def shallow(self, cells: Ints) -> Bools:
        """Which cells have their centre so near to a region's outline that a robot that stopped
        there could be on either side."""
        centres = shapely.points(self._workspace.centres[cells])
        near = self._outline_tree.query(centres, predicate="dwithin", distance=self._depth)[0]
        return np.isin(np.arange(len(cells)), near)

    def _in_cell(self, cell: int) -> complex:
        """A point near a cell's centre that is in the same regions, and well so if possible."""
        centre = complex(*self._workspace.centres[cell])
        if not self.shallow(np.array([cell]))[0]:
            return centre
        # A roadmap would take a point that is any nearer for the centre itself.
        nudges = np.maximum(self._depth * np.array([0.5, 1.0, 1.5]), 1.05 * AT_CENTRE)
        points = centre + np.r_[0, np.outer(nudges, _AROUND).ravel()]
        places = shapely.points(coordinates(points))[:, None]
        near = self._outline_tree.query(places[0, 0], "dwithin", 3 * self._depth)
        inside = shapely.intersects(self._regions[near], places)
        signs = np.where(inside == inside[0], 1, -1)
        depths = (shapely.distance(self._outlines[near], places) * signs).min(axis=1)
        spare = self._spare(points, self._margins.error)
        depths[spare < spare[0] - 1e-9] = -np.inf
        return complex(points[np.minimum(depths, 0.99 * self._depth).argmax()])

    def near_goal(self, goal: complex, cell: int) -> complex:
        """Where to stop for a point goal. Beside a wall, a robot may only fit nearer the centre."""
        inwards = complex(*self._workspace.centres[cell]) - goal
        if abs(inwards) <= AT_CENTRE:
            return goal + inwards
        leeway = max(GOAL_TOLERANCE - 2 * self._margins.tolerance, 0.0)
        points = np.linspace(goal, goal + capped(inwards, leeway), 5, dtype=complex)
        return complex(points[self._spare(points, self._margins.error).argmax()])

    def room(self, points: Polyline, most: float) -> Floats:
        """A robot may give way to a wall beside it, so only a passage counts as narrow."""
        room = np.full(len(points), most)
        if self._workspace.resolution / 2 - self._margins.radius >= most:
            return room
        points, original = np.unique(points, return_inverse=True)
        room = self._spare(points, most)
        tight = room < most
        beside = points[tight, None] + most * np.r_[0, np.outer([0.5, 1.5], _AROUND).ravel()]
        spare = self._spare(beside.ravel(), most).reshape(beside.shape)
        room[tight] = spare.max(axis=1, initial=-np.inf)
        return room[original]

    def passable(self, moves: Ints) -> Bools:
        """Which moves the robot fits. A polygon's corner may lie between two cells that it does."""
        workspace = self._workspace
        clear = workspace.moves_within(workspace.cells_for(self._margins.radius), moves)
        layout, least = (
            workspace.scenario.workspace,
            workspace.least_clearance(self._margins.radius),
        )
        if least > 0 and (layout.boundary is not None or layout.obstacles):
            centres, reach = polyline(workspace.centres), least + workspace.resolution
            near = clear & (self.border.from_points(centres, reach) < reach)[moves].any(axis=1)
            tails, heads = centres[moves[near].T]
            clear[near] = self.border.from_segments(tails, heads, least) >= least
        return clear

    def _spare(self, points: Polyline, most: float) -> Floats:
        radius = self._margins.radius
        return np.minimum(self.border.from_points(points, radius + most + 1e-9) - radius, most)


class GridSpace:
    """A `Space` on a grid. The first vertices are the cells."""

    def __init__(
        self, workspace: GridWorkspace, margins: Margins, moves: Ints, tolls: Floats
    ) -> None:
        """`moves` are those that are allowed."""
        self._workspace = workspace
        self._radius = margins.radius
        self._fitting = workspace.cells_for(margins.radius)
        self._points = GridPoints(workspace, margins)
        self.room = self._points.room
        self._tolls = wall_tolls(workspace, margins)
        centres, clear = polyline(workspace.centres), self._points.passable(moves)
        tolls = tolls * self._tolls[moves[:, 1]]
        self._base = Roadmap.of(lifted(centres), moves[clear], tolls[clear], workspace.resolution)
        self.queue = self._base.queue

    def spots(self, stop: Stop, cell: int, origin: complex) -> tuple[Polyline, Floats]:
        if stop.point is not None:
            return np.array([self._points.near_goal(complex(*stop.point), cell)]), np.zeros(1)
        size, cells = self._workspace.resolution, np.array(stop.area or [cell])
        if not len(cells := cells[self._fitting[cells]]):
            raise NoRoom(f"the goal near {say(self._base.planar[cell])} is too narrow to stop in")
        distances = np.abs(self._base.planar[cells] - self._base.planar[cell])
        order = np.argsort(distances, kind="stable")[:_MOST_SPOTS]
        cells, costs = cells[order], distances[order] + size * (self._tolls[cells[order]] - 1)
        points, shallow = self._base.planar[cells], np.flatnonzero(self._points.shallow(cells))
        points[shallow[:_MOST_NUDGED]] = [
            self._points.in_cell(each) for each in cells[shallow[:_MOST_NUDGED]].tolist()
        ]
        # On a fine grid a cell that is well inside is never far.
        costs[shallow] += GOAL_TOLERANCE
        kept = ~np.isin(np.arange(len(cells)), shallow[_MOST_NUDGED:])
        return points[kept], costs[kept]

    def serves(self, stop: Stop, cell: int, points: Polyline) -> Bools:
        cells = np.array(stop.area, dtype=np.int64)
        return np.isin(np.arange(len(points)), cells[~self._points.shallow(cells)])

    def along(self, cells: Sequence[int], *, any_price: bool) -> list[int] | None:
        """The vertices of a sequence of cells, unless it hugs walls and need not be kept."""
        kept = any_price or self._tolls[list(cells)].max() == 1
        return list(cells) if kept and self._fitting[list(cells)].all() else None

    def roadmap(
        self, starts: Sequence[RobotState], stops: Sequence[complex]
    ) -> tuple[Roadmap, list[int]]:
        base = self._base
        vertices: dict[complex, int] = {}
        points: list[complex] = []
        edges: list[tuple[int, int]] = []
        wanted = [(complex(*state.position), state.cell) for state in starts]
        nearest = partial(self._workspace.nearest_of, self._fitting)
        wanted = [(at, cell if self._fitting[cell] else nearest(xy(at))) for at, cell in wanted]
        wanted += [(stop, nearest(xy(stop))) for stop in stops]
        for point, cell in wanted:
            if abs(point - base.planar[cell]) <= AT_CENTRE:
                vertices[point] = cell
            elif point not in vertices:
                vertices[point] = own = len(base) + len(points)
                points.append(point)
                edges += [(own, cell), (cell, own)]
                for other in self._in_sight(point, cell):
                    edges.append((own, other))
                    edges += [(other, own)] if base.matrix[other, cell] else []
        tolls = np.array(
            [self._tolls[head] if head < len(base) else 1.0 for _, head in edges], float
        )
        # A short edge takes a whole step too. At its length, to and fro on it would beat waiting.
        for index, (tail, head) in enumerate(edges):
            if head >= len(base):
                length = max(abs(points[head - len(base)] - base.planar[tail]), AT_CENTRE)
                tolls[index] += 2 * base.stride / length
        roadmap = base.extended(lifted(np.array(points, dtype=complex)), edges, tolls)
        first = [vertices[point] for point, _ in wanted[: len(starts)]]
        return replace(roadmap, landmarks=vertices), first

    def _in_sight(self, point: complex, cell: int) -> list[int]:
        """The neighbours that a robot beside its cell's centre can head straight for."""
        base = self._base
        others = base.heads[base.first[cell] : base.first[cell + 1]]
        least = max(self._radius, self._workspace.resolution / 4)
        starts = np.full(len(others), point)
        clear = self._points.border.from_segments(starts, base.planar[others], least) >= least
        return others[clear].tolist()
