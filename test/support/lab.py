"""Virtual drones and their bridges as processes, watched over DDS."""

import os

import numpy as np

from mrplan_ros.nodes.deployment import NodeSpec
from mrplan_ros.nodes.domains import free_udp_ports
from mrplan_ros.nodes.protocol import FlightOrder, FlightReport
from mrplan_ros.nodes.startup import PARENT_VARIABLE
from support.hangar import SAFE_DESCENT, STARTS, scenario_data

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
        # Nodes can be slow to start on a busy machine.
        flight = {"height": HEIGHT, "connect_timeout": 80, **(flight or {})}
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
            self.live.wait(lambda name=name: self.heights()[name] == 0, f"{name} to be down")
            self.wait_for_firmware(("landed", "checking", "passed", "ready"), name)
            index = self.names.index(name)
            heights = np.array([message.poses[index].position.z for message in self.truth])
            times = [m.header.stamp.sec + 1e-9 * m.header.stamp.nanosec for m in self.truth]
            assert heights.max() > HEIGHT - 0.1
            assert (-np.diff(heights) / np.diff(times)).max() < SAFE_DESCENT
            touchdown = float(self.health("virtual_drones", name)["hardest touchdown (m/s)"])
            assert 0 < touchdown < SAFE_DESCENT
