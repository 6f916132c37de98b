"""The roadmap of one space for one request, built only if some robot needs it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.packing import Discs
from mrplan_ros.geometry.polyline import Polyline
from mrplan_ros.model.plans import RobotState
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.roadmap.plane import PlaneSpace
from mrplan_ros.roadmap.space import Space
from mrplan_ros.shortest_paths import distances_from

# On a roadmap with more vertices, exact distances are worked out only round a robot's own way.
_LARGE = 10_000
# The share of a floor that may be charted in parts, and what a part counts for besides its area.
_MOST_IN_PARTS = 0.4
_OVERHEAD = 0.01


class Chart:
    """Add every start and stop before reading `roadmap`."""

    def __init__(self, space: Space, parked: Discs) -> None:
        """`parked`: where the centres of this space's robots may not go."""
        self.space = space
        self.starts: dict[str, RobotState] = {}
        self.stops: list[complex] = []
        self._parked = parked
        self._spent = 0.0
        self._tables: dict[tuple[tuple[int, ...], float], NDArray[np.float32]] = {}

    @cached_property
    def _built(self) -> tuple[Roadmap, dict[str, int]]:
        roadmap, vertices = self.space.roadmap(list(self.starts.values()), self.stops)
        return roadmap.clear_of(self._parked), dict(zip(self.starts, vertices, strict=True))

    @property
    def roadmap(self) -> Roadmap:
        return self._built[0]

    def around(self, robot: str, way: Polyline, stops: Sequence[complex]) -> "Chart | None":
        """On a large floor, one robot's chart of the part round its way. None once so many have
        been drawn that the whole would have cost little more."""
        if self._spent > _MOST_IN_PARTS or not isinstance(self.space, PlaneSpace):
            return None
        if (found := self.space.around(way)) is None:
            return None
        self._spent += found[1] + _OVERHEAD
        if self._spent > _MOST_IN_PARTS:
            return None
        part = Chart(found[0], self._parked)
        part.starts[robot], part.stops = self.starts[robot], list(stops)
        return part

    def start(self, robot: str) -> int:
        return self._built[1][robot]

    def table(self, goals: Sequence[int], needed: float = np.inf) -> NDArray[np.float32]:
        """From each vertex to the nearest goal: exact up to `needed`, and a lower bound beyond."""
        roadmap = self.roadmap
        limit = needed if len(roadmap) > _LARGE and len(goals) == 1 else np.inf
        if (key := (tuple(goals), limit)) not in self._tables:
            distances = distances_from(roadmap.backwards, goals, limit)
            if limit < np.inf:
                beyond = np.maximum(np.abs(roadmap.planar - roadmap.planar[goals[0]]), limit)
                distances = np.where(np.isfinite(distances), distances, beyond)
            self._tables[key] = distances.astype(np.float32)
        return self._tables[key]

    def shortest(self, start: int, goal: int) -> Floats | None:
        """The points of a shortest way. Of equals, it takes the one that turns least."""
        roadmap, table = self.roadmap, self.table([goal])
        if table[start] == np.inf:
            return None
        vertices, heading = [start], 0j
        while (here := vertices[-1]) != goal:
            edges = slice(roadmap.first[here], roadmap.first[here + 1])
            heads = roadmap.heads[edges]
            steps = roadmap.planar[heads] - roadmap.planar[here]
            costs = roadmap.weights[edges] + table[heads]
            best = np.flatnonzero(costs <= costs.min() * (1 + 1e-6))
            # Rounding can hide an edge of no length, which must not be gone along for ever.
            best = best[~np.isin(heads[best], vertices[-4:])] if len(best) > 1 else best
            if not len(best):
                return None
            choice = best[np.abs(steps[best] - heading).argmin()]
            vertices.append(int(heads[choice]))
            heading = steps[choice]
        return roadmap.points[vertices]
