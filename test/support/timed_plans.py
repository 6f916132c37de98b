"""Judges timed plans on grids from their coordinates alone. It shares no code with the planner."""

import math
from itertools import pairwise, product

import numpy as np

SLACK = 1e-6


def terrain(text):
    """Rows of '.' (free) and anything else, top row first, as free[row from the bottom, column]."""
    return np.array([[mark == "." for mark in row] for row in text.split()][::-1])


def read_terrain(path):
    return terrain(path.read_text().split("map", 1)[1])


def read_tasks(path, height):
    """(start, goal, shortest 8-connected length) of each row of a .scen file, y up."""
    rows = [line.split() for line in path.read_text().splitlines()[1:] if line.strip()]
    return [
        (
            (int(row[4]) + 0.5, height - int(row[5]) - 0.5),
            (int(row[6]) + 0.5, height - int(row[7]) - 0.5),
            float(row[8]),
        )
        for row in rows
    ]


def faults(paths, free, *, starts, goals, assigned=True, radius=0.0, moves=4, resolution=1.0):
    """All that is wrong with `paths` (lists of [x, y], one a step) on a map whose corner is at 0.

    A goal is a point, or a function that says whether a point is in it.
    """
    found = []
    tracks = [np.array(path, dtype=float) / resolution for path in paths]
    for robot, (track, start) in enumerate(zip(tracks, starts, strict=True)):
        if np.abs(track % 1 - 0.5).max() > SLACK:
            found.append(f"robot {robot} is not always at a cell's centre")
        if np.abs(track[0] - np.array(start) / resolution).max() > 0.5 + SLACK:
            found.append(f"robot {robot} does not begin at its start")
        cells = [(math.floor(x), math.floor(y)) for x, y in track]
        swept = set(cells)
        for (x, y), (u, v) in pairwise(cells):
            if max(abs(u - x), abs(v - y)) > 1 or (moves == 4 and u != x and v != y):
                found.append(f"robot {robot} jumps from {(x, y)} to {(u, v)}")
            swept |= {(x, v), (u, y)}
        if wall_distance(swept, free, radius / resolution) < max(
            radius / resolution - SLACK, SLACK
        ):
            found.append(f"robot {robot} touches an obstacle or cuts a corner")
    if not _goals_met([path[-1] for path in paths], goals, assigned, resolution):
        found.append("the robots do not end at the goals")
    if least_distance(paths) < max(2 * radius - SLACK, SLACK):
        found.append(f"two robots come within {least_distance(paths):g} m")
    return found


def wall_distance(cells, free, reach):
    """From the centres of (column, row) cells to what is blocked; inf if well beyond `reach`."""
    reach = math.ceil(reach) + 1
    padded = np.pad(free, 2 * reach)
    columns, rows = np.array(list(cells)).T + 2 * reach
    return min(
        (
            math.hypot(max(abs(across) - 0.5, 0), max(abs(up) - 0.5, 0))
            for across, up in product(range(-reach, reach + 1), repeat=2)
            if not padded[rows + up, columns + across].all()
        ),
        default=math.inf,
    )


def least_distance(paths):
    """Between any two robots at any moment, as they move evenly from point to point."""
    steps = max(2, *map(len, paths))
    tracks = np.array([[*path, *[path[-1]] * (steps - len(path))] for path in paths]) @ (1, 1j)
    least = math.inf
    for robot in range(1, len(paths)):
        apart = tracks[:robot] - tracks[robot]
        before, change = apart[:, :-1], np.diff(apart)
        turning = -(before * change.conj()).real / np.maximum(np.abs(change) ** 2, 1e-18)
        least = min(least, np.abs(before + turning.clip(0, 1) * change).min())
    return least


def sum_of_costs(paths, resolution=1.0):
    """Every step before a robot's last move counts its length in cells, and at least 1."""
    total = 0.0
    for path in paths:
        steps = [math.dist(here, there) / resolution for here, there in pairwise(path)]
        while steps and steps[-1] == 0:
            steps.pop()
        total += sum(max(step, 1) for step in steps)
    return total


def _goals_met(ends, goals, assigned, resolution):
    def serves(end, goal):
        if callable(goal):
            return goal(end)
        return max(abs(end[0] - goal[0]), abs(end[1] - goal[1])) <= resolution / 2 + SLACK

    if assigned:
        return all(serves(end, goal) for end, goal in zip(ends, goals, strict=True))
    options = [[index for index, goal in enumerate(goals) if serves(end, goal)] for end in ends]
    holder = {}

    def place(robot, seen):
        for goal in options[robot]:
            if goal not in seen:
                seen.add(goal)
                if goal not in holder or place(holder[goal], seen):
                    holder[goal] = robot
                    return True
        return False

    return all(place(robot, set()) for robot in range(len(ends)))
