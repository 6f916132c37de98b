"""LTL and Boolean missions about regions with a bottom or a top, judged on true traces."""

from dataclasses import replace

import numpy as np
import pytest

import mrplan_ros
from benchmarks.volume_judge import violations
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import Order
from mrplan_ros.mapf.validate import Validator
from mrplan_ros.missions.ltl.monitor import FormulaMonitor
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Plan, Progress
from mrplan_ros.simulation.boolean_verdict import broken_clauses
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.simulation.ltl_verdict import false_clauses
from support.ltl_missions import entries, inside
from support.mission_judge import faults, shortfalls
from support.prism_worlds import FairPusher, loft, prism, prism_world, with_cart
from support.teams import box, events, run, script

ONE = ([0.5, 0.5],)
WALL = box(2, 0, 2.8, 3)
DESK = {"desk": box(3.7, 0.4, 4.5, 1.1)}
OVER_THE_ZONE = ({"ltl": "G !zone & F dock"}, {"boolean": "!visit(zone) & end(dock)"})
# In world 58 a path skims the bottom of a region that nobody may enter yet.
QUICK = (1, 2, 8, 58)


def plan_of(scenario):
    return Planner(workspace_of(scenario)).plan()


def completed(scenario):
    result = run(scenario)
    assert faults(scenario, result) == []
    return result


@pytest.mark.parametrize(
    "seed", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in range(72)]
)
def test_seeded_worlds_complete_with_noise_delay_and_pushes(seed):
    scenario = prism_world(seed)
    assert faults(scenario, run(scenario, seed, operator=FairPusher(scenario, seed))) == []


@pytest.mark.parametrize("mission", OVER_THE_ZONE)
def test_a_drone_flies_over_what_it_must_not_enter_and_the_judges_see_heights(mission):
    result = completed(loft(mission, ONE))
    track = result.trace.tracks["r0"]
    assert track[(track[:, 0] > 2) & (track[:, 0] < 2.8), 2].min() > 1.2
    taller = loft(mission, ONE, {"zone": prism(WALL, top=2.0)})
    assert shortfalls(taller, result)
    verdict = false_clauses if "ltl" in mission else broken_clauses
    assert any(verdict(workspace_of(taller), result.trace, Progress()))


@pytest.mark.parametrize("mission", OVER_THE_ZONE)
def test_a_cart_drives_under_a_high_region_and_not_through_a_low_one(mission):
    def carts(zone):
        return loft(mission, ONE, {"zone": zone}, robot={"ground": True, "height": 0.3})

    completed(carts(prism(WALL, 0.01)))
    assert plan_of(carts(prism(WALL, top=0.5))).status == "infeasible"


@pytest.mark.parametrize("mission", OVER_THE_ZONE)
def test_infeasible_is_said_only_where_no_height_is_left(mission):
    assert plan_of(loft(mission, ONE, {"zone": prism(WALL, 0.2, 2.6)})).status == "infeasible"
    assert plan_of(loft(mission, ONE, {"zone": prism(WALL, top=2.38)})).status == "not_found"


def test_a_region_that_is_wanted_and_feared_is_shunned_whole_which_proves_nothing():
    formula = "(visit(zone) & !visit(dock) | !visit(zone)) & end(dock)"
    plan = plan_of(loft({"boolean": formula}, ONE))
    assert plan.status == "not_found" and "over or under zone" in plan.reason


def test_a_drone_that_starts_under_two_regions_goes_round_the_lower():
    regions = {"low": prism(box(3.6, 0.3, 4.6, 1.2), 0.8, 1.2)}
    result = completed(loft({"ltl": "!low U (high & F low)"}, [[4.1, 0.7]], regions))
    assert np.ptp(result.trace.tracks["r0"][:, :2], axis=0).max() > 0.4


def test_a_cart_counts_for_no_region_above_it():
    scenario = with_cart(loft({"ltl": "F cart0@high"}, ONE), [3.2, 2])
    assert plan_of(scenario).status == "infeasible"
    completed(with_cart(loft({"ltl": "F cart0@low & G !high"}, ONE), [3.2, 2]))


def test_a_drone_that_starts_in_a_region_ends_above_it():
    result = completed(loft({"boolean": "!end(low) & !end(high) & end(desk)"}, [[4.1, 0.7]], DESK))
    assert 0.9 < result.trace.tracks["r0"][-1, 2] < 1.6


def test_a_drone_ends_beside_a_region_that_takes_up_the_heights_of_its_goal():
    regions = {"shelf": prism(box(3.7, 0.3, 4.6, 2), 0.5, 0.8)}
    completed(loft({"boolean": "end(shelf) & !end(low)"}, [[4.1, 0.7, 1.5]], regions))


def test_carts_alone_do_without_a_region_above_them():
    options = {"robot": {"ground": True, "height": 0.3}}
    completed(loft({"boolean": "visit(hoop) | end(dock)"}, ONE, **options))
    plan = plan_of(loft({"boolean": "visit(hoop)"}, ONE, **options))
    assert plan.status == "infeasible" and "no height" in plan.reason


@pytest.mark.parametrize(
    "mission",
    [{"ltl": "G(zone -> F low) & F dock"}, {"boolean": "(!visit(zone) | end(low)) & visit(dock)"}],
)
def test_no_plan_counts_on_passing_under_a_region_that_lies_on_a_table(mission):
    completed(loft(mission, ONE, {"zone": prism(WALL, 0.7)}, obstacles=[prism(WALL, top=0.7)]))


def test_a_patrol_goes_up_and_down_one_column():
    scenario = loft({"ltl": "G F low & G F high", "laps": 3}, [[4.1, 0.7, 1.25]])
    result = run(scenario)
    assert result.status == "completed" and not violations(scenario, result.trace.tracks)
    assert min(len(entries(scenario, result, name)) for name in ("low", "high")) >= 3


@pytest.mark.parametrize("mission", OVER_THE_ZONE)
def test_a_push_down_into_a_forbidden_region_fails_the_mission(mission):
    pushed = []

    def operator(mission_time, team):
        if not pushed and team.points["r0"][0] > 2.2:
            pushed.append(team.push("r0", [0, 0, -0.5]))
        return ()

    result = run(scenario := loft(mission, ONE), operator=operator)
    assert inside(scenario, "zone", result.trace.tracks["r0"]).any()
    assert result.status == "failed" and "zone" in events(result, "violation")[0].text


@pytest.mark.parametrize(
    "mission", [{"ltl": "F high & G !zone"}, {"boolean": "visit(high) & !visit(zone)"}]
)
def test_another_drone_takes_over_from_one_that_is_withdrawn(mission):
    result = run(scenario := loft(mission), operator=script((1.0, Order("withdraw", "r0"))))
    assert faults(scenario, result) == []
    assert inside(scenario, "high", result.trace.tracks["r1"]).any()


def sunk(plan):
    """With a path that stays at the lowest height."""
    route = plan.routes["r0"]
    return replace(plan, routes={"r0": replace(route, heights=(0.45,) * len(route.path))})


@pytest.mark.parametrize("mission", OVER_THE_ZONE)
def test_the_validator_and_the_filter_keep_a_fence_whatever_the_path(mission):
    class Careless(Planner):
        def plan(self, request=None):
            return sunk(super().plan(request))

    planner = Careless(workspace := workspace_of(scenario := loft(mission, ONE)))
    plan, request = planner.plan(), planner.first_request()
    assert wire.decode(wire.encode(plan), Plan).routes == plan.routes
    assert any("forbidden height" in f.text for f in Validator(workspace).faults(plan, request))
    track = simulate(planner, 0, max_duration=6).trace.tracks["r0"]
    assert track[:, 0].max() > 1.9 and not inside(scenario, "zone", track).any()


@pytest.mark.parametrize(("height", "said"), [(1.3, ""), (1.205, "may be"), (1.1, "is violated")])
def test_the_monitor_doubts_a_height_as_it_does_an_outline(height, said):
    workspace = workspace_of(loft({"ltl": "G !zone"}, ONE))
    monitor = FormulaMonitor(workspace, workspace.scenario.mission, {})
    for step in range(100):
        monitor.observe(0.04 * step, {"r0": complex(1.5 + step / 100, 1)}, (), {"r0": height})
    assert said in monitor.violation and bool(said) == bool(monitor.violation)


def test_the_literal_product_climbs_too():
    plan = plan_of(loft({"ltl": "!low U high", "method": "paper"}, ONE))
    assert plan.status == "ok" and plan.routes["r0"].heights[-1] > 1.6


@pytest.mark.slow
@pytest.mark.parametrize("mission", OVER_THE_ZONE)
def test_a_recording_replays_exactly(mission, tmp_path):
    assert mrplan_ros.simulate(loft(mission), record=tmp_path / "run")["status"] == "completed"
    assert mrplan_ros.replay(tmp_path / "run")["status"] == "identical"
