"""`completed` needs the true trace to meet an LTL mission's formula, whatever the poses said."""

import random
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.model.plans import Progress
from mrplan_ros.simulation.ltl_verdict import false_clauses
from mrplan_ros.simulation.sensing import PoseSensor
from mrplan_ros.simulation.trace import Trace
from support.ltl_missions import hall, is_true_of, lattice
from support.ltl_words import random_tree, text_of
from support.teams import box, events, run

HOME, A, B, C, D = (0.5, 1.7), (2.5, 2.5), (5.5, 2.5), (3, 1), (5.5, 0.5)


def trace_of(*frames, steps=300, notes=()):
    """Both robots go straight from frame to frame. `notes` has a `Progress` for some frames."""
    trace = Trace(["r0", "r1"])
    for number, (one, other) in enumerate(pairwise(np.array(frames, dtype=float))):
        if number in notes:
            trace.note_progress(notes[number])
        for row, points in enumerate(np.linspace(one, other, steps), start=number * steps):
            trace.add(row / 20, dict(zip(trace.robots, points, strict=True)))
    return trace


def faults(scenario, trace, **progress):
    return list(false_clauses(workspace_of(scenario), trace, Progress(**progress)))


def test_seeded_formulas_agree_with_an_evaluator_written_apart():
    verdicts = []
    for seed in range(30):
        rng = random.Random(seed)
        scenario = hall(text_of(random_tree(rng, ["a", "b", "r0@c", "2@d"], 3)))
        frames = [rng.choices([HOME, A, B, C, D], k=2) for _ in range(4)]
        trace = trace_of(*np.add(frames, np.random.default_rng(seed).uniform(-0.3, 0.3, (4, 2, 2))))
        verdicts.append(not faults(scenario, trace))
        assert verdicts[-1] == is_true_of(scenario, SimpleNamespace(trace=trace)), seed
    assert 5 < sum(verdicts) < 25


def test_a_thin_region_is_crossed_between_two_samples_but_not_by_a_push():
    scenario = hall("G !line & F a", regions={"line": box(1.5, 0, 1.503, 3), "a": box(2, 2, 3, 3)})
    frames = (HOME, HOME), (A, HOME)
    assert faults(scenario, trace_of(*frames, steps=50)) == ["the trace does not meet G !line"]
    assert faults(scenario, trace_of(*frames, steps=2)) == []


def test_on_a_graph_a_robot_is_at_the_nearer_end_of_its_road():
    scenario = hall("F p1_0", ["p0_0", "p0_1"], regions={}) | {
        "workspace": {"graph": lattice(3, 2)}
    }
    short, beyond = (trace_of([(0, 0), (0, 1)], [(x, 0), (0, 1)]) for x in (0.49, 0.51))
    assert faults(scenario, short) and not faults(scenario, beyond)


@pytest.mark.parametrize(("laps", "met"), [(2, True), (3, False), (None, False)])
def test_a_patrol_must_have_made_its_laps(laps, met):
    scenario = hall("G F a & G F b", mission={"laps": laps})
    trace = trace_of(*((at, HOME) for at in (HOME, A, B, A, B)))
    assert (not faults(scenario, trace)) == met


@pytest.mark.parametrize(("window", "met"), [(20, True), (5, False)])
def test_entries_must_be_within_the_window(window, met):
    scenario = hall("!(a | d) U (a & d)", mission={"window": window})
    assert (not faults(scenario, trace_of((HOME, HOME), (A, HOME), (A, D)))) == met


def test_a_withdrawn_robot_counts_for_nothing_from_then_on():
    notes = {1: Progress(withdrawn=("r0",))}
    trace = trace_of((HOME, HOME), (A, HOME), (B, HOME), notes=notes)
    assert faults(hall("F a & G !b"), trace, withdrawn=("r0",)) == []
    assert faults(hall("F b"), trace, withdrawn=("r0",)) == ["the trace does not meet F b"]


def test_a_new_mission_is_judged_from_its_own_start():
    def after_a_visit_to_a(formula):
        mission = workspace_of(hall(formula)).scenario.mission
        frames = ((at, HOME) for at in (HOME, A, HOME, C))
        trace = trace_of(*frames, notes={2: Progress(mission=mission)})
        return faults(hall("F d"), trace, mission=mission)

    assert after_a_visit_to_a("G !a & F c") == []
    assert after_a_visit_to_a("F a & F c") == ["the trace does not meet F a"]


def test_poses_that_are_all_off_do_not_make_a_run_completed():
    class Biased(PoseSensor):
        """The robot is truly 5 cm nearer to the wall than its poses say."""

        def observe(self, now, mission_time, poses):
            return super().observe(now, mission_time, [replace(p, y=p.y - 0.05) for p in poses])

    regions = {"strip": box(1, 1.48, 1.5, 3), "goal": box(2, 1, 3, 2)}
    scenario = hall(
        "F goal & G !strip", [[0.5, 1.5]], regions=regions, simulation={"pose_noise": 0}
    )
    scenario["robot"] |= {"lag": 0.05, "max_speed": 0.3}
    scenario["simulation"]["pose_delay"] = 0
    result = run(scenario, sensor=Biased(workspace_of(scenario).scenario, 0))
    assert events(result, "completed") and not is_true_of(scenario, result)
    assert (result.status, result.reason) == ("failed", "the trace does not meet G !strip")
