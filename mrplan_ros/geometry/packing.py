"""The goal packer: a point for each robot from its own candidates, such that the discs fit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.geometry.polyline import Polyline, polyline

_SWEEPS = 3
_MOST_POINTS = 600
# Discs that merely touch must not count as overlapping after rounding.
_ROOM = 1.001


class Candidates(NamedTuple):
    """Where one disc may go, and what each point costs."""

    points: Polyline
    costs: Floats
    radius: float


class Discs(NamedTuple):
    """Discs in the plane, with complex centres."""

    centres: Polyline
    radii: Floats


class Tiers(NamedTuple):
    """Lets discs lie above each other. First those that are wanted, then the fixed ones."""

    heights: Sequence[Floats]
    """Of each of a disc's points."""
    halves: Floats
    """Two discs are apart if their heights differ by the sum of these."""


NO_DISCS = Discs(np.empty(0, dtype=complex), np.empty(0))


def pack(
    wanted: Sequence[Candidates], fixed: Discs = NO_DISCS, tiers: Tiers | None = None
) -> tuple[list[int], list[int]]:
    """The index of each disc's point, and the discs that still overlap another or a fixed one.

    Each crowded disc in turn moves to its cheapest point with room. The cheapest points can waste
    a tight goal, so if that fails the goal is filled from the far end, and then in rows. Packing
    is NP-hard, and this may miss one that exists.
    """
    chosen = [int(each.costs.argmin()) for each in wanted]
    centres = np.r_[[each.points[at] for each, at in zip(wanted, chosen, strict=True)], fixed[0]]
    radii = np.r_[[each.radius for each in wanted], fixed.radii]

    def overlap(disc: int, options: Ints | None = None) -> Floats:
        """At some of a disc's points, or where it is."""
        points = centres[[disc]] if options is None else wanted[disc].points[options]
        needed = _ROOM * (radii + radii[disc])
        needed[disc] = 0
        span = np.abs(points - points[0]).max() + needed
        near = np.abs(centres - points[0]) < span
        depths = needed[near] - np.abs(points[:, None] - centres[near])
        if tiers is not None:
            at = [*chosen, *[0] * len(fixed.radii)]
            theirs = np.array(
                [tiers.heights[other][at[other]] for other in np.flatnonzero(near).tolist()]
            )
            own = tiers.heights[disc][[chosen[disc]] if options is None else options]
            rise = _ROOM * (tiers.halves[near] + tiers.halves[disc])
            depths = np.minimum(depths, rise - np.abs(own[:, None] - theirs))
        return np.maximum(depths, 0).sum(axis=1)

    def crowded() -> list[int]:
        return [disc for disc in range(len(wanted)) if overlap(disc)[0] > 0]

    def place(disc: int, costs: Floats) -> None:
        points = wanted[disc].points
        depths = overlap(disc, np.arange(len(points)))
        # However slight, an overlap is worse than any point with room.
        chosen[disc] = int((1e6 * (depths > 0) + 1e3 * depths + costs).argmin())
        centres[disc] = points[chosen[disc]]

    for sign in (1,) * _SWEEPS + (-1,) * _SWEEPS:
        if not (discs := crowded()):
            return chosen, []
        # Those with a choice give way first, so that a robot keeps a point that it was given.
        for disc in sorted(discs, key=lambda disc: -np.ptp(wanted[disc].points.real)):
            if overlap(disc)[0] > 0:
                place(disc, sign * wanted[disc].costs)
    if discs := crowded():
        rivals = [
            disc
            for disc, each in enumerate(wanted)
            if np.abs(each.points[:, None] - centres[discs]).min() <= 2 * radii.max()
        ]
        centres[rivals] = np.inf
        for disc in sorted(rivals, key=lambda disc: len(wanted[disc].points)):
            place(disc, row_order(wanted[disc].points))
    return chosen, crowded()


def row_order(points: Polyline) -> Floats:
    """Costs that fill an area row by row from its lower left, which packs it densely."""
    return 1e-3 * (points.imag + 1e-3 * points.real)


def first_fit(points: Polyline, spacing: float) -> list[int]:
    """Takes each point in turn that is far enough from those taken before."""
    free, taken = np.ones(len(points), dtype=bool), []
    while free.any():
        taken.append(int(free.argmax()))
        free &= np.abs(points - points[taken[-1]]) > _ROOM * spacing
    return taken


def how_many_fit(area: shapely.Geometry, spacing: float, wanted: int) -> int:
    """How many of the wanted centres a packing in rows gets into an area, `spacing` apart."""
    if area.is_empty:
        return 0
    if not spacing or area.area > (wanted - 1) * math.pi * spacing**2:
        return wanted
    return min(count_in_rows(spread_over(area, spacing), spacing), wanted)


def count_in_rows(points: Polyline, spacing: float) -> int:
    """How many of some points a packing in rows takes."""
    return len(first_fit(points[np.argsort(row_order(points))], spacing))


def spread_over(area: shapely.Geometry, spacing: float) -> Polyline:
    """Candidates for discs in an area: along its border, and on a lattice within."""
    step = max(spacing / 4, 0.02, area.length / _MOST_POINTS)
    border = polyline(shapely.get_coordinates(shapely.segmentize(area, step)))
    return np.r_[border, lattice(area, max(step, math.sqrt(area.envelope.area / _MOST_POINTS)))]


def lattice(
    area: shapely.Geometry, pitch: float, frame: shapely.Geometry | None = None
) -> Polyline:
    """The points of a square lattice that lie in an area. Its rows begin at the frame's edge."""
    if area.is_empty:
        return np.empty(0, dtype=complex)
    left, bottom, right, top = (area if frame is None else frame).bounds
    points = (np.arange(left, right, pitch) + 1j * np.arange(bottom, top, pitch)[:, None]).ravel()
    shapely.prepare(area)
    return points[shapely.contains_xy(area, points.real, points.imag)]
