"""The marker node: the scene for RViz, and RViz's clicks as missions.

It sends the whole scene now and then, and in between only the shapes that have changed.
"""

import time
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, PointStamped, PoseStamped
from rclpy.callback_groups import CallbackGroup
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from mrplan_ros.execution.messages import Event
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.conversions import pose_sample
from mrplan_ros.nodes.scene_node import SceneNode
from mrplan_ros.views.raw_poses import RawPoses
from mrplan_ros.views.scene import Key, Shape

GOAL_POSE = "goal_pose"
CLICKED_POINT = "clicked_point"
FRAME_SECONDS = 0.1
WHOLE_SCENE_SECONDS = 5.0
# A supervisor that is silent for this long has no say in which poses are drawn.
SUPERVISOR_SECONDS = 2.0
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
    marker = Marker(ns=key[0], id=key[1], type=MARKER_TYPES[shape.kind], text=_plain(shape.text))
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


def _plain(text: str) -> str:
    """RViz's font has glyphs for ASCII only."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).encode("ascii", "replace").decode()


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


class MarkersNode(SceneNode):
    """Publishes the scene as a MarkerArray."""

    def __init__(self) -> None:
        super().__init__("mrplan_markers")
        self._sent: dict[Key, tuple[Shape, Marker]] = {}
        self._viewers = 0
        self._whole_at = 0.0
        self._raw_poses = RawPoses(self.scenario)
        self._poses: OncePerFrame | None = None

        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, MARKER_QOS)
        self.subscribe_json(topics.EVENTS, Event, self._on_event, qos.QUEUE)
        self.create_subscription(PoseStamped, GOAL_POSE, self._on_goal_pose, qos.QUEUE)
        self.create_subscription(PointStamped, CLICKED_POINT, self._on_point, qos.QUEUE)
        self.every(FRAME_SECONDS, self._draw)

    def _listen_to_poses(self) -> OncePerFrame:
        group = OncePerFrame()
        for name in self.scenario.team:
            self.create_subscription(
                PoseStamped,
                topics.pose(name),
                partial(self._on_pose, name),
                qos.NEWEST,
                callback_group=group,
                event_callbacks=qos.LEAN_SUBSCRIPTION,
            )
        return group

    def _on_pose(self, name: str, message: PoseStamped) -> None:
        sample, now = pose_sample(name, message.header, message.pose), time.monotonic()
        status = self._scene.status if now - self._status_at < SUPERVISOR_SECONDS else None
        if self._raw_poses.credible(sample, status):
            self._posed_at[name] = now
            self._scene.move(name, (sample.x, sample.y, sample.z))
        else:
            # The status has the pose too, wherever it comes from, once the supervisor believes it.
            self._posed_at.pop(name, None)

    def _on_goal_pose(self, message: PoseStamped) -> None:
        self._click(self._clicks.goal_pose, message.header.frame_id, message.pose.position)

    def _on_point(self, message: PointStamped) -> None:
        self._click(self._clicks.point, message.header.frame_id, message.point)

    def _click(self, tool: Callable[[Any, Mapping], str | None], frame: str, at: Point) -> None:
        if frame.lstrip("/") != self.frame:
            self._notify(f"goal ignored: its frame is {frame!r}, not {self.frame!r}")
            return
        self._send(tool((at.x, at.y), self._positions()))

    def _notify(self, text: str) -> None:
        super()._notify(text)
        if text:
            self.get_logger().info(text)

    def _draw(self) -> None:
        now, viewers = time.monotonic(), self._markers.get_subscription_count()
        joined, self._viewers = viewers > self._viewers, viewers
        if not viewers:
            return  # The status keeps the scene's positions until somebody looks.
        self._poses = self._poses or self._listen_to_poses()
        self._poses.refill()
        before, self._sent, markers = self._sent, {}, []
        for key, shape in self._shapes().items():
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
