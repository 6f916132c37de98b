"""Straightens a path that was found on a lattice, where walls and the other robots allow."""

import math
from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.mapf.kernels import Engine, kernel
from mrplan_ros.mapf.problem import Trajectory
from mrplan_ros.mapf.reservation_table import Mover, Reservations, first_departure
from mrplan_ros.mapf.sipp import gap
from mrplan_ros.roadmap.thinning import Sight

_LOOKAHEAD = 80


def straightened(
    engine: Engine, table: Reservations, who: Mover, path: Trajectory, sees: Sight
) -> list[Floats]:
    """The corners of each leg between stops. Each shortcut is free within the time that the part
    which it replaces took, so the legs can be timed afresh."""
    legs, ends = [], np.empty((2, 3))
    for first, last in pairwise((0, *path.served)):
        corners = [first]
        while (here := corners[-1]) < last:
            ahead = slice(here, min(here + _LOOKAHEAD, last) + 1)
            points, times = path.points[ahead], path.times[ahead]
            visible = sees(points[:1], points)
            corners.append(here + engine.run(farthest, table, who, points, times, visible, ends))
        legs.append(path.points[corners])
    return legs


def farthest(
    table: Reservations, who: Mover, points: Floats, times: Floats, visible: Bools, ends: Floats
) -> int:
    """The last point that can be reached from the first in a straight line, and in time."""
    for target in range(len(points) - 1, 1, -1):
        if visible[target] and _in_time(table, who, points, target, times[0], times[target], ends):
            return target
    return 1


@kernel
def _in_time(
    table: Reservations,
    who: Mover,
    points: Floats,
    target: int,
    begin: float,
    end: float,
    ends: Floats,
) -> bool:
    """Drives the line in short steps, and waits wherever the next is not free yet."""
    length = gap(points, 0, target)
    steps = int(length / who.reach) + 1
    duration, time = length / steps / who.speed, begin
    for step in range(steps + 1):
        for axis in range(3):
            for side in range(2):
                share = min(step + side, steps) / steps
                ends[side, axis] = (1 - share) * points[0, axis] + share * points[target, axis]
        latest = end - (steps - step) * duration + 1e-6
        leave = end
        if step < steps:
            leave = first_departure(table, who, ends, 0, 1, time, latest, duration)
        if leave == math.inf:
            return False
        if (
            leave > time
            and first_departure(table, who, ends, 0, 0, time, time, leave - time) > time
        ):
            return False
        time = leave + duration
    return True
