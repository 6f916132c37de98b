"""Which poses belong to which robot, as users write it."""

import logging
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.scenario.names import unknown
from mrplan_ros.scenario.schema import Scenario

# Topics of poses that a robot is told, not ones that it is at.
_GOALS = re.compile(r"(^|[/_])(goal|initialpose|setpoint|target|cmd)([/_]|$)")

logger = logging.getLogger(__name__)

Poses = Iterator[tuple[float, PoseSample]]


@dataclass
class RecordedPoses:
    """The team's poses in a bag or a table."""

    poses: Poses
    """Each with the time of its arrival, in that order."""
    damage: list[str] = field(default_factory=list)
    """What could not be read; complete once the poses have been."""
    z_is_up: bool = True
    """False for a format that may have y up, and does not say."""
    obstacles: deque[Obstacle] = field(default_factory=deque)
    """A journal's reports, put here as the poses that follow them are read."""


def parse_sources(pairs: Iterable[str]) -> dict[str, str]:
    """From `cf1=/vicon/cf1` and the like. ROS's `:=` will do for `=`."""
    sources: dict[str, str] = {}
    for pair in pairs:
        robot, _, source = (part.strip() for part in pair.replace(":=", "=").partition("="))
        if not source:
            raise MrplanError(f"{pair}: expected ROBOT=SOURCE, as in cf1=/vicon/cf1/pose")
        if robot in sources:
            raise MrplanError(f"{pair}: {robot} has a source already")
        sources[robot] = source
    return sources


def check_sources(sources: Mapping[str, str], scenario: Scenario) -> None:
    """Refuses a source for a robot that is not in the team."""
    for robot, source in sources.items():
        if robot not in scenario.team:
            raise MrplanError(f"{robot}={source}: {unknown('robot', robot, scenario.team)}")


def is_goal(topic: str) -> bool:
    """Whether a topic is named like an order to a robot. Such a one is read only if asked for."""
    return bool(_GOALS.search(topic.strip("/").partition("/")[2] or topic))


def first_fit(guesses: Iterable[Sequence[str]]) -> str | None:
    """The source that the first guess to find any has found, unless it found several."""
    found = next(filter(None, guesses), ())
    return found[0] if len(found) == 1 else None


def require_distinct(path: Path, sources: Mapping[str, str]) -> None:
    """Refuses one source for two robots, and otherwise says who got which."""
    listed = ", ".join(f"{robot} from {name}" for robot, name in sources.items() if name)
    if len(set(sources.values())) < len(sources):
        raise RecordingError(path, f"two robots would get the same poses: {listed}")
    if listed:
        logger.info("poses: %s", listed)
