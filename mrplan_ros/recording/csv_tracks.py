"""Robots' poses from a CSV table, such as a trace or a motion capture export."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.scenario.text import decode, read_bytes

MAX_BYTES = 500 * 10**6
# Lines that may stand above the header.
TITLE_LINES = 20
# Rows are sorted by time, but a robot's clock that goes back further than this was restarted.
JITTER_SECONDS = 1.0

COLUMNS = {
    "t": ("t", "time", "timestamp", "stamp"),
    "robot": ("robot", "name"),
    **{axis: (axis, f"p{axis}", f"pos_{axis}", f"position_{axis}") for axis in "xyz"},
    **{f"q{axis}": (f"q{axis}", f"orientation_{axis}") for axis in "xyzw"},
}
DEFAULTS = {"z": 0.0, "qx": 0.0, "qy": 0.0, "qz": 0.0, "qw": 1.0}
NUMBERS = ("t", "x", "y", *DEFAULTS)
UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_TITLE = re.compile(rf"(?:field_)?(?:pose_)*(.*?)(?:_({'|'.join(UNITS)}))?")


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    index: dict[str, int]
    scale: dict[str, float]


def csv_poses(
    path: Path, robots: Sequence[str], given: Mapping[str, str]
) -> Iterator[tuple[float, PoseSample]]:
    """Each pose with its time from the start. `given` maps robots to their names in the file."""
    lines = decode(read_bytes(path, MAX_BYTES), path).split("\n")
    header = _find_header(path, lines)
    if "robot" not in header.index and len(robots) > 1:
        raise RecordingError(path, f"has no robot column, and the team has {len(robots)} robots")
    names, owners, table = _read_rows(path, lines, header)
    wanted = {given.get(robot, robot): robot for robot in robots}
    if len(wanted) < len(robots):
        raise RecordingError(path, "two robots would get the same poses")
    if len(robots) == len(names) == 1 and (not given or names == [""]):
        wanted = {names[0]: robots[0]}
    for name, robot in wanted.items():
        if name not in names:
            problem = f"has no row for {name}; give --topic {robot}=NAME. It has: "
            raise RecordingError(path, problem + ", ".join(names[:50]))
    for row in np.argsort(table[:, 0], kind="stable"):
        if owner := wanted.get(names[owners[row]]):
            time, x, y, z, qx, qy, qz, qw = table[row].tolist()
            yield time, PoseSample(owner, time, x, y, z, (qx, qy, qz, qw))


def _find_header(path: Path, lines: Sequence[str]) -> _Header:
    for number, line in enumerate(lines[:TITLE_LINES]):
        for delimiter in ",;\t|":
            index: dict[str, int] = {}
            scale: dict[str, float] = {}
            for place, title in enumerate(line.split(delimiter)):
                match = _TITLE.fullmatch(re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_"))
                assert match
                for column, titles in COLUMNS.items():
                    if match[1] in titles and column not in index:
                        index[column], scale[column] = place, UNITS.get(match[2], 1.0)
            if {"t", "x", "y"} <= set(index):
                return _Header(number, delimiter, index, scale)
    raise RecordingError(path, "no header with the columns t, x and y, as in: t,robot,x,y,z")


def _read_rows(
    path: Path, lines: Sequence[str], header: _Header
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The names in the file, each row's index into them, and each row's NUMBERS."""
    names: dict[str, int] = {}
    owners, line_numbers, values = array("q"), array("q"), array("d")
    rows = csv.reader(
        islice(lines, header.line, None), delimiter=header.delimiter, skipinitialspace=True
    )
    try:
        titles = next(rows)
        for row in rows:
            if not "".join(row).strip() or row[0].startswith("# ") or row == titles:
                continue
            if len(row) <= max(header.index.values()) or "".join(row[len(titles) :]).strip():
                raise ValueError(f"{len(row)} fields, and the header has {len(titles)}")
            values.extend([_number(row, column, header) for column in NUMBERS])
            name = row[header.index["robot"]].strip() if "robot" in header.index else ""
            owners.append(names.setdefault(name, len(names)))
            line_numbers.append(header.line + rows.line_num)
    except (ValueError, csv.Error) as error:
        raise RecordingError(path, f"line {header.line + rows.line_num}: {error}") from None
    if not owners:
        raise RecordingError(path, "has no rows")
    table = np.array(values).reshape(-1, len(NUMBERS))
    times, robots = table[:, 0], np.array(owners)
    times[:] = (times - times.min()) * _date_unit(times.min())
    for robot in names.values():
        own = np.flatnonzero(robots == robot)
        if len(back := own[1:][np.diff(times[own]) < -JITTER_SECONDS]):
            raise RecordingError(path, f"line {line_numbers[back[0]]}: time goes back")
    return list(names), robots, table


def _number(row: Sequence[str], column: str, header: _Header) -> float:
    """An empty coordinate is a lost pose, which the supervisor treats as it does in flight."""
    if column not in header.index:
        return DEFAULTS[column]
    text = row[header.index[column]].strip()
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-") or "nan")
    except ValueError:
        raise ValueError(f"{column} is {text!r}, which is no number") from None
    if column == "t" and not math.isfinite(value):
        raise ValueError(f"t is {text!r}, which is no time")
    return value * header.scale[column]


def _date_unit(time: float) -> float:
    """A time since 1970 shows its unit by its size."""
    unit = 1.0
    while time * unit > 1e11:
        unit /= 1000
    return unit
