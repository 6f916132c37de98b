"""The last line of defence: half-planes of velocities that keep robots apart and off walls.

A robot whose velocity lags its command u by tau has a rest point z = p + tau v with dz/dt = u,
and it always moves towards z. So it stays on the segment from its last pose to z, its `Body`.
A line is drawn between the body and each wall or neighbour (a buffered Voronoi cell, for
segments), and z may close on that line only at a rate in proportion to the gap that is left
(a barrier function). Standing still always meets these constraints.

After Zhou, Wang, Bandyopadhyay and Schwager, "Fast, on-line collision avoidance for dynamic
vehicles using buffered Voronoi cells", 2017, and Wang, Ames and Egerstedt, "Safety barrier
certificates for collisions-free multirobot systems", 2017.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mrplan_ros.control.halfplanes import HalfPlane, project
from mrplan_ros.geometry.polyline import closest_on_segment, cross, dot, ring_sides
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Obstacle

# A robot that is inside a margin leaves it at no more than this share of its speed.
_RETREAT = 0.2
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
# Tiles are numbered column by column.
_COLUMN = 1 << 32
_AROUND = [dx * _COLUMN + dy for dx in (-1, 0, 1) for dy in (-1, 0, 1)]


class Body(NamedTuple):
    """Where a robot may be until it has stopped."""

    tail: complex
    head: complex
    doubt: float = 0.0
    """Extra radius, for a robot whose pose is old."""
    tail_height: float = 0.0
    head_height: float = 0.0

    @property
    def lowest(self) -> float:
        return min(self.tail_height, self.head_height)

    @property
    def highest(self) -> float:
        return max(self.tail_height, self.head_height)


class Walls:
    """The border of an area that robots stay inside, indexed by position."""

    def __init__(self, area: shapely.Geometry, reach: float) -> None:
        ends = np.column_stack(ring_sides(area.simplify(0))[:2])
        self._segments = [(a, b) for a, b in ends.tolist()]
        self._tree = shapely.STRtree(shapely.linestrings(ends.view(float).reshape(-1, 2, 2)))
        self._reach = reach
        self._tile = max(reach / 2, 0.1)
        self._tiles: dict[tuple[int, int], list[tuple[complex, complex]]] = {}

    def near(self, point: complex) -> list[tuple[complex, complex]]:
        """Segments that may be within reach of a point. The area lies to their left."""
        key = (math.floor(point.real / self._tile), math.floor(point.imag / self._tile))
        if key not in self._tiles:
            x, y = key[0] * self._tile, key[1] * self._tile
            tile = shapely.polygons(_SQUARE * self._tile + (x, y))
            found = self._tree.query(tile, predicate="dwithin", distance=self._reach)
            self._tiles[key] = [self._segments[index] for index in sorted(found)]
        return self._tiles[key]


class SafetyFilter:
    """The limits on the velocity of one kind of robot."""

    def __init__(self, margins: Margins, horizon: float) -> None:
        """`horizon`: the time in which a robot may use up a gap; several control periods."""
        self.margins = margins
        self._horizon = horizon
        self.radius = margins.radius
        self.stride = margins.speed * horizon

    def reach(self, clearance: float) -> float:
        """Beyond this distance from a body's head, a wall puts no limit on it."""
        margins = self.margins
        return clearance + margins.error + margins.blind_distance + 2 * self.stride

    def from_walls(self, body: Body, walls: Walls, keep: float) -> list[HalfPlane]:
        """The limits that keep a body's centre a distance from the walls."""
        tail, head = body.tail, body.head
        relevant = keep + 2 * self.stride + abs(head - tail)
        planes = []
        least, behind = math.inf, None
        for a, b in walls.near(head):
            foot = closest_on_segment(head, a, b)
            distance = abs(head - foot)
            if distance > relevant:
                continue
            hidden = cross(b - a, head - a) <= 0 and cross(b - a, tail - a) <= 0
            if distance < least:
                least, behind = distance, (a, b) if hidden and foot not in (a, b) else None
            if not hidden:
                own, other = _closest_points(tail, head, a, b)
                normal = _unit(own - other, 1j * (b - a))
                planes.append(self.plane(normal, dot(normal, head - other) - keep))
        if behind is not None and least <= self.margins.error:
            # Noise has put a point robot's pose just through its nearest wall.
            planes.append(self.plane(_unit(1j * (behind[1] - behind[0]), 1), -least - keep))
        return planes

    def from_obstacle(self, body: Body, obstacle: Obstacle, keep: float) -> list[HalfPlane]:
        """As `from_walls`, but asks for no retreat, lest one that moves drive a robot before it."""
        tail, head, keep = body.tail, body.head, keep + obstacle.radius
        feet = [closest_on_segment(head, a, b) for a, b in obstacle.sides]
        if obstacle.core.area and shapely.contains_xy(obstacle.core, head.real, head.imag):
            nearest = min(feet, key=lambda foot: abs(foot - head))
            return [(_unit(nearest - head, tail - head), 0.0)]
        relevant = keep + 2 * self.stride + abs(head - tail)
        planes = []
        for (a, b), foot in zip(obstacle.sides, feet, strict=True):
            if abs(head - foot) <= relevant:
                own, other = _closest_points(tail, head, a, b)
                normal = _unit(own - other, head - foot)
                planes.append(self.plane(normal, max(dot(normal, head - other) - keep, 0.0)))
        return planes

    def plane(self, normal: complex, room: float) -> HalfPlane:
        """The limit for a robot that has this much room against a normal."""
        return normal, min(-room / self._horizon, _RETREAT * self.margins.speed)


def between(
    bodies: Sequence[Body],
    margins: Sequence[float],
    filters: Sequence[SafetyFilter],
    parted: Callable[[int, int, float], bool] | None = None,
) -> list[list[HalfPlane]]:
    """For each body, the limits that its neighbours set, given its own margin and filter.

    A pair keeps the sum of its radii and margins, and shares the rest of its gap evenly.
    `parted` is told of each pair and that share, and says if it keeps them apart in height instead.
    """
    planes: list[list[HalfPlane]] = [[] for _ in bodies]
    if not any(each.radius for each in filters):
        return planes
    keeps = [each.radius + margin for each, margin in zip(filters, margins, strict=True)]
    stride = max(each.stride for each in filters)
    for first, second in _neighbours(bodies, 2 * (max(keeps) + stride)):
        one, two = bodies[first], bodies[second]
        on_one, on_two = _closest_points(one.tail, one.head, two.tail, two.head)
        normal = _unit(on_one - on_two, one.tail - two.tail)
        room = (abs(on_one - on_two) - keeps[first] - keeps[second] - one.doubt - two.doubt) / 2
        if parted is not None and parted(first, second, room):
            continue
        planes[first].append(filters[first].plane(normal, dot(normal, one.head - on_one) + room))
        planes[second].append(filters[second].plane(-normal, dot(normal, on_two - two.head) + room))
    return planes


def nearest_safe(
    wanted: complex, limits: Sequence[HalfPlane], admissible: Sequence[HalfPlane] = ()
) -> complex:
    """The admissible velocity within the limits that is nearest to the wanted one.

    Where there is none, the limits first give up asking for a retreat. Only drift that no input
    can cancel needs more than that; then they yield as little as will do.
    """
    if not (limits or admissible):
        return wanted
    found = project(wanted, [*admissible, *limits])
    yielded = 0.0
    while found is None and yielded < 1e3:
        eased = [(normal, min(bound, 0.0) - yielded) for normal, bound in limits]
        found = project(wanted, [*admissible, *eased])
        yielded = 2 * yielded + 0.01
    return 0j if found is None else found


def _unit(vector: complex, fallback: complex) -> complex:
    vector = vector if abs(vector) > 1e-9 else fallback or 1
    return vector / abs(vector)


def _closest_points(a: complex, b: complex, c: complex, d: complex) -> tuple[complex, complex]:
    """The closest pair of points on two segments; one point twice if they cross."""
    side_a, side_b = cross(d - c, a - c), cross(d - c, b - c)
    if side_a * side_b < 0 and cross(b - a, c - a) * cross(b - a, d - a) < 0:
        crossing = a + (b - a) * side_a / (side_a - side_b)
        return crossing, crossing
    best, least = (b, foot := closest_on_segment(b, c, d)), abs(b - foot)
    if (gap := abs(a - (foot := closest_on_segment(a, c, d)))) < least:
        best, least = (a, foot), gap
    if (gap := abs((foot := closest_on_segment(c, a, b)) - c)) < least:
        best, least = (foot, c), gap
    if abs((foot := closest_on_segment(d, a, b)) - d) < least:
        best = foot, d
    return best


def _neighbours(bodies: Sequence[Body], within: float) -> Iterator[tuple[int, int]]:
    """Pairs of bodies that may be within a distance, found by hashing their positions."""
    extents = [abs(body.head - body.tail) / 2 + body.doubt for body in bodies]
    size = within + 2 * max(extents, default=0.0)
    tiles: dict[int, list[tuple[int, complex]]] = defaultdict(list)
    for index, body in enumerate(bodies):
        middle = (body.head + body.tail) / 2
        tile = math.floor(middle.real / size) * _COLUMN + math.floor(middle.imag / size)
        for offset in _AROUND:
            if tile + offset in tiles:
                for other, other_middle in tiles[tile + offset]:
                    if abs(middle - other_middle) < within + extents[index] + extents[other]:
                        yield other, index
        tiles[tile].append((index, middle))
