"""Obstacles that are not on the map."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from mrplan_ros.arrays import Floats, Point
from mrplan_ros.geometry.polyline import Polyline, coordinates, polyline, shape
from mrplan_ros.scenario.limits import MAX_COORDINATE

MAX_CORNERS = 1000
MAX_NAME_LENGTH = 200
_QUARTER_SIDES = 4


@dataclass(frozen=True)
class Obstacle:
    """All that lies within `radius` of an outline. A later report of the same name replaces it."""

    name: str
    """Parts of one thing share what comes before a slash."""
    outline: tuple[Point, ...] = ()
    """A polygon, the two ends of a bar, or a point."""
    radius: float = 0.0
    seconds: float | None = None
    """From its arrival until it expires. None: never. 0 says that it is gone."""

    @property
    def gone(self) -> bool:
        return self.seconds is not None and self.seconds <= 0

    @property
    def source(self) -> str:
        """The name that it shares with the other parts."""
        return self.name.partition("/")[0]

    @property
    def flaw(self) -> str:
        """Why the report cannot be used, if that is so."""
        if not 0 < len(self.name) <= MAX_NAME_LENGTH:
            return f"its name must have 1 to {MAX_NAME_LENGTH} characters"
        if self.gone:
            return ""
        if not 0 < len(self.outline) <= MAX_CORNERS:
            return f"it must have 1 to {MAX_CORNERS} points, not {len(self.outline)}"
        if not all(abs(value) <= MAX_COORDINATE for point in self.outline for value in point):
            return f"its coordinates must be numbers within {MAX_COORDINATE:g} m"
        if not 0 <= self.radius <= MAX_COORDINATE:
            return f"its radius is {self.radius:g}"
        return "its lifetime is no number" if math.isnan(self.seconds or 0.0) else ""

    @cached_property
    def core(self) -> shapely.Geometry:
        """The outline as a shape. One that is no simple polygon stands for its convex hull."""
        if len(set(self.outline)) > 2 and (polygon := shapely.Polygon(self.outline)).is_valid:
            return polygon
        return shapely.MultiPoint(self.outline).convex_hull

    @cached_property
    def sides(self) -> list[tuple[complex, complex]]:
        """Of its core. A point has one, of no length."""
        corners = polyline(shapely.get_coordinates(self.core)).tolist()
        return list(pairwise(corners)) or [(corners[0], corners[0])]

    @property
    def centre(self) -> complex:
        return complex(*self.core.representative_point().coords[0])

    def area(self, margin: float = 0.0) -> shapely.Geometry:
        """A polygon that covers it and a margin round it."""
        reach = self.radius + margin
        if reach == 0 and self.core.area > 0:
            return self.core
        # A buffer's corners lie on the circle, and one side may span up to one and a half steps.
        widened = max(reach, 1e-3) / math.cos(1.5 * math.pi / (4 * _QUARTER_SIDES))
        return self.core.buffer(widened, quad_segs=_QUARTER_SIDES)

    def touches(self, path: Polyline, margin: float) -> bool:
        """Whether a path comes within a margin of it."""
        return bool(shapely.dwithin(self.core, shape(path), self.radius + margin))

    def distances(self, points: Polyline) -> Floats:
        """From each point to its edge; negative inside."""
        core, places = self.core, shapely.points(coordinates(points))
        if core.area == 0:
            return np.asarray(shapely.distance(core, places) - self.radius)
        to_outline = shapely.distance(core.boundary, places)
        inside = shapely.intersects_xy(core, points.real, points.imag)
        return np.where(inside, -to_outline, to_outline) - self.radius


class Appearance(NamedTuple):
    """An obstacle, and the seconds between which it is there."""

    obstacle: Obstacle
    begin: float
    end: float
