"""Who goes where: distances to the goals, the best assignment, and the bound that it gives."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import Impossible
from mrplan_ros.mapf.stencil.dist_table import UNREACHED, Tables, distances_to
from mrplan_ros.mapf.stencil.problem import GridProblem


@dataclass(frozen=True, eq=False)
class Targets:
    """The distance tables of a problem's goals, and each robot's goal among them."""

    tables: Tables
    """One row for each different goal."""
    goal_rows: Ints
    """Each goal's row."""
    rows: Ints
    """Each robot's row, in an assignment of the least total distance."""
    distances: Ints
    """Each robot's distance in that assignment."""

    @property
    def bound(self) -> int:
        return int(self.distances.sum())

    def goals_of(self, rows: Ints) -> Ints:
        """A goal of its own for each robot, given its row."""
        waiting = defaultdict(list)
        for goal, row in reversed(list(enumerate(self.goal_rows.tolist()))):
            waiting[row].append(goal)
        return np.array([waiting[row].pop() for row in rows.tolist()], dtype=np.int64)


def aim(engine: Engine, problem: GridProblem) -> Targets:
    """Raises Impossible if the robots cannot all reach a goal even with nobody in their way."""
    numbers: dict[bytes, int] = {}
    goal_rows = np.array([numbers.setdefault(c.tobytes(), len(numbers)) for c in problem.goals])
    different = dict(zip(goal_rows.tolist(), problem.goals, strict=True))
    tables = distances_to(engine, problem.grid, list(different.values()))
    rows = goal_rows
    if not problem.assigned:
        costs = tables[:, problem.starts][goal_rows].T
        goals = best_assignment(costs)
        if goals is None:
            raise Impossible(_why_no_assignment(problem, costs < UNREACHED))
        rows = goal_rows[goals]
    distances = tables[rows, problem.starts].astype(np.int64)
    for robot in np.flatnonzero(distances == UNREACHED)[:1]:
        name, goal = problem.robots[robot], problem.goal_names[robot]
        raise Impossible(f"no way leads from {name} to its goal {goal}")
    return Targets(tables, goal_rows, rows, distances)


def best_assignment(costs: Tables) -> Ints | None:
    """A column for each row, at the least sum.

    Of equal sums the least sum of squares wins. Then no robot has to pass one that has already
    arrived: the two would do better to exchange their goals.
    """
    if costs.shape[0] > costs.shape[1]:
        return None
    possible = costs < UNREACHED
    weights: Floats = np.where(possible, costs, 0.0)
    weights += weights**2 / (len(costs) * weights.max() ** 2 + 1)
    try:
        return linear_sum_assignment(np.where(possible, weights, np.inf))[1]
    except ValueError:
        return None


def matching(possible: Bools | csr_matrix) -> Ints:
    """A column for as many rows as can have one, and -1 for the others."""
    return maximum_bipartite_matching(csr_matrix(possible), perm_type="column")


def _why_no_assignment(problem: GridProblem, possible: Bools) -> str:
    if len(problem.goals) == len(problem.robots):
        for goal in np.flatnonzero(~possible.any(axis=0))[:1]:
            return f"no robot has a way to goal {problem.goal_names[goal]}"
    robot = int(np.argmin(matching(possible)))
    name, goals = problem.robots[robot], int(possible[robot].sum())
    if goals == 0:
        return f"no way leads from {name} to any goal"
    return f"the part of the map that {name} is in holds more robots than its {goals} goal(s)"
