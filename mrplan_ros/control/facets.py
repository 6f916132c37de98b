"""Affine control of triangles to a facet, or to a set of facets, under bounded input.

After Habets, Collins and van Schuppen, "Reachability and control synthesis for piecewise-affine
hybrid systems on simplices", 2006. A law is an input at each vertex, interpolated in between. Every
trajectory leaves in finite time, and through an exit facet, exactly when no vertex velocity points
out through a closed facet that holds the vertex, and 0 is not in the three velocities' hull.

Facet i lies opposite vertex i. Each vertex's linear program has at most two unknowns, so its
optimum is found among the corners of its feasible set, for a whole batch of triangles at once.
"""

from dataclasses import dataclass

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.control.inputs import VelocitySet

# Shares of the input's top speed. A law that is slower than STALL somewhere counts as stalling.
STALL = 1e-4
_SLUGGISH = 0.05
_ROUNDING = 1e-11
# How far an eased input moves towards the middle of its feasible set, at most.
_EASING = 0.3
_FACETS_AT_VERTEX = np.array([[1, 2], [2, 0], [0, 1]])


@dataclass(frozen=True)
class Laws:
    """Control laws to given facets, as the input at each vertex, where `found` says one exists."""

    found: Bools
    fastest: Floats
    """(laws, 3, inputs): the most speed across the wanted facet."""
    eased: Floats
    """The same with velocities turned away from closed facets, at no less than half the pace."""


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def dot(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def outer_normals(corners: Floats) -> Floats:
    """(n, 3, 2): unit normals of the facets of (n, 3, 2) triangles, of either winding."""
    edges = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
    scale = np.sign(cross(edges[:, 0], edges[:, 1]))[:, None] / np.sqrt(dot(edges, edges))
    return np.stack([edges[..., 1] * scale, -edges[..., 0] * scale], axis=-1)


def vertex_velocities(robot: VelocitySet, corners: Floats, controls: Floats) -> Floats:
    """The velocity at each corner of some triangles, under the inputs there."""
    return robot.drifts(corners) + controls @ robot.B.T


def slowest(velocities: Floats) -> Floats:
    """(n, 2): the least velocity in the hull of three. Every trajectory advances along it."""
    edges = velocities[:, [1, 2, 0]] - velocities
    share = np.clip(-dot(velocities, edges) / np.maximum(dot(edges, edges), 1e-300), 0, 1)
    closest = velocities + share[..., None] * edges
    least = closest[np.arange(len(closest)), dot(closest, closest).argmin(axis=1)]
    # If the closest point of the hull's border does not separate it from 0, then 0 is inside.
    separates = dot(velocities, least[:, None]).min(axis=1) >= 0.5 * dot(least, least)
    return least * separates[:, None]


def facet_laws(robot: VelocitySet, corners: Floats, exits: Bools, wanted: Ints) -> Laws:
    """For each triangle, a law that leaves only through `exits` and aims at the facet `wanted`."""
    normals = outer_normals(corners)
    inputs, velocities, feasible = _candidates(robot, corners, normals, exits)
    aim = normals[np.arange(len(corners)), wanted]
    choice = _furthest(velocities, feasible, aim)
    possible = np.all(feasible.any(axis=2), axis=1)

    # Aiming at the facet can put an equilibrium in the triangle although another aim would not.
    pace = np.hypot(*slowest(_pick(velocities, choice)).T)
    enough = robot.speed * np.where(exits.sum(axis=1) == 1, _SLUGGISH, STALL)
    retry = np.flatnonzero(possible & (pace <= enough))
    if len(retry):
        other_aim = _best_aim(velocities[retry], feasible[retry])
        other = _furthest(velocities[retry], feasible[retry], other_aim)
        better = np.hypot(*slowest(_pick(velocities[retry], other)).T) > pace[retry]
        choice[retry[better]] = other[better]

    chosen = _pick(velocities, choice)
    heading = slowest(chosen)
    found = possible & (np.hypot(*heading.T) > STALL * robot.speed)
    weights = feasible / np.maximum(feasible.sum(axis=2, keepdims=True), 1)
    middle = np.einsum("nvk,nvki->nvi", weights, inputs)
    fastest = _pick(inputs, choice)
    change = (middle - fastest) @ robot.B.T
    share = np.minimum(_affordable(chosen, change, heading), _affordable(chosen, change, aim))
    return Laws(found, fastest, fastest + share[..., None] * (middle - fastest))


def _candidates(
    robot: VelocitySet, corners: Floats, normals: Floats, exits: Bools
) -> tuple[Floats, Floats, Bools]:
    """Inputs and velocities, (n, 3, k, .), that include the corners of each feasible set.

    They are the vertices of U and the points where its border meets a facet's constraint. Only
    the velocity 0 is left out, which no law can use.
    """
    drift = robot.drifts(corners)
    pushes = robot.inputs @ robot.B.T
    touching = normals[:, _FACETS_AT_VERTEX]
    closed = ~exits[:, _FACETS_AT_VERTEX]
    outward = dot(touching, drift[:, :, None])[..., None] + touching @ pushes.T
    outside = outward > 0
    switches = outside != np.roll(outside, -1, axis=-1)
    edge = np.stack([(switches & outside).argmax(-1), (switches & ~outside).argmax(-1)], axis=-1)
    after = (edge + 1) % len(pushes)
    here, there = np.take_along_axis(outward, edge, -1), np.take_along_axis(outward, after, -1)
    crosses = switches.any(axis=-1) & closed
    share = np.where(crosses[..., None], here, 0) / np.where(crosses[..., None], here - there, 1)
    crossings = robot.inputs[edge] + share[..., None] * (robot.inputs[after] - robot.inputs[edge])

    count, width = len(corners), robot.inputs.shape[1]
    vertices = np.broadcast_to(robot.inputs, (count, 3, *robot.inputs.shape))
    inputs = np.concatenate([vertices, crossings.reshape(count, 3, 4, width)], axis=2)
    velocities = drift[:, :, None] + (inputs.reshape(-1, width) @ robot.B.T).reshape(
        count, 3, len(pushes) + 4, 2
    )
    feasible = np.ones(inputs.shape[:3], dtype=bool)
    feasible[:, :, -4:] = np.repeat(crosses, 2, axis=-1)
    for side in (0, 1):
        inward = dot(velocities, touching[:, :, side, None]) <= _ROUNDING * robot.speed
        feasible &= inward | ~closed[:, :, side, None]
    return inputs, velocities, feasible


def _furthest(velocities: Floats, feasible: Bools, aim: Floats) -> Ints:
    return np.where(feasible, dot(velocities, aim[:, None, None]), -np.inf).argmax(axis=2)


def _pick(candidates: Floats, choice: Ints) -> Floats:
    return np.take_along_axis(candidates, choice[:, :, None, None], axis=2)[:, :, 0]


def _best_aim(velocities: Floats, feasible: Bools) -> Floats:
    """A direction along which all three vertices can advance, whenever there is one.

    Whether a vertex can advance changes only where the direction is square to one of its feasible
    velocities, so it is enough to try one direction between each two such angles.
    """
    angles = np.arctan2(velocities[..., 1], velocities[..., 0]).reshape(len(velocities), -1)
    square = np.sort((angles + np.pi / 2) % np.pi, axis=1)
    between = (square + np.column_stack([square[:, 1:], square[:, 0] + np.pi])) / 2
    aims = np.stack([np.cos(between), np.sin(between)], axis=1)
    aims = np.concatenate([aims, -aims], axis=2)
    advance = np.full((len(aims), 3, aims.shape[2]), -np.inf)
    for candidate in range(velocities.shape[2]):
        usable = feasible[:, :, candidate, None]
        np.maximum(advance, velocities[:, :, candidate] @ aims, out=advance, where=usable)
    return aims[np.arange(len(aims)), :, advance.min(axis=1).argmax(axis=1)]


def _affordable(velocities: Floats, change: Floats, direction: Floats) -> Floats:
    """How much of a change each vertex can take and keep half its speed along a direction."""
    speed, loss = dot(velocities, direction[:, None]), -dot(change, direction[:, None])
    costly = (speed > 0) & (_EASING * loss > speed / 2)
    return np.where(costly, speed / 2 / np.where(costly, loss, 1), _EASING)
