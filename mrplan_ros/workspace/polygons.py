"""The floor and the free space as polygons."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mrplan_ros.scenario.fields import outline_of
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.volume import impassable

# A grown corner is cut off this many radii from the obstacle. At 1 it would touch the true arc,
# but every slight bend would then become two vertices and a sliver.
MITRE_LIMIT = 1.1
# The most that such a cut lies outside the true arc, in radii: at the tip of a spike.
CORNER_LOSS = 0.5
# In vertices.
LONG_RING = 2000
STRETCH = 8


def area_of(geometry: BaseGeometry) -> BaseGeometry:
    """The polygons in a geometry, without the lines and points that overlays leave behind."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    polygons = parts[shapely.area(parts) > 0]
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(list(polygons))


def precision(geometry: BaseGeometry) -> float:
    """The lattice that vertices snap to: a nanometre, or coarser far from the origin."""
    extent = np.abs(np.nan_to_num(geometry.bounds)).max()
    return float(10.0 ** max(-9, np.ceil(np.log10(extent + 1)) - 13))


def without_obstacles(area: BaseGeometry, scenario: Scenario) -> BaseGeometry:
    """An area less the scenario's obstacle polygons, the same however they were written."""
    lattice = precision(area)
    blocked = area_of(shapely.union_all(impassable(scenario), grid_size=lattice))
    # GEOS divides by zero, harmlessly, when an area is thinner than the lattice.
    with np.errstate(divide="ignore", invalid="ignore"):
        return _tidy(shapely.difference(area, blocked, grid_size=lattice))


def shrunk(floor: BaseGeometry, radius: float) -> BaseGeometry:
    """Where a disc's centre may be. Corners are cut straight, outside the true arc."""
    if floor.is_empty or radius <= 4 * precision(floor):
        return floor
    walls = floor.boundary
    shapely.prepare(walls)
    # GEOS passes over the slightest bends, which can cost a few millionths of the radius.
    extra = 1e-5
    free = _inset(floor, radius)
    while shapely.dwithin(walls, free, radius - 4 * precision(floor)):
        free = _inset(floor, radius * (1 + extra))
        extra *= 4
    return free


def _inset(floor: BaseGeometry, radius: float) -> BaseGeometry:
    style = {"join_style": "mitre", "mitre_limit": MITRE_LIMIT, "cap_style": "flat"}
    rings = shapely.get_rings(shapely.get_parts(floor))
    if shapely.get_num_coordinates(rings).max(initial=0) <= LONG_RING:
        return _tidy(floor.buffer(-radius, **style))
    # The offsets of a long, ragged wall cross each other quadratically often, unless each
    # short stretch is grown alone first. Stretches share an edge, so every corner is in one.
    stretches = []
    for ring in rings:
        points = shapely.get_coordinates(ring)
        points = np.vstack([points, points[1:2]])
        starts = range(0, len(points) - 2, STRETCH)
        stretches += [shapely.LineString(points[at : at + STRETCH + 2]) for at in starts]
    return _tidy(floor.difference(shapely.union_all(shapely.buffer(stretches, radius, **style))))


def region_polygons(scenario: Scenario) -> dict[str, BaseGeometry]:
    """Each region as seen from above."""
    return {
        name: _tidy(shapely.Polygon(outline_of(area))) for name, area in scenario.regions.items()
    }


def _tidy(geometry: BaseGeometry) -> BaseGeometry:
    """One winding and first vertex, and no vertex in the middle of a straight edge."""
    plain = shapely.set_precision(area_of(geometry), 0).normalize()
    return plain.simplify(precision(plain)).normalize()
