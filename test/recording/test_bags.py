"""The folder that --record writes: standard, never overwritten, and readable when damaged."""

import json
import shutil
from collections import Counter

import numpy as np
import pytest
import yaml
from PIL import Image
from rosbags.highlevel import AnyReader

from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording import bag_writer, ros_types
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.recording.bag_reader import BagReader
from mrplan_ros.recording.bag_writer import BagWriter, standard_topic
from mrplan_ros.recording.folder import Recording, create_recording
from support.recordings import PILLAR, messages_of, mrplan, read_with_rosbags

TEXT = standard_topic("/text", ros_types.STRING)


def write_texts(writer, count):
    """Flushes after every message, so that each has a chunk of its own."""
    for index in range(count):
        writer.write(TEXT, 1000 + index, ros_types.string_bytes(f"né {index}"))
        writer.flush()


def flushed_copy(flight, target):
    """The recording as a recorder leaves it that is killed after its last flush."""
    writer = create_recording(target, Recording(flight).scenario)
    for index, message in enumerate(messages_of(flight)):
        writer.write(*message)
        if index % 40 == 0:
            writer.flush()
    writer.abandon()
    return next(target.glob("*.mcap"))


def test_rosbags_reads_every_message(flight, flight_run):
    read = read_with_rosbags(flight)
    events = [json.loads(message.data) for message in read["/mrplan/events"]]
    assert [event["text"] for event in events] == [event.text for event in flight_run.events]
    steps = [step for _, step in Recording(flight).steps()]
    poses = [i for s in steps for i in s.inputs if isinstance(i, PoseSample) and i.robot == "b"]
    assert [message.pose.position.y for message in read["/b/pose"]] == [pose.y for pose in poses]
    sent = [message.twist.linear.x for message in read["/a/cmd_vel_world"]]
    journalled = [step.commands.get("a", [0])[0] * 1e-6 for step in steps]
    assert sent == pytest.approx(journalled, abs=1e-6) and max(sent) > 0.5


def test_metadata_matches_the_messages(flight):
    metadata = yaml.safe_load((flight / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    messages = messages_of(flight)
    counts = {
        entry["topic_metadata"]["name"]: entry["message_count"]
        for entry in metadata["topics_with_message_count"]
    }
    assert counts == Counter(message.topic.name for message in messages)
    assert metadata["duration"]["nanoseconds"] == messages[-1].nanoseconds - messages[0].nanoseconds


def test_a_long_recording_is_split_and_read_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(bag_writer, "FLUSHES_PER_FILE", 2)
    writer = BagWriter(tmp_path)
    write_texts(writer, 24)
    writer.close()
    assert len(list(tmp_path.glob("*.mcap"))) == 12
    expected = [f"né {index}" for index in range(24)]
    assert [message.data for message in read_with_rosbags(tmp_path)["/text"]] == expected
    assert [ros_types.string_of(message.data) for message in messages_of(tmp_path)] == expected


def test_a_file_cut_at_any_byte_gives_all_that_was_flushed(tmp_path):
    writer, sizes = BagWriter(tmp_path), []
    file = next(tmp_path.glob("*.mcap"))
    for _ in range(3):
        write_texts(writer, 1)
        sizes.append(file.stat().st_size)
    writer.abandon()
    whole = file.read_bytes()
    for size in range(len(whole) + 1):
        file.write_bytes(whole[:size])
        reader = BagReader(file)
        flushed = sum(end <= size for end in sizes)
        assert flushed <= len(list(reader)) <= flushed + 1 and reader.damage


def test_a_corrupt_chunk_loses_only_its_own_messages(tmp_path):
    writer = BagWriter(tmp_path)
    file = next(tmp_path.glob("*.mcap"))
    write_texts(writer, 2)
    at = file.stat().st_size + 75
    write_texts(writer, 3)
    writer.close()
    data = bytearray(file.read_bytes())
    data[at] ^= 0xFF
    file.write_bytes(data)
    reader = BagReader(file)
    assert len(list(reader)) == 4
    assert reader.damage == [f"{file.name} has a corrupt chunk"]


@pytest.mark.parametrize("tail", [b"", bytes(4096)], ids=["killed", "power cut"])
def test_a_cut_off_recording_replays_and_is_repaired(flight, tmp_path, tail):
    file = flushed_copy(flight, tmp_path / "cut")
    damaged = file.read_bytes()[:-3000] + tail
    file.write_bytes(damaged)
    with pytest.raises(FileNotFoundError):
        AnyReader([file.parent])

    code, cut = mrplan("replay", file.parent)
    assert (code, cut["status"]) == (0, "identical") and cut["damage"]
    assert 3 < cut["duration"] < mrplan("replay", flight)[1]["duration"]

    code, done = mrplan("repair", file.parent)
    repaired = tmp_path / "cut_repaired"
    assert (code, done["output"]) == (0, str(repaired))
    assert sum(map(len, read_with_rosbags(repaired).values())) == done["messages"]
    assert mrplan("replay", repaired) == (0, cut | {"damage": []})
    assert file.read_bytes() == damaged
    assert "exists already" in mrplan("repair", file.parent)[1]["reason"]


def test_repair_refuses_a_folder_with_nothing_to_read(tmp_path):
    (tmp_path / "bag").mkdir()
    (tmp_path / "bag" / "bag_0.mcap").write_text("not MCAP")
    code, answer = mrplan("repair", tmp_path / "bag")
    assert code == 2 and "no readable ROS 2 message; bag_0.mcap is cut off" in answer["reason"]
    assert not (tmp_path / "bag_repaired").exists()


def test_nothing_is_overwritten(flight, tmp_path):
    before = messages_of(flight)
    code, answer = mrplan("sim", "example:arena", "--record", flight)
    assert code == 2 and "exists already" in answer["reason"]
    assert messages_of(flight) == before
    (tmp_path / "file").write_text("mine")
    for name, problem in [("file", "exists already"), ("file/inside", "cannot record here")]:
        with pytest.raises(RecordingError, match=problem):
            create_recording(tmp_path / name, Recording(flight).scenario)
    assert (tmp_path / "file").read_text() == "mine"


def test_the_map_travels_with_the_recording(tmp_path):
    pixels = np.full((20, 30), 255, np.uint8)
    pixels[8:12, 13:17] = 0
    (tmp_path / "lab").mkdir()
    Image.fromarray(pixels).save(tmp_path / "lab" / "room.png")
    scenario = tmp_path / "lab" / "scenario.yaml"
    scenario.write_text(json.dumps(PILLAR | {"workspace": {"map": "room.png", "resolution": 0.1}}))
    assert mrplan("sim", scenario, "--record", tmp_path / "first")[0] == 0
    shutil.rmtree(tmp_path / "lab")
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert mrplan("replay", moved)[1]["status"] == "identical"


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda folder: (folder / "mrplan.json").write_text('{"format": 2}'), "has format 2"),
        (lambda folder: (folder / "mrplan.json").write_text("[]"), "unreadable"),
        (lambda folder: (folder / "flight_0.mcap").write_bytes(b""), "holds no step"),
        (lambda folder: (folder / "flight_0.mcap").unlink(), "holds no step"),
        (lambda folder: shutil.rmtree(folder / "scenario"), "scenario.yaml: no such file"),
        (shutil.rmtree, "no such"),
    ],
)
@pytest.mark.parametrize("command", ["replay", "report"])
def test_an_unusable_recording_is_bad_input(flight, tmp_path, command, spoil, problem):
    folder = shutil.copytree(flight, tmp_path / "copy")
    spoil(folder)
    code, answer = mrplan(command, folder)
    assert code == 2 and problem in answer["reason"]
