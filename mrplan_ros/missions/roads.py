"""One robot's transition system, as the service and search planners see it."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import connected_components

from mrplan_ros.arrays import Ints
from mrplan_ros.control.waypoints import taut_path
from mrplan_ros.errors import ScenarioError
from mrplan_ros.geometry.polyline import length
from mrplan_ros.missions.access import Access
from mrplan_ros.missions.cell_graph import CellGraph
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import PlanRequest
from mrplan_ros.scenario.names import unknown
from mrplan_ros.shortest_paths import CostToCome, cost_to_come
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.placement import no_room
from mrplan_ros.workspace.triangles import TriangleWorkspace


def named_cells(workspace: Workspace, name: str, field: str) -> Ints:
    """The cells of a region or place that a mission names."""
    scenario = workspace.scenario
    graph = scenario.workspace.graph
    if name not in scenario.regions and not (graph and name in graph.places):
        known = [*scenario.regions, *(graph.places if graph else ())]
        problem = unknown("region or place" if graph else "region", name, known)
        raise ScenarioError(problem, file=scenario.file, field=field)
    cells = workspace.cells_at(name)
    if not len(cells):
        problem = f"region {name!r} has no room for a robot: {no_room(workspace)}"
        raise ScenarioError(problem, file=scenario.file, field=field)
    return cells


class Roads(CellGraph):
    """The cell graph of a request, less the regions and places in `keep_out`."""

    def __init__(
        self,
        model: Model,
        request: PlanRequest,
        keep_out: Sequence[str] = (),
        access: Access | None = None,
    ) -> None:
        self.workspace = model.workspace
        names = (*request.progress.closed, *keep_out)
        self.keep_out = tuple(name for name in names if name in self.workspace.region_cells)
        """The regions among them, with the closed ones."""
        parked = request.parked.values()
        super().__init__(model, request.progress, keep_out=keep_out, parked=parked, access=access)
        self._trees: dict[int, CostToCome] = {}

    def pieces(self, cells: Ints) -> list[Ints]:
        """Cells, split into the parts within which a robot can go everywhere."""
        count, part = connected_components(self.matrix[cells][:, cells], connection="strong")
        return [cells[part == number] for number in range(count)]

    def middle(self, cells: Collection[int] | Ints) -> int:
        cells = np.array(list(cells))
        centres = self.workspace.centres[cells]
        return int(cells[np.hypot(*(centres - centres.mean(axis=0)).T).argmin()])

    def tree(self, source: int) -> CostToCome:
        """The shortest ways from a cell, from centre to centre."""
        if source not in self._trees:
            self._trees[source] = cost_to_come(self.matrix, source)
        return self._trees[source]

    def forget_trees(self) -> None:
        self._trees.clear()

    def way(self, source: int, target: int) -> list[int]:
        cells = self.tree(source).path(target)
        assert cells is not None
        return cells

    def way_out(self, source: int) -> list[int]:
        """To the nearest cell that is not closed, if there is one; else nowhere."""
        distances = np.where(self.closed, np.inf, self.tree(source).cost)
        return self.way(source, int(distances.argmin())) if distances.min() < np.inf else [source]

    def travel(self, source: int, target: int) -> float:
        """Metres between two centres, or infinity. Among triangles, the way is pulled taut."""
        distance = float(self.tree(source).cost[target])
        if isinstance(self.workspace, TriangleWorkspace) and 0 < distance < np.inf:
            return _taut_length(self.workspace, self.way(source, target))
        return distance


def _taut_length(workspace: TriangleWorkspace, cells: list[int]) -> float:
    """From the first cell's centre to the last one's."""
    start, goal = (complex(*workspace.centres[cell]) for cell in (cells[0], cells[-1]))
    portals = np.array([workspace.portal(*move) for move in pairwise(cells)])
    return length(np.array(taut_path(start, portals, goal)))
