"""The team's poses in a bag or a table, turned into the scenario's frame and time."""

import logging
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.admission import from_y_up, point_of
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.recording.bag_reader import is_bag
from mrplan_ros.recording.csv_tracks import csv_track
from mrplan_ros.recording.folder import Recording, is_recording
from mrplan_ros.recording.foreign_bags import bag_track
from mrplan_ros.recording.sources import Poses, RecordedPoses, check_sources
from mrplan_ros.scenario.schema import Scenario

# How many poses are looked through for each robot's first.
_LOOK_AHEAD = 200_000
# A first pose this many metres from the declared start is worth a warning.
_FAR = 0.5

logger = logging.getLogger(__name__)


def read_track(
    path: Path, scenario: Scenario, sources: Mapping[str, str], up: str | None = None
) -> RecordedPoses:
    """Times count from the first pose. `sources` maps robots to where their poses are."""
    check_sources(sources, scenario)
    if up not in (None, "y", "z"):
        raise MrplanError(f"up must be 'y' or 'z', not {up!r}")
    if is_recording(path) and not sources:
        track = _journal_track(Recording(path), scenario)
    elif is_bag(path):
        track = bag_track(path, list(scenario.team), sources, scenario.workspace.frame)
    else:
        track = csv_track(path, list(scenario.team), sources)
    head, firsts = [], dict[str, PoseSample]()
    for arrival, sample in track.poses:
        head.append((arrival, sample))
        if math.isfinite(sample.x + sample.y + sample.z):
            firsts.setdefault(sample.robot, sample)
        if len(firsts) == len(scenario.team) or len(head) == _LOOK_AHEAD:
            break
    if not firsts and len(head) < _LOOK_AHEAD:
        raise RecordingError(path, "; ".join(["gives no pose of the team", *track.damage]))
    up = up or ("z" if track.z_is_up else _up_by_starts(path, firsts, scenario))
    _warn_if_far(firsts, scenario, up)
    start = head[0][0]
    poses = ((at - start, _upright(sample, up)) for at, sample in chain(head, track.poses))
    return RecordedPoses(poses, track.damage, obstacles=track.obstacles)


def _journal_track(recording: Recording, scenario: Scenario) -> RecordedPoses:
    """The poses as the supervisor got them. Its topics may hold them raw, as odometry, say."""
    for robot in scenario.team:
        if robot not in recording.scenario.team:
            problem = f"has no robot {robot}; give --topic {robot}=SOURCE"
            raise RecordingError(recording.directory, problem)
    damage: list[str] = []
    obstacles: deque[Obstacle] = deque()

    def poses() -> Poses:
        offsets: dict[str, float] = {}
        expected: dict[str, int] = {}
        time = 0.0
        for run, step in recording.steps():
            # A restarted supervisor has a clock of its own.
            time = step.now + offsets.setdefault(run, time - step.now)
            if step.number != expected.get(run, 0):
                damage.append(f"steps {expected.get(run, 0)} to {step.number - 1} are lost")
            expected[run] = step.number + 1
            for item in step.inputs:
                if isinstance(item, PoseSample) and item.robot in scenario.team:
                    yield time, item
                elif isinstance(item, Obstacle):
                    obstacles.append(item)
        damage.extend(recording.damage)

    return RecordedPoses(poses(), damage, obstacles=obstacles)


def _upright(sample: PoseSample, up: str) -> PoseSample:
    """A right-handed frame with y up is turned about x, as `flight.position.up` turns it."""
    if up == "z":
        return sample
    (x, y, z), turn = from_y_up(point_of(sample)), sample.orientation
    return replace(sample, x=x, y=y, z=z, orientation=(*from_y_up(turn[:3]), turn[3]))


def _miss(sample: PoseSample, scenario: Scenario, up: str) -> float:
    upright = _upright(sample, up)
    return math.dist((upright.x, upright.y), scenario.starts[sample.robot][:2])


def _up_by_starts(path: Path, firsts: Mapping[str, PoseSample], scenario: Scenario) -> str:
    """The axis that puts the robots on their starts, if the other one clearly does not."""
    misses = {
        up: max((_miss(sample, scenario, up) for sample in firsts.values()), default=math.inf)
        for up in "yz"
    }
    best, other = sorted(misses, key=misses.__getitem__)
    if misses[best] <= _FAR and misses[other] > 3 * misses[best] + 0.1:
        logger.info("%s is up, as that puts the robots on their starts", best)
        return best
    if scenario.flight.position.up == "y":
        logger.info("y is up, as flight.position.up says")
        return "y"
    raise RecordingError(
        path,
        f"does not say which axis is up, and the starts do not tell: the first poses miss them by "
        f"{misses['y']:.2f} m with y up, Motive's default, and by {misses['z']:.2f} m with z up; "
        "give --up y or --up z",
    )


def _warn_if_far(firsts: Mapping[str, PoseSample], scenario: Scenario, up: str) -> None:
    other = "y" if up == "z" else "z"
    for robot, sample in firsts.items():
        if (miss := _miss(sample, scenario, up)) > _FAR:
            fits = _miss(sample, scenario, other) <= _FAR
            advice = f"it fits --up {other}" if fits else "check its source, frame and unit"
            logger.warning("%s: its first pose is %.2f m from its start; %s", robot, miss, advice)
