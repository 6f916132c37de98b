"""Shares the goals of a `reach` mission out among robots of different sizes."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import count

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.geometry.polyline import Polyline, polyline
from mrplan_ros.missions.goals import Goal
from mrplan_ros.workspace.base import Workspace

_MOST_ASSIGNMENTS = 200


def share_out(
    workspace: Workspace, weights: Floats, reaches: Floats, goals: Sequence[Goal]
) -> Ints | None:
    """Each row's goal in the cheapest assignment whose robots fit side by side, pair by pair.

    Where two do not, one of the two goals must go to a smaller robot; both choices are tried, the
    cheaper first. If that leads nowhere, it is the cheapest of all. None if there is no assignment.
    """
    corners = cache(lambda column: _corners(workspace, goals[column]))
    ages = count()

    def solved(weights: Floats) -> Iterator[tuple[float, int, Ints, Floats]]:
        with suppress(ValueError):
            rows, columns = linear_sum_assignment(weights)
            yield float(weights[rows, columns].sum()), next(ages), columns, weights

    choices = list(solved(weights))
    cheapest = choices[0][2] if choices else None
    for _ in range(_MOST_ASSIGNMENTS):
        if not choices:
            break
        _, _, columns, own = heapq.heappop(choices)
        ends = np.array([corners(column)[0] for column in columns])
        clashes = np.triu(np.abs(ends[:, None] - ends) < reaches[:, None] + reaches, 1)
        # Traffic may still nudge apart two of the smallest, for which there is no other choice.
        clashes &= np.maximum(reaches[:, None], reaches) > reaches[reaches > -np.inf].min()
        for one, other in np.argwhere(clashes):
            farthest = np.abs(corners(columns[one])[:, None] - corners(columns[other])).max()
            if farthest < reaches[one] + reaches[other]:
                break
        else:
            return columns
        for row in (one, other):
            narrowed = own.copy()
            narrowed[reaches >= reaches[row], columns[row]] = np.inf
            for choice in solved(narrowed):
                heapq.heappush(choices, choice)
    return cheapest


def _corners(workspace: Workspace, goal: Goal) -> Polyline:
    """Of the convex hull of the points at which a goal is met; NaN if there is none."""
    if goal.point is not None or not goal.cells:
        return polyline([goal.point or (np.nan, np.nan)])
    points = workspace.centres[list(goal.cells)]
    if workspace.kind == "triangles":
        points = np.concatenate([workspace.outline(cell) for cell in goal.cells])
    return polyline(shapely.get_coordinates(shapely.multipoints(points).convex_hull))
