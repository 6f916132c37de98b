"""Small grid scenarios from text, and a brute-force search to compare the planner with."""

import math
from itertools import permutations, product

import numpy as np

from mrplan_ros.missions.grid.planner import GridPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import PlanRequest, RobotState
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.workspace.build import build_workspace
from support.timed_plans import faults, wall_distance


class GridCase:
    """Robots r0, r1, ... on a map. Starts and goals are in metres; a goal may name a box."""

    def __init__(
        self,
        free,
        starts,
        goals,
        *,
        assigned=True,
        radius=0.0,
        moves=4,
        resolution=1.0,
        boxes=None,
        method="default",
        **sections,
    ):
        self.free, self.starts, self.boxes = free, starts, boxes or {}
        self.rule = {"assigned": assigned, "radius": radius, "moves": moves}
        self.resolution = resolution
        self.goals = [self._inside(goal) if isinstance(goal, str) else goal for goal in goals]
        names = [f"r{index}" for index in range(len(starts))]
        mission = {"goto": dict(zip(names, goals, strict=True))} if assigned else {"reach": goals}
        rows = "\n".join("".join(".@"[not cell] for cell in row) for row in free[::-1].tolist())
        text = f"type octile\nheight {len(free)}\nwidth {len(free[0])}\nmap\n{rows}\n"
        data = {
            "version": 1,
            "workspace": {
                "map": "a.map",
                "resolution": resolution,
                "cells": "grid",
                "moves": moves,
            },
            "regions": {
                name: [[left, low], [right, low], [right, high], [left, high]]
                for name, (left, low, right, high) in self.boxes.items()
            },
            "robot": {"radius": radius, "max_speed": 0.5},
            "team": {name: {"start": start} for name, start in zip(names, starts, strict=True)},
            "mission": {**mission, "method": method},
            **sections,
        }
        self.scenario = parse_scenario(data, read=lambda *_: text.encode())
        self.workspace = build_workspace(self.scenario)
        self.planner = GridPlanner(Model(self.workspace), self.scenario.mission)

    def request(self, positions=None, **options):
        positions = positions or self.scenario.starts
        robots = {
            name: RobotState(at, self.workspace.nearest(at)) for name, at in positions.items()
        }
        return PlanRequest(robots, **options)

    def plan(self, positions=None, **options):
        return self.planner.plan(self.request(positions, **options))

    def faults(self, plan):
        if plan.status != "ok":
            return [f"{plan.status}: {plan.reason}"]
        return self.path_faults(paths_of(plan))

    def path_faults(self, paths):
        return faults(
            paths,
            self.free,
            starts=self.starts,
            goals=self.goals,
            resolution=self.resolution,
            **self.rule,
        )

    def solvable(self):
        """Whether any plan exists, by trying every joint move. For cells of one metre."""
        places = {tuple(centre) for centre in self.workspace.centres.tolist()}
        steps = [
            step for step in product((-1, 0, 1), repeat=2) if self.rule["moves"] == 8 or 0 in step
        ]
        onward = {
            (x, y): [
                (x + dx, y + dy)
                for dx, dy in steps
                if {(x + dx, y + dy), (x + dx, y), (x, y + dy)} <= places
            ]
            for x, y in places
        }
        seen, frontier = {tuple(self.starts)}, [tuple(self.starts)]
        while frontier:
            now = frontier.pop()
            if any(
                self._met(ends) for ends in ([now] if self.rule["assigned"] else permutations(now))
            ):
                return True
            for then in product(*map(onward.get, now)):
                if then not in seen and self._apart(now, then):
                    seen.add(then)
                    frontier.append(then)
        return False

    def _met(self, ends):
        pairs = zip(ends, self.goals, strict=True)
        return all(goal(end) if callable(goal) else end == goal for end, goal in pairs)

    def _apart(self, now, then):
        least = max(2 * self.rule["radius"] - 1e-9, 1e-6)
        for one in range(len(now)):
            for other in range(one):
                gap = complex(*now[one]) - complex(*now[other])
                change = complex(*then[one]) - complex(*then[other]) - gap
                turning = -(gap / change).real if change else 0
                if abs(gap + min(max(turning, 0), 1) * change) < least:
                    return False
        return True

    def _inside(self, box):
        left, low, right, high = self.boxes[box]
        return lambda point: left <= point[0] <= right and low <= point[1] <= high


def paths_of(plan):
    return [route.path for route in plan.routes.values()]


def scatter(rng, points, wanted, apart):
    """Up to `wanted` of the points, at random, no two nearer than `apart`."""
    chosen = []
    for index in rng.permutation(len(points)):
        point = tuple(map(float, points[index]))
        if len(chosen) < wanted and all(math.dist(point, other) >= apart for other in chosen):
            chosen.append(point)
    return chosen


def random_case(rng, *, size, robots, radius, regions, **options):
    """None if the map that was drawn has no room for the robots."""
    free = rng.random(size) > 0.25 / (1 + 4 * (radius > 0.5))
    places = [
        (column + 0.5, row + 0.5)
        for row, column in np.argwhere(free).tolist()
        if wall_distance([(column, row)], free, radius) >= radius
    ]
    starts, goals = (scatter(rng, places, robots, max(2 * radius, 0.5)) for _ in range(2))
    if len(starts) < robots or len(goals) < robots:
        return None
    boxes = {}
    if regions:
        for index, (x, y) in enumerate(goals[:2]):
            boxes[f"box{index}"] = (x - 0.5, y - 0.5, x + 0.5 + rng.integers(3), y + 1.5)
        goals = [f"box{rng.integers(2)}" if rng.random() < 0.7 else goal for goal in goals]
    boxes = {name: tuple(map(float, box)) for name, box in boxes.items()}
    return GridCase(free, starts, goals, radius=radius, boxes=boxes, **options)
