"""A grid's or a graph's space, less what obstacles that are not on the map take of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.polyline import Polyline, coordinates, say
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import RobotState, Stop
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.roadmap.grid import SNUG_TOLL, GridSpace
from mrplan_ros.roadmap.lanes import LaneSpace
from mrplan_ros.roadmap.space import NoRoom

_SAMPLES = 25


class ObstructedSpace:
    """A `Space` whose robots keep the safety filter's margin from obstacles."""

    def __init__(
        self, space: GridSpace | LaneSpace, obstacles: Sequence[Obstacle], margins: Margins
    ) -> None:
        self._space, self._obstacles = space, obstacles
        self._least = margins.radius + margins.error
        self._roomy = self._least + margins.tube
        self.room, self.along = space.room, space.along

    def spots(self, stop: Stop, cell: int, origin: complex) -> tuple[Polyline, Floats]:
        points, costs = self._space.spots(stop, cell, origin)
        # A robot that is there already may stay.
        clear = self._clear(points) | (np.abs(points - origin) < 0.05)
        if not clear.any():
            raise NoRoom(f"an obstacle covers the goal near {say(points[costs.argmin()])}")
        return points[clear], costs[clear]

    def queue(self, target: complex, origin: complex, length: float) -> tuple[Polyline, Floats]:
        points, costs = self._space.queue(target, origin, length)
        clear = self._clear(points)
        return points[clear], costs[clear]

    def serves(self, stop: Stop, cell: int, points: Polyline) -> Bools:
        serving = self._space.serves(stop, cell, points)
        serving[serving] = self._clear(points[serving])
        return serving

    def roadmap(
        self, starts: Sequence[RobotState], stops: Sequence[complex]
    ) -> tuple[Roadmap, list[int]]:
        """Without the edges that lead into an obstacle's margin. A robot in it may still leave."""
        roadmap, vertices = self._space.roadmap(starts, stops)
        kept, tolls = np.ones(len(roadmap.edges), dtype=bool), np.ones(len(roadmap.edges))
        for obstacle in self._obstacles:
            low, high = np.reshape(obstacle.core.bounds, (2, 2)) @ (1, 1j)
            reach = abs(high - low) / 2 + obstacle.radius + self._roomy + roadmap.longest
            near = roadmap.edges_from(roadmap.near((low + high) / 2, reach))
            tails, heads = roadmap.planar[roadmap.edges[near].T]
            lines = shapely.linestrings(np.stack([coordinates(tails), coordinates(heads)], axis=1))
            to_core, at_tails = shapely.distance(obstacle.core, lines), obstacle.distances(tails)
            gaps = np.minimum(to_core - obstacle.radius, obstacle.distances(heads))
            kept[near[gaps < np.minimum(self._least, at_tails) - 1e-9]] = False
            # An edge that leads out may still cross the obstacle's middle on the way.
            leaving = at_tails < self._least
            ways = np.linspace(tails[leaving], heads[leaving], _SAMPLES, dtype=complex)
            depths = obstacle.distances(ways.ravel()).reshape(ways.shape)
            needed = np.minimum(np.maximum.accumulate(depths), self._least)
            kept[near[leaving][(depths < needed - 1e-3).any(axis=0)]] = False
            tolls[near[gaps < self._roomy]] = SNUG_TOLL
        return replace(roadmap, weights=roadmap.weights * tolls).only(kept), vertices

    def _clear(self, points: Polyline) -> Bools:
        return np.all([each.distances(points) >= self._least for each in self._obstacles], axis=0)
