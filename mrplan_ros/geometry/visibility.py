"""True shortest paths in a polygonal area: A* on the visibility graph.

After Lozano-Pérez and Wesley, "An algorithm for planning collision-free paths among polyhedral
obstacles", 1979. A shortest path bends only at reflex corners, and only along lines tangent to
them, so edges are found as nodes are expanded and most pairs are never tested.
"""

from collections import defaultdict

import numpy as np
import shapely

from mrplan_ros.arrays import Bools
from mrplan_ros.geometry.polyline import Polyline, length, ring_sides, xy
from mrplan_ros.shortest_paths import a_star

_FIRST_DETOUR = 0.5
_FEW = 80


class Visibility:
    """Lines of sight and shortest paths in one area."""

    def __init__(self, area: shapely.Geometry) -> None:
        # Paths run along the border, so rounding needs a little room.
        self._area = area.buffer(1e-7, join_style="mitre")
        self._walls = shapely.MultiLineString() if area.is_empty else self._area.boundary
        shapely.prepare([self._area, self._walls])
        self._parts = shapely.STRtree(shapely.get_parts(self._area))
        self._corners = _reflex_corners(area)

    def covers(self, points: Polyline) -> Bools:
        return shapely.intersects_xy(self._area, points.real, points.imag)

    def sees(self, origins: Polyline | complex, points: Polyline) -> Bools:
        """Which points can be reached in a straight line from origins in the area."""
        ends = np.empty((len(points), 2), dtype=complex)
        ends[:, 0], ends[:, 1] = origins, points
        lines = shapely.linestrings(ends.view(float).reshape(-1, 2, 2))
        return ~shapely.intersects(self._walls, lines)

    def shortest(self, start: complex, goal: complex) -> Polyline | None:
        """The shortest path between two points of the area, if there is one.

        A path of some length lies in an ellipse round its ends. Searching ever wider ellipses
        makes the cost follow the size of the path, not that of the map.
        """
        if start == goal or self.sees(start, np.array([goal]))[0]:
            return np.array([start, goal])
        from_middle = np.abs(self._corners[0].real - (start.real + goal.real) / 2)
        ends = np.array([[start, goal], [0, 0], [0, 0]])
        direct, detour = abs(goal - start), _FIRST_DETOUR
        while True:
            band = np.flatnonzero(from_middle <= (direct + detour) / 2)
            near = self._corners[0, band]
            inside = band[np.abs(near - start) + np.abs(near - goal) <= direct + detour]
            corners = np.concatenate([ends, self._corners[:, inside]], axis=1)
            path = (self._search_few if corners.shape[1] <= _FEW else self._search)(corners)
            whole = len(inside) == len(from_middle)
            if whole or (path is not None and length(path) <= direct + detour):
                return path
            # A search that cannot succeed would go over the whole map.
            if path is None and detour > _FIRST_DETOUR and not self._connects(start, goal):
                return None
            detour = 4 * detour if path is None else length(path) - direct + 1e-9

    def _connects(self, start: complex, goal: complex) -> bool:
        parts = self._parts.query_nearest(shapely.points([xy(start), xy(goal)]), all_matches=False)
        return len(set(parts[1])) == 1

    def _search_few(self, corners: Polyline) -> Polyline | None:
        """As `_search`. Among few corners, testing all tangents at once is quicker."""
        nodes, back, forth = corners
        rays = nodes - nodes[:, None]
        tangent = _tangent(rays, back, forth)
        ones, others = np.nonzero(np.triu(tangent & tangent.T, 1))
        clear = self.sees(nodes[ones], nodes[others])
        points, arcs = nodes.tolist(), defaultdict(list)
        for one, other in zip(ones[clear].tolist(), others[clear].tolist(), strict=True):
            distance = abs(points[one] - points[other])
            arcs[one].append((other, other, distance))
            arcs[other].append((one, one, distance))
        way = a_star(
            0, lambda node: node == 1, arcs.__getitem__, lambda node: abs(points[node] - points[1])
        )
        return None if way is None else nodes[[0, *way]]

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


def _reflex_corners(area: shapely.Geometry) -> Polyline:
    """(3, corners): the point, and its edges backwards and forwards."""
    points, ends, before = ring_sides(area)
    back, forth = points[before] - points, ends - points
    return np.stack([points, back, forth])[:, (back.conj() * forth).imag > 1e-15]


def _tangent(ray: Polyline, back: Polyline | complex, forth: Polyline | complex) -> Bools:
    return (ray.conj() * back).imag * (ray.conj() * forth).imag >= -1e-12
