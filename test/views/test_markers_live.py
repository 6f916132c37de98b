"""The marker node over DDS, seen as RViz sees it."""

import math

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import PoseSample, RobotStatus, Status
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Plan, Progress
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.conversions import pose_message
from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.scenario.reader import parse_mission
from support.recordings import PILLAR

pytestmark = pytest.mark.live


def viewer(live, left_over=()):
    """What an RViz that starts now would show, by namespace and id."""
    shown = dict.fromkeys(left_over)

    def apply(array):
        keys = [(marker.ns, marker.id) for marker in array.markers]
        assert len(set(keys)) == len(keys)
        for key, marker in zip(keys, array.markers, strict=True):
            if marker.action == Marker.DELETEALL:
                shown.clear()
            elif marker.action == Marker.DELETE:
                shown.pop(key, None)
            else:
                shown[key] = marker

    live.node.create_subscription(MarkerArray, topics.MARKERS, apply, qos.QUEUE)
    return shown


def test_a_late_rviz_gets_the_scene_loses_old_markers_and_sets_goals(live):
    workspace = workspace_of(PILLAR)
    node = live.start("markers", scenario=live.scenario(PILLAR))
    send_plan = live.sender(topics.ACTIVE_PLAN, qos.LATCHED)
    send_plan(Planner(workspace).plan())
    robots = {n: RobotStatus(at, 0, "moving") for n, at in workspace.scenario.starts.items()}
    live.sender(topics.STATUS, qos.LATCHED)(Status("running", "", 1.0, 0, "1", robots, Progress()))
    # Before the viewer, so that the node has found this too once it shows the scene.
    missions = live.collect(topics.ORDERS["mission"], String, qos.QUEUE)
    first = viewer(live)
    live.wait(lambda: {("plans", 1), ("robots", 1)} <= first.keys(), "the scene")

    poses = live.node.create_publisher(PoseStamped, topics.pose("a"), qos.NEWEST)
    for height in (0.5, 1.0):

        def drawn_there(height=height):
            poses.publish(pose_message(PoseSample("a", 1.0, 0.4, 0.5, height)))
            return first["robots", 0].pose.position.z == height

        live.wait(drawn_there, "the robot to rise")
    late = viewer(live, left_over=[("robots", 7)])
    live.wait(lambda: late.keys() == first.keys(), "the late viewer to catch up")
    send_plan(Plan("ok"))
    live.wait(lambda: ("plans", 1) not in late, "the old plan to go")

    goals = live.node.create_publisher(PoseStamped, "/goal_pose", qos.QUEUE)
    points = live.node.create_publisher(PointStamped, "/clicked_point", qos.QUEUE)
    live.wait(lambda: goals.get_subscription_count() and points.get_subscription_count())
    goal = pose_message(PoseSample("", 1.0, 0.8, 1.6))
    goal.header.frame_id = "map"
    goals.publish(goal)
    live.wait(lambda: "its frame is 'map'" in late["mission", 0].text, "the refusal")
    goal.header.frame_id = "world"
    goals.publish(goal)
    live.wait(lambda: missions, "a goto mission")
    for x in (2.0, 2.5):
        goal.pose.position.x = x
        points.publish(PointStamped(header=goal.header, point=goal.pose.position))
    live.wait(lambda: len(missions) == 2, "a reach mission")
    goto, reach = (parse_mission(message.data, workspace.scenario) for message in missions)
    assert goto.goto == {"a": (0.4, 0.5), "b": (0.8, 1.6)}
    assert reach.reach == ((2.0, 1.6), (2.5, 1.6))
    node.terminate()
    assert live.exit_code(node) == 0


@pytest.mark.slow
def test_a_goal_from_rviz_moves_a_robot_after_the_mission(live):
    for spec in deploy(live.scenario(PILLAR | {"simulation": {}}), robots="sim"):
        live.spawn(spec.command(), name=spec.executable)
    statuses = live.collect_json(topics.STATUS, Status, qos.LATCHED)
    goals = live.node.create_publisher(PoseStamped, "/goal_pose", qos.QUEUE)
    shown = viewer(live)
    live.wait(lambda: ("mission", 0) in shown and "completed" in shown["mission", 0].text)
    live.wait(goals.get_subscription_count)
    goals.publish(pose_message(PoseSample("", 1.0, 1.9, 1.7)))

    def someone_is_there():
        places = [robot.position for robot in statuses[-1].robots.values() if robot.position]
        return any(math.dist(place, (1.9, 1.7)) < 0.1 for place in places)

    live.wait(lambda: statuses and someone_is_there(), "a robot at the clicked goal")
