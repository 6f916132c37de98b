"""The monitor alone, on noisy poses of paths that no planner made."""

import json
import random

import numpy as np

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.ltl.monitor import FormulaMonitor
from support.ltl_missions import hall, word_of
from support.ltl_words import atoms_of, is_true, random_tree, text_of

NOISE = 0.005


def monitor_of(scenario, saved=None):
    workspace = workspace_of(scenario)
    return FormulaMonitor(workspace, workspace.scenario.mission, saved or {})


def drive(monitor, corners, seed=0, steps=120):
    """Each robot goes through its corners, each side in the same time. Returns the true tracks."""
    noise, tracks = np.random.default_rng(seed), {}
    for name, own in corners.items():
        times = np.r_[np.arange(0, len(own) - 1, 1 / steps), [len(own) - 1] * 30]
        tracks[name] = np.interp(times, range(len(own)), own)
    for row in range(len(times)):
        seen = {n: t[row] + complex(*noise.normal(0, NOISE, 2)) for n, t in tracks.items()}
        monitor.observe(0.04 * row, seen, ())
    return {name: np.column_stack([track.real, track.imag]) for name, track in tracks.items()}


def test_it_never_vouches_for_a_false_formula_and_seldom_doubts_a_true_one():
    truths, vouched = [], []
    spots = [0.5 + 0.5j, 2.5 + 2.5j, 3 + 1j, 1.5 + 1.7j, 4 + 1.7j]
    for seed in range(30):
        rng = random.Random(seed)
        tree = (rng.choice("FG"), random_tree(rng, ["a", "c", "r0@a", "2@c"], 5))
        scenario = hall(text_of(tree))
        monitor = monitor_of(scenario)
        tracks = drive(monitor, {name: rng.choices(spots, k=3) for name in ("r0", "r1")}, seed, 60)
        *prefix, last = word_of(scenario, tracks, atoms_of(tree))
        truths.append(is_true(tree, prefix, [last]))
        vouched.append(not monitor.violation and not monitor.unmet)
        assert truths[-1] or not vouched[-1], seed
    assert 8 <= sum(truths) <= 22 and sum(vouched) >= sum(truths) - 2


def test_a_graze_within_the_noise_is_neither_a_visit_nor_safe():
    graze = {"r0": [1.5 + 2.5j, 2.002 + 2.5j, 1.5 + 2.5j], "r1": [0.5 + 0.5j] * 3}
    drive(visit := monitor_of(hall("F a")), graze)
    drive(ban := monitor_of(hall("G !a")), graze)
    assert visit.unmet == ["F a"]
    assert ban.violation.startswith("G !a may be violated")


def test_a_robot_that_lingers_on_a_border_may_have_crossed_it_often():
    for pause, sure in (0, True), (1, False):
        way = [1.5 + 2.5j, *[2 + 2.5j] * (1 + pause), 2.5 + 2.5j]
        monitor = monitor_of(hall("!a U G a"))
        drive(monitor, {"r0": way, "r1": [0.5 + 0.5j] * len(way)}, steps=50)
        assert (not monitor.violation and not monitor.unmet) == sure


def test_entries_too_close_to_tell_apart_have_no_order():
    for lead, sure in (0.004, False), (0.2, True):
        ways = {"r0": [1.6 + lead + 2.5j, 2.4 + lead + 2.5j], "r1": [2.1 + 1j, 2.9 + 1j]}
        drive(monitor := monitor_of(hall("!c U a")), ways)
        assert (not monitor.violation and not monitor.unmet) == sure


def test_another_monitor_goes_on_from_saved_progress():
    scenario, still = hall("F(a & F c)"), [0.5 + 0.5j] * 2
    drive(first := monitor_of(scenario), {"r0": [1 + 2.5j, 2.5 + 2.5j], "r1": still})
    assert first.progress["awaited"] == ["F(a & F c)"]
    for saved, unmet in (json.loads(json.dumps(first.progress)), []), ({}, ["F(a & F c)"]):
        drive(second := monitor_of(scenario, saved), {"r0": [4 + 1j, 3 + 1j], "r1": still})
        assert second.unmet == unmet
