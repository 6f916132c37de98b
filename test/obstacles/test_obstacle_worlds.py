"""Seeded worlds of each kind, with appearing obstacles, pushes and plan delays."""

import random

import pytest

from benchmarks.mixed import mixed_among_obstacles, run_with_pushes
from benchmarks.worlds import random_world, with_obstacles
from support.mission_judge import faults
from support.teams import box


def triangles(seed):
    return with_obstacles(random_world(seed, robots=2 + seed % 7), seed)


def grid(seed):
    rng = random.Random(seed)
    cells = rng.sample([(x / 2 + 0.25, y / 2 + 0.25) for x in range(14) for y in range(10)], 16)
    starts, goals = cells[: (count := rng.randint(2, 7))], cells[7 : 7 + count]
    names = [f"r{number}" for number in range(count)]
    layout = {"boundary": box(0, 0, 7, 5), "cells": "grid", "resolution": rng.choice([0.5, 0.1])}
    layout["obstacles"] = [box(x - 0.25, y - 0.25, x + 0.25, y + 0.25) for x, y in cells[14:]]
    world = {
        "version": 1,
        "workspace": layout | {"moves": rng.choice([4, 8])},
        "robot": {"radius": 0.15, "max_speed": 0.5},
        "team": {name: {"start": start} for name, start in zip(names, starts, strict=True)},
        "mission": {"goto": dict(zip(names, goals, strict=True))} if seed % 2 else {"reach": goals},
        "simulation": {"pose_noise": 0.005, "pose_delay": 0.1},
    }
    return with_obstacles(world, seed)


def graph(seed):
    """A lattice of roads. One road, never at a place, is shut for good; other obstacles expire."""
    rng = random.Random(seed)
    places = {f"p{x}{y}": [1.5 * x, 1.5 * y] for x in range(5) for y in range(4)}
    edges = [[f"p{x}{y}", f"p{x + 1}{y}"] for x in range(4) for y in range(4)]
    edges += [[f"p{x}{y}", f"p{x}{y + 1}"] for x in range(5) for y in range(3)]
    count = rng.randint(2, 6)
    starts, goals = (rng.sample(sorted(places), count) for _ in range(2))
    names, obstacles = [f"r{number}" for number in range(count)], []
    for number in range(4):
        share = rng.random() if number else 0.5
        one, other = (complex(*places[place]) for place in rng.choice(edges))
        at = one + share * (other - one)
        outline = box(at.real - 0.2, at.imag - 0.2, at.real + 0.2, at.imag + 0.2)
        seconds = rng.uniform(3, 25) if number else None
        obstacles.append({"at": rng.uniform(0, 6), "polygon": outline, "seconds": seconds})
    push = {"at": rng.uniform(0.5, 1), "robot": "r0", "by": [0.15, 0.15]}
    return {
        "version": 1,
        "workspace": {"graph": {"places": places, "edges": edges}},
        "robot": {"radius": 0.15, "max_speed": 0.5},
        "team": {name: {"start": start} for name, start in zip(names, starts, strict=True)},
        "mission": {"goto": dict(zip(names, goals, strict=True))} if seed % 2 else {"reach": goals},
        "simulation": {
            "pose_noise": 0.005,
            "plan_delay": rng.choice([0, 0.5, 1.5]),
            "obstacles": obstacles,
            "pushes": [push] * all(each["at"] > 1 for each in obstacles),
        },
    }


@pytest.mark.slow
def test_a_robot_that_must_wait_on_a_grid_stands_still():
    """Between two cells, to and fro on the short edge to a centre once cost less than waiting."""
    result = run_with_pushes(world := grid(3), 3)
    assert faults(world, result) == []
    assert result.duration < 40


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(5), 31, 130])
@pytest.mark.parametrize("family", [triangles, mixed_among_obstacles, grid, graph])
def test_every_world_completes_and_nothing_is_touched(family, seed):
    world = family(seed)
    assert faults(world, run_with_pushes(world, seed)) == []
