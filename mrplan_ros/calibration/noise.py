"""The noise of a track, from how far each pose lies off the cubic through four neighbours.

After Gasser, Sroka and Jennen-Steinmetz, "Residual variance and residual pattern in nonlinear
regression", 1986, who take two neighbours. Sharp turns, jumps and pushes are left out.
"""

import math
from collections.abc import Sequence

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.calibration.logs import Complexes, Log

LEAST_POSES = 50
# Neighbours are taken this many seconds apart, as a fast source smooths over its last few poses.
SPACING = 0.04
NEIGHBOURS = (0, 1, 3, 4)
# The median of a normal variable's size, in deviations.
MEDIAN_SIZE = 0.6745
# Misses beyond so many deviations are left out.
OUTLIER = 4.0
# The axes differ if one is so many times as noisy as the other.
UNEQUAL = 1.3


def pose_noise(logs: Sequence[Log]) -> float | None:
    """The standard deviation along the noisier axis, in metres. None with too few poses."""
    misses = np.concatenate([_misses(log) for log in logs])
    if len(misses) < LEAST_POSES:
        return None
    least, most = sorted(_deviation(part) for part in (misses.real, misses.imag))
    # The greater of two equal deviations would read high by its own scatter.
    return most if most > UNEQUAL * least else math.hypot(least, most) / math.sqrt(2)


def _deviation(misses: Floats) -> float:
    sizes = np.abs(misses)
    usual = sizes[sizes <= OUTLIER * np.median(sizes) / MEDIAN_SIZE]
    return math.sqrt(np.mean(usual**2))


def _misses(log: Log) -> Complexes:
    times, first = np.unique(log.times, return_index=True)
    step = max(round(SPACING / np.median(np.diff(times))), 1) if len(times) > 1 else 1
    rows = np.arange(max(len(times) - 4 * step, 0))[:, None] + step * np.arange(5)
    offsets, points = times[rows] - times[rows[:, 2:3]], log.points[first][rows]
    weights = np.ones((len(rows), 4))
    for column, own in enumerate(NEIGHBOURS):
        for other in set(NEIGHBOURS) - {own}:
            weights[:, column] *= offsets[:, other] / (offsets[:, other] - offsets[:, own])
    expected = (weights * points[:, NEIGHBOURS]).sum(axis=1)
    return (points[:, 2] - expected) / np.sqrt(1 + (weights**2).sum(axis=1))
