"""What all nodes share: parameters, JSON topics, timers and an orderly stop."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.wire import WireError, decode, encode
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.build import build_workspace

T = TypeVar("T")


class JsonPublisher:
    """Publishes dataclasses as versioned JSON in a std_msgs/String."""

    def __init__(self, node: Node, topic: str, qos: QoSProfile, **options: Any) -> None:
        self.publisher = node.create_publisher(String, topic, qos, **options)

    def publish(self, message: object) -> None:
        self.publisher.publish(String(data=encode(message)))


class JsonNode(Node):
    """A node that speaks the package's JSON messages."""

    def json_publisher(self, topic: str, qos: QoSProfile, **options: Any) -> JsonPublisher:
        return JsonPublisher(self, topic, qos, **options)

    def subscribe_json(
        self, topic: str, kind: type[T], callback: Callable[[T], object], qos: QoSProfile
    ) -> Any:
        """An unreadable message is dropped with a warning."""

        def receive(message: String) -> None:
            try:
                decoded = decode(message.data, kind)
            except WireError as error:
                text = f"{self.resolve_topic_name(topic)}: {error}"
                self.get_logger().warning(text, throttle_duration_sec=1.0)
            else:
                callback(decoded)

        return self.create_subscription(String, topic, receive, qos)

    def publishers_on(self, topic: str) -> int:
        """Unlike `count_publishers`, this follows remappings."""
        return self.count_publishers(self.resolve_topic_name(topic))

    def seconds(self) -> float:
        """Simulated time with `use_sim_time`, and else a steady clock's."""
        clock: Any = self.get_clock()
        return clock.now().nanoseconds * 1e-9 if clock.ros_time_is_active else time.monotonic()

    def every(self, seconds: float, callback: Callable[[], object]) -> Any:
        """A timer that neither simulated time nor a change of the system's date affects."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class ScenarioNode(JsonNode):
    """A node with a `scenario` parameter. Subclasses' constructors take no arguments."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        # Setting this stops the node as a signal would.
        self.finished = False
        self.scenario_path = self.parameter("scenario", "", "A scenario file, or example:<name>")
        if not self.scenario_path:
            raise MrplanError("no scenario: give --ros-args -p scenario:=FILE")
        self.scenario = load_scenario(self.scenario_path)
        self.frame = self.scenario.workspace.frame
        self.sim_time = bool(self.get_parameter("use_sim_time").value)
        self.add_on_set_parameters_callback(self._keep_clock)

    def _keep_clock(self, parameters: list[Any]) -> SetParametersResult:
        """A change of clocks in mid-run would make every age and timeout wrong."""
        if any(p.name == "use_sim_time" and p.value != self.sim_time for p in parameters):
            reason = "use_sim_time is read at start-up: restart the node to change it"
            return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)

    @cached_property
    def workspace(self) -> Workspace:
        return build_workspace(self.scenario)

    def parameter(self, name: str, default: T, description: str) -> T:
        """Declares a read-only parameter of the default's type, and gives its value."""
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        value = self.declare_parameter(name, default, descriptor).value
        if isinstance(default, float) and type(value) is int:
            value = float(value)
        if type(value) is not type(default):
            raise MrplanError(f"parameter {name}: expected {type(default).__name__}, not {value!r}")
        return value

    def begin_stop(self) -> None:
        """Called once when the node is asked to stop. It can still publish and receive."""

    def may_exit(self) -> bool:
        """After `begin_stop` the node is served until this is true."""
        return True

    def close(self) -> None:
        """Called last, also after an exception in a callback."""
