"""The robots of the live benchmark, and, when run as a program, its baseline: a bare relay."""

import gc
import json
import os
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import String
from std_srvs.srv import Trigger

from benchmarks.harness import ROOT
from mrplan_ros.execution.messages import ENDED, PoseSample
from mrplan_ros.execution.wire import decode, encode
from mrplan_ros.model.plans import PlanRequest
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.nodes.domains import environment_with, free_domain, local_environment
from mrplan_ros.nodes.processes import ONE_THREAD
from mrplan_ros.nodes.startup import PARENT_VARIABLE, ros_session, stop_signals
from mrplan_ros.recording.journal import Page

PERIOD = 0.02
DEADLINE = 120.0
EVERY_COMMAND = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
# A serialised TwistStamped starts with its stamp and ends with six doubles.
STAMP = struct.Struct("<4xiI")
VELOCITY = struct.Struct("<2d32x")


class Load:
    """Does as little as it can a message, as it shares the cores with what it measures."""

    def __init__(self, team: Mapping, keep: bool) -> None:
        self.node = node = rclpy.create_node("load")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._keep = keep
        self._at = {name: complex(*member["start"]) for name, member in team.items()}
        self._velocity = dict.fromkeys(team, 0j)
        self._pose = PoseStamped()
        self._poses = {
            name: node.create_publisher(
                PoseStamped, topics.pose(name), qos.NEWEST, event_callbacks=qos.LEAN_PUBLISHER
            )
            for name in team
        }
        self.sent: dict[str, list[float]] = {name: [] for name in team}
        self.received: dict[str, list[tuple[float, float]]] = {name: [] for name in team}
        self.pages: list[bytes] = []
        self._status = b""
        for name in team:
            callback, topic = partial(self._on_command, name), topics.world_velocity(name)
            node.create_subscription(
                TwistStamped,
                topic,
                callback,
                EVERY_COMMAND,
                raw=True,
                event_callbacks=qos.LEAN_SUBSCRIPTION,
            )
        node.create_subscription(String, topics.STATUS, self._on_status, qos.LATCHED, raw=True)
        if keep:
            node.create_subscription(
                String, topics.JOURNAL, self.pages.append, qos.JOURNAL, raw=True
            )
        self._missions = node.create_publisher(String, topics.ORDERS["mission"], qos.QUEUE)
        self._start = node.create_client(Trigger, topics.START)
        node.create_timer(PERIOD, self._publish)

    def serve(self, seconds: float) -> tuple[float, float]:
        """Gives the dates at which it began and ended."""
        began = time.time()
        while time.time() < began + seconds:
            self._executor.spin_once(0.05)
        return began, time.time()

    def wait(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + DEADLINE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {DEADLINE:g} s for {what}")
            self.serve(0.1)

    def state(self) -> str:
        text = deserialize_message(self._status, String).data if self._status else "{}"
        return json.loads(text).get("state", "")

    def ended(self) -> str:
        return state if (state := self.state()) in ENDED else ""

    def set_mission(self, mission: Mapping) -> None:
        self._missions.publish(String(data=json.dumps(mission)))
        if self.state() != "completed":
            self._start.call_async(Trigger.Request())

    def steps(self) -> list:
        pages = (decode(deserialize_message(data, String).data, Page) for data in self.pages)
        return [step for page in pages for step in page.steps]

    def latencies(self, span: tuple[float, float], newest: Mapping | None = None) -> np.ndarray:
        """Milliseconds, for each pose sent in the span; a pose that got no answer takes long.

        `newest[robot]` lists (a command's stamp, the stamp of the newest pose behind it).
        """
        results = []
        for name, sent in self.sent.items():
            poses = np.array([stamp for stamp in sent if span[0] <= stamp < span[1]])
            stamps, arrivals = np.array(self.received[name]).T
            if newest is not None:
                commands, used = np.array(newest[name]).T
                stamps = used[np.searchsorted(commands, stamps + 1e-5) - 1]
            answers = np.searchsorted(stamps, poses - 1e-5)
            results.append(np.append(arrivals, time.time())[answers] - poses)
        return 1000 * np.concatenate(results)

    def _on_status(self, data: bytes) -> None:
        self._status = data

    def _on_command(self, name: str, data: bytes) -> None:
        if self._keep:
            sec, nanosec = STAMP.unpack_from(data)
            self.received[name].append((sec + nanosec * 1e-9, time.time()))
        self._velocity[name] = complex(*VELOCITY.unpack(data[-VELOCITY.size :]))

    def _publish(self) -> None:
        stamp, position = self._pose.header.stamp, self._pose.pose.position
        for name, publisher in self._poses.items():
            at = self._at[name] = self._at[name] + self._velocity[name] * PERIOD
            position.x, position.y, now = at.real, at.imag, time.time_ns()
            stamp.sec, stamp.nanosec = divmod(now, 10**9)
            publisher.publish(self._pose)
            if self._keep:
                self.sent[name].append(now * 1e-9)


@contextmanager
def _running(team: Mapping, commands: Mapping[str, list[str]], keep: bool) -> Iterator[tuple]:
    with free_domain() as domain:
        variables = {"ROS_DOMAIN_ID": str(domain), PARENT_VARIABLE: str(os.getpid()), **ONE_THREAD}
        with environment_with(local_environment() | variables), ros_session():
            nodes = {name: subprocess.Popen(line, cwd=ROOT) for name, line in commands.items()}
            load = Load(team, keep)
            gc.freeze()
            try:
                yield load, nodes
            finally:
                for process in nodes.values():
                    process.terminate()
                for process in nodes.values():
                    process.wait()
                load.node.destroy_node()
                gc.unfreeze()


@contextmanager
def deployed(scenario: Mapping, *, keep: bool = True) -> Iterator[tuple]:
    """The load and the nodes' processes, once the mission runs."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "field.yaml")
        path.write_text(json.dumps(scenario))
        commands = {
            spec.executable: spec.command() for spec in deploy(str(path), robots="external")
        }
        with _running(scenario["team"], commands, keep) as (load, nodes):
            load.wait(lambda: load.state() == "running", "the mission to run")
            yield load, nodes


def supervisor_latencies(
    scenario: Mapping, seconds: float, *, busy_too: bool = False
) -> list[np.ndarray]:
    with deployed(scenario) as (load, _):
        load.serve(1.0)
        spans = [load.serve(seconds)]
        if busy_too:
            _keep_planner_busy(load, next(step.request for step in load.steps() if step.request))
            load.serve(1.0)
            spans.append(load.serve(seconds))
        load.serve(1.0)
        if load.ended():
            raise RuntimeError(f"the mission has {load.ended()} during the measurement")
    newest: dict[str, list[tuple[float, float]]] = {name: [(0, 0)] for name in scenario["team"]}
    for step in load.steps():
        for pose in step.inputs:
            if isinstance(pose, PoseSample):
                newest[pose.robot].append((step.now, pose.stamp))
    return [load.latencies(span, newest) for span in spans]


def _keep_planner_busy(load: Load, request: PlanRequest) -> None:
    publisher = load.node.create_publisher(String, topics.PLAN_REQUEST, qos.STREAM)
    load.node.create_timer(
        0.05, lambda: publisher.publish(String(data=encode(replace(request, id=str(time.time())))))
    )


def relay_latencies(scenario: Mapping, seconds: float) -> np.ndarray:
    command = [sys.executable, "-m", "benchmarks.live_load", *scenario["team"]]
    with _running(scenario["team"], {"relay": command}, keep=True) as (load, _):
        load.wait(lambda: all(load.received.values()), "the relay")
        load.serve(1.0)
        span = load.serve(seconds)
        load.serve(0.5)
    return load.latencies(span)


def relay(names: list[str]) -> None:
    def answer(publisher, pose: PoseStamped) -> None:
        publisher.publish(TwistStamped(header=pose.header))

    with stop_signals() as stop, ros_session():
        node = rclpy.create_node("relay")
        for name in names:
            publisher = node.create_publisher(TwistStamped, topics.world_velocity(name), qos.STREAM)
            node.create_subscription(
                PoseStamped, topics.pose(name), partial(answer, publisher), qos.NEWEST
            )
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        gc.freeze()
        while not stop.is_set():
            executor.spin_once(0.05)


if __name__ == "__main__":
    relay(sys.argv[1:])
