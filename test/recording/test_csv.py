"""CSV tracks as people and their tools write them."""

import math

import pytest

from mrplan_ros.api.replaying import replay
from mrplan_ros.errors import MrplanError
from mrplan_ros.recording.csv_tracks import csv_track
from support.recordings import PILLAR

PLAIN = "t,robot,x,y\n0,a,0.5,1\n0,b,-1.5,2\n0.5,a,0.75,1\n"
EXPECTED = [(0, "a", 0.5, 1), (0, "b", -1.5, 2), (0.5, "a", 0.75, 1)]


def read(tmp_path, content, robots=("a", "b"), **given):
    file = tmp_path / "track.csv"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    poses = csv_track(file, robots, given).poses
    return [(round(time, 6), pose.robot, pose.x, pose.y) for time, pose in poses]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ", "),
        "Flight 3, Tuesday\n\n" + PLAIN + ",,,\n\n",
        "t,robot,x,y\n0,a,0.5,1\n0.5,a,0.75,1\n0,b,-1.5,2\n",
        '"Y [mm]","X [mm]","Name","Time (ms)"\n1000,500,a,0\n2000,-1500,b,0\n1000,750,a,500\n',
        "t,robot,x,y\nms,,cm,[cm]\n0,a,50,100\n0,b,-150,200\n500,a,75,100\n",
        PLAIN.replace("t,robot,x,y", "Time in seconds,robot,X Position (metres),Y (Meters)"),
        PLAIN.replace("x,y", "x (m),y (m),x (m/s)"),
        PLAIN.replace("x,y", "x,y\n-,-,m,[m]"),
        PLAIN.replace("x,y", "x\uff08m\uff09,y\uff08m\uff09\n-,-,-,-"),
        PLAIN.replace("\n0,", "\n2024-05-01T09:59:59.750,").replace(
            "\n0.5", "\n2024-05-01 10:00:00.250"
        ),
        "t,stamp,robot,x,y\n0,70,a,0.5,1\n0,70,b,-1.5,2\n0.5,70.5,a,0.75,1\n",
    ],
)
def test_spellings_give_the_same_track(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


def test_one_robots_table_from_rostopic(tmp_path):
    table = "%time,field.pose.position.x,field.pose.position.y\n"
    table += "1700000000000000000,1,2\n1700000000500000000,3,4\n"
    assert read(tmp_path, table, ["a"]) == [(0, "a", 1, 2), (0.5, "a", 3, 4)]


def test_names_are_mapped_and_other_bodies_left_out(tmp_path):
    assert read(tmp_path, PLAIN, ["cf1"], cf1="b") == [(0, "cf1", -1.5, 2)]


def test_an_empty_coordinate_is_a_lost_pose(tmp_path):
    assert math.isnan(read(tmp_path, PLAIN + "1,a,,\n")[-1][2])


def test_a_pose_without_a_height_keeps_the_last_one(tmp_path):
    file = tmp_path / "track.csv"
    file.write_text("t,robot,x,y,z\n0,a,1,1,\n0,b,2,2,0.7\n1,a,1,1,\n1,b,2,2,\n")
    assert [pose.z for _, pose in csv_track(file, "ab", {}).poses] == [0, 0.7, 0, 0.7]


def test_columns_for_each_robot(tmp_path):
    table = "t,b_x,b_y,vel_x,vel_y,A.pos.x [mm],A.pos.y [mm]\n0,1,2,9,9,3000,4000\n"
    assert read(tmp_path, table) == [(0, "a", 3, 4), (0, "b", 1, 2)]


def test_a_velocity_is_not_taken_for_a_lone_robots_position(tmp_path):
    with pytest.raises(MrplanError, match="cannot tell which columns"):
        read(tmp_path, "t,vel_x,vel_y\n0,1,2\n", ["a"])
    assert read(tmp_path, "t,a_x,a_y,x,y\n0,9,9,1,2\n", ["a"]) == [(0, "a", 1, 2)]


def test_a_last_row_that_was_cut_off_is_named_and_the_rest_is_read(tmp_path):
    assert read(tmp_path, PLAIN + "1,a,0.") == EXPECTED
    assert csv_track(tmp_path / "track.csv", "ab", {}).damage == ["line 5, the last, is cut off"]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("", "no header"),
        ("t,robot,x,y\n", "has no rows"),
        ("t,x,y\n0,1,1\n", "has no robot column"),
        (PLAIN + "1,a,far,1\n", "line 5: x is 'far'"),
        (PLAIN + "#N/A,a,1,1\n", "line 5: t is '#N/A'"),
        (PLAIN + ",a,1,1\n", "line 5: t is ''"),
        (PLAIN + "1,a,1\n", "line 5: 3 fields"),
        (PLAIN + "1,a,0,5,1,5\n", "line 5: 6 fields"),
        (PLAIN + "9,a,1,1\n0,a,1,1\n", "line 6: time goes back"),
        (PLAIN.replace(",b,", ",c,"), "no row for b; give --topic b=NAME. It has: a, c"),
        ("t,robot,x,y,px\n0,a,1,1,2\n", r"x is ambiguous.* 3 \('x'\) and 5 \('px'\)"),
        ("Frame,Time,X,Y,Z,W,X,Y,Z,name\n0,0,0,0,0,1,2,3,4,a\n", "x is ambiguous"),
        ("t,stamp,robot,x,y\n0,0,a,1,1\n1,50,b,1,1\n", "'t' and 'stamp' disagree"),
        (PLAIN.replace("x,y", "x [px],y [px]"), "is in 'px', which is no unit"),
        (PLAIN.replace("x,y", "x [mm],y"), "the column 'y' has no unit"),
        (PLAIN.replace("x,y", "x_mm,y_mm\ns,,m,m"), "'x_mm' is in mm and in m"),
        (PLAIN.replace("x,y", "x,y\nframes,,m,m"), "'t' is in 'frames'"),
        ("t,a_x,a_y,c_x,c_y\n0,1,1,2,2\n", "give --topic b=NAME. It has: a, c"),
        (bytes(range(256)), "is not a text file"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, content, problem):
    with pytest.raises(MrplanError, match=problem):
        read(tmp_path, content)


def test_the_trace_of_a_run_completes_its_mission(flight_run, tmp_path):
    flight_run.trace.write(tmp_path / "trace.csv")
    mission = replay(tmp_path / "trace.csv", scenario=PILLAR)["mission"]
    assert mission["state"] == "completed" and mission["replans"] >= 1
