"""PN-MPMM: shortest paths, coordinated by priorities and waits.

Bahjat, Ali and Hassan, "Motion planning method using cell decomposition with Petri nets", undated.
The shorter a robot's path, the higher its priority, and a robot waits before an intersection until
those above it have crossed. Waiting cannot mend every conflict, so the outcome is checked, and a
plan that would collide is refused.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, check_clock
from mrplan_ros.mapf.stencil.grid import Grid
from mrplan_ros.mapf.stencil.problem import GridProblem, GridSolution
from mrplan_ros.mapf.stencil.rules import closest_approach, too_close
from mrplan_ros.mapf.stencil.targets import Targets
from mrplan_ros.missions.model import Model
from mrplan_ros.petri.timed import TimedMarking, TimedNet


def plan_with_waits(
    engine: Engine, model: Model, problem: GridProblem, targets: Targets
) -> GridSolution:
    """PN-MPMM: each robot's shortest path, delayed for those of higher priority."""
    grid, moves, robots = problem.grid, model.workspace.moves, len(problem.starts)
    net = TimedNet(model.net)
    lengths = grid.lengths(moves)[:, 0]
    lengths[~(grid.step[moves[:, 0]] == moves[:, 1:]).any(axis=1)] = math.inf
    goals = np.arange(robots) if problem.assigned else targets.goals_of(targets.rows)

    firings = []
    for start, goal in zip(problem.starts.tolist(), goals, strict=True):
        check_clock(engine)
        cells = problem.goals[goal]
        sequence = net.pathfinder(start, set(cells.tolist()), lengths, _estimate(grid, cells))
        assert sequence is not None, "every goal has been found reachable"
        firings.append(sequence)

    omega = max(math.ceil(problem.separation), 1)
    priority = sorted(range(robots), key=lambda robot: lengths[firings[robot]].sum())
    paths: dict[int, Ints] = {}
    for robot in priority:
        start, delays = int(problem.starts[robot]), [0] * (len(firings[robot]) + 1)
        places = np.array([start, *moves[firings[robot], 1]])
        while True:
            check_clock(engine)
            path = _timed_path(net, start, firings[robot], delays)
            clash = _first_clash(problem, path, paths)
            if clash is None:
                paths[robot] = path
                break
            step, other = clash
            cell = int(path[min(step + 1, len(path) - 1)])
            before = _place_before(problem, places, cell, paths[other][step:])
            if before < 0 or step >= len(paths[other]) - 1:
                x, y = model.workspace.centres[cell]
                raise GaveUp(
                    f"the paper's plan would collide: {problem.robots[robot]} meets "
                    f"{problem.robots[other]} near ({x:g}, {y:g}) in step {step + 1}, and waiting "
                    "does not help; the default method may find a plan"
                )
            delays[before] += omega
    return GridSolution(_padded([paths[robot] for robot in range(robots)]), goals)


def _estimate(grid: Grid, goal: Ints) -> Callable[[int], float]:
    """The length of the way to the goal's bounding box if nothing were blocked."""
    pixels, ends = grid.pixels(np.arange(len(grid.step))), grid.pixels(goal)
    gaps = np.maximum(np.maximum(ends.min(axis=0) - pixels, pixels - ends.max(axis=0)), 0)
    saving = (2 - math.sqrt(2)) * (len(grid.price) > 5)
    return (gaps.sum(axis=1) - saving * gaps.min(axis=1)).item


def _timed_path(net: TimedNet, start: int, firings: list[int], delays: list[int]) -> Ints:
    """Play one token: each transition fires as soon as it is enabled, and takes one step."""
    marking, path = TimedMarking.of([start]), [start]
    for transition, delay in zip(firings, delays, strict=False):
        marking = marking.delayed(path[-1], delay)
        while not net.enabled(marking, transition, len(path) - 1):
            path.append(path[-1])
        marking = net.fire(marking, transition, len(path) - 1, duration=1)
        path.extend(marking.tokens)
    return np.array(path, dtype=np.int64)


def _first_clash(
    problem: GridProblem, path: Ints, others: dict[int, Ints]
) -> tuple[int, int] | None:
    """The first step in which a path comes too close to another, and whose that is."""
    if not others:
        return None
    pixels = problem.grid.pixels(_padded([path, *others.values()]))
    apart = pixels[1:] - pixels[0]
    gaps = closest_approach(apart[:, :-1], np.diff(apart, axis=1))
    for step, other in np.argwhere(too_close(gaps, problem.separation).T)[:1].tolist():
        return step, list(others)[other]
    return None


def _place_before(problem: GridProblem, places: Ints, cell: int, ahead: Ints) -> int:
    """The index of the last place, before `cell`, that is clear of what remains of a path."""
    grid = problem.grid
    earlier = grid.pixels(places[: places.tolist().index(cell)])
    legs = np.array(list(pairwise(grid.pixels(ahead)))).reshape(-1, 2, 2)
    gaps = closest_approach(legs[:, 0] - earlier[:, None], legs[:, 1] - legs[:, 0])
    clear = ~too_close(gaps, problem.separation).any(axis=1)
    return int(np.flatnonzero(clear).max(initial=-1))


def _padded(paths: list[Ints]) -> Ints:
    longest = max(map(len, paths))
    return np.array([np.pad(path, (0, longest - len(path)), mode="edge") for path in paths])
