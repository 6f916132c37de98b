"""The order in which prioritised planning takes the robots."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from mrplan_ros.mapf.problem import Agent


def first_order(agents: Sequence[Agent], spacing: float) -> list[int]:
    """As far as can be, an order in which waiting is all that any robot has to do.

    A robot should go after those that start on its way, and before those that end on it (van den
    Berg, Snoeyink, Lin and Manocha, "Centralized path planning for multiple robots: Optimal
    decoupling into sequential plans", 2009). Among equals, the longest trip goes first.
    """
    ways = [agent.way for agent in agents]
    owners = np.repeat(np.arange(len(ways)), [len(way) for way in ways])
    scale = np.array([1, 1, spacing / (2 * min(agent.hull.height for agent in agents))])
    tree = cKDTree(np.concatenate(ways) * scale)
    after = np.zeros((len(ways), len(ways)), dtype=bool)
    for robot, way in enumerate(ways):
        over_start, over_goal = tree.query_ball_point(way[[0, -1]] * scale, spacing)
        after[owners[over_start], robot] = after[robot, owners[over_goal]] = True
    np.fill_diagonal(after, False)
    times = np.array([agent.least_time for agent in agents])
    trouble, order = after.sum(axis=1) - 0.5 * times / max(times.max(), 1e-9), []
    for _ in agents:
        order.append(int(trouble.argmin()))
        trouble -= after[:, order[-1]]
        trouble[order[-1]] = np.inf
    return order
