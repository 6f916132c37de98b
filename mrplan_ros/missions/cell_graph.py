"""The moves that a robot may make at present, as a sparse graph of cells."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix

from mrplan_ros.arrays import Bools, Point
from mrplan_ros.missions.access import Access
from mrplan_ros.missions.model import Law, Model, as_laws
from mrplan_ros.model.plans import Progress
from mrplan_ros.roadmap.outlines import cuts_through
from mrplan_ros.shortest_paths import CostToGo, arc_matrix, cost_to_go


class CellGraph:
    """Leaves out banned moves, moves into or through regions that are closed or to keep out of,
    and moves that a parked robot blocks or that are not in the robot's `access`. With dynamics it
    keeps those that a law makes for certain.

    A move costs the distance from centre to centre.
    """

    def __init__(
        self,
        model: Model,
        progress: Progress,
        *,
        keep_out: Sequence[str] = (),
        parked: Iterable[Point] = (),
        access: Access | None = None,
    ) -> None:
        self.model = model
        self.access = access or model.accesses.everywhere
        workspace = model.workspace
        barred = progress.banned + cuts_through(workspace, (*progress.closed, *keep_out))
        closed = [workspace.cells_at(name) for name in (*progress.closed, *keep_out)]
        self.closed: Bools = np.zeros(len(workspace), dtype=bool)
        """The cells of closed regions, and of those to keep out of."""
        self.closed[np.concatenate([[], *closed]).astype(np.int64)] = True
        self.usable = model.open_moves(np.flatnonzero(self.closed), barred) & self.access.moves
        """Which of `workspace.moves` are in the graph."""
        self.usable[model.blocked_moves(parked)] = False
        if model.velocities is not None:
            self._laws = model.controllers().certain[workspace.moves[:, 0], model.facets[:, 0]]
            self.usable &= self._laws >= 0
        self.moves = workspace.moves[self.usable]
        self.lengths = workspace.lengths[self.usable]

    @cached_property
    def matrix(self) -> csr_matrix:
        """Lengths, from row to column."""
        return arc_matrix(len(self.model.workspace), self.moves, self.lengths)

    def cost_to_go(self, goal_cells: Iterable[int]) -> CostToGo:
        """The shortest ways to the nearest of some cells."""
        return cost_to_go(self.matrix, list(goal_cells))

    def laws(self, cells: Sequence[int]) -> tuple[Law, ...]:
        """`Route.laws` for a sequence of this graph's moves. Empty without dynamics."""
        if self.model.velocities is None:
            return ()
        workspace = self.model.workspace
        laws = self._laws[[move_index(self.model, *pair) for pair in pairwise(cells)]]
        if (laws < 0).any():
            stuck = workspace.label(cells[int(laws.argmin())])
            raise ValueError(f"no law is certain to make the move out of cell {stuck}")
        return as_laws(self.model.controllers().velocities[laws])


def move_index(model: Model, cell: int, following: int) -> int:
    """The row of `workspace.moves` that leads from a cell to a neighbour."""
    workspace = model.workspace
    return int(workspace.first_move[cell]) + workspace.neighbours(cell).tolist().index(following)
