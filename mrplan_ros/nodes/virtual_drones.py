"""The node of virtual Crazyflies: they answer cflib on loopback UDP, and are seen by a camera.

It plays the team's ground robots too, so that all true poses are of one instant.
"""

import math
import threading
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped

from mrplan_ros.crazyflie.virtual.fleet import Fleet
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.conversions import header_at, pose_message
from mrplan_ros.nodes.drone_health import key_values
from mrplan_ros.nodes.simulated_robots import SimulatedRobots
from mrplan_ros.nodes.world import SimulatedWorld
from mrplan_ros.simulation.sensing import PoseSensor

STEP_SECONDS = 0.02
# When this process was held up for longer, the drones stand still meanwhile: they could not
# hear their setpoints, which is no fault of the bridge.
LONGEST_CATCH_UP = 0.1
HEALTH_SECONDS = 1.0
STOP_SECONDS = 45.0
# Time for the last messages to leave, and for the bridge to see that its drones are down.
LINGER_SECONDS = 0.3


class VirtualDronesNode(ScenarioNode):
    """Steps a fleet in real time, and publishes its poses and health."""

    def __init__(self) -> None:
        super().__init__("mrplan_virtual_drones")
        seed = self.parameter("seed", 0, "Seed of the noise and of the environment")
        first_port = self.parameter("first_port", 19850, "Robot i listens on this UDP port plus i")
        self._fleet = Fleet(self.scenario, seed=seed, first_port=first_port)
        ground = [name for name in self.scenario.team if name not in self._fleet.drones]
        self._ground = SimulatedRobots(self, ground)
        self._sensor = PoseSensor(self.scenario, seed)
        self._world = SimulatedWorld(self, seed)
        self._poses = {
            name: self.create_publisher(PoseStamped, topics.pose(name), qos.RELAY)
            for name in self._fleet.drones
            if self.scenario.flight_of(name).position.source != "onboard"
        }
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, qos.QUEUE)
        self._trips = dict.fromkeys(self._fleet.drones, 0)
        self._stop_by, self._last_flying = math.inf, -math.inf
        self._states: list[str] = []
        self._time = time.monotonic()
        self._to_date = time.time() - self._time
        # A handshake is a thousand questions in a row, too many to answer one a step.
        self._closing = threading.Event()
        self._answering = threading.Thread(target=self._answer, name="answering", daemon=True)
        self._answering.start()
        self.every(STEP_SECONDS, self._advance)
        self.every(HEALTH_SECONDS, self._publish_health)

    def _answer(self) -> None:
        while not self._closing.is_set():
            self._fleet.answer(wait=0.1)

    def _advance(self) -> None:
        newest: dict[str, PoseSample] = {}
        now = time.monotonic()
        while self._time + STEP_SECONDS / 2 < now:
            self._time += STEP_SECONDS
            mission_time = self._world.mission_time()
            if now - self._time < LONGEST_CATCH_UP:
                self._fleet.step(STEP_SECONDS, mission_time)
                self._ground.step(self._time, STEP_SECONDS, mission_time)
            date = self._time + self._to_date
            poses = {p.robot: p for p in (*self._fleet.poses(date), *self._ground.poses(date))}
            truth = [poses[name] for name in self.scenario.team]
            self._world.publish_truth(truth)
            newest |= {pose.robot: pose for pose in self._sensor.observe(date, mission_time, truth)}
        for name in newest.keys() & self._poses.keys():
            self._poses[name].publish(pose_message(newest[name], self.frame))
        self._ground.publish(newest)
        if not self._fleet.at_rest:
            self._last_flying = time.monotonic()
        states: list[str] = [drone.safety.state for drone in self._fleet.drones.values()]
        if states != self._states:
            self._states = states
            self._publish_health()

    def _publish_health(self) -> None:
        statuses = []
        for name, drone in self._fleet.drones.items():
            if drone.watchdog_trips > self._trips[name]:
                self.get_logger().warning(f"{name}: the firmware's setpoint watchdog tripped")
            self._trips[name] = drone.watchdog_trips
            values: dict[str, object] = {
                "watchdog trips": drone.watchdog_trips,
                "hardest touchdown (m/s)": drone.body.hardest_touchdown,
            }
            statuses.append(
                DiagnosticStatus(
                    level=DiagnosticStatus.WARN if drone.watchdog_trips else DiagnosticStatus.OK,
                    name=f"mrplan_virtual_drones: {name}",
                    hardware_id=self._fleet.servers[name].uri,
                    message=drone.safety.state,
                    values=key_values(values),
                )
            )
        self._diagnostics.publish(DiagnosticArray(header=header_at(time.time()), status=statuses))

    def begin_stop(self) -> None:
        self._stop_by = time.monotonic() + STOP_SECONDS

    def may_exit(self) -> bool:
        """A bridge that was told to stop at the same moment still has to land its drones."""
        now = time.monotonic()
        settled = self._fleet.at_rest and now > self._last_flying + LINGER_SECONDS
        return settled or now > self._stop_by

    def close(self) -> None:
        self._closing.set()
        self._answering.join()
        self._fleet.close()
