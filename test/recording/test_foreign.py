"""Other people's bags and CSV tracks, against a point-in-triangle check of our own."""

import csv
import json
import math
from itertools import groupby

import numpy as np
import pytest

from mrplan_ros.api.replaying import assert_replays, replay
from mrplan_ros.errors import MrplanError
from mrplan_ros.recording.folder import Recording
from mrplan_ros.recording.tracks import read_track
from mrplan_ros.scenario.reader import parse_scenario
from support.bags import ForeignBag
from support.paths import public_data
from support.recordings import PILLAR, mrplan, read_with_rosbags, with_pages

ROOM = {
    "version": 1,
    "workspace": {"boundary": [[-1.5, -1.5], [1.5, -1.5], [1.5, 1.5], [-1.5, 1.5]]},
    "regions": {
        "east": [[0.2, -0.3], [1.2, -0.3], [1.2, 0.35], [0.2, 0.35]],
        "north": [[-0.3, 0.4], [0.1, 0.4], [0.1, 1.2], [-0.3, 1.2]],
        "west": [[-1.2, -0.2], [-0.3, -0.1], [-0.7, 0.6]],
    },
    "robot": {"radius": 0.05, "max_speed": 1.5},
    "team": {"cf1": {"start": [0, 0]}},
    "mission": {"reach": [[1.3, 1.3]]},
}
EPOCH = 1.7e9
CIRCLE = [
    (EPOCH + step / 50, 0.8 * math.cos(step / 50), 0.8 * math.sin(step / 50), 1.0)
    for step in range(320)
]


@pytest.fixture
def room(tmp_path):
    file = tmp_path / "room.yaml"
    file.write_text(json.dumps(ROOM))
    return file


def cells_by_signs(room, track):
    """A point is in the triangle that has it on one side of all three edges."""
    corners = np.array(mrplan("model", room)[1]["cells"])
    edges = np.roll(corners, -1, axis=1) - corners
    cells = []
    for _, x, y, _ in track:
        signs = edges[..., 0] * (y - corners[..., 1]) - edges[..., 1] * (x - corners[..., 0])
        (cell,) = np.flatnonzero((signs > 0).all(axis=1) | (signs < 0).all(axis=1))
        cells.append(int(cell))
    return [cell for cell, _ in groupby(cells)]


def poses_of(path, scenario=ROOM, **sources):
    return [
        (round(time, 4), pose.robot, round(pose.x, 6), round(pose.y, 6))
        for time, pose in read_track(path, parse_scenario(scenario), sources).poses
    ]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
@pytest.mark.parametrize("kind", ["pose", "odometry", "tf"])
def test_every_kind_of_bag_gives_the_cell_sequence(tmp_path, room, storage, kind):
    with ForeignBag(tmp_path, storage) as bag:
        for time, *at in CIRCLE:
            if kind == "tf":
                bag.link(time, "world", "body", at)
            else:
                getattr(bag, kind)("/tracker/out", time, at)
    source = "tf:body" if kind == "tf" else "/tracker/out"
    code, found = mrplan("replay", bag.path, "--scenario", room, "--topic", f"cf1={source}")
    assert (code, found["status"], found["poses"]) == (0, "replayed", len(CIRCLE))
    assert found["cells"]["cf1"] == cells_by_signs(room, CIRCLE)
    assert len(found["cells"]["cf1"]) > 8


def test_a_real_flight_gives_the_cell_sequence(tmp_path, room):
    file = public_data("flights/B2_circle_slow_rep1.csv")
    with file.open() as stream:
        rows = csv.DictReader(stream)
        track = [[float(row[key]) for key in ("t", "px", "py", "pz")] for row in rows]
    with ForeignBag(tmp_path, "mcap") as bag:
        for time, *at in track:
            bag.pose("/cf1/pose", time, at)
    expected = cells_by_signs(room, track)
    assert len(expected) > 10
    assert replay(bag.path, scenario=room)["cells"] == {"cf1": expected}
    assert replay(file, scenario=room)["cells"] == {"cf1": expected}


def test_a_track_becomes_a_recording_whose_moves_follow_it(tmp_path, room):
    with ForeignBag(tmp_path, "sqlite3") as bag:
        for time, *at in CIRCLE:
            bag.pose("/cf1/pose", time, at)
    replay(bag.path, scenario=room, record=tmp_path / "ours")
    assert_replays(tmp_path / "ours")
    assert len(read_with_rosbags(tmp_path / "ours")["/cf1/pose"]) == len(CIRCLE)
    events = [event for _, step in Recording(tmp_path / "ours").steps() for event in step.events]
    entered = [event.data["to"] for event in events if event.kind == "move"]
    assert entered == cells_by_signs(room, CIRCLE)[1:]


def test_a_robot_that_goes_against_its_commands_is_only_watched(tmp_path):
    """The baseline must be replayed by a supervisor that is only watching, too."""
    rows = [f"{step / 50},{-0.005 * step},{-0.005 * step}" for step in range(200)]
    (tmp_path / "away.csv").write_text("\n".join(["t,x,y", *rows]))
    found = replay(tmp_path / "away.csv", scenario=ROOM, record=tmp_path / "ours")
    assert found["mission"]["state"] != "failed"
    assert_replays(tmp_path / "ours")


def test_a_recordings_own_poses_complete_its_mission_again(flight, tmp_path):
    found = replay(flight, record=tmp_path / "again")
    assert (found["status"], found["mission"]["state"]) == ("replayed", "completed")


def test_a_new_baseline_takes_its_poses_from_the_journal(flight, tmp_path):
    """A robot that localises itself has no pose topic in the bag. A lost page is named."""
    copy = with_pages(flight, tmp_path / "copy", lambda pages: pages)
    assert poses_of(copy, PILLAR) == poses_of(flight, PILLAR, a="/a/pose", b="/b/pose")
    gap = with_pages(flight, tmp_path / "gap", lambda pages: pages[:5] + pages[6:])
    (damage,) = replay(gap, record=tmp_path / "new")["damage"]
    assert damage.endswith("are lost")


def test_poses_are_carried_up_the_tf_tree_to_the_map(tmp_path):
    quarter_turn = (0.0, 0.0, math.sqrt(0.5), math.sqrt(0.5))
    with ForeignBag(tmp_path, "mcap") as bag:
        bag.link(1.0, "earth", "map", (100.0, 0.0, 0.0), topic="/tf_static")
        bag.link(1.0, "footprint", "base_link", (0.1, 0.0, 0.0), topic="/tf_static")
        bag.link(1.1, "odom", "footprint", (9.0, 9.0, 0.0))
        bag.link(1.2, "map", "odom", (1.0, 0.0, 0.0), quarter_turn)
        bag.link(1.3, "odom", "footprint", (0.5, 0.2, 0.0))
        bag.odometry("/odom", 1.4, (0.3, 0.0, 0.0))
    # The first transform of the robot came before the map was known.
    assert poses_of(bag.path, cf1="tf:base_link") == [(0, "cf1", 0.8, 0.6)]
    assert poses_of(bag.path, cf1="odom") == [(0, "cf1", 1.0, 0.3)]
    on_earth = ROOM | {"workspace": ROOM["workspace"] | {"frame": "earth"}}
    assert poses_of(bag.path, on_earth, cf1="odom") == [(0, "cf1", 101.0, 0.3)]


def nav2_bag(directory, *, pose_topics=("odom",)):
    """Both robots use the same frame names. A mast is fixed to each, and the map to the world."""
    with ForeignBag(directory, "sqlite3") as bag:
        for robot, y in (("a", 0.5), ("b", 1.5)):
            bag.link(1.0, "map", "odom", (0.4, y, 0.0), topic=f"/{robot}/tf")
        for robot, x in (("a", 1.0), ("b", 2.0)):
            bag.link(2.0, "odom", "base_link", (x, 0.0, 0.0), topic=f"/{robot}/tf")
            for topic in pose_topics:
                bag.odometry(f"/{robot}/{topic}", 2.0, (x, 0.0, 0.0))
            bag.link(3.0, "base_link", "mast", (x / 10, 0.0, 0.0), topic=f"/{robot}/tf_static")
    return bag.path


@pytest.mark.parametrize("topics", [(), ("odom",), ("odom", "amcl_pose"), ("goal_pose",)])
def test_each_namespace_has_its_own_tf_tree(tmp_path, topics):
    path = nav2_bag(tmp_path, pose_topics=topics)
    expected = [(0, "a", 1.4, 0.5), (0, "b", 2.4, 1.5)]
    assert poses_of(path, PILLAR) == expected
    assert poses_of(path, PILLAR, a="tf:base_link", b="tf:base_link") == expected
    swapped = poses_of(path, PILLAR, a="/b/tf:mast", b="/a/tf:mast")
    assert swapped == [(0, "b", 1.5, 0.5), (0, "a", 2.6, 1.5)]


def test_a_frame_that_several_namespaces_have_is_not_guessed(tmp_path):
    with pytest.raises(MrplanError, match=r"several namespaces.*/a/tf:base_link.*/b/tf:base_link"):
        poses_of(nav2_bag(tmp_path), cf1="tf:base_link")


def test_a_namespace_builds_on_the_global_tree_but_not_on_anothers(tmp_path, caplog):
    with ForeignBag(tmp_path, "mcap") as bag:
        bag.link(1.0, "map", "hall", (1.0, 0.0, 0.0), topic="/tf_static")
        bag.link(1.0, "hall", "odom", (0.0, 1.0, 0.0), topic="/a/tf")
        bag.odometry("/a/odom", 2.0, (0.1, 0.0, 0.0))
        bag.odometry("/b/odom", 2.0, (0.2, 0.0, 0.0))
    assert poses_of(bag.path, PILLAR) == [(0, "a", 1.1, 1), (0, "b", 0.2, 0)]
    assert "b: TF does not link its frame 'odom'" in caplog.text
    assert "a: TF does not" not in caplog.text


def test_robots_that_share_one_odom_frame_get_a_warning(tmp_path, caplog):
    with ForeignBag(tmp_path, "mcap") as bag:
        for robot in "ab":
            bag.link(1.0, "map", "odom", (0.0, 1.0, 0.0))
            bag.odometry(f"/{robot}/odom", 2.0, (0.1, 0.0, 0.0))
    poses_of(bag.path, PILLAR)
    assert "2 robots share one frame 'odom'" in caplog.text


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_bag_written_topic_by_topic_is_read_in_order_of_time(tmp_path, storage):
    with ForeignBag(tmp_path, storage) as bag:
        for robot, time in [("a", 1.0), ("a", 3.0), ("b", 2.0)]:
            bag.pose(f"/{robot}/pose", time, (time, 0.0, 0.0))
    assert [pose[:2] for pose in poses_of(bag.path, PILLAR)] == [(0, "a"), (1, "b"), (2, "a")]


def test_robots_find_their_topics_or_the_error_lists_them(tmp_path):
    with ForeignBag(tmp_path, "mcap") as bag:
        bag.pose("/vicon/a/a", 1.0, (1.0, 0.0, 0.0))
        bag.link(2.0, "world", "b", (2.0, 0.0, 0.0))
        bag.pose("/other", 3.0, (3.0, 0.0, 0.0))
    assert poses_of(bag.path, PILLAR) == [(0, "a", 1, 0), (1, "b", 2, 0)]
    assert poses_of(bag.path, PILLAR, b="/other") == [(0, "a", 1, 0), (2, "b", 3, 0)]
    with pytest.raises(MrplanError, match=r"--topic cf1=SOURCE. It has: /other, /vicon/a/a, tf:b"):
        poses_of(bag.path)
    for sources, problem in [
        ({"b": "/nothing"}, "has no poses in /nothing"),
        ({"b": "/vicon/a/a"}, "the same poses"),
        ({"z": "/other"}, "unknown robot 'z'"),
    ]:
        with pytest.raises(MrplanError, match=problem):
            poses_of(bag.path, PILLAR, **sources)


def test_a_folder_is_read_whatever_its_metadata_says(tmp_path):
    with ForeignBag(tmp_path, "mcap") as bag:
        bag.pose("/cf1/pose", 1.0, (0.5, 0.0, 0.0))
    metadata = bag.path / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("/cf1/pose", "/renamed"))
    assert poses_of(bag.path) == poses_of(bag.path / "foreign.mcap") == [(0, "cf1", 0.5, 0)]


def test_a_silence_of_years_takes_no_time(tmp_path, room):
    with ForeignBag(tmp_path, "mcap") as bag:
        bag.pose("/cf1/pose", 1.0, (0.1, 0.0, 0.0))
        bag.pose("/cf1/pose", EPOCH, (0.1, 0.0, 0.0))
    mission = replay(bag.path, scenario=room)["mission"]
    assert mission["state"] == "failed" and "no pose of cf1" in mission["reason"]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
@pytest.mark.parametrize("share", [0.0, 0.001])
def test_a_broken_bag_is_bad_input(tmp_path, room, storage, share):
    with ForeignBag(tmp_path, storage) as bag:
        for time, *at in CIRCLE[:50]:
            bag.pose("/cf1/pose", time, at)
    file = bag.path if storage == "ros1" else next(bag.path.glob("foreign*"))
    file.write_bytes(file.read_bytes()[: round(share * file.stat().st_size)])
    code, answer = mrplan("replay", bag.path, "--scenario", room)
    assert code == 2 and f"TF message; {file.name} " in answer["reason"]


def test_an_empty_bag_and_a_missing_scenario_are_bad_input(tmp_path, room):
    with ForeignBag(tmp_path, "sqlite3") as bag:
        pass
    assert "holds no PoseStamped" in mrplan("replay", bag.path, "--scenario", room)[1]["reason"]
    assert "give --scenario" in mrplan("replay", bag.path)[1]["reason"]
    assert "--scenario FILE --record NEW" in mrplan("report", bag.path)[1]["reason"]
    assert "ROBOT=SOURCE" in mrplan("replay", bag.path, "--topic", "cf1")[1]["reason"]
