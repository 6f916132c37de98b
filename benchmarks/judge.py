"""Judges a run from its true positions alone.

It imports nothing from mrplan_ros and no geometry library, so that it shares no fault with the
safety filter. Between two samples a robot is taken to move in a straight line.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

Outline = Sequence[Sequence[float]]
# A step longer than this is a push: the robot was carried, and did not sweep the line.
_CARRIED = 0.12


def _planar(track: np.ndarray) -> np.ndarray:
    return track[:, 0] + 1j * track[:, 1]


def _from_origin(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    step = ends - starts
    share = -(starts * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-30)
    return np.abs(starts + np.clip(share, 0, 1) * step)


def separation(tracks: Mapping[str, np.ndarray]) -> float:
    least = np.inf
    for one, two in itertools.combinations(map(_planar, tracks.values()), 2):
        gap = one - two
        swept = np.where(np.abs(np.diff(gap)) < _CARRIED, gap[1:], gap[:-1])
        least = min(least, _from_origin(gap[:-1], swept).min(), abs(gap[-1]))
    return float(least)


def _inside(points: np.ndarray, ring: np.ndarray) -> np.ndarray:
    angles = np.angle((np.roll(ring, -1) - points[:, None]) * (ring - points[:, None]).conj())
    return np.abs(angles.sum(axis=1)) > np.pi


def clearances(points: np.ndarray, boundary: Outline, obstacles: Sequence[Outline]) -> np.ndarray:
    """For points as complex numbers: the distance to the nearest wall, negative beyond one."""
    least = np.full(len(points), np.inf)
    for outline in (boundary, *obstacles):
        ring = _planar(np.array(outline, dtype=float))
        away = _from_origin(ring - points[:, None], np.roll(ring, -1) - points[:, None]).min(axis=1)
        allowed = _inside(points, ring) == (outline is boundary)
        least = np.minimum(least, np.where(allowed, away, -away))
    return least


def clearance(
    tracks: Mapping[str, np.ndarray], boundary: Outline, obstacles: Sequence[Outline]
) -> float:
    return float(min(clearances(_planar(t), boundary, obstacles).min() for t in tracks.values()))


def travel(tracks: Mapping[str, np.ndarray]) -> float:
    steps = np.abs(np.concatenate([np.diff(_planar(track)) for track in tracks.values()]))
    return float(steps[steps < _CARRIED].sum())
