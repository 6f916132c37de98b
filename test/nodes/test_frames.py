"""What other people's nodes see of a run: its frame, and poses that meet their QoS."""

import pytest

from support.lab import Lab
from support.outside import room

pytestmark = pytest.mark.live


@pytest.mark.slow
def test_everything_is_published_in_the_workspaces_frame(live):
    from geometry_msgs.msg import PoseArray, PoseStamped, TwistStamped
    from nav_msgs.msg import Path
    from visualization_msgs.msg import MarkerArray

    from mrplan_ros.nodes import qos
    from mrplan_ros.nodes.deployment import deploy

    scenario = room(workspace=room()["workspace"] | {"frame": "map"})
    kinds = {"/a/pose": PoseStamped, "/a/cmd_vel_world": TwistStamped, "/mrplan/truth": PoseArray}
    streams = [live.collect(topic, kind, qos.NEWEST) for topic, kind in kinds.items()]
    paths = live.collect("/a/path", Path, qos.LATCHED)
    scenes = live.collect("/mrplan/markers", MarkerArray, qos.QUEUE)
    for spec in deploy(live.scenario(scenario), robots="sim"):
        live.start_node(spec)
    live.wait(lambda: all(streams) and paths and len(scenes) > 3, "every topic")
    messages = [stream[-1] for stream in streams] + [paths[-1], *paths[-1].poses]
    messages += [marker for scene in scenes for marker in scene.markers]
    assert {message.header.frame_id for message in messages} == {"map"}


@pytest.mark.slow
def test_a_subscriber_with_crazyswarm2s_deadline_gets_the_relayed_poses(live):
    from geometry_msgs.msg import PoseStamped
    from rclpy.duration import Duration
    from rclpy.qos import QoSProfile, ReliabilityPolicy

    lab = Lab(live, {"cf1": [1.0, 1.0]}, flight={"position": {"topic": "/vicon/{robot}"}})
    demand = QoSProfile(
        depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, deadline=Duration(nanoseconds=10**7)
    )
    relayed = live.collect("/cf1/pose", PoseStamped, demand)
    camera, seen = live.node.create_publisher(PoseStamped, "/vicon/cf1", 1), PoseStamped()
    seen.pose.position.x = seen.pose.position.y = 1.0
    live.node.create_timer(0.02, lambda: camera.publish(seen))
    lab.start("bridge")
    assert live.wait(lambda: relayed, "a relayed pose")[-1].pose.position.x == 1.0
