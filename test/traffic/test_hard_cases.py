"""Scenarios that are hard for traffic, each run to the end and judged on its true trace."""

import pytest
import yaml

import mrplan_ros
from support.mission_judge import arrival, faults
from support.paths import ROOT
from support.teams import run

CASES = ROOT / "test" / "cases"
# Seconds that ORCA needs at best, with a bias to the right that is tuned for each scene.
ORCA = {"circle16_3": 13.2, "circle16_5": 21.3, "circle32_3": 17.9, "circle32_5": 24.9}


def case(name, folder="hard"):
    return yaml.safe_load((CASES / folder / f"{name}.yaml").read_text())


@pytest.mark.parametrize("name", sorted(file.stem for file in (CASES / "hard").glob("*.yaml")))
def test_it_completes_with_its_mission_met(name):
    scenario = case(name)
    assert faults(scenario, run(scenario)) == []


def test_a_head_on_swap_is_nearly_as_quick_as_driving_alone():
    assert run(case("head_on_runs_in_series")).duration <= 1.15 * 16


@pytest.mark.parametrize(
    "name", ["circle16_3", *(pytest.param(n, marks=pytest.mark.slow) for n in list(ORCA)[1:])]
)
def test_a_circle_changes_sides_at_once(name):
    scenario = case(name, "traffic")
    result = run(scenario)
    assert faults(scenario, result) == []
    assert result.duration <= 1.5 * ORCA[name]


def test_two_streams_share_a_door():
    scenario = case("door", "traffic")
    result = run(scenario)
    assert faults(scenario, result) == []
    assert result.duration < 32.8


def test_a_tight_gap_slows_only_the_robot_in_it_and_only_there():
    scenario = case("one_tight_gap_slows_everyone")
    scenario["workspace"]["obstacles"][1][:2] = [[1.9, 1.185], [2.1, 1.185]]
    result = run(scenario)
    routes = result.plans[0][1].routes
    assert arrival(result, "r1") < 6.5 / 0.5 + 1
    assert routes["r1"].narrows == ()
    (narrow,) = routes["r0"].narrows
    assert 0.2 < narrow.begin < 0.5 < 0.7 < narrow.end < 1.0


@pytest.mark.parametrize(
    "name", ["grid_faster_robots_finish_later", "one_tight_gap_slows_everyone"]
)
def test_a_faster_robot_finishes_no_later(name):
    scenario, durations = case(name), []
    for speed in (0.5, 1, 1.5, 2):
        scenario["robot"]["max_speed"] = speed
        durations.append(run(scenario).duration)
    assert durations == sorted(durations, reverse=True)


def test_without_a_time_limit_the_answer_is_the_same_each_time():
    one, other = (mrplan_ros.plan(case("door", "traffic"))["robots"] for _ in range(2))
    assert one == other


def test_a_time_limit_that_is_too_short_gives_no_plan_and_says_so():
    answer = mrplan_ros.plan(case("dense_triangles_plan_time"), time_limit=1e-3)
    assert answer["status"] == "not_found"
    assert "time limit" in answer["reason"]
