"""The journal: every call of `Supervisor.step`, numbered, with all that went in and came out.

It fixes the order in which the supervisor saw its inputs, so a replay does not depend on the
order in which messages reached the recorder. Steps travel in pages, to keep messages few.
"""

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import Command, Event, Fact, Input, Order, Output, PoseSample
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Plan, PlanRequest, Progress

JOURNAL_TOPIC = "/mrplan/journal"
PAGE_SECONDS = 0.1
# Pages that the publisher keeps for a slow recorder. One that is overtaken by more is lost.
KEPT_PAGES = 400
# Commands are kept as whole multiples of this, in m/s and rad/s: short, and quick to encode.
COMMAND_UNIT = 1e-6


def _pack(item: Input) -> Any:
    if isinstance(item, PoseSample):
        frame = [item.frame] if item.frame else []
        return [item.robot, item.stamp, item.x, item.y, item.z, *item.orientation, *frame]
    return wire.to_data(item)


def _unpack(data: Any) -> Input:
    if isinstance(data, list):
        robot, stamp, x, y, z, qx, qy, qz, qw, *frame = data
        return PoseSample(robot, stamp, x, y, z, (qx, qy, qz, qw), *frame[:1])
    kinds: tuple[type[Any], ...] = (Plan, Order, Fact, Obstacle, Progress)
    return wire.from_data(data, *kinds)


@dataclass(frozen=True)
class Step:
    """One call of `Supervisor.step`."""

    number: int
    """From 0, in each run."""
    now: float
    inputs: tuple[Annotated[Input, PlainValidator(_unpack), PlainSerializer(_pack)], ...] = ()
    events: tuple[Event, ...] = ()
    request: PlanRequest | None = None
    commands: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """The fields of each `Command` that is not zero, in `COMMAND_UNIT`; vz only if it is not."""

    @classmethod
    def of(cls, number: int, now: float, inputs: Sequence[Input], output: Output) -> "Step":
        commands = _in_units(output.commands)
        return cls(number, now, tuple(inputs), tuple(output.events), output.request, commands)


@dataclass(frozen=True)
class Page:
    """Steps that follow one another."""

    run: str
    """Names one supervisor's life. A restarted one begins a new run."""
    steps: tuple[Step, ...]
    commanding: bool = True
    """False for a supervisor that ran beside recorded poses, and was made so."""


class Journal:
    """Numbers one supervisor's steps and gathers them into pages."""

    def __init__(self, run: str | None = None, *, commanding: bool = True) -> None:
        self._commanding = commanding
        self._run = run or uuid.uuid4().hex[:12]
        self._count = 0
        self._steps: list[Step] = []

    def add(self, now: float, inputs: Sequence[Input], output: Output) -> Page | None:
        """Notes a step. Returns a page to send when one is due."""
        self._steps.append(Step.of(self._count, now, inputs, output))
        self._count += 1
        return self.flush() if now - self._steps[0].now >= PAGE_SECONDS else None

    def flush(self) -> Page | None:
        """The steps that no page has held yet, if there are any."""
        steps, self._steps = tuple(self._steps), []
        return Page(self._run, steps, self._commanding) if steps else None


def in_order(pages: Iterable[Page]) -> Iterator[tuple[str, Step]]:
    """Each run's steps by number, once each. Where a page is lost, the numbers jump."""
    expected: dict[str, int] = defaultdict(int)
    early: dict[str, dict[int, Page]] = defaultdict(dict)

    def release(run: str, keep: int) -> Iterator[tuple[str, Step]]:
        held = early[run]
        while held and (expected[run] in held or len(held) > keep):
            steps = held.pop(min(held)).steps
            expected[run] = steps[-1].number + 1
            yield from ((run, step) for step in steps)

    for page in pages:
        if page.steps and page.steps[0].number >= expected[page.run]:
            early[page.run][page.steps[0].number] = page
            yield from release(page.run, KEPT_PAGES)
    for run in early:
        yield from release(run, 0)


def _in_units(commands: Mapping[str, Command]) -> dict[str, tuple[int, ...]]:
    return {
        robot: (
            round(command.vx / COMMAND_UNIT),
            round(command.vy / COMMAND_UNIT),
            round(command.forward / COMMAND_UNIT),
            round(command.turn / COMMAND_UNIT),
            *([round(command.vz / COMMAND_UNIT)] if command.vz else []),
        )
        for robot, command in commands.items()
        if command.vx or command.vy or command.forward or command.turn or command.vz
    }
