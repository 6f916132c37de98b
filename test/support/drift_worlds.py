"""Seeded worlds whose drift is stronger than the input in their corners."""

import random

import numpy as np

from support.teams import box

A, OFFSET, INPUT = np.array([[0.5, -0.6], [0.7, -0.4]]), np.array([0.3, -0.3]), 3.0
RADIUS = 0.12


def is_calm(point, share=0.9):
    """Whether a share of the input cancels the drift."""
    return np.linalg.norm(A @ point + OFFSET) <= share * INPUT


def drift_world(seed, kind="goto"):
    """Three boxes that stand apart, and a start and two square regions in calm water.

    The calm part of the room is convex, so there always is a way.
    """
    rng = random.Random(seed)
    centres = []
    while len(centres) < 6:
        centre = np.round([rng.uniform(-2.4, 2.4), rng.uniform(-2.4, 2.4)], 2)
        apart = all(np.abs(centre - other).max() > 1.3 for other in centres)
        centres += [centre] if apart and (len(centres) < 3 or is_calm(centre)) else []
        if rng.random() < 0.005:
            centres = []
    squares = [box(*(centre - 0.35).tolist(), *(centre + 0.35).tolist()) for centre in centres]
    missions = {
        "goto": {"goto": {"a": centres[4].tolist()}},
        "boolean": {"boolean": "visit(one) & end(two)"},
        "search": {"search": {"areas": ["one"], "exit": "two"}},
        "service": {"service": {"requests": {"x": "one", "y": "two"}, "spec": "x y"}},
    }
    dynamics = {"A": A.tolist(), "B": [[1, 0], [0, 1]], "b": OFFSET.tolist()}
    robot = {"start": centres[3].tolist()} | ({"services": ["x", "y"]} if kind == "service" else {})
    return {
        "version": 1,
        "workspace": {"boundary": box(-3, -3, 3, 3), "obstacles": squares[:3]},
        "regions": {} if kind == "goto" else {"one": squares[4], "two": squares[5]},
        "robot": {"radius": RADIUS, "dynamics": dynamics | {"input": {"radius": INPUT}}},
        "team": {"a": robot},
        "mission": missions[kind],
    }
