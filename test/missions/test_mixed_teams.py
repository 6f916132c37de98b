"""Every mission kind with robots of different sizes, judged on true positions."""

import math
import re
from itertools import permutations

import pytest

from benchmarks import judge
from benchmarks.worlds import Pusher, mixed_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.errors import ScenarioError
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import PlanRequest, Progress
from support import mission_judge
from support.teams import box, run

CART = {"radius": 0.35, "max_speed": 0.4, "lag": 0.15, "drive": "differential", "ground": True}
REGIONS = {
    "store": box(4.6, 0.4, 5.6, 1.4),
    "home": box(0.2, 0.2, 1.4, 3.8),
    "yard": box(2.2, 2.6, 3.4, 3.6),
    "door": box(3.6, 2.3, 4.6, 4),
    "ledge": box(1.6, 0, 3, 0.3),
}
on_both = pytest.mark.parametrize("cells", ["triangles", "grid"])


def rooms(mission, cells="triangles", *, wide_door=False, **sections):
    """The cart starts beside a door at (4, 1) that only the bee, which is far away, fits."""
    walls = [box(3.9, 0, 4.1, 0.7), box(3.9, 1.3, 4.1, 2.6 if wide_door else 4)]
    grid = {"cells": "grid", "resolution": 0.2} if cells == "grid" else {}
    return {
        "version": 1,
        "workspace": {"boundary": box(0, 0, 6, 4), "obstacles": walls, **grid},
        "regions": REGIONS,
        "robot": {"radius": 0.08, "max_speed": 0.7},
        "types": {"cart": CART},
        "team": {"tb": {"start": [3.1, 1.1], "type": "cart"}, "bee": {"start": [0.7, 3.1]}},
        "mission": mission,
        "simulation": {"pose_noise": 0.003, "pose_delay": 0.05},
        **sections,
    }


def planner_of(scenario):
    return Planner(workspace_of(scenario))


def completed(scenario):
    result = run(scenario)
    assert not mission_judge.faults(scenario, result)
    return {name: track[:, :2] for name, track in result.trace.tracks.items()}


@on_both
@pytest.mark.parametrize("store", ["store", [5.1, 0.9]], ids=["region", "point"])
def test_reach_gives_a_goal_to_the_robot_that_fits_the_door(cells, store):
    plan = planner_of(rooms({"reach": [store, [0.9, 2.3]]}, cells)).plan()
    assert plan.status == "ok", plan.reason
    assert plan.routes["bee"].path[-1][0] > 4.5 > 1 > plan.routes["tb"].path[-1][0]


@on_both
def test_a_cart_goes_round_by_the_wide_door_while_a_small_robot_takes_the_narrow_one(cells):
    scenario = rooms({"goto": {"tb": [5.1, 1.9], "bee": [5.1, 0.5]}}, cells, wide_door=True)
    scenario["team"]["bee"]["start"] = [0.7, 0.9]
    tracks = completed(scenario)
    assert tracks["tb"][:, 1].max() > 2.9
    assert tracks["bee"][:, 1].max() < 2.2


@on_both
def test_reach_counts_the_way_round_and_leaves_the_cart_idle(cells):
    scenario = rooms({"reach": [[4.7, 0.9]]}, cells, wide_door=True)
    scenario["team"]["bee"]["start"] = [1.7, 0.7]
    plan = planner_of(scenario).plan()
    assert plan.details["no_goal"] == ["tb"]


def test_points_that_are_close_together_go_to_the_robots_that_fit_side_by_side():
    scenario = rooms({"reach": [[2.5, 2], [2.8, 2], [0.7, 3.4]]})
    scenario["team"]["ant"] = {"start": [0.7, 2.5]}
    plan = planner_of(scenario).plan()
    assert math.dist(plan.routes["tb"].path[-1], (0.7, 3.4)) < 0.1


@on_both
def test_a_region_that_is_too_small_for_two_carts_gets_a_cart_and_a_small_robot(cells):
    regions = {"home": REGIONS["home"], "bay": box(2.25, 2.65, 2.75, 3.15)}
    scenario = rooms({"reach": ["bay", "bay", "home"]}, cells, regions=regions)
    scenario["team"] |= {"bee": {"start": [0.7, 1.1]}, "tb2": {"start": [2.1, 1.9], "type": "cart"}}
    assert completed(scenario)["bee"][-1, 0] > 2.2


@on_both
def test_a_boolean_mission_sends_each_robot_where_it_fits(cells):
    tracks = completed(rooms({"boolean": "visit(store) & visit(ledge) & end(yard)"}, cells))
    assert tracks["bee"][:, 0].max() > 4.6


@pytest.mark.slow
@pytest.mark.parametrize("weight", [0, 2])
def test_the_boolean_optimum_is_that_of_the_papers_program(weight):
    mission = {"boolean": "visit(store) & end(yard)", "congestion_weight": weight}
    scenario = rooms(mission, regions={name: REGIONS[name] for name in ("store", "yard")})
    paper = scenario | {"mission": mission | {"method": "paper", "horizon": 14}}
    assert planner_of(scenario).plan().cost == pytest.approx(planner_of(paper).plan().cost)


@on_both
def test_a_service_mission_takes_the_word_that_the_cart_can_drive(cells):
    requests = {"near": "store", "far": "home", "fetch": "store"}
    scenario = rooms({"service": {"requests": requests, "spec": "near + far"}}, cells)
    scenario["team"]["tb"]["services"] = ["near", "far"]
    scenario["team"]["bee"]["services"] = []
    assert completed(scenario)["tb"][-1, 0] < 1.5


@on_both
def test_a_search_leaves_the_small_places_to_the_small_robot(cells):
    tracks = completed(
        rooms({"search": {"areas": ["store", "ledge", "yard"], "exit": "home"}}, cells)
    )
    assert tracks["bee"][:, 0].max() > 4.6


@on_both
@pytest.mark.parametrize(
    ("mission", "words"),
    [
        ({"goto": {"tb": "store"}}, "through the gap near ("),
        ({"goto": {"tb": "ledge"}}, "in ledge"),
        ({"reach": ["store", [5, 3]]}, "through the gap"),
        ({"boolean": "end(store) & end(ledge)"}, "on the way to store"),
        ({"service": {"requests": {"a": "store"}, "spec": "a"}}, "on the way to store"),
        ({"search": {"areas": ["yard"], "exit": "store"}}, "on the way to store"),
    ],
)
def test_a_refusal_says_which_robot_does_not_fit_where(cells, mission, words):
    scenario = rooms(mission, cells)
    scenario["team"]["tb"]["services"] = ["a"] * ("service" in mission)
    plan = planner_of(scenario).plan()
    assert plan.status == "infeasible"
    assert "tb, of radius 0.35 m, does not fit" in plan.reason
    assert words in plan.reason
    for gap in re.findall(r"gap near \((.*?), (.*?)\)", plan.reason):
        assert math.dist(map(float, gap), (4, 1)) < 0.5


@on_both
def test_closing_the_wide_door_hands_the_goal_to_the_small_robot(cells):
    scenario = rooms({"reach": [[5.1, 2.1]]}, cells, wide_door=True)
    scenario["team"] = {"tb": {"start": [2.9, 3.1], "type": "cart"}, "bee": {"start": [0.3, 3.7]}}
    planner = planner_of(scenario)
    assert planner.plan().details["no_goal"] == ["bee"]
    closed = PlanRequest(planner.first_request().robots, progress=Progress(closed=("door",)))
    assert planner.plan(closed).details["no_goal"] == ["tb"]


def test_on_a_graph_unlike_robots_keep_the_sum_of_their_radii():
    places = {"w": [0, 0], "c": [2, 0], "e": [4, 0], "n": [2, 2], "s": [2, -2]}
    scenario = rooms({"goto": {"tb": "e", "bee": "w"}}, regions={})
    scenario["workspace"] = {"graph": {"places": places, "edges": [["c", p] for p in "wens"]}}
    scenario["team"] = {"tb": {"start": "w", "type": "cart"}, "bee": {"start": "e"}}
    completed(scenario)


def test_a_point_robot_does_not_pass_through_a_cart():
    scenario = rooms({"goto": {"tb": [0.7, 3.1], "bee": [3.1, 1.1]}}, robot={"max_speed": 0.7})
    completed(scenario)


@on_both
@pytest.mark.parametrize(
    ("team", "mission", "field", "words"),
    [
        ({"tb": [3.1, 0.3]}, {"tb": "home"}, "team.tb.start", "tb does not fit"),
        ({"bee": [3.1, 1.5]}, {"tb": "home"}, "team.bee.start", "their radii add up to 0.43 m"),
        ({}, {"tb": [1.1, 0.1]}, "mission.goto.tb", "radius of 0.35 m"),
    ],
)
def test_starts_and_goals_are_checked_for_their_own_robot(cells, team, mission, field, words):
    scenario = rooms({"goto": mission | {"bee": [2.1, 0.1]}}, cells)
    for name, start in team.items():
        scenario["team"][name]["start"] = start
    with pytest.raises(ScenarioError, match=words) as refusal:
        workspace_of(scenario)
    assert refusal.value.field == field


def test_the_assignment_is_the_best_of_those_in_which_every_robot_can_get_to_its_goal():
    """On a grid with four moves, against planning each robot alone to each goal."""
    goals = [[5.1, 0.9], [0.9, 0.9], [2.5, 3.1]]
    scenario = rooms({"reach": goals}, "grid", wide_door=True)
    scenario["team"]["ant"] = {"start": [1.9, 2.1]}

    def alone(name, goal):
        own = scenario | {"team": {name: scenario["team"][name]}, "mission": {"reach": [goal]}}
        return planner_of(own).plan().details["lower_bound"]

    steps = {(n, i): alone(n, goal) for n in scenario["team"] for i, goal in enumerate(goals)}
    orders = permutations(range(3))
    best = min(sum(map(steps.get, zip(scenario["team"], o, strict=True))) for o in orders)
    taken = planner_of(scenario).plan().details["first_assignment"]
    assert sum(steps[n, list(map(str, goals)).index(goal)] for n, goal in taken.items()) == best


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 9))]
)
def test_random_worlds_with_three_types_complete_and_nobody_touches(seed):
    world = mixed_world(seed, robots=None if seed else 4)
    result = run(world, seed, operator=Pusher(world, seed, lag=0.35))
    tracks, radii, layout = result.trace.tracks, judge.radii_of(world), world["workspace"]
    assert not mission_judge.faults(world, result)
    assert judge.gap(tracks, radii) >= 0
    assert judge.wall_gap(tracks, radii, layout["boundary"], layout["obstacles"]) >= 0
