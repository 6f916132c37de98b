"""Runs the supervisor beside poses that were recorded without it. Its commands move nothing."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from tqdm import tqdm

from mrplan_ros.execution.messages import Input, Order, Output, PoseSample, Status
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.recording.sources import Poses
from mrplan_ros.workspace.base import Workspace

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


def shadow(
    workspace: Workspace,
    poses: Poses,
    observer: Observer | None = None,
    obstacles: deque[Obstacle] | None = None,
) -> Shadow:
    """Starts the mission at the first pose. Each plan arrives one step after its request.

    `obstacles` is emptied at each step, as `RecordedPoses` fills it.
    """
    supervisor, planner = supervisor_for(workspace, commanding=False), Planner(workspace)
    result = Shadow(supervisor.status(), cells={name: [] for name in workspace.scenario.team})
    pending: list[Input] = [Order("start")]

    def busy() -> bool:
        return supervisor.state in ("planning", "running")

    counted = tqdm(poses, unit=" poses", delay=2, leave=False, disable=None)
    for now, samples in _rounds(counted, supervisor.period, busy):
        inputs = [*samples, *pending]
        while obstacles:
            inputs.append(obstacles.popleft())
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
