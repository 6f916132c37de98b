"""Point location among triangles, in plain Python: for one point, numpy's overhead dominates."""

import math
from itertools import pairwise

import numpy as np
import shapely

from mrplan_ros.arrays import Floats, Point

BUCKETS_PER_TRIANGLE = 2


class Locator:
    """A uniform grid of buckets, each with the triangles that meet it."""

    def __init__(self, corners: Floats, tree: shapely.STRtree, tolerance: float) -> None:
        self._corners = corners.reshape(-1, 6).tolist()
        self._tolerance = tolerance
        low = corners.min(axis=(0, 1)) - 2 * tolerance
        span = corners.max(axis=(0, 1)) + 2 * tolerance - low
        wanted = BUCKETS_PER_TRIANGLE * len(corners)
        self._size = float(max(math.sqrt(span.prod() / wanted), span.max() / wanted))
        self._left, self._bottom = low.tolist()
        self._columns, self._rows = np.ceil(span / self._size).astype(int).tolist()
        row, column = np.divmod(np.arange(self._rows * self._columns), self._columns)
        x, y = (
            self._left + column * self._size - tolerance,
            self._bottom + row * self._size - tolerance,
        )
        side = self._size + 2 * tolerance
        bucket, cell = tree.query(shapely.box(x, y, x + side, y + side), predicate="intersects")
        cells = cell[np.lexsort((cell, bucket))].tolist()
        ends = np.bincount(bucket, minlength=len(x)).cumsum().tolist()
        self._buckets = [cells[start:end] for start, end in pairwise([0, *ends])]

    def locate(self, point: Point) -> int | None:
        """The lowest-numbered triangle that holds a point."""
        x, y = float(point[0]), float(point[1])
        column, row = (x - self._left) / self._size, (y - self._bottom) / self._size
        if not (0 <= column < self._columns and 0 <= row < self._rows):
            return None
        candidates = self._buckets[int(row) * self._columns + int(column)]
        for cell in candidates:
            ax, ay, bx, by, cx, cy = self._corners[cell]
            if (
                (bx - ax) * (y - ay) >= (by - ay) * (x - ax)
                and (cx - bx) * (y - by) >= (cy - by) * (x - bx)
                and (ax - cx) * (y - cy) >= (ay - cy) * (x - cx)
            ):
                return cell
        # Rounding can leave a point on an edge just outside the triangles on both sides.
        return next((c for c in candidates if self.distance(c, point) <= self._tolerance), None)

    def exit(self, cell: int, start: Point, end: Point) -> int | None:
        """The side, named by the vertex opposite, by which a segment that passes through a triangle
        leaves it; -1 if it ends there. None if it is too near to a vertex, or ends on that side."""
        (x, y), corners = start, self._corners[cell]
        dx, dy = end[0] - x, end[1] - y
        slack = 4 * self._tolerance * math.hypot(dx, dy)
        lefts = [dx * (corners[k + 1] - y) - dy * (corners[k] - x) for k in (0, 2, 4)]
        if min(map(abs, lefts)) <= slack:
            return None
        for side in range(3):
            right, left = (side + 1) % 3, (side + 2) % 3
            if lefts[right] < 0 < lefts[left]:
                px, py = corners[2 * right], corners[2 * right + 1]
                ex, ey = corners[2 * left] - px, corners[2 * left + 1] - py
                inward = ex * (end[1] - py) - ey * (end[0] - px)
                if abs(inward) <= 4 * self._tolerance * math.hypot(ex, ey):
                    return None
                return -1 if inward > 0 else side
        return None

    def distance(self, cell: int, point: Point) -> float:
        x, y = float(point[0]), float(point[1])
        ax, ay, bx, by, cx, cy = self._corners[cell]
        least = math.inf
        inside = True
        for px, py, qx, qy in ((ax, ay, bx, by), (bx, by, cx, cy), (cx, cy, ax, ay)):
            ex, ey, dx, dy = qx - px, qy - py, x - px, y - py
            if not ex * dy >= ey * dx:
                inside = False
                along = min(max((ex * dx + ey * dy) / (ex * ex + ey * ey), 0.0), 1.0)
                least = min(least, math.hypot(dx - along * ex, dy - along * ey))
        return 0.0 if inside else least
