"""Trajectories of affine vector fields in triangles, in closed form and in batches.

In barycentric coordinates a field is linear, and facet i is where coordinate i is 0. The velocity
obeys f' = M f, so with M = mean I + N and N² = spread² I, each coordinate is

    start + alpha(t) rate + beta(t) bend

for two scalar functions of the eigenvalues mean ± spread. A law without an equilibrium turns the
velocity by less than half a circle inside its triangle. So each coordinate has at most one turning
point there, known in closed form, and a crossing is the root of a monotone function.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.control.facets import cross, dot, slowest

Complexes = NDArray[np.complex128]

_MOST_GROWTH = 300.0
_PRECISION = 1e-10
_MOST_STEPS = 100


def barycentric(corners: Floats, points: Floats) -> Floats:
    """(n, 3) coordinates of one point for each triangle. A point outside is moved onto it."""
    arms = corners - points[:, None]
    areas = cross(arms[:, [1, 2, 0]], arms[:, [2, 0, 1]])
    weights = np.maximum(areas / areas.sum(axis=1, keepdims=True), 0)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Flows:
    """One field a row. None may have an equilibrium in its triangle."""

    rates: Floats
    """(n, 3, 3): how fast coordinate i changes at vertex j."""
    mean: Floats
    spread: Complexes
    horizon: Floats
    """No trajectory stays in the triangle for longer."""

    @classmethod
    def of(cls, corners: Floats, velocities: Floats) -> "Flows":
        edges = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        area = cross(edges[:, 0], edges[:, 1])
        rates = cross(edges[:, :, None], velocities[:, None]) / area[:, None, None]
        heading = slowest(velocities)
        horizon = 1.01 * np.ptp(dot(corners, heading[:, None]), axis=1) / dot(heading, heading)
        matrix = rates[:, :2, :2] - rates[:, :2, 2:]
        mean = (matrix[:, 0, 0] + matrix[:, 1, 1]) / 2
        spread = np.sqrt((matrix[:, 0, 0] - mean) ** 2 + matrix[:, 0, 1] * matrix[:, 1, 0] + 0j)
        # Parting equal eigenvalues a little lets one formula serve every case.
        least = 1e-6 * (np.abs(mean) + 1 / horizon)
        spread = np.where(np.abs(spread) < least, least, spread)
        half_turn = np.pi / np.maximum(np.abs(spread.imag), 1e-300)
        return cls(rates, mean, spread, np.minimum(horizon, half_turn))

    def __getitem__(self, rows: Ints) -> "Flows":
        return Flows(self.rates[rows], self.mean[rows], self.spread[rows], self.horizon[rows])

    def reversed(self) -> "Flows":
        return Flows(-self.rates, -self.mean, self.spread, self.horizon)

    def advance(self, points: Floats, times: Floats) -> Floats:
        """Where (n, 3) points are after some time, were the field to go on past the triangle."""
        rate, bend = self._derivatives(points)
        alpha, beta, _, _ = _weights(self.mean, self.spread, times)
        return points + alpha[:, None] * rate + beta[:, None] * bend

    def first_exit(self, points: Floats, exits: Bools) -> Ints:
        """The facet through which each point leaves. `exits` are those that its law allows."""
        times = np.full(exits.shape, np.inf)
        rows, facets = np.nonzero(exits)
        times[rows, facets] = self[rows].crossing_times(points[rows], facets)
        return np.where(np.isfinite(times).any(axis=1), times.argmin(axis=1), -1)

    def crossing_times(self, points: Floats, facets: Ints) -> Floats:
        """When each point first goes past the line of a facet; inf if not within the horizon."""
        rows = np.arange(len(points))
        rate, bend = (values[rows, facets] for values in self._derivatives(points))
        start = points[rows, facets]
        growth = np.maximum(self.mean + self.spread.real, 1e-300)
        end = np.minimum(self.horizon, _MOST_GROWTH / growth)
        turn = np.minimum(_turning_time(self.spread, rate, bend), end)
        falls_first = (rate < 0) | ((rate == 0) & (bend < 0))
        low, high = np.where(falls_first, 0.0, turn), np.where(falls_first, turn, end)
        alpha, beta, _, _ = _weights(self.mean, self.spread, high)
        at_once = falls_first & (start <= 0)
        later = np.flatnonzero(~at_once & (start + alpha * rate + beta * bend < 0))
        times = np.where(at_once, 0.0, np.inf)
        curve = np.stack([self.mean, start, rate, bend])[:, later]
        times[later] = _root(curve, self.spread[later], low[later], high[later])
        return times

    def _derivatives(self, points: Floats) -> tuple[Floats, Floats]:
        rate = np.einsum("nij,nj->ni", self.rates, points)
        return rate, np.einsum("nij,nj->ni", self.rates, rate) - self.mean[:, None] * rate


def _weights(
    mean: Floats, spread: Complexes, times: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """alpha, beta and their derivatives."""
    eigenvalues = np.stack([mean + spread, mean - spread])
    eigenvalues[eigenvalues == 0] = 1e-100
    grown = np.expm1(eigenvalues * times)
    summed = grown / eigenvalues
    return (
        (summed[0] + summed[1]).real / 2,
        ((summed[0] - summed[1]) / spread).real / 2,
        (grown[0] + grown[1]).real / 2 + 1,
        ((grown[0] - grown[1]) / spread).real / 2,
    )


def _turning_time(spread: Complexes, rate: Floats, bend: Floats) -> Floats:
    """The first t > 0 with rate cosh(spread t) + bend sinh(spread t) / spread = 0, or inf."""
    size = np.abs(spread)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = -size * rate / bend
        phase = np.where(spread.imag != 0, np.arctan(ratio) % np.pi, np.arctanh(ratio))
    return np.where(phase > 0, phase / size, np.inf)


def _root(curve: Floats, spread: Complexes, low: Floats, high: Floats) -> Floats:
    """Newton's method on falling curves, with bisection wherever it is slow or leaves the range."""
    roots = np.empty(len(low))
    active = np.arange(len(low))
    mean, start, rate, _ = curve
    straight = start / np.maximum(-rate, 1e-100)
    times = np.where(low < straight, straight, np.inf)
    times = np.minimum(times, low + np.minimum((high - low) / 2, 1 / (abs(mean) + abs(spread))))
    last_step = high - low
    for _ in range(_MOST_STEPS):
        mean, start, rate, bend = curve
        alpha, beta, alpha_rate, beta_rate = _weights(mean, spread, times)
        value = start + alpha * rate + beta * bend
        roots[active] = times
        low, high = np.where(value > 0, times, low), np.where(value > 0, high, times)
        step = value / np.maximum(-(alpha_rate * rate + beta_rate * bend), 1e-100)
        going = np.minimum(np.abs(step), high - low) > _PRECISION * times
        if not going.any():
            break
        sound = (low < times + step) & (times + step < high) & (np.abs(step) < 0.7 * last_step)
        step = np.where(sound, step, np.minimum((low + high) / 2, 4 * times) - times)
        times, last_step = (times + step)[going], np.abs(step)[going]
        active, curve, spread = active[going], curve[:, going], spread[going]
        low, high = low[going], high[going]
    return roots
