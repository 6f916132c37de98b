"""Plans against brute force, the orderings that they hold, and the reasons for having none."""

import math
import random
from itertools import permutations

import pytest

from benchmarks.ltl_cases import hospital, large
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.logic.specification import Specification
from mrplan_ros.missions.ltl.planner import ENDLESS_WEIGHT
from mrplan_ros.missions.ltl.precedence import Crossing, Obligations, orderings
from mrplan_ros.missions.ltl.situation import LtlSituation
from mrplan_ros.missions.planner import Planner
from support.ltl_missions import brute_force, hall, small_case
from support.ltl_words import is_true, random_tree, text_of
from support.teams import box


def planned(scenario, time_limit=None):
    planner = Planner(workspace_of(scenario))
    return planner.plan(planner.first_request(time_limit))


@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.slow)])
def test_feasibility_agrees_with_a_product_with_spots_automaton(count):
    spot = pytest.importorskip("spot", reason="needs the `oracles` extra")
    excesses, endless = [], 0
    for seed in range(count):
        scenario = small_case(seed)
        plan, best = planned(scenario), brute_force(scenario, spot, ENDLESS_WEIGHT)
        assert plan.status == ("ok" if best < math.inf else "infeasible"), (seed, plan.reason)
        if plan.status == "ok":
            assert plan.details["bound"] <= best + 1e-6, seed
            excesses.append(plan.cost / best - 1 if best else plan.cost)
            endless += plan.details["endless"]
    worse = sum(excess > 1e-6 for excess in excesses)
    print(f"{len(excesses)} plans, {endless} endless, {worse} not optimal, by {max(excesses):.1%}")
    assert endless and count / 4 < len(excesses) < count
    assert min(excesses) > -1e-6 and sum(excesses) / len(excesses) < 0.02


@pytest.mark.parametrize("seed", range(12))
def test_the_literal_product_agrees(seed):
    scenario = small_case(seed)
    ours = planned(scenario)
    scenario["mission"]["method"] = "paper"
    literal = planned(scenario)
    assert (ours.status == "ok") == (literal.status == "ok")
    assert ours.status != "ok" or ours.cost == pytest.approx(literal.cost, rel=0.1)


def test_orderings_suffice_for_every_interleaving_and_none_is_spare():
    ordered = 0
    for seed in range(60):
        rng = random.Random(seed)
        tree = (rng.choice("UW"), random_tree(rng, "abc", 2), ("F", random_tree(rng, "abc", 3)))
        tree = ("&", rng.choice([tree, ("F", ("&", "a", "b"))]), ("W", ("!", "c"), "a"))
        planner = Planner(workspace_of(hall(text_of(tree))))
        specification = Specification(planner.workspace, planner.scenario.mission)
        goals = LtlSituation(planner.model, specification, planner.first_request(), None).goals
        moves = [(rng.randrange(2), rng.choice(["", *specification.names])) for _ in range(5)]

        def all_hold(pairs, moves=moves, tree=tree):
            own = [(i, j) for j in range(5) for i in range(j) if moves[i][0] == moves[j][0]]
            for order in permutations(range(5)):
                if all(order.index(i) < order.index(j) for i, j in [*own, *pairs]):
                    made = [moves[index] for index in order]
                    word = [set(dict(made[:count]).values()) for count in range(6)]
                    if not is_true(tree, word, word[-1:]):
                        return False
            return True

        if not all_hold([(n, n + 1) for n in range(4)]):
            continue
        masks = {name: 1 << index for index, name in enumerate(specification.names)}
        crossings = [Crossing(robot, masks.get(region, 0)) for robot, region in moves]
        pairs = orderings(Obligations.ending(specification, goals, [0, 0], crossings), crossings)
        assert all_hold(pairs), seed
        assert not any(all_hold(set(pairs) - {pair}) for pair in pairs), seed
        ordered += bool(pairs)
    assert ordered >= 5


def test_only_what_the_formula_orders_waits():
    free = planned(hall("F r1@b & F r0@d"))
    assert not any(route.waits for route in free.routes.values())
    plan = planned(hall("F r1@b & F r0@d & (!r1@b U r0@d)"))
    assert [len(route.waits) for route in plan.routes.values()] == [0, 1]
    assert plan.details["steps"] == ["1. r0 goes to d", "2. r1 goes to b, after 1"]


@pytest.mark.parametrize(
    ("formula", "conflict"),
    [
        ("F d & F a & G !a & F b", ["F a", "G !a"]),
        ("F a & F 3@b", ["F 3@b"]),
        ("F d & F(a & b & c)", ["F(a & b & c)"]),
        ("F d & (!a U b) & (!b U c) & (!c U a)", ["!a U b", "!b U c", "!c U a"]),
        ("F a & b", ["b"]),
        ("G(a <-> b) & F a", ["G(a <-> b)", "F a"]),
        ("G F a & F G !a", ["G F a", "F G !a"]),
        ("false", ["false"]),
    ],
)
def test_infeasible_names_the_conflict(formula, conflict):
    plan = planned(hall(formula))
    assert (plan.status, plan.details["conflict"]) == ("infeasible", conflict)


@pytest.mark.slow
def test_a_crowd_that_is_to_end_in_many_regions_enters_them_in_any_order():
    crowd = large(0, 16) | {"mission": {"ltl": f"F({' & '.join(f'g{n}' for n in range(14))})"}}
    assert "after" not in planned(crowd).details["text"]


@pytest.mark.slow
def test_a_region_behind_a_forbidden_one_is_a_conflict_for_a_large_team_too():
    scenario = large(0)
    scenario["regions"] |= {"moat": box(22, 19.2, 24, 20), "keep": box(22.5, 19.5, 23.5, 20)}
    scenario["mission"]["ltl"] += " & F keep & G(moat -> keep)"
    assert planned(scenario).details["conflict"] == ["F keep", "G(moat -> keep)"]


def test_lack_of_time_or_room_proves_nothing():
    assert planned(large(0), time_limit=1e-6).status == "not_found"
    tight = planned(hall("F 2@a", regions={"a": box(2, 1, 2.25, 1.25)}))
    assert (tight.status, "room" in tight.reason) == ("not_found", True)


def test_a_region_between_a_grids_cells_is_named():
    scenario = hall("F a", regions={"a": box(2.3, 1.3, 2.7, 1.7)})
    scenario["workspace"] |= {"cells": "grid", "resolution": 0.5}
    plan = planned(scenario)
    assert (plan.status, plan.reason.split(";")[0]) == (
        "not_found",
        "a holds the centre of no cell",
    )


def test_an_overlap_between_a_grids_cells_proves_nothing():
    scenario = hall("F(r0@a & r0@b)", regions={"a": box(2, 1, 3.1, 2), "b": box(2.9, 1, 4, 2)})
    scenario["workspace"] |= {"cells": "grid", "resolution": 0.5}
    plan = planned(scenario)
    assert plan.status == "not_found" and "the overlap of a and b holds" in plan.reason


@pytest.mark.parametrize(
    ("x", "status"), [(2.4, "ok"), (2.51, "not_found"), (2.5, "not_found"), (2.6, "infeasible")]
)
def test_a_start_on_a_border_proves_nothing(x, status):
    plan = planned(hall("F c & (!c U a)", [[x, 1]]))
    assert plan.status == status
    assert ("r0 is so near the border of c" in plan.reason) == (status == "not_found")


def test_a_start_whose_cells_are_all_in_a_region_proves_nothing():
    """The robot is outside, between the region and the wall."""
    scenario = hall("F c & (!c U a)", [[0.18, 1]])
    scenario["regions"]["c"] = box(0.22, 0, 1, 3)
    scenario["workspace"] |= {"cells": "grid", "resolution": 0.5}
    plan = planned(scenario)
    assert plan.status == "not_found" and "no cell near r0 is on its side" in plan.reason


def test_a_sliver_does_not_count_as_a_visit():
    regions = {"a": box(1, 0, 2, 3), "b": box(1.97, 0, 2, 3), "c": box(4, 1, 5, 2)}
    plan = planned(hall("F(b | c) & F a", [[0.5, 0.5]], regions=regions))
    assert plan.routes["r0"].path[-1][0] > 4


def test_a_gap_too_narrow_for_the_margins_is_gone_round():
    regions = {"c": box(2, 0.17, 3, 2), "d": box(4, 0, 5, 1)}
    plan = planned(hall("F d & G !c", [[0.5, 0.3]], regions=regions))
    assert max(y for _, y in plan.routes["r0"].path) > 2


@pytest.mark.slow
def test_the_hospital_is_planned_in_order():
    steps = "\n".join(planned(hospital(4)).details["steps"])
    assert all(f"to b{room}" in steps for room in range(1, 8))
    assert steps.index("b7") < min(steps.index(f"b{room}") for room in (1, 3, 4))
