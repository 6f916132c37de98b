"""Stops a robot whose commands have ceased. Run it on the robot, in the driver's namespace.

    python3 watchdog.py --ros-args -r __ns:=/tb1 -p timeout:=0.5

It listens to `cmd_vel` beside the driver and publishes zeros there when a stream of commands
breaks off, so the driver needs no remapping. This file imports only rclpy and geometry_msgs:
copy it to a robot on which the rest of the package is not installed.
"""

import math
import signal
import sys
import time
from typing import Any

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions

TOPIC = "cmd_vel"
TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
TICK_SECONDS = 0.02
# A few, in case one is lost; then `cmd_vel` is free for whoever drives next.
ZEROS = 5


class Watchdog(Node):
    """Takes the type of `cmd_vel` from the driver's subscription, unless `stamped` is given."""

    def __init__(self) -> None:
        super().__init__("mrplan_watchdog")
        self._timeout = self._parameter("timeout", 0.5, "Seconds of silence before the stop")
        if type(self._timeout) not in (int, float) or not 0 < self._timeout < math.inf:
            raise ValueError(f"parameter timeout: expected seconds above 0, not {self._timeout!r}")
        stamped = self._parameter("stamped", None, "TwistStamped, in place of Twist")
        if not isinstance(stamped, bool | None):
            raise ValueError(f"parameter stamped: expected true or false, not {stamped!r}")
        self._publisher: Any = None
        self._heard = 0.0
        self._moving = self._driven = False
        self._zeros_due = 0
        if stamped is not None:
            self._watch(TwistStamped if stamped else Twist)

    def tick(self) -> None:
        """On the steady clock, so that no simulated or corrected time delays the stop."""
        if self._publisher is None:
            self._find_driver()
        elif self._driven and time.monotonic() - self._heard > self._timeout:
            # Also after a last command of zero: the driver may have missed the one we heard.
            if self._moving:
                self.get_logger().warning(f"no command for {self._timeout:g} s: stopping the robot")
            self._driven, self._zeros_due = False, ZEROS
        if self._zeros_due:
            self._zeros_due -= 1
            message = self._publisher.msg_type()
            if isinstance(message, TwistStamped):
                message.header.stamp = self.get_clock().now().to_msg()
            self._publisher.publish(message)

    def _parameter(self, name: str, default: object, description: str) -> Any:
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def _find_driver(self) -> None:
        found = {each.topic_type for each in self.get_subscriptions_info_by_topic(TOPIC)}
        kinds = [kind for name, kind in TYPES.items() if name in found]
        if len(kinds) == 1:
            self._watch(kinds[0])
            return
        why = "has subscribers of both types: set stamped" if kinds else "has no subscriber yet"
        self.get_logger().warning(
            f"not watching: {self.resolve_topic_name(TOPIC)} {why}",
            throttle_duration_sec=5.0,
            skip_first=True,
        )

    def _watch(self, kind: Any) -> None:
        self._publisher = self.create_publisher(kind, TOPIC, 1)
        self.create_subscription(kind, TOPIC, self._on_command, qos_profile_sensor_data)
        self.get_logger().info(f"watching {self._publisher.topic_name} ({kind.__name__})")

    def _on_command(self, message: Twist | TwistStamped) -> None:
        self._heard = time.monotonic()
        self._moving = getattr(message, "twist", message) != Twist()
        if self._moving:
            self._driven, self._zeros_due = True, 0


def main() -> int:
    """The entry point of `mrplan_watchdog`."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = Watchdog()
    except ValueError as error:
        print(f"watchdog: {error}", file=sys.stderr)
        return 2
    due = 0.0
    while not signals:
        rclpy.spin_once(node, timeout_sec=TICK_SECONDS)
        if time.monotonic() >= due:
            due = time.monotonic() + TICK_SECONDS
            node.tick()
    node.destroy_node()
    rclpy.shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main())
