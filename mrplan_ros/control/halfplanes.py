"""The nearest point in an intersection of half-planes, by adding them one at a time.

The incremental method of Seidel, "Small-dimensional linear programming and convex hulls made easy",
1991, in a fixed order.
"""

import math
from collections.abc import Sequence

# (unit normal n, bound): the velocities u with n . u >= bound.
HalfPlane = tuple[complex, float]

_SLACK = 1e-9


def project(wanted: complex, planes: Sequence[HalfPlane]) -> complex | None:
    """The point nearest to `wanted` in all half-planes, or None if they share none."""
    best = wanted
    for count, (normal, bound) in enumerate(planes):
        if (best * normal.conjugate()).real >= bound - _SLACK:
            continue
        # The new optimum lies on this border: base + t * tangent, for t between low and high.
        base, tangent = normal * bound, normal * 1j
        low, high = -math.inf, math.inf
        for other, other_bound in planes[:count]:
            slope = (tangent * other.conjugate()).real
            missing = other_bound - (base * other.conjugate()).real - _SLACK
            if abs(slope) < 1e-12:
                if missing > 0:
                    return None
            elif slope > 0:
                low = max(low, missing / slope)
            else:
                high = min(high, missing / slope)
        if low > high:
            return None
        best = base + min(max((wanted * tangent.conjugate()).real, low), high) * tangent
    return best


def share_allowed(velocity: complex, planes: Sequence[HalfPlane]) -> float:
    """The largest share of a velocity, up to all of it, that leaves no half-plane outwards."""
    share = 1.0
    for normal, bound in planes:
        rate = (velocity * normal.conjugate()).real
        if rate < -_SLACK:
            share = min(share, max(bound / rate, 0.0))
    return share
