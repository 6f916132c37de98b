"""The roadmap of a lane graph: its places, and points along its roads where a robot can wait."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.geometry.polyline import (
    Polyline,
    at_indices,
    lifted,
    polyline,
    segment_distances,
    subdivision,
)
from mrplan_ros.model.plans import RobotState, Stop
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.workspace.base import Workspace

MOST_VERTICES = 50_000
# A robot this near to a place, or to a point of a road, is there.
_AT_PLACE = 0.05
# Reversing up a one-way road, to the place just passed, counts as this much farther.
_BACKING_TOLL = 1e4


class LaneSpace:
    """A `Space` on a graph. The first vertices are the places."""

    def __init__(self, workspace: Workspace, moves: Ints, tolls: Floats, spacing: float) -> None:
        """`moves` are those that are allowed."""
        self._workspace = workspace
        step = max(0.505 * spacing or 0.25, workspace.lengths.sum() / MOST_VERTICES)
        points = polyline(workspace.centres).tolist()
        self._roads: dict[tuple[int, int], list[int]] = {}
        for source, target in moves.tolist():
            if (target, source) in self._roads:
                road = self._roads[target, source][::-1]
            else:
                ends = np.array([points[source], points[target]])
                inner = at_indices(ends, subdivision(ends, step))[1:-1].tolist()
                road = [source, *range(len(points), len(points) + len(inner)), target]
                points += inner
            self._roads[source, target] = road
        edges = [edge for road in self._roads.values() for edge in pairwise(road)]
        tolls = np.repeat(tolls, [len(road) - 1 for road in self._roads.values()])
        self._base = Roadmap.of(lifted(np.array(points)), np.array(edges, dtype=np.int64), tolls)
        self.queue = self._base.queue

    def spots(self, stop: Stop, cell: int, origin: complex) -> tuple[Polyline, Floats]:
        points = self._base.planar[list(stop.area if stop.area and stop.point is None else [cell])]
        return points, np.abs(points - self._base.planar[cell])

    def serves(self, stop: Stop, cell: int, points: Polyline) -> Bools:
        return np.isin(np.arange(len(points)), stop.area or [cell])

    def room(self, points: Polyline, most: float) -> Floats:
        return np.full(len(points), most)

    def along(self, cells: Sequence[int], *, any_price: bool) -> list[int] | None:
        """The vertices of a sequence of places, if all its moves are allowed."""
        vertices = [cells[0]]
        for move in pairwise(cells):
            if move not in self._roads:
                return None
            vertices += self._roads[move][1:]
        return vertices

    def roadmap(
        self, starts: Sequence[RobotState], stops: Sequence[complex]
    ) -> tuple[Roadmap, list[int]]:
        base = self._base
        edges: list[tuple[int, int]] = []
        tolls: list[float] = []
        points: list[complex] = []
        vertices = []
        for state in starts:
            position = complex(*state.position)
            if abs(position - base.planar[state.cell]) < _AT_PLACE:
                vertices.append(state.cell)
                continue
            vertices.append(len(base) + len(points))
            points.append(position)
            for head, toll in self._entries(state).items():
                edges.append((vertices[-1], head))
                tolls.append(toll)
        roadmap = base.extended(lifted(np.array(points, dtype=complex)), edges, np.array(tolls))
        # Of vertices that coincide, a place comes first.
        landmarks = {
            stop: int(roadmap.near(stop, roadmap.tree.query((stop.real, stop.imag))[0] + 1e-9)[0])
            for stop in stops
        }
        return replace(roadmap, landmarks=landmarks), vertices

    def _entries(self, state: RobotState) -> dict[int, float]:
        """Where a robot that is between places may join a road, with a toll for each.

        Roads may cross without meeting, so only those at the robot's last place count.
        """
        position, planar = complex(*state.position), self._base.planar
        roads = [road for move, road in self._roads.items() if state.cell in move]
        steps = np.array([step for road in roads for step in pairwise(road)]).reshape(-1, 2)
        if not len(steps):
            return {state.cell: 1.0}
        off_road = segment_distances(
            planar[steps[:, 0]], planar[steps[:, 1]], np.array([position])
        )[:, 0]
        nearest = steps[off_road <= off_road.min() + _AT_PLACE / 2]
        return {state.cell: _BACKING_TOLL} | dict.fromkeys(nearest[:, 1].tolist(), 1.0)
