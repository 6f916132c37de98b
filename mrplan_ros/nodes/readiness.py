"""What `mrplan doctor` checks of external robots: the poses and commands that a run would use."""

from collections.abc import Collection
from functools import partial

from mrplan_ros.execution.first_poses import first_pose_problems
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import JsonNode
from mrplan_ros.nodes.commands import command_problem, command_type
from mrplan_ros.nodes.position_sources import PoseReader, sources_of
from mrplan_ros.scenario.position import PositionSource
from mrplan_ros.workspace.base import Workspace

# A robot is ready once its poses have come without a gap for this many seconds.
STEADY_SECONDS = 1.0


class Readiness:
    """Listens, and publishes nothing."""

    def __init__(self, node: JsonNode, workspace: Workspace, robots: Collection[str]) -> None:
        self._node, self._workspace, self._robots = node, workspace, robots
        self._scenario = scenario = workspace.scenario
        self._samples: dict[str, PoseSample] = {}
        self._heard: dict[str, float] = {}
        self._steady_since: dict[str, float] = {}
        self._gaps: dict[str, float] = {}
        self._unwatched = {r for r in robots if scenario.robot_of(r).drive == "differential"}
        self._commanded: dict[str, float] = {}
        self._reader = PoseReader(
            node, scenario, sources_of(scenario, "external", robots), self._on_pose
        )
        node.every(0.1, self._watch_commands)

    def problems(self) -> dict[str, list[str]]:
        """For each robot; none if a run could start and drive it."""
        problems = {}
        refusals = first_pose_problems(self._workspace, self._samples)
        for robot in self._robots:
            found = (
                self._stream_problem(robot),
                refusals.get(robot, ""),
                command_problem(self._node, self._scenario, robot),
                self._rival(robot),
            )
            problems[robot] = list(filter(None, found))
        return problems

    def _stream_problem(self, robot: str) -> str:
        now, limit = self._node.seconds(), self._scenario.safety.stale_after
        if now == 0:
            return "no simulated time has come on /clock"
        if robot not in self._samples:
            unused = self._scenario.robot_of(robot).position is None and (
                self._scenario.flight.position != PositionSource()
            )
            hint = " (flight.position is for Crazyflies: these robots follow robot.position)"
            return f"no pose: {self._reader.explain(robot)}{hint * unused}"
        silence = now - self._heard[robot]
        if silence <= limit and self._heard[robot] - self._steady_since[robot] >= STEADY_SECONDS:
            return ""
        if (gap := max(self._gaps.get(robot, 0.0), silence)) <= limit:
            return f"its poses have come for less than {STEADY_SECONDS:g} s"
        advice = self._reader.complaint(robot) or (
            "publish 20 a second; for fixes that come only now and then, "
            "set robot.position.source to amcl"
        )
        return f"no pose for {gap:.2f} s, and safety.stale_after is {limit:g} s: {advice}"

    def _rival(self, robot: str) -> str:
        if self._node.seconds() - self._commanded.get(robot, -STEADY_SECONDS) >= STEADY_SECONDS:
            return ""
        topic = topics.body_velocity(robot)
        names = {each.node_name for each in self._node.get_publishers_info_by_topic(topic)}
        return (
            f"commands already come on {self._node.resolve_topic_name(topic)}, from "
            f"{' or '.join(sorted(names))}: end the teleoperation, Nav2 goal or run that sends them"
        )

    def _on_pose(self, sample: PoseSample) -> None:
        now, robot = self._node.seconds(), sample.robot
        gap = now - self._heard.get(robot, now)
        if gap > self._scenario.safety.stale_after:
            self._steady_since[robot], self._gaps[robot] = now, gap
        self._steady_since.setdefault(robot, now)
        self._samples[robot], self._heard[robot] = sample, now

    def _watch_commands(self) -> None:
        for robot in sorted(self._unwatched):
            if (kind := command_type(self._node, self._scenario, robot)) is not None:
                self._unwatched.remove(robot)
                note = partial(self._on_command, robot)
                self._node.create_subscription(kind, topics.body_velocity(robot), note, qos.NEWEST)

    def _on_command(self, robot: str, _: object) -> None:
        self._commanded[robot] = self._node.seconds()
