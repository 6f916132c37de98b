"""Robots with affine dynamics and bounded input, under the supervisor."""

import math

import numpy as np
import pytest

from support.teams import assert_completes, box, doorway, end, events, run, world

A, DRIFT, INPUT = [[0.05, -0.06], [0.07, -0.04]], [0.15, -0.1], 1.0
DYNAMICS = {"A": A, "B": [[1, 0], [0, 1]], "b": DRIFT, "input": {"radius": INPUT, "sides": 12}}


def with_dynamics(scenario, radius):
    return scenario | {"robot": {"radius": radius, "dynamics": DYNAMICS}, "simulation": {}}


@pytest.mark.parametrize("radius", [0, 0.15])
def test_every_command_is_within_the_input_bounds(radius):
    scenario = with_dynamics(doorway([[1, 1], [5, 2]], [[5, 1], [1, 2]]), radius)
    inputs = []

    def watch(now, _, output, supervisor, positions):
        for name, command in output.commands.items():
            inputs.append((command.vx, command.vy) - (np.dot(A, positions[name]) + DRIFT))

    assert_completes(scenario, run(scenario, observer=watch))
    normals = np.exp(1j * np.pi * (np.arange(12) + 0.5) / 6)
    reach = (np.outer(np.array(inputs) @ (1, 1j), normals.conj())).real.max()
    assert 0.9 < reach / (INPUT * math.cos(math.pi / 12)) < 1 + 1e-6


def test_a_robot_holds_its_goal_against_the_drift_while_another_travels():
    scenario = with_dynamics(world([[1, 2], [0.5, 0.5]], [[1.5, 2], [11, 0.5]], size=(12, 3)), 0.15)
    result = run(scenario)
    assert_completes(scenario, result)
    waiting = result.trace.tracks["a"][result.trace.times > 3, :2]
    assert len(waiting) > 300
    assert np.linalg.norm(waiting - (1.5, 2), axis=1).max() < 0.03


@pytest.mark.parametrize("seed", range(6))
def test_sized_robots_with_dynamics_cross_paths(seed):
    rng = np.random.default_rng(seed)
    lanes = [0.5, 1.2, 1.9, 2.6]
    starts = [[rng.uniform(0.4, 1.5), y] for y in lanes]
    goals = [[rng.uniform(4.5, 5.6), y] for y in rng.permutation(lanes).tolist()]
    scenario = with_dynamics(world(starts, goals, obstacles=[box(2.6, 1, 3.4, 2)]), 0.15)
    scenario["simulation"] = {"pose_noise": 0.003, "pose_delay": 0.05}
    result = run(scenario, seed)
    assert_completes(scenario, result)
    assert math.dist(end(result, "a"), goals[0]) < 0.1


def test_a_crack_in_which_the_robot_could_not_hold_is_refused():
    wind = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "b": [2, 0], "input": {"radius": 1.5}}
    walls = [box(2, 0, 4, 1.48), box(2, 1.52, 4, 3)]
    scenario = world([[0.5, 1.5]], {"reach": [[5, 1.5]], "hold": False}, obstacles=walls)
    result = run(scenario | {"robot": {"dynamics": wind}})
    assert "too narrow for a, which could not hold" in result.reason


def test_a_robot_is_not_made_to_wait_where_it_cannot_hold():
    wind = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "b": [2, 0], "input": {"radius": 1.9}}
    regions = {"north": box(5, 2, 6, 3), "south": box(5, 0, 6, 1)}
    mission = {"goto": {"a": "north", "b": "south"}, "hold": False}
    scenario = doorway([[0.5, 1], [0.5, 2]], mission, regions=regions)
    scenario |= {"robot": {"radius": 0.1, "dynamics": wind}, "simulation": {}}
    assert "would have to wait" in run(scenario | {"mission": mission | {"method": "paper"}}).reason
    # On a finer mesh there are laws that bring them to the door at different times.
    assert_completes(scenario, run(scenario))


@pytest.mark.parametrize("seed", range(4))
def test_robots_that_freeze_do_so_inside_their_goal_despite_noise(seed):
    mission = {"reach": ["dock", "dock"], "hold": False}
    scenario = world([[0.5, 1], [0.5, 2]], mission, regions={"dock": box(4, 1, 5, 2)})
    result = run(scenario | {"robot": {"radius": 0.15, "dynamics": DYNAMICS}}, seed)
    assert_completes(scenario, result)
    assert all(4 < x < 5 and 1 < y < 2 for x, y in (end(result, "a"), end(result, "b")))


def test_a_frozen_robot_that_is_carried_off_returns_to_its_goal():
    regions = {"near": box(1, 2, 2, 3), "far": box(10, 0, 11, 1)}
    mission = {"reach": ["near", "far"], "hold": False}
    scenario = world([[0.5, 2.5], [0.5, 0.5]], mission, size=(12, 3), regions=regions)
    scenario = with_dynamics(scenario, 0)
    scenario["simulation"] = {"pushes": [{"robot": "a", "at": 3, "by": [3, 0]}]}
    result = run(scenario)
    assert (result.status, result.reason) == ("completed", "the mission is complete")
    assert [event.robot for event in events(result, "arrived")] == ["a", "a", "b"]
    assert math.dist(np.clip(end(result, "a"), (1, 2), (2, 3)), end(result, "a")) < 0.01
