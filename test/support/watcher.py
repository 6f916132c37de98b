"""A process that prints the status, the true positions, and the age of commands by its clock."""

import json
import time

import rclpy
from geometry_msgs.msg import PoseArray, TwistStamped
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String


def stamp(message):
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def on_command(message):
    print("age", time.time() - stamp(message), flush=True)


def on_truth(message):
    points = [[pose.position.x, pose.position.y, pose.position.z] for pose in message.poses]
    print("truth", json.dumps([stamp(message), points]), flush=True)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("watcher")
    node.create_subscription(PoseArray, "/mrplan/truth", on_truth, qos_profile_sensor_data)
    node.create_subscription(
        String, "/mrplan/status", lambda message: print("status", message.data, flush=True), 10
    )
    node.create_subscription(TwistStamped, "/a/cmd_vel_world", on_command, qos_profile_sensor_data)
    rclpy.spin(node)
