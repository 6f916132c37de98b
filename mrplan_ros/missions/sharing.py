"""Shares the goals of a `reach` mission out among robots of different sizes."""

import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.missions.goals import Goal

_MOST_ASSIGNMENTS = 200


def share_out(weights: Floats, reaches: Floats, goals: Sequence[Goal]) -> Ints | None:
    """Each row's goal in the cheapest assignment whose robots fit side by side on their points.

    Where two do not, one of the two goals must go to a smaller robot; both choices are tried, the
    cheaper first. If that leads nowhere, it is the cheapest of all. None if there is no assignment.
    """
    points = np.array([np.nan if goal.point is None else complex(*goal.point) for goal in goals])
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
        ends = points[columns]
        clashes = np.triu(np.abs(ends[:, None] - ends) < reaches[:, None] + reaches, 1)
        # Traffic may still nudge apart two of the smallest, for which there is no other choice.
        clashes &= np.maximum(reaches[:, None], reaches) > reaches[reaches > -np.inf].min()
        if not clashes.any():
            return columns
        for row in np.argwhere(clashes)[0]:
            narrowed = own.copy()
            narrowed[reaches >= reaches[row], columns[row]] = np.inf
            for choice in solved(narrowed):
                heapq.heappush(choices, choice)
    return cheapest
