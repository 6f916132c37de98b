"""Writes a rosbag2 folder whose data is safe at every flush.

The folder is in rosbag2's format 5, which Humble and all later distributions read.
`metadata.yaml` is written last, so no tool takes a bag that was cut off for a whole one.
"""

import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer

from mrplan_ros.recording.bag import METADATA_FILE, Topic
from mrplan_ros.recording.ros_types import typestore

ROSBAG2_FORMAT = 5
# Each flush adds to an index that stays in memory until its file is closed.
FLUSHES_PER_FILE = 750
# Values of rmw's enumerations.
_KEEP_LAST, _RELIABLE, _AUTOMATIC, _TRANSIENT_LOCAL, _VOLATILE = 1, 1, 1, 1, 2


def standard_topic(
    name: str, type_name: str, *, latched: bool = False, distribution: str = "jazzy"
) -> Topic:
    """A topic of a standard type. `ros2 bag play` keeps a latched one for late subscribers."""
    definition, _ = typestore(distribution).generate_msgdef(type_name, ros_version=2)
    profile = {
        "history": _KEEP_LAST,
        "depth": 10,
        "reliability": _RELIABLE,
        "durability": _TRANSIENT_LOCAL if latched else _VOLATILE,
        "deadline": {"sec": 0, "nsec": 0},
        "lifespan": {"sec": 0, "nsec": 0},
        "liveliness": _AUTOMATIC,
        "liveliness_lease_duration": {"sec": 0, "nsec": 0},
        "avoid_ros_namespace_conventions": False,
    }
    return Topic(name, type_name, definition.encode(), yaml.safe_dump([profile], sort_keys=False))


class _McapFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0
        self.first = self.last = 0
        self.flushes = 0
        self._stream = path.open("xb")
        self._writer = Writer(self._stream)
        self._writer.start(profile="ros2", library="mrplan_ros")
        self._schemas: dict[str, int] = {}
        self._channels: dict[Topic, int] = {}

    def write(self, topic: Topic, nanoseconds: int, data: bytes) -> None:
        channel = self._channels.get(topic) or self._add(topic)
        self._writer.add_message(channel, nanoseconds, data, nanoseconds)
        self.first = min(self.first, nanoseconds) if self.count else nanoseconds
        self.last = max(self.last, nanoseconds)
        self.count += 1

    def _add(self, topic: Topic) -> int:
        if topic.type not in self._schemas:
            self._schemas[topic.type] = self._writer.register_schema(
                topic.type, topic.definition_format, topic.definition
            )
        self._channels[topic] = self._writer.register_channel(
            topic.name, "cdr", self._schemas[topic.type], {"offered_qos_profiles": topic.qos}
        )
        return self._channels[topic]

    def flush(self) -> None:
        self._writer.flush()
        os.fsync(self._stream.fileno())
        self.flushes += 1

    def close(self) -> None:
        self._writer.finish()
        self._stream.flush()
        os.fsync(self._stream.fileno())
        self._stream.close()

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()


class BagWriter:
    """Writes into a folder that exists. After an OSError, call `abandon` and nothing else."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._counts: Counter[Topic] = Counter()
        self._closed_files: list[dict[str, Any]] = []
        self._file = self._next_file()

    @property
    def message_count(self) -> int:
        return self._counts.total()

    def write(self, topic: Topic, nanoseconds: int, data: bytes) -> None:
        if self._file.flushes >= FLUSHES_PER_FILE:
            self._close_file()
            self._file = self._next_file()
        self._file.write(topic, nanoseconds, data)
        self._counts[topic] += 1

    def flush(self) -> None:
        """What has been written so far survives a kill and a power cut."""
        self._file.flush()

    def close(self) -> None:
        self._close_file()
        unfinished = self._directory / f"{METADATA_FILE}.part"
        metadata = {"rosbag2_bagfile_information": self._metadata()}
        unfinished.write_text(yaml.safe_dump(metadata, sort_keys=False), encoding="utf-8")
        unfinished.replace(self._directory / METADATA_FILE)

    def abandon(self) -> None:
        """Leaves the files as they are, to be read up to their last flush."""
        self._file.abandon()

    def _next_file(self) -> _McapFile:
        name = f"{self._directory.resolve().name}_{len(self._closed_files)}.mcap"
        return _McapFile(self._directory / name)

    def _close_file(self) -> None:
        file = self._file
        file.close()
        extent = _extent(file.first, file.last, file.count)
        self._closed_files.append({"path": file.path.name, **extent})

    def _metadata(self) -> dict[str, Any]:
        files = self._closed_files
        starts = [file["starting_time"]["nanoseconds_since_epoch"] for file in files]
        ends = [
            at + file["duration"]["nanoseconds"] for at, file in zip(starts, files, strict=True)
        ]
        return {
            "version": ROSBAG2_FORMAT,
            "storage_identifier": "mcap",
            **_extent(min(starts), max(ends), self.message_count),
            "topics_with_message_count": [
                {
                    "topic_metadata": {
                        "name": topic.name,
                        "type": topic.type,
                        "serialization_format": "cdr",
                        "offered_qos_profiles": topic.qos,
                    },
                    "message_count": count,
                }
                for topic, count in self._counts.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [file["path"] for file in files],
            "files": files,
        }


def _extent(first: int, last: int, count: int) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": first},
        "duration": {"nanoseconds": last - first},
        "message_count": count,
    }
