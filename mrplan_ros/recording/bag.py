"""What the writer and the reader of rosbag2 folders share."""

import re
from collections.abc import Callable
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
    """A topic as a bag describes it."""

    name: str
    type: str
    definition: bytes
    qos: str = ""
    """rosbag2's `offered_qos_profiles`."""
    definition_format: str = "ros2msg"
    encoding: str = "cdr"
    """How its messages are serialised: `cdr` in ROS 2, `ros1` in ROS 1."""


class BagMessage(NamedTuple):
    """One message of a bag, still serialised."""

    topic: Topic
    nanoseconds: int
    """When the recorder received it."""
    data: bytes


class FileScan(NamedTuple):
    """What the reader of one storage file is to keep, and whom it tells how it goes."""

    wants: Callable[[Topic], bool]
    lost: Callable[[str], None]
    """Takes what is wrong with the file, as in "is cut off"."""
    reached: Callable[[float], None]
    """Takes the share of the file that has been read."""


def type_name(name: str) -> str:
    """A message type as ROS 2 spells it: ROS 1 has no `msg` in the middle."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def storage_files(directory: Path, *suffixes: str) -> list[Path]:
    """A folder's files in the order they were written: flight_2 comes before flight_10."""

    def place(file: Path) -> list[str]:
        return [part.zfill(12 * part.isdigit()) for part in re.split(r"(\d+)", file.name)]

    files = (file for file in directory.iterdir() if file.name.endswith(suffixes))
    # macOS leaves a hidden "._" twin of each file on a memory stick.
    return sorted((file for file in files if not file.name.startswith("._")), key=place)
