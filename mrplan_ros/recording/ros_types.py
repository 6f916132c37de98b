"""ROS 2 messages as bytes, with no ROS installed."""

import struct
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from mrplan_ros.execution.messages import Command, PoseSample

STRING = "std_msgs/msg/String"
POSE = "geometry_msgs/msg/PoseStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
BATTERY = "sensor_msgs/msg/BatteryState"
TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

_LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"


@cache
def typestore(distribution: str = "jazzy") -> Typestore:
    """The standard types of a distribution; Jazzy's for one that rosbags does not know."""
    return get_typestore(Stores.__members__.get(f"ROS2_{distribution.upper()}", Stores.ROS2_JAZZY))


@cache
def _ros1_typestore() -> Typestore:
    store = get_typestore(Stores.ROS1_NOETIC)
    for name in set(TF_TYPES) - set(store.types):
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    return store


def message_of(data: bytes, type_name: str, encoding: str) -> Any:
    """A message of a standard type, from ROS 2's `cdr` or from `ros1`."""
    if encoding == "ros1":
        return _ros1_typestore().deserialize_ros1(data, type_name)
    return typestore().deserialize_cdr(data, TF_TYPES[0] if type_name in TF_TYPES else type_name)


def string_bytes(text: str) -> bytes:
    """A serialised std_msgs/String."""
    data = text.encode() + b"\0"
    return _LITTLE_ENDIAN_CDR + struct.pack("<I", len(data)) + data


def string_of(data: bytes) -> str:
    """The text of a serialised std_msgs/String."""
    return typestore().deserialize_cdr(data, STRING).data  # type: ignore[attr-defined]


def pose_bytes(sample: PoseSample, frame: str) -> bytes:
    """A serialised PoseStamped; `frame` is for a sample that names none."""
    point = _make("geometry_msgs/msg/Point", sample.x, sample.y, sample.z)
    turn = _make("geometry_msgs/msg/Quaternion", *sample.orientation)
    return _stamped(
        POSE, sample.stamp, sample.frame or frame, _make("geometry_msgs/msg/Pose", point, turn)
    )


def command_bytes(command: Command, seconds: float, frame: str) -> bytes:
    """A serialised TwistStamped, as on `cmd_vel_world`."""
    linear = _make("geometry_msgs/msg/Vector3", command.vx, command.vy, command.vz)
    angular = _make("geometry_msgs/msg/Vector3", 0.0, 0.0, 0.0)
    return _stamped(TWIST, seconds, frame, _make("geometry_msgs/msg/Twist", linear, angular))


def _make(name: str, *values: Any) -> Any:
    return typestore().types[name](*values)


def _stamped(name: str, seconds: float, frame: str, body: object) -> bytes:
    stamp = _make("builtin_interfaces/msg/Time", *divmod(round(seconds * 1e9), 10**9))
    header = _make("std_msgs/msg/Header", stamp, frame)
    return bytes(typestore().serialize_cdr(_make(name, header, body), name))
