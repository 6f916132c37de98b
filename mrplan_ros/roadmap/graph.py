"""A roadmap: vertices in space, and the straight edges along which robots may drive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.geometry.packing import Discs
from mrplan_ros.geometry.polyline import Polyline, flattened, segment_distances, xy
from mrplan_ros.shortest_paths import distances_from

# Keeps an edge between two vertices that coincide from counting as no edge.
_HAIR = 1e-7


@dataclass(frozen=True, eq=False)
class Roadmap:
    """A directed graph. Use `of`, which sorts the edges."""

    points: Floats
    """(vertices, 3)."""
    edges: Ints
    """(edges, 2): tail and head, sorted by tail."""
    weights: Floats
    """An edge's length, times a toll where it has little clearance."""
    stride: float = 0.0
    """On a grid, its cell size: every edge takes as long as a straight move does."""
    landmarks: Mapping[complex, int] = field(default_factory=dict)
    """The vertices of the stops that it was made for."""

    @classmethod
    def of(
        cls, points: Floats, edges: Ints, tolls: Floats | float = 1.0, stride: float = 0.0
    ) -> "Roadmap":
        empty = cls(np.empty((0, 3)), np.empty((0, 2), dtype=np.int64), np.empty(0), stride)
        return empty.extended(points, edges, tolls)

    @classmethod
    def line(cls, points: Floats, stride: float = 0.0) -> "Roadmap":
        """With an edge from each point to the next."""
        edges = np.arange(len(points) - 1)[:, None] + np.arange(2)
        return cls(points, edges, np.linalg.norm(points[1:] - points[:-1], axis=1) + _HAIR, stride)

    def extended(
        self, points: Floats, edges: Ints | Sequence[tuple[int, int]], tolls: Floats | float = 1.0
    ) -> "Roadmap":
        """With more vertices, numbered after the present ones, and more edges."""
        points = np.concatenate([self.points, points])
        new = np.reshape(np.asarray(edges, dtype=np.int64), (-1, 2))
        lengths = np.linalg.norm(points[new[:, 1]] - points[new[:, 0]], axis=1)
        edges = np.concatenate([self.edges, new])
        order = np.argsort(edges[:, 0], kind="stable")
        weights = np.concatenate([self.weights, lengths * tolls + _HAIR])
        return replace(self, points=points, edges=edges[order], weights=weights[order])

    def only(self, kept: Bools) -> "Roadmap":
        """With some of its edges."""
        return replace(self, edges=self.edges[kept], weights=self.weights[kept])

    def clear_of(self, discs: Discs, spans: Floats | None = None) -> "Roadmap":
        """Without the edges that lead into discs. A robot that is in one may still leave.

        `spans`: the least and the greatest height of each disc. Default: it has all.
        """
        if not len(discs.centres):
            return self
        kept = np.ones(len(self.edges), dtype=bool)
        for number, (centre, radius) in enumerate(zip(*discs, strict=True)):
            near = self.edges_from(self.near(centre, radius + self.longest))
            if spans is not None:
                heights, (low, high) = self.points[self.edges[near], 2], spans[number]
                near = near[(heights.max(axis=1) > low) & (heights.min(axis=1) < high)]
            tails, heads = self.planar[self.edges[near].T]
            gaps = segment_distances(tails, heads, np.array([centre]))[:, 0]
            kept[near[(gaps < radius - 1e-9) & (gaps < np.abs(tails - centre) - 1e-9)]] = False
        return self.only(kept)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def planar(self) -> Polyline:
        return flattened(self.points)

    @cached_property
    def first(self) -> Ints:
        """Row pointers: the edges out of vertex v are first[v] to first[v + 1]."""
        return np.searchsorted(self.edges[:, 0], np.arange(len(self) + 1))

    @cached_property
    def heads(self) -> Ints:
        return np.ascontiguousarray(self.edges[:, 1])

    @cached_property
    def matrix(self) -> csr_matrix:
        """Weights, from row to column."""
        return csr_matrix((self.weights, self.heads, self.first), shape=(len(self),) * 2, copy=True)

    @cached_property
    def backwards(self) -> csr_matrix:
        return self.matrix.T.tocsr()

    @cached_property
    def longest(self) -> float:
        return float(np.abs(np.diff(self.planar[self.edges])).max(initial=0.0))

    @cached_property
    def tree(self) -> cKDTree:
        """The vertices, as seen from above."""
        return cKDTree(self.points[:, :2], balanced_tree=False)

    def near(self, point: complex, distance: float) -> Ints:
        found = self.tree.query_ball_point((point.real, point.imag), distance, return_sorted=True)
        return np.array(found, dtype=np.int64)

    def continued(self, way: list[int], goal: int) -> list[int] | None:
        """A way, on to a goal at or beside its end, if this roadmap has all those edges."""
        way = way if way[-1] == goal else [*way, goal]
        return way if len(way) == 1 or self.matrix[way[:-1], way[1:]].all() else None

    def queue(self, target: complex, origin: complex, length: float) -> tuple[Polyline, Floats]:
        """The vertices up to `length` before a target, cheapest on the way from `origin`."""
        _, (first, last) = self.tree.query([xy(origin), xy(target)])
        since, until = distances_from(self.matrix, [first]), distances_from(self.backwards, [last])
        near = np.isfinite(since + until) & (np.abs(self.planar - target) <= length)
        return self.planar[near], (since + 3 * until)[near]

    def edges_from(self, vertices: Ints) -> Ints:
        counts = self.first[vertices + 1] - self.first[vertices]
        return np.repeat(self.first[vertices] - np.cumsum(counts) + counts, counts) + np.arange(
            counts.sum()
        )


def both_ways(pairs: Ints) -> Ints:
    """The edges there and back for some pairs of vertices."""
    return np.concatenate([pairs, pairs[:, ::-1]])
