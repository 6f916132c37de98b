"""Virtual drones and their bridges as processes, watched over DDS."""

import os
from functools import partial

import numpy as np

from mrplan_ros.nodes.deployment import NodeSpec
from mrplan_ros.nodes.domains import free_udp_ports
from mrplan_ros.nodes.protocol import FlightOrder, FlightReport
from mrplan_ros.nodes.startup import PARENT_VARIABLE
from support.hangar import SAFE_DESCENT, STARTS, scenario_data
from support.outside import PATIENT

HEIGHT = 0.5


class Lab:
    """The scenario's URIs are those of the virtual drones, so a bridge may take them for real."""

    def __init__(self, live, starts=STARTS, *, flight=None, **sections):
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs.msg import PoseArray

        from mrplan_ros.nodes import qos, topics

        self.live, self.names = live, list(starts)
        self.first_port = free_udp_ports(len(starts))
        team = {
            name: {"start": start, "uri": f"udp://127.0.0.1:{self.first_port + index}"}
            for index, (name, start) in enumerate(starts.items())
        }
        # On a busy machine nodes are slow to start, and are held up now and then.
        flight = {"height": HEIGHT, "connect_timeout": 80, "pose_timeout": 3, **(flight or {})}
        sections["safety"] = PATIENT | sections.get("safety", {})
        self.path = live.scenario(scenario_data(starts, team=team, flight=flight, **sections))
        self.truth = live.collect(topics.TRUTH, PoseArray, qos.HISTORY)
        self._diagnostics = live.collect(topics.DIAGNOSTICS, DiagnosticArray, qos.QUEUE)
        self.reports = {
            name: live.collect_json(topics.flight_state(name), FlightReport, qos.LATCHED)
            for name in starts
        }
        self.order = FlightOrder("wait")

    def spec(self, executable, remappings=None, **parameters):
        if executable == "virtual_drones":
            parameters["first_port"] = self.first_port
        return NodeSpec(executable, {"scenario": self.path, **parameters}, remappings or {})

    def start(self, executable, **parameters):
        command = self.spec(executable, **parameters).command()
        parent = {PARENT_VARIABLE: str(os.getpid())}
        return self.live.spawn(command, name=executable, environment=parent)

    def play_supervisor(self):
        """Repeats `order` and zero velocities while the test waits. Gives the timer."""
        from geometry_msgs.msg import TwistStamped

        from mrplan_ros.nodes import qos, topics

        node = self.live.node
        send = self.live.sender(topics.FLIGHT_ORDER, qos.STREAM)
        commands = [
            node.create_publisher(TwistStamped, topics.world_velocity(name), qos.STREAM)
            for name in self.names
        ]

        def repeat():
            send(self.order)
            for publisher in commands:
                publisher.publish(TwistStamped())

        return node.create_timer(0.1, repeat)

    def wait_for(self, phase, *names):
        def reached():
            latest = [self.reports[name][-1:] for name in names or self.names]
            return all(last and last[0].phase == phase for last in latest)

        self.live.wait(reached, f"the drones to be {phase}")

    def wait_for_truth(self):
        """Discovery can take longer than a take-off."""
        self.live.wait(lambda: self.truth, "the true poses")

    def take_off(self, flight="first"):
        self.wait_for_truth()
        self.wait_for("ready")
        self.order = FlightOrder("fly", flight)
        self.wait_for("airborne")
        self.live.wait(lambda: min(self.heights().values()) > 0, "the truth to catch up")

    def heights(self):
        return dict(
            zip(self.names, (pose.position.z for pose in self.truth[-1].poses), strict=True)
        )

    def health(self, node, name):
        """The newest entry on /diagnostics, as a dict."""
        for message in reversed(self._diagnostics):
            for status in message.status:
                if status.name == f"mrplan_{node}: {name}":
                    return {pair.key: pair.value for pair in status.values} | {"": status.message}
        return {}

    def wait_for_firmware(self, states, *names):
        for name in names or self.names:
            self.live.wait(
                lambda name=name: self.health("virtual_drones", name).get("") in states,
                f"the firmware of {name} to be {' or '.join(states)}",
            )

    def assert_landed_softly(self, *names):
        for name in names or self.names:
            self.live.wait(partial(self._has_landed, name), f"{name} to be down")
            self.wait_for_firmware(("landed", "checking", "passed", "ready"), name)
            index = self.names.index(name)
            heights = np.array([message.poses[index].position.z for message in self.truth])
            times = [m.header.stamp.sec + 1e-9 * m.header.stamp.nanosec for m in self.truth]
            assert heights.max() > HEIGHT - 0.1
            assert (-np.diff(heights) / np.diff(times)).max() < SAFE_DESCENT
            assert self._touchdown(name) < SAFE_DESCENT

    def _has_landed(self, name):
        """Either topic may still show the drone as it stood before the flight."""
        if not (self.truth and self._touchdown(name) and self.heights()[name] == 0):
            return False
        index = self.names.index(name)
        return any(message.poses[index].position.z > HEIGHT / 2 for message in self.truth)

    def _touchdown(self, name):
        return float(self.health("virtual_drones", name).get("hardest touchdown (m/s)", 0))
