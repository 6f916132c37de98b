"""Which robots on a grid have no goal, and where they may end."""

from collections.abc import Container

import numpy as np
from scipy.spatial import KDTree

from mrplan_ros.arrays import Bools
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import Impossible
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, distances_to
from mrplan_ros.mapf.stencil.problem import GridProblem
from mrplan_ros.mapf.stencil.rules import too_close
from mrplan_ros.mapf.stencil.targets import best_assignment, matching
from mrplan_ros.missions.goals import Goal
from mrplan_ros.missions.grid.room import GridMargins
from mrplan_ros.missions.idling import homes_of
from mrplan_ros.model.plans import PlanRequest
from mrplan_ros.workspace.grid import GridWorkspace


def idlers(engine: Engine, problem: GridProblem, named: Container[str] | None) -> list[int]:
    """The robots that are not named or, if none are, those left by the least total distance."""
    if named is not None:
        return [robot for robot, name in enumerate(problem.robots) if name not in named]
    for name, cells in zip(problem.goal_names, problem.goals, strict=True):
        if not len(cells):
            raise Impossible(f"goal {name} is closed, or a parked robot is too near it")
    costs = distances_to(engine, problem.grid.tollfree, list(problem.goals))[:, problem.starts]
    serving = best_assignment(costs)
    if serving is None:
        name = problem.goal_names[int(matching(costs < UNREACHED).argmin())]
        raise Impossible(f"no robot that is free has a way to goal {name}")
    return sorted(set(range(len(problem.robots))) - set(serving.tolist()))


def idle_goals(
    workspace: GridWorkspace,
    room: GridMargins,
    request: PlanRequest,
    problem: GridProblem,
    idle: list[int],
    shut: Bools,
) -> tuple[list[Goal], Goal]:
    """Nameless goals: for each idle robot its home, or if that is taken any cell clear of the
    goals; and one that any open cell meets."""
    clear = ~shut
    if single := [cells[0] for cells in problem.goals if len(cells) == 1]:
        gaps = KDTree(workspace.pixels[single]).query(workspace.pixels)[0]
        clear &= ~too_close(gaps, room.wanted)
    aside = clear.copy()
    for cells in problem.goals:
        aside[cells] = False
    anywhere = Goal("", tuple(np.flatnonzero(~shut).tolist()), None)
    elsewhere = Goal("", tuple(np.flatnonzero(aside).tolist()), None) if aside.any() else anywhere
    homes = homes_of(request, [problem.robots[robot] for robot in idle])
    goals = []
    for robot, (name, home) in zip(idle, homes.items(), strict=True):
        own = workspace.nearest(home)
        cell = int(problem.starts[robot]) if home == request.robots[name].position else own
        goals.append(Goal("", (cell,), home if cell == own else None) if clear[cell] else elsewhere)
    return goals, anywhere
