"""Where on triangles a robot can be, given its margins and the regions to avoid."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats, Point
from mrplan_ros.geometry.inset import inset
from mrplan_ros.geometry.packing import how_many_fit
from mrplan_ros.missions.boolean.situation import Situation
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.triangles import TriangleWorkspace

_HAIR = 1e-6


class Clearance:
    """For one kind of robot, with the margins that the traffic stage needs at full speed."""

    def __init__(self, situation: Situation, avoided: Sequence[str], margins: Margins) -> None:
        workspace = situation.model.workspace
        assert isinstance(workspace, TriangleWorkspace)
        self._workspace = workspace
        self._margin, self._depth = margins.tight, margins.error + margins.tolerance
        self._spacing = 2 * (margins.radius + margins.tight) if margins.radius else 0.0
        parked, robot_of = situation.request.parked, workspace.scenario.robot_of
        larger = [robot_of(name).radius - margins.radius for name in parked]
        centres = shapely.points(np.reshape(list(parked.values()), (-1, 2)))
        self._parked = shapely.union_all(shapely.buffer(centres, np.add(self._spacing, larger)))
        inside = [robot.cell for robot in situation.request.robots.values()]
        closed = [] if np.isin(inside, situation.closed).any() else situation.closed.tolist()
        barred = [*closed, *(c for region in avoided for c in workspace.region_cells[region])]
        self._barrier = workspace.area_of(barred).buffer(_HAIR, join_style="mitre")
        self._free = workspace.free_for(margins.radius)
        self._allowed = self._free.difference(self._barrier)
        self._open = inset(self._allowed, self._margin)
        self._sides = shapely.get_parts(self._open)
        self._zone = cache(workspace.area_of)
        self.core = cache(self._core)

    def _core(self, area: tuple[int, ...]) -> shapely.Geometry:
        """The points that are certainly in an area, whatever the errors of pose and control."""
        return inset(self._zone(area), self._depth).intersection(self._open)

    def side_of(self, position: Point) -> shapely.Geometry:
        """All that a robot can get to."""
        if self._open.is_empty:
            return self._open
        return self._sides[shapely.distance(self._sides, shapely.Point(position)).argmin()]

    def can_cross(self, area: tuple[int, ...], side: shapely.Geometry) -> bool:
        """Whether a robot that is a little off can be sure to drive through a thin area."""
        depth, zone = self._depth, self._zone(area)
        around = side.intersection(zone.buffer(depth))
        if len(shapely.get_parts(around.difference(zone))) > len(shapely.get_parts(around)):
            return True
        clear = zone.intersection(inset(side, depth))
        return bool(not clear.is_empty and shapely.minimum_bounding_radius(clear) >= depth)

    def are_throats(self, gates: Floats) -> Bools:
        """Which borders span a gap, beside an avoided region, that no robot can pass."""
        ends = shapely.points(gates)
        spans = shapely.dwithin(ends, self._allowed.boundary, 10 * _HAIR).all(axis=1)
        beside = shapely.intersects(ends, self._barrier).any(axis=1)
        return spans & beside & ~shapely.intersects(shapely.linestrings(gates), self._open)

    def is_restful(self, position: Point, area: tuple[int, ...]) -> bool:
        """Whether a robot can stay where it is, and not drift over the area's border."""
        point = shapely.Point(position)
        around = point.buffer(self._margin).intersection(self._free)
        within = around.difference(self._zone(area)).area <= 1e-3 * around.area
        return within and bool(shapely.dwithin(self._open, point, GOAL_TOLERANCE / 2))

    def is_beside(self, cell: int, cells: Sequence[int]) -> bool:
        one, other = self._zone((cell,)), self._zone(tuple(cells))
        return bool(shapely.dwithin(one, other, 2 * self._margin))

    def capacity(self, area: tuple[int, ...], wanted: int) -> int:
        """How many of the wanted robots a greedy packing gets into an area."""
        return how_many_fit(self.core(area).difference(self._parked), self._spacing, wanted)
