"""Gives each stop a point, such that robots which stay or meet have room."""

import math
import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.control.laws import law_triangles
from mrplan_ros.geometry.packing import Candidates, Discs, Tiers, pack
from mrplan_ros.geometry.polyline import Polyline, flattened, lifted, polyline, say, xy
from mrplan_ros.mapf.outcomes import listed
from mrplan_ros.mapf.problem import Hull
from mrplan_ros.model.plans import Plan, Route, Stop
from mrplan_ros.roadmap.plane import PlaneSpace
from mrplan_ros.roadmap.space import NoRoom, Space
from mrplan_ros.roadmap.volume import VolumeSpace
from mrplan_ros.traffic.legs import steered_freely, under_laws
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# The extra cost of a spot to which a robot's control laws do not lead.
_WITHOUT_LAWS = 100.0

Standing = tuple[Hull, Floats]


@dataclass
class Spot:
    """A stop, the points that would serve it with their costs, and the one chosen.

    Points are rows of x, y and z.
    """

    robot: str
    hull: Hull
    space: Space | VolumeSpace
    stop: Stop
    origin: Floats
    """Where the robot comes from."""
    points: Floats
    costs: Floats
    at: Floats

    @property
    def point(self) -> complex:
        """The chosen one, as seen from above."""
        return complex(self.at[0], self.at[1])

    @property
    def place(self) -> str:
        """The chosen one in a message."""
        return self.space.say(self.at) if isinstance(self.space, VolumeSpace) else say(self.point)

    @property
    def lawful(self) -> bool:
        """The route's control laws, if it has any, lead there."""
        costs = self.costs[(self.points == self.at).all(axis=1)]
        return bool(costs.min(initial=np.inf) < _WITHOUT_LAWS)

    def forgo_laws(self) -> None:
        self.costs = self.costs + _WITHOUT_LAWS

    def queue(self, length: float) -> None:
        """Offers the places up to `length` before it at which the robot could wait instead."""
        if isinstance(self.space, VolumeSpace):
            self.points, self.costs = self.space.queue(self.stop, self.at, self.origin, length)
        else:
            points, self.costs = self.space.queue(self.point, complex(*self.origin[:2]), length)
            self.points = lifted(points)
        self.forgo_laws()


def first_spots(
    workspace: Workspace,
    plan: Plan,
    robot: str,
    space: Space | VolumeSpace,
    origin: Floats,
    hull: Hull,
) -> list[Spot]:
    """One robot's best points if it were alone. Raises NoRoom."""
    route, spots, index = plan.routes[robot], [], 0
    plane = space.plane if isinstance(space, VolumeSpace) else space
    free = steered_freely(workspace, route)
    for stop in route.stops:
        cell, stops = route.cells[stop.at], [stop]
        crosses = stop.through and workspace.scenario.robot.dynamics is None
        here = complex(*origin[:2])
        if crosses and isinstance(plane, PlaneSpace) and (line := plane.across(stop, cell, here)):
            before = Stop(stop.at, xy(line[0]), heights=stop.heights)
            stops = [before, replace(stop, point=xy(line[1]), area=())]
        for each in stops:
            here = complex(*origin[:2])
            if isinstance(space, VolumeSpace):
                points, costs = space.spots(each, cell, origin)
            else:
                if free and not each.exact:
                    flat, costs = space.spots(each, cell, here)
                elif each.point is not None:
                    flat, costs = polyline([each.point]), np.zeros(1)
                else:
                    assert isinstance(workspace, TriangleWorkspace)
                    entry = under_laws(workspace, route, index, each.law_index, here)[-1]
                    holds, reach = plan.hold, hull.reach
                    flat, costs = _after_laws(workspace, space, route, each, entry, holds, reach)
                points = lifted(flat)
            best = points[costs.argmin()]
            spots.append(Spot(robot, hull, space, each, origin, points, costs, best))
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
    staying: Sequence[str],
    idle: Sequence[str],
    parked: Sequence[Standing],
    ends: Sequence[Standing],
    rng: random.Random | None,
) -> list[str]:
    """Moves the spots apart and off `parked`. Returns the idle robots that cannot return to theirs.

    Robots that stay, or have a choice, keep off the `ends` of others' routes. With `rng`, the
    choices are shuffled. Raises NoRoom.
    """
    meetings: dict[str, list[Spot]] = defaultdict(list)
    taken = [*parked, *ends]
    for spot in (spot for own in spots.values() for spot in own):
        if spot.stop.partners:
            meetings[spot.stop.label].append(spot)
        elif ends and spot.stop.label and spot.stop.point is None:
            _pack([spot], taken)
        elif parked:
            _pack([spot], parked)
    for meeting in meetings.values():
        if _pack(meeting, parked):
            _queue(meeting, parked, rng)
    goals = [spots[name][-1] for name in staying if name not in idle]
    if crowded := _pack(goals, taken):
        robots = [spot.robot for spot in crowded]
        raise NoRoom(f"the goal near {crowded[0].place} has no room for {listed(robots)}", robots)
    return [spot.robot for spot in _pack([spots[name][-1] for name in idle], _and(taken, goals))]


def _and(taken: Sequence[Standing], spots: Sequence[Spot]) -> list[Standing]:
    return [*taken, *((spot.hull, spot.at) for spot in spots)]


def _pack(spots: Sequence[Spot], taken: Sequence[Standing]) -> list[Spot]:
    """Returns those left without room."""
    if not any(spot.hull.reach for spot in spots):
        return []
    fixed, tiers = np.reshape([point for _, point in taken], (-1, 3)), None
    if any(spot.hull.height < math.inf for spot in spots):
        hulls = [*(spot.hull for spot in spots), *(each for each, _ in taken)]
        heights = [*(spot.points[:, 2] for spot in spots), *fixed[:, 2:]]
        tiers = Tiers(heights, np.array([each.height for each in hulls]))
    chosen, crowded = pack(
        [Candidates(flattened(spot.points), spot.costs, spot.hull.reach) for spot in spots],
        Discs(flattened(fixed), np.array([each.reach for each, _ in taken])),
        tiers,
    )
    for spot, index in zip(spots, chosen, strict=True):
        spot.at = spot.points[index]
    return [spots[index] for index in crowded]


def _queue(meeting: list[Spot], taken: Sequence[Standing], rng: random.Random | None) -> None:
    """Where a meeting place has no room for all, those that come later wait in line."""
    meeting = sorted(meeting, key=lambda spot: spot.stop.at)
    if rng is not None:
        rng.shuffle(meeting)
    length = 4 * sum(spot.hull.reach for spot in meeting)
    for count, spot in enumerate(meeting):
        present = _and(taken, meeting[:count])
        if _pack([spot], present):
            spot.queue(length)
            if count == 0 or not len(spot.points) or _pack([spot], present):
                raise NoRoom(f"{spot.robot} has no room to meet near {spot.place}", [spot.robot])
            spot.stop = replace(spot.stop, point=xy(spot.point), area=())
