"""The poses and transforms of a bag, in one form and in the order of their arrival."""

import marshal
import sqlite3
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.serde import SerdeError

from mrplan_ros.recording.bag import BagMessage, RecordingError, Topic
from mrplan_ros.recording.bag_reader import BagReader
from mrplan_ros.recording.frames import Transform
from mrplan_ros.recording.ros_types import POSE, TF_TYPES, message_of

POSE_TYPES = (
    POSE,
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/TransformStamped",
    "nav_msgs/msg/Odometry",
)


class BagLink(NamedTuple):
    """Where a frame, or the subject of a pose topic, is in another frame."""

    stamp: float
    parent: str
    child: str
    transform: Transform


class BagLinks:
    """Reads a bag once. Messages wait in a temporary database, which sorts any number of them."""

    def __init__(self, path: Path) -> None:
        self.pose_topics: set[str] = set()
        self.frames: dict[str, dict[str, BagLink]] = defaultdict(dict)
        """For each TF topic, the first link of each frame."""
        self._spool = sqlite3.connect("")
        reader = BagReader(path, wants=_holds_poses, progress=path.name)
        if not reader.files:
            raise RecordingError(path, "holds no .mcap, .db3 or .bag file")
        self._undecoded: Counter[str] = Counter()
        try:
            self._spool.execute("CREATE TABLE messages (arrival, topic, links)")
            self._spool.executemany("INSERT INTO messages VALUES (?, ?, ?)", self._rows(reader))
        except sqlite3.Error as error:
            raise RecordingError(path, f"cannot be sorted in a temporary file: {error}") from None
        self.damage = reader.damage + [
            f"{count} of the messages on {topic} cannot be decoded"
            for topic, count in self._undecoded.items()
        ]

    def in_order(self) -> Iterator[tuple[float, str, list[BagLink]]]:
        """Each message's arrival in seconds, its topic and its links. Can be called once."""
        with closing(self._spool) as spool:
            query = "SELECT * FROM messages ORDER BY arrival, rowid"
            for nanoseconds, topic, packed in spool.execute(query):
                links = [
                    BagLink(stamp, parent, child, Transform(at, turn))
                    for stamp, parent, child, at, turn in marshal.loads(packed)
                ]
                yield nanoseconds * 1e-9, topic, links

    def _rows(self, reader: BagReader) -> Iterator[tuple[int, str, bytes]]:
        for message in reader:
            topic = topic_name(message.topic.name)
            try:
                links = _links(message)
            except (SerdeError, struct.error, ValueError, IndexError, AssertionError):
                self._undecoded[topic] += 1
                continue
            if message.topic.type in TF_TYPES:
                for link in links:
                    self.frames[topic].setdefault(link.child, link)
            else:
                self.pose_topics.add(topic)
            packed = marshal.dumps([(*link[:3], *link.transform) for link in links])
            yield min(message.nanoseconds, 2**63 - 1), topic, packed


def topic_name(name: str) -> str:
    """With exactly one slash in front."""
    return "/" + name.lstrip("/")


def _holds_poses(topic: Topic) -> bool:
    return topic.type in (*TF_TYPES, *POSE_TYPES) and topic.encoding in ("cdr", "ros1")


def _links(stored: BagMessage) -> list[BagLink]:
    message = message_of(stored.data, stored.topic.type, stored.topic.encoding)
    return [_link(item) for item in getattr(message, "transforms", [message])]


def _link(message: Any) -> BagLink:
    if hasattr(message, "transform"):
        transform = Transform.of(message.transform.translation, message.transform.rotation)
    else:
        pose = getattr(message.pose, "pose", message.pose)
        transform = Transform.of(pose.position, pose.orientation)
    header, child = message.header, getattr(message, "child_frame_id", "")
    stamp = header.stamp.sec + header.stamp.nanosec * 1e-9
    return BagLink(stamp, header.frame_id.lstrip("/"), child.lstrip("/"), transform)
