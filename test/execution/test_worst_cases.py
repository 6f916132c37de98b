"""A fleet manager's worst cases, with noisy, late poses."""

import math
import re

import pytest

from benchmarks import judge
from support.teams import (
    RADIUS,
    assert_completes,
    box,
    corridor,
    crossing,
    doorway,
    end,
    run,
    world,
)

ARMS = [[0.4, 2.5], [2.5, 0.4], [4.6, 2.5], [2.5, 4.6]]
CASES = {
    "head-on in a corridor": (corridor, [[2, 1.5], [4, 1.5]], [[5.5, 1.5], [0.5, 1.5]]),
    "doorway": (
        doorway,
        [[1, 0.7], [1, 1.5], [1, 2.3], [5, 0.7], [5, 1.5], [5, 2.3]],
        [[5, 2.3], [5, 1.5], [5, 0.7], [1, 2.3], [1, 1.5], [1, 0.7]],
    ),
    "four at a crossing": (crossing, ARMS, ARMS[2:] + ARMS[:2]),
    "goal inside the only passage": (corridor, [[1, 1.5], [0.4, 0.5]], [[3, 1.5], [5.5, 1.5]]),
    "parked inside the only passage": (corridor, [[3, 1.5], [0.4, 0.5]], [[3, 1.5], [5.5, 1.5]]),
}


@pytest.mark.parametrize("slow", [None, "a", "b"])
@pytest.mark.parametrize("case", CASES)
def test_worst_case_completes_without_a_replan(case, slow):
    make, starts, goals = CASES[case]
    scenario = make(starts, goals, simulation={"speed_factors": {slow: 0.2} if slow else {}})
    result = run(scenario)
    assert_completes(scenario, result)
    assert result.replans == 0


@pytest.mark.parametrize("case", CASES)
def test_worst_case_with_differential_drives(case):
    make, starts, goals = CASES[case]
    scenario = make(starts, goals, robot={"drive": "differential"})
    assert_completes(scenario, run(scenario))


@pytest.mark.parametrize("case", CASES)
def test_order_alone_keeps_robots_apart(case):
    make, starts, goals = CASES[case]
    scenario = make(starts, goals, safety={"filter": False})
    assert_completes(scenario, run(scenario))


@pytest.mark.parametrize("case", ["head-on in a corridor", "doorway", "four at a crossing"])
def test_judge_reports_collisions_without_order_and_filter(case):
    make, starts, goals = CASES[case]
    result = run(make(starts, goals, safety={"ordering": False, "filter": False}))
    assert judge.separation(result.trace.tracks) < 2 * RADIUS


def test_filter_alone_stops_a_head_on_meeting_and_the_run_says_who_and_where():
    make, starts, goals = CASES["head-on in a corridor"]
    result = run(make(starts, goals, safety={"ordering": False}))
    assert judge.separation(result.trace.tracks) >= 2 * RADIUS
    assert result.status == "failed"
    assert re.match(
        r"[ab] makes no progress at \([23]\.\d+, 1\.\d+\), held up by [ab]", result.reason
    )


def test_robots_swap_through_a_niche():
    walls = [box(0, 0.5, 4.4, 1.2), box(4.9, 0.5, 6, 1.2)]
    scenario = world(
        [[0.3, 0.25], [1, 0.25]], [[1, 0.25], [0.3, 0.25]], size=(6, 1.2), obstacles=walls
    )
    assert_completes(scenario, run(scenario))


def test_no_passing_place_is_refused_before_anything_moves():
    result = run(world([[1, 0.25], [5, 0.25]], [[5, 0.25], [1, 0.25]], size=(6, 0.5)))
    assert result.status == "failed"
    assert re.search(r"[ab] cannot get past [ab] near \(\d\.\d\d, 0\.2\d\)", result.reason)
    assert judge.travel(result.trace.tracks) < 0.01


def test_identical_robots_exchange_goals_in_a_tube():
    goals = [[3, 0.25], [4, 0.25], [5.5, 0.25]]
    scenario = world([[0.5, 0.25], [1.5, 0.25], [3, 0.25]], {"reach": goals}, size=(6, 0.5))
    result = run(scenario)
    assert_completes(scenario, result)
    assert all(
        math.dist(end(result, name), goal) < 0.1 for name, goal in zip("abc", goals, strict=True)
    )


def test_starts_and_goals_barely_two_radii_apart():
    scenario = world(
        [[1, 1], [1.32, 1], [1.16, 1.28]],
        [[4, 1], [4.32, 1], [4.16, 1.28]],
        simulation={"pose_delay": 0, "pose_noise": 0.002},
    )
    assert_completes(scenario, run(scenario))


def test_a_gap_with_little_room_is_taken_slowly():
    walls = [box(2.9, 0, 3.1, 1.315), box(2.9, 1.685, 3.1, 3)]
    scenario = world([[1, 1]], [[5, 1]], obstacles=walls, robot={"max_speed": 1.0})
    result = run(scenario)
    assert_completes(scenario, result)
    assert all(narrow.speed < 0.5 for narrow in result.plans[0][1].routes["a"].narrows)
    assert len(result.plans[0][1].routes["a"].narrows) == 1


def test_several_robots_share_one_goal_region():
    starts = [[0.5, y] for y in (0.5, 1.2, 1.9, 2.6)]
    scenario = doorway(starts, {"reach": ["dock"] * 4}, regions={"dock": box(5, 1, 6, 2)})
    result = run(scenario)
    assert_completes(scenario, result)
    assert all(end(result, name)[0] > 5 and 1 < end(result, name)[1] < 2 for name in "abcd")


def test_passing_on_a_graph_uses_the_siding():
    scenario = world(["W", "E"], ["E", "W"])
    places = {"W": [0, 0], "M": [2, 0], "E": [4, 0], "S": [2, 1]}
    scenario["workspace"] = {
        "graph": {"places": places, "edges": [["W", "M"], ["M", "E"], ["M", "S"]]}
    }
    result = run(scenario)
    assert_completes(scenario, result)
    assert math.dist(end(result, "a"), places["E"]) < 0.1
    assert max(track[:, 1].max() for track in result.trace.tracks.values()) > 2 * RADIUS


def test_a_grid_corridor_that_is_narrower_than_the_margins_is_taken_slowly():
    walls = [box(1, 0, 2, 0.25), box(1, 0.5, 2, 1)]
    scenario = world(
        [[0.375, 0.375]], [[2.625, 0.375]], size=(3, 1), obstacles=walls, robot={"radius": 0.1}
    )
    scenario["workspace"] |= {"cells": "grid", "resolution": 0.25}
    result = run(scenario)
    assert_completes(scenario, result)
    assert all(narrow.speed < 0.5 for narrow in result.plans[0][1].routes["a"].narrows)
    assert len(result.plans[0][1].routes["a"].narrows) == 1


@pytest.mark.parametrize(
    ("mission", "holds"),
    [
        ({"reach": ["east"]}, lambda x: x[-1] > 3.5),
        ({"boolean": "visit(east) & end(home)"}, lambda x: x.max() > 3.5),
        ({"boolean": "visit(middle) & !end(west)"}, lambda x: x[-1] > 3.499),
    ],
)
def test_a_grid_stop_on_a_regions_outline_is_on_the_right_side_of_it(mission, holds):
    regions = {
        "east": box(3.5, 0, 6, 3),
        "west": box(0, 0, 3.499, 3),
        "middle": box(3, 1, 4, 2),
        "home": box(0, 1, 1, 2),
    }
    scenario = world([[0.5, 1.5]], mission, regions=regions, simulation={"pose_noise": 0})
    scenario["workspace"] |= {"cells": "grid", "resolution": 1}
    result = run(scenario)
    assert_completes(scenario, result)
    assert holds(result.trace.tracks["a"][:, 0])
