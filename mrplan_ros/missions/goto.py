"""`goto` missions: each robot's best way to its own goal."""

import numpy as np

from mrplan_ros.arrays import Bools
from mrplan_ros.missions.goal_planner import GoalPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import PlanRequest
from mrplan_ros.scenario.schema import Mission


class GotoPlanner(GoalPlanner):
    """The goal planner in which the mission names each goal's robot."""

    exchangeable = False
    chooses_stops = False

    def __init__(self, model: Model, mission: Mission) -> None:
        super().__init__(model, mission)
        self._owners = np.array(list(mission.goto or ()))

    def _allowed(self, request: PlanRequest) -> Bools:
        return np.array(list(request.robots))[:, None] == self._owners
