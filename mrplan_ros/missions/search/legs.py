"""From a walk through zones to a route that cannot cross a signal's line unasked.

A leg crosses at most one line. Of two zones with a line between them, its robot may enter only
one, unless that is the crossing. So neither a short cut nor stepping aside can run a red signal.
"""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.missions.search.building import Building, Passage
from mrplan_ros.missions.search.signals import CLEAR_OF_LINE, Braking, Lines
from mrplan_ros.model.plans import RobotState, Route, Stop
from mrplan_ros.shortest_paths import arc_matrix, cost_to_go


@dataclass(frozen=True)
class ZoneLeg:
    """A part of a walk that crosses one line at most, with the zones that it may use."""

    zones: list[int]
    crossing: Passage | None
    allowed: Set[int]

    @classmethod
    def along(cls, building: Building, walk: Sequence[int], *, may_cross: bool = True) -> "ZoneLeg":
        """As much of a walk as one leg can hold."""
        zones, crossing = [walk[0]], None
        for here, there in pairwise(walk):
            lines = {zone for zone in zones if building.has_signal(zone, there)}
            if lines == {here} and crossing is None and may_cross:
                crossing = here, there
            elif lines:
                break
            zones.append(there)
        allowed, queue = set(zones), list(zones)
        for zone in queue if building.guards else ():
            for other in sorted(building.neighbours[zone] - allowed):
                if not any(
                    building.has_signal(other, z) for z in building.neighbours[other] & allowed
                ):
                    allowed.add(other)
                    queue.append(other)
        return cls(zones, crossing, allowed if building.guards else set(range(len(building.cells))))


class RouteMaker:
    """Turns a leg into cells and stops."""

    def __init__(self, building: Building, lines: Lines, robot: str) -> None:
        self._building = building
        self._lines = lines
        self._braking = Braking.of(building.workspace.scenario, robot)

    def route(
        self, robot: RobotState, leg: ZoneLeg, looks: Sequence[str], *, leaves: bool
    ) -> Route:
        """It ends with a look at each of some areas, or in the exit, or where it can wait."""
        building, search = self._building, self._building.search
        end = leg.zones[-1]
        area = building.cells[end] if looks or leaves else self._waiting_cells(end)
        if not looks and not leaves and len(leg.zones) == 1 and self._may_stay(robot, area):
            cells, stops = [robot.cell], [Stop(0, point=robot.position)]
        else:
            cells = self._way(robot.cell, leg, area)
            if leaves:
                exits = building.open_zones([search.exit]) & leg.allowed
                area = building.cells_of(
                    z for z in exits if building.wing_of[z] == building.wing_of[end]
                )
            at, spots = len(cells) - 1, tuple(area.tolist())
            span_of = building.workspace.scenario.span_of
            stops = [
                Stop(at, None, spots, look, (), search.dwell, search.confirm, heights=span_of(look))
                for look in looks
            ]
            stops = stops or [
                Stop(at, area=spots, heights=span_of(search.exit) if leaves else None)
            ]
        beyond = ~np.isin(building.zone_of, list(leg.allowed)) & building.roads.access.cells
        barred = building.roads.closed | beyond
        barred[cells] = False
        avoid = tuple(np.flatnonzero(barred).tolist())
        laws, keep_out = building.roads.laws(cells), building.roads.keep_out
        return Route(tuple(cells), tuple(stops), avoid=avoid, laws=laws, keep_out=keep_out)

    def _waiting_cells(self, zone: int) -> Ints:
        """Among triangles the traffic stage keeps a stop inside its area; a small cell cannot."""
        workspace, cells = self._building.workspace, self._building.cells[zone]
        if workspace.kind == "triangles":
            return cells
        room = self._lines.room(zone, workspace.centres[cells].tolist())
        return cells[room >= min(self._braking.stop_line, room.max())]

    def _may_stay(self, robot: RobotState, area: Ints) -> bool:
        workspace = self._building.workspace
        if workspace.kind != "triangles":
            return robot.cell in area
        zone = int(self._building.zone_of[robot.cell])
        return bool(self._lines.room(zone, [robot.position])[0] >= CLEAR_OF_LINE)

    def _way(self, start: int, leg: ZoneLeg, goal: Ints) -> list[int]:
        """The shortest way through the leg's zones in their order."""
        building, roads = self._building, self._building.roads
        count = len(building.cells)
        steps = [
            a * count + b
            for a, b in (*pairwise(leg.zones), *zip(leg.zones, leg.zones, strict=True))
        ]
        kept = np.isin(building.move_zones @ [count, 1], steps)
        matrix = arc_matrix(len(roads.workspace), roads.moves[kept], roads.lengths[kept])
        cells = cost_to_go(matrix, goal).path(start)
        assert cells is not None
        return cells
