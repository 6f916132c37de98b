"""The true positions of a run: written as CSV, and measured for separation and clearance."""

import csv
import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats, Point
from mrplan_ros.geometry.polyline import Polyline, coordinates, lifted, say
from mrplan_ros.model.margins import LEAST_POSE_NOISE
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.schema import Mission, Scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import exact_floor
from mrplan_ros.workspace.volume import blocks_of, half_height, on_the_ground

# A status, and the poses behind it, are no older than this many seconds.
_STATUS_AGE = 2.0
_PUSH_SPEEDS = 3.0


def pushes(times: Floats, track: Floats, speed: float, noise: float = LEAST_POSE_NOISE) -> Bools:
    """Which steps of a track are several times too fast to have been driven."""
    lengths = np.hypot(*np.diff(track[:, :2], axis=0).T)
    return lengths > _PUSH_SPEEDS * speed * np.diff(times) + noise


@dataclass(frozen=True)
class Approach:
    """Where robots came nearest to each other, or to an obstacle."""

    distance: float
    robots: tuple[str, ...]
    place: complex

    def __str__(self) -> str:
        return f"{' and '.join(self.robots)} at {say(self.place)}"


class Trace:
    """Every robot's position over time."""

    def __init__(self, robots: Sequence[str]) -> None:
        self.robots = tuple(robots)
        self.began: float | None = None
        """The time of the mission's start."""
        self.ended = math.inf
        """The time of `mark_end`."""
        self.withdrawals: dict[str, float] = {}
        """When each robot was first noted as withdrawn."""
        self._progress = Progress()
        self._changes: list[tuple[float, Mission | None]] = []
        self._times = array("d")
        self._values = array("d")
        self._judged_rows = array("b")
        self._leaving: dict[str, int] = {}
        self._ends: dict[str, Point] | None = None
        self._end_heights: dict[str, float] | None = None

    def add(
        self, time: float, positions: Mapping[str, Sequence[float]], *, judged: bool = True
    ) -> None:
        """Every robot's (x, y) or (x, y, z) at one time. Only `judged` ones count in distances."""
        self._judged_rows.append(judged)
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

    def let_leave(self, robot: str) -> None:
        """From now on a robot may be carried off the floor, so walls do not count for it."""
        if robot not in self._leaving:
            self._leaving[robot] = sum(self._judged_rows)

    def note_progress(self, progress: Progress) -> None:
        """Notes when a mission is replaced, or begun again: earlier visits then no longer count."""
        before, self._progress = self._progress, progress
        now = self._times[-1] if self._times else -math.inf
        if progress.mission != before.mission or not {*before.entered} <= {*progress.entered}:
            self._changes.append((now, progress.mission))
        self.withdrawals = {name: self.withdrawals.get(name, now) for name in progress.withdrawn}

    def start_of(self, mission: Mission | None) -> tuple[float, float]:
        """The earliest and the latest that a mission may have begun. None is the scenario's."""
        times = [time for time, each in self._changes if each == mission]
        if mission is None:
            return -math.inf, max(times, default=self.began or -math.inf)
        return min(times, default=-math.inf) - _STATUS_AGE, max(times, default=math.inf)

    def mark_end(self) -> None:
        """The mission is over. What follows, such as a landing, moves nobody off a goal."""
        self._ends, self._end_heights = self.ends, self.end_heights
        self.ended = min(self.ended, self._times[-1]) if self._times else self.ended

    @property
    def end_heights(self) -> dict[str, float]:
        """Beside `ends`."""
        last = self._values[len(self._values) - 3 * len(self.robots) :]
        return self._end_heights or dict(zip(self.robots, last[2::3], strict=False))

    @property
    def ends(self) -> dict[str, Point]:
        """Where each robot was at the marked end, or else last."""
        last = self._values[len(self._values) - 3 * len(self.robots) :]
        return self._ends or dict(
            zip(self.robots, zip(last[::3], last[1::3], strict=True), strict=False)
        )

    def write(self, file: str | PathLike[str]) -> None:
        tracks = self.tracks
        with open(file, "w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(("t", "robot", "x", "y", "z"))
            for row, time in enumerate(self._times):
                for name, track in tracks.items():
                    writer.writerow((f"{time:.4f}", name, *(f"{v:.5f}" for v in track[row])))

    def closest_pair(
        self,
        radii: Mapping[str, float] | None = None,
        scenario: Scenario | None = None,
        leeway: float = 0.0,
    ) -> Approach | None:
        """The least distance in the plane between two centres; None for a lone robot.

        With `radii`, that of the two whose discs came nearest. In a `scenario` with heights, two
        do not count while they are far enough apart in height, less a `leeway`.
        """
        sizes = self._sizes(radii)
        points = self._judged()
        if len(self.robots) < 2 or not len(points):
            return None
        approaches, stacking = [], None
        if scenario is not None and scenario.workspace.heights is not None:
            halves = [half_height(scenario, scenario.robot_of(name)) for name in self.robots]
            stacking = self._judged_heights(scenario), np.array(halves)
        for index in range(1, len(self.robots)):
            gaps = np.abs(points[:, :index] - points[:, index, None])
            if stacking is not None:
                rises = np.abs(stacking[0][:, :index] - stacking[0][:, index, None])
                gaps[rises >= stacking[1][:index] + stacking[1][index] - leeway] = np.inf
            row, other = np.unravel_index((gaps - sizes[:index]).argmin(), gaps.shape)
            robots = (self.robots[other], self.robots[index])
            approach = Approach(float(gaps[row, other]), robots, points[row, index])
            approaches.append((approach.distance - sizes[other] - sizes[index], approach))
        closest = min(approaches, key=lambda each: each[0])[1]
        return closest if closest.distance < np.inf else None

    def closest_to_obstacle(
        self, workspace: Workspace, radii: Mapping[str, float] | None = None
    ) -> Approach | None:
        """The least distance from a centre to an obstacle, negative inside one; None on a graph.

        With `radii`, that of the robot whose disc came nearest.
        """
        positions = self._judged()
        until = [self._leaving.get(name, len(positions)) for name in self.robots]
        rows, owners = np.nonzero(np.arange(len(positions))[:, None] < until)
        if workspace.kind == "graph" or not len(rows):
            return None
        floor = exact_floor(workspace.scenario)
        distinct, which = np.unique(positions[rows, owners], return_inverse=True)
        points = coordinates(distinct)
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_parts(floor.boundary)]
        walls = shapely.linestrings(np.concatenate([np.stack([r[:-1], r[1:]], 1) for r in rings]))
        _, distances = shapely.STRtree(walls).query_nearest(
            shapely.points(points), return_distance=True, all_matches=False
        )
        distances = np.where(shapely.intersects_xy(floor, points), distances, -distances)
        distances = distances[which]
        if blocks_of(workspace.scenario):
            distances = np.minimum(distances, self._to_blocks(workspace.scenario)[rows, owners])
        sample = (distances - self._sizes(radii)[owners]).argmin()
        robot = self.robots[owners[sample]]
        return Approach(float(distances[sample]), (robot,), distinct[which[sample]])

    def _to_blocks(self, scenario: Scenario) -> Floats:
        """(times, robots): the distance to the nearest obstacle that has a bottom or a top."""
        positions, heights = self._judged(), self._judged_heights(scenario)
        distances = np.full(positions.shape, np.inf)
        for index, name in enumerate(self.robots):
            robot, blocks = scenario.robot_of(name), blocks_of(scenario)
            points = lifted(positions[:, index], heights[:, index])
            for block in on_the_ground(blocks, robot.height or np.inf) if robot.ground else blocks:
                distances[:, index] = np.minimum(distances[:, index], block.distances(points))
        return distances

    def _judged_heights(self, scenario: Scenario) -> Floats:
        values = np.array(self._values).reshape(len(self._times), len(self.robots), 3)
        flying = [scenario.flies(name) for name in self.robots]
        return values[np.array(self._judged_rows, dtype=bool), :, 2] * flying

    def _sizes(self, radii: Mapping[str, float] | None) -> Floats:
        return np.array([radii[name] if radii else 0.0 for name in self.robots])

    def _judged(self) -> Polyline:
        """(times, robots): the positions in the plane that count."""
        values = np.array(self._values).reshape(len(self._times), len(self.robots), 3)
        counted = np.array(self._judged_rows, dtype=bool)
        return values[counted, :, 0] + 1j * values[counted, :, 1]
