"""Where a robot's remaining way first leads into an obstacle."""

import math
from collections.abc import Sequence

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.execution.follower import Track
from mrplan_ros.geometry.polyline import Polyline
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Obstacle

_STEP = 0.02
# The safety filter slides a robot past what is nearer to its path by this share of its margin.
_GIVE = 0.3


def first_contact(
    track: Track, done: float, margins: Margins, obstacles: Sequence[Obstacle]
) -> tuple[float, Obstacle] | None:
    """The first place beyond `done` metres at which the safety filter would stop a robot.

    A robot that is within an obstacle's margin may go on for as long as it gets no nearer.
    """
    contacts = []
    for obstacle in obstacles:
        along = _samples(track, done, obstacle, margins)
        distances = obstacle.distances(np.asarray(np.interp(along, track.along, track.points)))
        kept = np.full(len(along), margins.error)
        for narrow in track.narrows:
            within = (narrow.begin - _STEP <= along) & (along <= narrow.end + _STEP)
            kept[within] = np.minimum(kept[within], narrow.margin)
        least = np.minimum(margins.radius + kept, np.maximum.accumulate(distances)) - _GIVE * kept
        contacts += [(float(at), obstacle) for at in along[distances < least][:1]]
    return min(contacts, key=lambda contact: contact[0], default=None)


def remaining(track: Track, done: float) -> tuple[Polyline, Floats]:
    """The points of a track from `done` metres on, and how far along each is."""
    along = np.r_[done, track.along[track.along > done]]
    return np.asarray(np.interp(along, track.along, track.points), dtype=complex), along


def _samples(track: Track, done: float, obstacle: Obstacle, margins: Margins) -> Floats:
    """Metres along the track: `done`, and close together wherever it passes the obstacle."""
    points, along = remaining(track, done)
    low, high = np.reshape(obstacle.core.bounds, (2, 2)) @ (1, 1j)
    keep = margins.radius + margins.error
    reach, step = abs(high - low) / 2 + obstacle.radius + keep + _STEP, min(_STEP, keep / 2)
    # The obstacle's middle, ahead of each segment's beginning and beside it.
    middle = ((low + high) / 2 - points[:-1]) * np.exp(-1j * np.angle(np.diff(points)))
    # A drone that climbs goes farther along its track than over the ground.
    slant = np.diff(along) / np.maximum(np.abs(np.diff(points)), 1e-9)
    begins = along[:-1] + slant * np.maximum(middle.real - reach, 0.0)
    ends = np.minimum(along[:-1] + slant * (middle.real + reach), along[1:])
    near = (np.abs(middle.imag) <= reach) & (begins <= ends)
    pieces = (
        np.linspace(begin, end, math.ceil((end - begin) / step) + 1)
        for begin, end in zip(begins[near], ends[near], strict=True)
    )
    return np.concatenate([along[:1], *pieces])
