"""`reach` missions: the most probable ways for identical robots to unassigned goals.

Kloetzer and Mahulea, "A Petri net based approach for multi-robot path planning", 2014, solve a
linear program over firing counts. The net is a state machine, so that program is a flow without
capacities: cost-to-go from each goal and an optimal assignment give the same optimum. Among equally
probable plans the shortest wins, which is all that counts for robots without dynamics.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from mrplan_ros.arrays import Bools
from mrplan_ros.missions.goal_planner import AssignmentProblem, GoalPlanner, assign
from mrplan_ros.missions.goals import resolve_goal
from mrplan_ros.missions.reach_taut import reassigned
from mrplan_ros.missions.routing import Way
from mrplan_ros.model.plans import Plan, PlanRequest
from mrplan_ros.scenario.schema import GOAL_TOLERANCE

# Triangles times robots. Beyond it, pulling ways taut would take much longer than the replan.
MOST_TAUT_WORK = 200_000


class ReachPlanner(GoalPlanner):
    """The goal planner in which any robot may take any goal."""

    exchangeable = True

    def _allowed(self, request: PlanRequest) -> Bools:
        anywhere = np.ones((len(request.robots), len(self.goals)), dtype=bool)
        if self.mission.hold or not request.parked:
            return anywhere
        # A robot may be frozen where goals overlap, so the assignment says which it has taken.
        taken = self._goals_of_parked(request)
        matched = maximum_bipartite_matching(csr_matrix(taken), perm_type="column") >= 0
        return np.vstack([anywhere, taken[matched]])

    def _goals_of_parked(self, request: PlanRequest) -> Bools:
        # A robot is done anywhere in its goal's cell, however finely later plans divide that.
        workspace = self.model.unrefined
        goals = [resolve_goal(workspace, goal) for goal in self.mission.goals.values()]
        taken = np.zeros((len(request.parked), len(self.goals)), dtype=bool)
        for row, (name, point) in enumerate(request.parked.items()):
            here = workspace.nearest(point)
            taken[row] = [here in goal.cells for goal in goals]
            if not taken[row].any() and name not in request.progress.withdrawn:
                # It froze on the border, and its pose is just outside.
                taken[row] = [
                    any(workspace.distance(cell, point) <= GOAL_TOLERANCE for cell in goal.cells)
                    for goal in goals
                ]
        return taken

    def _solve(self, problem: AssignmentProblem, request: PlanRequest) -> list[Way] | Plan | None:
        if self.mission.method == "paper":
            # Importing cvxpy takes longer than most plans.
            from mrplan_ros.missions.reach_lp import solve_lp

            return solve_lp(problem, request.time_limit)
        ways, workspace = assign(problem), self.model.workspace
        flies_straight = workspace.kind == "triangles" and self.model.velocities is None
        if ways and flies_straight and len(workspace) * len(ways) <= MOST_TAUT_WORK:
            return reassigned(problem, [robot.position for robot in request.robots.values()], ways)
        return ways

    def _remark(self, ways: list[Way]) -> str:
        served = {way.goal for way in ways}
        left = [goal.name for index, goal in enumerate(self.goals) if index not in served]
        if not left:
            return ""
        return f"{len(served)} of {len(self.goals)} goals served; no robot for {', '.join(left)}"
