"""Runs the supervisor beside poses that were recorded without it. Its commands move nothing."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tqdm import tqdm

from mrplan_ros.execution.messages import Input, Order, Output, PoseSample, Status
from mrplan_ros.execution.supervisor import Supervisor
from mrplan_ros.missions.planner import Planner
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.recording.csv_tracks import csv_poses
from mrplan_ros.recording.foreign_bags import bag_poses
from mrplan_ros.recording.sources import check_sources
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.base import Workspace

BAG_SUFFIXES = (".mcap", ".db3", ".bag")

Poses = Iterator[tuple[float, PoseSample]]
Observer = Callable[[float, list[Input], Output], object]


@dataclass
class Shadow:
    """What the supervisor made of a track."""

    status: Status
    poses: int = 0
    events: int = 0
    duration: float = 0.0
    cells: dict[str, list[int]] = field(default_factory=dict)
    """The cells that each robot's poses were in, in order, without repeats."""
    outside: int = 0
    """Poses that were in no cell."""


def read_poses(path: Path, scenario: Scenario, sources: Mapping[str, str]) -> Poses:
    """The team's poses in a bag or a CSV file, each with the time of its arrival."""
    check_sources(sources, scenario)
    read = bag_poses if path.is_dir() or path.suffix in BAG_SUFFIXES else csv_poses
    poses = read(path, list(scenario.team), sources)
    first = next(poses, None)
    if first is None:
        raise RecordingError(path, "gives no pose of the team")
    return _from_zero(first, poses)


def shadow(workspace: Workspace, poses: Poses, observer: Observer | None = None) -> Shadow:
    """Starts the mission at the first pose. Each plan arrives one step after its request."""
    supervisor, planner = Supervisor(workspace), Planner(workspace)
    result = Shadow(supervisor.status(), cells={name: [] for name in workspace.scenario.team})
    pending: list[Input] = [Order("start")]

    def busy() -> bool:
        return supervisor.state in ("planning", "running")

    counted = tqdm(poses, unit=" poses", delay=2, leave=False, disable=None)
    for now, samples in _rounds(counted, supervisor.period, busy):
        inputs = [*samples, *pending]
        output = supervisor.step(now, inputs)
        pending = [planner.plan(output.request)] if output.request else []
        if observer:
            observer(now, inputs, output)
        result.events += len(output.events)
        result.duration = now
        for sample in samples:
            _follow(result, workspace, sample)
    result.status = supervisor.status()
    return result


def _follow(result: Shadow, workspace: Workspace, sample: PoseSample) -> None:
    cell = workspace.locate((sample.x, sample.y)) if math.isfinite(sample.x + sample.y) else None
    cells = result.cells[sample.robot]
    result.poses += 1
    if cell is None:
        result.outside += 1
    elif not cells or cells[-1] != cell:
        cells.append(cell)


def _from_zero(first: tuple[float, PoseSample], rest: Poses) -> Poses:
    yield 0.0, first[1]
    for arrival, sample in rest:
        yield arrival - first[0], sample


def _rounds(
    poses: Iterable[tuple[float, PoseSample]], period: float, busy: Callable[[], bool]
) -> Iterator[tuple[float, list[PoseSample]]]:
    """One round a period. A silence is stepped through only while a mission could notice it."""
    tick = 0
    samples: list[PoseSample] = []
    for arrival, sample in poses:
        due = math.ceil(arrival / period - 1e-4)
        while tick < due:
            yield tick * period, samples
            samples = []
            tick = tick + 1 if tick + 1 == due or busy() else due
        samples.append(sample)
    yield tick * period, samples
