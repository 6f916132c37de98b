"""A slice of the safety benchmark."""

import numpy as np
import pytest

from benchmarks import judge
from benchmarks.safety import trial
from support.teams import box


def test_random_worlds_complete_without_violation_on_short_paths():
    verdicts = [trial(seed) for seed in range(24)]
    assert [verdict for verdict in verdicts if verdict.violated] == []
    assert [v for v in verdicts if v.status != "completed" or not v.at_goals] == []
    assert sum(verdict.pushes for verdict in verdicts) >= 10
    assert sum(v.travel for v in verdicts) <= 1.15 * sum(v.shortest for v in verdicts)


def test_the_same_worlds_collide_without_order_and_filter():
    assert sum(trial(seed, guarded=False).violated for seed in range(1, 12, 2)) >= 3


def test_judge_sees_a_pass_between_two_samples():
    tracks = {"a": np.array([[0, 0], [0.05, 0]]), "b": np.array([[0.05, 0.01], [0, 0.01]])}
    assert judge.separation(tracks) == pytest.approx(0.01)


@pytest.mark.parametrize(("point", "expected"), [(0.5 + 2j, 0.5), (2.5 + 2.1j, -0.1), (5 + 2j, -1)])
def test_judge_measures_clearance_on_both_sides_of_a_wall(point, expected):
    found = judge.clearances(np.array([point]), box(0, 0, 4, 4), [box(2, 2, 3, 3)])
    assert found[0] == pytest.approx(expected)
