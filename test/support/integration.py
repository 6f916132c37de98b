"""Closed loops by small Runge-Kutta steps, sharing nothing with the package's closed forms."""

import numpy as np


def closed_loop(dynamics, corners, controls):
    """The velocities at the vertices of (n, 3, 2) triangles."""
    drift = np.asarray(corners) @ np.transpose(dynamics["A"]) + dynamics["b"]
    return drift + np.asarray(controls) @ np.transpose(dynamics["B"])


def exit_facets(corners, velocities, starts, step=0.003):
    """The facet by which each of (n, k, 2) points leaves its triangle, or -1 if it never does.

    Facet i is opposite vertex i. A step changes no barycentric coordinate by more than `step`.
    """
    count, samples = starts.shape[:2]
    to_weights = np.linalg.inv(np.concatenate([corners, np.ones((count, 3, 1))], axis=2))
    weights = np.concatenate([starts, np.ones((count, samples, 1))], axis=2) @ to_weights
    weights = weights.reshape(-1, 3)
    fields = (velocities @ to_weights[:, :2]).repeat(samples, axis=0)
    stiffness = np.abs(fields).max(axis=(1, 2))
    facets, active = np.full(len(weights), -1), np.arange(len(weights))
    for _ in range(200_000):
        k1 = np.einsum("ni,nij->nj", weights, fields)
        h = np.minimum(step / np.abs(k1).max(axis=1), 0.3 / stiffness)[:, None]
        k2 = np.einsum("ni,nij->nj", weights + h / 2 * k1, fields)
        k3 = np.einsum("ni,nij->nj", weights + h / 2 * k2, fields)
        k4 = np.einsum("ni,nij->nj", weights + h * k3, fields)
        after = weights + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        out = after < -1e-8
        left = out.any(axis=1)
        when = np.where(out, weights / np.where(out, weights - after, 1), np.inf)
        facets[active[left]] = when[left].argmin(axis=1)
        weights, fields, stiffness, active = (a[~left] for a in (after, fields, stiffness, active))
        if not len(active):
            break
    return facets.reshape(count, samples)


def along_facets(corners, facets, samples):
    """(n, samples, 2): evenly spread points on one facet of each triangle."""
    rows = np.arange(len(corners))
    one, other = corners[rows, (facets + 1) % 3], corners[rows, (facets + 2) % 3]
    shares = (np.arange(samples)[:, None] + 0.5) / samples
    return one[:, None] + shares * (other - one)[:, None]
