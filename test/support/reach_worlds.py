"""Seeded worlds and dynamics for the tests of controllers and of `reach`."""

import numpy as np
import shapely

from mrplan_ros.missions.goto import GotoPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.reach import ReachPlanner
from mrplan_ros.model.plans import PlanRequest, RobotState
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.workspace.build import build_workspace

PAPER_DYNAMICS = {
    "A": [[0.5, -0.6], [0.7, -0.4]],
    "B": [[1, 0], [0, 1]],
    "b": [0.3, -0.3],
    "input": {"radius": 3, "sides": 12},
}


def box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def random_dynamics(rng, inputs):
    """A drift that the input can overcome in only a part of a 6 x 4 m world."""
    drift = rng.normal(0, 0.5, (2, 2))
    return {
        "A": drift.tolist(),
        "B": (np.eye(2)[:, :inputs] + rng.normal(0, 0.4, (2, inputs))).tolist(),
        "b": (-drift @ rng.uniform([1, 1], [5, 3])).tolist(),
        "input": {"radius": rng.uniform(0.8, 2.0), "sides": int(rng.choice([3, 4, 7, 12]))},
    }


def random_world(seed, *, inputs=None, robots=3, **mission):
    """A scenario as data: three obstacles, point goals, and dynamics if `inputs` is given."""
    rng = np.random.default_rng(seed)
    square = np.array(box(-0.4, -0.4, 0.4, 0.4))
    obstacles = [
        (square + rng.uniform(-0.2, 0.2, (4, 2)) + (x, rng.uniform(1, 3))).tolist()
        for x in (1.2, 3.0, 4.8)
    ]
    free = shapely.Polygon(box(0, 0, 6, 4), obstacles).buffer(-0.05)
    points = [p for p in rng.uniform(0, [6, 4], (200, 2)).tolist() if shapely.contains_xy(free, *p)]
    return {
        "version": 1,
        "workspace": {"boundary": box(0, 0, 6, 4), "obstacles": obstacles},
        "robot": {"dynamics": random_dynamics(rng, inputs)} if inputs else {"max_speed": 1.0},
        "team": {f"r{index}": {"start": points[index]} for index in range(robots)},
        "mission": {"reach": points[robots : 2 * robots], **mission},
    }


def model_of(data):
    return Model(build_workspace(parse_scenario(data)))


def request_for(model, starts=None, **fields):
    robots = {
        name: RobotState(point, model.workspace.nearest(point))
        for name, point in (starts or model.scenario.starts).items()
    }
    return PlanRequest(robots, **fields)


def plan_for(model, request=None, **mission):
    """The mission planner's own answer, on the model's own mesh and before the traffic stage."""
    mission = model.scenario.mission.model_copy(update=mission)
    planner = (ReachPlanner if mission.reach else GotoPlanner)(model, mission)
    return planner.plan(request or request_for(model))
