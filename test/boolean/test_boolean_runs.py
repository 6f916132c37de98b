"""The formula holds for what the robots really do."""

import csv
import json
import random
from collections import defaultdict

import pytest

from benchmarks.boolean_cases import planted_clauses
from mrplan_ros.missions.planner import Planner
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.scenario.schema import Push, Simulation
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.workspace.build import build_workspace
from support.boolean_missions import box, holds_on_tracks, scenario_of
from support.paths import public_data


def run_of(scenario, **simulation):
    if simulation:
        scenario = scenario.model_copy(update={"simulation": Simulation(**simulation)})
    return simulate(Planner(build_workspace(scenario)), max_duration=300)


def check_run(scenario, run):
    assert run.status == "completed", run.reason
    assert holds_on_tracks(scenario, [track[:, :2] for track in run.trace.tracks.values()])
    assert run.min_separation is None or run.min_separation >= 2 * scenario.robot.radius


@pytest.mark.parametrize("name", ["example", "rmtool_overlap", "rmtool_wall"])
def test_scenarios_complete_and_their_true_trajectories_meet_the_formula(name):
    source = "example:boolean" if name == "example" else public_data(f"scenarios/{name}.yaml")
    scenario = load_scenario(source)
    check_run(scenario, run_of(scenario))


def test_on_a_road_the_robot_in_front_runs_the_errand():
    places = {"A": [0, 0], "B": [1, 0], "C": [2, 0], "D": [3, 0]}
    road = {"graph": {"places": places, "edges": [["A", "B"], ["B", "C"], ["C", "D"]]}}
    regions = {name.lower(): [name] for name in places}
    for starts in (["A", "B"], ["B", "A"]):
        run = run_of(scenario_of(road, regions, starts, "visit(d) & end(c) & !end(a)", radius=0.15))
        assert run.status == "completed", run.reason
        tracks = [track[:, 0] for track in run.trace.tracks.values()]
        assert sorted(track[-1] for track in tracks) == pytest.approx([1, 2], abs=0.1)
        assert max(track.max() for track in tracks) == pytest.approx(3, abs=0.1)


def hall(formula):
    regions = {"a": box(1, 0.5, 2, 1.5), "pit": box(2, 2.5, 5, 3.5), "goal": box(5, 0.5, 5.8, 1.5)}
    return scenario_of({"boundary": box(0, 0, 6, 4)}, regions, [[0.5, 1]], formula, radius=0.15)


def test_after_a_push_a_visit_is_not_made_again():
    scenario = hall("visit(a) & end(goal)")
    run = run_of(scenario, pushes=[Push(at=6, robot="r0", by=(0, 2))])
    check_run(scenario, run)
    assert run.replans >= 1
    assert all(not stop.label for stop in run.plans[-1][1].routes["r0"].stops)


def test_a_start_in_a_forbidden_region_is_not_blamed_on_the_flight():
    run = run_of(
        scenario_of({"boundary": box(0, 0, 4, 4)}, {"a": box(0, 0, 2, 2)}, [[1, 1]], "!visit(a)")
    )
    assert run.status == "failed"
    assert "r0 starts in a" in run.reason


def test_a_push_into_a_forbidden_region_fails_the_mission():
    run = run_of(hall("!visit(pit) & end(goal)"), pushes=[Push(at=6, robot="r0", by=(0, 2))])
    assert run.status == "failed"
    assert "pit" in run.reason
    assert "'!visit(pit)' can no longer hold" in run.reason


def test_a_push_into_a_region_with_a_consequence_is_made_good():
    scenario = hall("(visit(pit) -> end(a)) & visit(goal)")
    run = run_of(scenario, pushes=[Push(at=6, robot="r0", by=(0, 2))])
    check_run(scenario, run)
    assert run.trace.tracks["r0"][-1, 0] < 2


def random_flight(seed):
    """Six boxes that may overlap, on triangles, on grids of 4 and 8 moves, or with dynamics."""
    rng = random.Random(seed)
    kind = seed % 5
    workspace = {"boundary": box(0, 0, 8, 5)}
    robot = {"radius": 0.15, "max_speed": 0.6}
    if kind in (2, 3):
        workspace |= {"cells": "grid", "resolution": 0.5, "moves": 4 * (kind - 1)}
    if kind == 4:
        field = {"A": [[0.05, -0.1], [0.1, -0.05]], "B": [[1, 0], [0, 1]], "input": {"radius": 1.5}}
        robot = {"radius": 0.1, "dynamics": field}
    regions = {}
    for number in range(6):
        left, bottom = rng.randint(3, 13) / 2, rng.randint(0, 7) / 2
        width, height = rng.choice([1, 1.5]), rng.choice([1, 1.5])
        regions[f"y{number}"] = box(left, bottom, left + width, bottom + height)
    starts = [[0.75, 0.75 + row] for row in rng.sample(range(4), rng.randint(2, 4))]
    formula = " & ".join(planted_clauses(rng, list(regions), len(starts), 7))
    weight = 2.0 * (kind == 1)
    return scenario_of(workspace, regions, starts, formula, robot=robot, congestion_weight=weight)


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 60))]
)
def test_random_missions_are_flown_as_planned(seed):
    scenario = random_flight(seed)
    run = run_of(scenario, pose_noise=0.003)
    if run.plans[0][1].status == "infeasible":
        pytest.skip("the random mission is impossible")
    check_run(scenario, run)


@pytest.mark.live
@pytest.mark.slow
def test_virtual_crazyflies_fly_the_example(live, tmp_path):
    trace = tmp_path / "trace.csv"
    arguments = ("--robots", "virtual-crazyflie", "--trace", str(trace), "--json")
    process = live.mrplan("run", "example:boolean", *arguments)
    assert live.exit_code(process, timeout=200) == 0, process.log.read_text()
    assert json.loads(process.out.read_text())["status"] == "completed"
    tracks = defaultdict(list)
    with trace.open() as rows:
        for row in csv.DictReader(rows):
            tracks[row["robot"]].append((float(row["x"]), float(row["y"])))
    assert holds_on_tracks(load_scenario("example:boolean"), list(tracks.values()))
