"""What the planners share about a workspace: its net and, with dynamics, its controllers."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from mrplan_ros.arrays import Bools, Floats, Ints, Point
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.control.probabilities import Controllers, build_controllers
from mrplan_ros.missions.access import Accesses
from mrplan_ros.model.plans import Progress
from mrplan_ros.petri.history import History, cell_net
from mrplan_ros.petri.net import PetriNet
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

Law = tuple[Point, Point, Point]


class Model:
    """Each part is built when it is first used, and kept."""

    def __init__(self, workspace: Workspace, unrefined: Workspace | None = None) -> None:
        self.workspace = workspace
        self.unrefined = workspace if unrefined is None else unrefined
        """The scenario's own cells, if `workspace` is a finer mesh."""
        self.scenario = workspace.scenario
        dynamics = self.scenario.robot.dynamics
        self.velocities = None if dynamics is None else VelocitySet(dynamics)
        self._controllers = lru_cache(maxsize=4)(self._build_controllers)

    @cached_property
    def accesses(self) -> Accesses:
        return Accesses(self.workspace)

    @cached_property
    def history(self) -> History:
        return History(self.workspace)

    @cached_property
    def net(self) -> PetriNet:
        """The net with history on triangles; elsewhere, a place for each cell."""
        return self.history.net if self.workspace.kind == "triangles" else cell_net(self.workspace)

    def marking(self, cells: Iterable[int]) -> Ints:
        """A token for each robot in these cells."""
        places = [place for cell in cells if (place := self.place_of(cell)) is not None]
        return np.bincount(np.array(places, dtype=np.int64), minlength=len(self.net.places))

    def place_of(self, cell: int, previous: int | None = None) -> int | None:
        """Where a robot's token is.

        On triangles, a robot that came from no neighbour counts as having come from the first, as
        the paper assumes some previous cell. A triangle with no neighbour has no place.
        """
        if self.workspace.kind != "triangles":
            return cell
        neighbours = self.workspace.neighbours(cell).tolist()
        if not neighbours:
            return None
        source = previous if previous in neighbours else neighbours[0]
        assert source is not None
        return int(self.workspace.first_move[source]) + self.workspace.neighbours(
            source
        ).tolist().index(cell)

    @cached_property
    def corners(self) -> Floats:
        """(cells, 3, 2), on triangles."""
        assert isinstance(self.workspace, TriangleWorkspace)
        return self.workspace.vertices[self.workspace.triangles]

    @cached_property
    def facets(self) -> Ints:
        """(moves, 2), on triangles: the facet that a move crosses, in the numbering of the cell
        that it leaves and of the one that it enters."""
        assert isinstance(self.workspace, TriangleWorkspace)
        moves = self.workspace.moves
        return (self.workspace.across[moves] == moves[:, ::-1, None]).argmax(axis=2)

    @cached_property
    def gates(self) -> Floats:
        """(moves, 2, 2): the ends of the facet that a move crosses. On a graph, its end twice."""
        moves = self.workspace.moves
        if self.workspace.kind != "triangles":
            return self.workspace.centres[moves[:, [1, 1]]]
        return self.corners[moves[:, :1], (self.facets[:, :1] + [1, 2]) % 3]

    def controllers(self, closed: Iterable[int] = ()) -> Controllers:
        """With dynamics: the laws and their probabilities, with closed cells as walls."""
        return self._controllers(frozenset(map(int, closed)))

    def transition_laws(self, controllers: Controllers) -> tuple[Floats, Ints]:
        """For each transition of the net, its probability and its law (-1 for none)."""
        sources, targets = self.history.sources, self.history.targets
        way = self.workspace.moves[sources, 1], self.facets[sources, 1], self.facets[targets, 0]
        return controllers.probability[way], controllers.best[way]

    def closed_cells(self, progress: Progress) -> Ints:
        """The cells of the regions that are closed, sorted."""
        cells = [self.workspace.region_cells[name] for name in progress.closed]
        return np.unique(np.concatenate([[], *cells])).astype(np.int64)

    def open_moves(self, closed: Iterable[int], banned: Iterable[tuple[int, int]] = ()) -> Bools:
        """The moves that are not banned and enter no closed cell from outside."""
        count, moves = len(self.workspace), self.workspace.moves
        shut = np.zeros(count, dtype=bool)
        shut[list(closed)] = True
        barred = np.isin(moves @ [count, 1], [cell * count + other for cell, other in banned])
        return ~barred & (shut[moves[:, 0]] | ~shut[moves[:, 1]])

    def blocked_moves(self, parked: Iterable[Point]) -> Ints:
        """The moves whose whole facet, or whose place, is too close to a parked robot for any."""
        reach = 2 * self.scenario.least_radius
        blocked: list[int] = []
        for point in parked if reach else ():
            near = np.array(self._gate_tree.query_ball_point(point, reach), dtype=np.int64)
            blocked += near[
                (np.linalg.norm(self.gates[near] - point, axis=2) < reach).all(axis=1)
            ].tolist()
        return np.array(sorted(set(blocked)), dtype=np.int64)

    @cached_property
    def _gate_tree(self) -> KDTree:
        return KDTree(self.gates[:, 0])

    def _build_controllers(self, closed: frozenset[int]) -> Controllers:
        assert self.velocities is not None
        moves = self.open_moves(closed)
        passable = np.zeros((len(self.workspace), 3), dtype=bool)
        passable[self.workspace.moves[moves, 0], self.facets[moves, 0]] = True
        return build_controllers(self.velocities, self.corners, passable)


def as_laws(velocities: Floats) -> tuple[Law, ...]:
    """(n, 3, 2) vertex velocities as `Route.laws`."""
    rows = velocities.reshape(-1, 6).tolist()
    return tuple(((a, b), (c, d), (e, f)) for a, b, c, d, e, f in rows)
