"""Seeded Boolean missions of given sizes."""

import math
import random
from pathlib import Path

from mrplan_ros.scenario.maps import read_map
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.scenario.schema import Scenario


def _scenario(
    workspace: dict, regions: dict, starts: list, clauses: list[str], **options
) -> Scenario:
    return parse_scenario(
        {
            "version": 1,
            "workspace": workspace,
            "regions": regions,
            "robot": {"radius": 0.15, "max_speed": 1.0},
            "team": {f"r{number}": {"start": start} for number, start in enumerate(starts)},
            "mission": {"boolean": " & ".join(clauses), **options},
        }
    )


def planted_clauses(rng: random.Random, regions: list[str], robots: int, count: int) -> list[str]:
    """Random clauses of one to three literals, each true of one hidden outcome.

    In that outcome a fifth of the regions is avoided, and at most one region a robot is ended in.
    Every clause with one literal is an errand or a prohibition; every other needs a choice.
    """
    shuffled = rng.sample(regions, len(regions))
    visited = shuffled[len(regions) // 5 :]
    true = {f"visit({name})" for name in visited}
    true |= {f"end({name})" for name in visited[: min(robots, len(visited) // 2)]}
    clauses: dict[str, None] = {}
    while len(clauses) < count:
        names = rng.sample(regions, rng.choice([1, 1, 2, 2, 3]))
        atoms = [f"{rng.choice(['visit', 'visit', 'end'])}({name})" for name in names]
        signs = [rng.random() < 0.75 for _ in atoms]
        if any((atom in true) == sign for atom, sign in zip(atoms, signs, strict=True)):
            words = [atom if sign else f"!{atom}" for atom, sign in zip(atoms, signs, strict=True)]
            clauses[f"({' | '.join(words)})"] = None
    return list(clauses)


def field_mission(
    seed: int, *, corners: list[int], robots: int, clauses=None, **options
) -> Scenario:
    """Disjoint regions with these numbers of corners, and robots along the left wall.

    The field has 2 + 2 * sum(corners) triangles.
    """
    rng = random.Random(seed)
    rows = math.ceil(math.sqrt(len(corners) / 1.5))
    columns = math.ceil(len(corners) / rows)
    plots = rng.sample(
        [(4 + 4 * x, 2 + 4 * y) for x in range(columns) for y in range(rows)], len(corners)
    )
    regions = {}
    for number, ((x, y), count) in enumerate(zip(plots, corners, strict=True), start=1):
        x, y, turn = x + rng.uniform(-0.4, 0.4), y + rng.uniform(-0.4, 0.4), rng.random()
        angles = [2 * math.pi * (turn + (n + rng.uniform(-0.2, 0.2)) / count) for n in range(count)]
        regions[f"y{number}"] = [[x + 1.2 * math.cos(a), y + 1.2 * math.sin(a)] for a in angles]
    width, height = 2 + 4 * columns, 4 * rows
    starts = [[rng.uniform(0.5, 2), height * (number + 0.5) / robots] for number in range(robots)]
    clauses = clauses or planted_clauses(rng, list(regions), robots, len(regions))
    boundary = [[0, 0], [width, 0], [width, height], [0, height]]
    return _scenario({"boundary": boundary}, regions, starts, clauses, **options)


def warehouse_mission(
    seed: int,
    file: Path,
    *,
    robots: int = 100,
    clauses: int = 100,
    side: int = 2,
    depot: bool = False,
    **options,
) -> Scenario:
    """As many square regions as clauses. Robots start anywhere, or together in the left hall."""
    rng = random.Random(seed)
    free = read_map(file, 1.0).free
    pixels = [
        (x, y) for y, row in enumerate(free.tolist()) for x, is_free in enumerate(row) if is_free
    ]
    starts = rng.sample([(x, y) for x, y in pixels if x < 25 or not depot], robots)
    regions: dict[str, list] = {}
    taken = set(starts)
    while len(regions) < clauses:
        x, y = rng.choice(pixels)
        square = {(x + right, y + up) for right in range(side) for up in range(side)}
        if taken.isdisjoint(square):
            taken |= square
            regions[f"y{len(regions) + 1}"] = [
                [x, y],
                [x + side, y],
                [x + side, y + side],
                [x, y + side],
            ]
    workspace = {"map": str(file), "resolution": 1.0, "cells": "grid"}
    centres = [[x + 0.5, y + 0.5] for x, y in starts]
    return _scenario(
        workspace, regions, centres, planted_clauses(rng, list(regions), robots, clauses), **options
    )
