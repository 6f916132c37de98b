"""Missions too large for brute force: two formulations agree, and an early answer is honest."""

import random
from itertools import count

import pytest

from benchmarks.boolean_cases import field_mission, planted_clauses, warehouse_mission
from mrplan_ros.missions.boolean import solver
from support.boolean_missions import box, holds_on_cells, plan_of, scenario_of
from support.paths import public_data


def maze_mission(seed):
    """So many regions on a small grid that most legs cross one that may have to be avoided."""
    rng = random.Random(seed)
    spots = rng.sample([(x, y) for x in range(7) for y in range(5)], 19)
    regions = {f"y{n}": box(x, y, x + 1, y + 1) for n, (x, y) in enumerate(spots[3:])}
    starts = [[x + 0.5, y + 0.5] for x, y in spots[:3]]
    clauses = planted_clauses(rng, list(regions), len(starts), 10)
    clauses += ["!visit({}) | !visit({})".format(*rng.sample(list(regions), 2)) for _ in range(7)]
    grid = {"boundary": box(0, 0, 7, 5), "cells": "grid", "resolution": 1.0, "moves": 4 << seed % 2}
    return scenario_of(grid, regions, starts, " & ".join(f"({clause})" for clause in clauses))


@pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 150), marks=pytest.mark.slow)])
def test_the_reduced_net_and_the_whole_net_have_the_same_optimum(seeds, monkeypatch):
    solved = 0
    for scenario in map(maze_mission, seeds):
        workspace, reduced = plan_of(scenario, time_limit=200)
        with monkeypatch.context() as patch:
            patch.setattr(solver, "MAX_LEGS", 0)
            _, whole = plan_of(scenario, time_limit=200)
        assert reduced.status == whole.status
        if reduced.status == "ok":
            assert reduced.cost == pytest.approx(whole.cost)
            walks = [route.cells for route in reduced.routes.values()]
            assert holds_on_cells(workspace, scenario.mission.boolean, walks)
            solved += 1
    assert solved >= len(seeds) // 3


def test_a_search_that_is_cut_short_gives_a_plan_and_a_true_bound(monkeypatch):
    clauses = [f"visit(y{number})" for number in range(1, 11)]
    scenario = field_mission(1, corners=[4] * 10, robots=1, clauses=clauses)
    workspace, best = plan_of(scenario, time_limit=200)
    assert best.details["optimal"]
    early = 0
    for readings in (10, 20, 30, 40, 60):
        with monkeypatch.context() as patch:
            # A clock that advances at each reading stops the search at the same point every time.
            patch.setattr("time.monotonic", count(0.0, 100.0).__next__)
            _, plan = plan_of(scenario, time_limit=100.0 * readings)
        assert plan.details["bound"] <= best.cost + 1e-6
        if plan.status == "ok" and plan.cut_short:
            assert plan.cost >= best.cost - 1e-6
            assert plan.details["gap"] == pytest.approx(1 - plan.details["bound"] / plan.cost)
            assert holds_on_cells(workspace, scenario.mission.boolean, [plan.routes["r0"].cells])
            early += 1
    assert early


def test_the_same_request_gets_the_same_answer():
    scenario = field_mission(4, corners=[5] * 19 + [4], robots=10, congestion_weight=1.0)
    assert plan_of(scenario, time_limit=200)[1] == plan_of(scenario, time_limit=200)[1]


def test_a_hundred_robots_in_the_warehouse():
    scenario = warehouse_mission(0, public_data("movingai/warehouse-10-20-10-2-1.map"))
    workspace, plan = plan_of(scenario, time_limit=200)
    assert plan.details["optimal"]
    walks = [route.cells for route in plan.routes.values()]
    assert holds_on_cells(workspace, scenario.mission.boolean, walks)
