"""Subscribes to motion capture in whichever form the scenario names."""

import importlib
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time

from mrplan_ros.crazyflie.tracker import in_workspace_frame
from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.nodes import qos
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.conversions import pose_sample, seconds_of
from mrplan_ros.scenario.flight import PositionSource

TF_POLL_SECONDS = 0.01
MESSAGE_TYPES = {
    "pose": "geometry_msgs/msg/PoseStamped",
    "odometry": "nav_msgs/msg/Odometry",
    "named_poses": "motion_capture_tracking_interfaces/msg/NamedPoseArray",
    "tf": "tf2_msgs/msg/TFMessage",
}

Receiver = Callable[[PoseSample], object]


def subscribe_positions(
    node: JsonNode, source: PositionSource, robots: Collection[str], receive: Receiver
) -> None:
    """Hands every sample to `receive`, in metres with z up."""

    def deliver(sample: PoseSample) -> None:
        receive(in_workspace_frame(sample, source))

    def on_pose(robot: str, message: PoseStamped) -> None:
        deliver(pose_sample(robot, message.header, message.pose))

    def on_odometry(robot: str, message: Odometry) -> None:
        deliver(pose_sample(robot, message.header, message.pose.pose))

    def on_named_poses(message: Any) -> None:
        for named in message.poses:
            if named.name in robots:
                deliver(pose_sample(named.name, message.header, named.pose))

    if source.source == "named_poses":
        kind = _optional("motion_capture_tracking_interfaces.msg", source).NamedPoseArray
        node.create_subscription(kind, source.topic_of(""), on_named_poses, qos.NEWEST)
    elif source.source == "tf":
        _poll_tf(node, source, robots, deliver)
    elif source.source != "onboard":
        kind, callback = (
            (PoseStamped, on_pose) if source.source == "pose" else (Odometry, on_odometry)
        )
        for robot in robots:
            topic = source.topic_of(robot)
            node.create_subscription(kind, topic, partial(callback, robot), qos.NEWEST)


def _optional(module: str, source: PositionSource) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MrplanError(
            f"flight.position.source: {source.source} needs the ROS package "
            f"{module.partition('.')[0]}: install it and source its workspace"
        ) from None


def _poll_tf(
    node: JsonNode, source: PositionSource, robots: Collection[str], deliver: Receiver
) -> None:
    tf2 = _optional("tf2_ros", source)
    buffer = tf2.Buffer()
    listener = tf2.TransformListener(buffer, node)
    stamps: dict[str, float] = {}
    world = source.world_frame or "world"

    def poll() -> None:
        for robot in robots:
            frame = source.frame_of(robot)
            try:
                found = listener.buffer.lookup_transform(world, frame, Time())
            except tf2.TransformException:
                continue
            stamp = seconds_of(found.header.stamp)
            # The buffer goes on giving the last transform of a body that is lost.
            if stamps.get(robot) != stamp:
                stamps[robot] = stamp
                at, turn = found.transform.translation, found.transform.rotation
                deliver(
                    PoseSample(robot, stamp, at.x, at.y, at.z, (turn.x, turn.y, turn.z, turn.w))
                )

    node.every(TF_POLL_SECONDS, poll)
