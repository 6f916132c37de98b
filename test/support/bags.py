"""Bags as other people's tools write them, made with rosbags alone."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

TF = "tf2_msgs/msg/TFMessage"
LEVEL = (0.0, 0.0, 0.0, 1.0)


class ForeignBag:
    """`storage` is mcap, sqlite3 or ros1. Times are in seconds.

    `compressed` is FILE or MESSAGE, or for ros1 BZ2 or LZ4.
    """

    def __init__(self, directory, storage, *, compressed=None, name="foreign"):
        self._ros1 = storage == "ros1"
        self._store = get_typestore(Stores.ROS1_NOETIC if self._ros1 else Stores.ROS2_HUMBLE)
        self._connections = {}
        self.path = directory / (f"{name}.bag" if self._ros1 else name)
        if self._ros1:
            transforms = "geometry_msgs/TransformStamped[] transforms"
            self._store.register(get_types_from_msg(transforms, TF))
            self._writer = rosbag1.Writer(self.path)
            self._writer.chunk_threshold = 2**14
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            self._writer = rosbag2.Writer(self.path, version=8, storage_plugin=plugin)
        if compressed and self._ros1:
            self._writer.set_compression(rosbag1.Writer.CompressionFormat[compressed])
        elif compressed:
            mode, kind = rosbag2.CompressionMode[compressed], rosbag2.CompressionFormat.ZSTD
            self._writer.set_compression(mode, kind)

    def __enter__(self):
        self._writer.open()
        return self

    def __exit__(self, *_):
        self._writer.close()

    def pose(self, topic, time, at, frame="world"):
        message = self._geometry("PoseStamped", self._header(time, frame), self._pose(at))
        self._write(topic, time, message)

    def odometry(self, topic, time, at, frame="odom"):
        still = self._geometry("Vector3", 0.0, 0.0, 0.0)
        pose = self._geometry("PoseWithCovariance", self._pose(at), np.zeros(36))
        twist = self._geometry("Twist", still, still)
        twist = self._geometry("TwistWithCovariance", twist, np.zeros(36))
        kind = self._store.types["nav_msgs/msg/Odometry"]
        self._write(topic, time, kind(self._header(time, frame), "base_link", pose, twist))

    def link(self, time, parent, child, at, turn=LEVEL, topic="/tf"):
        parts = self._geometry("Vector3", *at), self._geometry("Quaternion", *turn)
        transform = self._geometry("Transform", *parts)
        link = self._geometry("TransformStamped", self._header(time, parent), child, transform)
        self._write(topic, time, self._store.types[TF]([link]))

    def _pose(self, at):
        parts = self._geometry("Point", *at), self._geometry("Quaternion", *LEVEL)
        return self._geometry("Pose", *parts)

    def _geometry(self, name, *values):
        return self._store.types[f"geometry_msgs/msg/{name}"](*values)

    def _header(self, time, frame):
        types = self._store.types
        stamp = types["builtin_interfaces/msg/Time"](*divmod(round(time * 1e9), 10**9))
        return types["std_msgs/msg/Header"](*([0] if self._ros1 else []), stamp, frame)

    def _write(self, topic, time, message):
        kind = message.__msgtype__
        if topic not in self._connections:
            connection = self._writer.add_connection(topic, kind, typestore=self._store)
            self._connections[topic] = connection
        serialize = self._store.serialize_ros1 if self._ros1 else self._store.serialize_cdr
        self._writer.write(self._connections[topic], round(time * 1e9), serialize(message, kind))
