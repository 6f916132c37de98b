"""Large-neighbourhood search: reroute a few robots that delay each other, and keep what is better.

Li, Chen, Harabor, Stuckey and Koenig, "Anytime multi-agent path finding via large neighborhood
search", 2021. Costs are squared, so that the robots which arrive last count most.
"""

import logging
import math
import random

import numpy as np

from mrplan_ros.geometry.polyline import flattened
from mrplan_ros.mapf.outcomes import GaveUp
from mrplan_ros.mapf.timetable import Timetable

log = logging.getLogger(__name__)

# A plan whose robots lose less than this share of their own best is good enough.
NEAR_ENOUGH = 0.03
# A smaller gain, as a share of the whole, counts as a failure.
_WORTHWHILE = 0.015
_GROUP_SIZES = (1, 2, 2, 3, 4, 6)
_PROGRESS_SECONDS = 2.0


def improve(timetable: Timetable, rng: random.Random, work: float, patience: int) -> None:
    """Until the plan is near its bound, the deadline, `work` nodes or `patience` failures."""
    engine, robots = timetable.engine, range(len(timetable.agents))
    until, failures, reported = timetable.work + work, 0, engine.elapsed
    while timetable.work < until and failures < patience and not engine.expired:
        bounds = np.array([agent.least_cost for agent in timetable.agents])
        losses = np.maximum(
            np.array([timetable.cost(robot) for robot in robots]) ** 2 - bounds**2, 0
        )
        excess = math.sqrt(1 + losses.sum() / max((bounds**2).sum(), 1e-9)) - 1
        if excess < NEAR_ENOUGH:
            return
        if engine.elapsed > reported + _PROGRESS_SECONDS:
            reported = engine.elapsed
            log.info("traffic, %.0f s: %.1f%% above the bound", reported, 100 * excess)
        (delayed,) = rng.choices(robots, (losses**2).tolist())
        others = _in_the_way(timetable, delayed, rng)
        others = rng.sample(others, min(rng.choice(_GROUP_SIZES) - 1, len(others)))
        group = timetable.problem.with_partners([delayed, *others])
        if rng.random() < 0.3:
            rng.shuffle(group)
        gain = _reroute(timetable, group, rng)
        failures = 0 if gain > _WORTHWHILE * (bounds**2 + losses).sum() else failures + 1


def _in_the_way(timetable: Timetable, robot: int, rng: random.Random) -> list[int]:
    """The robots that it would meet on its own best way, or that it passes on its present one."""
    agent, own = timetable.agents[robot], timetable.trajectories[robot]
    times = np.linspace(0, own.end, 100)
    points = own.at(times)
    if agent.guide is not None and rng.random() < 0.7:
        roadmap = agent.guide.roadmap
        along = np.r_[0, np.cumsum(roadmap.weights)]
        points = roadmap.points[np.searchsorted(along, times * agent.speed).clip(0, len(along) - 1)]
    reach = 2 * timetable.problem.spacing + own.end * agent.speed / len(times)
    return [
        other
        for other, path in sorted(timetable.trajectories.items())
        if other != robot and np.abs(flattened(path.at(times) - points)).min() < reach
    ]


def _reroute(timetable: Timetable, group: list[int], rng: random.Random) -> float:
    """Returns what the sum of squared costs has fallen by."""
    agents = timetable.agents
    before = {robot: (agents[robot], timetable.trajectories[robot]) for robot in group}
    costs = np.array([timetable.cost(robot) for robot in group])
    if len(group) > 1 and rng.random() < 0.5:
        _exchange_goals(timetable, *group[:2])
    delay = float(costs.sum()) - sum(agents[robot].least_cost for robot in group)
    for robot in group:
        timetable.hold(
            robot, rng.choice((0, 2, 4)) * agents[robot].hull.reach / agents[robot].speed
        )
    try:
        routed = timetable.route(group, 1.3 * delay + 0.5) is None
    except GaveUp:
        routed = False
    gain = (costs**2).sum() - sum(timetable.cost(robot) ** 2 for robot in group) if routed else 0.0
    if gain > 1e-3:
        return float(gain)
    for robot, (agent, trajectory) in before.items():
        agents[robot] = agent
        timetable.assign(robot, trajectory)
    return 0.0


def _exchange_goals(timetable: Timetable, one: int, other: int) -> None:
    first, second = timetable.agents[one], timetable.agents[other]
    if first.kind is None or first.kind != second.kind:
        return
    exchanged = first.with_goal_of(second), second.with_goal_of(first)
    if sum(agent.least_cost for agent in exchanged) < timetable.cost(one) + timetable.cost(other):
        timetable.agents[one], timetable.agents[other] = exchanged
