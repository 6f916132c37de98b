"""How far robots have to the places of tasks. All of it is cached, and none of it is state."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.control.waypoints import taut_path
from mrplan_ros.geometry.polyline import Polyline, length
from mrplan_ros.missions.goals import Goal, resolve_goal
from mrplan_ros.missions.roads import Roads
from mrplan_ros.scenario.fields import Destination
from mrplan_ros.shortest_paths import cost_to_come
from mrplan_ros.workspace.triangles import TriangleWorkspace

# The tables that one kind of robot keeps have this many cells in all, at 8 bytes each.
_MOST_CELLS = 12_000_000
_MOST_TRIPS = 4096


class WaysToGoal:
    """The shortest ways to one goal, from every cell."""

    def __init__(self, travel: "Travel", goal: Goal) -> None:
        self.goal = goal
        self._workspace = travel.roads.workspace
        tree = cost_to_come(travel.backwards, goal.cells)
        self.cost = tree.cost.astype(np.float32)
        """From centre to centre; inf where there is no way."""
        self._following = tree.previous.astype(np.int32)
        self._bends: dict[int, tuple[complex, float]] = {}

    def way(self, cell: int) -> list[int]:
        cells = [cell]
        while (cell := self._following.item(cell)) >= 0:
            cells.append(cell)
        return cells

    def end(self, cell: int) -> int:
        """The goal's cell at which a robot arrives."""
        return self.goal.cells[0] if len(self.goal.cells) == 1 else self.way(cell)[-1]

    def metres(self, cells: Ints, points: Polyline, *, taut: bool) -> Floats:
        """From some points in their cells. Triangles can be so large that only `taut` ways tell
        who is nearer."""
        metres = self.cost[cells].astype(float)
        if taut and isinstance(self._workspace, TriangleWorkspace):
            for index in np.flatnonzero(np.isfinite(metres)):
                cell = int(cells[index])
                if self.goal.point is not None or self.cost[cell] > 0:
                    bend, rest = self._bend(self._workspace, cell)
                    metres[index] = abs(points[index] - bend) + rest
        return metres

    def _bend(self, workspace: TriangleWorkspace, cell: int) -> tuple[complex, float]:
        """The first corner of the taut way from a cell's centre, and the length beyond it."""
        if cell not in self._bends:
            portals = np.reshape(
                [workspace.portal(*m) for m in pairwise(self.way(cell))], (-1, 2, 2)
            )
            if (end := self.goal.point) is None:
                end, portals = portals[-1].mean(axis=0), portals[:-1]
            path = taut_path(complex(*workspace.centres[cell]), portals, complex(*end))
            rest = np.array(path[1:] or path)
            self._bends[cell] = complex(rest[0]), length(rest)
        return self._bends[cell]


class Travel:
    """For robots that can make the same moves."""

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        self.backwards = roads.matrix.T.tocsr()
        tables = min(max(_MOST_CELLS // len(roads.workspace), 8), _MOST_TRIPS)
        self.approach = lru_cache(maxsize=tables)(lambda goal: WaysToGoal(self, goal))
        self.goal = lru_cache(maxsize=_MOST_TRIPS)(self._goal)
        self.trip = lru_cache(maxsize=_MOST_TRIPS)(self._trip)

    def _goal(self, place: Destination) -> Goal:
        """With the cells that are open and have room; it may have none."""
        goal = self.roads.access.within(resolve_goal(self.roads.workspace, place))
        return _only(goal, ~self.roads.closed[list(goal.cells)])

    def _trip(self, first: Destination, last: Destination | None) -> tuple[Goal, float]:
        """The part of a task's first place from which its last can be reached, and the metres."""
        goal = self.goal(first)
        if last is None:
            return goal, 0.0
        onward, cells = self.approach(self.goal(last)), np.array(goal.cells, dtype=np.int64)
        goal = _only(goal, np.isfinite(onward.cost[cells]))
        if not goal.cells:
            return goal, math.inf
        cell = cells[[onward.cost[cells].argmin()]]
        point = complex(*(goal.point or self.roads.workspace.centres[cell[0]]))
        return goal, float(onward.metres(cell, np.array([point]), taut=True)[0])


def _only(goal: Goal, kept: np.ndarray) -> Goal:
    cells = tuple(cell for cell, keep in zip(goal.cells, kept, strict=True) if keep)
    return replace(goal, cells=cells)
