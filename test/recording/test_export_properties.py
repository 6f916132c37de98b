"""Seeded properties of the table readers: any track comes back, and no damage crashes them."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mrplan_ros.errors import MrplanError
from mrplan_ros.recording.csv_tracks import csv_track

NAMES = ["a", "cf1", "cf10", "tb_2", "Rover", "x1", "pos"]
UNITS = [("Meters", "m", 1), ("Centimeters", "cm", 100), ("Millimeters", "mm", 1000)]


class Take:
    """Some bodies at random poses, each of which is lost in some frames after the first."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.names = chance.sample(NAMES, chance.randint(1, 4))
        self.rate, self.frames = chance.choice([30, 100, 240]), chance.randint(2, 8)
        self.long_unit, self.unit, self.scale = chance.choice(UNITS)
        self.poses = {
            (name, frame): (
                np.array([chance.uniform(-9, 9) for _ in "xyz"]),
                Rotation.from_quat([chance.gauss(0, 1) for _ in "xyzw"]),
            )
            for name in self.names
            for frame in range(self.frames)
            if not frame or chance.random() > 0.2
        }

    def each(self, cells_of):
        return [cell for name in self.names for cell in cells_of(name)]

    def rows(self, start, seen, lost):
        def cells(frame):
            poses = (self.poses.get((name, frame)) for name in self.names)
            return [cell for pose in poses for cell in (seen(*pose) if pose else lost)]

        return [start(frame) + cells(frame) for frame in range(self.frames)]

    def saved(self, rows):
        """As any of several programs and locales would."""
        delimiter, point = self.chance.choice([",.", ";.", ";,", "\t.", "\t,"])
        end = self.chance.choice(["\n", "\r\n"])

        def text(cell):
            return str(cell).replace(".", point) if isinstance(cell, float) else str(cell)

        lines = "".join(delimiter.join(map(text, row)) + end for row in rows)
        return lines.encode(self.chance.choice(["utf-8", "utf-8-sig", "utf-16"]))


def motive(take):
    return [
        ["Format Version", 1.23, "Rotation Type", "Quaternion", "Length Units", take.long_unit],
        [],
        ["", "Type", *take.each(lambda name: ["Rigid Body"] * 7)],
        ["", "Name", *take.each(lambda name: [name] * 7)],
        ["", "ID", *take.each(lambda name: [NAMES.index(name)] * 7)],
        ["", "", *take.each(lambda name: ["Rotation"] * 4 + ["Position"] * 3)],
        ["Frame", "Time (Seconds)", *take.each(lambda name: "XYZWXYZ")],
        *take.rows(
            lambda frame: [frame, frame / take.rate],
            lambda at, turn: [*turn.as_quat(), *at * take.scale],
            [""] * 7,
        ),
    ]


def vicon(take):
    return [
        ["Objects"],
        [take.rate],
        ["", "", *take.each(lambda name: [f"Global Angle {name}:{name}"] + [""] * 5)],
        ["Frame", "Sub Frame", *take.each(lambda name: ["RX", "RY", "RZ", "TX", "TY", "TZ"])],
        ["", "", *take.each(lambda name: ["deg"] * 3 + [take.unit] * 3)],
        *take.rows(
            lambda frame: [frame + 17, 0],
            lambda at, turn: [*turn.as_rotvec(degrees=True), *at * take.scale],
            [""] * 6,
        ),
    ]


def qualisys(take):
    titles = ["Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{n}]" for n in range(9))]
    return [
        ["NO_OF_FRAMES", take.frames],
        ["FREQUENCY", take.rate],
        ["BODY_NAMES", *take.names],
        ["Frame", "Time", *take.each(lambda name: [f"{name} X", *titles, ""])],
        *take.rows(
            lambda frame: [frame + 1, frame / take.rate],
            lambda at, turn: [*at * 1000, 0, 0, 0, 0.4, *turn.as_matrix().T.ravel(), ""],
            [0] * 6 + [-1] + [0] * 9 + [""],
        ),
    ]


def plotjuggler(take):
    """Its columns may come in any order."""
    fields = [f"position/{axis}" for axis in "xyz"] + [f"orientation/{axis}" for axis in "xyzw"]
    titles = ["__time", *take.each(lambda name: [f"/{name}/pose/pose/{own}" for own in fields])]
    rows = take.rows(
        lambda frame: [1.7e9 + frame / take.rate], lambda at, turn: [*at, *turn.as_quat()], [""] * 7
    )
    order = take.chance.sample(range(len(titles)), len(titles))
    return [[row[place] for place in order] for row in [titles, *rows]]


WRITERS = [motive, vicon, qualisys, plotjuggler]


@pytest.mark.parametrize("writer", WRITERS)
def test_any_take_is_read_as_it_was_written(writer, tmp_path):
    file = tmp_path / "take.csv"
    for seed in range(40):
        take = Take(seed)
        file.write_bytes(take.saved(writer(take)))
        robots = take.chance.sample(take.names, take.chance.randint(1, len(take.names)))
        read = {
            (pose.robot, round(time * take.rate, 2)): pose
            for time, pose in csv_track(file, robots, {}).poses
            if not math.isnan(pose.x)
        }
        assert read.keys() == {key for key in take.poses if key[0] in robots}, seed
        for key, pose in read.items():
            at, turn = take.poses[key]
            assert (pose.x, pose.y, pose.z) == pytest.approx(at), seed
            assert (Rotation.from_quat(pose.orientation) * turn.inv()).magnitude() < 1e-6, seed


@pytest.mark.parametrize("writer", WRITERS)
def test_a_damaged_export_is_read_or_refused_with_a_cause(writer, tmp_path):
    file, outcomes = tmp_path / "take.csv", Counter()
    for seed in range(100):
        take = Take(seed)
        rows, chance = writer(take), take.chance
        for _ in range(chance.randint(1, 3)):
            row = chance.choice(rows)
            start = chance.randint(0, len(row))
            odd = chance.choice(["", "nan", "inf", 1e308, 0, -1, "X", '"', "Frame", "\N{EM DASH}"])
            row[start : chance.choice([start, start + 1, len(row)])] = chance.choice([[], [odd]])
        content = take.saved([row for row in rows if chance.random() > 0.03])
        file.write_bytes(content[: chance.choice([None, None, chance.randint(0, len(content))])])
        try:
            times = [time for time, _ in csv_track(file, take.names, {}).poses]
        except MrplanError as error:
            assert file.name in str(error), seed
            outcomes["refused"] += 1
        else:
            assert times == sorted(times) and all(map(math.isfinite, times)), seed
            outcomes["read"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > 10
