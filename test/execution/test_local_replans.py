"""One robot's trouble stops nobody else."""

import copy
import random

import numpy as np
import pytest
import yaml

import mrplan_ros
from benchmarks.scenes import crossing_streams, lanes
from benchmarks.worlds import Pusher, random_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.ledger import FAILURE_WINDOW, Ledger
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import CRAZYFLIE_LAG
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.traffic.local import LocalReplan
from support import families
from support.mission_judge import arrival, faults
from support.paths import ROOT
from support.teams import box, corridor, events, run, script, world

DELAY = {"plan_delay": 1.5}


def pushed(scenario, *pushes, **simulation):
    scenario = copy.deepcopy(scenario)
    listed = [{"at": at, "robot": robot, "by": by} for at, robot, by in pushes]
    scenario["simulation"] = scenario.get("simulation", {}) | {"pushes": listed} | simulation
    return scenario


def finished(scenario, **options):
    result = run(scenario, **options)
    assert faults(scenario, result) == []
    return result


def rerouted(result):
    """The robots that got new routes, or "all" if the team stopped for a whole plan."""
    return {
        name for event in events(result, "plan")[1:] for name in event.data.get("robots", ["all"])
    }


def case(name):
    return yaml.safe_load((ROOT / "test/cases/hard" / f"{name}.yaml").read_text())


def test_a_push_on_one_of_twenty_costs_the_others_no_speed():
    calm = finished(pushed(lanes(20), **DELAY))
    result = finished(pushed(lanes(20), (4, "r7", [-0.3, 0.2]), **DELAY))
    assert rerouted(result) == {"r7"}
    for name, track in calm.trace.tracks.items():
        if name != "r7":
            assert np.array_equal(result.trace.tracks[name][: len(track)], track)


@pytest.mark.parametrize(("width", "replanned"), [(0.8, "a"), (0.01, "all")])
def test_only_a_visit_to_a_thin_region_makes_a_push_stop_the_team(width, replanned):
    regions = {"south": box(4, 0.3, 4 + width, 1.2), "north": box(4.5, 1.9, 5.5, 2.7)}
    scenario = world([[0.5, 0.7], [0.5, 2.3]], {"boolean": "visit(south) & end(north)"})
    scenario["regions"] = regions
    scenario["workspace"]["obstacles"] = [box(1, 1.45, 6, 1.55)]
    assert rerouted(finished(pushed(scenario, (3, "a", [-0.3, 0.2])))) == {replanned}


def test_a_push_in_a_crowd_costs_the_others_no_time():
    scenario = case("push_halts_whole_team")
    calm, result = finished(pushed(scenario)), finished(scenario)
    assert rerouted(result) == {"r0"}
    for name in scenario["team"].keys() - {"r0"}:
        assert arrival(result, name) <= arrival(calm, name) + 0.2


@pytest.mark.parametrize("delay", [0, 1.5])
def test_a_push_does_not_restart_anothers_dwell(delay):
    scenario = case("push_restarts_others_dwell")
    scenario["simulation"]["plan_delay"] = delay
    (served,) = events(finished(scenario), "served")
    assert served.time == pytest.approx(20 + delay, abs=0.3)


def test_a_robot_that_is_pushed_into_anothers_way_is_waited_for():
    scenario = world([[0.5, 1], [0.5, 2]], [[5.5, 1], [5.5, 2]])
    waiting = set()

    def observer(now, inputs, output, supervisor, positions):
        waiting.update((n, r.waits_for, r.held_by) for n, r in supervisor.status().robots.items())

    result = finished(pushed(scenario, (4, "b", [1.0, -1.0]), plan_delay=3), observer=observer)
    assert {("a", ("b",), ""), ("b", (), "a new route")} <= waiting
    assert "all" not in rerouted(result)


def test_several_requests_are_open_at_once():
    result = finished(pushed(lanes(6), (3, "r0", [-0.4, 0]), (3.5, "r5", [-0.4, 0]), **DELAY))
    first, second = (event.time for event in events(result, "plan")[1:])
    assert second - first == pytest.approx(0.5, abs=0.1)
    assert rerouted(result) == {"r0", "r5"}


def test_an_answer_for_a_robot_that_has_been_pushed_again_is_not_followed():
    result = finished(pushed(lanes(3), (3, "r0", [-0.4, 0]), (4, "r0", [-0.4, 0]), **DELAY))
    assert [event.data["id"] for event in events(result, "plan")] == ["1", "3"]
    assert events(result, "late_plan")


def test_two_answers_whose_routes_cross_are_not_both_followed():
    scenario = world([[0.5, 0.5], [1.5, 2.5], [5.5, 1.5]], [[4.5, 0.5], [4.5, 2.5], [5.5, 1.5]])
    result = finished(pushed(scenario, (3, "a", [0, 1.5]), (3.3, "b", [-1.0, -1.7]), **DELAY))
    assert any("overtaken" in event.text for event in events(result, "late_plan"))
    assert rerouted(result) == {"a", "b"}


def test_the_group_is_widened_when_one_robot_cannot_get_by_alone():
    scenario = corridor([[5.0, 1.5], [3.0, 1.5], [0.5, 0.5]], [[5.5, 0.5], [3.0, 1.5], [0.5, 2.5]])
    result = finished(pushed(scenario, (2, "a", [-4.2, 0]), **DELAY))
    assert rerouted(result) == {"a", "b"}


def test_a_new_goal_for_one_robot_stops_no_other():
    scenario = pushed(lanes(4), **DELAY)
    calm, goals = finished(scenario), scenario["mission"]["goto"] | {"r0": [3, 0.75]}
    result = run(scenario, operator=script((4, Order("mission", yaml.safe_dump({"goto": goals})))))
    assert faults(scenario | {"mission": {"goto": goals}}, result) == []
    assert rerouted(result) == {"r0"}
    assert [arrival(result, name) for name in ("r1", "r2", "r3")] == [arrival(calm, "r1")] * 3


def test_a_new_goal_on_a_grid_need_not_be_held():
    scenario = world([[0.5, 0.5], [0.5, 2.5]], {"goto": {"a": [2, 0.5], "b": [2, 2.5]}})
    scenario["workspace"] |= {"cells": "grid", "resolution": 0.25}
    scenario["mission"]["hold"] = False
    other = yaml.safe_dump({"goto": {"a": [2, 0.5], "b": [2, 1.5]}, "hold": False})
    result = run(scenario, operator=script((1, Order("mission", other))))
    assert (result.status, rerouted(result)) == ("completed", {"b"})


def test_robots_pass_before_a_slow_one_that_they_were_to_wait_for():
    totals = []
    for reorder in (False, True):
        scenario = crossing_streams() | {"safety": {"reorder": reorder}}
        result = finished(scenario)
        totals.append(sum(arrival(result, name) for name in scenario["team"] if name != "slow"))
    assert totals[1] < 0.8 * totals[0]


def test_a_run_with_local_replans_replays_exactly(tmp_path):
    scenario = pushed(lanes(4), (3, "r0", [0, 0.5]), (3.5, "r3", [-0.4, 0]), **DELAY)
    assert mrplan_ros.simulate(scenario, record=tmp_path / "run")["replans"] >= 2
    assert mrplan_ros.replay(tmp_path / "run")["status"] == "identical"


def test_old_failures_are_forgotten():
    ledger = Ledger(workspace_of(lanes(1)))
    assert not any(ledger.note_failure(n * FAILURE_WINDOW / 2, "r0", 0j, None) for n in range(100))
    assert any(ledger.note_failure(1e6 + n, "r0", 0j, None) for n in range(4))


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 40))]
)
def test_random_worlds_complete_with_pushes_and_late_plans(seed):
    scenario = random_world(seed, robots=8)
    scenario["simulation"]["plan_delay"] = random.Random(seed).uniform(0.2, 2)
    finished(scenario, seed=seed, operator=Pusher(scenario, seed, CRAZYFLIE_LAG))


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 12))]
)
@pytest.mark.parametrize(
    "family", [families.meetings, families.one_way_ring, families.dead_end_goals]
)
def test_every_kind_of_route_is_spliced(family, seed):
    rng, scenario = random.Random(seed), pushed(family(seed), **DELAY)
    due, by = [rng.uniform(1.6, 5)], (rng.choice([-0.2, 0.2]), rng.uniform(-0.05, 0.05))

    def push_when_there_is_room(now, team):
        places = {name: complex(*point) for name, point in team.positions.items()}
        lands = places.pop("r1") + complex(*by)
        if due and now > due[0] and min(abs(lands - place) for place in places.values()) > 0.6:
            team.push("r1", by)
            due.clear()
        return ()

    finished(scenario, seed=seed, operator=push_when_there_is_room)


def test_a_refusal_names_a_robot_that_was_asked_for_and_not_one_taken_in(monkeypatch):
    scenario = corridor([[0.5, 0.5], [3, 1.5]], [[0.5, 2.5], [3, 1.5]])
    planner, requests = Planner(workspace_of(scenario)), []
    pushing = pushed(scenario, (1, "a", [0.4, 0]))
    run(pushing, observer=lambda now, inputs, output, *_: requests.append(output.request))
    groups = []

    def refuse(_, setting, allowance):
        groups.append(list(setting.cuts))
        raise NoRoom(f"{groups[-1][-1]} is stuck", groups[-1][-1:])

    monkeypatch.setattr(LocalReplan, "_attempt", refuse)
    answer = planner.plan(next(each for each in requests if each and each.ongoing))
    assert groups[-1] == ["a", "b"]
    assert answer.reason == "a is stuck"
