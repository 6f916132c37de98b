"""A laser scanner, by ray casting. Shares no product code."""

import numpy as np


def cast(origins, angles, polygons=(), circles=(), most=8.0):
    """The range of each beam; inf where nothing is hit. `origins`: (x, y), or one for each beam."""
    origins = np.broadcast_to(origins, (len(angles), 2))
    dx, dy = np.cos(angles), np.sin(angles)
    ranges = np.full(len(angles), np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for polygon in polygons:
            for (ax, ay), (bx, by) in zip(polygon, [*polygon[1:], polygon[0]], strict=True):
                px, py = ax - origins[:, 0], ay - origins[:, 1]
                determinant = dx * (by - ay) - dy * (bx - ax)
                along = (px * (by - ay) - py * (bx - ax)) / determinant
                share = (px * dy - py * dx) / determinant
                hit = (along > 0) & (share >= 0) & (share <= 1)
                ranges = np.fmin(ranges, np.where(hit, along, np.inf))
        for x, y, radius in circles:
            px, py = x - origins[:, 0], y - origins[:, 1]
            middle = px * dx + py * dy
            along = middle - np.sqrt(radius**2 - (px**2 + py**2 - middle**2))
            ranges = np.fmin(ranges, np.where(along > 0, along, np.inf))
    return np.where(ranges <= most, ranges, np.inf)
