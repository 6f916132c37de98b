"""What the nodes of simulated robots and of virtual drones share: the world around the robots."""

import time

from geometry_msgs.msg import Pose, PoseArray
from visualization_msgs.msg import MarkerArray

from mrplan_ros.execution.messages import PoseSample, Status
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.conversions import fill_pose, header_at
from mrplan_ros.nodes.obstacle_messages import marker_of
from mrplan_ros.simulation.environment import Environment
from mrplan_ros.simulation.obstacles import ObstacleReporter


class SimulatedWorld:
    """Keeps the mission's time, publishes true positions and obstacles, and plays the facts."""

    def __init__(self, node: ScenarioNode, seed: int) -> None:
        self._plays = node.parameter("environment", True, "Play signals, the object and work")
        self._frame = node.frame
        self.status: Status | None = None
        self._began: float | None = None
        self._positions: dict[str, tuple[float, float]] = {}
        self._environment = Environment(node.workspace, seed)
        self._truth = node.create_publisher(PoseArray, topics.TRUTH, qos.HISTORY)
        self._facts = node.json_publisher(topics.FACTS, qos.QUEUE)
        self._reporter = ObstacleReporter(node.scenario)
        self._obstacles = node.create_publisher(MarkerArray, topics.OBSTACLES, qos.QUEUE)
        node.subscribe_json(topics.STATUS, Status, self._on_status, qos.LATCHED)

    def mission_time(self) -> float | None:
        """Seconds since the mission's start; None before it."""
        return None if self._began is None else time.monotonic() - self._began

    def publish_truth(self, samples: list[PoseSample]) -> None:
        """The true poses of the whole team, in its order and with one stamp."""
        header = header_at(samples[0].stamp, self._frame)
        message = PoseArray(header=header, poses=[Pose() for _ in samples])
        for pose, sample in zip(message.poses, samples, strict=True):
            fill_pose(pose, sample)
        self._truth.publish(message)
        self._positions = {sample.robot: (sample.x, sample.y) for sample in samples}

    def _on_status(self, status: Status) -> None:
        self.status = status
        # Only the first start counts: a restarted supervisor must not repeat the disturbances.
        if self._began is None and status.state != "waiting":
            self._began = time.monotonic() - status.duration
        if reports := self._reporter.step(status, self.mission_time() or 0.0):
            markers = [marker_of(report, self._frame) for report in reports]
            self._obstacles.publish(MarkerArray(markers=markers))
        if self._plays and self._positions:
            for fact in self._environment.step(status, self._positions):
                self._facts.publish(fact)
