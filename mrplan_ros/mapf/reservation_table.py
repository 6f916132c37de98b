"""Where and when planned robots are: straight pieces of their paths, in a spatial hash.

The table is geometric, so robots need not share a roadmap, a size or a speed. A robot that drives
along an edge claims all of that edge until it is at the end. That makes a plan safe under any
delays, once its order is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.mapf.kernels import inlined, kernel

NONE = -1
# Columns of `Reservations.pieces`: a straight motion at constant speed, and its robot's hull.
X, Y, Z, DX, DY, DZ, BEGIN, END, REACH, HEIGHT = range(10)
# Entries of `Reservations.counts`.
PIECES, ENTRIES = range(2)
_SIDE = 256
_ROUNDING = 1e-7
_ENTRIES_A_PIECE = 36


class Reservations(NamedTuple):
    """The table's arrays, in the form that the kernels take."""

    pieces: Floats
    owners: Ints
    """Each piece's robot, or NONE once it is released."""
    entries: Ints
    """Rows of (piece, next entry)."""
    buckets: Ints
    """The first entry of each square. The plane is wrapped, so far squares share a bucket."""
    counts: Ints
    size: float
    """The side of a square, and the most that any two robots need between them."""
    headway: float
    tick: float

    @classmethod
    def empty(cls, capacity: int, spacing: float, headway: float, tick: float) -> "Reservations":
        return cls(
            pieces=np.empty((capacity, 10)),
            owners=np.full(capacity, NONE, dtype=np.int64),
            entries=np.empty((capacity * _ENTRIES_A_PIECE // 2, 2), dtype=np.int64),
            buckets=np.full(_SIDE * _SIDE, NONE, dtype=np.int64),
            counts=np.zeros(2, dtype=np.int64),
            size=max(spacing, 0.1),
            headway=headway,
            tick=tick,
        )


class Mover(NamedTuple):
    """The robot that asks."""

    number: int
    reach: float
    height: float
    speed: float
    price: float = 1.0
    """What a second of driving costs it, if one of waiting costs 1."""


def reserve(table: Reservations, who: Mover, points: Floats, times: Floats, until: float) -> bool:
    """Enters a path whose robot then stays at its end. False: the table is full."""
    first, last = 0, len(times) - 1
    while first < last:
        final = first + 1
        while final < last and _goes_on(points, times, first, final):
            final += 1
        dx, dy = points[final, 0] - points[first, 0], points[final, 1] - points[first, 1]
        parts = int(math.sqrt(dx * dx + dy * dy) / (2 * table.size)) + 1
        span = (times[final] - times[first]) / parts
        for part in range(parts):
            begin = times[first] + part * span
            if not _add(table, who, points, first, final, part, parts, begin, begin + span):
                return False
        first = final
    return _add(table, who, points, last, last, 0, 1, times[last], until)


@inlined
def _goes_on(points: Floats, times: Floats, first: int, middle: int) -> bool:
    """Whether the velocity after `middle` is the one since `first`."""
    before, after = times[middle] - times[first], times[middle + 1] - times[middle]
    change = 0.0
    for axis in range(3):
        change += abs(
            (points[middle, axis] - points[first, axis]) * after
            - (points[middle + 1, axis] - points[middle, axis]) * before
        )
    return before > 0 and after > 0 and change < 1e-9 * before


@kernel
def _add(
    table: Reservations,
    who: Mover,
    points: Floats,
    first: int,
    final: int,
    part: int,
    parts: int,
    begin: float,
    end: float,
) -> bool:
    pieces, counts, size = table.pieces, table.counts, table.size
    piece = counts[PIECES]
    if piece == len(pieces) or counts[ENTRIES] + _ENTRIES_A_PIECE > len(table.entries):
        return False
    counts[PIECES] += 1
    for axis in range(3):
        pieces[piece, DX + axis] = (points[final, axis] - points[first, axis]) / parts
        pieces[piece, X + axis] = points[first, axis] + part * pieces[piece, DX + axis]
    pieces[piece, BEGIN], pieces[piece, END] = begin, end
    pieces[piece, REACH], pieces[piece, HEIGHT] = who.reach, who.height
    table.owners[piece] = who.number
    x, y, dx, dy = pieces[piece, X], pieces[piece, Y], pieces[piece, DX], pieces[piece, DY]
    for column in range(_square(x + min(dx, 0), size) - 1, _square(x + max(dx, 0), size) + 2):
        for row in range(_square(y + min(dy, 0), size) - 1, _square(y + max(dy, 0), size) + 2):
            bucket, entry = _bucket(column, row), counts[ENTRIES]
            table.entries[entry, 0], table.entries[entry, 1] = piece, table.buckets[bucket]
            table.buckets[bucket] = entry
            counts[ENTRIES] += 1
    return True


@inlined
def _square(coordinate: float, size: float) -> int:
    return math.floor(coordinate / size)


@inlined
def _bucket(column: int, row: int) -> int:
    return column % _SIDE * _SIDE + row % _SIDE


@inlined
def first_entry(table: Reservations, x: float, y: float) -> int:
    """The list of all pieces that may be near a point."""
    return table.buckets[_bucket(_square(x, table.size), _square(y, table.size))]


@inlined
def on_tick(table: Reservations, time: float) -> float:
    """The first time from this one on at which a move may begin."""
    if table.tick == 0 or time == math.inf:
        return time
    return math.ceil(time / table.tick - 1e-6) * table.tick


@kernel
def first_departure(
    table: Reservations,
    who: Mover,
    points: Floats,
    tail: int,
    head: int,
    earliest: float,
    latest: float,
    duration: float,
) -> float:
    """The first time from `earliest` on at which an edge is free for `duration`; beyond `latest`
    if there is none. With an endless duration, it is after all that is reserved there."""
    size, time, settled = table.size, on_tick(table, earliest), False
    left, right = min(points[tail, 0], points[head, 0]), max(points[tail, 0], points[head, 0])
    low, high = min(points[tail, 1], points[head, 1]), max(points[tail, 1], points[head, 1])
    while not settled:
        settled = True
        for column in range(_square(left, size), _square(right, size) + 1):
            for row in range(_square(low, size), _square(high, size) + 1):
                entry = table.buckets[_bucket(column, row)]
                while entry != NONE:
                    piece, entry = table.entries[entry, 0], table.entries[entry, 1]
                    begin, end = time - table.headway, time + duration + table.headway
                    if table.pieces[piece, END] <= begin or table.pieces[piece, BEGIN] >= end:
                        continue
                    comes, goes = presence(table, who, piece, points, tail, head)
                    if comes < end - _ROUNDING and goes > begin + _ROUNDING:
                        time, settled = on_tick(table, goes + table.headway), False
                        if time > latest or time == math.inf:
                            return math.inf
    return time


@kernel
def presence(
    table: Reservations, who: Mover, piece: int, points: Floats, tail: int, head: int
) -> tuple[float, float]:
    """From when to when a piece's robot is too near to an edge; (inf, -inf) if never."""
    pieces = table.pieces
    if table.owners[piece] == NONE or table.owners[piece] == who.number:
        return math.inf, -math.inf
    apart = pieces[piece, REACH] + who.reach - _ROUNDING
    x, y = pieces[piece, X] - points[tail, 0], pieces[piece, Y] - points[tail, 1]
    dx, dy = pieces[piece, DX], pieces[piece, DY]
    ex, ey = points[head, 0] - points[tail, 0], points[head, 1] - points[tail, 1]
    # The points near an edge are two discs and a rectangle. Together they are convex.
    first, last = _in_disc(x, y, dx, dy, apart)
    length = math.sqrt(ex * ex + ey * ey)
    if length > 0:
        low, high = _in_disc(x - ex, y - ey, dx, dy, apart)
        first, last = min(first, low), max(last, high)
        ex, ey = ex / length, ey / length
        low, high = _in_band(x * ex + y * ey, dx * ex + dy * ey, 0.0, length)
        below, above = _in_band(x * ey - y * ex, dx * ey - dy * ex, -apart, apart)
        if max(low, below) < min(high, above):
            first, last = min(first, max(low, below)), max(last, min(high, above))
    rise = pieces[piece, HEIGHT] + who.height - _ROUNDING
    bottom, top = min(points[tail, 2], points[head, 2]), max(points[tail, 2], points[head, 2])
    below, above = _in_band(pieces[piece, Z], pieces[piece, DZ], bottom - rise, top + rise)
    first, last = max(first, below, 0.0), min(last, above, 1.0)
    if first >= last:
        return math.inf, -math.inf
    begin, end = pieces[piece, BEGIN], pieces[piece, END]
    if end == math.inf:
        return begin, end
    return begin + first * (end - begin), begin + last * (end - begin)


@inlined
def _in_disc(x: float, y: float, dx: float, dy: float, radius: float) -> tuple[float, float]:
    """The s for which (x, y) + s (dx, dy) is within a radius of the origin."""
    a, b, c = dx * dx + dy * dy, x * dx + y * dy, x * x + y * y - radius * radius
    if a < 1e-18:
        return (-math.inf, math.inf) if c < 0 else (math.inf, -math.inf)
    if b * b <= a * c:
        return math.inf, -math.inf
    root = math.sqrt(b * b - a * c)
    return (-b - root) / a, (root - b) / a


@inlined
def _in_band(value: float, slope: float, low: float, high: float) -> tuple[float, float]:
    """The s for which value + s slope lies between two bounds."""
    if abs(slope) < 1e-12:
        return (-math.inf, math.inf) if low < value < high else (math.inf, -math.inf)
    one, other = (low - value) / slope, (high - value) / slope
    return min(one, other), max(one, other)
