"""Which robot does which task next: one linear assignment over the whole team and queue.

As in CENTRAL of Ma, Li, Kumar and Koenig, "Lifelong multi-agent path finding for online pickup and
delivery tasks", 2017, it is made anew until the pick-up. Here busy robots take part too, from where
and when they will be free, and with more tasks than robots the short ones go first.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mrplan_ros.arrays import Bools, Floats, Ints

# A robot keeps its task unless a change saves more seconds than this.
LOYALTY = 1.0
# What a second of a task's own length counts, beside one of driving empty. Short tasks first lowers
# the mean wait, but only driving empty is lost for good.
_LENGTH_WEIGHT = 0.4
# What a second of waiting counts more with each rank.
_URGENCY = 9


def assign(starts: Floats, lengths: Floats, ranks: Ints, present: Bools) -> dict[int, int]:
    """A task for as many robots as can be, those of a higher rank first, at the least cost.

    `starts`, `lengths` and `present` are (robots, tasks): seconds until the robot could begin the
    task, or inf; seconds that it would then take; and whether it has the task now.
    """
    levels = np.unique(ranks, return_inverse=True)[1]
    costs = (1 + _URGENCY * levels) * (starts - LOYALTY * present) + _LENGTH_WEIGHT * lengths
    if not (possible := np.isfinite(costs)).any():
        return {}
    # The sets of tasks that can be matched form a matroid, so gains that grow with the rank and
    # outweigh all costs give the best set rank by rank.
    costs -= costs[possible].min()
    step = (costs[possible].max() + 1) * min(costs.shape)
    gains = step * (1 + levels)
    rows, columns = linear_sum_assignment(np.where(possible, costs - gains, 0.0))
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return {row: column for row, column in pairs if possible[row, column]}
