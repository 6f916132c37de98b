"""Which poses belong to which robot, as users write it."""

from collections.abc import Iterable, Mapping

from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.names import unknown
from mrplan_ros.scenario.schema import Scenario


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
    for robot, source in sources.items():
        if robot not in scenario.team:
            raise MrplanError(f"{robot}={source}: {unknown('robot', robot, scenario.team)}")
