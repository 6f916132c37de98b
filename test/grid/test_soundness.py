"""The default method against brute force and the independent validator."""

import numpy as np
import pytest

from mrplan_ros.mapf import kernels
from mrplan_ros.missions.grid import planner
from support.grids import GridCase, paths_of, random_case
from support.timed_plans import faults, sum_of_costs, terrain

OPEN = terrain("... ... ...")
A, B, C, D = (0.5, 0.5), (1.5, 0.5), (1.5, 1.5), (0.5, 1.5)


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(planner, "SMALL_TEAM", 0)


@pytest.mark.parametrize(
    ("paths", "rule", "fault"),
    [
        ([[A, B], [B, A]], {}, "within 0 m"),
        ([[A, B], [B]], {}, "within 0 m"),
        ([[A, C], [B, D]], {"moves": 8}, "within 0 m"),
        ([[A, B], [B, C]], {"radius": 0.4}, "within 0.707"),
        ([[A, C]], {}, "jumps"),
        ([[A, (2.5, 0.5)]], {}, "jumps"),
        ([[A, B]], {"radius": 0.6}, "touches"),
        ([[A, C]], {"moves": 8, "free": terrain("... ... .@.")}, "cuts a corner"),
        ([[A, B]], {"goals": [C]}, "do not end"),
        ([[A], [C]], {"goals": [A, A], "assigned": False}, "do not end"),
        ([[A, B]], {"starts": [C]}, "does not begin"),
    ],
)
def test_the_validator_notices(paths, rule, fault):
    ends = {"starts": [path[0] for path in paths], "goals": [path[-1] for path in paths]}
    assert fault in " ".join(faults(paths, **{"free": OPEN, **ends, **rule}))


def agree_with_brute_force(seeds, radii):
    statuses = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        radius = float(rng.choice(radii))
        wide = radius > 0.5
        case = random_case(
            rng,
            size=(rng.integers(2, 4) + 3 * wide, rng.integers(3, 6) + 3 * wide),
            robots=int(rng.integers(2, 4)),
            radius=radius,
            moves=int(rng.choice([4, 8])),
            assigned=bool(rng.integers(3)),
            regions=rng.random() < 0.4,
        )
        if case is None:
            continue
        plan = case.plan()
        if plan.status == "not_found":
            # The default budget may end before a proof, but must not miss a plan this small.
            plan = case.plan(time_limit=600)
            assert plan.status == "infeasible", seed
        statuses.append(plan.status)
        if plan.status == "ok":
            assert case.faults(plan) == [], seed
            assert plan.cost == pytest.approx(sum_of_costs(paths_of(plan))), seed
            assert plan.details["lower_bound"] <= plan.cost, seed
        else:
            assert (plan.status, case.solvable()) == ("infeasible", False), seed
    assert min(statuses.count("ok"), statuses.count("infeasible")) > len(seeds) / 20


def test_small_worlds_agree_with_brute_force(compiled):
    agree_with_brute_force(range(150), [0, 0, 0.25, 0.4, 0.5, 0.6])


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_many_small_worlds_agree_with_brute_force(compiled):
    agree_with_brute_force(range(150, 1500), [0, 0.25, 0.35, 0.4, 0.5, 0.6, 0.8])


@pytest.mark.parametrize(("moves", "assigned"), [(4, True), (8, True), (4, False)])
def test_plain_python_and_compiled_code_give_the_same_plan(monkeypatch, moves, assigned):
    monkeypatch.setattr(kernels, "INTERPRETER_SECONDS", float("inf"))
    rng = np.random.default_rng(3)
    case = random_case(
        rng, size=(5, 6), robots=6, radius=0.3, moves=moves, assigned=assigned, regions=False
    )
    interpreted = case.plan()
    monkeypatch.setattr(planner, "SMALL_TEAM", 0)
    assert case.faults(interpreted) == []
    assert case.plan() == interpreted


def test_robots_pass_in_a_corridor_with_one_bay():
    case = GridCase(terrain("@@.@@ ....."), [A, (4.5, 0.5)], [(4.5, 0.5), A])
    plan = case.plan()
    assert case.faults(plan) == []
    assert (plan.cost, plan.details["lower_bound"], plan.details["makespan"]) == (11, 8, 6)


def test_a_robot_leaves_its_goal_to_let_another_by():
    case = GridCase(terrain("@@.@@ ....."), [A, (2.5, 0.5)], [(4.5, 0.5), (2.5, 0.5)])
    plan = case.plan()
    assert case.faults(plan) == []
    assert plan.cost == 7


def test_diagonals_do_not_cross():
    case = GridCase(terrain(".. .."), [A, B], [C, D], moves=8)
    assert case.faults(case.plan()) == []


def test_a_long_corridor_is_proved_impossible_without_searching_it(compiled):
    places = [(10.5 + 10 * index, 0.5) for index in range(15)]
    plan = GridCase(terrain("." * 200), places, [places[1], places[0], *places[2:]]).plan()
    assert plan.status == "infeasible"
    assert "r0, r1 to" in plan.reason


def test_two_trapped_robots_are_named_among_many(compiled):
    free = terrain("............ ............ @@@@@@@@@@@@ @.@@@@@@@@@@ ...@@@@@@@@@")
    crowd = [(index + 0.5, 3.5) for index in range(10)]
    trapped = [A, B, (2.5, 0.5)]
    plan = GridCase(free, trapped + crowd, [B, A, trapped[2], *crowd[::-1]]).plan()
    assert plan.status == "infeasible"
    assert "all of r0, r1, r2 to" in plan.reason


@pytest.mark.parametrize(
    ("goals", "assigned", "reason"),
    [
        ([(4.5, 0.5), A], True, "no way leads from r0 to its goal [4.5, 0.5]"),
        ([(4.5, 0.5), A], False, "no robot has a way to goal [4.5, 0.5]"),
        ([A, (0.7, 0.7)], True, "too close"),
        (["box", "box"], False, "goal box has no room"),
    ],
)
def test_an_impossible_mission_says_why(goals, assigned, reason):
    boxes = {"box": (2, 0, 5, 1)}
    plan = GridCase(terrain("...@."), [A, B], goals, assigned=assigned, boxes=boxes).plan()
    assert plan.status == "infeasible"
    assert reason in plan.reason


def test_running_out_of_time_is_not_called_impossible():
    plan = GridCase(OPEN, [A, B], [B, A]).plan(time_limit=1e-9)
    assert plan.status == "not_found"
    assert "time limit" in plan.reason


def test_a_search_ends_at_the_bound_however_long_the_limit():
    plan = GridCase(OPEN, [A, D], [B, C]).plan(time_limit=1e6)
    assert plan.cost == plan.details["lower_bound"] == 2


@pytest.mark.parametrize("assigned", [True, False])
def test_a_dead_end_region_fills_completely(assigned):
    starts = [(x + 0.5, y + 0.5) for x in range(2) for y in range(3)]
    free = terrain("...@... ....... ...@@@@")
    case = GridCase(free, starts, ["room"] * 6, assigned=assigned, boxes={"room": (4, 1, 7, 3)})
    assert case.faults(case.plan()) == []
