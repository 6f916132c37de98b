import struct
from dataclasses import replace

import pytest

from mrplan_ros.execution.messages import PoseSample

pytest.importorskip("rclpy")

SAMPLE = PoseSample("a", 17.25, 1.5, -2.5, 0.75, (0.1, 0.2, 0.3, 0.4), "map")


@pytest.mark.parametrize("length", range(17))
def test_a_serialised_pose_reads_the_same_whatever_its_frames_name(length):
    from rclpy.serialization import serialize_message

    from mrplan_ros.nodes.conversions import pose_message, read_pose

    message = pose_message(SAMPLE, "f" * length)
    assert read_pose("a", serialize_message(message)) == replace(SAMPLE, frame="f" * length)


def test_a_pose_from_a_big_endian_host_is_read_too():
    from mrplan_ros.nodes.conversions import read_pose

    values = (17, 250000000, 4, b"map", 1.5, -2.5, 0.75, *SAMPLE.orientation)
    assert read_pose("a", struct.pack(">4xiII4s7d", *values)) == SAMPLE


@pytest.mark.parametrize("frame", ["", "map", "a_frame", "world/lab", "süd"])
def test_a_twist_packed_by_hand_is_read_by_ros(frame):
    from geometry_msgs.msg import TwistStamped
    from rclpy.serialization import deserialize_message

    from mrplan_ros.nodes.conversions import LINEAR_TWIST, header_at, twist_head

    message = TwistStamped(header=header_at(12.5, frame))
    data = twist_head(message) + LINEAR_TWIST.pack(0.25, -1, 1e-9)
    linear = message.twist.linear
    linear.x, linear.y, linear.z = 0.25, -1.0, 1e-9
    assert deserialize_message(data, TwistStamped) == message
