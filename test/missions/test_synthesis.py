"""The choice of a word, against brute force and the paper's literal construction."""

import itertools
import math
import random
from collections import Counter

import pytest

from mrplan_ros.missions.roads import Roads
from mrplan_ros.missions.service import paper
from mrplan_ros.missions.service.automata import is_trace_closed, project
from mrplan_ros.missions.service.budget import Budget
from mrplan_ros.missions.service.expression import compile_spec
from mrplan_ros.missions.service.team import Distribution, ServiceAgent
from mrplan_ros.missions.service.traces import TraceClasses
from support.specs import (
    cheapest_by_brute_force,
    finite_language,
    interleavings,
    matcher,
    owned_by,
    planner_of,
    projections,
    random_service,
    service_on_graph,
    service_on_ring,
)

MISSED_BY_THE_PAPER = {"r1": "asu", "r2": "bst", "r3": "ctu"}, "a b + u (a c + c a) u"


def spec_and_team(data):
    planner, service = planner_of(data), data["mission"]["service"]
    spec, request = compile_spec(service["spec"], service["requests"]), planner.first_request()
    cells = {r: planner.workspace.cells_at(service["requests"][r]) for r in spec.alphabet}
    roads = Roads(planner.model, request)
    agents = {
        name: ServiceAgent(
            roads, request.robots[name].cell, {r: cells[r] for r in own if r in cells}
        )
        for name, own in owned_by(data).items()
    }
    return spec, Distribution(agents)


def check_answer(data, plan):
    accepts, owned = matcher(data["mission"]["service"]["spec"]), owned_by(data)
    if plan.status == "ok":
        orders = list(interleavings({n: r.services for n, r in plan.routes.items()}, owned))
        assert orders and all(map(accepts, orders))
    elif breach := plan.details.get("breaking_interleaving"):
        assert accepts(plan.details["word"]) and not accepts(breach)
        assert projections(breach, owned) == projections(plan.details["word"], owned)
        assert " ".join(breach) in plan.reason
    else:
        assert plan.status == "infeasible" or data["mission"].get("method") == "paper"


def test_on_finite_languages_the_plan_is_the_cheapest_solution_of_brute_force():
    outcomes = Counter()
    for seed in range(250):
        data = random_service(random.Random(seed), stars=False)
        plan = planner_of(data).plan()
        check_answer(data, plan)
        best = cheapest_by_brute_force(data, finite_language(data["mission"]["service"]["spec"]))
        assert plan.status == ("ok" if best < math.inf else "infeasible"), seed
        assert plan.status != "ok" or plan.cost == pytest.approx(best), seed
        outcomes[plan.details.get("found_by", plan.status)] += 1
    assert outcomes.keys() == {"trace closure", "construction", "word search", "infeasible"}


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 800), marks=pytest.mark.slow)])
def test_with_stars_every_interleaving_is_accepted_and_no_short_solution_is_missed(seeds):
    for seed in seeds:
        data = random_service(random.Random(seed), stars=True)
        plan, service = planner_of(data).plan(), data["mission"]["service"]
        check_answer(data, plan)
        words = (w for n in range(5) for w in itertools.product(service["requests"], repeat=n))
        best = cheapest_by_brute_force(data, filter(matcher(service["spec"]), words))
        assert plan.status == "ok" or best == math.inf, seed
        assert not plan.details.get("cheapest") or plan.cost <= best + 1e-6, seed


def test_the_papers_method_is_safe_and_complete_on_closed_languages():
    for seed in range(100):
        data = random_service(random.Random(seed), stars=False)
        data["mission"]["method"] = "paper"
        plan, owned = planner_of(data).plan(), owned_by(data)
        check_answer(data, plan)
        words = finite_language(data["mission"]["service"]["spec"])
        orders = {"".join(o) for w in words for o in interleavings(projections(w, owned), owned)}
        assert plan.details["trace_closed"] == (orders == words), seed
        if orders == words or plan.status == "infeasible":
            assert (plan.status == "ok") == (cheapest_by_brute_force(data, words) < math.inf), seed


def test_sites_give_the_same_automata_as_the_whole_transition_system():
    restricted = 0
    for seed in range(80):
        spec, team = spec_and_team(random_service(random.Random(seed), stars=True))
        for agent in team.agents.values():
            local = project(spec, agent.requests)
            assert paper.implementable(local, agent) == paper.implementable_by_cells(local, agent)
            restricted += paper.implementable(local, agent) != local
        safe = paper.safe_language(spec, team, paper.team_language(spec, team))
        assert is_trace_closed(safe, team.owners)
    assert restricted > 10


def test_a_safe_word_is_found_where_the_construction_is_empty():
    literal = planner_of(service_on_ring(*MISSED_BY_THE_PAPER, method="paper")).plan()
    assert literal.status == "not_found"
    plan = planner_of(service_on_ring(*MISSED_BY_THE_PAPER)).plan()
    assert {name: "".join(route.services) for name, route in plan.routes.items()} == {
        "r1": "uau",
        "r2": "",
        "r3": "ucu",
    }


def test_a_loop_that_costs_nothing_does_not_hide_the_safe_word():
    owned, _ = MISSED_BY_THE_PAPER
    spec = "(s + t)* a b + u (a c + c a) u"
    plan = planner_of(service_on_ring(owned, spec, at={"s": "p0", "t": "p0"})).plan()
    assert "".join(plan.routes["r3"].services) == "ucu"


@pytest.mark.parametrize(("spec", "status"), [("a b s*", "infeasible"), ("s* a b", "not_found")])
def test_infeasible_is_said_only_when_the_words_have_run_out(spec, status):
    plan = planner_of(service_on_ring({"r1": "as", "r2": "bs"}, spec)).plan()
    assert (plan.status, plan.details["breaking_interleaving"]) == (status, ["b", "a"])


def test_a_one_way_road_rules_out_an_order():
    places, roads = {"s": [0, 0], "x": [1, 0], "y": [2, 0]}, [["s", "x"], ["x", "y"]]

    def plan(spec):
        requests = {"a": "x", "b": "y"}
        return planner_of(
            service_on_graph(places, roads, {"r": "s"}, {"r": "ab"}, requests, spec)
        ).plan()

    assert plan("b a + a a b").routes["r"].services == ("a", "a", "b")
    assert plan("b a").status == "infeasible"
    assert "r cannot go on from b to a" in plan("b a").reason


def test_many_owners_with_many_places_get_a_plan_that_is_not_claimed_cheapest():
    data = service_on_ring({f"r{k}": "ab" for k in range(12)}, "a b", at={"a": "all", "b": "p2"})
    plan = planner_of(data | {"regions": {"all": ["p0", "p1", "p2", "p3"]}}).plan()
    assert plan.status == "ok" and not plan.details["cheapest"]
    assert plan.cost == pytest.approx(12 * 2 * math.hypot(3, 3))


def test_a_breach_that_takes_more_than_one_swap_is_found():
    data = service_on_ring({"r1": "ab", "r2": "c"}, "a b c + a c b")
    spec, team = spec_and_team(data)
    assert TraceClasses(spec, team).breach(("a", "b", "c"), Budget()) == ("c", "a", "b")


def test_a_time_limit_ends_the_search_without_a_false_proof():
    planner = planner_of(service_on_ring(*MISSED_BY_THE_PAPER))
    plan = planner.plan(planner.first_request(time_limit=1e-9))
    assert plan.cut_short and plan.status != "infeasible"
