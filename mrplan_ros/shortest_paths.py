"""The one shortest-path service.

Dijkstra, "A note on two problems in connexion with graphs", 1959, on sparse matrices whose entries
are the weights of arcs from row to column; and for graphs that are given by a function, A* of
Hart, Nilsson and Raphael, "A formal basis for the heuristic determination of minimum cost paths",
1968.
"""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from mrplan_ros.arrays import Bools, Floats, Ints

Label = TypeVar("Label")

# Costs that differ by less are equal, so that rounding decides no tie.
_DECIMALS = 9


@dataclass(frozen=True)
class CostToGo:
    """The shortest ways from every vertex to the nearest of some goals."""

    cost: Floats
    """inf where there is no way."""
    following: Ints
    """The next vertex of the way; negative at its end."""

    def path(self, start: int) -> list[int] | None:
        """The vertices from a start to the nearest goal, with both; None if there is no way."""
        return _chain(self.following, start) if np.isfinite(self.cost[start]) else None


@dataclass(frozen=True)
class CostToCome:
    """The shortest ways to every vertex from the nearest of some starts."""

    cost: Floats
    """inf where there is no way."""
    previous: Ints
    """The vertex before on the way; negative at its start."""

    def path(self, end: int) -> list[int] | None:
        """The vertices from the nearest start to an end, with both; None if there is no way."""
        return _chain(self.previous, end)[::-1] if np.isfinite(self.cost[end]) else None

    def origins(self) -> Ints:
        """The start that each vertex is nearest to; itself where there is no way."""
        origins = np.where(self.previous < 0, np.arange(len(self.previous)), self.previous)
        while ((further := origins[origins]) != origins).any():
            origins = further
        return origins


def arc_matrix(size: int, arcs: Ints, weights: Floats | None = None) -> csr_matrix:
    """The matrix of (tail, head) pairs, none of which is repeated. By default each weighs 1."""
    weights = np.ones(len(arcs)) if weights is None else weights
    return csr_matrix((weights, (arcs[:, 0], arcs[:, 1])), shape=(size, size))


def distances_from(matrix: csr_matrix, starts: ArrayLike, limit: float = math.inf) -> Floats:
    """To each vertex from the nearest start; inf if there is no way within the limit."""
    return cost_to_come(matrix, starts, limit).cost


def distances_to(matrix: csr_matrix, goals: ArrayLike, limit: float = math.inf) -> Floats:
    """From each vertex to the nearest goal; inf if there is no way within the limit."""
    return cost_to_go(matrix, goals, limit).cost


def reachable_from(matrix: csr_matrix, starts: ArrayLike) -> Bools:
    """Which vertices some start has a way to."""
    return np.isfinite(distances_from(matrix, starts))


def cost_to_come(matrix: csr_matrix, starts: ArrayLike, limit: float = math.inf) -> CostToCome:
    """One search from all starts at once."""
    from scipy.sparse.csgraph import dijkstra  # Slow to import, and many commands never search.

    indices, size = np.asarray(starts, dtype=np.int32).ravel(), matrix.shape[0]
    if not len(indices):
        return CostToCome(np.full(size, np.inf), np.full(size, -1))
    cost, previous, _ = dijkstra(
        matrix, indices=indices, min_only=True, return_predecessors=True, limit=limit
    )
    return CostToCome(cost, previous)


def cost_to_go(matrix: csr_matrix, goals: ArrayLike, limit: float = math.inf) -> CostToGo:
    """One search from all goals at once, against the arcs."""
    backwards = cost_to_come(matrix.T.tocsr(), goals, limit)
    return CostToGo(backwards.cost, backwards.previous)


def trees_from(matrix: csr_matrix, starts: ArrayLike) -> tuple[Floats, Ints]:
    """A search from each start: distances, and the vertex before, both (starts, vertices)."""
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(matrix, indices=np.asarray(starts).ravel(), return_predecessors=True)


def a_star(
    start: int,
    is_goal: Callable[[int], bool],
    arcs_from: Callable[[int], Iterable[tuple[Label, int, float]]],
    estimate: Callable[[int], float] = lambda _: 0.0,
) -> list[Label] | None:
    """The labels along a cheapest way to a goal, or None. An arc is (label, head, weight).

    `estimate` must never exceed the true cost to go.
    """
    best = {start: 0.0}
    came_by: dict[int, tuple[Label, int]] = {}
    # Of equal estimates the vertex that has come furthest goes first.
    frontier = [(estimate(start), -0.0, start)]
    while frontier:
        _, lead, vertex = heapq.heappop(frontier)
        if -lead > best[vertex]:
            continue
        if is_goal(vertex):
            labels = []
            while vertex != start:
                label, vertex = came_by[vertex]
                labels.append(label)
            return labels[::-1]
        for label, head, weight in arcs_from(vertex):
            cost = weight - lead
            if cost < best.get(head, math.inf) - 10.0**-_DECIMALS:
                best[head], came_by[head] = cost, (label, vertex)
                heapq.heappush(frontier, (round(cost + estimate(head), _DECIMALS), -cost, head))
    return None


def _chain(links: Ints, first: int) -> list[int]:
    vertices = [int(first)]
    while (vertex := links.item(vertices[-1])) >= 0:
        vertices.append(vertex)
    return vertices
