"""One robot's cheapest way through its stops, among the reservations of the others.

Phillips and Likhachev, "SIPP: Safe interval path planning for dynamic environments", 2011, with a
state for each stop as in Grenouilleau, van Hoeve and Hooker, "A multi-label A* algorithm for
multi-agent pathfinding", 2019. Safe intervals are worked out as the search meets them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.mapf.heap import drop_first, push
from mrplan_ros.mapf.kernels import inlined, kernel
from mrplan_ros.mapf.reservation_table import (
    NONE,
    Mover,
    Reservations,
    first_departure,
    first_entry,
    on_tick,
    presence,
)

# Columns of `Frontier.nodes` and of `Frontier.moments`.
VERTEX, STAGE, PARENT, _INTERVAL, _RIVAL = range(5)
DEPARTURE, ARRIVAL, _COST = range(3)
# Entries of `Frontier.counts`.
WORK, _SEARCH, _NODES, _STACKED, _INTERVALS = range(5)
# Lattices have wide plateaus of equal cost, which a slightly greedy search crosses at once.
_GREED = 1.05


class CourseArrays(NamedTuple):
    """A course, as the kernel reads it."""

    points: Floats
    first: Ints
    heads: Ints
    weights: Floats
    stride: float
    tables: NDArray[np.float32]
    """A row for each stage of this search."""
    later: Floats
    """For each stage, the least cost of those after it."""
    dwells: Floats


class Frontier(NamedTuple):
    """A search's memory. Nothing is cleared between searches."""

    nodes: Ints
    moments: Floats
    heap: Ints
    intervals: Floats
    """Rows of (opens, closes). A vertex's are consecutive, and one that never opens ends them."""
    best: Ints
    """For each interval, the list of its nodes."""
    known: Ints
    """For each vertex: the search that last met it, and its first interval."""
    counts: Ints

    @classmethod
    def empty(cls, nodes: int, vertices: int) -> "Frontier":
        return cls(
            nodes=np.empty((nodes, 5), dtype=np.int64),
            moments=np.empty((nodes, 3)),
            heap=np.empty((nodes, 2), dtype=np.int64),
            intervals=np.empty((2 * nodes, 2)),
            best=np.empty(2 * nodes, dtype=np.int64),
            known=np.zeros((vertices, 2), dtype=np.int64),
            counts=np.zeros(5, dtype=np.int64),
        )


def find_path(
    table: Reservations,
    who: Mover,
    graph: CourseArrays,
    frontier: Frontier,
    start: int,
    begin: float,
    dearest: float,
    most: int,
    way: Ints,
) -> int:
    """Writes the nodes of a path into `way`, last first, and says how many; 0 if there is none
    that costs less than `dearest`, or none among `most` expansions. The robot can stay at its end
    for good."""
    nodes, moments, intervals = frontier.nodes, frontier.moments, frontier.intervals
    counts, last = frontier.counts, len(graph.tables) - 1
    counts[_SEARCH] += 1
    counts[_NODES] = counts[_STACKED] = counts[_INTERVALS] = 0
    vacant = _vacant_from(table, who, graph, frontier)
    interval = _safe_intervals(table, who, graph.points, frontier, start)
    while intervals[interval, 1] < begin:
        interval += 1
    if vacant == math.inf or intervals[interval, 0] > begin + table.headway + 1e-6:
        return 0
    _offer(graph, who, frontier, start, 0, NONE, interval, begin, begin, 0.0, vacant, math.inf)
    while counts[_STACKED] > 0 and most > 0:
        node = frontier.heap[0, 1]
        drop_first(frontier.heap, counts[_STACKED])
        counts[_STACKED] -= 1
        vertex, stage, interval = nodes[node, VERTEX], nodes[node, STAGE], nodes[node, _INTERVAL]
        time, cost, closes = moments[node, ARRIVAL], moments[node, _COST], intervals[interval, 1]
        if _outdone(frontier, interval, stage, time, cost, node):
            continue
        counts[WORK] += 1
        most -= 1
        if graph.tables[stage, vertex] == 0:
            if stage == last and closes == math.inf:
                count = 0
                while node != NONE:
                    way[count], node = node, nodes[node, PARENT]
                    count += 1
                return count
            done = on_tick(table, time + graph.dwells[stage])
            if stage < last and done <= closes:
                spent = cost + done - time
                _offer(
                    graph, who, frontier, vertex, stage + 1, node, interval, done, done, spent,
                    vacant, dearest,
                )  # fmt: skip
        for edge in range(graph.first[vertex], graph.first[vertex + 1]):
            head = graph.heads[edge]
            driven = cost + who.price * graph.weights[edge] / who.speed
            if driven + _estimate(graph, who, head, stage) >= dearest:
                continue
            duration = on_tick(table, (graph.stride or gap(graph.points, vertex, head)) / who.speed)
            target = _safe_intervals(table, who, graph.points, frontier, head)
            while intervals[target, 0] <= closes and intervals[target, 0] < math.inf:
                leave = max(time, intervals[target, 0])
                latest = min(closes, intervals[target, 1] - duration)
                if leave <= latest and not _outdone(
                    frontier, target, stage, leave + duration, driven + leave - time, NONE
                ):
                    leave = first_departure(
                        table, who, graph.points, vertex, head, leave, latest, duration
                    )
                    if leave <= latest and leave < math.inf:
                        _offer(
                            graph, who, frontier, head, stage, node, target, leave,
                            leave + duration, driven + leave - time, vacant, dearest,
                        )  # fmt: skip
                target += 1
    return 0


@inlined
def gap(points: Floats, tail: int, head: int) -> float:
    """The distance between two points."""
    squares = 0.0
    for axis in range(3):
        change = points[head, axis] - points[tail, axis]
        squares += change * change
    return math.sqrt(squares)


@inlined
def _estimate(graph: CourseArrays, who: Mover, vertex: int, stage: int) -> float:
    return who.price * graph.tables[stage, vertex] / who.speed + graph.later[stage]


@kernel
def _vacant_from(table: Reservations, who: Mover, graph: CourseArrays, frontier: Frontier) -> float:
    """When the last robot has passed the goal, if that is a single vertex. A search that did not
    know would try every way of arriving before then."""
    goal = NONE
    for vertex in range(len(graph.points)):
        if graph.tables[len(graph.tables) - 1, vertex] == 0:
            if goal != NONE:
                return 0.0
            goal = vertex
    if goal == NONE:
        return math.inf
    interval = _safe_intervals(table, who, graph.points, frontier, goal)
    while frontier.intervals[interval, 1] < math.inf:
        interval += 1
    return frontier.intervals[interval, 0]


@inlined
def _outdone(
    frontier: Frontier, interval: int, stage: int, time: float, cost: float, but: int
) -> bool:
    """Whether another node gets there no later, and after waiting until then is no dearer."""
    rival = frontier.best[interval]
    while rival != NONE:
        if rival != but and frontier.nodes[rival, STAGE] == stage:
            waiting = time - frontier.moments[rival, ARRIVAL]
            # Only a clear saving is worth a second node, as there are many slightly different ways.
            slack = 1e-6 if but != NONE else 0.15
            if waiting >= -1e-6 and frontier.moments[rival, _COST] + waiting <= cost + slack:
                return True
        rival = frontier.nodes[rival, _RIVAL]
    return False


@kernel
def _offer(
    graph: CourseArrays,
    who: Mover,
    frontier: Frontier,
    vertex: int,
    stage: int,
    parent: int,
    interval: int,
    departure: float,
    arrival: float,
    cost: float,
    vacant: float,
    dearest: float,
) -> None:
    nodes, moments, counts = frontier.nodes, frontier.moments, frontier.counts
    left = _estimate(graph, who, vertex, stage)
    idle = max(vacant - arrival - left / who.price, 0.0)
    node = counts[_NODES]
    if cost + left + idle >= dearest or node == len(nodes):
        return
    if _outdone(frontier, interval, stage, arrival, cost, NONE):
        return
    counts[_NODES] += 1
    nodes[node, VERTEX], nodes[node, STAGE], nodes[node, PARENT] = vertex, stage, parent
    nodes[node, _INTERVAL], nodes[node, _RIVAL] = interval, frontier.best[interval]
    frontier.best[interval] = node
    moments[node, DEPARTURE], moments[node, ARRIVAL], moments[node, _COST] = (
        departure,
        arrival,
        cost,
    )
    push(frontier.heap, counts[_STACKED], int(1e6 * (cost + _GREED * left + idle)), node)
    counts[_STACKED] += 1


@kernel
def _safe_intervals(
    table: Reservations, who: Mover, points: Floats, frontier: Frontier, vertex: int
) -> int:
    """The first of a vertex's safe intervals."""
    intervals, counts = frontier.intervals, frontier.counts
    if frontier.known[vertex, 0] == counts[_SEARCH]:
        return frontier.known[vertex, 1]
    first = count = counts[_INTERVALS]
    entry = first_entry(table, points[vertex, 0], points[vertex, 1])
    # First the unsafe spans, sorted; they are then turned into the gaps between them, in place.
    while entry != NONE and count + 3 < len(intervals):
        piece, entry = table.entries[entry, 0], table.entries[entry, 1]
        comes, goes = presence(table, who, piece, points, vertex, vertex)
        if comes <= goes:
            place = count
            while place > first and intervals[place - 1, 0] > comes:
                intervals[place, 0] = intervals[place - 1, 0]
                intervals[place, 1] = intervals[place - 1, 1]
                place -= 1
            intervals[place, 0], intervals[place, 1] = comes, goes
            count += 1
    if count + 3 >= len(intervals):
        intervals[first, 0] = intervals[first, 1] = math.inf
        return first
    opens, written = -math.inf, first
    for span in range(first, count):
        comes, goes = intervals[span, 0] - table.headway, intervals[span, 1] + table.headway
        if comes > opens:
            intervals[written, 0], intervals[written, 1] = opens, comes
            written += 1
        opens = max(opens, goes)
    intervals[written, 0], intervals[written, 1] = opens, math.inf
    intervals[written + 1, 0] = intervals[written + 1, 1] = math.inf
    for interval in range(first, written + 2):
        frontier.best[interval] = NONE
    counts[_INTERVALS] = written + 2
    frontier.known[vertex, 0], frontier.known[vertex, 1] = counts[_SEARCH], first
    return first
