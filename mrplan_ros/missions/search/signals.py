"""Where a signal's line is, and how near to it a robot can no longer stop.

The line is the border between two zones. On a graph it crosses the road half way, or after a few
seconds' drive if the road is long. docs/search.md states the guarantee.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from mrplan_ros.arrays import Point
from mrplan_ros.missions.search.building import Building, Passage
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.triangles import TriangleWorkspace

# The time that a signal's change may take to reach the supervisor.
SIGNAL_LATENCY = 0.2
# A robot must get from a place to the line within one green phase.
LINE_WITHIN_SECONDS = 3.0
# No robot waits nearer to a line than this many metres, lest it drift over.
CLEAR_OF_LINE = 0.06


@dataclass(frozen=True)
class Braking:
    """Distances from a signal's line, in metres."""

    commit: float
    """A robot that was sent over the line, and would come to rest this near to it, goes on."""
    stop_line: float
    """A robot that is farther away than this when the signal turns red does not cross."""

    @classmethod
    def of(cls, scenario: Scenario, robot: str | None = None) -> "Braking":
        """For one robot, or else for any of the team."""
        margins = Margins.of(scenario, robot)
        commit = margins.error + CLEAR_OF_LINE
        coasting = margins.blind_distance + margins.speed * SIGNAL_LATENCY + margins.error
        return cls(commit, commit + coasting)


class Lines:
    """The lines of a building's signals."""

    def __init__(self, building: Building) -> None:
        self._building = building
        self._lines: dict[Passage, shapely.Geometry] = {}

    def distance(self, passage: Passage, point: Point) -> float:
        """How far a point is from a passage's line. On a graph, 0 on the road past the line."""
        return float(self._line(passage).distance(shapely.Point(point)))

    def room(self, zone: int, points: list[Point]) -> np.ndarray:
        """How far some points of a zone are from the nearest line into or out of it."""
        building = self._building
        others = [other for other in building.neighbours[zone] if building.has_signal(zone, other)]
        lines = [self._line((zone, other)) for other in others]
        if building.workspace.kind != "graph":
            lines += [self._line((other, zone)) for other in others]
        lines = [line for line in lines if not line.is_empty]
        distances = shapely.distance(shapely.points(points)[:, None], lines)
        return distances.min(axis=1, initial=np.inf)

    def _line(self, passage: Passage) -> shapely.Geometry:
        if passage not in self._lines:
            building = self._building
            moves = building.roads.moves[(building.move_zones == passage).all(axis=1)]
            self._lines[passage] = shapely.MultiLineString([self._piece(a, b) for a, b in moves])
        return self._lines[passage]

    def _piece(self, a: int, b: int) -> np.ndarray:
        workspace = self._building.workspace
        if isinstance(workspace, TriangleWorkspace):
            return workspace.portal(a, b)
        start, end = workspace.centres[[a, b]]
        road = end - start
        if workspace.kind == "grid":
            return start + road / 2 + np.outer([-0.5, 0.5], [-road[1], road[0]])
        slowest = min(each.speed for each in Margins.of_team(workspace.scenario))
        reach = LINE_WITHIN_SECONDS * slowest
        return np.array([start + road * min(0.5, reach / np.hypot(*road)), end])
