"""LTL missions in closed loop, judged on true trajectories by an evaluator written apart."""

import numpy as np
import pytest
import yaml

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.planner import Planner
from mrplan_ros.scenario.reader import EXAMPLES
from mrplan_ros.simulation.loop import simulate
from support.ltl_missions import disturbed_case, entries, hall, is_true_of, lattice, truth_of
from support.teams import assert_safe, box, events, run, script

PATROL = "G F r0@a & G F r0@b & G F r1@d & G F r1@b & G !2@b & G !c"


def completed(scenario, formula=None, **options):
    result = run(scenario, **options)
    assert result.status == "completed", result.reason
    assert is_true_of(scenario, result, formula)
    assert_safe(scenario, result)
    return result


def for_seconds(scenario, seconds, **options):
    result = simulate(Planner(workspace_of(scenario)), max_duration=seconds, **options)
    assert result.status == "aborted", result.reason
    assert_safe(scenario, result)
    return result


def on(kind, scenario):
    if kind == "grid":
        scenario["workspace"] |= {"cells": "grid", "resolution": 0.5}
    if kind == "graph":
        scenario["workspace"] = {"graph": lattice(6, 3)}
        scenario["regions"] = {"a": ["p2_2"], "b": ["p5_2"], "c": ["p3_1"], "d": ["p5_0"]}
        scenario["team"] = {"r0": {"start": "p0_0"}, "r1": {"start": "p0_2"}}
    return scenario


@pytest.mark.parametrize("seed", range(12, 36, 4))
def test_the_formula_is_true_with_slow_robots_noise_and_delay(seed):
    completed(disturbed_case(seed), seed=seed)


def test_a_fast_robot_drives_up_to_a_border_and_waits_there_for_a_slow_one():
    formula = "F r0@d & F r1@a & (!r1@a U r0@d)"
    scenario = hall(formula, simulation={"speed_factors": {"r0": 0.4}})
    result = completed(scenario)
    (due,), (entered,) = entries(scenario, result, "r0@d"), entries(scenario, result, "r1@a")
    halfway = np.searchsorted(result.trace.times, due / 2)
    assert 1.7 < result.trace.tracks["r1"][halfway, 0] < 2
    assert due < entered < due + 3


def test_entries_within_the_window_count_as_simultaneous():
    slow = {"speed_factors": {"r0": 0.5}}
    scenario = hall("!(a | d) U (a & d)", mission={"window": 1.5}, simulation=slow)
    result = completed(scenario, "F(a & d)")
    assert abs(entries(scenario, result, "a")[0] - entries(scenario, result, "d")[0]) < 1.5
    scenario["mission"]["window"] = 0.01
    assert "not entered within 0.01 s" in run(scenario).reason


def test_a_push_into_a_forbidden_region_fails_the_run():
    push = {"at": 1, "robot": "r0", "by": [2.5, 0.5]}
    scenario = hall("F r1@b & G !c", simulation={"pushes": [push]})
    result = run(scenario)
    assert not is_true_of(scenario, result, "G !c")
    assert (result.status, result.reason) == ("failed", "G !c is violated (r0 is at c)")
    assert events(result, "violation")


def test_a_replan_goes_on_from_the_automatons_state():
    push = {"at": 7, "robot": "r0", "by": [0, -0.8]}
    scenario = hall("F(a & F(b & F d))", [[0.5, 2.5]], simulation={"pushes": [push]})
    result = completed(scenario)
    assert result.replans
    assert len(entries(scenario, result, "a")) == 1


def test_a_visit_that_a_push_undoes_is_made_good():
    push = {"at": 6, "robot": "r1", "by": [-1.2, 0]}
    scenario = hall("F G r1@a & F r0@d", simulation={"pushes": [push]})
    assert len(entries(scenario, completed(scenario), "r1@a")) == 2


def test_a_robot_that_starts_on_a_border_moves_clear_of_it():
    scenario = hall("F G !a", [[1.999, 2.5]])
    assert completed(scenario).trace.tracks["r0"][-1, 0] < 1.95


@pytest.mark.parametrize("cells", [{}, {"cells": "grid", "resolution": 0.11}])
@pytest.mark.parametrize("x", [1.999, 2.0, 2.002])
def test_a_visit_at_the_start_counts_only_once_poses_show_it(cells, x):
    """r1 stands just outside c, which it may not enter until r0 has been seen in a."""
    simulation = {"pose_noise": 0, "speed_factors": {"r0": 0.3}}
    scenario = hall("F r1@c & (!c U a) & F G !a", [[x, 2.5], [2.44, 1]], simulation=simulation)
    scenario["workspace"] |= cells
    result = run(scenario)
    assert (result.status, result.replans) == ("completed", 0), result.reason
    assert is_true_of(scenario, result)


def test_the_others_take_over_from_a_withdrawn_robot():
    scenario = hall("F a & F d & G !c")
    result = completed(scenario, operator=script((1, Order("withdraw", "r1"))))
    assert len(entries(scenario, result, "r0@a")) == len(entries(scenario, result, "r0@d")) == 1
    scenario = hall("F r1@a & F d")
    result = run(scenario, operator=script((1, Order("withdraw", "r1"))))
    assert result.status == "failed"
    assert "'F r1@a' cannot hold" in result.reason and "without r1" in result.reason


def test_a_formula_can_be_set_during_a_run_and_a_bad_one_is_refused():
    scenario = hall("F b")
    orders = (0.5, Order("mission", "ltl: F nowhere")), (1, Order("mission", "ltl: F d & G !b"))
    result = completed(scenario, "F d & G !b", operator=script(*orders))
    assert "column 3" in events(result, "refused")[0].text


def test_a_new_formula_that_is_false_from_the_start_leaves_the_old_one_in_force():
    result = completed(hall("F a"), operator=script((1, Order("mission", "ltl: G d"))))
    assert "'G d' cannot hold" in events(result, "no_plan")[0].text


def test_a_patrol_goes_round_a_closed_region_and_an_obstacle():
    crate = {"at": 3, "polygon": box(3.8, 2, 4.1, 3)}
    disturbances = {"obstacles": [crate], "plan_delay": 0.5}
    scenario = hall("G F r0@a & G F r0@b", [[0.5, 2.5]], {"laps": 2}, simulation=disturbances)
    result = completed(scenario, "G !c", operator=script((2, Order("close", "c"))))
    assert len(entries(scenario, result, "b")) == 2


def test_robots_of_a_type_count_for_its_atoms():
    walls = [box(4.4, 0, 4.6, 0.3), box(4.4, 0.8, 4.6, 1.9)]
    scenario = hall("F cart@d & F a & (!a U cart@d)", [[0.5, 0.5], [0.6, 2.3]], obstacles=walls)
    scenario["types"], scenario["team"]["r1"]["type"] = {"cart": {"radius": 0.3}}, "cart"
    assert len(entries(scenario, completed(scenario), "r1@d")) == 1


@pytest.mark.parametrize(
    "kind", ["triangles", *(pytest.param(k, marks=pytest.mark.slow) for k in ("grid", "graph"))]
)
def test_a_patrol_goes_round_on_one_plan_and_keeps_its_order(kind):
    scenario = on(kind, hall(PATROL, simulation={"speed_factors": {"r1": 0.6}}))
    result = for_seconds(scenario, 110)
    assert result.replans == 0
    assert is_true_of(scenario, result, "G !2@b & G !c")
    visits = [len(entries(scenario, result, atom)) for atom in ("r0@a", "r0@b", "r1@d", "r1@b")]
    assert min(visits) >= len(events(result, "lap")) >= 3
    steps = sum(np.linalg.norm(np.diff(t, axis=0), axis=1) for t in result.trace.tracks.values())
    in_a_second = np.convolve(steps[:-25], np.ones(25), "valid")
    assert in_a_second.min() > 0.1, "the team halted"


@pytest.mark.slow
def test_a_withdrawn_robots_post_is_patrolled_by_the_other():
    scenario = hall("G F a & G F b & G F d")
    result = for_seconds(scenario, 90, operator=script((1, Order("withdraw", "r0"))))
    assert min(len(entries(scenario, result, f"r1@{post}")) for post in "abd") >= 3


def test_the_shipped_patrol_completes_after_its_laps():
    scenario = yaml.safe_load((EXAMPLES / "patrol.yaml").read_text())
    result = completed(scenario, "G !2@east & G !desk & (!north U gate)")
    posts = ("cf1@north", "cf1@east", "cf2@south", "cf2@east")
    assert min(len(entries(scenario, result, post)) for post in posts) == 2
    assert not truth_of(scenario, "desk", result.trace.tracks).any()


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_every_completed_run_of_many_is_true():
    failed = {}
    for seed in range(300):
        result = run(scenario := disturbed_case(seed), seed)
        assert_safe(scenario, result)
        if result.status == "completed":
            assert is_true_of(scenario, result), seed
        else:
            failed[seed] = result.reason
    print(f"{300 - len(failed)} completed; {failed}")
    assert len(failed) <= 6
