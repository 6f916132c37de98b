"""Searches in simulation, judged on the robots' true trajectories."""

import numpy as np
import pytest
import shapely

from benchmarks.missions import red_crossings
from mrplan_ros.missions.search.signals import Braking
from mrplan_ros.simulation import environment
from mrplan_ros.simulation.loop import simulate
from support.buildings import AREAS, building, building_as_graph
from support.specs import planner_of

# However the signals change, no robot here passes a line later than this after red.
AMBER_SECONDS = 1.5
NOISY = {"pose_noise": 0.005, "pose_delay": 0.15}


def search(data, seed):
    """A completed run that crossed no red signal, and its crossings."""
    planner = planner_of(data)
    run = simulate(planner, seed, max_duration=900)
    assert run.status == "completed", run.reason
    assert (run.min_separation or 1) >= 0.2 and (run.min_clearance or 1) >= 0.1
    passes = red_crossings(data, run.trace, seed)
    assert passes
    for seconds_red, distance in passes:
        assert seconds_red <= AMBER_SECONDS and distance <= Braking.of(planner.scenario).stop_line
    return run, passes


def has_entered(run, data, area):
    region = shapely.Polygon(data["regions"][area])
    return any(shapely.intersects_xy(region, *t[:, :2].T).any() for t in run.trace.tracks.values())


@pytest.mark.parametrize(("seed", "hidden"), list(enumerate([*AREAS, None])))
def test_the_object_is_found_wherever_it_is_hidden(seed, hidden):
    data = building(hidden)
    run, _ = search(data, seed)
    assert all(has_entered(run, data, area) for area in ([hidden] if hidden else AREAS))
    assert (f"found the object in {hidden}" if hidden else "nowhere") in run.reason
    assert run.trace.tracks["scout"][-1, 0] > 6.8


def layout(kind, robots, hidden, **search):
    data = (building_as_graph if kind == "graph" else building)(hidden, **search)
    starts = [[0.4 + 0.6 * k, 2.7] for k in range(robots)]
    if kind == "grid":
        data["workspace"] |= {"cells": "grid", "resolution": 0.25}
    elif kind == "graph":
        graph, starts = data["workspace"]["graph"], ["entrance", "hall_a", "r1a"][:robots]
        graph["places"] |= {"street": [8.2, 2.7], "corner": [9, 2.7]}
        graph["edges"] += [["exit", "street"], ["street", "corner"]]
        data["regions"] = {"out": ["exit", "street", "corner"]}
        data["mission"]["search"]["exit"] = "out"
    data["team"] = {f"cf{k}": {"start": start} for k, start in enumerate(starts)}
    return data


@pytest.mark.parametrize("kind", ["triangles", "graph", "grid"])
@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(2, 14), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_flickering_signals_halt_teams_in_mid_passage_and_none_runs_a_red(kind, seeds, monkeypatch):
    monkeypatch.setattr(environment, "PHASE_SECONDS", (0.3, 3.0))
    late = []
    for seed in seeds:
        data = layout(kind, 2 + seed % 2, "r3a", areas=["r3a", "r4a", "r1a"])
        data["simulation"] |= NOISY
        run, passes = search(data, seed)
        assert run.reason == "found the object in r3a"
        assert not [event for event in run.events if event.kind == "violation"]
        late += [seconds for seconds, _ in passes if seconds]
    assert late or len(seeds) < 10


def test_the_judge_catches_a_robot_that_ignores_the_signals():
    data = building("r4c", areas=["r4c"])
    run = simulate(planner_of(building("r4c", areas=["r4c"], signals={})))
    assert any(
        late > AMBER_SECONDS
        for seed in range(5)
        for late, _ in red_crossings(data, run.trace, seed)
    )


def test_the_contracts_keys_are_enough_and_two_robots_are_quicker():
    durations = []
    for robots in (1, 2):
        data = layout("triangles", robots, None)
        data["mission"]["search"] = {"areas": ["r2b", "r3b"], "exit": "exit"}
        run = simulate(planner_of(data))
        assert run.status == "completed" and "nowhere in r2b, r3b" in run.reason
        durations.append([event.time for event in run.events if event.kind == "served"][-1])
    assert durations[1] < 0.7 * durations[0]


def test_with_confirm_a_robot_stays_until_the_look_is_reported():
    run = simulate(planner_of(building(areas=["r1a"], signals={}, dwell=0, confirm=True)))
    reported, served = (
        next(event.time for event in run.events if event.kind == kind)
        for kind in ("fact", "served")
    )
    waiting = (run.trace.times > reported - 0.5) & (run.trace.times < served)
    assert reported <= served and np.ptp(run.trace.tracks["scout"][waiting], axis=0).max() < 0.05
