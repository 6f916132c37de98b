"""Judges tracks in 3D from a scenario's plain data. It uses nothing of the package."""

import itertools
import math

import numpy as np
import shapely

# How far a drone may be outside its band, and from its goal.
BAND_SLACK = 0.03
GOAL_SLACK = 0.1


def settings_of(scenario, name):
    return scenario["robot"] | scenario.get("types", {}).get(scenario["team"][name].get("type"), {})


def prism_of(area):
    """A polygon, its bottom and its top."""
    area = area if isinstance(area, dict) else {"polygon": area}
    return shapely.Polygon(area["polygon"]), area.get("bottom", 0.0), area.get("top", math.inf)


def distances_to(area, track, height=0.0):
    """From a track's points, or from upright lines of some height on them, to a prism."""
    polygon, bottom, top = prism_of(area)
    sideways = shapely.distance(polygon, shapely.points(track[:, :2]))
    below = (bottom - track[:, 2] - height).clip(0) if bottom > 0 else 0.0
    return np.hypot(sideways, below + (track[:, 2] - top).clip(0))


def room_between(scenario, tracks):
    """The least by which any two robots were apart, sideways or in height, and which two."""
    downwash, rooms = scenario.get("flight", {}).get("downwash_height", 0.6), []
    for pair in itertools.combinations(tracks, 2):
        gaps, robots = tracks[pair[0]] - tracks[pair[1]], [settings_of(scenario, n) for n in pair]
        sideways = np.hypot(gaps[:, 0], gaps[:, 1]) - sum(robot["radius"] for robot in robots)
        carried = sum(robot.get("height", math.inf) for robot in robots if robot.get("ground"))
        rooms.append(
            (float(np.maximum(sideways, abs(gaps[:, 2]) - downwash - carried).min()), pair)
        )
    return min(rooms, default=(math.inf, ()))


def violations(scenario, tracks, *, airborne=True):
    """`tracks`: for each robot, rows of x, y and z at the same times. Unless all are `airborne`,
    they may be below the band."""
    layout, found = scenario["workspace"], []
    room, pair = room_between(scenario, tracks)
    if room < -1e-9:
        found.append(f"{' and '.join(pair)} were {-room:.3f} m too close")
    boundary, (low, high) = shapely.Polygon(layout["boundary"]), layout["heights"]
    for name, track in tracks.items():
        robot, points = settings_of(scenario, name), shapely.points(track[:, :2])
        if not shapely.contains(boundary.buffer(1e-9 - robot["radius"]), points).all():
            found.append(f"{name} touched the boundary")
        tall = robot.get("height", math.inf) if robot.get("ground") else 0.0
        for index, obstacle in enumerate(layout.get("obstacles", ())):
            if (gap := distances_to(obstacle, track, tall).min()) < robot["radius"] - 1e-9:
                found.append(f"{name} came within {gap:.3f} m of obstacle {index}")
        least, most = (0.0, 0.0) if robot.get("ground") else (low * airborne, high)
        if track[:, 2].min() < least - BAND_SLACK or track[:, 2].max() > most + BAND_SLACK:
            found.append(f"{name} left its heights")
    return found


def missed_goals(scenario, ends):
    """The goals of a goto or reach mission at which no robot that may take them has ended."""

    def meets(end, goal):
        if isinstance(goal, str):
            return distances_to(scenario["regions"][goal], np.array([end]))[0] == 0
        return math.dist(end[: len(goal)], goal) <= GOAL_SLACK

    mission = scenario["mission"]
    missed = [name for name, goal in mission.get("goto", {}).items() if not meets(ends[name], goal)]
    return missed + [
        goal for goal in mission.get("reach", ()) if not any(meets(e, goal) for e in ends.values())
    ]
