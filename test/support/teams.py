"""Small worlds for sized robots, run in closed loop and judged from true positions."""

import math

from benchmarks import judge
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.simulation.loop import simulate

RADIUS = 0.15
NOISY = {"pose_noise": 0.005, "pose_delay": 0.15}


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def world(starts, mission, *, size=(6, 3), obstacles=(), robot=None, simulation=None, **sections):
    """Robots are named a, b, c and so on; a list as the mission sends each to its own goal."""
    names = [chr(ord("a") + index) for index in range(len(starts))]
    if isinstance(mission, list):
        mission = {"goto": dict(zip(names, mission, strict=True))}
    return {
        "version": 1,
        "workspace": {"boundary": box(0, 0, *size), "obstacles": list(obstacles)},
        "robot": {"radius": RADIUS, "max_speed": 0.5, **(robot or {})},
        "team": {name: {"start": start} for name, start in zip(names, starts, strict=True)},
        "mission": mission,
        "simulation": NOISY | (simulation or {}),
        **sections,
    }


def run(scenario, seed=0, **options):
    return simulate(Planner(workspace_of(scenario)), seed, max_duration=600, **options)


def script(*timed_inputs):
    """An operator that gives each (time, input) once."""
    pending = sorted(timed_inputs, key=lambda pair: pair[0])

    def operator(mission_time, team):
        due = [item for when, item in pending if when <= mission_time]
        del pending[: len(due)]
        return due

    return operator


def events(result, kind):
    return [event for event in result.events if event.kind == kind]


def end(result, robot):
    return result.trace.tracks[robot][-1, :2]


def assert_safe(scenario, result):
    tracks, radius, layout = result.trace.tracks, scenario["robot"]["radius"], scenario["workspace"]
    assert judge.separation(tracks) >= 2 * radius
    if "boundary" in layout:
        assert judge.clearance(tracks, layout["boundary"], layout.get("obstacles", [])) >= radius


def assert_completes(scenario, result):
    assert result.status == "completed", result.reason
    assert_safe(scenario, result)
    for robot, goal in scenario["mission"].get("goto", {}).items():
        if not isinstance(goal, str):
            assert math.dist(end(result, robot), goal) <= 0.1


def corridor(starts, mission, **options):
    """Two rooms, joined by a corridor that is one robot wide."""
    walls = [box(1.5, 0, 4.5, 1.25), box(1.5, 1.75, 4.5, 3)]
    return world(starts, mission, obstacles=walls, **options)


def doorway(starts, mission, **options):
    walls = [box(2.9, 0, 3.1, 1.25), box(2.9, 1.75, 3.1, 3)]
    return world(starts, mission, obstacles=walls, **options)


def crossing(starts, mission, **options):
    """Four dead ends that are one robot wide."""
    blocks = [box(x, y, x + 2.25, y + 2.25) for x in (0, 2.75) for y in (0, 2.75)]
    return world(starts, mission, size=(5, 5), obstacles=blocks, **options)
