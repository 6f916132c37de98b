"""A better assignment for robots that fly straight through large triangles.

Measured through facet midpoints, robots that share a facet are equally good for every goal beyond
it, so the net's optimum may send them across each other. Here each way is pulled taut in its cells.
Pairs start at their straight-line distance, which is a lower bound, and are measured only once an
assignment picks them.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from mrplan_ros.arrays import Floats, Point
from mrplan_ros.control.waypoints import taut_path
from mrplan_ros.geometry.polyline import closest_on_segment
from mrplan_ros.missions.goal_planner import AssignmentProblem
from mrplan_ros.missions.routing import Way

_MOST_ROUNDS = 40
_TIE_BREAK = 1e-3


def reassigned(
    problem: AssignmentProblem, positions: Sequence[Point], ways: list[Way]
) -> list[Way]:
    """The assignment with the least taut length that is found, starting from a given one."""
    measured = np.isinf(problem.weights) | np.isfinite(problem.staying)
    lengths = np.where(problem.allowed, problem.staying, np.inf)
    straight = np.zeros(lengths.shape)
    straight[: len(positions)] = _straight_distances(problem, positions)
    lengths[~measured] = straight[~measured]
    # Ways round the same corner tie. Squared distances then pick the pairs that do not cross.
    bias = _TIE_BREAK * straight**2 / (straight.max() or 1.0)
    places: dict[tuple[int, int], list[int]] = {}
    pairs = [(row, way.goal) for row, way in enumerate(ways)]
    for _ in range(_MOST_ROUNDS):
        for row, goal in pairs:
            if not measured[row, goal]:
                lengths[row, goal], places[row, goal] = _best_way(
                    problem, row, goal, positions[row]
                )
                measured[row, goal] = True
        pairs = _assignment(lengths + bias)
        if all(measured[pair] for pair in pairs):
            break
    pairs = _assignment(np.where(measured, lengths + bias, np.inf))
    return [Way(goal, places.get((row, goal), [])) for row, goal in pairs]


def _assignment(lengths: Floats) -> list[tuple[int, int]]:
    rows, columns = linear_sum_assignment(lengths)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def _straight_distances(problem: AssignmentProblem, positions: Sequence[Point]) -> Floats:
    corners = problem.net.model.corners
    targets = [
        shapely.Point(goal.point)
        if goal.point
        else shapely.multipolygons(corners[list(goal.cells)])
        if goal.cells
        else None
        for goal in problem.goals
    ]
    # An idle robot's goal is nowhere, and its distance comes out as NaN.
    return np.nan_to_num(shapely.distance(shapely.points(positions)[:, None], targets))


def _best_way(
    problem: AssignmentProblem, row: int, column: int, start: Point
) -> tuple[float, list[int]]:
    """The shortest, once taut, of the ways that the robot's first moves lead to."""
    net, goal = problem.net, problem.goals[column]
    best: tuple[float, list[int]] = math.inf, []
    for first in problem.departures.places[row, np.isfinite(problem.moving[:, row, column])]:
        places = problem.table.follow(int(first), column)
        portals = net.model.gates[places]
        end = complex(*(goal.point or net.anchors[places[-1]]))
        path = taut_path(complex(*start), portals, end)
        if goal.point is None:
            path[-1] = closest_on_segment(path[-2], *(portals[-1] @ (1, 1j)))
        best = min(best, (sum(abs(b - a) for a, b in pairwise(path)), places))
    return best
