"""The landings of one bridge's drones within `workspace.heights`, among all other robots."""

import math
from collections.abc import Mapping

from mrplan_ros.crazyflie.airspace import Airspace
from mrplan_ros.crazyflie.approach import LandingApproach
from mrplan_ros.crazyflie.firmware import Vector
from mrplan_ros.crazyflie.pilot import Pilot
from mrplan_ros.execution.admission import PoseSieve, point_of
from mrplan_ros.execution.messages import PoseSample, Status

# For this long a robot's own pose counts for more than what the supervisor says of it.
_FRESH_SECONDS = 0.5
_STRIDE = 0.2


class Landings:
    """A robot that nobody has told of is taken to stand at its start."""

    def __init__(self, airspace: Airspace, pilots: Mapping[str, Pilot]) -> None:
        self._airspace, self._pilots = airspace, pilots
        starts = airspace.scenario.starts
        self._positions: dict[str, Vector] = {name: (x, y, 0.0) for name, (x, y) in starts.items()}
        self._sieves = {name: PoseSieve() for name in starts}
        self._seen = dict.fromkeys(starts, -math.inf)
        self._approaches: dict[str, LandingApproach] = {}
        self._now = 0.0

    def see(self, sample: PoseSample) -> None:
        """Takes the pose of another bridge's drone."""
        name = sample.robot
        if not self._sieves[name].flaw(sample, self._positions[name], _STRIDE):
            self._positions[name], self._seen[name] = point_of(sample), self._now

    def hear(self, status: Status) -> None:
        """Takes the supervisor's word for obstacles, and for robots whose poses do not come."""
        self._airspace.obstacles = status.obstacles
        for name, robot in status.robots.items():
            if robot.position and self._now - self._seen.get(name, math.inf) > _FRESH_SECONDS:
                self._positions[name] = (*robot.position, robot.height or 0.0)

    def begin_step(self, dt: float) -> None:
        self._now += dt
        for name, pilot in self._pilots.items():
            if (position := pilot.position) is not None:
                self._positions[name], self._seen[name] = position, self._now

    def detour(self, dt: float, pilot: Pilot) -> Vector | None:
        """The velocity of a landing drone that may not sink yet."""
        name, sortie = pilot.robot, pilot.flying
        if sortie is None or sortie.stage != "landing":
            self._approaches.pop(name, None)
            return None
        approach = self._approaches.setdefault(name, LandingApproach(self._airspace, name))
        falling = [other for other, each in self._approaches.items() if each.falling]
        reference = sortie.reference.position, sortie.reference.rest_point
        velocity = approach.step(
            dt, self._positions, falling, reference if sortie.steerable else None
        )
        if approach.trouble not in sortie.fault:
            sortie.fault = "; ".join(filter(None, (sortie.fault, approach.trouble)))
        return velocity
