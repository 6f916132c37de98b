"""Subscribes to all that tells of obstacles: markers, polygons, tracked bodies and lasers."""

from collections.abc import Callable, Iterable
from functools import partial

from geometry_msgs.msg import PolygonStamped
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import PoseSample, Status
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.obstacle_messages import ObstacleDecoder, scan_of
from mrplan_ros.nodes.position_sources import PoseReader
from mrplan_ros.nodes.scans import ScanLayer

# A tracked body is passed on no more often than the supervisor could act on it.
BODY_SECONDS = 0.03
WARNING_SECONDS = 5.0
# A source that has been silent for this long is warned of.
SILENT_SECONDS = 4.0


class ObstacleTopics:
    """Hands each report to `receive`. What cannot be used is dropped with a warning."""

    def __init__(
        self,
        node: ScenarioNode,
        receive: Callable[[Obstacle], object],
        status: Callable[[], Status],
        *,
        real: bool,
    ) -> None:
        """`real`: the robots are, so lasers and bodies that stay silent are warned of."""
        self._node, self._receive, self._status = node, receive, status
        scenario = node.scenario
        self._safety = scenario.safety
        self._decoder = ObstacleDecoder(node.frame, self._safety.obstacle_memory)
        self._heard: dict[str, float] = {}
        self._warned: dict[str, float] = {}
        node.create_subscription(PolygonStamped, topics.POLYGON, self._on_polygon, qos.QUEUE)
        node.create_subscription(MarkerArray, topics.OBSTACLES, self._on_markers, qos.QUEUE)
        sources = {name: body.position for name, body in self._safety.bodies.items()}
        self._bodies = PoseReader(node, scenario, sources, self._on_body, "safety.bodies")
        lasers = {name: scenario.robot_of(name).scan for name in scenario.team}
        self._lasers = {name: laser.topic_of(name) for name, laser in lasers.items() if laser}
        self._scans = ScanLayer(node.workspace) if self._lasers else None
        for name, topic in self._lasers.items():
            node.create_subscription(LaserScan, topic, partial(self._on_scan, name), qos.NEWEST)
        if real and (sources or self._lasers):
            node.every(SILENT_SECONDS, self._advise)

    def pose(self, sample: PoseSample) -> None:
        """A robot's pose, to place its scans and to know it in the others'."""
        if self._scans is not None:
            self._scans.pose(self._node.seconds(), sample)

    def _on_polygon(self, message: PolygonStamped) -> None:
        try:
            self._pass_on(self._decoder.polygon(self._node.seconds(), message))
        except MrplanError as error:
            self._warn(topics.POLYGON, f"an obstacle is ignored: {error}")

    def _on_markers(self, message: MarkerArray) -> None:
        held = {each.name for each in self._status().obstacles}
        for marker in message.markers:
            try:
                self._pass_on(self._decoder.marker(marker, held))
            except MrplanError as error:
                self._warn(topics.OBSTACLES, f"marker {marker.ns} {marker.id} is ignored: {error}")

    def _on_body(self, sample: PoseSample) -> None:
        name, now = sample.robot, self._node.seconds()
        point, radius = (sample.x, sample.y), self._safety.bodies[name].radius
        obstacle = Obstacle(name, (point,), radius, self._safety.obstacle_memory)
        # Motion capture reports a body that it has lost as NaN or as zeros.
        if obstacle.flaw or not any((*point, sample.z)):
            return
        if sample.frame not in ("", self._node.frame):
            self._warn(
                name, f"its frame is {sample.frame!r}, and is taken for {self._node.frame!r}"
            )
        if name not in self._heard or not 0 <= now - self._heard[name] < BODY_SECONDS:
            self._heard[name] = now
            self._receive(obstacle)

    def _on_scan(self, robot: str, message: LaserScan) -> None:
        assert self._scans is not None
        self._heard[robot] = now = self._node.seconds()
        status = self._status().robots[robot]
        # A scan is no better than the pose that places it.
        if status.position is None or status.complaint or status.activity in ("stale", "withdrawn"):
            return
        self._pass_on(self._scans.scan(now, robot, scan_of(message)))
        if complaint := self._scans.complaints[robot]:
            self._warn(robot, f"laser: {complaint}")

    def _pass_on(self, reports: Iterable[Obstacle]) -> None:
        for report in reports:
            self._receive(report)

    def _advise(self) -> None:
        since = self._node.seconds() - SILENT_SECONDS
        for name in self._safety.bodies:
            if self._heard.get(name, since) <= since:
                self._warn(name, f"this tracked body is not seen: {self._bodies.explain(name)}")
        for name, topic in self._lasers.items():
            if self._heard.get(name, since) <= since:
                self._warn(name, f"no LaserScan comes on {self._node.resolve_topic_name(topic)}")

    def _warn(self, subject: str, text: str) -> None:
        now = self._node.seconds()
        if subject not in self._warned or not 0 <= now - self._warned[subject] < WARNING_SECONDS:
            self._warned[subject] = now
            self._node.get_logger().warning(f"{subject}: {text}")
