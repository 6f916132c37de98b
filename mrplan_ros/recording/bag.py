"""What the writer and the reader of rosbag2 folders share."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mrplan_ros.errors import MrplanError

METADATA_FILE = "metadata.yaml"


class RecordingError(MrplanError):
    """A recording, a bag or a track cannot be written or read."""

    def __init__(self, path: object, problem: str) -> None:
        super().__init__(f"{path}: {problem}")


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    definition: bytes
    qos: str = ""
    """rosbag2's `offered_qos_profiles`."""
    definition_format: str = "ros2msg"


class BagMessage(NamedTuple):
    topic: Topic
    nanoseconds: int
    """When the recorder received it."""
    data: bytes


def storage_files(directory: Path, *suffixes: str) -> list[Path]:
    """A folder's files in the order they were written: flight_2 comes before flight_10."""

    def place(file: Path) -> list[str]:
        return [part.zfill(12) for part in re.split(r"(\d+)", file.name)]

    return sorted((file for file in directory.iterdir() if file.suffix in suffixes), key=place)
