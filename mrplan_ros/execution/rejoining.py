"""A short way back to its own route, for a robot whose route cannot be replaced alone.

It rejoins between where it left and its next wait or stop, so the execution net holds as it is,
and no planner is asked.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import groupby

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.execution.obstacles import ObstacleMap
from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.geometry.polyline import (
    Polyline,
    at_indices,
    distances_to,
    lengths_along,
    points_of,
    polyline,
    segment_distances,
    shape,
    subdivision,
)
from mrplan_ros.model.plans import Route, Stop
from mrplan_ros.scenario.fields import Span
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.volume import blocks_of

_STEP = 0.02
# A robot that is nearer to its path than this has some other trouble.
_ON_PATH = 0.05
# A metre gained along the route is worth this much of the way back, which then meets it at 60°.
_WORTH_OF_HEADWAY = 0.5
# It may skip this many spacings of its route, to get past a snag.
_MOST_SKIPPED = 3


class WayBack:
    """The search for one robot's."""

    def __init__(
        self,
        workspace: Workspace,
        team: PlanExecutor,
        poses: Mapping[str, PoseTrack],
        obstacles: ObstacleMap,
        robot: str,
    ) -> None:
        self._workspace, self._team, self._poses = workspace, team, poses
        self._obstacles, self._robot = obstacles, robot
        self._own, self._margins = team.robots[robot], team.margins[robot]
        self._path, self._lengths = polyline(self._own.route.path), self._own.route.lengths()
        self._left_at = max(self._own.follower.done, 0.0)
        self._start = poses[robot].rest

    def find(self, allowed: Callable[[Polyline, Span], bool]) -> tuple[Route, float] | None:
        """Its route, and how far along the old one that ends.

        The mission must have `allowed` the loop that it makes with the old one: from where the
        robot left that, to where it is, along the way, and back over what it skips, at all
        the heights that there are on it.
        """
        for way, along in self._on_roads() if self._workspace.kind == "graph" else self._direct():
            skipped = self._stretch(self._left_at, along)
            loop = np.r_[skipped[0], self._poses[self._robot].position, way, skipped[::-1]]
            clear = self._is_free(way) and self._is_clear_of_robots(way)
            if clear and allowed(_sampled(loop), self._heights(along)):
                return self._route(way, along), along
        return None

    def _heights(self, along: float) -> Span:
        """The least and the greatest on the loop of a way that ends so far along."""
        if not (own := self._own.route.heights):
            return 0.0, 0.0
        altitude, skipped = (
            self._poses[self._robot].altitude,
            self._lengths.clip(self._left_at, along),
        )
        heights = [altitude.height, altitude.rest, *np.interp(skipped, self._lengths, own).tolist()]
        return min(heights), max(heights)

    @cached_property
    def _gap(self) -> float:
        return abs(self._start - self._at(np.array([self._left_at]))[0])

    def _ahead(self) -> Floats:
        """The places along the route at which it may rejoin."""
        wait = self._team.net.first_empty(self._robot)
        limit = min(
            self._left_at + 2 * self._gap + _MOST_SKIPPED * self._margins.spacing,
            self._own.stop_along,
            np.inf if wait is None else wait.before,
        )
        return np.r_[np.arange(self._left_at, limit, _STEP), max(limit, self._left_at)]

    def _direct(self) -> Iterator[tuple[Polyline, float]]:
        """Straight or, with something on the route, round either side of that."""
        along, start, margins = self._ahead(), self._start, self._margins
        keep = margins.radius + margins.error + margins.tube
        [near] = self._obstacles.near([shape(self._at(along))], keep)
        for obstacle in near:
            blocked = np.flatnonzero(obstacle.distances(self._at(along)) < keep)
            along = along[blocked.max(initial=-1) + 1 :]
        if not len(along) or (not near and self._gap < _ON_PATH):
            return
        points = self._at(along)
        gaps = np.abs(points - start)
        best = (gaps - _WORTH_OF_HEADWAY * along).argmin()
        for index in dict.fromkeys([int(best), int(gaps.argmin()), 0]):
            end = points[index]
            yield np.array([start, end]), float(along[index])
            if near and end != start:
                aside = 1j * (end - start) / gaps[index] * (keep + max(o.radius for o in near))
                for side in (aside, -aside):
                    yield np.array([start, start + side, end + side, end]), float(along[index])

    def _on_roads(self) -> Iterator[tuple[Polyline, float]]:
        """To the nearest road, if the route runs along that, and then as the route goes."""
        behind = np.arange(self._left_at, max(self._left_at - 2 * self._gap, 0.0), -_STEP)
        along = np.r_[self._ahead(), behind]
        gaps = np.abs(self._at(along) - self._start)
        ends = polyline(self._workspace.centres)[self._workspace.moves].T
        to_roads = segment_distances(ends[0], ends[1], np.array([self._start])).min(initial=np.inf)
        if self._gap >= _ON_PATH and gaps.min() <= to_roads + _STEP:
            foot = float(along[gaps.argmin()])
            end = max(foot, self._left_at)
            yield np.r_[self._start, self._stretch(foot, end)], end

    def _at(self, along: Floats) -> Polyline:
        return np.asarray(np.interp(along, self._lengths, self._path), dtype=complex)

    def _stretch(self, begin: float, end: float) -> Polyline:
        corners = self._lengths[(begin < self._lengths) & (self._lengths < end)]
        return self._at(np.r_[begin, corners, end])

    def _is_free(self, way: Polyline) -> bool:
        """Of walls, obstacles and what the route forbids. A block counts at every height."""
        workspace, route, margins = self._workspace, self._own.route, self._margins
        line, first, last = shape(way), shape(way[:1]), shape(way[-1:])

        def keeps(distance: float, area: shapely.Geometry) -> bool:
            """A robot that has been pushed too near need only get no nearer."""
            needed = min(distance, area.distance(first) - 1e-3)
            return bool(area.distance(last) >= distance and area.distance(line) > max(needed, 0.0))

        keep = margins.radius + margins.error
        [near] = self._obstacles.near([line], keep)
        walls = [block.area for block in blocks_of(workspace.scenario)]
        if workspace.floor is not None:
            walls.append(workspace.floor.boundary)
        return (
            all(keeps(keep, wall) for wall in walls)
            and all(keeps(keep + each.radius, each.core) for each in near)
            and set(route.avoid).isdisjoint(self._cells(way))
        )

    def _is_clear_of_robots(self, way: Polyline) -> bool:
        """Of where they are, and of the ways of those that are rejoining too."""
        own, team = self._margins, self._team
        for name, pose in self._poses.items() if team.plan.spacing else ():
            if name == self._robot:
                continue
            body = np.array([pose.position, pose.rest])
            if name in team.rejoining:
                body = np.r_[body, polyline(team.robots[name].route.path)]
            # A robot that has no route may be as large as any.
            other = team.margins[name].spacing if name in team.margins else team.plan.spacing
            apart = (own.spacing + other) / 2 or team.plan.spacing
            if distances_to(way, _sampled(body)).min() < apart:
                return False
        return True

    def _cells(self, way: Polyline) -> tuple[int, ...]:
        cells = map(self._workspace.nearest, points_of(_sampled(way)))
        return tuple(cell for cell, _ in groupby(cells))

    def _route(self, way: Polyline, along: float) -> Route:
        old, cells, heights = self._own.route, self._cells(way), np.zeros(0)
        if old.heights:
            first = self._poses[self._robot].altitude.rest
            ends = first, np.interp(along, self._lengths, old.heights)
            shares = lengths_along(way) + 1e-6 * np.arange(len(way))
            heights = np.interp(shares, shares[[0, -1]], ends)
        path = points_of(way)
        return Route(
            cells,
            (Stop(len(cells) - 1, path[-1], step=len(path) - 1),),
            path,
            avoid=old.avoid,
            keep_out=old.keep_out,
            fences=old.fences,
            heights=tuple(heights.tolist()),
            stretch=old.stretch,
        )


def _sampled(path: Polyline) -> Polyline:
    return at_indices(path, subdivision(path, _STEP))
