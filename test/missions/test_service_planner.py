"""Service plans, their replans, and what robots make of them in simulation."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
import shapely
import yaml

from mrplan_ros.errors import ScenarioError
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.roads import Roads
from mrplan_ros.model.plans import Progress, RobotState
from mrplan_ros.simulation.loop import simulate
from support.paths import EXAMPLES, public_data
from support.specs import planner_of, service_on_ring

CITY_PLANS = {"C1": ("H1", "L1", "H2", "L1"), "C2": ("H1", "L2", "H2", "L3")}


def example(name):
    return yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text())


def services(plan):
    return {name: route.services for name, route in plan.routes.items()}


def served(run):
    return {event.data["label"]: event for event in run.events if event.kind == "served"}


@pytest.mark.parametrize("method", ["default", "paper"])
def test_the_city_gives_the_papers_plans(method):
    data = example("city")
    data["mission"]["method"] = method
    plan = planner_of(data).plan()
    assert services(plan) == CITY_PLANS
    assert not plan.details["trace_closed"]
    motion = "R2l I2 R4r I3 R8r P4 [H1] R8r I4 R5l I1 R6r P1 [L1] R6r I4 R8l P5 [H2] R8l I3 R8r I4"
    assert f"C1: {motion} R5l I1 R6r P1 [L1]" in plan.details["text"]
    stops = [(stop.label, stop.partners) for stop in plan.routes["C1"].stops]
    assert stops == [("H1#0", ("C2",)), ("L1#0", ()), ("H2#0", ("C2",)), ("L1#1", ())]


def test_the_shipped_city_is_the_public_one():
    assert example("city") == yaml.safe_load(public_data("scenarios/city.yaml").read_text())


def test_the_cheapest_word_is_by_travel_and_not_by_length():
    data = service_on_ring({"r": "abc"}, "b + a a a")
    assert planner_of(data).plan().routes["r"].services == ("a", "a", "a")
    data["mission"]["method"] = "paper"
    assert planner_of(data).plan().routes["r"].services == ("b",)


def test_a_region_on_a_graph_is_served_at_the_place_that_suits_the_tour():
    data = service_on_ring({"r": "abc"}, "a c", at={"a": "either"})
    planner = planner_of(data | {"regions": {"either": ["p1", "p4"]}})
    assert [planner.workspace.label(c) for c in planner.plan().routes["r"].cells] == [
        "p0",
        "p4",
        "p3",
    ]


def test_each_robot_has_its_own_transition_system():
    data = service_on_ring({"r1": "a", "r2": "a"}, "a")
    data["mission"]["service"] |= {"requests": {"a": "p1"}, "keep_out": {"r2": ["p2"]}}
    data["workspace"]["graph"]["one_way"].remove(["p0", "p1"])
    plan = planner_of(data).plan()
    assert plan.status == "infeasible" and plan.reason.endswith(": r2 cannot reach a at p1")


def test_a_replan_keeps_the_word_and_its_labels_while_it_can():
    data = service_on_ring({"r": "abc"}, "a (b + c) a") | {"regions": {"wet": ["p2"]}}
    planner = planner_of(data)
    first = planner.plan()
    at_c = RobotState(tuple(planner.workspace.centres[3]), 3)
    progress = Progress(done=("a#0",), memo=first.memo)
    request = replace(planner.first_request(), robots={"r": at_c}, progress=progress)

    def labels(**changes):
        plan = planner.plan(replace(request, progress=replace(progress, **changes)))
        return [stop.label for stop in plan.routes["r"].stops]

    assert labels() == ["b#0", "a#1"]
    assert labels(closed=("wet",)) == ["c#0", "a#1"]
    assert labels(done=("a#0", "b#0", "a#1")) == [""]


def test_requests_of_a_withdrawn_robot_are_out_of_the_question():
    planner = planner_of(service_on_ring({"r1": "as", "r2": "s"}, "s s + s a"))
    request = planner.first_request()
    plan = planner.plan(replace(request, robots={"r1": request.robots["r1"]}))
    assert plan.status == "infeasible" and "an owner of s has left the team" in plan.reason


def test_travel_among_triangles_is_the_length_of_the_taut_way():
    planner, rng = planner_of(example("assembly")), random.Random(0)
    workspace, roads = planner.workspace, Roads(planner.model, planner.first_request())
    for _ in range(40):
        start, goal = rng.sample(range(len(workspace)), 2)
        cells = roads.way(start, goal)
        # Dynamic programming over many points on each border.
        points, costs = workspace.centres[[start]], np.zeros(1)
        borders = [np.linspace(*workspace.portal(*move), 200) for move in itertools.pairwise(cells)]
        for border in [*borders, workspace.centres[[goal]]]:
            costs = (costs + np.linalg.norm(border[:, None] - points, axis=2)).min(axis=1)
            points = border
        assert roads.travel(start, goal) == pytest.approx(costs[0], abs=0.02)


@pytest.mark.parametrize(
    ("change", "field", "problem"),
    [
        ({"spec": "H1 +"}, "mission.service.spec", "found the end of the spec"),
        ({"spec": "(L1+L4)* L1" + " (L1+L4)" * 30}, "mission.service.spec", "limit of 5000 states"),
        ({"requests": {"L1": "P11"}}, "mission.service.requests.L1", "did you mean 'P1'"),
        ({"requests": {"L 1": "P1"}}, "mission.service.requests", "only letters"),
        ({"requests": {"L1": "P1"}, "spec": "L1"}, "team.C1.services", "unknown request 'L4'"),
        ({"dwell": {"L9": 1}}, "mission.service.dwell", "unknown request"),
        ({"confirm": ["L9"]}, "mission.service.confirm", "unknown request"),
        ({"keep_out": {"C3": ["P1"]}}, "mission.service.keep_out", "unknown robot"),
    ],
)
def test_a_bad_service_names_its_field(change, field, problem):
    data = example("city")
    data["mission"]["service"] |= change
    with pytest.raises(ScenarioError, match=problem) as error:
        planner_of(data)
    assert error.value.field == field


def test_a_request_needs_an_owner():
    data = example("city")
    data["team"]["C2"]["services"].remove("L2")
    with pytest.raises(ScenarioError, match="no robot owns 'L2'"):
        planner_of(data)


@pytest.mark.parametrize("radius", [0, 0.15])
def test_cars_meet_in_the_city_even_if_one_is_slow(radius):
    data = example("city") | {"simulation": {"speed_factors": {"C2": 0.7}}}
    data["robot"]["radius"] = radius
    run = simulate(planner_of(data))
    assert run.status == "completed" and run.min_separation >= 2 * radius
    for label, place in (("H1#0", (5, 9.8)), ("H2#0", (5.6, 6.4))):
        row = np.searchsorted(run.trace.times, served(run)[label].time)
        gaps = [math.dist(track[row, :2], place) for track in run.trace.tracks.values()]
        assert min(gaps) < 0.1 and max(gaps) < 0.1 + 6 * radius


@pytest.mark.parametrize("cells", [{}, {"cells": "grid", "resolution": 0.4}], ids=["plane", "grid"])
def test_robots_serve_in_their_regions_and_keep_apart_after_a_push(cells):
    data = example("assembly")
    data["workspace"] |= cells
    data["simulation"] = {
        "pose_noise": 0.003,
        "pushes": [{"at": 7, "robot": "cf1", "by": [0, -0.4]}],
    }
    run = simulate(planner_of(data))
    assert run.status == "completed" and run.min_separation >= 2 * data["robot"]["radius"]
    assert run.replans and [label[:-2] for label in served(run)][2:] == ["assemble", "deliver"]
    for label, event in served(run).items():
        region = shapely.Polygon(
            data["regions"][data["mission"]["service"]["requests"][label[:-2]]]
        )
        row = np.searchsorted(run.trace.times, event.time)
        for robot in event.data["robots"]:
            assert shapely.intersects_xy(region, *run.trace.tracks[robot][row, :2]), label


def test_closing_a_region_in_mid_mission_changes_the_word():
    data = service_on_ring({"r": "abc"}, "a (b + c)") | {"regions": {"wet": ["p2"]}}
    orders = [Order("close", "wet")]
    run = simulate(
        planner_of(data), operator=lambda t, _: [orders.pop()] if orders and t > 4.5 else []
    )
    assert (run.status, run.reason) == ("completed", "served a c")
