"""Algorithms 1 to 3 of Kloetzer and Mahulea as they are written: one solver call for each vertex's
linear program, and an ODE solver for each trajectory.

Planning never uses this. It is the oracle for `probabilities` and the baseline of its benchmark.

The paper is Kloetzer and Mahulea, "A Petri net based approach for multi-robot path planning", 2014.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.control.facets import STALL, outer_normals, slowest, vertex_velocities
from mrplan_ros.control.inputs import VelocitySet

# How far a starting point is moved off a vertex or a point of tangency, as a share of its facet.
_NUDGE = 1e-5


def algorithm_1(
    robot: VelocitySet, corners: Floats, passable: Bools, entry: int, wanted: int
) -> tuple[float, Floats | None]:
    """The probability of one way through a triangle, and the inputs at its vertices."""
    others = [facet for facet in range(3) if facet != wanted and passable[facet]]
    exit_sets = [[wanted], *([wanted, other] for other in others)]
    if len(others) == 2:
        exit_sets.append([wanted, *others])
    best: tuple[float, Floats | None] = 0.0, None
    for exits in exit_sets:
        controls = control_to_facets(robot, corners, exits, wanted)
        if controls is None:
            continue
        if len(exits) == 1:
            return 1.0, controls
        field = _Field(corners, vertex_velocities(robot, corners, controls), exits)
        chance = (
            _algorithm_3(field, entry) if entry == wanted else _algorithm_2(field, entry, wanted)
        )
        if chance > best[0]:
            best = chance, controls
    return best


def control_to_facets(
    robot: VelocitySet, corners: Floats, exits: list[int], wanted: int
) -> Floats | None:
    """The inputs at a triangle's vertices, by a linear program for each; None if there are none."""
    normals = outer_normals(corners[None])[0]
    if robot.inputs.shape[1] == 1:
        bounds = np.column_stack([np.sign(robot.inputs), -np.abs(robot.inputs)])
    else:
        bounds = ConvexHull(robot.inputs).equations
    controls = []
    for vertex, drift in enumerate(robot.drifts(corners)):
        closed = normals[[facet for facet in range(3) if facet != vertex and facet not in exits]]
        result = linprog(
            -normals[wanted] @ robot.B,
            A_ub=np.vstack([bounds[:, :-1], closed @ robot.B]),
            b_ub=np.concatenate([-bounds[:, -1], -closed @ drift]),
            bounds=(None, None),
        )
        if not result.success:
            return None
        controls.append(result.x)
    velocities = vertex_velocities(robot, corners, np.array(controls))
    stalls = np.linalg.norm(slowest(velocities[None])) <= STALL * robot.speed
    return None if stalls else np.array(controls)


@dataclass
class _Field:
    corners: Floats
    velocities: Floats
    exits: list[int]

    def __post_init__(self) -> None:
        self.normals = outer_normals(self.corners[None])[0]
        self.to_weights = np.linalg.inv(np.vstack([self.corners.T, np.ones(3)]))

    def weights(self, point: Floats) -> Floats:
        return self.to_weights @ np.append(point, 1)

    def outward(self, facet: int, point: Floats) -> float:
        return float(self.weights(point) @ self.velocities @ self.normals[facet])

    def tangent(self, facet: int, one: Floats, other: Floats) -> Floats:
        """The point between two of a facet at which the field runs along the facet."""
        here, there = self.outward(facet, one), self.outward(facet, other)
        return one + (other - one) * np.clip(here / (here - there), 0, 1) if here != there else one

    def integrate(self, point: Floats, direction: int) -> tuple[int, Floats]:
        """The facet and the point at which a trajectory leaves, forwards (1) or backwards (-1)."""
        facets = self.exits if direction > 0 else [0, 1, 2]

        def leaves(_: float, x: Floats) -> float:
            return self.weights(x)[facets].min() + 1e-9

        leaves.terminal = True  # type: ignore[attr-defined]
        size = np.ptp(self.corners, axis=0).max()
        pace = np.linalg.norm(slowest(self.velocities[None]))
        end = solve_ivp(
            lambda _, x: direction * self.weights(x) @ self.velocities,
            (0, 2 * size / pace),
            point,
            events=leaves,
            rtol=1e-7,
            atol=1e-9,
            # Events are looked for only between steps, and a trajectory may be out only briefly.
            max_step=size / np.abs(self.velocities).max() / 10,
        ).y[:, -1]
        return facets[self.weights(end)[facets].argmin()], end


def _algorithm_2(field: _Field, entry: int, wanted: int) -> float:
    """In the paper's names, F1 is the entry, F3 is wanted, and vertex i is opposite facet i."""
    f1, f2, f3 = entry, 3 - entry - wanted, wanted
    v1, v2, v3 = field.corners[[f1, f2, f3]]
    whole = float(np.linalg.norm(v3 - v2))
    first, last = v2, v3
    if field.outward(f1, v2) > 1e-9 and field.outward(f1, v3) > 1e-9:
        return 0.0
    if field.outward(f1, v3) > 1e-9:
        last = field.tangent(f1, v2, v3)
    elif field.outward(f1, v2) > 1e-9:
        first = field.tangent(f1, v2, v3)

    def share(end: Floats) -> float:
        return float(np.linalg.norm(end - first)) / whole

    if field.integrate(first + _NUDGE * (last - first), 1)[0] != f3:
        return 0.0
    leaves = field.integrate(last + _NUDGE * (first - last), 1)[0]
    if leaves != f2:
        return share(last) if leaves == f3 else 0.0
    edge = field.tangent(f3, v1, v2) if field.outward(f3, v1) < 0 else v1
    came_by, came_from = field.integrate(edge + _NUDGE * (v2 - edge), -1)
    if came_by == f1:
        return share(came_from)
    if came_by == f2:
        touch = field.tangent(f2, v1, v3)
        touch = touch + _NUDGE * (v2 - touch)
        came_by, came_from = field.integrate(touch, -1)
        if came_by == f1 and field.integrate(touch, 1)[0] == f3:
            return share(came_from)
    return 0.0


def _algorithm_3(field: _Field, facet: int) -> float:
    """The share of the entry facet from which trajectories bounce straight back."""
    ends = [field.outward(facet, field.corners[(facet + shift) % 3]) for shift in (1, 2)]
    if min(ends) > 0 or max(ends) <= 0:
        return float(min(ends) > 0)
    return max(ends) / (max(ends) - min(ends))
