"""Fits a first-order lag with a dead time to the way a robot's poses follow its commands.

It is an output-error fit by least squares, over windows of a few seconds. Each window has its own
origin, so drift does not add up, and one with a push in it is split or left out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from mrplan_ros.arrays import Floats
from mrplan_ros.calibration.logs import Complexes, Log

GRID = 0.005
WINDOW = 3.0
# The commands of this many seconds before a window bear on it.
LEAD_IN = 8.0
LEAST_POSES = 8
MOST_WINDOWS = 60
LONGEST_LAG, LONGEST_DELAY = 3.0, 1.5
# A window counts if its commands vary by this many m/s.
LEAST_CHANGE = 0.02
# A window is split where a pose is so many usual strides further on than the robot can go.
JUMP = 4.0
# A window is left out if it fits this much worse than the median one, and worse than LEAST_MISFIT.
OUTLIER = 3.0
LEAST_MISFIT = 0.003


@dataclass(frozen=True)
class Fit:
    """Seconds, each with its standard error."""

    lag: float
    lag_error: float
    delay: float
    delay_error: float
    gain: float
    """The speed that the robot reaches, as a share of its command."""
    misfit: float
    """What the model leaves unexplained, as a share of the motion."""


@dataclass(frozen=True)
class Window:
    """The commands on the grid, from LEAD_IN before its start, and the poses that followed."""

    commands: Complexes
    times: Floats
    points: Complexes

    def modelled(self, lag: float, delay: float) -> Complexes:
        """Where a robot with this lag would be seen, relative to its mean position."""
        decay = np.exp(-GRID / lag)
        velocities = lfilter([1 - decay], [1, -decay], self.commands)
        path = np.cumsum(self.commands) * GRID - lag * velocities
        seen = np.interp(self.times - delay, GRID * np.arange(1, len(path) + 1), path)
        return seen - seen.mean()


def windows_of(logs: Sequence[Log], *, differential: bool) -> list[Window]:
    """Those in which the commands change most. A steady speed tells nothing of a lag."""
    found = []
    for window in (window for log in logs for window in _cut(log, differential)):
        recent = window.commands[round((LEAD_IN - 0.5) / GRID) :]
        found.append((float(np.abs(recent - recent.mean()).max()), window))
        if len(found) > 2 * MOST_WINDOWS:
            found = sorted(found, key=lambda pair: -pair[0])[:MOST_WINDOWS]
    return [window for change, window in found if change > LEAST_CHANGE]


def fit_response(windows: Sequence[Window], delay: float | None = None) -> Fit:
    """With `delay`, that is taken as known."""
    while True:
        fit, misfits = _fit(windows, delay)
        if misfits.max() <= max(OUTLIER * np.median(misfits), LEAST_MISFIT):
            return fit
        # The worst windows spoil the fit of the others, which thus get another chance.
        limit = max(OUTLIER * np.median(misfits), misfits.max() / 2)
        windows = [one for one, misfit in zip(windows, misfits, strict=True) if misfit <= limit]


def _cut(log: Log, differential: bool) -> Iterator[Window]:
    times, points, commands = log.times, log.points, log.velocities
    if differential:
        # It is the speed along the heading that lags.
        known = np.isfinite(log.headings)
        times, points, facing = times[known], points[known], np.exp(1j * log.headings[known])
        ahead = np.exp(-1j * np.angle(facing[1:] + facing[:-1]))
        points = np.cumsum([0, *(np.diff(points) * ahead).real]).astype(np.complex128)
        commands = log.forward.astype(np.complex128)
    if len(times) < LEAST_POSES or len(commands) < 2:
        return
    commanded = np.cumsum([0j, *(commands[:-1] * np.diff(log.command_times))])
    grid = GRID * np.arange(round((LEAD_IN + WINDOW) / GRID) + 1)
    # What was commanded before a stretch that begins in motion is not known.
    first = log.command_times[0] + (WINDOW if commands[0] else 0.0)
    end, strides = log.command_times[-1], np.abs(np.diff(points))
    reach = 2 * np.abs(commands).max() * np.abs(np.diff(times)) + JUMP * np.median(strides)
    jumped = np.array([False, *(strides > reach + LEAST_MISFIT)])
    for start in np.arange(first, end, WINDOW):
        inside = np.flatnonzero((times >= start) & (times < min(start + WINDOW, end)))
        origin = start - LEAD_IN
        on_grid = np.diff(np.interp(origin + grid, log.command_times, commanded)) / GRID
        for part in np.split(inside, np.flatnonzero(jumped[inside])):
            if len(part) >= LEAST_POSES:
                yield Window(on_grid, times[part] - origin, points[part] - points[part].mean())


def _fit(windows: Sequence[Window], known_delay: float | None) -> tuple[Fit, Floats]:
    """The fit, and each window's root mean square error."""
    seen = np.concatenate([window.points for window in windows])

    def misses(values: Floats) -> Floats:
        gain, lag, delay = *values[:2], values[2] if known_delay is None else known_delay
        miss = seen - gain * np.concatenate([window.modelled(lag, delay) for window in windows])
        return np.concatenate([miss.real, miss.imag])

    count = 3 if known_delay is None else 2
    bounds = ([-5.0, 1e-4, 0.0][:count], [5.0, LONGEST_LAG, LONGEST_DELAY][:count])
    found = least_squares(misses, [1.0, 0.3, 0.1][:count], bounds=bounds)
    miss, power = found.fun, float(found.fun @ found.fun)
    # Errors that follow on from each other count for less than independent ones.
    alike = np.clip(miss[1:] @ miss[:-1] / power, 0.0, 0.95) if power else 0.0
    variance = power / len(miss) * (1 + alike) / (1 - alike)
    normal = found.jac.T @ found.jac + 1e-12 * np.eye(count)
    errors = [*np.sqrt(variance * np.abs(np.diag(np.linalg.inv(normal)))), 0.0]
    motion = float(np.vdot(seen, seen).real)
    fit = Fit(
        lag=float(found.x[1]),
        lag_error=float(errors[1]),
        delay=float(found.x[2]) if known_delay is None else known_delay,
        delay_error=float(errors[2]),
        gain=float(found.x[0]),
        misfit=(power / motion) ** 0.5 if motion else 1.0,
    )
    squares = (miss.reshape(2, -1) ** 2).sum(axis=0)
    parts = np.split(squares, np.cumsum([len(window.times) for window in windows])[:-1])
    return fit, np.sqrt([part.mean() for part in parts])
