"""From a plan request to the team's net: what may be done now, and what is settled already."""

from collections.abc import Iterable

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Ints
from mrplan_ros.missions.boolean.formula import END, VISIT, Atom
from mrplan_ros.missions.boolean.net import TeamNet
from mrplan_ros.missions.cell_graph import CellGraph
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import PlanRequest
from mrplan_ros.shortest_paths import reachable_from
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.placement import no_room


class Situation:
    def __init__(
        self, model: Model, request: PlanRequest, regions: Iterable[str], congestion_weight: float
    ) -> None:
        workspace = model.workspace
        self.model = model
        self.request = request
        left_behind = set(request.progress.visited) - {r.cell for r in request.robots.values()}
        self.under_way = request.reason != "start" or bool(left_behind)
        self.graph = CellGraph(model, request.progress, parked=request.parked.values())
        self.closed = model.closed_cells(request.progress)
        self.exclusive = workspace.kind == "grid" or (
            workspace.kind == "graph" and model.scenario.robot.radius > 0
        )
        """Whether a cell holds one robot."""
        self.parked = {name: workspace.nearest(point) for name, point in request.parked.items()}
        self.causes: dict[Atom, str] = {}
        """For each settled atom, why it is."""

        usable, holdable = self.graph.usable.copy(), _holdable(model)
        holdable[self.closed] = False
        if self.exclusive:
            taken = list(self.parked.values())
            usable &= ~np.isin(workspace.moves[:, 1], taken)
            holdable[taken] = False
        cells = {region: workspace.region_cells[region] for region in regions}
        starts = tuple(robot.cell for robot in request.robots.values())
        self.net = TeamNet(
            size=len(workspace),
            moves=workspace.moves,
            lengths=workspace.lengths,
            starts=starts,
            outputs={
                Atom(kind, region): cells[region] for kind in (VISIT, END) for region in cells
            },
            risks={region: _risks(workspace, region) for region in cells},
            usable=usable,
            holdable=holdable,
            settled=self._settle(cells, starts, holdable),
            congestion_weight=congestion_weight,
        )

    def _settle(
        self, cells: dict[str, Ints], starts: tuple[int, ...], holdable: Bools
    ) -> dict[Atom, bool]:
        workspace = self.model.workspace
        settled: dict[Atom, bool] = {}
        present = {name: robot.cell for name, robot in self.request.robots.items()} | self.parked
        visited = set(self.request.progress.visited)
        reachable = reachable_from(self.graph.matrix, starts)

        def settle(kind: str, value: bool, cause: str) -> None:
            settled.setdefault(Atom(kind, region), value)
            self.causes.setdefault(Atom(kind, region), cause)

        for region, places in cells.items():
            inside = set(places.tolist())
            for name in (name for name, cell in present.items() if cell in inside):
                settle(VISIT, True, f"{name} {'is' if self.under_way else 'starts'} in {region}")
                if name in self.parked:
                    settle(END, True, f"{name} is parked in {region}")
            if isinstance(workspace, GridWorkspace):
                # A robot need not stand at its cell's centre.
                for name, robot in self.request.robots.items():
                    if shapely.intersects_xy(workspace.regions[region], *robot.position):
                        settle(VISIT, True, f"{name} is in {region}")
            if not inside.isdisjoint(visited):
                settle(VISIT, True, f"a robot has already been in {region}")
            if not inside:
                cause = f"{region} has no free space ({no_room(self.model.workspace)})"
                settle(END, False, cause)
                # On a grid, a move may still cut through a region that holds no cell's centre.
                if not len(_risks(self.model.workspace, region)):
                    settle(VISIT, False, cause)
            elif not reachable[places].any():
                for kind in (VISIT, END):
                    settle(kind, False, f"no robot can get to {region}")
            elif not (reachable & holdable)[places].any():
                settle(END, False, f"no robot can stay in {region}")
        return settled


def _holdable(model: Model) -> Bools:
    """The cells in which a robot can stand still."""
    if model.velocities is None or not model.velocities.stabilisable:
        return np.full(len(model.workspace), model.velocities is None)
    triangles = shapely.polygons(model.corners)
    calm = model.velocities.holdable(shapely.union_all(triangles))
    return shapely.length(shapely.intersection(triangles, calm)) > 1e-6


def _risks(workspace: Workspace, region: str) -> Ints:
    """The moves into a region and, on a grid, those that cut through it or pass a corner."""
    inside = np.isin(np.arange(len(workspace)), workspace.region_cells[region])
    risky = inside[workspace.moves[:, 1]]
    if isinstance(workspace, GridWorkspace):
        near, past_corner = _passing(workspace, region)
        risky[near[past_corner]] = risky[cutting_moves(workspace, region)] = True
    return np.flatnonzero(risky)


def cutting_moves(workspace: Workspace, region: str) -> Ints:
    """On a grid, the moves that cross a region's outline and touch none of its cells."""
    if not isinstance(workspace, GridWorkspace):
        return np.empty(0, dtype=np.int64)
    near, past_corner = _passing(workspace, region)
    near = near[~past_corner]
    ways = shapely.linestrings(workspace.centres[workspace.moves[near]])
    return near[shapely.intersects(ways, workspace.regions[region])]


def _passing(grid: GridWorkspace, region: str) -> tuple[Ints, Bools]:
    """The moves near a region but outside it, and which of them pass a corner of its cells."""
    cells = grid.region_cells[region]
    low, high = np.reshape(grid.regions[region].bounds, (2, 2))
    x, y = grid.centres.T
    reach = 2 * grid.resolution
    close = (low[0] - reach <= x) & (x <= high[0] + reach)
    close &= (low[1] - reach <= y) & (y <= high[1] + reach)
    close[cells] = False
    near = np.flatnonzero(close[grid.moves[:, 0]] & close[grid.moves[:, 1]])
    rows, columns = grid.pixels[grid.moves[near]].T
    one_side, other_side = np.isin(grid.index[rows, columns[::-1]], cells)
    return near, one_side | other_side
