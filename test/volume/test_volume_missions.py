"""Missions within workspace.heights, in closed loop, judged by the independent judge."""

from dataclasses import replace

import numpy as np
import pytest

import mrplan_ros
from benchmarks import heights, volume_judge
from benchmarks.harness import DATA
from benchmarks.volume_worlds import lsc_mission
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.planner import Planner
from support.teams import box, events, run, script
from support.volumes import TABLE, assert_completes, corridor_swap, room

SHELVES = {
    "low": {"polygon": box(4.5, 1, 5.3, 1.8), "bottom": 0.6, "top": 0.9},
    "high": {"polygon": box(4.5, 1, 5.3, 1.8), "bottom": 1.6, "top": 2.0},
    "home": box(0.3, 0.3, 1.3, 1.3),
}
FENCE = {"polygon": box(2.9, 0, 3.1, 3), "top": 1.0}
STARTS = [[1, 0.8], [1, 2]]


def was_in(result, region, robot=None):
    tracks = [t for name, t in result.trace.tracks.items() if robot in (name, None)]
    return any(volume_judge.distances_to(SHELVES[region], t).min() == 0 for t in tracks)


def with_cart(data, **cart):
    data["types"] = {"cart": {"ground": True, "radius": 0.15, **cart}}
    data["team"]["b"]["type"] = "cart"
    return data


def test_two_drones_swap_ends_of_a_corridor():
    a, b = assert_completes(corridor_swap()).trace.tracks.values()
    passing = np.abs(a[:, 0] - b[:, 0]).argmin()
    assert abs(a[passing, 2] - b[passing, 2]) >= 0.6


def test_the_judges_see_drones_that_pass_unguarded():
    data = corridor_swap(safety={"ordering": False, "filter": False})
    result = run(data)
    assert "too close" in volume_judge.violations(data, result.trace.tracks)[0]
    assert "VIOLATION" in result.reason


def test_the_filter_alone_keeps_a_drone_from_sinking_onto_another():
    data = room([[1, 1, 2], [1, 1, 1.25]], [[1, 1, 0.5], [1, 1, 1.25]], safety={"ordering": False})
    result = run(data, operator=script((5, Order("abort"))))
    assert 0 <= volume_judge.room_between(data, result.trace.tracks)[0] < 0.15


def test_an_upright_path_keeps_the_vertical_speed_limit():
    data = room([[1, 1]], [[1, 1, 2]], robot={"max_speed": 1}, flight={"climb_speed": 0.25})
    trace = assert_completes(data).trace
    assert 0.24 < (np.diff(trace.tracks["a"][:, 2]) / np.diff(trace.times)).max() <= 0.25 + 1e-9


def test_goals_may_be_just_the_downwash_height_above_each_other():
    assert_completes(room(STARTS, [[2, 1, 1.0], [2, 1, 1.6]]))


def test_starts_may_be_too():
    assert_completes(room([[1, 1, 0.4], [1, 1, 1.0]], [[2, 1, 1.6], [2, 1, 0.6]]))


def test_a_goal_without_a_height_is_met_above_a_table():
    assert_completes(room(STARTS, [[3, 1.5], [3, 1.5]], obstacles=[TABLE]))


def test_a_plan_gives_heights_beside_its_path():
    robot = mrplan_ros.plan(room([[1, 1]], [[5, 1, 0.5]], obstacles=[FENCE]))["robots"]["a"]
    assert {len(point) for point in robot["path"]} == {2}
    assert len(robot["heights"]) == len(robot["path"]) and max(robot["heights"]) > 1.15


def test_a_window_that_is_too_low_has_no_plan():
    lintel = {"polygon": FENCE["polygon"], "bottom": 1.32}
    found = mrplan_ros.plan(room([[1, 1]], [[5, 1]], obstacles=[FENCE, lintel]))
    assert found["status"] != "ok" and "no way" in found["reason"]


def test_a_ground_robot_drives_under_a_table_and_a_drone_over_it():
    board = {"polygon": box(2.8, 0, 3.2, 0.5), "bottom": 0.5, "top": 0.6}
    data = corridor_swap()
    data["workspace"]["obstacles"] = [board]
    assert_completes(with_cart(data, height=0.3, drive="differential"))
    assert mrplan_ros.plan(with_cart(data))["status"] != "ok"


@pytest.mark.parametrize(
    "mission",
    [
        {"reach": ["high", [4.9, 0.4]]},
        {"boolean": "visit(high)"},
        pytest.param({"tasks": [{"goto": "high"}]}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_goal_in_the_air_goes_to_the_drone_though_a_ground_robot_is_nearer(mission):
    data = with_cart(room([[4, 0.4], [4.9, 1.4]], mission, regions=SHELVES), height=0.3)
    assert was_in(assert_completes(data), "high", "a")


def test_a_pushed_drone_still_ends_above_one_that_is_frozen():
    mission = {"goto": {"a": [2, 1, 0.5], "b": [2, 1, 1.5]}, "hold": False}
    push = {"pushes": [{"at": 3.5, "robot": "b", "by": [0, 0.5, 0]}]}
    result = assert_completes(room(STARTS, mission, simulation=push))
    assert events(result, "arrived")[0].time < events(result, "replan")[0].time


@pytest.mark.parametrize(
    "mission",
    [
        {"reach": ["low", "high"]},
        {"boolean": "visit(high) & visit(low) & end(home)"},
        pytest.param({"boolean": "visit(low) & end(high) & !end(home)"}, marks=pytest.mark.slow),
        {"service": {"requests": {"l": "low", "h": "high"}, "spec": "h l"}},
    ],
    ids=str,
)
def test_missions_meet_regions_at_their_heights(mission):
    data = room(STARTS, mission, obstacles=[FENCE], regions=SHELVES)
    data["team"]["a"]["services"], data["team"]["b"]["services"] = ["h"], ["h", "l"]
    result = assert_completes(data)
    assert was_in(result, "low") and was_in(result, "high")


def test_a_drone_below_a_region_has_not_visited_it():
    result = assert_completes(room([[4.9, 1.4]], {"boolean": "visit(high)"}, regions=SHELVES))
    assert was_in(result, "high")


@pytest.mark.slow
def test_a_search_looks_at_the_height_of_each_area():
    regions = {"high": SHELVES["high"], "home": SHELVES["home"]}
    mission = {"search": {"areas": ["high"], "exit": "home"}}
    data = room(
        STARTS[:1], mission, obstacles=[FENCE], regions=regions, simulation={"object_at": "high"}
    )
    assert was_in(assert_completes(data), "high")


@pytest.mark.slow
def test_a_patrol_goes_over_a_fence_in_each_lap():
    regions = {"east": box(4.3, 1, 5.5, 2.2), "home": SHELVES["home"]}
    mission = {"ltl": "G F a@east & G F a@home & F b@east", "laps": 4}
    result = assert_completes(room(STARTS, mission, obstacles=[FENCE], regions=regions))
    assert np.count_nonzero(np.diff(result.trace.tracks["a"][:, 0] > 3)) >= 7


def test_a_drone_without_a_part_in_a_formula_may_be_seen_just_below_the_band():
    planner = Planner(workspace_of(room(STARTS, {"ltl": "F a@home"}, regions=SHELVES)))
    request = planner.first_request()
    robots = {name: replace(state, height=0.395) for name, state in request.robots.items()}
    assert planner.plan(replace(request, robots=robots)).status == "ok"


@pytest.mark.slow
def test_a_drone_goes_round_an_obstacle_that_appears():
    appearing = {"obstacles": [{"at": 1, "polygon": box(3, 0.6, 3.4, 1.6)}]}
    data = room(STARTS, [[5, 1, 2], [5, 2.4, 1]], simulation=appearing)
    track = assert_completes(data).trace.tracks["a"]
    assert volume_judge.distances_to(box(3, 0.6, 3.4, 1.6), track).min() >= 0.15


@pytest.mark.slow
def test_a_new_goal_may_have_a_height():
    data = room(STARTS, [[5, 1, 2], [5, 2.4, 1]], obstacles=[TABLE])
    order = Order("mission", "goto: {a: [3, 1.5, 1.0], b: [5, 2.4, 1]}")
    result = assert_completes(data, operator=script((2, order)))
    assert np.linalg.norm(result.trace.tracks["a"][-1] - (3, 1.5, 1.0)) < 0.1


@pytest.mark.slow
def test_loads_are_carried_between_heights():
    tasks = [{"pick": "high", "drop": [1, 1.5, 0.6]}, {"at": 2, "pick": [2, 2, 2], "drop": "low"}]
    result = assert_completes(room(STARTS, {"tasks": tasks}, obstacles=[FENCE], regions=SHELVES))
    assert was_in(result, "low") and was_in(result, "high")
    points = np.concatenate(list(result.trace.tracks.values()))
    for place in (1, 1.5, 0.6), (2, 2, 2):
        assert np.linalg.norm(points - place, axis=1).min() < 0.1


def test_a_push_upwards_is_noticed_and_mended():
    push = {"pushes": [{"at": 2, "robot": "a", "by": [0, 0, 0.7]}]}
    result = assert_completes(room(STARTS, [[3, 0.8, 0.6], [3, 2, 1]], simulation=push))
    assert [event.robot for event in events(result, "jump")] == ["a"] and result.replans == 1


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 20))]
)
def test_seeded_rooms(seed):
    violations, completed, _, result = heights.room_trial(seed)
    assert violations == [] and completed, result.reason


@pytest.mark.slow
@pytest.mark.parametrize("name", ["random_10agents_1", "random_20agents_1", "exp_circle16"])
def test_the_missions_of_the_lsc_planner(name):
    if not (file := DATA / "lsc" / f"multi_{name}.json").exists():
        pytest.skip(f"needs {file}")
    assert_completes(lsc_mission(file))
