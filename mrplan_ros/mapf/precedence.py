"""From timed paths to an order of passage, which holds whatever the robots' real speeds.

An action dependency graph, as in Hönig, Kiesel, Tinka, Durham and Ayanian, "Persistent and robust
execution of MAPF schedules in warehouses", 2019, over short steps of the paths. A step only waits
for steps that end earlier in the timetable, so no circle of waiting can form.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.mapf.kernels import Engine, inlined, kernel
from mrplan_ros.mapf.problem import Trajectory

# Waits for one robot are merged into one over this many of its reaches, if the timetable has it
# this many reaches ahead anyway.
_MERGED_SPAN = 16
_MERGED_LEAD = 8
# Metres are rounded to keep messages short. That is monotone, so it makes no circle of waiting.
DECIMALS = 4
_SLOTS = 1 << 18
_NONE = -1
# Columns of what one robot knows of each leader: its step that is needed, the one in the last wait
# and that wait's row; the own step that last met it, and its last step before that one.
_NEEDED, _NOTED, _LAST_WAIT, _MET_AT, _LATEST = range(5)


@dataclass(frozen=True, eq=False)
class Passage:
    """One robot's part of the order."""

    points: Floats
    """The ends of its steps."""
    along: Floats
    """How far along its path each lies."""
    gaps: Floats
    """At each: by how much less than the hulls ask another robot may come near, however they keep
    the order. Only a plan that is itself that tight has any."""
    waits: list[tuple[float, int, float]]
    """(before, leader, needed), as in `Wait`."""


class Leeway(NamedTuple):
    """A robot's hull when it has all the room that it likes, and what it can do with less."""

    reach: float
    height: float
    speed: float
    give: float
    """By how much its reach may shrink before it has to slow down."""
    play: float
    """How far it must be cleared ahead to keep its full speed."""


_REACH, _HEIGHT, _SPEED, _GIVE, _PLAY = range(5)


class _Steps(NamedTuple):
    points: Floats
    times: Floats
    along: Floats
    robots: Ints
    """The robot of each step."""
    first: Ints
    """Each robot's first step."""
    hulls: Floats
    """A `Leeway` for each robot."""
    by_square: Ints
    first_in_square: Ints
    size: float


def order_of_passage(
    engine: Engine,
    paths: Sequence[Trajectory],
    hulls: Sequence[Leeway],
    fineness: float,
    new: int | None = None,
) -> list[Passage]:
    """A step is `fineness` reaches long. With `new`, only so many of the first paths need an
    order: the others have one among themselves."""
    cut = [_cut(path, fineness * hull.reach) for path, hull in zip(paths, hulls, strict=True)]
    points, times, along = (np.concatenate(column) for column in zip(*cut, strict=True))
    counts = [len(each[1]) for each in cut]
    first, size = np.cumsum([0, *counts]), 2 * max(hull.reach for hull in hulls)
    columns, rows = np.floor(points[:, :2] / size).astype(np.int64).T
    squares = _slot(columns, rows)
    steps = _Steps(
        points,
        times,
        along,
        np.repeat(np.arange(len(paths)), counts),
        first,
        np.array(hulls, dtype=float),
        np.argsort(squares, kind="stable"),
        np.r_[0, np.cumsum(np.bincount(squares, minlength=_SLOTS))],
        size,
    )
    gaps, capacity, count = np.zeros(len(times)), len(times), _NONE
    near, known = np.empty(len(times), dtype=np.int64), np.empty((len(paths), 5), dtype=np.int64)
    while count == _NONE:
        capacity *= 4
        waits = np.empty((capacity, 2), dtype=np.int64)
        free = len(paths) if new is None else new
        count = engine.run(find_waits, steps, free, waits, gaps, near, known)
    held, needed = waits[:count].T
    table = list(
        zip(
            along[held - 1].round(DECIMALS).tolist(),
            steps.robots[needed].tolist(),
            along[needed].round(DECIMALS).tolist(),
            strict=True,
        )
    )
    ends = np.searchsorted(held, first)
    return [
        Passage(each[0], each[2], gaps[first[n] : first[n + 1]], table[ends[n] : ends[n + 1]])
        for n, each in enumerate(cut)
    ]


def unordered(path: Trajectory, step: float) -> Passage:
    """For a robot that can meet no other."""
    points, _, along = _cut(path, step)
    return Passage(points, along, np.zeros(len(along)), [])


def _cut(path: Trajectory, step: float) -> tuple[Floats, Floats, Floats]:
    """The points of a path's steps, with the time at which it gets to each, and how far that is."""
    lengths = np.linalg.norm(np.diff(path.points, axis=0), axis=1)
    counts = np.ceil(lengths / step - 1e-6).astype(int)
    side = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(side)) + 1 - np.repeat(np.cumsum(counts) - counts, counts)
    indices, numbers = np.r_[0, side + within / counts[side]], np.arange(len(path.times))
    columns = (*path.points.T, path.times, np.r_[0, np.cumsum(lengths)])
    *axes, times, along = (np.interp(indices, numbers, column) for column in columns)
    # A robot is at its start before any other can come.
    times[0] = -math.inf
    return np.column_stack(axes), times, along


@inlined
def _slot(column: Ints, row: Ints) -> Ints:
    return column % 512 * 512 + row % 512


def find_waits(steps: _Steps, new: int, waits: Ints, gaps: Floats, near: Ints, known: Ints) -> int:
    """Writes rows of (step, the step that it waits for). Says how many; -1 if they do not fit."""
    count = 0
    for robot in range(len(known)):
        for leader in range(len(known)):
            for column in range(5):
                known[leader, column] = _NONE
        for step in range(steps.first[robot], steps.first[robot + 1]):
            found = _earlier_steps(steps, step, new, near, known)
            for index in range(found):
                _follow(steps, step, near[index], known)
            for index in range(found):
                other = near[index]
                leader = steps.robots[other]
                if known[leader, _NEEDED] != known[leader, _NOTED]:
                    if count == len(waits):
                        return _NONE
                    count = _note(steps, step, leader, waits, count, known)
                if other >= known[leader, _NEEDED]:
                    overlap = _overlap(steps, step, other)
                    gaps[step], gaps[other] = max(gaps[step], overlap), max(gaps[other], overlap)
    return count


@kernel
def _earlier_steps(steps: _Steps, step: int, new: int, near: Ints, known: Ints) -> int:
    """Lists the other robots' steps that end nearby, no later, and are not yet waited for."""
    robot, found = steps.robots[step], 0
    column = math.floor(steps.points[step, 0] / steps.size)
    row = math.floor(steps.points[step, 1] / steps.size)
    for around in range(9):
        square = _slot(column + around % 3 - 1, row + around // 3 - 1)
        for entry in range(steps.first_in_square[square], steps.first_in_square[square + 1]):
            other = steps.by_square[entry]
            leader = steps.robots[other]
            if leader == robot or min(leader, robot) >= new or other < known[leader, _NEEDED]:
                continue
            if steps.times[other] <= steps.times[step] and _overlap(steps, step, other) > 0:
                near[found] = other
                found += 1
    return found


@inlined
def _overlap(steps: _Steps, one: int, other: int) -> float:
    """By how much the hulls at the ends of two steps overlap: sideways or in height, the less."""
    points, hulls, first, second = steps.points, steps.hulls, steps.robots[one], steps.robots[other]
    rise = abs(points[one, 2] - points[other, 2])
    dx, dy = points[one, 0] - points[other, 0], points[one, 1] - points[other, 1]
    return min(
        0.999 * (hulls[first, _REACH] + hulls[second, _REACH]) - math.sqrt(dx * dx + dy * dy),
        0.999 * (hulls[first, _HEIGHT] + hulls[second, _HEIGHT]) - rise,
    )


@kernel
def _follow(steps: _Steps, step: int, other: int, known: Ints) -> None:
    """Makes a step wait until another robot is past one of its own, if the timetable has it so."""
    leader = steps.robots[other]
    if known[leader, _MET_AT] != step:
        low, high = steps.first[leader], steps.first[leader + 1]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if steps.times[middle] < steps.times[step] else (low, middle)
        known[leader, _MET_AT], known[leader, _LATEST] = step, low
    # Robots that the timetable has side by side must not be made to take turns, and those that it
    # has close together need some play, or each would wait for the other's every step.
    latest, own = known[leader, _LATEST], steps.robots[step]
    present = _overlap(steps, step, latest)
    give = steps.hulls[own, _GIVE] + steps.hulls[leader, _GIVE]
    allowed = max(present + 1e-4, min(present + steps.hulls[own, _PLAY], give))
    if other < latest and _overlap(steps, step, other) > allowed:
        known[leader, _NEEDED] = max(known[leader, _NEEDED], other + 1)


@kernel
def _note(steps: _Steps, step: int, leader: int, waits: Ints, count: int, known: Ints) -> int:
    needed, last = known[leader, _NEEDED], known[leader, _LAST_WAIT]
    known[leader, _NOTED] = needed
    if last != _NONE:
        held = waits[last, 0]
        reach, speed = steps.hulls[leader, _REACH], steps.hulls[leader, _SPEED]
        near = steps.along[step] - steps.along[held] < _MERGED_SPAN * reach
        if near and steps.times[needed] + _MERGED_LEAD * reach / speed < steps.times[held]:
            waits[last, 1] = needed
            return count
    waits[count, 0], waits[count, 1], known[leader, _LAST_WAIT] = step, needed, count
    return count + 1
