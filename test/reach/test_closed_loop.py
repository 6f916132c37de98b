"""Missions with dynamics, from the plan to the end of the simulation."""

import math
from itertools import combinations

import numpy as np
import pytest
import shapely
import yaml

from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import Margins
from mrplan_ros.simulation.loop import simulate
from support.paths import EXAMPLES
from support.reach_worlds import PAPER_DYNAMICS, box, model_of, plan_for


def paper_example(**changes):
    return {**yaml.safe_load((EXAMPLES / "paper_dynamics.yaml").read_text()), **changes}


def alone(start, goal):
    return paper_example(team={"r": {"start": start}}, mission={"reach": [goal], "hold": False})


def run(model):
    return simulate(Planner(model.workspace), max_duration=60)


def ends(result):
    return [tuple(track[-1, :2]) for track in result.trace.tracks.values()]


def test_the_paper_s_example_completes():
    data = paper_example()
    assert data["robot"]["dynamics"] == PAPER_DYNAMICS
    model = model_of(data)
    sizes = len(data["workspace"]["obstacles"]), len(model.workspace), len(model.net.places)
    assert (*sizes, len(data["team"])) == (8, 50, 114, 5)
    result = run(model)
    assert result.status == "completed" and result.min_clearance >= 0
    assert 0 < result.plans[0][1].details["probability"] < 1
    nearest = model.workspace.nearest
    assert sorted(map(nearest, ends(result))) == sorted(map(nearest, data["mission"]["reach"]))


def test_a_start_that_deviates_is_replanned():
    model = model_of(alone([2.2, -1.1], [-2.0, 2.3]))
    result = run(model)
    assert result.plans[0][1].routes["r"].probability < 1
    assert result.status == "completed" and result.replans >= 1 and result.min_clearance >= 0
    assert model.workspace.locate(ends(result)[0]) == result.plans[0][1].routes["r"].cells[-1]


def test_a_failing_loop_is_left_by_tracing_the_robot_s_own_trajectory():
    result = run(model_of(alone([0.2, -3.7], [4.5, -3.2])))
    first, *_, last = (plan.routes["r"] for _, plan in result.plans)
    assert result.status == "completed" and result.replans >= 2 and result.min_clearance >= 0
    assert first.probability < 1 == last.probability and first.cells[-2:] == last.cells[-2:]


def holding(goals, *, radius=0.0, dynamics=PAPER_DYNAMICS):
    """The drift beats the input in all of `rapids`, and in a part of `bank`."""
    return model_of(
        {
            "version": 1,
            "workspace": {"boundary": box(-2, -2, 6, 2)},
            "regions": {
                "rapids": box(5, -1.5, 5.8, -0.5),
                "bank": box(2, -1.5, 4.5, 0),
                "nook": box(0, 1, 0.2, 1.2),
            },
            "robot": {"radius": radius, "dynamics": dynamics},
            "team": {f"r{index}": {"start": [-1, index - 1]} for index in range(len(goals))},
            "mission": {"reach": goals},
        }
    )


@pytest.mark.parametrize(("goal", "name"), [("rapids", "rapids"), ([5.5, -1], "[5.5, -1]")])
def test_a_goal_that_cannot_be_held_is_refused_before_anything_moves(goal, name):
    model = holding([goal])
    plan = plan_for(model)
    assert plan.status == "infeasible"
    assert f"goal {name}" in plan.reason and "holds a robot there against the drift" in plan.reason
    assert plan_for(model, hold=False).status == "ok"


@pytest.mark.parametrize("method", ["default", "paper"])
def test_robots_in_one_region_get_holdable_spots_that_are_apart(method):
    model = holding(["bank", "bank", [2.3, -0.3]], radius=0.1)
    points = [route.stops[0].point for route in plan_for(model, method=method).routes.values()]
    drifts = np.array(points) @ np.transpose(PAPER_DYNAMICS["A"]) + PAPER_DYNAMICS["b"]
    assert np.linalg.norm(drifts, axis=1).max() < 3
    assert (2.3, -0.3) in points
    assert shapely.contains_xy(shapely.box(2, -1.5, 4.5, 0), points).all()
    spacing = Margins.of(model.scenario).spacing
    assert min(math.dist(*pair) for pair in combinations(points, 2)) >= spacing


def test_a_region_with_too_little_room_is_named():
    plan = plan_for(holding(["nook", "nook"], radius=0.2))
    assert plan.status == "not_found" and "apart" in plan.reason and "nook" in plan.reason


@pytest.mark.parametrize(
    "dynamics",
    [
        PAPER_DYNAMICS,
        {"A": [[0, 0], [0.15, -0.8]], "B": [[1], [0]], "b": [0, -1], "input": {"radius": 1}},
    ],
    ids=["two inputs", "one input"],
)
def test_a_robot_stays_on_its_spot_against_the_drift(dynamics):
    result = run(holding(["bank"], dynamics=dynamics))
    assert result.status == "completed"
    spot = result.plans[-1][1].routes["r0"].stops[-1].point
    after = result.trace.tracks["r0"][result.trace.times > result.duration + 0.1, :2]
    assert len(after) > 10 and np.linalg.norm(after - spot, axis=1).max() < 0.05


def test_one_input_cannot_hold_where_errors_grow_out_of_its_reach():
    dynamics = {"A": [[0, 0], [0, 0.5]], "B": [[1], [0]], "b": [0, 0.5], "input": {"radius": 1}}
    plan = plan_for(holding(["bank"], dynamics=dynamics))
    assert plan.status == "infeasible" and "against the drift" in plan.reason
