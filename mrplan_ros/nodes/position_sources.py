"""Subscribes to robots' positions in whichever form the scenario names."""

import importlib
import struct
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from std_srvs.srv import Empty

from mrplan_ros.crazyflie.tracker import in_workspace_frame
from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.model.margins import Margins
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.batch import SubscriptionBatch
from mrplan_ros.nodes.conversions import pose_sample, read_pose, seconds_of, type_name
from mrplan_ros.nodes.localisation import (
    DeadReckoning,
    OdometryFromStart,
    Planar,
    TfLink,
    TransformTree,
)
from mrplan_ros.nodes.silent_topics import explain_silence
from mrplan_ros.recording.frames import Transform
from mrplan_ros.scenario.position import PositionSource
from mrplan_ros.scenario.schema import Scenario

# How often, a second apart, AMCL is asked for a fresh fix before its latched one has to do.
FRESH_FIX_REQUESTS = 3

Receiver = Callable[[PoseSample], object]
Sources = Mapping[str, PositionSource | None]
"""By robot. None: `pose`, and for a differential drive `odom` until a `pose` has come."""


def sources_of(scenario: Scenario, robots: str, names: Iterable[str] | None = None) -> Sources:
    """What the supervisor reads. Simulators and bridges publish `pose`, whatever the lab has."""
    team = {name: scenario.robot_of(name) for name in (scenario.team if names is None else names)}
    return {
        name: robot.position
        if robots == "external" or (robots == "crazyflie" and robot.ground)
        else PositionSource()
        for name, robot in team.items()
    }


@dataclass(frozen=True)
class Feed:
    """A topic that a robot's poses are made from."""

    topic: str
    kind: Any
    qos: QoSProfile = field(default_factory=lambda: qos.NEWEST)


def feeds_of(scenario: Scenario, robot: str, source: PositionSource | None) -> list[Feed]:
    """The source's own topic comes first."""
    if source is None or source.source == "onboard":
        feeds = [Feed(topics.pose(robot), PoseStamped)]
        wheels = source is None and scenario.robot_of(robot).drive == "differential"
        return [*feeds, Feed(topics.odometry(robot), Odometry)] if wheels else feeds
    topic = source.name_of(robot)
    if source.source == "amcl":
        fixes = Feed(topic, PoseWithCovarianceStamped, qos.LATCHED)
        return [fixes, Feed(source.odometry_of(robot), Odometry)]
    if source.source == "tf":
        kind = _optional("tf2_msgs", source).TFMessage
        return [Feed(topic, kind, qos.TF), Feed(f"{topic}_static", kind, qos.TF_STATIC)]
    if source.source == "named_poses":
        return [Feed(topic, _optional("motion_capture_tracking_interfaces", source).NamedPoseArray)]
    kinds = {"pose": PoseStamped, "odometry": Odometry}
    return [Feed(topic, kinds.get(source.source, PoseWithCovarianceStamped))]


def _optional(package: str, source: PositionSource) -> Any:
    try:
        return importlib.import_module(f"{package}.msg")
    except ImportError:
        raise MrplanError(
            f"position.source: {source.source} needs the ROS package {package}: "
            "install it and source its workspace"
        ) from None


class PoseReader:
    """Hands every pose to `receive`, in metres with z up. `section` is named in advice."""

    def __init__(
        self,
        node: JsonNode,
        scenario: Scenario,
        sources: Sources,
        receive: Receiver,
        section: str = "robot.position",
    ) -> None:
        self._node, self._scenario, self._receive, self._section = node, scenario, receive, section
        self._sources = {robot: source or PositionSource() for robot, source in sources.items()}
        self._feeds = {robot: feeds_of(scenario, robot, sources[robot]) for robot in sources}
        self._heard: set[str] = set()
        self._batch = SubscriptionBatch(node)
        self._complaints: dict[str, Callable[[], str]] = {}
        shared: dict[tuple[str, str | None, str], list[str]] = {}
        for robot, source in self._sources.items():
            feeds = self._feeds[robot]
            if source.source in ("tf", "named_poses"):
                key = (source.source, source.world_frame, feeds[0].topic)
                shared.setdefault(key, []).append(robot)
            elif source.source == "amcl":
                self._read_amcl(robot, *feeds)
            elif source.from_start:
                self._read_from_start(robot, *feeds)
            else:
                self._read_plain(robot, *feeds)
        for (kind, _, _), robots in shared.items():
            read = self._read_tf if kind == "tf" else self._read_named_poses
            read(robots, *self._feeds[robots[0]])

    def complaint(self, robot: str) -> str:
        """Why what arrives for this robot makes no pose, if that is so."""
        return self._complaints[robot]() if robot in self._complaints else ""

    def explain(self, robot: str) -> str:
        """Why this robot's poses do not come, or have stopped coming."""
        feeds, source = self._feeds[robot], self._sources[robot].source
        if source == "amcl":
            feeds = feeds[::-1]
        elif source == "pose":
            offered = [feed for feed in feeds if self._node.publishers_on(feed.topic)]
            feeds = offered or feeds
        complaint = self.complaint(robot) if feeds[0].topic in self._heard else ""
        if complaint and source == "amcl" and feeds[1].topic not in self._heard:
            offers = self._node.get_publishers_info_by_topic(feeds[1].topic)
            if all(offer.topic_type != type_name(feeds[1].kind) for offer in offers):
                return self._silence(feeds[1])
        return complaint or self._silence(feeds[0])

    def _silence(self, feed: Feed) -> str:
        return explain_silence(
            self._node, feed.topic, type_name(feed.kind), qos.NEWEST, self._section
        )

    def _subscribe(self, feed: Feed, callback: Callable[[Any], object], raw: bool = False) -> None:
        def hear(message: Any) -> None:
            self._heard.add(feed.topic)
            callback(message)

        if raw:
            self._batch.subscribe(feed.kind, feed.topic, hear, feed.qos)
        else:
            self._node.create_subscription(
                feed.kind, feed.topic, hear, feed.qos, event_callbacks=qos.LEAN_SUBSCRIPTION
            )

    def _samples(self, robot: str, feed: Feed, receive: Receiver) -> None:
        """Of one robot's own topic."""
        source = self._sources[robot]
        converts = source.scale != 1 or source.up != "z"

        def deliver(sample: PoseSample) -> None:
            receive(in_workspace_frame(sample, source) if converts else sample)

        def on_bytes(data: bytes) -> None:
            try:
                sample = read_pose(robot, data)
            except (struct.error, RuntimeError):
                return  # A damaged message is one more dropout.
            deliver(sample)

        if feed.kind is PoseStamped:
            self._subscribe(feed, on_bytes, raw=True)
        else:
            self._subscribe(feed, lambda m: deliver(pose_sample(robot, m.header, m.pose.pose)))

    def _deliver(self, sample: PoseSample | None) -> None:
        if sample is not None:
            self._receive(sample)

    def _read_plain(self, robot: str, feed: Feed, fallback: Feed | None = None) -> None:
        def on_fallback(sample: PoseSample) -> None:
            if feed.topic not in self._heard:
                self._receive(sample)

        self._samples(robot, feed, self._receive)
        if fallback is not None:
            self._samples(robot, fallback, on_fallback)

    def _read_from_start(self, robot: str, feed: Feed) -> None:
        scenario = self._scenario
        start = Planar(complex(*scenario.starts[robot]), scenario.team[robot].heading)
        counter = OdometryFromStart(start, scenario.workspace.frame, self._top_speed(robot))
        self._complaints[robot] = lambda: counter.complaint
        self._samples(robot, feed, lambda sample: self._deliver(counter.odometry(sample)))

    def _read_amcl(self, robot: str, fixes: Feed, odometry: Feed) -> None:
        reckoning = DeadReckoning(self._top_speed(robot), self._sources[robot].max_dead_reckoning)
        beside = self._node.resolve_topic_name(fixes.topic).rpartition("/")[0]
        refresh = self._node.create_client(Empty, f"{beside}/request_nomotion_update")
        asked: list[float] = []

        def awaits_fresh_fix() -> bool:
            if asked and time.monotonic() - asked[-1] < 1.0:
                return True
            if len(asked) == FRESH_FIX_REQUESTS or not refresh.service_is_ready():
                return False
            asked.append(time.monotonic())
            refresh.call_async(Empty.Request())
            return True

        def on_odometry(sample: PoseSample) -> None:
            pose = reckoning.odometry(sample)
            if reckoning.certain:
                asked.clear()
            if reckoning.certain or not awaits_fresh_fix():
                self._deliver(pose)

        self._complaints[robot] = lambda: reckoning.complaint
        self._samples(robot, fixes, reckoning.fix)
        # Nav2 latches its fixes. A localiser that does not is heard only by a volatile reader.
        self._samples(robot, Feed(fixes.topic, fixes.kind), reckoning.fix)
        self._samples(robot, odometry, on_odometry)

    def _read_named_poses(self, robots: list[str], feed: Feed) -> None:
        def on_poses(message: Any) -> None:
            for named in message.poses:
                if named.name in robots:
                    sample = pose_sample(named.name, message.header, named.pose)
                    self._receive(in_workspace_frame(sample, self._sources[named.name]))

        self._subscribe(feed, on_poses)

    def _read_tf(self, robots: list[str], moving: Feed, static: Feed) -> None:
        frame = self._scenario.workspace.frame
        tree = TransformTree((self._sources[robots[0]].world_frame or frame).lstrip("/"))
        bodies = {robot: self._sources[robot].frame_of(robot) for robot in robots}

        def take(message: Any, heard: float | None) -> set[str]:
            children = set()
            for entry in message.transforms:
                child, parent = entry.child_frame_id.lstrip("/"), entry.header.frame_id.lstrip("/")
                transform = Transform.of(entry.transform.translation, entry.transform.rotation)
                tree.link(child, TfLink(parent, transform, seconds_of(entry.header.stamp), heard))
                children.add(child)
            return children

        def on_moving(message: Any) -> None:
            now = self._node.seconds()
            children = take(message, now)
            for robot, body in bodies.items():
                if tree.pacemaker(body) in children and (found := tree.locate(body, now)):
                    (position, turn), stamp = found
                    sample = PoseSample(robot, stamp, *position, turn, frame)
                    self._receive(in_workspace_frame(sample, self._sources[robot]))

        def complaint(body: str) -> str:
            return tree.complaint(body, self._node.seconds())

        self._complaints |= {robot: partial(complaint, body) for robot, body in bodies.items()}
        self._subscribe(moving, on_moving)
        self._subscribe(static, partial(take, heard=None))

    def _top_speed(self, robot: str) -> float:
        return self._scenario.robot_of(robot).max_speed or Margins.of(self._scenario).speed
