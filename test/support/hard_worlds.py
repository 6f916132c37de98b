"""One seeded generator over workspaces, teams, heights, density, mission kinds and disturbances.

Nothing makes sure that a world's mission can be done, so a planner may refuse some.
"""

import math
import random
from itertools import pairwise

import shapely

from support.teams import box

WORKSPACES = ("triangles", "triangles", "grid", "graph")
TEAMS = ("alike", "wheeled", "mixed")
_TYPES = {
    "small": ((0.06, 0.1), (0.4, 1.0), (0.15, 0.35)),
    "medium": ((0.12, 0.18), (0.3, 0.7), (0.2, 0.4)),
    "large": ((0.2, 0.3), (0.2, 0.4), (0.2, 0.5)),
}
# Starts and goals have this much room beyond the radius.
_ROOM = 0.07
_REGIONS = "abcd"
_NO_DYNAMICS = ("ltl", "tasks")


def hard_world(seed, *, prisms=False):
    """A scenario as plain data. `prisms`: a formula about regions with a bottom or a top."""
    rng = random.Random(f"hard {seed}")
    kind, mission = rng.choice(WORKSPACES), rng.choice(list(MISSIONS))
    if prisms:
        kind, mission = "triangles", rng.choice(["boolean", "ltl"])
    count = rng.randint(1, 4) if mission in ("search", "service") else rng.randint(2, 10)
    world = {"version": 1, **_team(rng, rng.choice(TEAMS), count)}
    radius = max(robot["radius"] for robot in (world["robot"], *world.get("types", {}).values()))
    layout = _roads if kind == "graph" else _floor
    while (found := layout(rng, count, radius)) is None:
        pass
    world["workspace"], world["regions"], starts, goals = found
    if kind == "grid":
        resolution = round(rng.uniform(0.6, 1.4) * radius, 2)
        world["workspace"] |= {"cells": "grid", "resolution": resolution}
        world["workspace"]["moves"] = rng.choice([4, 8])
    for member, start in zip(world["team"].values(), starts, strict=True):
        member["start"] = start
    world["simulation"] = _disturbances(rng, world)
    world["mission"] = MISSIONS[mission](rng, world, goals)
    if prisms or (kind == "triangles" and rng.random() < 0.3):
        _add_heights(rng, world)
        if prisms:
            _add_prisms(rng, world)
        return world
    if rng.random() < 0.25:
        world["simulation"]["obstacles"] = _appearing(rng, world, [*starts, *goals], radius)
    steers_freely = "types" not in world and world["robot"]["drive"] == "holonomic"
    if kind == "triangles" and steers_freely and mission not in _NO_DYNAMICS and rng.random() < 0.5:
        _add_dynamics(rng, world)
    return world


def _add_dynamics(rng, world):
    """A drift that is up to half as fast as the input."""
    speed, radius = world["robot"]["max_speed"], world["robot"]["radius"]
    corner = world["workspace"]["boundary"][2]
    most = rng.uniform(0, 0.5) * speed / math.hypot(*corner)
    matrix = [[round(rng.uniform(-most, most), 3) for _ in "xy"] for _ in "xy"]
    offset = [round(-(a * corner[0] + b * corner[1]) / 2, 3) for a, b in matrix]
    dynamics = {"A": matrix, "B": [[1, 0], [0, 1]], "b": offset, "input": {"radius": speed}}
    world["robot"] = {"radius": radius, "dynamics": dynamics}
    world["simulation"].pop("speed_factors", None)


def _add_heights(rng, world):
    """Wheels stay on the ground, and some obstacles can be passed above or below."""
    layout = world["workspace"]
    spans = [{}, {"top": 0.6}, {"top": 1.2}, {"bottom": 1.2}]
    layout["obstacles"] = [{"polygon": each} | rng.choice(spans) for each in layout["obstacles"]]
    layout["heights"] = [0.4, rng.choice([1.3, 2.2])]
    robots = (world["robot"], *world.get("types", {}).values())
    for robot in robots:
        robot["ground"] = robot["drive"] == "differential"
        if robot["ground"]:
            robot["height"] = 0.3


def _add_prisms(rng, world):
    """A team that has no drone gets at most one region that is off the floor."""
    members, high = world["team"].values(), world["workspace"]["heights"][1]
    robots = [world.get("types", {}).get(each.get("type"), world["robot"]) for each in members]
    grounded = all(robot["ground"] for robot in robots)
    for name, outline in world["regions"].items():
        bottom = round(rng.uniform(0.45, high - 0.3), 2)
        top = round(bottom + rng.uniform(0.2, 0.8), 2)
        spans = [{"top": top}, {"bottom": bottom}, {"bottom": bottom, "top": top}]
        span = spans[0] if grounded and name != _REGIONS[0] else rng.choice(spans)
        world["regions"][name] = {"polygon": outline} | span


def _appearing(rng, world, ends, radius):
    """Obstacles that come somewhere between starts and goals, and go again."""
    places, found = world["workspace"].get("graph", {}).get("places", {}), []
    for _ in range(rng.randint(1, 2)):
        one, other = (complex(*places.get(str(end), end)) for end in rng.sample(ends, 2))
        at, half = (one + other) / 2, rng.uniform(0.5, 2) * radius
        outline = box(at.real - half, at.imag - half, at.real + half, at.imag + half)
        found.append({"at": rng.uniform(0, 5), "polygon": outline, "seconds": rng.uniform(2, 15)})
    return found


def _team(rng, kind, count):
    def robot(name, wheeled):
        values = (round(rng.uniform(*span), 3) for span in _TYPES[name])
        own = dict(zip(("radius", "max_speed", "lag"), values, strict=True))
        return own | {"drive": "differential" if wheeled else "holonomic"}

    team = {f"r{n}": {"heading": round(rng.uniform(-math.pi, math.pi), 2)} for n in range(count)}
    if kind != "mixed":
        return {"robot": robot(rng.choice(list(_TYPES)), kind == "wheeled"), "team": team}
    types = {name: robot(name, rng.random() < 0.4) for name in _TYPES}
    for member in team.values():
        member["type"] = rng.choice(list(types))
    return {"robot": types["small"], "types": types, "team": team}


def _floor(rng, count, radius):
    """Boxes and walls. At its densest, robots and their room cover a quarter of it."""
    apart = 2 * (radius + _ROOM)
    area = apart**2 * (20 + count * rng.choice([3, 6, 12]))
    width = round(math.sqrt(area * rng.uniform(1, 2.5)), 2)
    floor = shapely.box(0, 0, width, round(area / width, 2))
    obstacles = []
    for _ in range(rng.randint(0, 2 + count // 2)):
        size = rng.choice([(3, 0.1), (1, 1), (1.5, 0.7)])
        block = shapely.box(0, 0, *(apart * side * rng.uniform(0.6, 1.3) for side in size))
        block = shapely.affinity.rotate(block, rng.choice([0, 90, rng.uniform(0, 180)]))
        obstacles.append(shapely.affinity.translate(block, *_point(rng, floor)))
    free = floor.difference(shapely.union_all(obstacles)).buffer(-apart / 2, join_style="mitre")
    room = max(shapely.get_parts(free), key=lambda part: part.area, default=free)
    starts, goals = (_scatter(rng, room, count, apart) for _ in range(2))
    centres = _scatter(rng, room, len(_REGIONS), 1.6 * apart)
    if None in (starts, goals, centres):
        return None
    regions = {}
    for name, (x, y) in zip(_REGIONS, centres, strict=True):
        across, up = (round(apart * rng.uniform(0.3, 0.8), 2) for _ in range(2))
        regions[name] = box(x - across, y - up, x + across, y + up)
    outlines = [[[round(c, 3) for c in p] for p in o.exterior.coords[:-1]] for o in obstacles]
    return {"boundary": box(*floor.bounds), "obstacles": outlines}, regions, starts, goals


def _point(rng, area):
    left, bottom, right, top = area.bounds
    return [round(rng.uniform(left, right), 3), round(rng.uniform(bottom, top), 3)]


def _scatter(rng, room, count, apart):
    points = []
    for _ in range(0 if room.is_empty else 100 * count):
        point = _point(rng, room)
        if shapely.contains_xy(room, *point) and all(math.dist(point, p) > apart for p in points):
            points.append(point)
            if len(points) == count:
                return points
    return None


def _roads(rng, count, radius):
    """A bent lattice. Its rows and its outer columns are two-way; other roads may be one-way."""
    pitch, columns = rng.uniform(1.6, 3) * 2 * (radius + _ROOM), rng.randint(3, 5)
    rows = max(2, math.ceil(count * rng.choice([1.5, 3]) / columns))
    places = {
        f"p{x}_{y}": [round(pitch * (value + rng.uniform(-0.1, 0.1)), 3) for value in (x, y)]
        for x in range(columns)
        for y in range(rows)
    }
    roads = [[f"p{x}_{y}" for x in pair] for y in range(rows) for pair in pairwise(range(columns))]
    one_way = []
    for x in range(columns):
        for pair in pairwise(range(rows)):
            among = roads if x in (0, columns - 1) else rng.choice([roads, one_way, []])
            among.append(rng.sample([f"p{x}_{y}" for y in pair], 2))
    starts, goals = (rng.sample(list(places), count) for _ in range(2))
    named = zip(_REGIONS, rng.sample(list(places), len(_REGIONS)), strict=True)
    graph = {"places": places, "edges": roads, "one_way": one_way}
    return {"graph": graph}, {name: [place] for name, place in named}, starts, goals


def _disturbances(rng, world):
    robot = rng.choice(list(world["team"]))
    dropout = {"at": round(rng.uniform(0.5, 6), 2), "robot": robot, "seconds": rng.choice([0.2, 2])}
    return {
        "pose_noise": rng.choice([0, 0.002, 0.005]),
        "pose_delay": rng.choice([0, 0.05, 0.15]),
        "plan_delay": rng.choice([0, 0, 0.5, 2]),
        "speed_factors": {robot: rng.choice([0.3, 0.6])} if rng.random() < 0.25 else {},
        "pose_dropouts": [dropout] * (rng.random() < 0.25),
    }


def _goto(rng, world, goals):
    goals = dict(zip(world["team"], goals, strict=True))
    if rng.random() < 0.3:
        goals = dict(list(goals.items())[: rng.randint(1, len(goals))])
    return {"goto": goals}


def _reach(rng, world, goals):
    if rng.random() < 0.3:
        goals = rng.sample(_REGIONS, min(len(goals), rng.randint(1, 4)))
    return {"reach": goals[: rng.choice([None, None, -1]) if goals[1:] else None]}


def _boolean(rng, world, goals):
    a, b, c, d = rng.sample(_REGIONS, 4)
    formulas = (
        f"visit({a}) & visit({b}) & end({c})",
        f"(visit({a}) | visit({b})) & end({c}) & !end({d})",
        f"visit({a}) & end({b}) & !visit({c})",
        f"end({a}) & end({b}) & (visit({c}) | !visit({d}))",
    )
    return {"boolean": rng.choice(formulas)}


def _ltl(rng, world, goals):
    formulas = (
        "F({0} & F({1} & F {2}))",
        "F {0} & F {1} & (!{0} U {1})",
        "F({0} & {1}) & G !{2}",
        "F r0@{0} & F G r1@{1}",
        "F {0} & G({0} -> F {1}) & F G !{0}",
    )
    return {"ltl": rng.choice(formulas).format(*rng.sample(_REGIONS, 3))}


def _service(rng, world, goals):
    requests = dict(zip("hkm", rng.sample(_REGIONS, 3), strict=True))
    members = list(world["team"].values())
    for member in members:
        member["services"] = []
    for request in requests:
        for member in rng.sample(members, min(rng.choice([1, 1, 2]), len(members))):
            member["services"].append(request)
    # Requests that share no robot may be served in any order, so every order is allowed.
    spec = "h k m + h m k + k h m + k m h + m h k + m k h"
    return {"service": {"requests": requests, "spec": spec, "dwell": {"h": rng.choice([0, 1])}}}


def _search(rng, world, goals):
    *areas, exit_ = rng.sample(_REGIONS, 4)
    world["team"] = dict(list(world["team"].items())[:1])
    for key in ("speed_factors", "pose_dropouts"):
        del world["simulation"][key]
    world["simulation"]["object_at"] = rng.choice(areas)
    return {"search": {"areas": areas, "exit": exit_}}


def _tasks(rng, world, goals):
    """Any robot may get a task, and tasks share their places with each other."""
    tasks, at, places = [], 0.0, [*goals, *_REGIONS]
    for _ in range(rng.randint(2, 6)):
        pick, drop = rng.sample(places, 2)
        task = {"pick": pick, "drop": drop} if rng.random() < 0.8 else {"goto": drop}
        by = rng.choice(list(world["team"]))
        task |= rng.choice([{}, {}, {"dwell": 0.5}, {"by": by}, {"confirm": True}, {"priority": 1}])
        tasks.append(task | {"at": round(at, 1)})
        at += rng.choice([0, rng.expovariate(0.4)])
    return {"tasks": tasks}


MISSIONS = {
    "goto": _goto,
    "reach": _reach,
    "boolean": _boolean,
    "ltl": _ltl,
    "service": _service,
    "search": _search,
    "tasks": _tasks,
}
