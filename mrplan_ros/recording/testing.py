"""Recorded flights as regression tests."""

from pathlib import Path

from mrplan_ros.recording.replay import replay
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.scenario.schema import Scenario


def assert_replays(directory: str | Path, scenario: str | Path | Scenario | None = None) -> None:
    """Fails, showing the first difference, unless a recording's decisions are made again.

    `scenario` replaces the one stored in the recording.
    """
    __tracebackhide__ = True
    if isinstance(scenario, str | Path):
        scenario = load_scenario(scenario)
    difference = replay(directory, scenario).difference
    if difference:
        raise AssertionError(f"{directory} replays differently. {difference}")
