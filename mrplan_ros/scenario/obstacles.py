"""The keys about obstacles that are not on the map: tracked bodies, lasers and simulated ones."""

from pydantic import Field, model_validator

from mrplan_ros.scenario.fields import (
    Coordinate,
    NonNegative,
    Outline,
    Position,
    Positive,
    Section,
)
from mrplan_ros.scenario.position import TOPIC_PATTERN, PositionSource
from mrplan_ros.scenario.problems import FieldProblem


class TrackedBody(Section):
    """Something that is tracked as a robot is, and is none: a person's helmet, or a trolley."""

    radius: Positive
    """Metres round its position that robots stay out of."""
    position: PositionSource = PositionSource()
    """Where its poses come from; `{robot}` stands for its name. Default: {robot}/pose."""

    @model_validator(mode="after")
    def _is_seen_from_outside(self) -> "TrackedBody":
        if self.position.source in ("amcl", "onboard") or self.position.from_start:
            raise FieldProblem("amcl, onboard and from_start are for robots only", "position")
        return self


class Laser(Section):
    """A laser scanner that a robot carries level."""

    topic: str = Field(default="{robot}/scan", pattern=TOPIC_PATTERN)
    """Its sensor_msgs/LaserScan. `{robot}` stands for the robot's name."""
    offset: Position = (0.0, 0.0)
    """Metres ahead of the robot's centre, and to its left."""
    heading: Coordinate = 0.0
    """Radians from the robot's heading to the scan's angle 0."""
    upside_down: bool = False
    """Its angles run clockwise, as seen from above."""
    range: Positive = 2.5
    """Echoes from farther than this many metres make no obstacle."""
    tolerance: Positive = 0.1
    """An echo this near to a mapped wall or a teammate comes from it. 3 cm are added for each
    metre of range."""

    def topic_of(self, robot: str) -> str:
        return self.topic.replace("{robot}", robot)


class AppearingObstacle(Section):
    """An obstacle that is not on the map, and is reported as it appears."""

    at: NonNegative
    """Seconds from the mission's start."""
    polygon: Outline = Field(max_length=1000)
    """Its outline."""
    seconds: Positive | None = None
    """How long it stays. Default: for ever."""
