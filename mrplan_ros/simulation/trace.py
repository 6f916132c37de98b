"""The true positions of a run: written as CSV, and measured for separation and clearance."""

import csv
from array import array
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import exact_floor

_ROUNDING = 1e-6


class Trace:
    def __init__(self, robots: Sequence[str]) -> None:
        self.robots = tuple(robots)
        self._times = array("d")
        self._values = array("d")

    def add(self, time: float, positions: Mapping[str, Sequence[float]]) -> None:
        """Every robot's (x, y) or (x, y, z) at one time."""
        self._times.append(time)
        for name in self.robots:
            self._values.extend((*positions[name], 0.0)[:3])

    @property
    def times(self) -> Floats:
        return np.array(self._times)

    @property
    def tracks(self) -> dict[str, Floats]:
        """Each robot's (times, 3) positions."""
        values = np.array(self._values).reshape(len(self._times), len(self.robots), 3)
        return {name: values[:, index] for index, name in enumerate(self.robots)}

    def write(self, file: str | PathLike[str]) -> None:
        tracks = self.tracks
        with open(file, "w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(("t", "robot", "x", "y", "z"))
            for row, time in enumerate(self._times):
                for name, track in tracks.items():
                    writer.writerow((f"{time:.4f}", name, *(f"{v:.5f}" for v in track[row])))

    def verdict(self, workspace: Workspace, reason: str) -> dict[str, Any]:
        """The least distances, and a run's reason with any broken promise added."""
        radius = workspace.scenario.robot.radius
        separation, clearance = self.min_separation(), self.min_clearance(workspace)
        if separation is not None and separation < 2 * radius - _ROUNDING:
            reason += f"; VIOLATION: two centres came within {separation:.3f} m"
        if clearance is not None and clearance < radius - _ROUNDING:
            reason += f"; VIOLATION: a centre's distance to an obstacle fell to {clearance:.3f} m"
        return {"reason": reason, "min_separation": separation, "min_clearance": clearance}

    def min_separation(self) -> float | None:
        """The least distance in the plane between two centres; None for a lone robot."""
        if len(self.robots) < 2 or not self._times:
            return None
        points = np.array([track[:, 0] + 1j * track[:, 1] for track in self.tracks.values()])
        gaps = (np.abs(points[:index] - points[index]).min() for index in range(1, len(points)))
        return float(min(gaps))

    def min_clearance(self, workspace: Workspace) -> float | None:
        """The least distance from a centre to an obstacle, negative inside one; None on a graph."""
        if workspace.kind == "graph" or not self._times:
            return None
        floor = exact_floor(workspace.scenario)
        points = np.unique(np.array(self._values).reshape(-1, 3)[:, :2], axis=0)
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_parts(floor.boundary)]
        walls = shapely.linestrings(np.concatenate([np.stack([r[:-1], r[1:]], 1) for r in rings]))
        _, distances = shapely.STRtree(walls).query_nearest(
            shapely.points(points), return_distance=True, all_matches=False
        )
        return float(np.where(shapely.intersects_xy(floor, points), distances, -distances).min())
