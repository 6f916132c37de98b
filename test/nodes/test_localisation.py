"""Odometry, fixes and TF trees against homogeneous matrices, with no ROS and no clock."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mrplan_ros.errors import ScenarioError
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.nodes.localisation import (
    DeadReckoning,
    OdometryFromStart,
    Planar,
    TfLink,
    TransformTree,
)
from mrplan_ros.recording.frames import Transform
from mrplan_ros.scenario.bundle import from_bundle, to_bundle
from mrplan_ros.scenario.reader import parse_scenario
from support.outside import room

SPEED = 0.5


def matrix(position, orientation):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = Rotation.from_quat(orientation).as_matrix(), position
    return result


def flat(x, y, heading):
    return matrix((x, y, 0), Rotation.from_euler("z", heading).as_quat())


def sample(pose, stamp, frame="odom"):
    turn = tuple(Rotation.from_matrix(pose[:3, :3]).as_quat())
    return PoseSample("a", stamp, *pose[:3, 3], turn, frame)


def agrees(found, pose, within=1e-9):
    return np.allclose(matrix((found.x, found.y, found.z), found.orientation), pose, atol=within)


def circling(seconds):
    """The true pose of a robot whose heading passes through every angle."""
    return flat(2 + 0.4 * math.sin(seconds), 1 - 0.4 * math.cos(seconds), seconds)


def wheels(seconds):
    return sample(np.linalg.inv(circling(0)) @ circling(seconds), 100 + seconds)


def test_odometry_is_counted_from_the_start_also_if_first_heard_later():
    counter = OdometryFromStart(Planar(1 + 2j, 2.5), "map", SPEED)
    found = counter.odometry(sample(flat(0.7, -0.2, 1.0), 5.0))
    assert agrees(found, flat(1, 2, 2.5) @ flat(0.7, -0.2, 1.0)) and found.frame == "map"


def test_odometry_that_falls_back_to_zero_does_not_put_the_robot_on_its_start():
    counter = OdometryFromStart(Planar(1 + 2j, 0.0), "map", SPEED)
    assert counter.odometry(sample(flat(1.5, 0, 0), 5.0))
    assert not any(counter.odometry(sample(np.eye(4), 5.1 + k)) for k in range(60))
    assert "jumped" in counter.complaint
    assert counter.odometry(sample(flat(1.5, 0, 0), 66.0)) and not counter.complaint
    assert counter.odometry(sample(np.eye(4), 0.1)), "a simulation that begins again"


@pytest.mark.parametrize("delay", [0.0, 0.013, 0.4, 3.0])
def test_a_late_fix_meets_the_odometry_of_its_own_moment(delay):
    reckoning, checked = DeadReckoning(SPEED, 5.0), 0
    for step in range(300):
        now = step / 30
        if step % 45 == 0 and step >= 90:
            reckoning.fix(sample(circling(now - delay), 100 + now - delay, "map"))
        found = reckoning.odometry(wheels(now))
        assert (found is None) == (step < 90)
        if found:
            checked += 1
            assert agrees(found, circling(now), 1e-3) and reckoning.certain
            assert (found.frame, found.stamp) == ("map", 100 + now)
    assert checked == 210


@pytest.mark.parametrize(("stamp", "certain"), [(0.0, True), (9999.0, True), (3.0, False)])
def test_a_fix_that_is_latched_or_on_another_clock_holds_as_it_arrives(stamp, certain):
    reckoning = DeadReckoning(SPEED, 5.0)
    for step in range(31):
        reckoning.odometry(wheels(step / 30))
    reckoning.fix(sample(circling(1.0), stamp, "map"))
    assert agrees(reckoning.odometry(wheels(1.0)), circling(1.0)) and reckoning.certain == certain
    assert agrees(reckoning.odometry(wheels(1.5)), circling(1.5))
    # Its second copy must not pull the robot back.
    reckoning.fix(sample(circling(1.0), stamp, "map"))
    assert agrees(reckoning.odometry(wheels(2.0)), circling(2.0))


def test_dead_reckoning_ends_after_its_distance_and_a_fix_renews_it():
    reckoning = DeadReckoning(SPEED, 1.0)
    reckoning.fix(sample(circling(0), 100, "map"))
    given = [step / 10 for step in range(40) if reckoning.odometry(wheels(step / 10))]
    assert 0.4 * given[-1] == pytest.approx(1.0, abs=0.05) and "AMCL" in reckoning.complaint
    reckoning.fix(sample(circling(3.9), 103.9, "map"))
    assert agrees(reckoning.odometry(wheels(4.0)), circling(4.0))


def test_after_a_drivers_restart_only_a_new_fix_gives_a_pose():
    reckoning = DeadReckoning(SPEED, 5.0)
    reckoning.fix(sample(circling(3), 103, "map"))
    assert reckoning.odometry(wheels(3.0))
    assert not reckoning.odometry(sample(np.eye(4), 103.1)) and "jumped" in reckoning.complaint
    reckoning.fix(sample(circling(3), 103.1, "map"))
    assert agrees(reckoning.odometry(sample(np.eye(4), 103.2)), circling(3))


def test_garbage_neither_gives_a_pose_nor_spoils_the_next():
    reckoning = DeadReckoning(SPEED, 5.0)
    reckoning.fix(sample(circling(0), 100, "map"))
    for bad in (PoseSample("a", 100, math.nan, 0), PoseSample("a", 100, 0, 0, 0, (0, 0, 0, 0))):
        reckoning.fix(bad)
        assert reckoning.odometry(bad) is None
    assert agrees(reckoning.odometry(wheels(0.0)), circling(0))


@pytest.mark.parametrize("seed", range(20))
def test_any_frame_of_a_random_tree_is_located_in_any_other(seed):
    random = np.random.default_rng(seed)
    world, body = random.choice(8, 2, replace=False)
    tree, poses = TransformTree(f"f{world}"), [np.eye(4)]
    for child in range(1, 8):
        parent = random.integers(child)
        at, turn = tuple(random.normal(size=3)), tuple(random.normal(size=4))
        poses.append(poses[parent] @ matrix(at, turn))
        tree.link(f"f{child}", TfLink(f"f{parent}", Transform(at, turn), 1.0, 0.0))
    tree.link("body", TfLink(f"f{body}", Transform((0, 0, 0), (0, 0, 0, 1)), 7.0, 0.0))
    found, stamp = tree.locate("body", 0.0)
    assert np.allclose(matrix(*found), np.linalg.inv(poses[world]) @ poses[body]) and stamp == 7


def test_a_tree_says_what_it_lacks():
    tree, still = TransformTree("map"), Transform((1, 0, 0), (0, 0, 0, 1))
    tree.link("base_footprint", TfLink("odom", still, 5.0, 0.0))
    assert "no frame base_link, only base_footprint, odom" in tree.complaint("base_link", 0)
    tree.link("base_link", TfLink("base_footprint", still, 0.0, None))
    assert "up to odom, and not to map" in tree.complaint("base_link", 0)
    tree.link("odom", TfLink("map", still, 6.0, 0.0))
    assert tree.locate("base_link", 1.0) == (((3, 0, 0), (0, 0, 0, 1)), 5.0)
    assert tree.pacemaker("base_link") == "base_footprint"
    tree.link("base_footprint", TfLink("odom", still, 8.0, 3.0))
    assert tree.locate("base_link", 3.0) is None
    assert "from map to odom has stopped" in tree.complaint("base_link", 3.0)
    tree.link("odom", TfLink("base_link", still, 9.0, 3.0))
    assert tree.locate("base_link", 3.0) is None, "a loop"


def with_position(position, **sections):
    return parse_scenario(room(robot={**room()["robot"], "position": position}, **sections))


def test_drones_follow_robot_position_unless_they_have_their_own():
    position = {"source": "odometry", "topic": "{robot}/vio"}
    scenario = with_position(position)
    assert scenario.flight.position == scenario.robot_of("a").position
    assert from_bundle(to_bundle(scenario)).robot == scenario.robot
    own = with_position(position, flight={"position": {"source": "onboard"}})
    assert (own.flight.position.source, own.robot.position.source) == ("onboard", "odometry")


@pytest.mark.parametrize("planar", [{"source": "amcl"}, {"source": "odometry", "from_start": True}])
def test_no_drone_is_given_poses_without_a_height(planar):
    assert with_position(planar).flight.position.source == "pose"
    with pytest.raises(ScenarioError, match="no height"):
        with_position(None, flight={"position": planar})


@pytest.mark.parametrize(
    ("position", "sections", "noise"),
    [
        ({"source": "amcl"}, {}, 0.015),
        ({"source": "tf", "topic": "{robot}/tf"}, {}, 0.015),
        ({"source": "tf", "world_frame": "map"}, {}, 0.015),
        ({"source": "tf"}, {}, None),
        ({"source": "amcl"}, {"simulation": {"pose_noise": 0.03}}, 0.03),
        ({"source": "amcl"}, {"safety": {"pose_noise": 0.004}}, 0.004),
    ],
)
def test_robots_that_localise_themselves_get_wider_margins(position, sections, noise):
    assert with_position(position, **sections).safety.pose_noise == noise


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({"source": "amcl", "from_start": True}, "only to source odometry"),
        ({"odom_topic": "{robot}/wheels"}, "only to source amcl"),
        ({"max_dead_reckoning": 1}, "only to source amcl"),
        ({"source": "amcl", "odom_topic": "/odom"}, "must contain"),
        ({"source": "tf", "robot_frame": "base_link"}, "the same pose"),
        ({"source": "acml"}, "amcl"),
    ],
)
def test_a_bad_source_is_explained(position, words):
    with pytest.raises(ScenarioError, match=words) as raised:
        with_position(position)
    assert raised.value.field.startswith("robot.position")
