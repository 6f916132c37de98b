"""Seeded random worlds for teams of real-sized robots, and pushes that leave a legal state."""

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from benchmarks import judge
from mrplan_ros.simulation.robots import SimulatedTeam

NOISE = 0.005
LONGEST_DELAY = 0.15
_AREA_FOR_A_ROBOT = 1.6
# Starts and goals have this much room beyond the radius, and so has the way between them.
_ROOM = 0.08
# Of a mixed team's types: the ranges of radius, speed and lag, and the chance of wheels.
_TYPES = {
    "small": ((0.08, 0.12), (0.4, 0.8), (0.2, 0.4), 0.0),
    "medium": ((0.15, 0.25), (0.25, 0.6), (0.1, 0.4), 0.5),
    "large": ((0.3, 0.4), (0.2, 0.4), (0.1, 0.5), 0.8),
}


def random_world(seed: int, robots: int | None = None) -> dict[str, Any]:
    """2 to 20 robots among random boxes and walls; `reach` for even seeds, `goto` for odd ones."""
    rng = random.Random(seed)
    count = robots or rng.randint(2, 20)
    radius, speed = rng.uniform(0.1, 0.18), rng.uniform(0.3, 0.7)
    area = 9 + _AREA_FOR_A_ROBOT * count
    width = math.sqrt(area * rng.uniform(1, 2))
    floor = shapely.box(0, 0, width, area / width)
    obstacles = [_obstacle(rng, floor) for _ in range(rng.randint(1, 3 + count // 2))]
    free = floor.difference(shapely.union_all(obstacles)).buffer(-radius - _ROOM)
    room = max(shapely.get_parts(free), key=lambda part: part.area)
    starts, goals = (_scatter(rng, room, count, 2 * (radius + _ROOM)) for _ in range(2))
    if len(starts) + len(goals) < 2 * count:
        return random_world(seed + 1_000_000, count)
    names = [f"r{number}" for number in range(1, count + 1)]
    return {
        "version": 1,
        "workspace": {
            "boundary": list(floor.exterior.coords[:-1]),
            "obstacles": [list(obstacle.exterior.coords[:-1]) for obstacle in obstacles],
        },
        "robot": {"radius": radius, "max_speed": speed},
        "team": {name: {"start": start} for name, start in zip(names, starts, strict=True)},
        "mission": {"goto": dict(zip(names, goals, strict=True))} if seed % 2 else {"reach": goals},
        "simulation": {"pose_noise": NOISE, "pose_delay": rng.uniform(0, LONGEST_DELAY)},
    }


def mixed_world(seed: int, robots: int | None = None) -> dict[str, Any]:
    """3 to 12 robots of three types; `reach` for even seeds, `goto` for odd ones.

    Beside random boxes, a wall parts the floor. One of its doors is too narrow for the largest
    type, and in half of the worlds there is no other. Each robot has a way to a goal of its own.
    """
    rng = random.Random(f"mixed {seed}")
    count = robots or rng.randint(3, 12)
    types: dict[str, dict[str, Any]] = {
        name: {
            "radius": rng.uniform(*radius),
            "max_speed": rng.uniform(*speed),
            "lag": rng.uniform(*lag),
            **({"drive": "differential", "ground": True} if rng.random() < wheels else {}),
        }
        for name, (radius, speed, lag, wheels) in _TYPES.items()
    }
    kinds = [*types, *rng.choices(list(types), k=count)][:count]
    radii = {f"r{number}": types[kind]["radius"] for number, kind in enumerate(kinds, start=1)}
    area = 16 + sum(1 + 20 * radius**2 for radius in radii.values())
    width = math.sqrt(area * rng.uniform(1, 1.6))
    floor = shapely.box(0, 0, width, area / width)
    obstacles = _wall_with_doors(rng, floor)
    obstacles += [_obstacle(rng, floor) for _ in range(rng.randint(1, 2 + count // 3))]
    free = floor.difference(shapely.union_all(obstacles))
    starts: dict[str, tuple[float, float]] = {}
    goals: dict[str, tuple[float, float]] = {}
    for name in sorted(radii, key=radii.__getitem__, reverse=True):
        # Corners are cut straight here too, as a way round one must not depend on its arc.
        parts = shapely.get_parts(free.buffer(-radii[name] - _ROOM, join_style="mitre"))
        room = max(parts, key=lambda part: part.area)
        for points in (starts, goals):
            taken = [
                shapely.Point(point).buffer(radii[name] + radii[other] + 2 * _ROOM)
                for other, point in points.items()
            ]
            left = room.difference(shapely.union_all(taken))
            if left.is_empty or not (found := _scatter(rng, left, 1, 0.0)):
                return mixed_world(seed + 1_000_000, count)
            points[name] = found[0]
    return {
        "version": 1,
        "workspace": {
            "boundary": list(floor.exterior.coords[:-1]),
            "obstacles": [list(obstacle.exterior.coords[:-1]) for obstacle in obstacles],
        },
        "robot": types["small"],
        "types": types,
        "team": {
            name: {"start": starts[name], "type": kind, "heading": rng.uniform(-math.pi, math.pi)}
            for name, kind in zip(radii, kinds, strict=True)
        },
        "mission": {"goto": goals} if seed % 2 else {"reach": sorted(goals.values())},
        "simulation": {"pose_noise": NOISE, "pose_delay": rng.uniform(0, LONGEST_DELAY)},
    }


def with_obstacles(world: dict[str, Any], seed: int) -> dict[str, Any]:
    """A world with a plan delay, and up to four obstacles that appear on the robots' ways.

    Most expire. One stays only if it is clear of all goals and parts nobody's free space, so a
    world that was solvable remains so. They may appear anywhere, also on a robot.
    """
    rng, layout = random.Random(f"obstacles {seed}"), world["workspace"]
    starts = [member["start"] for member in world["team"].values()]
    goals = world["mission"].get("reach") or list(world["mission"]["goto"].values())
    walls = [shapely.Polygon(outline) for outline in layout["obstacles"]]
    free = shapely.Polygon(layout["boundary"]).difference(shapely.union_all(walls))
    widest, appearing = 2 * (max(judge.radii_of(world).values()) + _ROOM), []
    for _ in range(rng.randint(1, 4)):
        way = shapely.LineString(rng.choice(list(zip(starts, goals, strict=False))))
        polygon = _obstacle(rng, way.interpolate(rng.uniform(0.3, 1), normalized=True).buffer(0.2))
        # With room for the largest robot all round it, it closes no passage.
        apart = free.contains(polygon.buffer(widest))
        apart &= polygon.distance(shapely.multipoints(goals)) > widest / 2
        free = free.difference(polygon) if apart else free
        seconds = {} if apart else {"seconds": rng.uniform(3, 25)}
        outline = list(polygon.exterior.coords[:-1])
        appearing.append({"at": rng.uniform(0, 6), "polygon": outline, **seconds})
    disturbances = {"plan_delay": rng.choice([0, 0.5, 1.5]), "obstacles": appearing}
    return world | {"simulation": world["simulation"] | disturbances}


def _wall_with_doors(rng: random.Random, floor: shapely.Geometry) -> list[shapely.Polygon]:
    _, _, width, height = floor.bounds
    x = width * rng.uniform(0.35, 0.65)
    wall = shapely.box(x - 0.05, 0, x + 0.05, height)
    doors = [(0.25, rng.uniform(0.42, 0.58)), (0.75, rng.uniform(1.1, 1.4))]
    for share, size in doors[: rng.randint(1, 2)]:
        y = share * height
        wall = wall.difference(shapely.box(0, y - size / 2, width, y + size / 2))
    return list(shapely.get_parts(wall))


def _point(rng: random.Random, area: shapely.Geometry) -> tuple[float, float]:
    left, bottom, right, top = area.bounds
    return rng.uniform(left, right), rng.uniform(bottom, top)


def _obstacle(rng: random.Random, floor: shapely.Geometry) -> shapely.Polygon:
    wall = rng.random() < 0.3
    half = (
        (rng.uniform(0.6, 1.4), 0.05) if wall else (rng.uniform(0.15, 0.5), rng.uniform(0.15, 0.5))
    )
    turn = np.exp(1j * rng.uniform(0, math.pi))
    corners = complex(*_point(rng, floor)) + turn * (
        np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * half @ (1, 1j)
    )
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))


def _scatter(
    rng: random.Random, room: shapely.Geometry, count: int, apart: float
) -> list[tuple[float, float]]:
    points: list[tuple[float, float]] = []
    for _ in range(200 * count):
        point = _point(rng, room)
        if shapely.contains_xy(room, *point) and all(math.dist(point, p) > apart for p in points):
            points.append(point)
            if len(points) == count:
                break
    return points


class Pusher:
    """Carries up to two robots 0.3 to 0.8 m, at random times in the first eight seconds.

    A push is legal when no controller is already too late: the robot lands with room to coast to
    a stop from full speed, and so do its new neighbours. It also stays on its side of any wall,
    and of any obstacle that is to appear. `lag` is that of robots which state none.
    """

    def __init__(self, world: dict[str, Any], seed: int, lag: float) -> None:
        self._rng = rng = random.Random(-seed - 1)
        self._times = sorted((rng.uniform(0.5, 8) for _ in range(rng.randint(0, 2))), reverse=True)
        appearing = [each["polygon"] for each in world["simulation"].get("obstacles", ())]
        layout = world["workspace"]
        self._walls = layout["boundary"], [*layout["obstacles"], *appearing]
        self._radii = judge.radii_of(world)
        delay = world["simulation"]["pose_delay"] + 0.06
        self._reaches = {
            name: robot["radius"] + robot["max_speed"] * (robot.get("lag", lag) + delay)
            for name, robot in judge.robots_of(world).items()
        }
        self.pushes = 0

    def __call__(self, mission_time: float, team: SimulatedTeam) -> Sequence[Any]:
        if self._times and mission_time >= self._times[-1]:
            self._times.pop()
            positions = {name: complex(*point) for name, point in team.positions.items()}
            for _ in range(100):
                robot = self._rng.choice(list(positions))
                by = self._rng.uniform(0.3, 0.8) * np.exp(1j * self._rng.uniform(0, math.tau))
                if self._legal(positions, robot, by):
                    team.push(robot, (float(by.real), float(by.imag)))
                    self.pushes += 1
                    break
        return ()

    def _legal(self, positions: dict[str, complex], robot: str, by: complex) -> bool:
        way = positions[robot] + by * np.linspace(0, 1, 20)
        room = judge.clearances(way, *self._walls)
        reaches = self._reaches
        apart = min(abs(way[-1] - at) - reaches[n] for n, at in positions.items() if n != robot)
        return bool(room.min() > self._radii[robot] and min(room[-1], apart) > reaches[robot])
