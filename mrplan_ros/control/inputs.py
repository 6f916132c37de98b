"""The velocities that a robot with bounded input can have: V(x) = A x + b + B U."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Bools, Floats, Point
from mrplan_ros.scenario.schema import Dynamics

HalfPlane = tuple[float, float, float]
"""(nx, ny, limit) stands for nx vx + ny vy <= limit, with a unit normal."""

_TOLERANCE = 1e-9
# Metres, and shares of the remaining distance a second.
SETTLING_DISTANCE = 0.03
_SETTLING_RATE = 2.0
_LEAST_RATE = 0.05


class VelocitySet:
    """A polygon that moves with the drift; a segment where B has rank one.

    The methods that take one position are plain Python, as the supervisor calls them every step.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        self.A = np.array(dynamics.A, dtype=float)
        self.B = np.array(dynamics.B, dtype=float)
        self.b = np.array(dynamics.b, dtype=float)
        self.inputs = _input_vertices(dynamics)
        """(vertices, inputs): the vertices of U, in order."""
        self.rank = int(np.linalg.matrix_rank(self.B))
        self.corners = _corners(self.inputs @ self.B.T, self.B, self.rank)
        """(vertices, 2): those of B U, counter-clockwise; the two ends of a segment."""
        self.speed = float(np.hypot(*self.corners.T).max())
        """The most speed that the input can add to the drift."""
        self.normals = _normals(self.corners, self.rank)
        self.limits: Floats = (self.normals @ self.corners.T).max(axis=1)
        self._affine: list[float] = [*self.A.ravel().tolist(), *self.b.tolist()]
        self._planes = np.column_stack([self.normals, self.limits]).tolist()
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        self._edges = np.column_stack([self.corners, edges, (edges**2).sum(axis=1)]).tolist()
        self._settling = self._settling_gain()

    def drift(self, position: Point) -> Point:
        """The velocity with no input."""
        a11, a12, a21, a22, b1, b2 = self._affine
        x, y = position
        return a11 * x + a12 * y + b1, a21 * x + a22 * y + b2

    def half_planes(self, position: Point) -> list[HalfPlane]:
        """V(position) as an intersection. A segment takes four, two of them back to back."""
        dx, dy = self.drift(position)
        return [(nx, ny, limit + nx * dx + ny * dy) for nx, ny, limit in self._planes]

    def contains(self, position: Point, velocity: Point) -> bool:
        dx, dy = self.drift(position)
        x, y = velocity[0] - dx, velocity[1] - dy
        return all(nx * x + ny * y <= limit + _TOLERANCE for nx, ny, limit in self._planes)

    def can_hold(self, position: Point) -> bool:
        """Whether some input cancels the drift."""
        return self.contains(position, (0.0, 0.0))

    def nearest(self, position: Point, velocity: Point) -> Point:
        """The admissible velocity closest to a wanted one."""
        if self.contains(position, velocity):
            return velocity
        dx, dy = self.drift(position)
        x, y = velocity[0] - dx, velocity[1] - dy
        least, best = math.inf, (dx, dy)
        for ax, ay, ex, ey, squared in self._edges:
            share = ((x - ax) * ex + (y - ay) * ey) / squared if squared else 0.0
            share = 0.0 if share < 0.0 else 1.0 if share > 1.0 else share
            px, py = ax + share * ex, ay + share * ey
            gap = (px - x) ** 2 + (py - y) ** 2
            if gap < least:
                least, best = gap, (px + dx, py + dy)
        return best

    def straight(self, position: Point, velocity: Point) -> Point | None:
        """The admissible positive multiple of a velocity that is closest to it, if there is one."""
        low, high = 0.0, math.inf
        for nx, ny, limit in self.half_planes(position):
            along = nx * velocity[0] + ny * velocity[1]
            if along > 0.0:
                high = min(high, (limit + _TOLERANCE / 2) / along)
            elif along < 0.0:
                low = max(low, (limit + _TOLERANCE / 2) / along)
            elif limit < -_TOLERANCE:
                return None
        factor = min(max(1.0, low), high)
        if low > high or factor <= _TOLERANCE:
            return None
        return factor * velocity[0], factor * velocity[1]

    def towards(self, position: Point, target: Point, velocity: Point) -> Point:
        """An admissible velocity that goes to a holdable target and stays there.

        `velocity` is the wanted one, which points at the target. If the way is open at the start,
        it stays open all along, as V is convex and holds 0 at the target.
        """
        ex, ey = position[0] - target[0], position[1] - target[1]
        if self.rank == 2 or math.hypot(ex, ey) > SETTLING_DISTANCE:
            straight = self.straight(position, velocity)
            if straight is not None:
                return straight
        if self._settling is not None:
            (a, b), (c, d) = self._settling
            velocity = a * ex + b * ey, c * ex + d * ey
        return self.nearest(position, velocity)

    def can_steer(self, positions: Floats, targets: Floats) -> Bools:
        """Whether a robot can head straight for a target. The arrays broadcast."""
        room = self.limits + self.drifts(positions) @ self.normals.T + _TOLERANCE / 2
        along = (targets - positions) @ self.normals.T
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = room / along
        low = np.where(along < 0, rate, _LEAST_RATE).max(axis=-1, initial=_LEAST_RATE)
        high = np.where(along > 0, rate, np.inf).min(axis=-1)
        return (low <= high) & ((along != 0) | (room >= 0)).all(axis=-1)

    @property
    def stabilisable(self) -> bool:
        """Whether a robot at a holdable point can keep a small error from growing."""
        if self.rank == 0:
            return bool(np.linalg.eigvals(self.A).real.max() <= _TOLERANCE)
        if self.rank == 2:
            return True
        across, along = self.normals[:2]
        return across @ self.A @ across <= _TOLERANCE or abs(across @ self.A @ along) > _TOLERANCE

    def _settling_gain(self) -> list[list[float]] | None:
        """With one input, the velocity for each unit of error that gives two stable poles.

        The error across the input's direction can be mended only through the drift.
        """
        if self.rank != 1:
            return None
        across, along = self.normals[:2]
        own, coupling = across @ self.A @ across, across @ self.A @ along
        pole = max(abs(own), abs(coupling) / 2)
        if abs(coupling) <= _TOLERANCE:
            pole = -own
        trace = -pole - _SETTLING_RATE
        mixed = (own + pole) * (own + _SETTLING_RATE) / coupling if own + pole else 0.0
        return np.outer(along, (trace - own) * along - mixed * across).tolist()

    def drifts(self, positions: Floats) -> Floats:
        return positions @ self.A.T + self.b

    def holdable(self, within: BaseGeometry, reserve: float = 0.0) -> BaseGeometry:
        """Where in an area a robot can stand still, keeping the share `reserve` of its input free.

        With one input this is, as a rule, part of a line.
        """
        if within.is_empty:
            return within
        x0, y0, x1, y1 = within.bounds
        ring = np.array([[x0 - 1, y0 - 1], [x1 + 1, y0 - 1], [x1 + 1, y1 + 1], [x0 - 1, y1 + 1]])
        for normal, limit in zip(self.normals, self.limits, strict=True):
            ring = _clip(ring, -self.drifts(ring) @ normal - (1 - reserve) * limit)
        hull = shapely.MultiPoint(ring).convex_hull
        if hull.area < _TOLERANCE * hull.length and len(ring):
            ends = ring[np.argsort(ring[:, np.ptp(ring, axis=0).argmax()])[[0, -1]]]
            hull = shapely.MultiPoint(ends).convex_hull
        return within.intersection(hull)


def _input_vertices(dynamics: Dynamics) -> Floats:
    radius, sides = dynamics.input.radius, dynamics.input.sides
    if len(dynamics.B[0]) == 1:
        return np.array([[radius], [-radius]])
    angles = 2 * np.pi * np.arange(sides) / sides
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _corners(images: Floats, gain: Floats, rank: int) -> Floats:
    if rank == 2:
        return images if np.linalg.det(gain) > 0 else images[::-1]
    along = images @ images[np.hypot(*images.T).argmax()]
    return images[[along.argmin(), along.argmax()]]


def _normals(corners: Floats, rank: int) -> Floats:
    edges = np.roll(corners, -1, axis=0) - corners
    if rank < 2:
        x, y = edges[0] if rank else (1.0, 0.0)
        edges = np.array([[x, y], [-y, x], [-x, -y], [y, -x]])
    return np.column_stack([edges[:, 1], -edges[:, 0]]) / np.hypot(*edges.T)[:, None]


def _clip(ring: Floats, excess: Floats) -> Floats:
    """The part of a convex polygon where an affine function, given at its vertices, is <= 0."""
    excess = np.where(np.abs(excess) < 1e-12, 0.0, excess)
    kept = []
    for here in range(len(ring)):
        there = (here + 1) % len(ring)
        if excess[here] <= 0:
            kept.append(ring[here])
        if excess[here] * excess[there] < 0:
            share = excess[here] / (excess[here] - excess[there])
            kept.append(ring[here] + share * (ring[there] - ring[here]))
    return np.array(kept).reshape(-1, 2)
