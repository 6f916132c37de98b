"""The search's choices, round by round, on graphs and without physics."""

import itertools
import random
from dataclasses import replace

import pytest

from mrplan_ros.errors import ScenarioError
from mrplan_ros.missions.search.signals import Braking
from mrplan_ros.model.plans import Progress, RobotState
from support.buildings import AREAS, building, building_as_graph, play, search_on_graph
from support.specs import planner_of

GREEN = {"alpha": True, "beta": True}


def places_of(planner, route):
    return [planner.workspace.label(cell) for cell in route.cells]


def corridor(length, starts, **search):
    places = {f"p{k}": [k, 0] for k in range(length)}
    return search_on_graph(places, starts, edges=map(list, itertools.pairwise(places)), **search)


def run_checked(data, **options):
    """Plays a search, checks that it obeys the signals, and gives its looks and last plan."""
    planner, search = planner_of(data), data["mission"]["search"]
    for request, plan in play(planner, **options):
        assert plan.status == "ok", plan.reason
        for route, (signal, passages) in itertools.product(
            plan.routes.values(), search.get("signals", {}).items()
        ):
            if any(
                list(move) in passages for move in itertools.pairwise(places_of(planner, route))
            ):
                assert request.progress.facts[f"signal/{signal}"]
                assert f"signal/{signal}" in plan.watch
    assert all(places_of(planner, route)[-1] == search["exit"] for route in plan.routes.values())
    assert len(set(request.progress.done)) == len(request.progress.done)
    return request.progress.done, plan


def test_the_first_choice_heads_for_the_two_rooms_in_a_row():
    first = planner_of(building()).plan().details["first_choices"]["scout"]
    assert first["best_trace"][:3] == ["entrance -> hall_a", "hall_a -> r1a", "r1b -> r2a"]
    assert first["choice"] == "entrance -> hall_a"
    # Equations (7) and (8): two rooms of two areas, entered by the second and third transitions.
    assert first["J1"] == pytest.approx((1 + 0.7) * (0.7 + 0.7**2))
    assert "object found (uncontrollable)" in first["tree"]


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("hidden", [*AREAS, None])
def test_the_object_is_found_wherever_it_is_under_random_signals(hidden, method):
    data, rng = building_as_graph(), random.Random(hidden or "")
    data["mission"]["method"] = method
    looks, plan = run_checked(
        data, hidden=hidden, signals=lambda _: {name: rng.random() < 0.5 for name in GREEN}
    )
    if hidden is None:
        assert sorted(looks) == AREAS and "nowhere" in plan.reason
    else:
        assert looks[-1] == hidden and plan.reason == f"found the object in {hidden}"


def test_rooms_that_were_searched_to_their_end_become_illegal():
    planner = planner_of(building_as_graph())
    request, _ = next(
        x for x in play(planner, signals=lambda _: GREEN) if len(x[0].progress.done) == 5
    )
    assert request.progress.done[:4] == ("r1a", "r1b", "r2a", "r2b")
    dead = {planner.workspace.label(zone) for zone in request.progress.memo["dead"]}
    assert dead == {"entrance", "r1a", "r1b", "r2a", "r2b"}


@pytest.mark.parametrize("method", ["default", "paper"])
def test_areas_far_past_the_lookahead_are_reached(method):
    data = corridor(40, ["p15"], areas=["p0", "p39"], exit="p20", lookahead=2)
    data["mission"]["method"] = method
    assert sorted(run_checked(data)[0]) == ["p0", "p39"]


def test_signals_that_turn_red_as_the_robot_comes_cannot_keep_it_running_to_and_fro():
    places = {f"p{k}": [k, k * k / 10] for k in range(5)} | {"goal": [2, 3]}
    edges = [*map(list, itertools.pairwise(places)), ["goal", "p0"]]
    signals = {"west": [["p0", "goal"]], "east": [["p4", "goal"]]}
    data = search_on_graph(
        places, ["p0"], edges=edges, areas=["goal"], exit="goal", signals=signals
    )
    # Each gate needs a leg of its own to get to.
    signals["gate"] = [["p1", "p2"], ["p3", "p2"]]
    data["robot"]["max_speed"] = 10
    seen_at = []

    def spiteful(request):
        seen_at.append(cell := request.robots["r0"].cell)
        waited = seen_at[-4:] == [cell] * 4
        return {"west": cell > 2 or waited, "east": cell <= 2 or waited, "gate": True}

    data["mission"]["search"]["lookahead"] = 1
    assert run_checked(data, signals=spiteful)[0] == ("goal",)
    assert len(set(seen_at)) > 2


def random_building(rng):
    places = {f"p{k}": [rng.uniform(0, 9), rng.uniform(0, 9)] for k in range(rng.randint(4, 14))}
    names = list(places)
    edges = [[name, rng.choice(names[:k])] for k, name in enumerate(names) if k]
    one_way = [rng.sample(names, 2) for _ in range(rng.randint(0, 4))]
    moves = [*edges, *(edge[::-1] for edge in edges), *one_way]
    shuffled = rng.sample(names, len(names))
    return search_on_graph(
        places,
        rng.choices(names, k=rng.randint(1, 3)),
        edges=edges,
        one_way=one_way,
        areas=rng.sample(names, rng.randint(1, len(names))),
        exit=rng.choice(names),
        lookahead=rng.randint(1, 4),
        discount=rng.choice([0.3, 0.7, 1]),
        rooms={f"room{k}": shuffled[2 * k : 2 * k + 2] for k in range(rng.randint(0, 2))},
        signals={f"s{k}": rng.sample(moves, 3) for k in range(rng.randint(0, 3))},
    )


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(16, 200), marks=pytest.mark.slow)])
def test_in_random_buildings_every_area_is_seen_once_and_all_leave(seeds):
    for seed in seeds:
        data = random_building(rng := random.Random(seed))
        data["mission"]["method"] = rng.choice(["default", "paper"])
        search = data["mission"]["search"]

        def signals(_, rng=rng, names=search["signals"]):
            return {name: rng.random() < 0.7 for name in names}

        assert sorted(run_checked(data, signals=signals)[0]) == sorted(search["areas"]), seed


def test_two_robots_share_the_areas():
    data = corridor(9, ["p4", "p4"], areas=["p0", "p1", "p7", "p8"], exit="p4")
    rounds = [plan for _, plan in play(planner_of(data))]
    looks = [{route.stops[-1].label for route in plan.routes.values()} for plan in rounds]
    assert looks == [{"p1", "p7"}, {"p0", "p8"}, {""}]


def test_one_way_doors_are_taken_last_and_what_they_cut_off_is_named():
    places = {"in": [0, 0], "far": [-9, 0], "x": [1, 1], "y": [1, -1], "z": [2, -1], "out": [3, 0]}
    ways = ["in x out", "in y z out"]
    one_way = [list(road) for way in ways for road in itertools.pairwise(way.split())]
    search = {"areas": ["x", "y", "z", "far"], "exit": "out", "one_way": one_way}
    looks, plan = run_checked(search_on_graph(places, ["in"], edges=[["in", "far"]], **search))
    assert looks == ("far", "y", "z") and "x could not be reached" in plan.reason
    looks, plan = run_checked(search_on_graph(places, ["in"] * 2, edges=[["in", "far"]], **search))
    assert len(looks) == 4 and "nowhere" in plan.reason


def test_no_way_out_is_infeasible():
    data = search_on_graph({"a": [0, 0], "b": [1, 0]}, ["a"], areas=["a"], exit="b")
    plan = planner_of(data).plan()
    assert (plan.status, plan.reason) == ("infeasible", "r0 has no way to the exit, b")


@pytest.mark.parametrize("facts", [{}, {"signal/s": False}, {"signal/s": "amber"}])
def test_a_signal_that_is_not_green_is_waited_for(facts):
    planner = planner_of(
        corridor(2, ["p0"], areas=["p1"], exit="p1", signals={"s": [["p0", "p1"]]})
    )
    plan = planner.plan(replace(planner.first_request(), progress=Progress(facts=facts)))
    assert (plan.routes["r0"].cells, plan.routes["r0"].avoid) == ((0,), (1,))
    assert not plan.final and "signal/s" in plan.watch and "green at s" in plan.reason


@pytest.mark.parametrize(
    ("sent", "margin", "goes_on"), [(True, 0.9, True), (True, 1.1, False), (False, 0.9, False)]
)
def test_only_a_robot_that_was_sent_and_cannot_stop_clears_the_passage(sent, margin, goes_on):
    planner = planner_of(
        corridor(2, ["p0"], areas=["p1"], exit="p1", signals={"s": [["p0", "p1"]]})
    )
    request = replace(planner.first_request(), progress=Progress(facts={"signal/s": sent}))
    progress = Progress(facts={"signal/s": False}, memo=planner.plan(request).memo)
    halted = RobotState((0.5 - margin * Braking.of(planner.scenario).commit, 0), 0)
    plan = planner.plan(replace(request, robots={"r0": halted}, progress=progress))
    assert plan.routes["r0"].cells[-1] == goes_on


def test_a_closed_region_is_left_out_and_named():
    data = corridor(5, ["p1"], areas=["p0", "p4"], exit="p1") | {"regions": {"wet": ["p3"]}}
    planner = planner_of(data)
    progress = Progress(done=("p0",), closed=("wet",))
    plan = planner.plan(replace(planner.first_request(), progress=progress))
    assert plan.final and "p4 could not be reached" in plan.reason


def test_a_fresh_planner_gives_the_same_answers():
    data, rng = building_as_graph(), random.Random(5)
    rounds = play(planner_of(data), signals=lambda _: {name: rng.random() < 0.5 for name in GREEN})
    assert all(planner_of(data).plan(request) == plan for request, plan in rounds)


@pytest.mark.parametrize(
    ("search", "field", "problem"),
    [
        ({"areas": []}, "areas", "at least one"),
        ({"areas": ["r1a", "r1a"]}, "areas[1]", "twice"),
        ({"exit": "exot"}, "exit", "did you mean 'exit'"),
        ({"rooms": {"a": ["r1a"], "b": ["r1a"]}}, "rooms.b", "overlaps room 'a'"),
        ({"rooms": {"a": []}}, "rooms.a", "at least one"),
        ({"signals": {"s": [["hall_a", "r4c"]]}}, "signals.s[0]", "guards nothing"),
        ({"signals": {"s 1": [["hall_a", "hall_b"]]}}, "signals.s 1", "no ROS name"),
        ({"lookahead": 17}, "lookahead", "16"),
    ],
)
def test_a_bad_search_names_its_field(search, field, problem):
    with pytest.raises(ScenarioError, match=problem) as error:
        planner_of(building_as_graph(**search))
    assert error.value.field == f"mission.search.{field}"


def test_an_exit_needs_a_place_for_each_robot_with_a_size():
    data = building_as_graph()
    data["team"]["second"] = {"start": "hall_a"}
    with pytest.raises(ScenarioError, match="room for 1 of the 2 robots"):
        planner_of(data)
