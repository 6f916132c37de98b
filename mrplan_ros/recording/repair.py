"""Copies what can be read of a damaged bag into a whole one."""

import shutil
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from mrplan_ros.recording.bag import RecordingError, storage_files
from mrplan_ros.recording.bag_reader import BagReader
from mrplan_ros.recording.bag_writer import BagWriter
from mrplan_ros.recording.folder import FORMAT_FILE, SCENARIO_FOLDER, is_recording, refuse_existing


@dataclass(frozen=True)
class Repair:
    messages: int
    damage: list[str]


def repair(source: Path, target: Path) -> Repair:
    """The source is only read. It may be any rosbag2 folder of MCAP files."""
    if not source.is_dir():
        raise RecordingError(source, "no such folder")
    refuse_existing(target)
    reader = BagReader(storage_files(source, ".mcap"), progress="repairing")
    messages = iter(reader)
    first = next(messages, None)
    if first is None:
        raise RecordingError(source, "holds no MCAP file with a readable message")
    writer = None
    try:
        target.mkdir(parents=True, exist_ok=True)
        if is_recording(source):
            shutil.copyfile(source / FORMAT_FILE, target / FORMAT_FILE)
            shutil.copytree(source / SCENARIO_FOLDER, target / SCENARIO_FOLDER)
        writer = BagWriter(target)
        for message in chain([first], messages):
            writer.write(*message)
        writer.close()
    except OSError as error:
        if writer:
            writer.abandon()
        raise RecordingError(target, f"cannot be written: {error}") from None
    return Repair(writer.message_count, reader.damage)
