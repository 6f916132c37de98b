"""Turns one robot's noisy positions into clean moves from cell to cell."""

import numpy as np

from mrplan_ros.geometry.polyline import polyline, segment_distances, xy
from mrplan_ros.workspace.base import Workspace

# Farther than this from every road at its place, a robot has left them.
_OFF_ROAD = 0.5


class CellTracker:
    """A robot has left its cell once it is `hysteresis` outside it."""

    def __init__(self, workspace: Workspace, position: complex, hysteresis: float) -> None:
        self._workspace = workspace
        self._hysteresis = hysteresis
        self.cell = workspace.nearest(xy(position))
        self.previous: int | None = None
        self._last_inside = position
        self._roads: tuple[int, np.ndarray, np.ndarray] | None = None

    def place(self, position: complex) -> None:
        """For a robot that was carried: it passed through nothing on the way."""
        self.cell, self.previous = self._workspace.nearest(xy(position)), None
        self._last_inside = position

    def update(self, position: complex, *, exact: bool = False) -> list[int]:
        """The cells entered since the last call, in order, skipped ones included."""
        hysteresis = 0.0 if exact else self._hysteresis
        if self._workspace.kind == "graph":
            entered = self._along_roads(position, hysteresis)
        else:
            entered = self._across_borders(position, hysteresis)
        if entered:
            self.previous, self.cell = [self.cell, *entered][-2:]
        return entered

    def _across_borders(self, position: complex, hysteresis: float) -> list[int]:
        outside = self._workspace.distance(self.cell, xy(position))
        if outside == 0:
            self._last_inside = position
        if outside <= hysteresis or self._workspace.nearest(xy(position)) == self.cell:
            return []
        passed = self._workspace.cells_along([xy(self._last_inside), xy(position)])
        self._last_inside = position
        entered = passed[passed.index(self.cell) + 1 :] if self.cell in passed else passed
        return entered or [self._workspace.nearest(xy(position))]

    def _along_roads(self, position: complex, hysteresis: float) -> list[int]:
        """A robot is at the nearer end of its road, whatever other places the road passes by."""
        workspace = self._workspace
        if self._roads is None or self._roads[0] != self.cell:
            moves = workspace.moves[(workspace.moves == self.cell).any(axis=1)]
            others = np.unique(moves[moves != self.cell])
            self._roads = self.cell, others, polyline(workspace.centres[others])
        _, others, ends = self._roads
        here = complex(*workspace.centres[self.cell])
        if not len(others) or np.abs(ends - position).min() > abs(position - here) - hysteresis:
            return []
        off_road = segment_distances(np.full(len(ends), here), ends, np.array([position]))[:, 0]
        if off_road.min() > _OFF_ROAD:
            nearest = workspace.nearest(xy(position))
            return [nearest] if nearest != self.cell else []
        road = off_road.argmin()
        past_middle = abs(ends[road] - position) < abs(position - here) - hysteresis
        return [int(others[road])] if past_middle else []
