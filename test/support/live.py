"""For tests over real DDS: a domain of their own, node processes, and waits with deadlines.

DDS finds each endpoint in its own time, and keeps no order between topics. So a test waits for
what it asserts, and subscribes before it causes a message that is sent only once.
"""

import json
import os
import signal
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress

import pytest
import yaml

from mrplan_ros.execution.wire import decode, encode
from mrplan_ros.mapf.warm_up import compile_once
from mrplan_ros.nodes.deployment import NodeSpec, deploy
from mrplan_ros.nodes.domains import (
    PRIVATE_DOMAINS,
    environment_with,
    free_domain,
    local_environment,
)
from mrplan_ros.nodes.startup import PARENT_VARIABLE
from mrplan_ros.nodes.transport import udp_environment
from support.paths import ROOT

DEADLINE = 90.0
# The nodes of a killed run take a while to exit, so the next test gets another domain.
_DOMAINS = deque(PRIVATE_DOMAINS)


class Live:
    """One test's ROS graph, with a node of the test's own. Use the `live` fixture."""

    def __init__(self, directory, domain):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        self.directory = directory
        self.domain = domain
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(domain),
            "ROS_LOG_DIR": str(directory / "ros_log"),
            # Without its bytecode, each of the many nodes needs half as long again to start.
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")])),
        }
        self.processes = []
        self._clients = {}
        self._closing = []
        self._context = rclpy.Context()
        # For this node alone: the package's nodes must see to it themselves.
        with environment_with(udp_environment()):
            rclpy.init(
                args=[],
                context=self._context,
                domain_id=domain,
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self.node = rclpy.create_node("test", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def our_node(self, *arguments, name="ours"):
        """A node for the package's classes, served with the test's, as a participant of its own."""
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        from mrplan_ros.nodes.base import JsonNode

        context, handlers = rclpy.Context(), SignalHandlerOptions.NO
        with environment_with(udp_environment()):
            rclpy.init(
                args=["--ros-args", *arguments],
                context=context,
                domain_id=self.domain,
                signal_handler_options=handlers,
            )
            node = JsonNode(name, context=context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        self.node.create_timer(0.01, lambda: [executor.spin_once(0) for _ in range(10)])
        self._closing += [executor.shutdown, node.destroy_node, context.try_shutdown]
        return node

    def scenario(self, data, name="scenario.yaml"):
        """Writes a scenario, given as a mapping or as text, and gives its path."""
        path = self.directory / name
        path.write_text(data if isinstance(data, str) else yaml.safe_dump(data, sort_keys=False))
        return str(path)

    def spawn(self, command, *, name="process", environment=None):
        """Starts a process in a group of its own. `.log` is its stderr and `.out` its stdout."""
        stem = self.directory / f"{len(self.processes)}_{name}"
        log, out = stem.with_suffix(".log"), stem.with_suffix(".out")
        with log.open("w") as stderr, out.open("w") as stdout:
            process = subprocess.Popen(
                [str(part) for part in command],
                env={**self.environment, **(environment or {})},
                cwd=self.directory,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        process.log, process.out = log, out
        self.processes.append(process)
        return process

    def start(self, executable, **parameters):
        """Starts one of the package's nodes."""
        return self.start_node(NodeSpec(executable, parameters))

    def start_node(self, spec, prefix=(), environment=None):
        environment = {PARENT_VARIABLE: str(os.getpid()), **(environment or {})}
        return self.spawn([*prefix, *spec.command()], name=spec.executable, environment=environment)

    def deploy(self, scenario, **options):
        """Starts a deployment without its markers, and gives the processes by executable."""
        specs = deploy(scenario, markers=False, **options)
        return {spec.executable: self.start_node(spec) for spec in specs}

    def mrplan(self, *arguments):
        """Starts the command line."""
        return self.spawn([sys.executable, "-m", "mrplan_ros.cli", *arguments], name="mrplan")

    def collect(self, topic, message_type, qos):
        """A list that fills with a topic's messages while the test waits."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def collect_json(self, topic, kind, qos):
        from std_msgs.msg import String

        messages = []
        self.node.create_subscription(
            String, topic, lambda message: messages.append(decode(message.data, kind)), qos
        )
        return messages

    def sender(self, topic, qos):
        """A function that publishes text as it is and dataclasses as JSON; see `.publisher`."""
        from std_msgs.msg import String

        def send(message):
            text = message if isinstance(message, str) else encode(message)
            send.publisher.publish(String(data=text))

        send.publisher = self.node.create_publisher(String, topic, qos)
        return send

    def call(self, service, timeout=DEADLINE):
        """Calls a Trigger service of the supervisor or the bridges, and gives the response.

        A server that has yet to find the client drops its response. A halt may be repeated for
        that; any other call waits until the supervisor has found a subscription that is younger.
        """
        from std_srvs.srv import Trigger

        folder, _, name = service.rpartition("/")
        repeats = name in ("land", "emergency_stop")
        if service not in self._clients:
            self._clients[service] = self.node.create_client(Trigger, service)
            if not repeats:
                self.wait_until_found(f"{folder}/status")
        client, calls = self._clients[service], []
        self.wait(client.service_is_ready, f"the service {service}", timeout)

        def call():
            calls.append(client.call_async(Trigger.Request()))

        call()
        timer = self.node.create_timer(1.0, call if repeats else lambda: None)
        self.wait(lambda: any(each.done() for each in calls), f"an answer from {service}", timeout)
        self.node.destroy_timer(timer)
        return next(each.result() for each in calls if each.done())

    def wait_until_found(self, topic):
        """Until the node that latches this String topic knows all of the test's subscriptions."""
        from std_msgs.msg import String

        from mrplan_ros.nodes import qos

        heard = []
        subscription = self.node.create_subscription(String, topic, heard.append, qos.LATCHED)
        self.wait(lambda: heard, f"a message on {topic}")
        self.node.destroy_subscription(subscription)

    def wait(self, condition, what="the condition", timeout=DEADLINE):
        """Serves the test's node until the condition gives something true, and returns that."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                pytest.fail(f"waited {timeout:g} s for {what}")
            self._executor.spin_once(0.02)
        return result

    def spin(self, seconds):
        """Serves the test's node for a while, to see that something does not happen."""
        until = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > until, timeout=seconds + DEADLINE)

    def exit_code(self, process, timeout=DEADLINE):
        self.wait(lambda: process.poll() is not None, f"{process.log.stem} to exit", timeout)
        return process.returncode

    def result(self, process, timeout=DEADLINE):
        """The exit code and the JSON object of a command."""
        return self.exit_code(process, timeout), json.loads(process.out.read_text())

    def close(self):
        """Kills what still runs, and prints the logs, which pytest shows on a failure."""
        for process in self.processes:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            print(f"--- {process.log.stem}\n{process.log.read_text()[-4000:]}")
        for close in self._closing:
            close()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()


@pytest.fixture
def live(tmp_path, monkeypatch):
    pytest.importorskip("rclpy")
    for name, value in local_environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    # A planner node would compile at a low priority, and within the test's deadlines.
    compile_once(grids=False)
    _DOMAINS.rotate(-1)
    with free_domain(_DOMAINS) as domain:
        graph = Live(tmp_path, domain)
        try:
            yield graph
        finally:
            graph.close()
