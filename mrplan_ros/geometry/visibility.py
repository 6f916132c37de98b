"""True shortest paths in a polygonal area: A* on the visibility graph.

After Lozano-Pérez and Wesley, "An algorithm for planning collision-free paths among polyhedral
obstacles", 1979. A shortest path bends only at reflex corners, and only along lines tangent to
them, so edges are found as nodes are expanded and most pairs are never tested.
"""

import numpy as np
import shapely

from mrplan_ros.arrays import Bools
from mrplan_ros.geometry.polyline import Polyline, coordinates, length, rings, xy

_FIRST_DETOUR = 0.5


class Visibility:
    """Lines of sight and shortest paths in one area."""

    def __init__(self, area: shapely.Geometry) -> None:
        # Paths run along the border, so rounding needs a little room.
        self._area = area.buffer(1e-7, join_style="mitre")
        self._walls = shapely.MultiLineString() if area.is_empty else self._area.boundary
        shapely.prepare([self._area, self._walls])
        corners = (_reflex_corners(ring[:-1]) for ring in rings(area))
        self._parts = shapely.STRtree(shapely.get_parts(self._area))
        self._corners = np.hstack([np.empty((3, 0)), *corners])

    def covers(self, points: Polyline) -> Bools:
        return shapely.intersects_xy(self._area, points.real, points.imag)

    def sees(self, origins: Polyline | complex, points: Polyline) -> Bools:
        """Which points can be reached in a straight line from origins in the area."""
        origins = np.broadcast_to(origins, points.shape)
        lines = np.stack([coordinates(origins), coordinates(points)], axis=1)
        return ~shapely.intersects(self._walls, shapely.linestrings(lines))

    def shortest(self, start: complex, goal: complex) -> Polyline | None:
        """The shortest path between two points of the area, if there is one.

        A path of some length lies in an ellipse round its ends. Searching ever wider ellipses
        makes the cost follow the size of the path, not that of the map.
        """
        if start == goal or self.sees(start, np.array([goal]))[0]:
            return np.array([start, goal])
        by_way_of = np.abs(self._corners[0] - start) + np.abs(self._corners[0] - goal)
        ends = np.array([[start, goal], [0, 0], [0, 0]])
        direct, detour = abs(goal - start), _FIRST_DETOUR
        while True:
            inside = by_way_of <= direct + detour
            path = self._search(np.hstack([ends, self._corners[:, inside]]))
            if inside.all() or (path is not None and length(path) <= direct + detour):
                return path
            # A search that cannot succeed would go over the whole map.
            if path is None and detour > _FIRST_DETOUR and not self._connects(start, goal):
                return None
            detour = 4 * detour if path is None else length(path) - direct + 1e-9

    def _connects(self, start: complex, goal: complex) -> bool:
        parts = self._parts.query_nearest(shapely.points([xy(start), xy(goal)]), all_matches=False)
        return len(set(parts[1])) == 1

    def _search(self, corners: Polyline) -> Polyline | None:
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
            useful &= _tangent(ray, back, forth) & _tangent(ray, back[node], forth[node])
            found = np.flatnonzero(useful)
            found = found[self.sees(nodes[node], nodes[found])]
            cost[found], parent[found] = through[found], node
        order = [1]
        while order[-1] != 0:
            order.append(parent[order[-1]])
        return nodes[order[::-1]]


def _reflex_corners(ring: Polyline) -> Polyline:
    """(3, corners): the point, and its edges backwards and forwards."""
    back, forth = np.roll(ring, 1) - ring, np.roll(ring, -1) - ring
    return np.stack([ring, back, forth])[:, (back.conj() * forth).imag > 1e-15]


def _tangent(ray: Polyline, back: Polyline | complex, forth: Polyline | complex) -> Bools:
    return (ray.conj() * back).imag * (ray.conj() * forth).imag >= -1e-12
