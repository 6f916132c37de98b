"""Safety margins, derived from a scenario's speed, lag, delay and noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from mrplan_ros.scenario.schema import Robot, Scenario
from mrplan_ros.workspace.volume import half_height

CRAZYFLIE_LAG = 0.35
# Control laws are fast and switch at borders, so they are sampled more often than paths.
PATH_PERIOD = 0.04
LAW_PERIOD = 0.01
LEAST_POSE_NOISE = 0.002
# Share of the blind distance by which the prediction of a robot's rest point may be wrong.
PREDICTION_ERROR = 0.06
# Share of the blind distance by which a robot may cut a corner of its path.
CORNER_CUT = 0.12
# Share of the tube that a path keeps where room is short.
TIGHT_SHARE = 0.15
# The speed, in metres a second, through the narrowest gaps.
CRAWL = 0.05
# Points pass through each other, but not through larger robots: among those they are this large.
_POINT_AMONG_DISCS = 0.001
_LEAST_ERROR = 0.002


@dataclass(frozen=True)
class Margins:
    """Metres and seconds. docs/safety.md derives them."""

    radius: float
    speed: float
    lag: float
    delay: float
    noise: float
    flies: bool = False
    """Its height is planned."""
    height: float = math.inf
    """Of a ground robot among drones that fly."""
    half_height: float = math.inf
    """Two robots are apart if their heights differ by the sum of these."""
    stretch: float = 1.0
    """Plans multiply the team's heights by this, so that climbing is as fast as flying level."""

    @classmethod
    def of(cls, scenario: Scenario, name: str | None = None) -> "Margins":
        """For one robot or, without a name, with the team's largest radius, speed and lag."""
        if name is not None:
            member = scenario.team.get(name)
            return _by_type(_Identity(scenario))[member.type if member else None]
        return cls.largest(cls.of_team(scenario))

    @staticmethod
    def largest(team: list["Margins"]) -> "Margins":
        """With the largest radius, speed and lag of some robots of a team."""
        return replace(
            team[0],
            radius=max(each.radius for each in team),
            speed=max(each.speed for each in team),
            lag=max(each.lag for each in team),
        )

    @classmethod
    def of_team(cls, scenario: Scenario) -> list["Margins"]:
        """The different ones in the team. Robots that have the same are alike to a planner."""
        return list(_of_team(_Identity(scenario)))

    @classmethod
    def _of_robot(cls, scenario: Scenario, robot: Robot) -> "Margins":
        radius = robot.radius
        if not radius and any(other.radius for other in scenario.robots_in_use):
            radius = _POINT_AMONG_DISCS
        safety, simulation = scenario.safety, scenario.simulation
        if robot.dynamics is None:
            speed, lag = robot.max_speed or 0.0, CRAZYFLIE_LAG
        else:
            gain = max(abs(entry) for row in robot.dynamics.B for entry in row)
            speed, lag = gain * robot.dynamics.input.radius, 0.0
        noise = max(simulation.pose_noise, LEAST_POSE_NOISE)
        flat = cls(
            radius=radius,
            speed=speed,
            lag=lag if robot.lag is None else robot.lag,
            delay=simulation.pose_delay if safety.pose_delay is None else safety.pose_delay,
            noise=noise if safety.pose_noise is None else safety.pose_noise,
        )
        if scenario.workspace.heights is None:
            return flat
        speeds = [each.max_speed or 0.0 for each in scenario.robots_in_use if not each.ground]
        return replace(
            flat,
            flies=not robot.ground,
            height=(robot.ground and robot.height) or math.inf,
            half_height=half_height(scenario, robot),
            stretch=max(max(speeds, default=0.0) / scenario.flight.climb_speed, 1.0),
        )

    def vertical(self, margin: float) -> float:
        """A margin's counterpart in height: the part of it that is due to speed is less."""
        at_rest = min(margin, 3 * self.noise + _LEAST_ERROR)
        return at_rest + (margin - at_rest) / self.stretch

    @property
    def climb_speed(self) -> float:
        return self.speed / self.stretch

    @property
    def band_margin(self) -> float:
        """How far inside `workspace.heights` a drone is kept."""
        return 3 * self.noise

    @property
    def headroom(self) -> float:
        """The least height, between a region and the end of the band, in which a drone flies."""
        return 2 * self.vertical(self.error + self.tube) + self.band_margin

    def capped(self, speed: float) -> "Margins":
        """The margins at no more than a speed."""
        return self if self.speed <= speed else replace(self, speed=speed)

    def fitting(self, room: float) -> "Margins":
        """The margins at the highest speed, down to a crawl, whose `tight` margin fits a room."""
        at_rest, full = self.capped(0.0).tight, self.tight
        share = (room - at_rest) / (full - at_rest) if full > at_rest else 1.0
        return self.capped(max(share * self.speed, CRAWL))

    @cached_property
    def blind_distance(self) -> float:
        """How far a robot at full speed goes past its last pose once told to stop."""
        return self.speed * (self.lag + self.delay)

    @cached_property
    def error(self) -> float:
        """What the safety filter adds to the radius."""
        return 3 * self.noise + PREDICTION_ERROR * self.blind_distance + _LEAST_ERROR

    @cached_property
    def tube(self) -> float:
        """What planned paths add on top of that, so that the filter seldom acts."""
        return CORNER_CUT * self.blind_distance + 0.005

    @cached_property
    def tight(self) -> float:
        """The least that a path keeps beyond the radius."""
        return self.error + TIGHT_SHARE * self.tube

    @cached_property
    def tolerance(self) -> float:
        """How near a robot must be to a stop to be there."""
        return max(0.02, 3 * self.noise)

    @cached_property
    def spacing(self) -> float:
        """The distance between centres that plans keep; 0 for point robots."""
        return 2 * (self.radius + self.error + self.tube) if self.radius > 0 else 0.0


class _Identity:
    """A scenario as a cache's key. It never changes, but cannot be hashed."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def __hash__(self) -> int:
        return id(self.scenario)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.scenario is self.scenario


@lru_cache(maxsize=4)
def _by_type(key: _Identity) -> dict[str | None, Margins]:
    scenario = key.scenario
    robots = {member.type: name for name, member in scenario.team.items()}
    return {None: Margins._of_robot(scenario, scenario.robot)} | {
        kind: Margins._of_robot(scenario, scenario.robot_of(name)) for kind, name in robots.items()
    }


@lru_cache(maxsize=4)
def _of_team(key: _Identity) -> tuple[Margins, ...]:
    return tuple(dict.fromkeys(_by_type(key)[each.type] for each in key.scenario.team.values()))
