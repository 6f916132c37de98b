"""Between ROS messages and the package's plain types."""

import struct

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseStamped, TwistStamped
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.nodes import topics

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_STAMP_AND_FRAME_LENGTH = struct.Struct("<4xiII")
_POSE = struct.Struct("<7d")
# A middleware serialises in the machine's own byte order.
LINEAR_TWIST = struct.Struct("=3d24x")


def seconds_of(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def stamp_at(seconds: float) -> Time:
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def type_name(kind: type) -> str:
    """As the ROS graph and bags spell it."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def header_at(seconds: float, frame: str = topics.FRAME) -> Header:
    return Header(stamp=stamp_at(seconds), frame_id=frame)


def pose_sample(robot: str, header: Header, pose: Pose) -> PoseSample:
    at, turn = pose.position, pose.orientation
    stamp, frame = seconds_of(header.stamp), header.frame_id.lstrip("/")
    return PoseSample(robot, stamp, at.x, at.y, at.z, (turn.x, turn.y, turn.z, turn.w), frame)


def read_pose(robot: str, data: bytes) -> PoseSample:
    """From a serialised PoseStamped, without the cost of building the message's five objects."""
    if not data.startswith(_LITTLE_ENDIAN_CDR):
        message = deserialize_message(data, PoseStamped)
        return pose_sample(robot, message.header, message.pose)
    sec, nanosec, length = _STAMP_AND_FRAME_LENGTH.unpack_from(data)
    x, y, z, qx, qy, qz, qw = _POSE.unpack_from(data, _after_header(length))
    frame = data[16 : 15 + length].decode(errors="replace").lstrip("/")
    return PoseSample(robot, sec + nanosec * 1e-9, x, y, z, (qx, qy, qz, qw), frame)


def twist_head(message: TwistStamped) -> bytes:
    """A serialised message up to its twist, which is much quicker to add than to serialise."""
    return serialize_message(message)[: _after_header(len(message.header.frame_id.encode()) + 1)]


def _after_header(frame_length: int) -> int:
    """Doubles lie at multiples of 8, counted from the end of the four leading bytes."""
    return 4 + (12 + frame_length + 7) // 8 * 8


def fill_pose(pose: Pose, sample: PoseSample) -> None:
    at, turn = pose.position, pose.orientation
    at.x, at.y, at.z = float(sample.x), float(sample.y), float(sample.z)
    turn.x, turn.y, turn.z, turn.w = map(float, sample.orientation)


def pose_message(sample: PoseSample, frame: str = topics.FRAME) -> PoseStamped:
    message = PoseStamped(header=header_at(sample.stamp, frame))
    fill_pose(message.pose, sample)
    return message
