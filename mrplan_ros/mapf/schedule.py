"""Lets moves that were found one at a time overlap, keeping their order where they come near."""

import math
from collections.abc import Sequence

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.pebbles import Move
from mrplan_ros.mapf.problem import Agent, Problem, Trajectory
from mrplan_ros.mapf.reservation_table import (
    Mover,
    Reservations,
    first_departure,
    on_tick,
    reserve,
)
from mrplan_ros.mapf.sipp import gap


def without_loops(moves: Sequence[Move]) -> list[Move]:
    """Drops each robot's round trips during which nobody needed the place that it left."""
    dropped: set[int] = set()
    trails: dict[int, list[int]] = {}
    # For each robot, the places that it left and could have kept, with its trail's length then.
    kept_free: dict[int, dict[int, int]] = {}
    for index, (robot, edge) in enumerate(moves):
        trail, free = trails.setdefault(robot, []), kept_free.setdefault(robot, {})
        if edge is None:
            free.clear()
            continue
        for other, places in kept_free.items():
            for vertex in places.keys() & edge.blocked_by if other != robot else ():
                del places[vertex]
        free.setdefault(edge.tail, len(trail))
        trail.append(index)
        if (since := free.get(edge.head)) is not None:
            dropped.update(trail[since:])
            del trail[since:]
            kept_free[robot] = {vertex: count for vertex, count in free.items() if count < since}
    left = [move for index, move in enumerate(moves) if index not in dropped]
    return without_loops(left) if dropped else left


def schedule(
    engine: Engine, problem: Problem, agents: Sequence[Agent], moves: Sequence[Move]
) -> list[Trajectory]:
    """Each move begins as soon as all earlier ones have left its way."""
    ways = [edge.points for _, edge in moves if edge is not None] + [a.past.points for a in agents]
    length = sum(float(np.linalg.norm(np.diff(way, axis=0), axis=1).sum()) for way in ways)
    capacity = 4 * (sum(map(len, ways)) + int(length / problem.spacing)) + 64
    table = Reservations.empty(capacity, problem.spacing, problem.headway, problem.tick)
    movers = [Mover(n, a.hull.reach, a.hull.height, a.speed) for n, a in enumerate(agents)]
    for who, agent in zip(movers, agents, strict=True):
        engine.run(reserve, table, who, agent.past.points, agent.past.times, agent.past.end)
    points = [list(agent.past.points) for agent in agents]
    times = [agent.past.times.tolist() for agent in agents]
    served: list[list[int]] = [[] for _ in agents]
    ready = [agent.past.end for agent in agents]
    numbers = {agent.name: robot for robot, agent in enumerate(agents)}
    for robot, edge in moves:
        if edge is None:
            stop = agents[robot].stops[len(served[robot])]
            served[robot].append(len(times[robot]) - 1)
            present = [ready[robot], *(times[numbers[name]][-1] for name in stop.partners)]
            ready[robot] = max(present) + stop.dwell
            continue
        way = np.ascontiguousarray(edge.points)
        moments, stride = np.empty((len(way) - 1, 2)), agents[robot].course.roadmap.stride
        engine.run(time_move, table, movers[robot], way, stride, ready[robot], moments)
        for side, moment in enumerate(moments):
            for point, time in zip(way[side : side + 2], moment.tolist(), strict=True):
                if time > times[robot][-1] + 1e-6:
                    points[robot].append(point)
                    times[robot].append(time)
            engine.run(reserve, table, movers[robot], way[side : side + 2], moment, moment[1])
        ready[robot] = times[robot][-1]
    return [
        Trajectory(np.array(path), np.array(moments), (*stops, len(path) - 1), on_guide=False)
        for path, moments, stops in zip(points, times, served, strict=True)
    ]


def time_move(
    table: Reservations, who: Mover, way: Floats, stride: float, ready: float, moments: Floats
) -> None:
    """Writes when each side of a way is begun and ended."""
    for side in range(len(moments)):
        ready = first_departure(table, who, way, side, side + 1, ready, math.inf, math.inf)
        moments[side, 0] = ready
        ready += on_tick(table, (stride or gap(way, side, side + 1)) / who.speed)
        moments[side, 1] = ready
