"""Finds the first place where two decisions differ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import zip_longest
from typing import Any

from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import Command, Event
from mrplan_ros.model.plans import Plan
from mrplan_ros.recording.journal import COMMAND_UNIT, Step
from mrplan_ros.version import RELEASE

# Processors and maths libraries round differently in the last digits.
TOLERANCE = 1e-9
_ZERO_COMMAND = (0, 0, 0, 0)
_LONGEST_SHOWN = 300


@dataclass(frozen=True)
class Difference:
    """Where a replay first departs from its recording, and both values there."""

    step: int
    time: float
    """Seconds since the recording's first step."""
    what: str
    recorded: Any
    replayed: Any

    def __str__(self) -> str:
        return (
            f"At {self.time:.2f} s (step {self.step}), {self.what} differs:\n"
            f"  recorded: {_show(self.recorded)}\n"
            f"  replayed: {_show(self.replayed)}"
        )


def explain_difference(recording: object, difference: Mapping[str, Any], release: str) -> str:
    """A `Difference`'s fields in words, and what to do if another release made the recording."""
    text = str(Difference(**difference))
    if release == RELEASE:
        return text
    return (
        f"{text}\nRelease {release} made this recording, and this is {RELEASE}, which may plan and "
        f"steer differently. For a new baseline: mrplan replay {recording} --record NEW"
    )


# What differs, as recorded, and as replayed.
Mismatch = tuple[str, Any, Any]


def compare_steps(recorded: Step, replayed: Step) -> Mismatch | None:
    """Events come first: they explain a different request or command."""
    for old, new in zip_longest(recorded.events, replayed.events):
        if old != new and _first(_event_data(old), _event_data(new), ""):
            return "an event", _event_data(old), _event_data(new)
    if recorded.request != replayed.request:
        requests = [step.request and wire.to_data(step.request) for step in (recorded, replayed)]
        if mismatch := _first(requests[0], requests[1], "request"):
            return mismatch
    if recorded.commands != replayed.commands:
        for robot in recorded.commands | replayed.commands:
            before = recorded.commands.get(robot, _ZERO_COMMAND)
            after = replayed.commands.get(robot, _ZERO_COMMAND)
            if any(abs(a - b) > 1 for a, b in zip(before, after, strict=True)):
                return f"the command to {robot}", _command_data(before), _command_data(after)
    return None


def compare_plans(recorded: Plan, replayed: Plan) -> Mismatch | None:
    """Timings and notes for people are left out."""
    names = [item.name for item in fields(Plan) if item.compare and item.name != "details"]
    old, new = wire.to_data(recorded), wire.to_data(replayed)
    return _first({name: old[name] for name in names}, {name: new[name] for name in names}, "plan")


def _first(old: Any, new: Any, path: str) -> Mismatch | None:
    if isinstance(old, dict) and isinstance(new, dict):
        parts = ((old.get(key), new.get(key), f"{path}.{key}") for key in old | new)
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        parts = ((old[index], new[index], f"{path}[{index}]") for index in range(len(old)))
    else:
        return None if _same(old, new) else (path, old, new)
    return next(filter(None, (_first(*part) for part in parts)), None)


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        both_nan = math.isnan(old) and math.isnan(new)
        return both_nan or math.isclose(old, new, rel_tol=1e-12, abs_tol=TOLERANCE)
    return bool(old == new)


def _event_data(event: Event | None) -> dict[str, Any] | None:
    if event is None:
        return None
    return {key: value for key, value in vars(event).items() if key != "time" and value}


def _command_data(units: tuple[int, ...]) -> dict[str, float]:
    return {
        item.name: round(count * COMMAND_UNIT, 6)
        for item, count in zip(fields(Command), units, strict=False)
        if count or item.name in ("vx", "vy")
    }


def _show(value: Any) -> str:
    text = "nothing" if value is None else str(value)
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + " ..."
