"""True shortest paths in a polygonal area with round obstacles: A* on the visibility graph.

A shortest path bends only at reflex corners, and only along lines tangent to them, so edges are
found as nodes are expanded and most pairs are never tested.
"""

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.polyline import Polyline, coordinates, length, rings, segment_distances

_FIRST_DETOUR = 0.5
_DISC_SIDES = 10
_AROUND = np.exp(-2j * np.pi * np.arange(_DISC_SIDES) / _DISC_SIDES) / np.cos(np.pi / _DISC_SIDES)


class Visibility:
    def __init__(self, area: shapely.Geometry) -> None:
        # Paths run along the border, so rounding needs a little room.
        self._area = area.buffer(1e-7, join_style="mitre")
        self._walls = shapely.MultiLineString() if area.is_empty else self._area.boundary
        shapely.prepare([self._area, self._walls])
        corners = (_reflex_corners(ring[:-1]) for ring in rings(area))
        self._corners = np.hstack([np.empty((3, 0)), *corners])

    def covers(self, points: Polyline) -> Bools:
        return shapely.intersects_xy(self._area, points.real, points.imag)

    def sees(self, origin: complex, points: Polyline, discs: Polyline, radii: Floats) -> Bools:
        """Which points can be reached in a straight line from an origin in the area."""
        origins = np.full(len(points), origin)
        clear = np.asarray((segment_distances(origins, points, discs) >= radii).all(axis=1))
        lines = np.stack([coordinates(origins[clear]), coordinates(points[clear])], axis=1)
        clear[clear] = ~shapely.intersects(self._walls, shapely.linestrings(lines))
        return clear

    def shortest(
        self, start: complex, goal: complex, discs: Polyline, radii: Floats, most: float = np.inf
    ) -> Polyline | None:
        """None if there is no path, or none that is shorter than about `most`.

        A path of some length lies in an ellipse round its ends. Searching ever wider ellipses
        makes the cost follow the size of the path, not that of the map.
        """
        corners = np.hstack([self._corners, self._around(discs, radii)])
        by_way_of = np.abs(corners[0] - start) + np.abs(corners[0] - goal)
        direct, detour = abs(goal - start), _FIRST_DETOUR
        while True:
            bound = direct + detour
            inside = by_way_of <= bound
            near = np.abs(discs - start) + np.abs(discs - goal) <= bound + 2 * radii
            near |= inside.all()
            ends = np.array([[start, goal], [0, 0], [0, 0]])
            path = self._search(np.hstack([ends, corners[:, inside]]), discs[near], radii[near])
            if inside.all() or (path is not None and length(path) <= bound):
                return path
            if path is None and bound >= most:
                return None
            detour = 4 * detour if path is None else length(path) - direct + 1e-9

    def _search(self, corners: Polyline, discs: Polyline, radii: Floats) -> Polyline | None:
        """From the first of the corners to the second."""
        nodes, back, forth = corners
        goal = nodes[1]
        to_goal = np.abs(nodes - goal)
        cost = np.full(len(nodes), np.inf)
        cost[0] = 0
        parent = np.zeros(len(nodes), dtype=int)
        unexpanded = np.ones(len(nodes), dtype=bool)
        while True:
            estimate = np.where(unexpanded, cost + to_goal, np.inf)
            node = int(estimate.argmin())
            if estimate[node] == np.inf:
                return None
            if cost[1] <= estimate[node] + 1e-12:
                break
            unexpanded[node] = False
            ray = nodes - nodes[node]
            through = cost[node] + np.abs(ray)
            useful = unexpanded & (through < cost - 1e-12) & (through + to_goal < cost[1] + 1e-9)
            # An end may lie inside a disc's polygon, from where no line is tangent to it.
            if node != 0:
                tangent = _tangent(ray, back, forth) & _tangent(ray, back[node], forth[node])
                tangent[1] = True
                useful &= tangent
            else:
                useful &= _tangent(ray, back, forth) | (np.abs(ray) < radii.max(initial=0))
            found = np.flatnonzero(useful)
            found = found[self.sees(nodes[node], nodes[found], discs, radii)]
            cost[found], parent[found] = through[found], node
        order = [1]
        while order[-1] != 0:
            order.append(parent[order[-1]])
        return nodes[order[::-1]]

    def _around(self, discs: Polyline, radii: Floats) -> Polyline:
        """The corners of a polygon around each disc, where they are free."""
        points = discs[:, None] + (radii[:, None] + 1e-7) * _AROUND
        sides = np.roll(points, 1, axis=1) - points, np.roll(points, -1, axis=1) - points
        corners = np.stack([points, *sides]).reshape(3, -1)
        free = (np.abs(corners[0][:, None] - discs) >= radii).all(axis=1)
        return corners[:, free & self.covers(corners[0])]


def _reflex_corners(ring: Polyline) -> Polyline:
    """(3, corners): the point, and its edges backwards and forwards."""
    back, forth = np.roll(ring, 1) - ring, np.roll(ring, -1) - ring
    return np.stack([ring, back, forth])[:, (back.conj() * forth).imag > 1e-15]


def _tangent(ray: Polyline, back: Polyline | complex, forth: Polyline | complex) -> Bools:
    return (ray.conj() * back).imag * (ray.conj() * forth).imag >= -1e-12
