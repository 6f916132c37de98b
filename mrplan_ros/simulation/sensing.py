"""A pose source with the noise, delay and dropouts that a scenario asks for."""

import random
from collections import deque
from collections.abc import Sequence

from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.scenario.schema import Scenario


class PoseSensor:
    """Turns true poses into those that the supervisor receives."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._settings = scenario.simulation
        self._random = random.Random(seed)
        self._under_way: deque[tuple[float, PoseSample]] = deque()
        self._last_call: float | None = None

    def observe(
        self, now: float, mission_time: float | None, poses: Sequence[PoseSample]
    ) -> list[PoseSample]:
        """Measures the true poses, and returns the earlier measurements that arrive now."""
        lost = [
            dropout.robot
            for dropout in self._settings.pose_dropouts
            if mission_time is not None and 0 <= mission_time - dropout.at < dropout.seconds
        ]
        self._under_way += ((now, self._noisy(pose)) for pose in poses if pose.robot not in lost)
        # A pose can only be handed over at a call, so it takes the one nearest to its time.
        half_step = 0.0 if self._last_call is None else (now - self._last_call) / 2
        self._last_call = now
        due = now + half_step - self._settings.pose_delay
        arrived = []
        while self._under_way and self._under_way[0][0] <= due:
            arrived.append(self._under_way.popleft()[1])
        return arrived

    def _noisy(self, pose: PoseSample) -> PoseSample:
        if not (noise := self._settings.pose_noise):
            return pose
        gauss = self._random.gauss
        x, y, z = gauss(pose.x, noise), gauss(pose.y, noise), gauss(pose.z, noise)
        return PoseSample(pose.robot, pose.stamp, x, y, z, pose.orientation, pose.frame)
