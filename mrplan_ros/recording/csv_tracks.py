"""Robots' poses from a table, such as a trace or a motion capture export."""

import csv
import math
import re
from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timezone
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation
from tqdm import tqdm

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording.bag import RecordingError
from mrplan_ros.recording.csv_layout import (
    DELIMITERS,
    ROW_NUMBER,
    BodyColumns,
    Column,
    LayoutError,
    TableLayout,
    cell,
    number,
)
from mrplan_ros.recording.csv_titles import subject, titled_layout
from mrplan_ros.recording.mocap_exports import motive_layout, qualisys_layout, vicon_layout
from mrplan_ros.recording.sources import Poses, RecordedPoses, first_fit, require_distinct
from mrplan_ros.scenario.text import decode, read_bytes

MAX_BYTES = 500 * 10**6
# Rows are sorted by time, but a robot's clock that goes back further than this was restarted.
JITTER_SECONDS = 1.0
_LEVEL = (0.0, 0.0, 0.0, 1.0)


@dataclass
class _Rows:
    """The cells that are needed, with each row's line from 1 and its index into `names`."""

    values: dict[Column, Floats]
    lines: Ints
    owners: Ints
    names: list[str]
    damage: list[str] = field(default_factory=list)


def csv_track(path: Path, robots: Sequence[str], given: Mapping[str, str]) -> RecordedPoses:
    """Each pose with its time from the start. `given` maps robots to their names in the file."""
    lines = decode(read_bytes(path, MAX_BYTES), path).split("\n")
    try:
        layout = _find_layout(lines)
        if layout.robot is None:
            sources = _choose_bodies(layout.bodies, robots, given)
            bodies = {robot: layout.bodies[name] for robot, name in sources.items()}
        else:
            bodies = dict.fromkeys(robots, _common_body(layout.bodies))
        if problem := next((body.problem for body in bodies.values() if body.problem), None):
            raise LayoutError(problem)
        rows = _read_rows(lines, layout, list(bodies.values()))
        if layout.robot is not None:
            sources = _choose_rows(rows.names, robots, given)
        require_distinct(path, sources)
        times = _times(rows, layout.clocks)
    except LayoutError as error:
        raise RecordingError(path, str(error)) from None
    tables = []
    for robot, body in bodies.items():
        own = rows.owners == (0 if layout.robot is None else rows.names.index(sources[robot]))
        if not layout.empty_is_lost:
            own &= ~np.isnan(rows.values[body.position[0]])
        values = {column: rows.values[column][own] for column in _columns_of(body)}
        position = _positions(body, values, layout)
        tables.append(np.column_stack([times[own], position, _quaternions(body, values)]))
    return RecordedPoses(_in_order(robots, tables), rows.damage, layout.z_is_up)


def _find_layout(lines: Sequence[str]) -> TableLayout:
    # The delimiter that is commonest in the head comes first: a decimal comma is not found there.
    head = "".join(line for line in lines[:60] if re.search("[A-DF-Za-df-z]", line))
    for read in (motive_layout, vicon_layout, qualisys_layout, titled_layout):
        for delimiter in sorted(DELIMITERS, key=head.count, reverse=True):
            if delimiter in head and (layout := read(lines, delimiter)):
                return layout
    raise LayoutError(
        "no header with the columns t, x and y, as in: t,robot,x,y,z. Nor is it a whole export of "
        "Motive, Vicon Tracker, Qualisys or PlotJuggler, with times or a frame rate, and positions"
    )


def _choose_bodies(
    bodies: Mapping[str, BodyColumns], robots: Sequence[str], given: Mapping[str, str]
) -> dict[str, str]:
    """For a table that has columns for each body."""
    if list(bodies) == [""] and len(robots) > 1:
        raise LayoutError(f"has no robot column, and the team has {len(robots)} robots")
    certain = [name for name, body in bodies.items() if body.certain]
    sources = {}
    for robot in robots:
        wanted = given.get(robot, robot)
        guesses = [
            [name for name in bodies if name == wanted],
            [name for name in bodies if name and subject(name).lower() == subject(wanted).lower()],
        ]
        if robot not in given:
            guesses.append([name for name in certain if robot in re.split("[/:]", name)])
        if len(robots) == 1 and (robot not in given or list(bodies) == [""]):
            guesses = [[name for name in certain if not name], *guesses, certain]
        if (source := first_fit(guesses)) is None:
            problem = f"has no columns for {wanted}" if robot in given else ""
            problem = problem or f"cannot tell which columns are those of {robot}"
            listed = ", ".join(islice(filter(None, bodies), 50))
            raise LayoutError(f"{problem}; give --topic {robot}=NAME. It has: {listed}")
        sources[robot] = source
    return sources


def _common_body(bodies: Mapping[str, BodyColumns]) -> BodyColumns:
    """For a table that has rows for each robot."""
    certain = [name for name, body in bodies.items() if body.certain]
    name = first_fit([[name for name in certain if not name], certain])
    if name is None:
        raise LayoutError(f"the position is ambiguous among {', '.join(bodies)}; call it x and y")
    return bodies[name]


def _choose_rows(
    names: Sequence[str], robots: Sequence[str], given: Mapping[str, str]
) -> dict[str, str]:
    if len(robots) == len(names) == 1 and (not given or names[0] == ""):
        return {robots[0]: names[0]}
    sources = {robot: given.get(robot, robot) for robot in robots}
    for robot, name in sources.items():
        if name not in names:
            problem = f"has no row for {name}; give --topic {robot}=NAME. It has: "
            raise LayoutError(problem + ", ".join(names[:50]))
    return sources


def _columns_of(body: BodyColumns) -> list[Column]:
    return [*body.position, *body.rotation, *([body.residual] if body.residual else [])]


def _read_rows(lines: Sequence[str], layout: TableLayout, bodies: Sequence[BodyColumns]) -> _Rows:
    columns = list(dict.fromkeys(column for body in bodies for column in _columns_of(body)))
    needed = max(*(column.place for column in [*columns, *layout.clocks]), layout.robot or 0)
    names: dict[str, int] = {}
    owners, line_numbers, values = array("q"), array("q"), array("d")
    damage = []
    text = tqdm(lines[layout.rows.start : layout.rows.stop], delay=2, leave=False, disable=None)
    reader = csv.reader(text, delimiter=layout.delimiter, skipinitialspace=True)
    titles, width = list(layout.titles), 0
    try:
        for row in reader:
            line = layout.rows.start + reader.line_num
            if not "".join(row).strip() or row[0].startswith("# ") or _repeats(row, titles):
                continue
            if line == len(lines) and len(row) < width:
                damage.append(f"line {line}, the last, is cut off")
                break
            if titles and (len(row) <= needed or "".join(row[len(titles) :]).strip()):
                raise ValueError(f"{len(row)} fields, and the header has {len(titles)}")
            width = min(len(row), len(titles) or needed + 1)
            values.extend(_clock_readings(row, layout.clocks, len(owners)))
            values.extend([_number(row, column) for column in columns])
            name = "" if layout.robot is None else row[layout.robot].strip()
            owners.append(names.setdefault(name, len(names)))
            line_numbers.append(line)
    except (ValueError, csv.Error) as error:
        raise LayoutError(f"line {layout.rows.start + reader.line_num}: {error}") from None
    if not owners:
        raise LayoutError("has no rows")
    table = np.array(values).reshape(len(owners), -1)
    by_column = dict(zip([*layout.clocks, *columns], table.T, strict=True))
    return _Rows(by_column, np.array(line_numbers), np.array(owners), list(names), damage)


def _repeats(row: Sequence[str], titles: list[str]) -> bool:
    return bool(titles) and row[0].strip() == titles[0] and list(map(str.strip, row)) == titles


def _number(row: Sequence[str], column: Column) -> float:
    text = cell(row, column.place)
    try:
        return number(text) * column.scale
    except ValueError:
        raise ValueError(f"{column.title} is {text.strip()!r}, which is no number") from None


def _clock_readings(row: Sequence[str], clocks: Sequence[Column], count: int) -> list[float]:
    readings = [_time(row, clock, count) for clock in clocks]
    if not math.isfinite(readings[0]):
        text = cell(row, clocks[0].place).strip()
        raise ValueError(f"{clocks[0].title} is {text!r}, which is no time")
    return readings


def _time(row: Sequence[str], clock: Column, count: int) -> float:
    if clock.place == ROW_NUMBER:
        return count * clock.scale
    with suppress(ValueError):
        return _number(row, clock)
    with suppress(ValueError):
        date = datetime.fromisoformat(cell(row, clock.place).strip().replace("Z", "+00:00"))
        return date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp()
    return math.nan


def _times(rows: _Rows, clocks: Sequence[Column]) -> Floats:
    """Seconds from the earliest row."""
    times, *others = (_from_zero(rows.values[clock]) for clock in clocks)
    for clock, other in zip(clocks[1:], others, strict=True):
        if (np.abs(other - times) > JITTER_SECONDS + 0.01 * times).any():
            raise LayoutError(
                f"the time is ambiguous: the columns '{clocks[0].title}' and '{clock.title}' "
                "disagree; rename one"
            )
    for owner in range(len(rows.names)):
        own = np.flatnonzero(rows.owners == owner)
        if len(back := own[1:][np.diff(times[own]) < -JITTER_SECONDS]):
            raise LayoutError(f"line {rows.lines[back[0]]}: time goes back")
    return times


def _from_zero(times: Floats) -> Floats:
    """A time since 1970 shows its unit by its size."""
    unit = 1.0
    while 1e11 < times.min() * unit < math.inf:
        unit /= 1000
    return (times - times.min()) * unit


def _positions(body: BodyColumns, values: Mapping[Column, Floats], layout: TableLayout) -> Floats:
    """NaN for a lost pose, which the supervisor treats as it does in flight."""
    x, y, *heights = (values[column] for column in body.position)
    z = heights[0] if heights else np.full(len(x), np.nan)
    # A pose is not lost for want of a height: it keeps the last one, or is on the floor.
    last_known = np.maximum.accumulate(np.where(np.isnan(z), -1, np.arange(len(z))))
    position = np.column_stack([x, y, np.append(z, 0.0)[last_known]])
    if layout.zero_is_lost:
        position[~position.any(axis=1)] = np.nan
    if body.residual:
        position[values[body.residual] < 0] = np.nan
    return position


def _quaternions(body: BodyColumns, values: Mapping[Column, Floats]) -> Floats:
    """Level where the table has none at all, and NaN in the rows that lack one."""
    count = len(values[body.position[0]])
    given = np.array([values[column] for column in body.rotation]).T
    if np.isnan(given).all():
        return np.tile(_LEVEL, (count, 1))
    if body.rotation_form == "quaternion":
        return given
    known = (np.abs(given) < 1e9).all(axis=1)
    if body.rotation_form == "matrix":
        given = given.reshape(-1, 3, 3).transpose(0, 2, 1)
        known[known] = np.linalg.det(given[known]) > 0.5
    convert = {
        "vector": Rotation.from_rotvec,
        "matrix": Rotation.from_matrix,
        "euler": lambda angles: Rotation.from_euler("XYZ", angles),
    }[body.rotation_form]
    quaternions = np.full((count, 4), np.nan)
    if known.any():
        quaternions[known] = convert(given[known]).as_quat()
    return quaternions


def _in_order(robots: Sequence[str], tables: Sequence[Floats]) -> Poses:
    owners = np.repeat(np.arange(len(robots)), [len(table) for table in tables])
    table = np.concatenate(tables)
    for row in np.argsort(table[:, 0], kind="stable"):
        time, x, y, z, qx, qy, qz, qw = table[row].tolist()
        yield time, PoseSample(robots[owners[row]], time, x, y, z, (qx, qy, qz, qw))
