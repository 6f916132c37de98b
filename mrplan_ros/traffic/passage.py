"""The order of passage: who must have got how far before a robot may go on.

Paths are sampled finely. Where samples of two robots lie within the plan's spacing, the one that
the plan has there first goes first, and the other waits until it has moved on. A robot only ever
waits for something that the plan has strictly earlier than its own step, so no circle of waiting
can form, whatever the delays.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import Polyline, at_indices, coordinates, polyline, subdivision
from mrplan_ros.model.plans import Route

_SAMPLES_IN_A_SPACING = 4
# Paths made to pass at exactly the spacing must not count as meeting.
_CONTESTED = 0.98
# A robot nearer than this to the start of its path, or to its goal, needs no extra step.
_NEGLIGIBLE = 0.02


class Gate(NamedTuple):
    """Do not go beyond `before` metres along the own path until `leader` has done `needed`."""

    before: float
    leader: str
    needed: float


@dataclass
class Track:
    """A route's path, sampled, without waits."""

    points: Polyline
    times: Floats
    along: Floats
    """The length of the path up to each point."""
    stops: list[float]
    """How far along each stop lies."""
    gates: list[Gate] = field(default_factory=list)


def track_of(route: Route, position: complex, spacing: float) -> Track:
    path, times = polyline(route.path), np.array(route.times, dtype=float)
    steps = np.array([stop.step for stop in route.stops])
    # A robot may still be coasting to the start of its path; on grids and graphs, starts and stops
    # may also lie beside it.
    if abs(path[0] - position) > _NEGLIGIBLE:
        path, times, steps = np.r_[position, path], np.r_[times[0] - 1, times], steps + 1
    for index, stop in enumerate(route.stops):
        step = steps[index]
        if stop.point is not None and abs(complex(*stop.point) - path[step]) > _NEGLIGIBLE:
            aside = (times[step] + np.r_[times, times[-1] + 2][step + 1]) / 2
            path, times = (
                np.insert(path, step + 1, complex(*stop.point)),
                np.insert(times, step + 1, aside),
            )
            steps[index:] += 1
    indices = subdivision(path, spacing / _SAMPLES_IN_A_SPACING or np.inf)
    points = at_indices(path, indices)
    strides = np.r_[0, np.abs(np.diff(points))]
    along = np.cumsum(strides)
    moving = np.r_[True, strides[1:] > 1e-9]
    return Track(
        points[moving],
        np.interp(indices, np.arange(len(path)), times)[moving],
        along[moving],
        np.minimum(np.interp(steps, indices, along), along[moving][-1]).tolist(),
    )


def add_gates(tracks: Mapping[str, Track], spacing: float) -> None:
    names = list(tracks)
    trees = [cKDTree(coordinates(track.points)) for track in tracks.values()]
    lows = np.array([tree.mins for tree in trees]) - spacing
    highs = np.array([tree.maxes for tree in trees])
    overlap = (lows[:, None] <= highs[None, :]).all(axis=2)
    for one, two in np.argwhere(np.triu(overlap & overlap.T, 1)):
        pairs = trees[one].sparse_distance_matrix(
            trees[two], _CONTESTED * spacing, output_type="ndarray"
        )
        if len(pairs):
            first, second = tracks[names[one]], tracks[names[two]]
            first.gates += _gates(first, pairs["i"], names[two], second, pairs["j"])
            second.gates += _gates(second, pairs["j"], names[one], first, pairs["i"])
    for track in tracks.values():
        track.gates.sort()


def _gates(
    own: Track, mine: np.ndarray, leader: str, other: Track, theirs: np.ndarray
) -> list[Gate]:
    last_earlier = np.searchsorted(other.times, own.times[mine] - 1e-9) - 1
    follows = (theirs <= last_earlier) & (mine > 0)
    needed = np.zeros(len(own.points), dtype=int)
    np.maximum.at(needed, mine[follows], np.minimum(theirs + 1, last_earlier)[follows])
    rises = np.flatnonzero(np.diff(np.maximum.accumulate(needed)) > 0)
    befores, needs = own.along[rises].tolist(), other.along[needed[rises + 1]].tolist()
    return [Gate(before, leader, need) for before, need in zip(befores, needs, strict=True)]
