"""Makes way for a robot: those on its path step aside, and push others aside in turn."""

from collections.abc import Collection, Sequence

import numpy as np

from mrplan_ros.geometry.polyline import Polyline, distances_to
from mrplan_ros.traffic.floor import Floor

_CHAIN_MOST = 4
_RETREATS_MOST = 25


def make_way(floor: Floor, robot: str, pinned: Collection[str]) -> tuple[Floor, Polyline] | None:
    """A later floor on which the robot's way is clear, and that way. `pinned` robots stay put.

    A blocker in a dead end has to come out past the robot, so the robot backs off a little at a
    time until there is a place where they can pass.
    """
    floor = floor.copy()
    for _ in range(_RETREATS_MOST):
        path = floor.way(robot, pinned)
        if path is None:
            return None
        stuck = None
        # Those farthest along go first, which frees the room that the nearer ones need.
        for blocker in _by_distance(floor, floor.blockers(robot, path), path[-1]):
            after = _step_aside(floor, blocker, [path], {*pinned, robot}, _CHAIN_MOST)
            floor, stuck = (floor, blocker) if after is None else (after, stuck)
        if stuck is None:
            return floor, path
        after = _step_aside(floor, stuck, [path], pinned, _CHAIN_MOST, leader=robot)
        if after is None:
            return None
        floor = after
        if (detour := floor.way(robot, floor.positions)) is not None:
            return floor, detour
    return None


def _by_distance(floor: Floor, robots: Sequence[str], point: complex) -> list[str]:
    return sorted(robots, key=lambda name: abs(floor.positions[name] - point))


def _step_aside(
    floor: Floor,
    robot: str,
    keep_off: Sequence[Polyline],
    pinned: Collection[str],
    depth: int,
    leader: str | None = None,
) -> Floor | None:
    position = floor.positions[robot]
    if all(distances_to(path, np.array([position]))[0] >= floor.spacing for path in keep_off):
        return floor
    if robot in pinned:
        return None
    router = floor.itineraries[robot].router
    goal = floor.next_target(robot)
    path = router.refuge(position, keep_off, floor.discs(floor.positions, but=[robot]), goal)
    if path is None and depth > 0:
        path = router.refuge(position, keep_off, floor.discs(pinned), goal)
    if path is None:
        return None
    for blocker in _by_distance(floor, floor.blockers(robot, path), path[-1]):
        paths = [path] if blocker == leader else [*keep_off, path]
        after = _step_aside(floor, blocker, paths, {*pinned, robot}, depth - 1, leader)
        if after is None:
            return None
        floor = after
    floor = floor.copy()
    floor.displace(robot, path)
    return floor
