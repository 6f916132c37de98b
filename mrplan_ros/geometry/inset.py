"""Areas less a margin, and distances to their borders."""

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import Polyline, coordinates, ring_sides, xy


def inset(area: shapely.Geometry, margin: float) -> shapely.Geometry:
    """The points that are at least `margin` inside an area. Corners are cut straight."""
    return _mitred(area, -margin, limit=1.2)


def _mitred(area: shapely.Geometry, distance: float, limit: float = 5.0) -> shapely.Geometry:
    """Mitred corners can make GEOS give an outline that crosses itself, which overlays refuse."""
    grown = area.buffer(distance, join_style="mitre", mitre_limit=limit)
    if grown.is_valid:
        return grown
    return shapely.make_valid(grown, method="structure", keep_collapsed=False)


def with_narrows(
    roomy: shapely.Geometry, tight: shapely.Geometry, difference: float
) -> shapely.Geometry:
    """A roomy inset, and a tighter one only round the gaps that the roomy one loses."""
    narrows = tight.difference(_mitred(roomy, 1.5 * difference))
    return roomy.union(_mitred(narrows, 4 * difference).intersection(tight))


def nearest_point(area: shapely.Geometry, point: complex) -> complex:
    """The point of an area that is nearest to a point."""
    return complex(*shapely.shortest_line(area, shapely.Point(xy(point))).coords[0])


class Border:
    """The border of an area, indexed for many queries of distance."""

    def __init__(self, area: shapely.Geometry) -> None:
        ends = np.column_stack(ring_sides(area)[:2])
        self._tree = shapely.STRtree(shapely.linestrings(ends.view(float).reshape(-1, 2, 2)))

    def from_points(self, points: Polyline, most: float) -> Floats:
        """The distance of each point, or `most` if that is less."""
        return self._distances(shapely.points(coordinates(points)), most)

    def from_segments(self, starts: Polyline, ends: Polyline, most: float) -> Floats:
        """The distance of each segment, or `most` if that is less."""
        lines = np.stack([coordinates(starts), coordinates(ends)], axis=1)
        return self._distances(shapely.linestrings(lines), most)

    def _distances(self, shapes: np.ndarray, most: float) -> Floats:
        distances = np.full(len(shapes), most)
        own, sides = self._tree.query(shapes, predicate="dwithin", distance=most)
        np.minimum.at(distances, own, shapely.distance(shapes[own], self._tree.geometries[sides]))
        return distances
