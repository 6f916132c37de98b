"""The exports of Motive, Vicon Tracker, Qualisys and PlotJuggler, against the track they are of.

The writers here follow real exports, down to their empty columns and trailing delimiters.
"""

import math
from functools import partial

import pytest

from mrplan_ros.api.replaying import replay
from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.poses import yaw_of
from mrplan_ros.recording.tracks import read_track
from mrplan_ros.scenario.reader import load_scenario, parse_scenario
from support.paths import public_data
from support.recordings import PILLAR, mrplan

RATE, FRAMES, LOST = 50, 40, ("b", 7)
# The wand is no robot.
BODIES = {"wand": (2.5, 1.7), "b": (0.4, 1.3), "a": (0.4, 0.5)}


def truth(body, frame):
    """x, y, z and yaw; None in the one frame that lacks a body."""
    x, y = BODIES[body]
    pose = x + 0.015 * frame, y + 0.005 * frame, 0.2 + 0.01 * frame, 0.05 * frame
    return None if (body, frame) == LOST else pose


def table(head, cells_of, delimiter=",", start=lambda frame: [frame, frame / RATE]):
    rows = [
        start(frame) + [cell for body in BODIES for cell in cells_of(truth(body, frame))]
        for frame in range(FRAMES)
    ]
    return "".join(delimiter.join(map(str, row)) + "\r\n" for row in [*head, *rows])


def motive(up="y", unit="Meters", scale=1, labels=("Type", "Name", "ID")):
    def cells_of(pose):
        if pose is None:
            return [""] * 11
        x, y, z = (value * scale for value in pose[:3])
        sin, cos = math.sin(pose[3] / 2), math.cos(pose[3] / 2)
        body = [0, sin, 0, cos, x, z, -y] if up == "y" else [0, 0, sin, cos, x, y, z]
        return [*body, 0.0001, 9, 9, 9]

    settings = f"Format Version,1.23,Take Notes,,Rotation Type,Quaternion,Length Units,{unit}"
    quantities = ["Rotation"] * 4 + ["Position"] * 3 + ["Mean Marker Error"] + ["Position"] * 3
    head = [
        [settings],
        [],
        ["", labels[0], *(["Rigid Body"] * 8 + ["Rigid Body Marker"] * 3) * 3],
        ["", labels[1], *(name for b in BODIES for name in [b] * 8 + [f'"{b}:Marker1"'] * 3)],
        ["", labels[2], *(f'"9E2{index}"' for index in range(3) for _ in range(11))],
        ["", "", *quantities * 3],
        ["Frame", "Time (Seconds)", *[*"XYZWXYZ", "", *"XYZ"] * 3],
    ]
    return table(head, cells_of)


def vicon(quaternion=False, unit="mm", scale=1000):
    def cells_of(pose):
        if pose is None:
            return [""] * (6 + quaternion)
        half = pose[3] / 2
        turn = [0, 0, math.sin(half), math.cos(half)] if quaternion else [0, 0, pose[3]]
        return turn + [value * scale for value in pose[:3]]

    kind = "Global Angle (Quaternion)" if quaternion else "Global Angle"
    head = [
        ["\ufeffObjects"],
        [RATE],
        ["", "", *(f"{kind} {b}:{b}" + "," * (5 + quaternion) for b in BODIES), ""],
        ["Frame", "Sub Frame", *["RX", "RY", "RZ", *["RW"] * quaternion, "TX", "TY", "TZ"] * 3],
        ["", "", *(([""] * 4 if quaternion else ["rad"] * 3) + [unit] * 3) * 3],
    ]
    text = table(head, cells_of, start=lambda frame: [frame + 101, 0])
    return text + "\r\nTrajectories\r\n50\r\n,,a:m1,,\r\nFrame,Sub Frame,X,Y,Z\r\n,,mm,mm,mm\r\n"


def qualisys(titles="each", timed=True, matrix=True):
    def cells_of(pose):
        if pose is None:
            return [0] * 6 + [-1] + [0] * 9 * matrix + [""]
        sin, cos = math.sin(pose[3]), math.cos(pose[3])
        rotation = [cos, sin, 0, -sin, cos, 0, 0, 0, 1] * matrix
        return [*(1000 * v for v in pose[:3]), 0, 0, math.degrees(pose[3]), 0.4, *rotation, ""]

    rest = ["Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *[f"Rot[{n}]" for n in range(9)] * matrix]
    row = {
        "each": [title for body in BODIES for title in [f"{body} X", *rest, ""]],
        "once": [f" {title}" for title in ["X", *rest]],
    }
    head = [
        ["NO_OF_FRAMES", FRAMES],
        ["FREQUENCY", RATE],
        ["TIME_STAMP", "2022-08-04, 11:13:01.828", 521586.7],
        ["DATA_INCLUDED", "6D"],
        ["BODY_NAMES", *BODIES],
        ["TRANSLATION_ORIGIN", "Global", "Global", "Global", ""],
        *([["Frame", "Time"] * timed + row[titles]] if titles else []),
    ]
    return table(head, cells_of, "\t", lambda frame: [frame + 1, frame / RATE] * timed)


def plotjuggler(series="/{}/pose/pose", fields=("position", "orientation")):
    """Each message has a row to itself."""
    names = [f"{fields[1]}/{axis}" for axis in "wxyz"] + [f"{fields[0]}/{axis}" for axis in "xyz"]
    titles = [f"{series.format(body)}/{name}" for body in BODIES for name in names]
    others = [f"/a/{name}/{axis}" for name in ("cmd_vel/linear", "goal/position") for axis in "xy"]
    lines = [",".join(["__time", *titles, *others])]
    for frame in range(FRAMES):
        for index, body in enumerate(BODIES):
            *at, yaw = truth(body, frame) or (math.nan,) * 4
            own = [math.cos(yaw / 2), 0, 0, math.sin(yaw / 2), *at]
            row = [""] * 7 * index + own + [""] * 7 * (2 - index) + [9] * 4
            lines.append(",".join(map(str, [1.7e9 + frame / RATE, *row])))
    return "\n".join(lines) + "\n"


def as_a_german_spreadsheet(text):
    return text.replace(",", ";").replace(".", ",")


EXPORTS = {
    "motive": motive,
    "motive z up": partial(motive, "z", "Millimeters", 1000),
    "motive 1.21": partial(motive, "y", "Centimeters", 100, ("", "", "")),
    "motive respelt": lambda: as_a_german_spreadsheet(motive()),
    "vicon": vicon,
    "vicon quaternion": partial(vicon, True, "m", 1),
    "vicon respelt": lambda: as_a_german_spreadsheet(vicon()),
    "qualisys": qualisys,
    "qualisys angles": partial(qualisys, matrix=False),
    "qualisys 2010": partial(qualisys, "once", timed=False),
    "qualisys untitled": partial(qualisys, None),
    "qualisys untitled untimed": partial(qualisys, None, timed=False),
    "plotjuggler": plotjuggler,
    "plotjuggler odometry": partial(plotjuggler, "/{}/odom/pose/pose"),
    "plotjuggler tf": partial(plotjuggler, "/tf/world/{}", ("translation", "rotation")),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "export.csv").write_bytes(text.encode())
        return tmp_path / "export.csv"

    return save


def poses_of(file, scenario=PILLAR, up=None, **sources):
    """As `truth` gives them, by robot and frame."""
    return {
        (pose.robot, round(time * RATE, 3)): (pose.x, pose.y, pose.z, yaw_of(pose.orientation))
        for time, pose in read_track(file, parse_scenario(scenario), sources, up).poses
        if not math.isnan(pose.x)
    }


EXPECTED = {
    (robot, frame): pytest.approx(truth(robot, frame))
    for robot in "ab"
    for frame in range(FRAMES)
    if (robot, frame) != LOST
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_the_track_that_it_is_of(saved, export):
    assert poses_of(saved(EXPORTS[export]())) == EXPECTED


@pytest.mark.parametrize(
    ("export", "name"),
    [(motive, "wand"), (vicon, "wand"), (qualisys, "wand"), (plotjuggler, "/wand/pose")],
)
def test_a_body_is_chosen_by_name_and_never_guessed(saved, export, name):
    alone = PILLAR | {"team": {"c": {"start": [2.5, 1.7]}}, "simulation": {}}
    alone |= {"mission": {"reach": ["dock"]}}
    file = saved(export())
    assert poses_of(file, alone, c=name)["c", 9] == pytest.approx(truth("wand", 9))
    with pytest.raises(MrplanError, match=r"give --topic c=NAME. It has: .*wand"):
        poses_of(file, alone)


def test_motives_up_axis_is_asked_for_where_the_starts_do_not_tell(saved):
    moved = PILLAR | {"team": {"a": {"start": [2, 0.5]}, "b": {"start": [2, 1.5]}}}
    with pytest.raises(MrplanError, match="give --up y or --up z"):
        poses_of(saved(motive()), moved)
    assert poses_of(saved(motive()), moved, "y") == EXPECTED
    assert poses_of(saved(motive("z")), moved, "z") == EXPECTED
    lab = {"flight": {"position": {"source": "named_poses", "up": "y"}}}
    assert poses_of(saved(motive()), moved | lab) == EXPECTED


def test_any_table_may_have_y_up(saved, caplog):
    file = saved("t,robot,x,y,z\n0,a,0.4,0.1,-0.5\n0,b,0.4,0.1,-1.3\n")
    poses_of(file)
    assert "b: its first pose is 1.20 m from its start; it fits --up y" in caplog.text
    assert poses_of(file, up="y")["b", 0] == (0.4, 1.3, 0.1, 0)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (motive(unit="Furlongs"), "'Length Units' is in 'Furlongs'"),
        (motive().replace("wand", "a"), "It has: a#1, b, a#2"),
        (motive().split("\n", 6)[-1], "has no robot column"),
        (motive().replace("Position", "Velocity"), "has no positions"),
        (vicon(unit=""), "TX of Global Angle wand:wand has no unit"),
        (vicon().split("\n", 2)[-1].split("Traj")[0], "with times or a frame rate"),
        (qualisys(timed=False).replace("FREQUENCY\t50", "FREQUENCY\tEXT"), "frame rate is 'EXT'"),
        (qualisys(None, matrix=False), "its columns are ambiguous"),
        (
            plotjuggler().replace("/wand/pose", "/a/odom/x").replace("/a/pose", "/a/amcl"),
            "cannot tell",
        ),
    ],
    ids=range(9),
)
def test_an_export_that_leaves_a_doubt_is_refused(saved, text, problem):
    with pytest.raises(MrplanError, match=problem):
        poses_of(saved(text))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("namespaced_tf", 1200),
        ("last_part_not_compressed", 1200),
        ("compressed_file_no_metadata", 1200),
        ("compressed_messages_no_metadata", 1200),
        ("rows_in_wal", 1200),
        ("empty_z.csv", 460),
        ("motive_plain_time.csv", 600),
        ("motive.csv", 600),
        ("vicon.csv", 600),
        ("qualisys.tsv", 600),
        ("plotjuggler.csv", 600),
        ("units_in_words.csv", 600),
    ],
)
def test_each_case_gives_the_cells_of_its_clean_twin(saved, name, count):
    """Each robot goes 3 m along x. The scenarios have two cells, so the poses are checked too."""
    file = public_data(f"../cases/recordings/{name}")
    scenario = load_scenario(file.with_name("one.yaml" if count == 600 else "two.yaml"))
    poses = list(read_track(file, scenario, {}).poses)
    rows = ["t,robot,x,y"]
    for time, pose in poses:
        x, y = min(0.5 + 0.3 * time, 3.5), scenario.starts[pose.robot][1]
        assert (pose.x, pose.y) == pytest.approx((x, y), abs=1e-4)
        rows.append(f"{time},{pose.robot},{x},{y}")
    code, found = mrplan("replay", file, "--scenario", scenario.file)
    assert (code, found["poses"], found["mission"]["state"]) == (0, count, "completed")
    assert found["cells"] == replay(saved("\n".join(rows)), scenario=scenario.file)["cells"]
