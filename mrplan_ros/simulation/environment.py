"""The world around simulated robots: traffic signals, the hidden object and the work at stops."""

import math
import random
from bisect import bisect_right
from collections.abc import Mapping

import shapely

from mrplan_ros.arrays import Point
from mrplan_ros.execution.messages import Fact, Status
from mrplan_ros.model.plans import done_fact
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.scenario.search import FOUND, signal_fact
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.polygons import region_polygons

# A signal keeps its colour for a random time in this range, in seconds.
PHASE_SECONDS = (2.0, 8.0)
WORK_SECONDS = 1.0
# A place has no extent, so a robot sees its object from this many metres.
PLACE_SIGHT = 2 * GOAL_TOLERANCE


class RandomSignal:
    """A signal whose colour depends only on the seed, its name and the mission's time."""

    def __init__(self, name: str, seed: int) -> None:
        self._random = random.Random(f"{seed}/{name}")
        self._starts_green = self._random.random() < 0.5
        self._changes = [self._random.uniform(*PHASE_SECONDS)]

    def is_green(self, time: float) -> bool:
        while self._changes[-1] <= time:
            self._changes.append(self._changes[-1] + self._random.uniform(*PHASE_SECONDS))
        return self._starts_green == (bisect_right(self._changes, time) % 2 == 0)


class Environment:
    """Reports what a lab's signals, cameras and tools would."""

    def __init__(self, workspace: Workspace, seed: int) -> None:
        self._workspace = workspace
        self._seed = seed
        self._signals: dict[str, RandomSignal] = {}
        self._work_began: dict[str, float] = {}
        self._object_seen = False
        hidden = workspace.scenario.simulation.object_at
        self._object_cells = set() if hidden is None else set(workspace.cells_at(hidden).tolist())
        # A grid's cell can stick out of the region that it belongs to.
        outlines = region_polygons(workspace.scenario) if workspace.kind == "grid" else {}
        self._object_outline = None if hidden is None else outlines.get(hidden)

    def step(self, status: Status, positions: Mapping[str, Point]) -> list[Fact]:
        """The facts that the supervisor does not hold yet, so a lost one comes again."""
        search = (status.progress.mission or self._workspace.scenario.mission).search
        facts = []
        if search is not None:
            facts += [self._signal(name, status.duration) for name in search.signals]
            facts += self._sighting(status, positions)
        else:
            self._object_seen = False
        facts += self._finished_work(status)
        return [fact for fact in facts if status.progress.facts.get(fact.name) != fact.value]

    def _signal(self, name: str, time: float) -> Fact:
        if name not in self._signals:
            self._signals[name] = RandomSignal(name, self._seed)
        return Fact(signal_fact(name), self._signals[name].is_green(time))

    def _sighting(self, status: Status, positions: Mapping[str, Point]) -> list[Fact]:
        hidden = self._workspace.scenario.simulation.object_at
        if hidden is None or status.state == "waiting":
            self._object_seen = False
            return []
        low, high = self._workspace.scenario.span_of(hidden) or (-math.inf, math.inf)
        heights = {name: robot.height or 0.0 for name, robot in status.robots.items()}
        level = (at for name, at in positions.items() if low <= heights.get(name, 0.0) <= high)
        self._object_seen = self._object_seen or any(map(self._sees_object, level))
        return [Fact(FOUND, hidden)] if self._object_seen else []

    def _sees_object(self, position: Point) -> bool:
        if self._object_outline is not None:
            return bool(shapely.intersects_xy(self._object_outline, *position))
        cell = self._workspace.nearest(position)
        return cell in self._object_cells and (
            self._workspace.distance(cell, position) <= PLACE_SIGHT
        )

    def _finished_work(self, status: Status) -> list[Fact]:
        due = sorted({robot.work for robot in status.robots.values() if robot.work})
        self._work_began = {label: self._work_began.get(label, status.duration) for label in due}
        return [
            Fact(done_fact(label), True)
            for label, began in self._work_began.items()
            if status.duration - began >= WORK_SECONDS
        ]
