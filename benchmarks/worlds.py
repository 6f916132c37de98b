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
    a stop from full speed, and so do its new neighbours. It also stays on its side of any wall.
    """

    def __init__(self, world: dict[str, Any], seed: int, lag: float) -> None:
        self._rng = rng = random.Random(-seed - 1)
        self._times = sorted((rng.uniform(0.5, 8) for _ in range(rng.randint(0, 2))), reverse=True)
        self._walls = world["workspace"]["boundary"], world["workspace"]["obstacles"]
        self._radius = world["robot"]["radius"]
        reaction = lag + world["simulation"]["pose_delay"] + 0.06
        self._coasting = world["robot"]["max_speed"] * reaction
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
        apart = min(abs(way[-1] - point) for name, point in positions.items() if name != robot)
        return (
            room.min() > self._radius
            and room[-1] > self._radius + self._coasting
            and apart > 2 * (self._radius + self._coasting)
        )
