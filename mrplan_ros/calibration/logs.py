"""Each robot's poses and commands, as arrays. Points of the plane are complex numbers."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Floats
from mrplan_ros.execution.admission import yaw_of
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording.bag import BagMessage
from mrplan_ros.recording.folder import Recording
from mrplan_ros.recording.journal import COMMAND_UNIT

Complexes = NDArray[np.complex128]

# Stamps whose age varies by more than this many seconds are not those of a steady clock.
STAMP_SPREAD = 0.5


@dataclass(frozen=True)
class Log:
    """A stretch of one robot's run in which no command is missing."""

    arrivals: Floats
    stamps: Floats
    points: Complexes
    headings: Floats
    """NaN where a pose has none."""
    command_times: Floats
    velocities: Complexes
    forward: Floats
    """A differential drive's commands along its heading."""

    @property
    def ages(self) -> Floats | None:
        """Each pose's arrival less its stamp, if the stamps come from a steady clock."""
        ages = self.arrivals - self.stamps
        if len(ages) < 2 or not np.isfinite(ages).all() or np.ptp(self.stamps) == 0:
            return None
        return ages if np.ptp(np.percentile(ages, [5, 95])) < STAMP_SPREAD else None

    @property
    def times(self) -> Floats:
        """When each pose would have arrived if all took equally long."""
        ages = self.ages
        return self.arrivals if ages is None else self.stamps + np.median(ages)


class _Builder:
    def __init__(self) -> None:
        self._poses, self._commands = array("d"), array("d")

    def add_pose(self, arrival: float, pose: PoseSample) -> None:
        if math.isfinite(pose.x + pose.y):
            yaw = yaw_of(pose.orientation)
            self._poses.extend(
                (arrival, pose.stamp, pose.x, pose.y, math.nan if yaw is None else yaw)
            )

    def add_command(self, now: float, units: tuple[int, ...]) -> None:
        self._commands.extend((now, *(COMMAND_UNIT * part for part in units[:3])))

    def log(self) -> Log:
        arrivals, stamps, x, y, headings = np.array(self._poses).reshape(-1, 5).T
        times, vx, vy, forward = np.array(self._commands).reshape(-1, 4).T
        return Log(arrivals, stamps, x + 1j * y, headings, times, vx + 1j * vy, forward)


def recorded_logs(recording: Recording) -> tuple[dict[str, list[Log]], set[str]]:
    """Each robot's stretches, and the robots that a bridge flew."""
    team = list(recording.scenario.team)
    flown: set[str] = set()

    def watch(message: BagMessage) -> None:
        *_, robot, topic = f"/{message.topic.name}".split("/")
        if topic == "flight_state":
            flown.add(robot)

    stretches: list[dict[str, _Builder]] = []
    current: dict[str, tuple[int, dict[str, _Builder]]] = {}
    for run, step in recording.steps(watch):
        expected, builders = current.get(run, (-1, {}))
        if step.number != expected:
            builders = {robot: _Builder() for robot in team}
            stretches.append(builders)
        current[run] = step.number + 1, builders
        for item in step.inputs:
            if isinstance(item, PoseSample) and item.robot in builders:
                builders[item.robot].add_pose(step.now, item)
        for robot, builder in builders.items():
            builder.add_command(step.now, step.commands.get(robot, (0, 0, 0)))
    return {robot: [builders[robot].log() for builders in stretches] for robot in team}, flown


def pose_logs(poses: Iterable[tuple[float, PoseSample]]) -> dict[str, list[Log]]:
    """For a bag or a table, which has no commands of the supervisor."""
    builders: dict[str, _Builder] = defaultdict(_Builder)
    for arrival, pose in poses:
        builders[pose.robot].add_pose(arrival, pose)
    return {robot: [builder.log()] for robot, builder in builders.items()}
