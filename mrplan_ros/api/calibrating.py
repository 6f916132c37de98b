"""`calibrate`."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrplan_ros.api.sources import File, Source, workspace_of
from mrplan_ros.calibration.estimate import Estimate, estimate
from mrplan_ros.calibration.logs import pose_logs, recorded_logs
from mrplan_ros.calibration.verdict import verdict
from mrplan_ros.errors import MrplanError
from mrplan_ros.recording.bag_reader import is_bag
from mrplan_ros.recording.csv_tracks import csv_track
from mrplan_ros.recording.folder import Recording, is_recording
from mrplan_ros.recording.foreign_bags import bag_track
from mrplan_ros.recording.tracks import read_track
from mrplan_ros.scenario.schema import Scenario

logger = logging.getLogger(__name__)

# The name of a lone robot in a file that comes with no scenario.
NAMELESS = "robot"


def calibrate(
    recording: File, *, scenario: Source | None = None, topics: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """Measures lag, pose delay and noise. Returns what `mrplan calibrate --json` prints.

    They are compared with `scenario`, or else with the recording's own. Another bag, or a CSV
    track, gives the noise alone; `topics` maps robots to the sources of their poses in it.
    """
    path = Path(recording)
    if not path.exists():
        raise MrplanError(f"{path}: no such file or folder")
    given = None if scenario is None else workspace_of(scenario).scenario
    flown: set[str] = set()
    if is_recording(path) and not topics:
        opened = Recording(path)
        logs, flown = recorded_logs(opened)
        damage, given = opened.damage, given or opened.scenario
        estimates = {
            name: estimate(
                own,
                differential=opened.scenario.robot_of(name).drive == "differential",
                flown=name in flown,
            )
            for name, own in logs.items()
        }
    else:
        estimates, damage = _of_poses(path, given, topics or {})
    for loss in damage:
        logger.warning("%s: %s; all else was used", path, loss)
    return verdict(estimates, given, flown)


def _of_poses(
    path: Path, scenario: Scenario | None, topics: Mapping[str, str]
) -> tuple[dict[str, Estimate], list[str]]:
    if scenario is None:
        read = bag_track if is_bag(path) else csv_track
        track = read(path, list(topics) or [NAMELESS], topics)
    else:
        track = read_track(path, scenario, topics)
    estimates = {name: estimate(own) for name, own in pose_logs(track.poses).items()}
    if not estimates:
        raise MrplanError(f"{path}: gives no pose")
    return estimates, track.damage
