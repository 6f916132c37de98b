"""Where a grid's cells and the outlines of regions disagree.

A cell belongs to a region when its centre does. So a move can cut through a region without
touching one of its cells, and a robot can be outside a region while its cell is inside.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Ints
from mrplan_ros.model.plans import PlanRequest
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace


def moves_near(workspace: Workspace, region: str, distance: float = 0.0) -> Ints:
    """On a grid, the moves that come within a distance of a region and touch none of its cells."""
    if not isinstance(workspace, GridWorkspace):
        return np.empty(0, dtype=np.int64)
    return within(workspace, moves_around(workspace, region, distance), region, distance)


def within(grid: GridWorkspace, moves: Ints, region: str, distance: float = 0.0) -> Ints:
    """Those of some moves that come within a distance of a region."""
    area, ends = grid.regions[region], grid.centres[grid.moves[moves]]
    low, high = np.reshape(area.bounds, (2, 2))
    boxed = ((ends.max(axis=1) >= low - distance) & (ends.min(axis=1) <= high + distance)).all(
        axis=1
    )
    return moves[boxed][shapely.dwithin(area, shapely.linestrings(ends[boxed]), distance)]


def moves_around(grid: GridWorkspace, region: str, distance: float = 0.0) -> Ints:
    """The moves between cells outside a region, up to a little beyond a distance from its box."""
    low, high = np.reshape(grid.regions[region].bounds, (2, 2))
    x, y = grid.centres.T
    reach = 2 * grid.resolution + distance
    close: Bools = (low[0] - reach <= x) & (x <= high[0] + reach)
    close &= (low[1] - reach <= y) & (y <= high[1] + reach)
    close[grid.region_cells[region]] = False
    cells = np.flatnonzero(close)
    if not len(cells):
        return cells
    first, end = grid.first_move[cells[0]], grid.first_move[cells[-1] + 1]
    return first + np.flatnonzero(close[grid.moves[first:end, 0]] & close[grid.moves[first:end, 1]])


def crossing_moves(workspace: Workspace, region: str, room: float) -> Ints:
    """The moves that go through a region even if the robot is `room` off to either side."""
    moves = moves_near(workspace, region)
    if not len(moves):
        return moves
    assert isinstance(workspace, GridWorkspace)
    ends = workspace.centres[workspace.moves[moves]]
    step = ends[:, 1:] - ends[:, :1]
    aside = room * step[..., ::-1] * (-1, 1) / np.linalg.norm(step, axis=2, keepdims=True)
    lanes = shapely.linestrings(np.array([ends - aside, ends + aside]))
    return moves[shapely.intersects(workspace.regions[region], lanes).all(axis=0)]


def cuts_through(workspace: Workspace, regions: Iterable[str]) -> tuple[tuple[int, int], ...]:
    """The moves, as pairs of cells, that cut through regions without touching a cell of theirs."""
    on_grid = regions if isinstance(workspace, GridWorkspace) else ()
    cuts = (workspace.moves[moves_near(workspace, region)].tolist() for region in on_grid)
    return tuple((tail, head) for moves in cuts for tail, head in moves)


def outside_of(
    workspace: Workspace, request: PlanRequest, regions: Collection[str], only: str | None = None
) -> PlanRequest:
    """On a grid, gives another cell to each robot that would enter one of these regions on the way
    to the centre of its own: the nearest free one that it can go straight to.

    `only` limits this to one robot.
    """
    if not isinstance(workspace, GridWorkspace) or not regions:
        return request
    areas = np.array([workspace.regions[name] for name in regions])
    robots = dict(request.robots)
    ends = [(robot.position, workspace.centres[robot.cell]) for robot in robots.values()]
    hits = shapely.STRtree(areas).query(shapely.linestrings(np.reshape(ends, (-1, 2, 2))))[0]
    beside = {list(robots)[hit] for hit in hits}
    taken = {robot.cell for robot in robots.values()}
    taken.update(map(workspace.nearest, request.parked.values()))
    for name, robot in request.robots.items():
        if only not in (None, name) or name not in beside:
            continue
        outside = areas[~shapely.intersects_xy(areas, *robot.position), None]
        cells = [robot.cell, *(c for c in workspace.neighbours(robot.cell) if c not in taken)]
        ways = shapely.linestrings([(robot.position, workspace.centres[cell]) for cell in cells])
        clear = ~shapely.intersects(outside, ways).any(axis=0)
        if clear[0]:
            continue
        radius = workspace.scenario.robot_of(name).radius
        walls = workspace.floor.boundary
        clear &= shapely.distance(walls, ways) >= min(radius, walls.distance(ways[0])) - 1e-9
        if clear.any():
            cell = int(cells[np.where(clear, shapely.length(ways), np.inf).argmin()])
            robots[name] = replace(robot, cell=cell, previous=None)
            taken.add(cell)
    return replace(request, robots=robots)
