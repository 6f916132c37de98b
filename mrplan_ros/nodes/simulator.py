"""The simulator node: plain robots that follow velocity commands, in real time."""

import time

from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.model.margins import LAW_PERIOD
from mrplan_ros.nodes.base import ScenarioNode
from mrplan_ros.nodes.simulated_robots import SimulatedRobots
from mrplan_ros.nodes.world import SimulatedWorld
from mrplan_ros.simulation.sensing import PoseSensor

STEP_SECONDS = 0.02
# When this process was held up for more steps, the robots stand still meanwhile: they could send
# no pose and hear no command, which is no fault of the supervisor.
LONGEST_CATCH_UP = 3


class SimulatorNode(ScenarioNode):
    """Plays the whole team, and publishes its true and its measured poses."""

    def __init__(self) -> None:
        super().__init__("mrplan_simulator")
        seed = self.parameter("seed", 0, "Seed of the noise and of the environment")
        laws = self.scenario.robot.dynamics is not None
        self._period = LAW_PERIOD if laws else STEP_SECONDS
        self._robots = SimulatedRobots(self, self.scenario.team)
        self._sensor = PoseSensor(self.scenario, seed)
        self._world = SimulatedWorld(self, seed)
        self._time = time.monotonic()
        self._to_date = time.time() - self._time
        self.every(self._period, self._advance)

    def _advance(self) -> None:
        """Makes equal steps, also after a stall, so that the trace has no gap."""
        newest: dict[str, PoseSample] = {}
        now = time.monotonic()
        while self._time + self._period / 2 < now:
            self._time += self._period
            mission_time = self._world.mission_time()
            if now - self._time < LONGEST_CATCH_UP * self._period:
                self._robots.step(self._time, self._period, mission_time)
            date = self._time + self._to_date
            truth = self._robots.poses(date)
            self._world.publish_truth(truth)
            for sample in self._sensor.observe(date, mission_time, truth):
                newest[sample.robot] = sample
        self._robots.publish(newest)
