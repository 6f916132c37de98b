"""A coarser roadmap, on which one move takes a robot about its own size.

Searches over the whole team's configurations need that: on a fine roadmap, most moves change
nothing that matters.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.shortest_paths import cost_to_come

Sight = Callable[[Floats, Floats], Bools]
"""Which pairs of points, given as two arrays of rows, a straight line may join."""


@dataclass(frozen=True, eq=False)
class Thinned:
    """Some of a roadmap's vertices, joined where their Voronoi cells in the roadmap touch."""

    roadmap: Roadmap
    kept: Ints
    """The fine vertex of each coarse one."""
    way: Callable[[int], Floats]
    """The points along a coarse edge."""


def unthinned(fine: Roadmap) -> Thinned:
    """A roadmap as its own thinning."""
    return Thinned(fine, np.arange(len(fine)), lambda edge: fine.points[fine.edges[edge]])


def thinned(
    fine: Roadmap,
    required: Ints,
    seeds: Ints,
    pitch: float,
    sees: Sight | None,
    rise: float = math.inf,
) -> Thinned:
    """Keeps the `required` vertices, and others `pitch` from each other and from `seeds`, or
    `rise` above them."""
    kept = np.union1d(required, _scatter(fine, seeds, pitch, rise))
    forth, back = cost_to_come(fine.matrix, kept), cost_to_come(fine.backwards, kept)
    since, until, source, target = forth.cost, back.cost, forth.origins(), back.origins()
    tails, heads = fine.edges.T
    costs = since[tails] + fine.weights + until[heads]
    bridges = np.flatnonzero(np.isfinite(costs) & (source[tails] != target[heads]))
    bridges = bridges[np.argsort(costs[bridges], kind="stable")]
    pairs = np.searchsorted(kept, np.column_stack([source[tails[bridges]], target[heads[bridges]]]))
    edges, cheapest = np.unique(pairs, axis=0, return_index=True)
    bridges, points = bridges[cheapest], fine.points[kept]
    weights, ends = costs[bridges], points[edges]
    straight = np.zeros(len(edges), dtype=bool) if sees is None else sees(ends[:, 0], ends[:, 1])
    weights[straight] = np.linalg.norm(ends[straight, 1] - ends[straight, 0], axis=1) + 1e-7

    def way(edge: int) -> Floats:
        if straight[edge]:
            return ends[edge]
        tail, head = fine.edges[bridges[edge]]
        return fine.points[[*(forth.path(tail) or ()), *reversed(back.path(head) or ())]]

    return Thinned(Roadmap(points, edges, weights, fine.stride), kept, way)


def _scatter(fine: Roadmap, seeds: Ints, pitch: float, rise: float) -> Ints:
    """Ends of bays first, as only there is a robot out of the way; then row by row."""
    degrees = np.diff(fine.first)
    sums = np.zeros(len(fine), dtype=complex)
    steps = np.diff(fine.planar[fine.edges])[:, 0]
    np.add.at(sums, fine.edges[:, 0], steps / np.maximum(np.abs(steps), 1e-9))
    # All the edges of a corner, or of a dead end, point the same way.
    cornered = np.abs(sums) > 0.7 * degrees
    rows = np.round(fine.planar.imag / pitch * 8)
    order = np.lexsort((fine.planar.real, rows, ~cornered))
    covered, chosen = degrees == 0, []

    def cover(vertex: int) -> None:
        near, heights = fine.near(fine.planar[vertex], pitch), fine.points[:, 2]
        covered[
            near if rise == math.inf else near[np.abs(heights[near] - heights[vertex]) < rise]
        ] = True

    for vertex in seeds.tolist():
        cover(vertex)
    for vertex in order.tolist():
        if not covered[vertex]:
            chosen.append(vertex)
            cover(vertex)
    return np.array(chosen, dtype=np.int64)
