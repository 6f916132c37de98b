"""Which regions the robots' measured centres have been in, beyond what noise can explain."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import shapely

from mrplan_ros.geometry.polyline import Polyline, polyline, shape, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import DOUBT_DEVIATIONS
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.polygons import region_polygons

# Older points of a trail along an outline are forgotten; that can only lose a crossing.
_LONGEST_TRAIL = 200


class EnteredRegions:
    """A region is entered by a pose that is deeper in it than the noise, or by poses on both sides
    of it between which no true path can have gone round. On a graph, by a pose at its place.
    """

    def __init__(self, workspace: Workspace, entered: Iterable[str] = ()) -> None:
        margins = Margins.of(workspace.scenario)
        self.names = set(entered)
        self._doubt = DOUBT_DEVIATIONS * margins.noise
        self._places = None
        if workspace.kind == "graph":
            self._doubt = GOAL_TOLERANCE + margins.tube
            self._places = workspace.region_cells
            self._areas = {
                name: shapely.multipoints(workspace.centres[cells])
                for name, cells in self._places.items()
            }
        else:
            self._areas = dict(region_polygons(workspace.scenario))
        self._order = list(self._areas)
        self._spans = {
            name: span for name in self._areas if (span := workspace.scenario.span_of(name))
        }
        self._bounds = shapely.bounds(list(self._areas.values())).reshape(-1, 4)
        self._bounds += np.array([-1, -1, 1, 1]) * self._doubt
        self._core = cache(lambda name: self._areas[name].buffer(-self._doubt))
        self._last: dict[str, complex] = {}
        self._trails: dict[str, dict[str, list[complex]]] = {}
        """For each robot, and region that it is near: its poses since one that was clear of it."""

    def carried(self, robot: str) -> None:
        """The robot's next pose does not continue its last: it crossed nothing in between."""
        self._last.pop(robot, None)
        self._trails.pop(robot, None)

    def observe(self, robot: str, position: complex, height: float = 0.0) -> None:
        """Takes a believed pose."""
        unmoved = self._last.get(robot) == position and not self._spans
        if len(self.names) >= len(self._areas) or unmoved:
            return
        last, self._last[robot] = self._last.get(robot, position), position
        (left, right), (bottom, top) = map(sorted, zip(xy(last), xy(position), strict=True))
        bounds = self._bounds
        near = (bounds[:, :2] <= (right, top)) & (bounds[:, 2:] >= (left, bottom))
        trails = self._trails.setdefault(robot, {})
        for number in np.flatnonzero(near.all(axis=1)).tolist():
            name = self._order[number]
            if name in self._spans and not self._is_level(self._spans[name], height):
                trails.pop(name, None)
            elif name not in self.names and self._enters(name, trails, last, position):
                self.names.add(name)

    def _is_level(self, span: tuple[float, float], height: float) -> bool:
        doubt = min(self._doubt, (span[1] - span[0]) / 4)
        return span[0] + doubt <= height <= span[1] - doubt

    def _enters(
        self, name: str, trails: dict[str, list[complex]], last: complex, position: complex
    ) -> bool:
        area, point = self._areas[name], shapely.Point(xy(position))
        if self._places is not None:
            return bool(shapely.dwithin(area, point, self._doubt))
        if self._core(name).intersects(point):
            return True
        trail = trails.setdefault(name, [last])
        if shapely.dwithin(area, point, self._doubt):
            if abs(position - trail[-1]) > self._doubt / 2:
                trail.append(position)
                del trail[:-_LONGEST_TRAIL]
            return False
        del trails[name]
        return self._is_cut(polyline([*map(xy, trail), xy(position)]), area)

    def _is_cut(self, trail: Polyline, area: shapely.Geometry) -> bool:
        """Whether an area parts a trail's ends, within all that noise lets the true path be."""
        line, first = shape(trail), shapely.Point(xy(trail[0]))
        if not area.intersects(line) or shapely.dwithin(area, first, self._doubt):
            return False
        pieces = shapely.get_parts(line.buffer(self._doubt).difference(area))
        ends = shapely.multipoints([xy(trail[0]), xy(trail[-1])])
        return not shapely.covers(pieces, ends).any()
