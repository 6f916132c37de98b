"""What the planner hands on: stops, cells to avoid, reasons, and answers to replans."""

import subprocess
import sys
from itertools import pairwise

import pytest

from mrplan_ros.errors import ScenarioError
from mrplan_ros.missions.boolean.planner import BooleanPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.workspace.build import build_workspace
from support.boolean_missions import (
    box,
    holds_on_cells,
    holds_on_tracks,
    plan_of,
    regions_of,
    scenario_of,
)
from support.paths import ROOT

# A - B - C - D, and a longer way B - E - D.
GRAPH = {
    "graph": {
        "places": {"A": [0, 0], "B": [1, 0], "C": [2, 0], "D": [3, 0], "E": [2, 2]},
        "edges": [["A", "B"], ["B", "C"], ["C", "D"], ["B", "E"], ["E", "D"]],
    }
}
A, B, C, D, E = range(5)
FLOOR = {"boundary": box(0, 0, 6, 4)}


def on_graph(formula, starts=("A",), **options):
    regions = {name.lower(): [name] for name in "ABCDE"}
    return scenario_of(GRAPH, regions, starts, formula, **options)


def example(**options):
    scenario = load_scenario("example:boolean")
    return scenario.model_copy(update={"mission": scenario.mission.model_copy(update=options)})


def cells_of(plan):
    return [route.cells for route in plan.routes.values()]


def paths_of(scenario):
    """After the traffic stage."""
    plan = Planner(build_workspace(scenario)).plan()
    assert plan.status == "ok", plan.reason
    paths = [route.path for route in plan.routes.values()]
    assert holds_on_tracks(scenario, paths)
    return plan, paths


def test_the_reference_has_the_sizes_in_the_report_and_the_same_optimum():
    _, default = plan_of(example())
    _, paper = plan_of(example(method="paper", horizon=10))
    assert paper.details["milp"] == {
        "horizon": 10,
        "places": 48,
        "transitions": 140,
        "variables": 1891,
        "equalities": 480,
        "inequalities": 554,
    }
    assert paper.cost == pytest.approx(default.cost)


def test_too_short_a_horizon_is_not_called_impossible():
    _, plan = plan_of(on_graph("end(d)", method="paper", horizon=2))
    assert plan.status == "not_found"
    assert "mission.horizon" in plan.reason


def test_the_default_method_does_not_import_cvxpy():
    code = (
        "import sys; from mrplan_ros.cli.main import main; main(['plan', 'example:boolean']);"
        "assert 'highspy' in sys.modules and 'cvxpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT, capture_output=True)


def test_a_bad_formula_names_the_field_and_the_column():
    scenario = on_graph("end(d) & visit(x)")
    with pytest.raises(ScenarioError, match=r"mission\.boolean: column 16: unknown region 'x'"):
        BooleanPlanner(Model(build_workspace(scenario)), scenario.mission)


def test_stops_and_avoided_cells_of_the_example():
    workspace, plan = plan_of(example())
    routes = plan.routes.values()
    assert {route.avoid for route in routes} == {tuple(workspace.region_cells["y2"])}
    (visit,) = (stop for route in routes for stop in route.stops[:-1])
    assert (visit.label, visit.area) == ("visit(y1)", tuple(workspace.region_cells["y1"]))
    ends = [sorted(regions_of(workspace, route.stops[-1].area)) for route in routes]
    assert sorted(ends) == [["y3"], ["y4"], ["y5"]]
    assert all(route.cells[stop.at] in stop.area for route in routes for stop in route.stops)


def test_walks_that_meet_do_not_cross_for_nothing():
    _, paths = paths_of(example())
    heights = [path[-1][1] for path in paths]
    assert heights == sorted(heights)


def test_a_region_whose_visit_would_bring_a_duty_is_avoided():
    _, plan = plan_of(on_graph("end(b) & (visit(e) -> end(d))"))
    assert plan.routes["r0"].avoid == (E,)


def test_a_robot_that_is_not_needed_stays_on_its_point():
    regions = {"goal": box(4, 1, 5, 2)}
    _, plan = plan_of(
        scenario_of(FLOOR, regions, [[4.5, 0.6], [0.5, 3.5]], "end(goal)", radius=0.15)
    )
    (stop,) = plan.routes["r1"].stops
    assert (len(plan.routes["r1"].cells), stop.point) == (1, (0.5, 3.5))


def test_a_loop_that_no_robot_is_on_visits_nothing():
    for weight in (0.0, 0.5):
        _, plan = plan_of(on_graph("visit(c) & visit(d) & end(a)", congestion_weight=weight))
        assert cells_of(plan) == [(A, B, C, D, C, B, A)]


def test_congestion_parts_the_robots():
    regions = {"left": ["B"], "far": ["D"], "top": ["E"], "mid": ["C"]}
    formula, starts = "end(far) & end(mid)", ["B", "B"]
    _, short = plan_of(scenario_of(GRAPH, regions, starts, formula))
    _, apart = plan_of(scenario_of(GRAPH, regions, starts, formula, congestion_weight=5.0))
    assert (short.details["congestion"], short.keep_cells) == (2, False)
    assert (apart.details["congestion"], apart.keep_cells) == (1, True)
    assert sorted(cells_of(apart)) == [(B, C), (B, E, D)]


@pytest.mark.parametrize(
    ("formula", "conflict", "words"),
    [
        (
            "visit(b) & end(d) & !visit(c) & !visit(e)",
            ["end(d)", "!visit(c)", "!visit(e)"],
            "together",
        ),
        ("end(c) & visit(e) & end(d)", ["end(c)", "end(d)"], "with 1 robot"),
        ("end(d) & !visit(a)", ["!visit(a)"], "r0 starts in a"),
    ],
)
def test_an_impossible_mission_names_its_conflict(formula, conflict, words):
    _, plan = plan_of(on_graph(formula))
    assert (plan.status, plan.details["conflict"]) == ("infeasible", conflict)
    assert words in plan.reason
    assert all(clause in plan.reason for clause in conflict)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_running_out_of_time_is_not_found(method):
    _, plan = plan_of(example(method=method), time_limit=1e-9)
    assert (plan.status, plan.cut_short) == ("not_found", True)


def test_a_replan_keeps_what_was_visited():
    progress = Progress(entered=("a", "b", "e"))
    _, plan = plan_of(on_graph("visit(e) & end(d)"), {"r0": (1, 0)}, progress=progress)
    assert cells_of(plan) == [(B, C, D)]
    assert len(plan.routes["r0"].stops) == 1


def test_a_replan_takes_on_the_duty_that_a_push_brought():
    scenario = on_graph("(visit(e) -> end(a)) & visit(c)")
    _, plan = plan_of(scenario, {"r0": (2, 2)}, progress=Progress(entered=("a", "b", "e")))
    assert {C} <= set(cells_of(plan)[0])
    assert cells_of(plan)[0][-1] == A


def test_a_push_into_a_forbidden_region_is_reported():
    progress = Progress(entered=("a", "b", "c"))
    _, plan = plan_of(on_graph("end(d) & !visit(c)"), {"r0": (1, 0)}, progress=progress)
    assert plan.status == "infeasible"
    assert plan.reason == (
        "a robot has already been in c, so the clause '!visit(c)' can no longer hold"
    )


@pytest.mark.parametrize(
    "obstacle",
    [
        {"progress": Progress(closed=("c",))},
        {"progress": Progress(banned=((B, C),))},
        {"parked": {"other": (2, 0)}},
    ],
)
def test_closed_regions_banned_moves_and_parked_robots_are_passed_by(obstacle):
    _, plan = plan_of(on_graph("end(d)", radius=0.1), **obstacle)
    assert cells_of(plan) == [(A, B, E, D)]


def test_a_robot_leaves_a_closed_region():
    _, plan = plan_of(on_graph("!end(e)", starts=["A", "D"]), progress=Progress(closed=("a",)))
    assert cells_of(plan) == [(A, B), (D,)]
    assert [route.avoid for route in plan.routes.values()] == [(), (A,)]


def test_a_parked_robot_counts_where_it_stands():
    def plan(formula, parked):
        return plan_of(on_graph(formula, ("A", "D")), {"r0": (0, 0)}, parked={parked: (3, 0)})[1]

    assert plan("end(d) & end(b)", "r1").cost == 1
    assert "r1 is parked in d" in plan("!end(d)", "r1").reason


def test_no_diagonal_move_passes_the_corner_of_an_avoided_cell():
    grid = FLOOR | {"cells": "grid", "resolution": 1.0, "moves": 8}
    regions = {"p": box(1, 0, 2, 1), "q": box(0, 1, 1, 2), "goal": box(1, 1, 2, 2)}
    formula = "end(goal) & (!visit(p) | !visit(q))"
    for method in ("default", "paper"):
        _, plan = plan_of(scenario_of(grid, regions, [[0.5, 0.5]], formula, method=method))
        assert plan.cost == pytest.approx(2.0)


def test_no_move_cuts_through_a_region_that_lies_between_cells():
    grid = FLOOR | {"cells": "grid", "resolution": 1.0}
    regions = {"beam": box(2.9, 0, 3.1, 3), "goal": box(5, 0, 6, 1)}
    plan, _ = paths_of(scenario_of(grid, regions, [[0.5, 0.5]], "end(goal) & !visit(beam)"))
    assert plan.cost == pytest.approx(11.0)


def test_a_grid_cell_holds_one_robot():
    strip = {"boundary": box(0, 0, 6, 1), "cells": "grid", "resolution": 1.0}
    starts = [[1.5, 0.5], [2.5, 0.5]]
    _, plan = plan_of(scenario_of(strip, {"hall": box(1, 0, 5, 1)}, starts, "!end(hall)"))
    assert sorted(cells[-1] for cells in cells_of(plan)) == [0, 5]
    _, plan = plan_of(scenario_of(strip, {"hall": box(1, 0, 6, 1)}, starts, "!end(hall)"))
    assert plan.status == "infeasible"
    assert "room for only 1" in plan.reason


@pytest.mark.parametrize("kind", ["visit", "end"])
def test_a_sliver_is_passed_over_for_a_region_with_room(kind):
    regions = {"sliver": box(1.0, 0.1, 2.0, 0.17), "hall": box(4.5, 2.5, 5.5, 3.5)}
    formula = f"{kind}(sliver) | {kind}(hall)"
    plan, _ = paths_of(scenario_of(FLOOR, regions, [[0.5, 0.5]], formula, radius=0.15))
    assert plan.details["relies_on"] == [f"{kind}(hall)"]


def test_two_robots_end_in_two_regions_whose_overlap_is_too_thin_for_one():
    regions = {"p": box(3, 1, 4.01, 2), "q": box(4, 1, 5, 2)}
    starts = [[3.5, 0.5], [0.5, 3.5]]
    _, paths = paths_of(scenario_of(FLOOR, regions, starts, "end(p) & end(q)", radius=0.15))
    assert all(path[-1][0] > 3 for path in paths)


def test_robots_do_not_crowd_into_a_nook():
    regions = {"hall": [[0.4, 0], [5, 0], [5, 4], [0, 4], [0, 0.4], [0.4, 0.4]]}
    starts = [[0.8, 0.3], [0.3, 0.8], [0.9, 0.9]]
    _, paths = paths_of(scenario_of(FLOOR, regions, starts, "!end(hall)", radius=0.15))
    assert sum(path[-1][0] > 5 for path in paths) >= 2


@pytest.mark.parametrize("gap", [0.0, 0.01])
def test_no_route_squeezes_between_two_forbidden_regions(gap):
    regions = {
        "low": [[2.5, 0], [3.5, 0], [3, 1]],
        "high": [[3, 1 + gap], [3.5, 3], [2.5, 3]],
        "goal": box(5, 0.5, 5.7, 1.5),
    }
    formula = "!visit(low) & !visit(high) & end(goal)"
    workspace, plan = plan_of(scenario_of(FLOOR, regions, [[0.5, 1]], formula, radius=0.15))
    assert max(workspace.centres[list(cells_of(plan)[0]), 1]) > 3


def test_the_only_plan_is_given_though_it_is_tight(caplog):
    regions = {"sliver": box(1.0, 0.1, 2.0, 0.17)}
    _, plan = plan_of(scenario_of(FLOOR, regions, [[0.5, 0.5]], "visit(sliver)", radius=0.15))
    assert plan.status == "ok"
    assert "too narrow" in plan.details["tight"][0]
    assert "too narrow" in caplog.text


def drifting(formula, drift):
    dynamics = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "b": drift, "input": {"radius": 1}}
    regions = {"west": box(0.5, 1.5, 1.5, 2.5), "east": box(4.5, 1.5, 5.5, 2.5)}
    return scenario_of(FLOOR, regions, [[2.5, 2]], formula, robot={"dynamics": dynamics})


def test_with_dynamics_each_move_has_a_law_and_the_end_a_spot():
    formula = "visit(west) & end(east)"
    workspace, plan = plan_of(drifting(formula, [0.4, 0]))
    route = plan.routes["r0"]
    assert holds_on_cells(workspace, formula, [route.cells])
    assert workspace.locate(route.stops[-1].point) == route.cells[-1]
    for (cell, following), law in zip(pairwise(route.cells), route.laws, strict=True):
        corners = [complex(*corner) for corner in workspace.outline(cell)]
        for side in range(3):
            ends = (side + 1) % 3, (side + 2) % 3
            outward = (corners[ends[1]] - corners[ends[0]]) * -1j
            speeds = [(complex(*law[end]) * outward.conjugate()).real for end in ends]
            assert workspace.across[cell, side] == following or max(speeds) <= 1e-9


def test_with_dynamics_no_robot_rests_on_the_border_of_its_area():
    dynamics = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "input": {"radius": 1}}
    # The way out of the hall that is shortest leads into a strip 4 cm wide.
    regions = {"hall": box(0.04, 0, 3, 4)}
    scenario = scenario_of(FLOOR, regions, [[0.3, 2]], "!end(hall)", robot={"dynamics": dynamics})
    margins = Margins.of(scenario)
    _, plan = plan_of(scenario)
    assert plan.routes["r0"].stops[-1].point[0] >= 3 + margins.error + margins.tolerance
    assert plan.details["ruled_out"]


def test_with_too_strong_a_drift_nothing_can_be_held():
    _, plan = plan_of(drifting("end(east)", [1.5, 0]))
    assert plan.status == "infeasible"
    assert "where it can stay" in plan.reason
