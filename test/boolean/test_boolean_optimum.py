"""Cost and feasibility against a brute-force search of the whole team's states."""

import math
import random
from collections import Counter
from itertools import pairwise

import pytest

from mrplan_ros.missions.boolean import solver
from support.boolean_missions import (
    brute_force,
    holds_on_cells,
    plan_of,
    random_graph_mission,
    random_plane_mission,
)


def small_case(seed):
    rng = random.Random(seed)
    if seed % 6 == 0:
        return random_plane_mission(rng, grid=seed % 12 == 0)
    if seed % 6 in (1, 2):
        weight = rng.choice([0.5, 3.0, 20.0])
        robots = rng.randint(1, 3)
        return random_graph_mission(
            rng, places=6, robots=robots, regions=4, congestion_weight=weight
        )
    return random_graph_mission(rng, places=10, robots=rng.randint(1, 3), regions=5)


def check_against_brute_force(scenario):
    """Returns what kind of case it was."""
    mission = scenario.mission
    workspace, plan = plan_of(scenario)
    least = brute_force(workspace, mission.boolean, mission.congestion_weight)
    if least is None:
        assert plan.status == "infeasible", mission.boolean
        conflict = [f"({clause})" for clause in plan.details["conflict"]]
        assert brute_force(workspace, " & ".join(conflict)) is None
        for left_out in range(len(conflict) if len(conflict) > 1 else 0):
            rest = conflict[:left_out] + conflict[left_out + 1 :]
            assert brute_force(workspace, " & ".join(rest)) is not None
        return "impossible"
    assert plan.status == "ok", plan.reason
    assert plan.cost == pytest.approx(least), mission.boolean
    assert plan.details["optimal"]
    walks = [route.cells for route in plan.routes.values()]
    assert [walk[0] for walk in walks] == list(map(workspace.nearest, scenario.starts.values()))
    assert holds_on_cells(workspace, mission.boolean, walks)
    moves = [move for walk in walks for move in pairwise(walk)]
    assert all(there in workspace.neighbours(here) for here, there in moves)
    distance = sum(math.dist(*workspace.centres[list(move)]) for move in moves)
    busiest = max(Counter(there for _, there in moves).values(), default=0)
    assert plan.cost == pytest.approx(distance + mission.congestion_weight * busiest)
    return "moving" if moves else "idle"


@pytest.mark.parametrize("first", range(0, 480, 120))
def test_small_cases_agree_with_brute_force(first):
    kinds = Counter(check_against_brute_force(small_case(s)) for s in range(first, first + 120))
    assert kinds["moving"] >= 50
    assert kinds["impossible"] >= 10


@pytest.mark.slow
@pytest.mark.parametrize("first", range(1000, 6000, 500))
def test_many_more_small_cases(first):
    kinds = Counter(check_against_brute_force(small_case(s)) for s in range(first, first + 500))
    assert kinds["moving"] >= 200


def test_the_whole_net_takes_over_when_there_are_too_many_legs(monkeypatch):
    monkeypatch.setattr(solver, "MAX_LEGS", 0)
    kinds = Counter(check_against_brute_force(small_case(seed)) for seed in range(500, 580))
    assert kinds["moving"] >= 30


def test_the_papers_program_finds_the_same_optimum():
    solved = 0
    for seed in range(30):
        options = {"places": 6, "robots": 2, "regions": 3, "congestion_weight": 2.0 * (seed % 2)}
        paper = random_graph_mission(random.Random(seed), method="paper", horizon=9, **options)
        solved += check_against_brute_force(paper) == "moving"
    assert solved >= 10
