"""The room that real robots need beyond the bare rule, and what a request takes off the map."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats, Ints, Point
from mrplan_ros.mapf.stencil.grid import NONE, Grid
from mrplan_ros.mapf.stencil.problem import crowded_pairs
from mrplan_ros.mapf.stencil.rules import border_for, closest_approach, next_threshold, too_close
from mrplan_ros.model.margins import Margins
from mrplan_ros.roadmap.grid import SNUG_TOLL, TIGHT_TOLL, wall_tolls
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.grid import GridWorkspace


class GridMargins:
    """Lengths are in cells."""

    def __init__(self, workspace: GridWorkspace) -> None:
        self._workspace = workspace
        self._margins = margins = Margins.of(workspace.scenario)
        size = workspace.resolution
        self.leeway = max(GOAL_TOLERANCE - 2 * margins.tolerance, 0.0)
        """In metres: how far from a goal point a robot may aim, and still reach it."""
        self.bare = 2 * margins.radius / size
        self.least = 2 * (margins.radius + margins.error) / size if margins.radius else 0.0
        self.crawling = self.bare and 2 * (margins.radius + margins.noise) / size
        self.fits = self.least <= 1
        """Robots can stand side by side and beside walls, so no cell needs to be shunned."""
        self.wanted = margins.spacing / size
        if self.fits:
            # On a coarse grid, barring more moves for comfort's sake would cost whole cells.
            directions = workspace.scenario.workspace.moves + 1
            self.wanted = min(self.wanted, next_threshold(directions, self.least))
        self.grid = Grid.of(
            workspace.pixels[:, ::-1],
            workspace.moves,
            workspace.scenario.workspace.moves,
            border=border_for(self.wanted),
        )

    def grid_for(
        self, closed: Ints, banned: Iterable[tuple[int, int]], parked: Iterable[Point]
    ) -> tuple[Grid, Bools]:
        """The grid with its tolls, and the cells in which no robot may end."""
        grid, moves = self.grid, self._workspace.moves
        toll = self._wall_tolls.copy()
        shut = np.zeros(len(toll), dtype=bool)
        removed = [np.array(list(banned), dtype=np.int64).reshape(-1, 2)]
        if len(closed):
            shut[closed] = True
            toll[closed] = TIGHT_TOLL
            removed.append(moves[shut[moves[:, 1]] & ~shut[moves[:, 0]]])
        for point in parked:
            offsets = self.offsets(point, np.arange(len(toll)))
            gaps = np.linalg.norm(offsets, axis=1)
            own = self._workspace.nearest(point)
            shut |= too_close(gaps, self.bare)
            shut[own] = True
            if not self.fits:
                toll[gaps < self.wanted] = np.maximum(toll[gaps < self.wanted], SNUG_TOLL)
            toll[gaps < self.least] = TIGHT_TOLL
            near = moves[gaps[moves[:, 0]] < self.bare + 2]
            begin, end = offsets[near[:, 0]], offsets[near[:, 1]]
            nearest = closest_approach(begin, end - begin)
            # A robot that is already too near may still move away.
            nearing = nearest < gaps[near[:, 0]] - 1e-9
            removed.append(near[too_close(nearest, self.bare) & nearing | (near[:, 1] == own)])
        return grid.without(np.concatenate(removed)).tolled(toll), shut

    def offsets(self, point: Point, cells: Ints) -> Floats:
        """A point as seen from the centres of cells."""
        corners = self._workspace.pixels[cells, ::-1]
        return np.subtract(self._workspace.in_pixels(point), corners + 0.5, dtype=np.float64)

    def inner(self, region: str, cells: Ints) -> Ints:
        """The cells in which a robot that is a little off is still in the region, if any are."""
        if self.fits:
            return cells
        core = self._workspace.regions[region].buffer(
            -self._margins.error - self._margins.tolerance
        )
        deep = shapely.intersects_xy(core, *self._workspace.centres[cells].T)
        return cells[deep] if deep.any() else cells

    def kept_by(self, cells: Ints, separation: float) -> float:
        """A separation, lowered to what robots in these cells keep."""
        cells = cells[cells != NONE]
        pixels = self.grid.pixels(cells[crowded_pairs(self.grid, cells, separation)])
        return float(np.linalg.norm(pixels[:, 0] - pixels[:, 1], axis=1).min(initial=separation))

    @cached_property
    def _wall_tolls(self) -> Ints:
        return wall_tolls(self._workspace, self._margins)
