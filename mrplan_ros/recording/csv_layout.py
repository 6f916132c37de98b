"""Where a table keeps what, whichever program wrote it; and the units that tables name."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

DELIMITERS = ",;\t|"
# In place of a column of frame numbers, for a table that has a row for every frame.
ROW_NUMBER = -1


def _spellings(table: dict[str, float]) -> dict[str, float]:
    """Each word also in the plural, and metres also as Americans spell them."""
    units: dict[str, float] = {}
    for words, scale in table.items():
        for word in words.split():
            for form in {word, word.replace("metre", "meter")}:
                units |= {form: scale, **({f"{form}s": scale} if len(form) > 2 else {})}
    return units


LENGTHS = _spellings(
    {
        "m metre": 1.0,
        "dm decimetre": 0.1,
        "cm centimetre": 1e-2,
        "mm millimetre": 1e-3,
        "km kilometre": 1e3,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
    }
)
TIMES = _spellings(
    {
        "s sec second": 1.0,
        "ms msec millis millisecond": 1e-3,
        "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s usec micros microsecond": 1e-6,
        "ns nsec nanos nanosec nanosecond": 1e-9,
        "min minute": 60.0,
    }
)
ANGLES = _spellings({"rad radian": 1.0, "deg \N{DEGREE SIGN} degree": math.pi / 180})


class LayoutError(ValueError):
    """A table's head is of a known kind, and does not tell how to read its rows."""


class Column(NamedTuple):
    """One column of numbers."""

    place: int
    title: str
    scale: float = 1.0
    """To metres, seconds or radians."""


@dataclass(frozen=True)
class BodyColumns:
    """The columns of one thing that moves."""

    position: tuple[Column, ...]
    """x and y, and perhaps z."""
    rotation: tuple[Column, ...] = ()
    rotation_form: Literal["quaternion", "vector", "matrix", "euler"] = "quaternion"
    """x, y, z, w; axis times angle; column after column; or about x, the new y, the newest z."""
    residual: Column | None = None
    """Negative where the body was not seen."""
    certain: bool = True
    """False if the columns may as well be a velocity or a goal, and are read only by name."""
    problem: str = ""
    """Why it cannot be read. That matters only if a robot needs it."""


@dataclass(frozen=True)
class TableLayout:
    """How to read a table's rows."""

    delimiter: str
    rows: range
    """The lines that hold them, from 0."""
    clocks: tuple[Column, ...]
    """The columns of times. If there are several, they must agree."""
    bodies: dict[str, BodyColumns]
    """By name. That of plain x and y is empty."""
    titles: Sequence[str] = ()
    """If given, every row must fit them."""
    robot: int | None = None
    """The column that says whose a row is."""
    empty_is_lost: bool = True
    """If not, an empty position only means that the row is about something else."""
    zero_is_lost: bool = False
    z_is_up: bool = True


def cells(line: str, delimiter: str) -> list[str]:
    """A line's cells, trimmed; at least one."""
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [""]
    return [cell.strip() for cell in row] or [""]


def cell(row: Sequence[str], place: int) -> str:
    """Nothing beyond the row's end: some programs leave out empty cells there."""
    return row[place] if place < len(row) else ""


def number(text: str) -> float:
    """With a decimal point or comma. NaN for an empty cell; ValueError for a word."""
    try:
        return float(text)
    except ValueError:
        return float(text.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-") or "nan")


def is_number(text: str) -> bool:
    """Whether a cell holds a finite number."""
    try:
        return math.isfinite(number(text))
    except ValueError:
        return False


def unit_word(text: str) -> str:
    """The unit in "[mm]" or "(in Seconds)". A dash stands for none."""
    return re.sub(r"^in\s+", "", text.lower().strip("()[]{} .-\N{EN DASH}\N{EM DASH}"))


def scale_of(unit: str, units: dict[str, float], what: str) -> float:
    """The size of a unit, which must be one of these."""
    if (word := unit_word(unit)) not in units:
        problem = f"is in '{unit}', which is no unit known for it" if word else "has no unit"
        raise LayoutError(f"{what} {problem}")
    return units[word]
