"""Gives each stop a point, such that robots which stay or meet have room."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.control.laws import law_triangles
from mrplan_ros.geometry.packing import Candidates, Discs, pack
from mrplan_ros.geometry.polyline import Polyline, polyline, say, xy
from mrplan_ros.mapf.outcomes import listed
from mrplan_ros.model.plans import Plan, Route, Stop
from mrplan_ros.roadmap.plane import PlaneSpace
from mrplan_ros.roadmap.space import NoRoom, Space
from mrplan_ros.traffic.legs import steered_freely, under_laws
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# The extra cost of a spot to which a robot's control laws do not lead.
_WITHOUT_LAWS = 100.0


@dataclass
class Spot:
    """A stop, the points that would serve it, and the one chosen."""

    robot: str
    stop: Stop
    origin: complex
    """Where the robot comes from."""
    candidates: Candidates
    point: complex

    @property
    def lawful(self) -> bool:
        """The route's control laws, if it has any, lead there."""
        points, costs, _ = self.candidates
        return bool(costs[points == self.point].min(initial=np.inf) < _WITHOUT_LAWS)

    def forgo_laws(self) -> None:
        self.candidates = self.candidates._replace(costs=self.candidates.costs + _WITHOUT_LAWS)


def first_spots(
    workspace: Workspace, plan: Plan, robot: str, space: Space, origin: complex, reach: float
) -> list[Spot]:
    """One robot's best points if it were alone. Raises NoRoom."""
    route, spots, index = plan.routes[robot], [], 0
    free = steered_freely(workspace, route)
    for stop in route.stops:
        cell, stops = route.cells[stop.at], [stop]
        if workspace.scenario.robot.dynamics is None and stop.through:
            line = space.across(stop, cell, origin) if isinstance(space, PlaneSpace) else None
            if line is not None:
                stops = [Stop(stop.at, xy(line[0])), replace(stop, point=xy(line[1]), area=())]
        for each in stops:
            if free and not each.exact:
                points, costs = space.spots(each, cell, origin)
            elif each.point is not None:
                points, costs = polyline([each.point]), np.zeros(1)
            else:
                assert isinstance(workspace, TriangleWorkspace)
                entry = under_laws(workspace, route, index, each.law_index, origin)[-1]
                points, costs = _after_laws(workspace, space, route, each, entry, plan.hold, reach)
            best = complex(points[costs.argmin()])
            spots.append(Spot(robot, each, origin, Candidates(points, costs, reach), best))
            origin, index = best, each.law_index
    return spots


def _after_laws(
    workspace: TriangleWorkspace,
    space: Space,
    route: Route,
    stop: Stop,
    entry: complex,
    holds: bool,
    reach: float,
) -> tuple[Polyline, Floats]:
    """With dynamics: where a robot that enters a stop's cell at `entry` could stay."""
    cell = route.cells[stop.at]
    if not holds:
        # It freezes as it enters, unless that spot is taken and it can steer to another.
        with suppress(NoRoom):
            if reach > 0:
                points, costs = space.spots(stop, cell, entry)
                return np.r_[entry, points], np.r_[0, costs + _WITHOUT_LAWS]
        return np.array([entry]), np.zeros(1)
    points, costs = space.spots(stop, cell, entry)
    triangle = shapely.Polygon(law_triangles(workspace, route)[stop.law_index])
    return points, costs + _WITHOUT_LAWS * ~shapely.intersects_xy(
        triangle, points.real, points.imag
    )


def make_room(
    spots: Mapping[str, list[Spot]],
    spaces: Mapping[str, Space],
    staying: Sequence[str],
    idle: Sequence[str],
    taken: Discs,
    ends: Discs,
    rng: random.Random | None,
) -> list[str]:
    """Moves the spots apart and off `taken`. Returns the idle robots that cannot return to theirs.

    Robots that stay, or have a choice, keep off the `ends` of others' routes. With `rng`, the
    choices are shuffled. Raises NoRoom.
    """
    meetings: dict[str, list[Spot]] = defaultdict(list)
    for spot in (spot for own in spots.values() for spot in own):
        if spot.stop.partners:
            meetings[spot.stop.label].append(spot)
        elif len(ends.centres) and spot.stop.label and spot.stop.point is None:
            _pack([spot], Discs(*(np.r_[pair] for pair in zip(taken, ends, strict=True))))
        elif len(taken.centres):
            _pack([spot], taken)
    for meeting in meetings.values():
        if _pack(meeting, taken):
            _queue(meeting, spaces, taken, rng)
    taken = Discs(*(np.r_[mine, theirs] for mine, theirs in zip(taken, ends, strict=True)))
    goals = [spots[name][-1] for name in staying if name not in idle]
    if crowded := _pack(goals, taken):
        robots = [spot.robot for spot in crowded]
        raise NoRoom(
            f"the goal near {say(crowded[0].point)} has no room for {listed(robots)}", robots
        )
    return [spot.robot for spot in _pack([spots[name][-1] for name in idle], _and(taken, goals))]


def _and(taken: Discs, spots: Sequence[Spot]) -> Discs:
    centres, radii = [spot.point for spot in spots], [spot.candidates.radius for spot in spots]
    return Discs(np.r_[taken.centres, centres], np.r_[taken.radii, radii])


def _pack(spots: Sequence[Spot], taken: Discs) -> list[Spot]:
    """Returns those left without room."""
    if not any(spot.candidates.radius for spot in spots):
        return []
    chosen, crowded = pack([spot.candidates for spot in spots], taken)
    for spot, index in zip(spots, chosen, strict=True):
        spot.point = complex(spot.candidates.points[index])
    return [spots[index] for index in crowded]


def _queue(
    meeting: list[Spot], spaces: Mapping[str, Space], taken: Discs, rng: random.Random | None
) -> None:
    """Where a meeting place has no room for all, those that come later wait in line."""
    meeting = sorted(meeting, key=lambda spot: spot.stop.at)
    if rng is not None:
        rng.shuffle(meeting)
    length = 4 * sum(spot.candidates.radius for spot in meeting)
    for count, spot in enumerate(meeting):
        present = _and(taken, meeting[:count])
        if _pack([spot], present):
            points, costs = spaces[spot.robot].queue(spot.point, spot.origin, length)
            spot.candidates = Candidates(points, costs + _WITHOUT_LAWS, spot.candidates.radius)
            if count == 0 or not len(points) or _pack([spot], present):
                raise NoRoom(
                    f"{spot.robot} has no room to meet near {say(spot.point)}", [spot.robot]
                )
            spot.stop = replace(spot.stop, point=xy(spot.point), area=())
