"""Copies what can be read of a damaged bag into a whole one."""

import shutil
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path

from mrplan_ros.recording.bag import RecordingError, Topic
from mrplan_ros.recording.bag_reader import BagReader
from mrplan_ros.recording.bag_writer import BagWriter, standard_topic
from mrplan_ros.recording.folder import FORMAT_FILE, SCENARIO_FOLDER, is_recording, refuse_existing
from mrplan_ros.recording.ros_types import typestore


@dataclass(frozen=True)
class Repair:
    """How many messages were copied, and what was not."""

    messages: int
    damage: list[str]


def repair(source: Path, target: Path) -> Repair:
    """The source is only read. It may be any rosbag2 folder; the copy is in MCAP."""
    if not source.is_dir():
        raise RecordingError(source, "no such folder")
    refuse_existing(target)
    left_out: dict[str, str] = {}

    def wants(topic: Topic) -> bool:
        if topic.encoding != "cdr":
            left_out[topic.name] = f"{topic.name} is left out: its messages are not ROS 2's"
        return topic.encoding == "cdr"

    reader = BagReader(source, wants=wants, progress="repairing")
    messages = iter(reader)
    first = next(messages, None)
    if first is None:
        causes = "".join(f"; {cause}" for cause in reader.damage)
        raise RecordingError(source, f"holds no readable ROS 2 message{causes}")
    writer = None
    try:
        target.mkdir(parents=True, exist_ok=True)
        if is_recording(source):
            shutil.copyfile(source / FORMAT_FILE, target / FORMAT_FILE)
            shutil.copytree(source / SCENARIO_FOLDER, target / SCENARIO_FOLDER)
        writer = BagWriter(target)
        for topic, nanoseconds, data in chain([first], messages):
            writer.write(_with_definition(topic), nanoseconds, data)
        writer.close()
    except OSError as error:
        if writer:
            writer.abandon()
        raise RecordingError(target, f"cannot be written: {error}") from None
    return Repair(writer.message_count, [*reader.damage, *left_out.values()])


@cache
def _with_definition(topic: Topic) -> Topic:
    """Humble's SQLite files hold no definitions, which readers of MCAP expect."""
    if topic.definition or topic.type not in typestore().types:
        return topic
    definition = standard_topic(topic.name, topic.type).definition
    return replace(topic, definition=definition, definition_format="ros2msg")
