import numpy as np
import pytest
import shapely

from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.scenario.schema import Dynamics
from support.reach_worlds import random_dynamics

SHAPES = ["one input", "two inputs", "two parallel inputs", "mirrored"]


def example(shape, seed=0):
    """The set, and B U as a shapely geometry."""
    data = random_dynamics(np.random.default_rng(seed), 1 if shape == "one input" else 2)
    data["B"] = {"two parallel inputs": [[1, 2], [0.5, 1]], "mirrored": [[0, 1], [1, 0]]}.get(
        shape, data["B"]
    )
    angles = 2 * np.pi * np.arange(data["input"]["sides"]) / data["input"]["sides"]
    inputs = [[1, -1]] if shape == "one input" else [np.cos(angles), np.sin(angles)]
    pushes = data["input"]["radius"] * (np.array(data["B"]) @ inputs).T
    return VelocitySet(Dynamics(**data)), shapely.MultiPoint(pushes).convex_hull, data


@pytest.mark.parametrize("shape", SHAPES)
def test_nearest_is_the_projection_and_obeys_the_half_planes(shape):
    robot, pushes, data = example(shape)
    for position, wanted in np.random.default_rng(1).normal(1, 2, (100, 2, 2)):
        drift = np.dot(data["A"], position) + data["b"]
        nearest = np.array(robot.nearest(tuple(position), tuple(wanted)))
        gap = pushes.distance(shapely.Point(wanted - drift))
        assert pushes.distance(shapely.Point(nearest - drift)) < 1e-9
        assert np.linalg.norm(nearest - wanted) == pytest.approx(gap, abs=1e-9)
        planes = np.array(robot.half_planes(tuple(position)))
        assert (planes[:, :2] @ nearest <= planes[:, 2] + 1e-9).all()
        assert (planes[:, :2] @ wanted <= planes[:, 2]).all() == (gap == 0)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_holdable_region_is_where_the_input_cancels_the_drift(shape):
    robot, pushes, data = example(shape)
    holdable = robot.holdable(shapely.box(-50, -50, 50, 50))
    expected = shapely.transform(pushes, lambda p: np.linalg.solve(data["A"], (-p - data["b"]).T).T)
    assert holdable.hausdorff_distance(expected.intersection(shapely.box(-50, -50, 50, 50))) < 1e-6
    assert robot.can_hold(holdable.centroid.coords[0])
    assert not robot.can_hold((500.0, -300.0))


def test_one_input_holds_anywhere_if_the_drift_is_along_it():
    robot = VelocitySet(Dynamics(A=[[0, 0], [0, 0]], B=[[1], [0]], b=[0.5, 0], input={"radius": 1}))
    assert robot.holdable(shapely.box(0, 0, 2, 1)).area == pytest.approx(2)


@pytest.mark.parametrize("shape", SHAPES[:2])
@pytest.mark.parametrize("seed", range(4))
def test_towards_goes_straight_to_the_target_and_stays_despite_noise(shape, seed):
    robot, _, _ = example(shape, seed)
    rng = np.random.default_rng(seed)
    target = np.array(robot.holdable(shapely.box(-50, -50, 50, 50)).centroid.coords[0])
    starts = target + rng.normal(0, 0.7, (200, 2))
    position = start = starts[robot.can_steer(starts, target)][0]
    line = shapely.LineString([start, target])
    for _ in range(1500):
        seen = position + rng.normal(0, 1e-4, 2)
        velocity = robot.towards(tuple(seen), tuple(target), tuple(2 * (target - seen)))
        assert robot.contains(tuple(seen), velocity)
        position = position + 0.04 * np.array(robot.nearest(tuple(position), velocity))
        assert line.distance(shapely.Point(position)) < 0.06
    assert np.linalg.norm(position - target) < 0.02
