"""Withdrawing a robot, or its trouble in a search, stops no other."""

from itertools import compress

import numpy as np
import pytest

from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.tasks import TaskLog
from support.mission_judge import arrival, faults
from support.teams import assert_safe, box, corridor, end, events, run, script, world

DELAY = {"plan_delay": 1.5}
KINDS = ["triangles", pytest.param("grid", marks=pytest.mark.slow)]


def team(starts, mission, kind="triangles", **options):
    scenario = world(starts, mission, simulation=DELAY, **options)
    if kind == "grid":
        scenario["workspace"] |= {"cells": "grid", "resolution": 0.2}
    return scenario


def without(scenario, *withdrawals):
    orders = ((at, Order("withdraw", robot)) for at, robot in withdrawals)
    result = run(scenario, operator=script(*orders))
    assert result.status == "completed", result.reason
    assert_safe(scenario, result)
    return result


def rerouted(result):
    return [event.data.get("robots", "all") for event in events(result, "plan")[1:]]


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_robot_whose_way_it_blocks_gets_a_new_route(kind):
    goals = [[0.5, 0.9], [5.5, 0.9], [5.5, 2.5]]
    scenario = team([[0.5, 1.5], [0.5, 0.5], [0.5, 2.5]], goals, kind)
    scenario["team"]["a"]["start"], scenario["mission"]["goto"]["a"] = [4.1, 0.7], [4.1, 1.7]
    calm, result = run(scenario), without(scenario, (1.7, "a"))
    del scenario["mission"]["goto"]["a"]
    assert faults(scenario, result) == [] and rerouted(result) == [["b"]]
    assert arrival(result, "c") == pytest.approx(arrival(calm, "c"), abs=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_an_idle_robot_takes_over_its_goal_even_if_all_others_have_arrived(kind):
    scenario = team([[1.5, 0.5], [4.5, 2.5], [0.5, 1.5]], {"reach": [[5.5, 0.5], [5.5, 2.5]]}, kind)
    result = without(scenario, (6, "a"))
    assert faults(scenario, result) == [] and rerouted(result) == [["c"]]


def test_the_goal_that_is_left_over_is_named_although_a_push_comes_meanwhile():
    starts, goals = ([[x, y] for y in (0.5, 1.5, 2.5)] for x in (0.5, 5.5))
    scenario = team(starts, {"reach": goals})
    calm = run(scenario)
    scenario["simulation"]["pushes"] = [{"at": 3.5, "robot": "b", "by": [-0.4, 0]}]
    result = without(scenario, (3, "a"))
    assert result.reason.startswith("2 of 3 goals served") and rerouted(result) == [["b"]]
    assert np.allclose([end(result, "b"), end(result, "c")], goals[1:], atol=0.1)
    assert arrival(result, "c") == pytest.approx(arrival(calm, "c"), abs=0.05)


@pytest.mark.slow
def test_a_mission_fails_if_it_leaves_another_no_way():
    scenario = corridor([[2.5, 1.5], [0.5, 1.5]], [[5.5, 0.5], [5.5, 2.5]], simulation=DELAY)
    result = run(scenario, operator=script((2, Order("withdraw", "a"))))
    assert result.status == "failed" and "a was withdrawn" in result.reason
    assert_safe(scenario, result)


def test_its_task_goes_to_another_and_the_rest_go_on():
    tasks = [{"goto": [5.5, 0.5]}, {"goto": [5.5, 2.5]}]
    scenario = team([[1.5, 0.5], [1.5, 2.5], [0.5, 1.4]], {"tasks": tasks})
    calm, result = run(scenario), without(scenario, (3, "a"))
    before, after = (
        TaskLog(task for event in each.events for task in task_in(event)).results
        for each in (calm, result)
    )
    assert "all" not in rerouted(result) and after[0]["robot"] == "c"
    assert after[1]["dropped"] == pytest.approx(before[1]["dropped"], abs=0.05)


@pytest.mark.slow
def test_a_boolean_mission_stops_at_once():
    """Another way to meet the formula may forbid what the others are about to do."""
    regions = {"p": box(5, 0, 6, 1), "q": box(5, 2, 6, 3)}
    scenario = team([[0.5, 0.5], [0.5, 2.5]], {"boolean": "visit(p) & visit(q)"}, regions=regions)
    result = without(scenario, (3, "a"))
    assert faults(scenario, result) == [] and rerouted(result) == ["all"]


def search():
    regions = {"p": box(4, 0, 5, 1), "q": box(5, 2, 6, 3), "out": box(0, 0, 1.5, 3)}
    mission = {"search": {"areas": ["p", "q"], "exit": "out"}}
    return team([[1, 0.5], [1, 2.5]], mission, regions=regions)


def looks(result):
    return {event.data["label"]: (event.robot, event.time) for event in events(result, "served")}


def test_a_push_in_a_search_costs_the_other_robot_no_time():
    calm, scenario = run(search()), search()
    scenario["simulation"]["pushes"] = [{"at": 3, "robot": "a", "by": [-0.3, 0.3]}]
    result = run(scenario)
    assert faults(scenario, result) == [] and rerouted(result)[0] == ["a"]
    assert looks(result)["q"] == pytest.approx(looks(calm)["q"], abs=0.05)


def test_no_route_is_replaced_alone_in_a_round_that_crosses_a_signals_line():
    scenario = search()
    scenario["regions"] |= {"west": box(0, 0, 3, 3), "east": box(3, 0, 6, 3)}
    scenario["mission"]["search"]["signals"] = {"gate": [["west", "east"]]}
    plans = [plan for _, plan in run(scenario).plans]
    crossing = [any(r.path[0][0] < 3 < r.path[-1][0] for r in p.routes.values()) for p in plans]
    assert any(crossing) and not any(p.divisible for p in compress(plans, crossing))


@pytest.mark.slow
def test_what_a_withdrawn_robot_was_to_search_is_seen_in_the_next_round():
    calm, result = run(search()), without(search(), (4, "a"))
    assert looks(result)["q"] == pytest.approx(looks(calm)["q"], abs=0.05)
    assert looks(result)["p"][0] == "b"


@pytest.mark.slow
def test_a_search_goes_on_when_the_only_robot_with_work_is_withdrawn():
    scenario = search()
    scenario["mission"]["search"]["areas"] = ["p"]
    assert looks(without(scenario, (4, "a")))["p"][0] == "b"
