"""The marker node: the scene for RViz, and RViz's clicks as missions.

It sends the whole scene now and then, and in between only the shapes that have changed.
"""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, PointStamped, PoseStamped
from rclpy.callback_groups import CallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from mrplan_ros.execution.messages import Event, Status
from mrplan_ros.model.plans import Plan
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.views.clicks import Clicks
from mrplan_ros.views.scene import Key, Scene, Shape

GOAL_POSE = "goal_pose"
CLICKED_POINT = "clicked_point"
FRAME_SECONDS = 0.1
WHOLE_SCENE_SECONDS = 5.0
NOTICE_SECONDS = 10.0
# A robot with no PoseStamped for this long is drawn where the supervisor sees it.
POSE_SECONDS = 1.0
MARKER_QOS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)

MARKER_TYPES = {
    "triangles": Marker.TRIANGLE_LIST,
    "lines": Marker.LINE_LIST,
    "strip": Marker.LINE_STRIP,
    "dots": Marker.SPHERE_LIST,
    "ball": Marker.SPHERE,
    "disc": Marker.CYLINDER,
    "arrow": Marker.ARROW,
    "text": Marker.TEXT_VIEW_FACING,
}


def marker_of(key: Key, shape: Shape, frame: str = topics.FRAME) -> Marker:
    """Its stamp stays zero, so that RViz draws it whatever the clock says."""
    marker = Marker(ns=key[0], id=key[1], type=MARKER_TYPES[shape.kind], text=shape.text)
    marker.header.frame_id = frame
    colour, scale, size = marker.color, marker.scale, float(shape.size)
    colour.r, colour.g, colour.b, colour.a = *shape.colour, shape.opacity
    scale.x, scale.y, scale.z = {
        "triangles": (1.0, 1.0, 1.0),
        "lines": (size, 0.0, 0.0),
        "strip": (size, 0.0, 0.0),
        "disc": (size, size, size / 200),
        "arrow": (size, 4 * size, 6 * size),
        "text": (size / 3, 0.0, size),  # RViz 2 takes x for the width of a space.
    }.get(shape.kind, (size, size, size))
    points = [Point(x=x, y=y, z=z) for x, y, z in shape.points]
    if shape.kind in ("ball", "disc", "text"):
        marker.pose.position = points[0]
    else:
        marker.points = points
    return marker


class OncePerFrame(CallbackGroup):
    """Lets each subscription take one message between refills; its queue drops the rest."""

    def __init__(self) -> None:
        super().__init__()
        self._served: set[object] = set()

    def refill(self) -> None:
        self._served.clear()

    def can_execute(self, entity: object) -> bool:
        return entity not in self._served

    def beginning_execution(self, entity: object) -> bool:
        self._served.add(entity)
        return True

    def ending_execution(self, entity: object) -> None:
        pass


class MarkersNode(ScenarioNode):
    def __init__(self) -> None:
        super().__init__("mrplan_markers")
        self._scene = Scene(self.workspace)
        self._clicks = Clicks(self.workspace, self._scene.robot_radius)
        self._sent: dict[Key, tuple[Shape, Marker]] = {}
        self._viewers = 0
        self._whole_at = self._notice_until = 0.0
        self._posed_at: dict[str, float] = {}
        self._poses = OncePerFrame()

        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, MARKER_QOS)
        self._missions = self.create_publisher(String, topics.ORDERS["mission"], qos.QUEUE)
        self.subscribe_json(topics.STATUS, Status, self._on_status, qos.LATCHED)
        self.subscribe_json(topics.ACTIVE_PLAN, Plan, self._on_plan, qos.LATCHED)
        self.subscribe_json(topics.EVENTS, Event, self._on_event, qos.QUEUE)
        self.create_subscription(PoseStamped, GOAL_POSE, self._on_goal_pose, qos.QUEUE)
        self.create_subscription(PointStamped, CLICKED_POINT, self._on_point, qos.QUEUE)
        for name in self.scenario.team:
            self.create_subscription(
                PoseStamped,
                topics.pose(name),
                partial(self._on_pose, name),
                qos.NEWEST,
                callback_group=self._poses,
                event_callbacks=qos.LEAN_SUBSCRIPTION,
            )
        self.every(FRAME_SECONDS, self._draw)

    def _on_pose(self, name: str, message: PoseStamped) -> None:
        # The status has the pose too, wherever it comes from, once the supervisor believes it.
        if message.header.frame_id.lstrip("/") not in ("", self.frame):
            return
        at = message.pose.position
        self._posed_at[name] = time.monotonic()
        self._scene.move(name, (at.x, at.y, at.z))

    def _on_status(self, status: Status) -> None:
        if self._scene.status and status.duration < self._scene.status.duration:
            self._scene.clear_trails()
        if not status.plan_id and self._scene.status and self._scene.status.plan_id:
            self._on_plan(Plan("ok"))
        self._scene.status = status
        for name, robot in status.robots.items():
            posed = time.monotonic() - self._posed_at.get(name, 0.0) < POSE_SECONDS
            if robot.position and not posed and name in self.scenario.team:
                height = self._scene.positions.get(name, (0.0, 0.0, 0.0))[2]
                self._scene.move(name, (*robot.position, height))

    def _on_plan(self, plan: Plan) -> None:
        cells = (cell for route in plan.routes.values() for cell in route.cells)
        if max(cells, default=0) < len(self.workspace):
            self._scene.show_plan(plan)
            self._clicks.follow(plan)

    def _on_event(self, event: Event) -> None:
        if event.kind in ("refused", "no_plan", "violation"):
            self._notify(f"refused {event.text}" if event.kind == "refused" else event.text)

    def _on_goal_pose(self, message: PoseStamped) -> None:
        self._click(self._clicks.goal_pose, message.header.frame_id, message.pose.position)

    def _on_point(self, message: PointStamped) -> None:
        self._click(self._clicks.point, message.header.frame_id, message.point)

    def _click(self, tool: Callable[[Any, Mapping], str | None], frame: str, at: Point) -> None:
        if frame.lstrip("/") != self.frame:
            self._notify(f"goal ignored: its frame is {frame!r}, not {self.frame!r}")
            return
        positions = {name: position[:2] for name, position in self._scene.positions.items()}
        if mission := tool((at.x, at.y), positions):
            self._missions.publish(String(data=mission))
        self._notify(self._clicks.notice)

    def _notify(self, text: str) -> None:
        self._scene.notice, self._notice_until = text, time.monotonic() + NOTICE_SECONDS
        if text:
            self.get_logger().info(text)

    def _draw(self) -> None:
        self._poses.refill()
        now, viewers = time.monotonic(), self._markers.get_subscription_count()
        joined, self._viewers = viewers > self._viewers, viewers
        if not viewers:
            return
        if now > self._notice_until and not self._clicks.unfinished:
            self._scene.notice = ""
        before, self._sent, markers = self._sent, {}, []
        for key, shape in self._scene.shapes(self._clicks.points).items():
            old = before.pop(key, None)
            if old is None or (old[0] is not shape and old[0] != shape):
                old = (shape, marker_of(key, shape, self.frame))
                markers.append(old[1])
            self._sent[key] = old
        markers += [_removal(Marker.DELETE, self.frame, key) for key in before]
        if joined or now >= self._whole_at:
            markers = [_removal(Marker.DELETEALL, self.frame)]
            markers += [marker for _, marker in self._sent.values()]
            self._whole_at = now + WHOLE_SCENE_SECONDS
        if markers:
            self._markers.publish(MarkerArray(markers=markers))


def _removal(action: int, frame: str, key: Key = ("", 0)) -> Marker:
    marker = Marker(action=action, ns=key[0], id=key[1])
    marker.header.frame_id = frame
    return marker
