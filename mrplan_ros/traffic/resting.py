"""Where robots rest in a plan after which more work may come, and when they are moved aside."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from mrplan_ros.geometry.polyline import distances_to, flattened
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, Impossible
from mrplan_ros.mapf.problem import Agent, Course, Problem, Trajectory
from mrplan_ros.mapf.solver import Solver
from mrplan_ros.shortest_paths import distances_from

_ROOM = 1.05
# Idle robots are moved aside for one that would otherwise lose this many seconds.
_WORTH_MOVING = 0.9


def making_way(agents: Sequence[Agent]) -> list[Agent]:
    """A robot that would come to rest on another's stop goes on until it is off that one's way.

    Otherwise, of two that end at one place, whichever is planned first would keep the other out.
    """
    stops = [[complex(*stop.point) for stop in agent.stops if stop.point] for agent in agents]
    team = []
    for agent, own in zip(agents, stops, strict=True):
        end = own[-1] if own else complex(flattened(agent.past.points[-1]))
        rivals = [
            other
            for other, theirs in zip(agents, stops, strict=True)
            if other is not agent
            and any(abs(point - end) < agent.hull.reach + other.hull.reach for point in theirs)
        ]
        aside = partial(_ending_aside, agent, rivals)
        team.append(replace(agent, moves_on=True, make_course=aside) if rivals else agent)
    return team


def _ending_aside(agent: Agent, rivals: Sequence[Agent]) -> Course:
    """Where their ways leave no spot, it is enough to be off their stops."""
    course = agent.course
    vertices = course.roadmap.points[:, :2]
    off_ways, off_stops = np.ones((2, len(vertices)), dtype=bool)
    for other in rivals:
        apart = _ROOM * (agent.hull.reach + other.hull.reach)
        for free, points in (
            (off_ways, other.way[:, :2]),
            (off_stops, [stop.point for stop in other.stops]),
        ):
            free &= cKDTree(points).query(vertices, distance_upper_bound=apart)[0] > apart
    ends = np.flatnonzero(course.tables[-2] == 0) if agent.stops else [course.start]
    for free in (off_ways & off_stops, off_stops):
        table = distances_from(course.roadmap.backwards, np.flatnonzero(free))
        if np.isfinite(table[ends]).any():
            break
    return replace(course, tables=np.vstack([course.tables[:-1], table]).astype(np.float32))


def worth_moving(
    engine: Engine,
    problem: Problem,
    committed: Sequence[str],
    idle: Sequence[str],
    paths: Sequence[Trajectory],
) -> list[str]:
    """The idle robots on the ways that the agents would take without them, where those are quicker
    than `paths`. `committed` names the problem's committed robots."""
    agents = problem.agents
    late = {
        number: done
        for number, agent in enumerate(agents)
        if (done := _done_at(agent, paths[number])) > agent.least_time + _WORTH_MOVING
    }
    if not (late and idle):
        return []
    others = dict(zip(committed, problem.committed, strict=True))
    resting = [others.pop(name) for name in idle]
    try:
        hoped = Solver(engine, replace(problem, committed=list(others.values()))).first_plan(1)
    except (GaveUp, Impossible):
        return []
    ends = flattened(np.array([path.points[-1] for _, path in resting]))
    reaches, near = np.array([hull.reach for hull, _ in resting]), np.zeros(len(idle), dtype=bool)
    for number, done in late.items():
        agent, path = agents[number], hoped.trajectories[number]
        if _done_at(agent, path) < done - _WORTH_MOVING:
            near |= distances_to(flattened(path.points), ends) < reaches + agent.hull.reach
    return [idle[index] for index in np.flatnonzero(near).tolist()]


def _done_at(agent: Agent, path: Trajectory) -> float:
    if not agent.stops:
        return 0.0
    return float(path.times[path.served[len(agent.stops) - 1]]) + agent.stops[-1].dwell
