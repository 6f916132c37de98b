"""Scenarios with heights: seeded rooms, and the missions of the LSC planner's authors."""

import json
import math
import random
from pathlib import Path

import numpy as np

from benchmarks.volume_judge import distances_to, missed_goals

RADIUS = 0.15
BAND = [0.4, 2.4]


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def lsc_mission(file):
    """A mission file of Park, Kim, Kim, Oh and Kim's lsc_planner, whose box bounds the centres."""
    data = json.loads(Path(file).read_text())
    left, bottom, low, right, top, high = data["world"][0]["dimension"]
    drone = data["quadrotors"]["crazyflie"]
    edge = drone["radius"] + 0.1
    agents = {f"cf{number}": agent for number, agent in enumerate(data["agents"], start=1)}
    return {
        "version": 1,
        "workspace": {
            "boundary": box(left - edge, bottom - edge, right + edge, top + edge),
            "heights": [low, high],
        },
        "robot": {"radius": drone["radius"], "max_speed": drone["max_vel"][0]},
        "flight": {
            "downwash_height": 2 * drone["radius"] * drone["downwash"],
            "climb_speed": drone["max_vel"][2],
        },
        "team": {name: {"start": agent["start"]} for name, agent in agents.items()},
        "mission": {"goto": {name: agent["goal"] for name, agent in agents.items()}},
    }


def random_room(seed):
    """Tables, beams, pillars and perhaps a wall with a window, with noise and delay."""
    rng = random.Random(seed)
    obstacles = []
    if rng.random() < 0.4:
        side, sill = rng.uniform(0.5, 1.6), rng.uniform(0.5, 1.2)
        opening = box(2.4, side, 2.6, side + 0.9)
        obstacles += [box(2.4, 0, 2.6, side), box(2.4, side + 0.9, 2.6, 3)]
        obstacles += [{"polygon": opening, "top": sill}, {"polygon": opening, "bottom": sill + 0.8}]
    for _ in range(rng.randint(0, 1) if obstacles else rng.randint(1, 4)):
        x, y = rng.uniform(0, 0.8 if len(obstacles) == 4 else 4.2), rng.uniform(0, 2.2)
        table = {"polygon": box(x, y, x + rng.uniform(0.3, 0.9), y + rng.uniform(0.3, 0.8))}
        kinds = [
            {"top": rng.uniform(0.5, 1.4)},
            {"bottom": rng.uniform(1.2, 2)},
            {"bottom": 0.9, "top": 1.0},
        ]
        obstacles.append(table | rng.choice(kinds))
    names = [f"cf{number}" for number in range(1, rng.randint(2, 6) + 1)]
    starts, goals = (_free_points(rng, obstacles, len(names)) for _ in range(2))
    goals = [goal[:2] if rng.random() < 0.2 else goal for goal in goals]
    return {
        "version": 1,
        "workspace": {"boundary": box(0, 0, 5, 3), "heights": BAND, "obstacles": obstacles},
        "robot": {"radius": RADIUS, "max_speed": rng.choice([0.5, 0.8, 1.0])},
        "team": {name: {"start": start} for name, start in zip(names, starts, strict=True)},
        "mission": rng.choice(
            [{"goto": dict(zip(names, goals, strict=True))}] * 3 + [{"reach": goals}]
        ),
        "simulation": {
            "pose_noise": rng.choice([0.002, 0.005]),
            "pose_delay": rng.choice([0.04, 0.08, 0.15]),
        },
    }


class Pusher:
    """Carries a drone 0.3 to 0.6 m in any direction, once or twice in the first five seconds.

    As in the plane, it must land with room to coast to a stop, and so must its new neighbours.
    """

    def __init__(self, world, seed):
        self._world, self._rng = world, np.random.default_rng(seed)
        self._times = sorted(self._rng.uniform(0.5, 5, self._rng.integers(1, 3)), reverse=True)
        self._coasting = world["robot"]["max_speed"] * (world["simulation"]["pose_delay"] + 0.41)
        self.pushes = 0

    def __call__(self, mission_time, team):
        if self._times and mission_time >= self._times[-1]:
            self._times.pop()
            points = {name: np.array(point) for name, point in team.points.items()}
            # With all goals met, the mission may be over before a late pose shows the push.
            for _ in range(100 if missed_goals(self._world, points) else 0):
                drone, by = self._rng.choice(list(points)), self._rng.normal(size=3)
                by *= self._rng.uniform(0.3, 0.6) / np.linalg.norm(by)
                if self._legal(points, drone, by):
                    team.push(drone, by.tolist())
                    self.pushes += 1
                    break
        return ()

    def _legal(self, points, drone, by):
        way, layout = np.linspace(points[drone], points[drone] + by, 10), self._world["workspace"]
        (x, y, z), room = way[-1], RADIUS + self._coasting
        climbing = self._coasting * min(0.5 / self._world["robot"]["max_speed"], 1)
        gaps = [distances_to(each, way) for each in layout["obstacles"]]
        return (
            min(x, 5 - x, y, 3 - y) > room
            and min(z - BAND[0], BAND[1] - z) > climbing
            and all(each.min() > RADIUS and each[-1] > room for each in gaps)
            and all(
                math.dist((x, y), other[:2]) > 2 * room or abs(z - other[2]) > 0.6 + 2 * climbing
                for name, other in points.items()
                if name != drone
            )
        )


def _free_points(rng, obstacles, count):
    points = []
    while len(points) < count:
        point = [rng.uniform(0.3, 4.7), rng.uniform(0.3, 2.7), rng.uniform(*BAND)]
        clear = all(distances_to(each, np.array([point]))[0] > 0.4 for each in obstacles)
        if clear and all(
            math.dist(point[:2], p[:2]) > 0.55 or abs(point[2] - p[2]) > 0.85 for p in points
        ):
            points.append(point)
    return points
