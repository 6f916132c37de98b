"""The safe timed net, Pathfinder and PN-MPMM."""

import math

import numpy as np
import pytest

from mrplan_ros.missions.model import Model
from mrplan_ros.petri.net import PetriNet
from mrplan_ros.petri.timed import TimedMarking, TimedNet, Token
from support.grids import GridCase, paths_of, random_case
from support.timed_plans import terrain

CROSSING = terrain("@@.@@@ @@.@@@ ...... @@.@@@ @@.@@@")


def chain():
    ends = np.array([0, 1]), np.array([1, 2])
    return TimedNet(PetriNet.state_machine("abc", ["ab", "bc"], *ends))


def test_a_token_is_available_only_after_its_delay():
    net = chain()
    marking = net.fire(TimedMarking.of([0]), 0, 2.0, duration=1.0).delayed(1, 0.5)
    assert marking.tokens == {1: Token(2.0, 1.5)}
    assert [net.enabled(marking, 1, time) for time in (3.4, 3.5)] == [False, True]


def test_no_place_ever_holds_two_tokens():
    with pytest.raises(ValueError, match="ab is not enabled"):
        chain().fire(TimedMarking.of([0, 1]), 0, 0.0, duration=1.0)


def test_pathfinder_reports_failure():
    assert chain().pathfinder(2, {0}, np.ones(2), lambda place: 0.0) is None


def test_the_papers_open_ten_by_ten_example():
    free = np.ones((10, 10), dtype=bool)
    case = GridCase(free, [(0.5, 5.5)], [(9.5, 0.5)], moves=8, method="paper")
    net = Model(case.workspace).net
    assert (len(net.places), len(net.transitions)) == (100, 2 * (90 + 90 + 81 + 81))
    assert case.plan().cost == pytest.approx(4 + 5 * math.sqrt(2))


def test_the_robot_with_the_longer_path_waits():
    starts, goals = [(0.5, 2.5), (2.5, 0.5)], [(5.5, 2.5), (2.5, 4.5)]
    case = GridCase(CROSSING, starts, goals, method="paper")
    plan = case.plan()
    assert case.faults(plan) == []
    longer, shorter = paths_of(plan)
    assert [x for x, _ in longer] == [0.5, 1.5, 1.5, 2.5, 3.5, 4.5, 5.5]
    assert len(shorter) == 5


@pytest.mark.parametrize("other", [((4.5, 0.5), (0.5, 0.5)), ((2.5, 1.5), (2.5, 0.5))])
def test_head_on_and_parking_would_collide_where_the_default_succeeds(other):
    setting = terrain("@@.@@ ....."), [(0.5, 0.5), other[0]], [(4.5, 0.5), other[1]]
    plan = GridCase(*setting, method="paper").plan()
    assert plan.status == "not_found"
    assert all(word in plan.reason for word in ("would collide", "r0", "r1"))
    assert GridCase(*setting).plan().status == "ok"


def test_it_never_returns_a_plan_that_collides():
    statuses = []
    for seed in range(60):
        case = random_case(
            np.random.default_rng(seed),
            size=(9, 9),
            robots=3,
            radius=(0, 0.4, 0.6)[seed % 3],
            moves=(4, 8)[seed % 2],
            assigned=seed % 5 > 0,
            regions=seed % 7 == 0,
            method="paper",
        )
        plan = case.plan()
        statuses.append(plan.status)
        assert plan.status != "ok" or case.faults(plan) == [], seed
    assert min(statuses.count("ok"), statuses.count("not_found")) >= 5
