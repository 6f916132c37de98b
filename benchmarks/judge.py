"""Judges a run from its true positions alone.

It imports nothing from mrplan_ros and no geometry library, so that it shares no fault with the
safety filter. Between two samples a robot is taken to move in a straight line.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Outline = Sequence[Sequence[float]]
# A step longer than this is a push: the robot was carried, and did not sweep the line.
_CARRIED = 0.12
# Seconds from an obstacle's appearing until a command can know of it.
_REPORTING = 0.15


def _planar(track: np.ndarray) -> np.ndarray:
    return track[:, 0] + 1j * track[:, 1]


def _from_origin(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    step = ends - starts
    share = -(starts * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-30)
    return np.abs(starts + np.clip(share, 0, 1) * step)


def separation(tracks: Mapping[str, np.ndarray]) -> float:
    least = np.inf
    for one, two in itertools.combinations(map(_planar, tracks.values()), 2):
        apart = one - two
        swept = np.where(np.abs(np.diff(apart)) < _CARRIED, apart[1:], apart[:-1])
        least = min(least, _from_origin(apart[:-1], swept).min(), abs(apart[-1]))
    return float(least)


def gap(tracks: Mapping[str, np.ndarray], radii: Mapping[str, float]) -> float:
    """The least distance between the rims of two robots; negative if they overlapped."""
    pairs = itertools.combinations(tracks, 2)
    gaps = (separation({a: tracks[a], b: tracks[b]}) - radii[a] - radii[b] for a, b in pairs)
    return min(gaps, default=np.inf)


def _inside(points: np.ndarray, ring: np.ndarray) -> np.ndarray:
    angles = np.angle((np.roll(ring, -1) - points[:, None]) * (ring - points[:, None]).conj())
    return np.abs(angles.sum(axis=1)) > np.pi


def clearances(points: np.ndarray, boundary: Outline, obstacles: Sequence[Outline]) -> np.ndarray:
    """For points as complex numbers: the distance to the nearest wall, negative beyond one."""
    least = np.full(len(points), np.inf)
    for outline in (boundary, *obstacles):
        ring = _planar(np.array(outline, dtype=float))
        away = _from_origin(ring - points[:, None], np.roll(ring, -1) - points[:, None]).min(axis=1)
        allowed = _inside(points, ring) == (outline is boundary)
        least = np.minimum(least, np.where(allowed, away, -away))
    return least


def clearance(
    tracks: Mapping[str, np.ndarray], boundary: Outline, obstacles: Sequence[Outline]
) -> float:
    return float(min(clearances(_planar(t), boundary, obstacles).min() for t in tracks.values()))


def wall_gap(
    tracks: Mapping[str, np.ndarray],
    radii: Mapping[str, float],
    boundary: Outline,
    obstacles: Sequence[Outline],
) -> float:
    """The least distance from a robot's rim to a wall; negative if it went into one."""
    return min(clearance({n: tracks[n]}, boundary, obstacles) - radii[n] for n in tracks)


def obstacle_gap(
    world: Mapping[str, Any], times: np.ndarray, tracks: Mapping[str, np.ndarray]
) -> float:
    """The least distance from a robot's rim to one of `simulation.obstacles`, while it is there.

    A robot counts from when it first has room to stop from full speed. `times` are the mission's.
    """
    least, simulation = np.inf, world["simulation"]
    for each, (name, robot) in itertools.product(
        simulation.get("obstacles", ()), robots_of(world).items()
    ):
        there = (each["at"] <= times) & (times < each["at"] + (each.get("seconds") or np.inf))
        gaps = -clearances(_planar(tracks[name][there]), each["polygon"], []) - robot["radius"]
        seconds = robot.get("lag", 0.35) + simulation.get("pose_delay", 0) + _REPORTING
        had_room = np.maximum.accumulate(gaps > robot["max_speed"] * seconds)
        least = min(least, gaps[had_room].min(initial=np.inf))
    return float(least)


def robots_of(world: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each robot's settings in a scenario that is given as plain data.

    One with `dynamics` is taken to have no lag, and the speed of its input and half as much again.
    """
    types, robot = world.get("types", {}), world["robot"]
    if "dynamics" in robot:
        robot = {"max_speed": 1.5 * robot["dynamics"]["input"]["radius"], "lag": 0.0} | robot
    return {name: robot | types.get(m.get("type"), {}) for name, m in world["team"].items()}


def radii_of(world: Mapping[str, Any]) -> dict[str, float]:
    return {name: robot.get("radius", 0.0) for name, robot in robots_of(world).items()}


def travel(tracks: Mapping[str, np.ndarray]) -> float:
    steps = np.abs(np.concatenate([np.diff(_planar(track)) for track in tracks.values()]))
    return float(steps[steps < _CARRIED].sum())
