"""What someone else's nodes would do: drive robots, and watch a mission. Shares no product code."""

import csv
import json
import math
import time
from functools import partial

import numpy as np

LAG = 0.1
# For a busy machine, where a node is slow to start or to be found.
PATIENT = {"lost_after": 60.0, "stall_after": 30.0}
# The longest time for which a robot goes on without a new command.
COMMAND_SECONDS = 0.06


def room(**sections):
    """A small scenario that takes a few seconds."""
    return {
        "version": 1,
        "workspace": {
            "boundary": [[0, 0], [3, 0], [3, 2], [0, 2]],
            "obstacles": [[[1.3, 0.8], [1.7, 0.8], [1.7, 1.2], [1.3, 1.2]]],
        },
        "regions": {
            "dock": [[2.3, 0.2], [2.8, 0.2], [2.8, 0.7], [2.3, 0.7]],
            "south": [[1.2, 0], [1.8, 0], [1.8, 0.8], [1.2, 0.8]],
        },
        "robot": {"radius": 0.1, "max_speed": 0.8, "lag": LAG},
        "team": {"a": {"start": [0.4, 0.4]}, "b": {"start": [0.4, 1.6]}},
        "mission": {"goto": {"a": "dock", "b": [2.6, 1.6]}},
        "safety": PATIENT,
        **sections,
    }


def read_trace(path):
    """The times, and each robot's (times, 3) positions."""
    with open(path, newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert list(rows[0]) == ["t", "robot", "x", "y", "z"]
    tables = {
        name: np.array([[float(r[key]) for key in "txyz"] for r in rows if r["robot"] == name])
        for name in {row["robot"] for row in rows}
    }
    times = next(iter(tables.values()))[:, 0]
    assert all(np.array_equal(table[:, 0], times) for table in tables.values())
    return times, {name: table[:, 1:] for name, table in tables.items()}


class Robots:
    """Robots in the test's node, with best-effort poses and a clock of their own.

    With `cmd_vel`, a message type, they are unicycles that report only odometry. Their time stands
    still while no commands come, so a supervisor that the machine holds up breaks no margin.
    """

    def __init__(self, live, team, *, clock=time.time, cmd_vel=None):
        from geometry_msgs.msg import PoseStamped, TwistStamped
        from nav_msgs.msg import Odometry
        from rclpy.qos import qos_profile_sensor_data

        self.at = {name: complex(*member["start"]) for name, member in team.items()}
        self.heading = {name: member.get("heading", 0.0) for name, member in team.items()}
        self.command = dict.fromkeys(team, 0j)
        self.stuck = False
        self._commanded = dict.fromkeys(team, -math.inf)
        self._velocity = dict.fromkeys(team, 0j)
        self._clock, self._wheels, self._time = clock, cmd_vel is not None, time.monotonic()
        self._kind, state = (Odometry, "odom") if cmd_vel else (PoseStamped, "pose")
        self._publishers = {}
        for name in team:
            self._publishers[name] = live.node.create_publisher(
                self._kind, f"/{name}/{state}", qos_profile_sensor_data
            )
            topic = f"/{name}/cmd_vel" if cmd_vel else f"/{name}/cmd_vel_world"
            live.node.create_subscription(
                cmd_vel or TwistStamped, topic, partial(self._obey, name), 1
            )
        live.node.create_timer(0.02, self._advance)

    def _obey(self, name, message):
        twist = getattr(message, "twist", message)
        second = twist.angular.z if self._wheels else twist.linear.y
        self.command[name] = complex(twist.linear.x, second)
        self._commanded[name] = time.monotonic()

    def _advance(self):
        now = time.monotonic()
        elapsed, self._time = min(now - self._time, 0.05) * (not self.stuck), now
        for name, publisher in self._publishers.items():
            dt = elapsed * (now - self._commanded[name] < COMMAND_SECONDS)
            self._velocity[name] += (self.command[name] - self._velocity[name]) * dt / LAG
            step = self._velocity[name] * dt
            if self._wheels:
                self.heading[name] += step.imag
                step = step.real * np.exp(1j * self.heading[name])
            self.at[name] += complex(step)
            message = self._kind()
            stamp = message.header.stamp
            stamp.sec, stamp.nanosec = divmod(int(self._clock() * 1e9), 10**9)
            pose = message.pose.pose if self._wheels else message.pose
            pose.position.x, pose.position.y = self.at[name].real, self.at[name].imag
            half = self.heading[name] / 2
            pose.orientation.z, pose.orientation.w = math.sin(half), math.cos(half)
            publisher.publish(message)


class Mission:
    """The status and the events, as plain JSON."""

    def __init__(self, live, namespace=""):
        from std_msgs.msg import String

        from mrplan_ros.nodes import qos

        self._live = live
        self.status = {"state": None}
        self.events = []
        subscribe = partial(live.node.create_subscription, String)
        status, events = f"{namespace}/mrplan/status", f"{namespace}/mrplan/events"
        subscribe(status, lambda m: self.status.update(json.loads(m.data)), qos.LATCHED)
        subscribe(events, lambda m: self.events.append(json.loads(m.data)), qos.HISTORY)

    def reach(self, *states):
        self._live.wait(lambda: self.status["state"] in states, f"the state {' or '.join(states)}")

    def awaits_start(self):
        self._live.wait(lambda: "operator" in self.status.get("reason", ""), "the wait for a start")

    def end(self):
        self.reach("completed", "failed", "aborted")
        return self.status["state"], self.status["reason"]

    def count(self, kind):
        return sum(event["kind"] == kind for event in self.events)

    def order(self, topic, text, kind):
        """Publishes an order once, and gives the event of the kind that it causes."""
        from std_msgs.msg import String

        publisher = self._live.node.create_publisher(String, topic, 10)
        self._live.wait(publisher.get_subscription_count, f"a subscriber of {topic}")
        before = self.count(kind)
        publisher.publish(String(data=text))
        self._live.wait(lambda: self.count(kind) > before, f"a {kind} event")
        return [event for event in self.events if event["kind"] == kind][-1]
