"""Waypoints on the borders between the cells of a sequence.

The shortest path through a sequence of segments is a non-linear program. Summing the L1, squared
L2 or L-infinity norms of its legs instead gives a linear program or a least-squares problem.
"""

from typing import Literal

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, lsq_linear

from mrplan_ros.arrays import Floats, Point

Method = Literal["midpoints", "l1", "l2_squared", "l_infinity"]


def waypoints(start: Point, portals: Floats, goal: Point, method: Method) -> Floats:
    """(n + 2, 2): the start, one point on each of the (n, 2, 2) portals, and the goal."""
    portals = np.asarray(portals, dtype=float).reshape(-1, 2, 2)
    points = np.vstack([start, portals[:, 0], goal])
    spans = portals[:, 1] - portals[:, 0]
    if method == "midpoints" or not len(portals):
        shares = np.full(len(portals), 0.5)
    else:
        # The legs, as x and y in turn, are slopes @ shares + offsets.
        slopes, offsets = _slopes(spans), np.diff(points, axis=0).ravel()
        if method == "l2_squared":
            shares = lsq_linear(slopes.toarray(), -offsets, bounds=(0, 1), method="bvls").x
        else:
            shares = _least_norms(slopes, offsets, {"l1": 1, "l_infinity": 2}[method])
    points[1:-1] += np.clip(shares, 0, 1)[:, None] * spans
    return points


def taut_path(start: complex, portals: Floats, goal: complex) -> list[complex]:
    """The shortest path through portals, each given as its right and left end.

    The funnel of Lee and Preparata, "Euclidean shortest paths in the presence of rectilinear
    barriers", 1984: narrow the view from the last bend until its sides would cross.
    """
    gates = [*(portals @ (1, 1j)).tolist(), (goal, goal)]
    path, index = [start], 0
    right = left = 0j
    right_at = left_at = 0
    while index < len(gates):
        to_right, to_left = gates[index][0] - path[-1], gates[index][1] - path[-1]
        index += 1
        bend = None
        if (right.conjugate() * to_right).imag >= 0:
            if (left.conjugate() * to_right).imag > 0:
                bend = left_at, gates[left_at - 1][1]
            right, right_at = to_right, index
        if bend is None and (left.conjugate() * to_left).imag <= 0:
            if (right.conjugate() * to_left).imag < 0:
                bend = right_at, gates[right_at - 1][0]
            left, left_at = to_left, index
        if bend is not None:
            index = bend[0]
            path.append(bend[1])
            right = left = 0j
    return [*path, goal]


def _slopes(spans: Floats) -> sparse.csr_matrix:
    count = len(spans)
    rows, columns = np.arange(2 * count), np.repeat(np.arange(count), 2)
    return sparse.csr_matrix(
        (np.r_[spans.ravel(), -spans.ravel()], (np.r_[rows, rows + 2], np.r_[columns, columns])),
        shape=(2 * count + 2, count),
    )


def _least_norms(slopes: sparse.csr_matrix, offsets: Floats, group: int) -> Floats:
    """Minimise the sum of bounds, each on the size of `group` consecutive coordinates."""
    rows, count = slopes.shape
    bounds = sparse.kron(sparse.eye(rows // group), np.ones((group, 1)))
    return linprog(
        np.r_[np.zeros(count), np.ones(rows // group)],
        A_ub=sparse.bmat([[slopes, -bounds], [-slopes, -bounds]]),
        b_ub=np.r_[-offsets, offsets],
        bounds=[(0, 1)] * count + [(0, None)] * (rows // group),
    ).x[:count]
