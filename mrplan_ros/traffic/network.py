"""Ways along the moves of a grid or a graph."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, dijkstra
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.geometry.polyline import (
    Polyline,
    at_indices,
    coordinates,
    polyline,
    segment_distances,
    subdivision,
    xy,
)
from mrplan_ros.model.plans import RobotState, Stop
from mrplan_ros.traffic.router import before_discs, disc_radii
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace

# Leaving a forbidden cell costs this many times the distance, so it is left the shortest way.
_TRESPASS = 1e3
_NODES_MOST = 50_000


class NetworkRouter:
    """Nodes are the cells and, on a graph, points along the edges where a robot can wait."""

    def __init__(
        self,
        workspace: Workspace,
        avoid: Sequence[int],
        banned: Sequence[tuple[int, int]],
        spacing: float,
    ) -> None:
        self.spacing = spacing
        self._workspace = workspace
        self._forbidden = np.isin(np.arange(len(workspace)), avoid)
        moves = workspace.moves
        allowed = ~self._forbidden[moves[:, 1]] | self._forbidden[moves[:, 0]]
        if isinstance(workspace, GridWorkspace):
            # A diagonal passes through the corner of the two cells beside it.
            source, target = workspace.pixels[moves[:, 0]], workspace.pixels[moves[:, 1]]
            for row, column in ((source, target), (target, source)):
                beside = workspace.index[row[:, 0], column[:, 1]]
                allowed &= ~self._forbidden[beside] | self._forbidden[moves[:, 0]]
        for move in banned:
            allowed &= (moves != move).any(axis=1)
        self._points = polyline(workspace.centres)
        self._edges = self._moves = moves[allowed]
        self._chains: dict[tuple[int, int], list[int]] = {}
        if workspace.kind == "graph":
            self._subdivide()
        tails, heads = self._points[self._edges.T]
        lengths = np.abs(heads - tails)
        self._weights = (lengths + 1e-9) * np.where(
            self._forbidden[self._moves[:, 0]], _TRESPASS, 1
        )
        self._longest = lengths.max(initial=0.0)
        self._tree = cKDTree(coordinates(self._points))
        self._middles = cKDTree(coordinates((tails + heads) / 2))

    def _subdivide(self) -> None:
        step = max(self.spacing / 2 or 0.25, self._workspace.lengths.sum() / _NODES_MOST)
        points = self._points.tolist()
        chains = self._chains
        edges: list[tuple[int, int]] = []
        moves = []
        for source, target in self._moves.tolist():
            if (target, source) in chains:
                chain = chains[target, source][::-1]
            else:
                road = self._points[[source, target]]
                inner = at_indices(road, subdivision(road, step))[1:-1].tolist()
                chain = [source, *range(len(points), len(points) + len(inner)), target]
                points += inner
            chains[source, target] = chain
            edges += itertools.pairwise(chain)
            moves += [(source, target)] * (len(chain) - 1)
        self._points = np.array(points)
        self._edges = np.array(edges, dtype=np.int64).reshape(-1, 2)
        self._moves = np.array(moves, dtype=np.int64).reshape(-1, 2)

    def _node(self, point: complex) -> int:
        # Of nodes that coincide, a place comes first.
        distance, _ = self._tree.query(xy(point))
        return min(self._tree.query_ball_point(xy(point), distance + 1e-9))

    def entry(self, state: RobotState) -> complex:
        position, centre = complex(*state.position), complex(self._points[state.cell])
        # Roads may cross without meeting, so only those at the robot's last place count.
        edges = self._edges[(self._moves == state.cell).any(axis=1)]
        if self._workspace.kind == "grid" or abs(position - centre) < 0.05 or not len(edges):
            return centre
        tails, heads = self._points[edges.T]
        off_road = segment_distances(tails, heads, np.array([position]))[:, 0]
        return complex(heads[(off_road + 1e-3 * np.abs(heads - position)).argmin()])

    def spots(self, stop: Stop, cells: Sequence[int], origin: complex) -> tuple[Polyline, Floats]:
        anchor = self._points[cells[stop.at]]
        area = np.array(stop.area if stop.area and stop.point is None else [cells[stop.at]])
        points = self._points[area]
        return points, np.abs(points - anchor)

    def along(self, cells: Sequence[int]) -> Polyline:
        """The path of a cell sequence."""
        nodes = [cells[0]]
        for move in itertools.pairwise(cells):
            nodes += self._chains.get(move, move)[1:]
        return self._points[nodes]

    def cells_of(self, path: Polyline) -> list[int]:
        """The cells on a path, leaving out the points between them."""
        return [node for node in map(self._node, path) if node < len(self._workspace)]

    def _matrix(self, start: complex, discs: Polyline) -> csr_matrix:
        open_edges = np.ones(len(self._edges), dtype=bool)
        for disc, radius in zip(discs, disc_radii(discs, start, self.spacing), strict=True):
            near = np.array(self._middles.query_ball_point(xy(disc), radius + self._longest), int)
            tails, heads = self._points[self._edges[near].T]
            open_edges[near[segment_distances(tails, heads, np.array([disc]))[:, 0] < radius]] = (
                False
            )
        entries = (self._weights[open_edges], tuple(self._edges[open_edges].T))
        return csr_matrix(entries, shape=(len(self._points),) * 2)

    def _path(self, parents: Ints, node: int) -> Polyline:
        nodes = [node]
        while parents[nodes[-1]] >= 0:
            nodes.append(parents[nodes[-1]])
        return self._points[nodes[::-1]]

    def route(self, start: complex, goal: complex, discs: Polyline) -> Polyline | None:
        if start == goal:
            return np.array([start])
        costs, parents = dijkstra(
            self._matrix(start, discs), indices=self._node(start), return_predecessors=True
        )
        last = self._node(goal)
        return self._path(parents, last) if np.isfinite(costs[last]) else None

    def until(self, path: Polyline, discs: Polyline) -> Polyline:
        return before_discs(path, discs, self.spacing)

    def connects(self, start: complex, goal: complex, discs: Polyline) -> bool:
        reached, _ = breadth_first_order(self._matrix(start, discs), self._node(start))
        return self._node(goal) in reached

    def refuge(
        self, start: complex, keep_off: Sequence[Polyline], discs: Polyline, goal: complex | None
    ) -> Polyline | None:
        costs, parents = dijkstra(
            self._matrix(start, discs), indices=self._node(start), return_predecessors=True
        )
        costs[: len(self._forbidden)][self._forbidden] = np.inf
        for path in (*keep_off, *discs[:, None]):
            samples = at_indices(path, subdivision(path, self.spacing / 4))
            for near in self._tree.query_ball_point(coordinates(samples), 1.01 * self.spacing):
                costs[near] = np.inf
        if goal is not None:
            # One-way roads must not strand the robot.
            backwards = self._matrix(start, discs[:0]).T
            costs += np.where(np.isfinite(dijkstra(backwards, indices=self._node(goal))), 0, np.inf)
        best = int(costs.argmin())
        return self._path(parents, best) if np.isfinite(costs[best]) else None
