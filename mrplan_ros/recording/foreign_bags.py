"""Robots' poses from other people's bags: MCAP, sqlite3 or ROS 1."""

import logging
import struct
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader, AnyReaderError
from rosbags.rosbag1 import ReaderError as Rosbag1Error
from rosbags.rosbag2 import ReaderError as Rosbag2Error

from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording.bag import RecordingError, storage_files
from mrplan_ros.recording.frames import FrameTree, Transform
from mrplan_ros.recording.ros_types import POSE, typestore

TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
POSE_TYPES = (
    POSE,
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/TransformStamped",
    "nav_msgs/msg/Odometry",
)
# A source is a topic's name, or this followed by a TF frame.
TF = "tf:"
_ORIGIN = Transform((0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0))

logger = logging.getLogger(__name__)


def bag_poses(
    path: Path, robots: Sequence[str], given: Mapping[str, str]
) -> Iterator[tuple[float, PoseSample]]:
    """Each pose with the time at which the bag received it. `given` maps robots to sources."""
    parts = _parts(path)
    topics, moving, fixed = _survey(parts)
    frames = moving | fixed
    available = sorted(topics) + sorted(TF + frame for frame in frames)
    if not available:
        raise RecordingError(path, "holds no PoseStamped, Odometry or TF message")
    sources = {robot: _choose(path, robot, given.get(robot), available, robots) for robot in robots}
    if len(set(sources.values())) < len(sources):
        raise RecordingError(path, f"two robots would get the same poses: {sources}")
    logger.info("poses: %s", ", ".join(f"{robot} from {name}" for robot, name in sources.items()))
    by_topic = {name: robot for robot, name in sources.items() if not name.startswith(TF)}
    by_frame = {name[len(TF) :]: robot for robot, name in sources.items() if name.startswith(TF)}

    tree = FrameTree(frames)
    for topic, arrival, message in _read(parts, by_topic):
        found: list[tuple[str, Any, Transform | None]] = []
        if topic in by_topic:
            pose = tree.in_world(_frame(message.header.frame_id), _pose(message))
            found.append((by_topic[topic], message.header, pose))
        else:
            links = {_frame(link.child_frame_id): link for link in message.transforms}
            for child, link in links.items():
                tree.link(child, _frame(link.header.frame_id), _pose(link))
            for frame, robot in by_frame.items():
                if (link := links.get(tree.last_moving(frame, moving))) is not None:
                    found.append((robot, link.header, tree.in_world(frame, _ORIGIN)))
        for robot, header, pose in found:
            if pose is not None:
                stamp = header.stamp.sec + header.stamp.nanosec * 1e-9 or arrival
                yield arrival, PoseSample(robot, stamp, *pose.position, pose.orientation)


def _parts(path: Path) -> list[Path]:
    """A folder is read file by file: its metadata.yaml is often missing or out of step."""
    if not path.is_dir():
        return [path]
    files = storage_files(path, ".mcap", ".db3", ".bag")
    metadata = path / "metadata.yaml"
    if metadata.is_file() and b"zstd" in metadata.read_bytes():
        return [path]
    if not files:
        raise RecordingError(path, "holds no .mcap, .db3 or .bag file")
    return files


@contextmanager
def _opened(part: Path) -> Iterator[AnyReader]:
    try:
        with AnyReader([part], default_typestore=typestore()) as reader:
            yield reader
    except (AnyReaderError, Rosbag1Error, Rosbag2Error, OSError, ValueError, struct.error) as error:
        hint = " If it was cut off, run `mrplan repair` on its folder."
        problem = f"cannot be read as a bag: {error}{hint if part.suffix == '.mcap' else ''}"
        raise RecordingError(part, problem) from None


def _read(parts: Sequence[Path], topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
    """The messages of some topics, and all of TF."""
    for part in parts:
        with _opened(part) as reader:
            wanted = [
                connection
                for connection in reader.connections
                if connection.msgtype in TF_TYPES
                or (connection.msgtype in POSE_TYPES and _topic(connection.topic) in topics)
            ]
            for connection, nanoseconds, data in reader.messages(wanted) if wanted else ():
                message = reader.deserialize(data, connection.msgtype)
                yield _topic(connection.topic), nanoseconds * 1e-9, message


def _survey(parts: Sequence[Path]) -> tuple[set[str], frozenset[str], frozenset[str]]:
    """The pose topics, the TF frames that move, and the static ones."""
    topics: set[str] = set()
    for part in parts:
        with _opened(part) as reader:
            topics.update(
                _topic(connection.topic)
                for connection in reader.connections
                if connection.msgtype in POSE_TYPES and connection.msgcount
            )
    moving: set[str] = set()
    fixed: set[str] = set()
    for topic, _, message in _read(parts, ()):
        frames = fixed if topic.endswith("tf_static") else moving
        frames.update(_frame(link.child_frame_id) for link in message.transforms)
    return topics, frozenset(moving), frozenset(fixed)


def _choose(
    path: Path, robot: str, given: str | None, available: Sequence[str], team: Sequence[str]
) -> str:
    """The given source; or else the first kind of guess that fits exactly one."""
    if given is not None:
        given = TF + _frame(given[len(TF) :]) if given.startswith(TF) else _topic(given)
        guesses = [[name for name in available if name == given]]
        problem = f"has no poses in {given}"
    else:
        topics = [name for name in available if not name.startswith(TF)]
        guesses = [
            [name for name in topics if name == f"/{robot}/pose"],
            [name for name in topics if robot in name.split("/")],
            [name for name in available if name in (TF + robot, f"{TF}{robot}/base_link")],
        ]
        if len(team) == 1:
            guesses += [topics, [name for name in available if name == f"{TF}base_link"]]
        problem = f"cannot tell which poses are those of {robot}; give --topic {robot}=SOURCE"
    for guess in guesses:
        if len(guess) == 1:
            return guess[0]
        if guess:
            break
    raise RecordingError(path, f"{problem}. It has: {', '.join(available)}")


def _pose(message: Any) -> Transform:
    if hasattr(message, "transform"):
        return Transform.of(message.transform.translation, message.transform.rotation)
    pose = getattr(message.pose, "pose", message.pose)
    return Transform.of(pose.position, pose.orientation)


def _topic(name: str) -> str:
    return "/" + name.lstrip("/")


def _frame(name: str) -> str:
    return name.lstrip("/")
