"""Where a drone may come down within `workspace.heights`, and its way there.

It needs the map and the robots' positions, and no supervisor. Every bridge works by the same rules
from the same poses, so bridges need not agree on anything.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats, Point
from mrplan_ros.geometry.polyline import flattened
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.roadmap.volume import VolumeSpace
from mrplan_ros.shortest_paths import cost_to_come
from mrplan_ros.traffic.allowances import COMFORTABLE, TIGHT, Allowance
from mrplan_ros.traffic.spaces import Spaces
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.volume import blocks_of, in_the_way_up

# Metres beyond the radii: round a spot that is chosen, and round a way to it.
SPOT_ROOM = 0.1
WAY_ROOM = 0.08
# A drone may slide past what it is too near to by this many metres.
_SLIDE = 0.005
_SAMPLE = 0.04

Positions = Mapping[str, Sequence[float]]
"""The x, y and z of robots, flying or not."""


class Airspace:
    """A workspace with heights, for the drones of one bridge."""

    def __init__(self, workspace: Workspace, drones: Sequence[str]) -> None:
        self.scenario = scenario = workspace.scenario
        assert scenario.workspace.heights is not None
        self.band = scenario.workspace.heights
        self.margins = {n: replace(Margins.of(scenario, n), stretch=1.0) for n in scenario.team}
        self.obstacles: Sequence[Obstacle] = ()
        """Those that are not on the map, as last heard of."""
        self._blocks = blocks_of(scenario)
        spaces = Spaces(workspace)
        self._spaces = {
            name: [
                spaces.volume(self.margins[name], Allowance(rung, rung), rung, (), ())
                for rung in (COMFORTABLE, TIGHT)
            ]
            for name in drones
        }
        # Worked out now, as a landing has no time for it.
        self._room_below: dict[VolumeSpace, Floats] = {}
        for space in {space for own in self._spaces.values() for space in own}:
            space.entries(np.zeros(3))
            self._room_below[space] = self._from_blocks_below(space.lattice.points)

    def take_off_problem(self, drone: str) -> str:
        """Why a drone cannot rise straight from its start to the lowest height, or ""."""
        scenario = self.scenario
        if len(scenario.team[drone].start) > 2:
            return "its start has a height, which only `sim` and simulated robots can have"
        if block := self.in_the_way_up(drone, scenario.starts[drone]):
            return f"its start on the floor is on or too near to {block}"
        for other, start in scenario.starts.items():
            apart = self.margins[drone].radius + self.margins[other].radius
            if other != drone and math.dist(start, scenario.starts[drone]) < apart - 1e-9:
                return f"its start on the floor overlaps that of {other}"
        return ""

    def in_the_way_up(self, drone: str, place: Point) -> str:
        """The name of a block that a drone would touch as it took off from a place, or ""."""
        return next((block.name for block in in_the_way_up(self.scenario, drone, place)), "")

    def is_clear_below(
        self, drone: str, positions: Positions, room: float, falling: Sequence[str] = ()
    ) -> bool:
        """Whether a drone could sink to the floor with `room` to spare beyond its radius.

        It is for the higher of two to move aside, unless that one is `falling`.
        """
        own, here = self.margins[drone], np.array([positions[drone]], dtype=float)
        if min(self._from_blocks_below(here)[0], self._from_obstacles(here)[0]) < own.radius + room:
            return False
        return not any(
            math.dist(here[0, :2], there[:2]) < own.radius + self.margins[other].radius + room
            and (there[2] < here[0, 2] + own.half_height or other in falling)
            for other, there in positions.items()
            if other != drone
        )

    def nears_another(self, drone: str, way: Floats, positions: Positions) -> bool:
        """Whether a short way would take a drone too near to another robot, or still nearer."""
        return not self._allowed(drone, way[0], way, positions, WAY_ROOM / 2, under=True).all()

    def way_down(self, drone: str, positions: Positions) -> Floats | None:
        """The corners of a shortest way to above a free spot. It passes under no robot, since that
        may be about to sink."""
        here = np.array(positions[drone], dtype=float)
        for space in self._spaces[drone]:
            for room in (SPOT_ROOM, SPOT_ROOM / 2):
                try:
                    way = self._search(drone, space, space.inside(here), positions, room)
                except NoRoom:
                    continue
                if way is not None:
                    return way
        return None

    def _search(
        self, drone: str, space: VolumeSpace, start: Floats, positions: Positions, room: float
    ) -> Floats | None:
        def passable(tail: Floats, head: Floats) -> bool:
            line = np.linspace(tail, head, int(np.linalg.norm(head - tail) / _SAMPLE) + 2)
            return bool(self._allowed(drone, start, line, positions, WAY_ROOM).all())

        points, radius = space.lattice.points, self.margins[drone].radius
        usable = np.flatnonzero(self._allowed(drone, start, points, positions, WAY_ROOM))
        entries = [vertex for vertex in space.entries(start) if passable(start, points[vertex])]
        if not len(sources := np.flatnonzero(np.isin(usable, entries))):
            return None
        tree, points = (
            cost_to_come(space.lattice.matrix[usable][:, usable], sources),
            points[usable],
        )
        free = (
            np.minimum(self._room_below[space][usable], self._from_obstacles(points))
            >= radius + room
        )
        for other, there in positions.items():
            if other != drone:
                apart = radius + self.margins[other].radius + room
                free &= np.abs(flattened(points) - complex(*there[:2])) >= apart
        costs = np.where(free, tree.cost + np.linalg.norm(points - start, axis=1), np.inf)
        if not np.isfinite(costs.min()):
            return None
        way = np.concatenate([[start], points[tree.path(int(costs.argmin()))]])
        corners = [0]
        while (last := corners[-1]) < len(way) - 1:
            seen = last + np.flatnonzero(space.sees(way[last], way[last:]))[::-1]
            corners.append(
                next((n for n in seen if n > last and passable(way[last], way[n])), last + 1)
            )
        return way[corners]

    def _allowed(
        self,
        drone: str,
        start: Floats,
        points: Floats,
        positions: Positions,
        room: float,
        *,
        under: bool = False,
    ) -> Bools:
        """Which points are clear of the others, or no deeper in their margin than `start` is."""
        own, every = self.margins[drone], np.concatenate([[start], points])
        overlaps = [own.radius + room - self._from_obstacles(every)]
        for other, (x, y, z) in positions.items():
            if other != drone:
                theirs = self.margins[other]
                sideways = (
                    own.radius + theirs.radius + room - np.abs(flattened(every) - complex(x, y))
                )
                above = every[:, 2] - z
                # One that is under another already has to get out from there.
                if under or (sideways[0] > 0 and above[0] < -own.half_height):
                    above = np.abs(above)
                overlaps.append(
                    np.minimum(sideways, own.half_height + theirs.half_height + room - above)
                )
        return np.all([each[1:] <= max(each[0], 0.0) + _SLIDE for each in overlaps], axis=0)

    def _from_blocks_below(self, points: Floats) -> Floats:
        """Sideways, to the nearest block that a drone could touch on its way down from each."""
        distances, spots = np.full(len(points), np.inf), shapely.points(points[:, :2])
        for block in self._blocks:
            lower = block.bottom < points[:, 2]
            distances[lower] = np.minimum(
                distances[lower], shapely.distance(block.area, spots[lower])
            )
        return distances

    def _from_obstacles(self, points: Floats) -> Floats:
        distances = [each.distances(flattened(points)) for each in self.obstacles if not each.flaw]
        return np.min([np.full(len(points), np.inf), *distances], axis=0)
