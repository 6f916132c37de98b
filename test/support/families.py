"""Seeded families of scenarios, one for each kind of trouble that traffic can have."""

import cmath
import math
import random

from support.teams import box


def _scenario(workspace, starts, mission, robot, **sections):
    team = {f"r{number}": {"start": start} for number, start in enumerate(starts)}
    if isinstance(mission, list):
        mission = {"goto": dict(zip(team, mission, strict=True))}
    return {
        "version": 1,
        "workspace": workspace,
        "robot": robot,
        "team": team,
        "mission": mission,
        **sections,
    }


def _maybe_grid(rng, resolutions):
    if rng.random() < 0.5:
        return {}
    return {"cells": "grid", "resolution": rng.choice(resolutions), "moves": rng.choice([4, 8])}


def corridor_with_a_bay(seed):
    """Up to five robots in a corridor one robot wide must change their order."""
    rng = random.Random(seed)
    count, radius = rng.randint(2, 5), rng.uniform(0.1, 0.3)
    width = round(radius * rng.uniform(3.1, 3.6) + 0.04, 2)
    left, right = count + rng.randint(0, 2), count + rng.randint(0, 2)
    cells = left + 1 + right
    corners = [
        (0, 0),
        (cells, 0),
        (cells, 1),
        (left + 1, 1),
        (left + 1, 2),
        (left, 2),
        (left, 1),
        (0, 1),
    ]
    workspace = {
        "boundary": [[x * width, y * width] for x, y in corners],
        **_maybe_grid(rng, [width]),
    }
    starts, goals = (
        [[(x + 0.5) * width, width / 2] for x in rng.sample(range(cells), count)] for _ in range(2)
    )
    robot = {"radius": radius, "max_speed": 0.5}
    if seed % 3:
        return _scenario(workspace, starts, goals, robot)
    regions = {
        f"g{n}": box(x - width / 2, 0, x + width / 2, width) for n, (x, _) in enumerate(goals)
    }
    requests = {f"q{n}": f"g{n}" for n in range(2)}
    mission = {"service": {"requests": requests, "spec": "q0 q1 + q1 q0"}}
    scenario = _scenario(workspace, starts, mission, robot, regions=regions)
    for number, member in enumerate(scenario["team"].values()):
        member["services"] = [f"q{number}"] * (number < 2)
    return scenario


def dense_formation(seed):
    """A block of robots, a little more than a spacing apart, is shuffled in a small room."""
    rng = random.Random(seed)
    columns, rows, pitch = rng.randint(3, 5), rng.randint(2, 3), rng.uniform(0.45, 0.55)
    starts = [[(x + 1) * pitch, (y + 1) * pitch] for x in range(columns) for y in range(rows)]
    workspace = {
        "boundary": box(0, 0, (columns + 1) * pitch, (rows + 1) * pitch),
        **_maybe_grid(rng, [0.1, 0.2]),
    }
    return _scenario(
        workspace, starts, rng.sample(starts, len(starts)), {"radius": 0.15, "max_speed": 0.5}
    )


def close_starts(seed):
    """A row of robots that nearly touch goes to goals in another order."""
    rng = random.Random(seed)
    count, pitch, x = rng.randint(2, 4), rng.uniform(0.31, 0.36), rng.uniform(0.4, 0.8)
    starts = [[x + n * pitch, rng.uniform(0.44, 0.46)] for n in range(count)]
    goals = rng.sample([[0.55 + 0.6 * n, 1.55] for n in range(4)], count)
    workspace = {"boundary": box(0, 0, 3, 2), **_maybe_grid(rng, [0.05, 0.1, 0.2])}
    return _scenario(workspace, starts, goals, {"radius": 0.15, "max_speed": 0.5})


def meetings(seed):
    """Everybody meets in one small area, and then in another."""
    rng = random.Random(seed)
    x, y = rng.uniform(1.8, 2.8), rng.uniform(0.3, 1.2)
    regions = {
        "a": box(x, y, x + rng.uniform(0.4, 0.9), y + rng.uniform(0.4, 0.9)),
        "b": box(0, 0, 1.2, 2.5),
    }
    workspace = {"boundary": box(0, 0, 4, 2.5), **_maybe_grid(rng, [0.1, 0.25])}
    starts = [[0.45, 0.45 + 0.55 * n] for n in range(rng.randint(2, 4))]
    mission = {"service": {"requests": {"h": "a", "k": "b"}, "spec": "h k h", "dwell": {"h": 1}}}
    noise = {"pose_noise": 0.01, "pose_delay": 0.1}
    scenario = _scenario(
        workspace,
        starts,
        mission,
        {"radius": 0.15, "max_speed": 0.5},
        regions=regions,
        simulation=noise,
    )
    for member in scenario["team"].values():
        member["services"] = ["h", "k"]
    return scenario


def one_way_ring(seed):
    """Robots on a one-way ring keep their order, so all must drive on for one to arrive."""
    rng = random.Random(seed)
    size = rng.randint(4, 8)
    points = [cmath.rect(2, math.tau * n / size) for n in range(size)]
    places = {f"p{n}": [round(p.real, 3), round(p.imag, 3)] for n, p in enumerate(points)}
    graph = {"places": places, "one_way": [[f"p{n}", f"p{(n + 1) % size}"] for n in range(size)]}
    count = rng.randint(2, size - 1)
    starts, goals = ([f"p{n}" for n in sorted(rng.sample(range(size), count))] for _ in range(2))
    turn = rng.randrange(count)
    missions = [goals[turn:] + goals[:turn], {"reach": goals}, {"boolean": "visit(a) & end(b)"}]
    push = {
        "at": rng.uniform(1, 9),
        "robot": "r0",
        "by": [rng.uniform(-0.2, 0.2), rng.uniform(-0.2, 0.2)],
    }
    return _scenario(
        {"graph": graph},
        starts,
        missions[seed % 3],
        {"radius": 0.1, "max_speed": 0.5},
        regions={"a": [goals[0]], "b": [goals[-1]]},
        simulation={"pushes": [push] * (seed % 2)},
    )


def tight_door(seed):
    """Two robots change sides through a door with a centimetre or three to spare on each side."""
    rng = random.Random(seed)
    half, middle = 0.15 + rng.uniform(0.012, 0.035), rng.uniform(0.8, 1.2)
    walls = [box(1.9, 0, 2.1, middle - half), box(1.9, middle + half, 2.1, 2)]
    ends = [
        [rng.uniform(0.4, 1.4), rng.uniform(0.4, 1.6)],
        [rng.uniform(2.6, 3.6), rng.uniform(0.4, 1.6)],
    ]
    robot = {"radius": 0.15, "max_speed": rng.choice([0.3, 0.5, 1.0])}
    return _scenario({"boundary": box(0, 0, 4, 2), "obstacles": walls}, ends, ends[::-1], robot)


def slow_turners(seed):
    """Differential drives that need longer to turn round than a stall takes."""
    rng = random.Random(seed)
    robot = {
        "radius": 0.15,
        "max_speed": 0.3,
        "drive": "differential",
        "max_turn_rate": rng.uniform(0.15, 0.4),
    }
    ends = [[1, rng.uniform(0.5, 1.5)], [2, rng.uniform(0.5, 1.5)]]
    scenario = _scenario({"boundary": box(0, 0, 3, 2)}, ends, ends[::-1], robot)
    for member in scenario["team"].values():
        member["heading"] = rng.uniform(-math.pi, math.pi)
    return scenario


def dead_end_goals(seed):
    """Unassigned goals down a dead end, with an idle robot in its mouth."""
    rng = random.Random(seed)
    count = rng.randint(2, 4)
    walls = [box(2, 0, 5, 0.75), box(2, 1.25, 5, 2)]
    starts = rng.sample(
        [[0.4 + 0.55 * x, 0.4 + 0.6 * y] for x in range(3) for y in range(3)], count
    )
    goals = [[4.7 - 0.5 * n, 1] for n in range(count)]
    workspace = {"boundary": box(0, 0, 5, 2), "obstacles": walls, **_maybe_grid(rng, [0.1])}
    mission = (
        {"reach": goals} if seed % 2 else {"goto": {f"r{n}": goal for n, goal in enumerate(goals)}}
    )
    return _scenario(workspace, [*starts, [2.25, 1]], mission, {"radius": 0.15, "max_speed": 0.5})


FAMILIES = [
    corridor_with_a_bay,
    dense_formation,
    close_starts,
    meetings,
    one_way_ring,
    tight_door,
    slow_turners,
    dead_end_goals,
]
