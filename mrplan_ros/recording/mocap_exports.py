"""The heads of the tables that Motive, Vicon Tracker and Qualisys Track Manager export.

Each function gives None for a table that is not its program's.
"""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from mrplan_ros.recording.csv_layout import (
    ANGLES,
    LENGTHS,
    ROW_NUMBER,
    BodyColumns,
    Column,
    LayoutError,
    TableLayout,
    cell,
    cells,
    is_number,
    number,
    scale_of,
)

HEAD_LINES = 30
VICON_SECTIONS = ("Objects", "Segments", "Trajectories")
_QUALISYS_MATRIX = tuple(f"Rot[{index}]" for index in range(9))
_QUALISYS_ANGLES = ("Roll", "Pitch", "Yaw")
# What each body has in an export without titles. The angles there may be of any convention.
_QUALISYS_UNTITLED = ("X", "Y", "Z", "A1", "A2", "A3", "Residual", *_QUALISYS_MATRIX)

logger = logging.getLogger(__name__)


def motive_layout(lines: Sequence[str], delimiter: str) -> TableLayout | None:
    """A line of settings; rows of types, names, ids and quantities; then Frame, Time, X, Y, ..."""
    head = [cells(line, delimiter) for line in lines[:HEAD_LINES]]
    first = next((n for n, row in enumerate(head) if row[0] == "Format Version"), None)
    if first is None:
        return None
    settings = dict(zip(head[first][::2], head[first][1::2], strict=False))
    line = next((n for n, row in enumerate(head) if row[0] == "Frame"), 0)
    above = [row for row in head[first + 1 : line] if any(row)]
    if len(above) < 3 or not cell(head[line], 1).startswith("Time"):
        raise LayoutError("is Motive's, but lacks its rows of types, names and titles")
    scale = scale_of(settings.get("Length Units", ""), LENGTHS, "Motive's 'Length Units'")
    kinds, names, ids, quantities = above[0], above[1], above[2 if len(above) > 3 else 1], above[-1]
    wanted = "Rigid Body" if "Rigid Body" in kinds else "Marker"
    found: dict[tuple[str, str], dict[str, Column]] = defaultdict(dict)
    for place, axis in enumerate(head[line]):
        if cell(kinds, place) == wanted and axis:
            name, title = cell(names, place), f"{cell(quantities, place)} {axis}"
            size = scale if title.startswith("Position") else 1.0
            # A spreadsheet may have rounded two ids into one, but a title still comes only once.
            key = name, cell(ids, place)
            while title in found[key]:
                key = name, f"{key[1]}+"
            found[key][title] = Column(place, f"{name} {title}", size)
    bodies = [
        (name, BodyColumns(position, _columns(own, *(f"Rotation {axis}" for axis in "XYZW"))))
        for (name, _), own in found.items()
        if (position := _columns(own, *(f"Position {axis}" for axis in "XYZ")))
    ]
    if wanted == "Rigid Body" and settings.get("Rotation Type", "Quaternion") != "Quaternion":
        logger.warning("Motive's Euler angles are not read; for headings, export quaternions")
    rows = range(line + 1, len(lines))
    return TableLayout(delimiter, rows, (Column(1, "Time"),), _by_name(bodies), z_is_up=False)


def vicon_layout(lines: Sequence[str], delimiter: str) -> TableLayout | None:
    """Sections of: a kind, a rate, names, titles (Frame, Sub Frame, RX, ..., TZ), units, rows."""
    starts = [
        line - 3
        for line, text in enumerate(lines)
        if line >= 3
        and "Sub Frame" in text[:24]
        and is_number(cells(lines[line - 2], delimiter)[0])
    ]
    sections = {
        cells(lines[start], delimiter)[0]: (start, end)
        for start, end in pairwise([*starts, len(lines)])
    }
    kind = next((kind for kind in VICON_SECTIONS if kind in sections), None)
    if kind is None:
        return None
    start, end = sections[kind]
    rate, names, titles, units = (cells(cell(lines, start + n), delimiter) for n in range(1, 5))
    firsts = [place for place, name in enumerate(names) if name]
    bodies = []
    for first, after in pairwise([*firsts, len(titles)]):
        own = {cell(titles, at): Column(at, cell(titles, at)) for at in range(first, after)}
        if body := _vicon_body(names[first], own, units):
            # Tracker calls an object's only segment as it calls the object.
            name = re.sub(r"^Global Angle\s*(\(.*?\))?\s*", "", names[first])
            bodies.append((re.sub(r"^(.*):\1$", r"\1", name), body))
    clock = Column(0, "Frame", _period(rate[0]))
    return TableLayout(delimiter, range(start + 5, end), (clock,), _by_name(bodies))


def _vicon_body(name: str, own: dict[str, Column], units: Sequence[str]) -> BodyColumns | None:
    def scaled(columns: Sequence[Column], known: dict[str, float]) -> tuple[Column, ...]:
        return tuple(
            Column(place, title, scale_of(cell(units, place), known, f"{title} of {name}"))
            for place, title, _ in columns
        )

    position = scaled(_columns(own, "TX", "TY", "TZ") or _columns(own, "X", "Y", "Z"), LENGTHS)
    if not position:
        return None
    if "RW" in own:
        return BodyColumns(position, _columns(own, "RX", "RY", "RZ", "RW"))
    if "euler" in name.lower():
        logger.warning("%s: Euler angles are not read; for headings, export quaternions", name)
        return BodyColumns(position)
    # Tracker's "helical" angles.
    return BodyColumns(position, scaled(_columns(own, "RX", "RY", "RZ"), ANGLES), "vector")


def qualisys_layout(lines: Sequence[str], delimiter: str) -> TableLayout | None:
    """Lines of KEY and values; perhaps titles; then rows in millimetres, body after body."""
    settings: dict[str, list[str]] = {}
    titles: list[str] = []
    line, row = 0, [""]
    for line, text in enumerate(lines):
        row = cells(text, delimiter)
        if is_number(row[0]) or (line >= HEAD_LINES and "NO_OF_FRAMES" not in settings):
            break
        if re.fullmatch(r"[A-Z_]{4,}", row[0]):
            settings[row[0]] = [value for value in row[1:] if value]
        elif any(row):
            titles = [title for title in row if title]
    names = settings.get("BODY_NAMES") or settings.get("MARKER_NAMES")
    if not names:
        return None
    if any(origin != "Global" for origin in settings.get("TRANSLATION_ORIGIN", ())):
        logger.warning(
            "TRANSLATION_ORIGIN is not Global for every body; positions are read as given"
        )
    fields: Sequence[str] = _QUALISYS_UNTITLED if "BODY_NAMES" in settings else ("X", "Y", "Z")
    if titles:
        # Older exports give the titles of one body for all, and newer ones put its name before X.
        words = [title.split()[-1] for title in titles]
        starts = [place for place, word in enumerate(words) if word == "X"]
        if not starts:
            raise LayoutError("is Qualisys's, but has no column X")
        first, fields = starts[0], words[starts[0] : [*starts, len(words)][1]]
    else:
        first = sum(map(bool, row)) - len(names) * len(fields)
        if first not in (0, 2):
            raise LayoutError("is Qualisys's, but its columns are ambiguous: export their titles")
    # An empty column may follow each body.
    spaced = not cell(row, first + len(fields)) and len(row) >= first + len(names) * len(fields)
    stride = len(fields) + spaced
    bodies = [
        (name, _qualisys_body(name, fields, first + index * stride))
        for index, name in enumerate(names)
    ]
    if first == 2:
        clock = Column(1, "Time")
    else:
        clock = Column(ROW_NUMBER, "", _period(cell(settings.get("FREQUENCY", ()), 0)))
    rows = range(line if is_number(row[0]) else len(lines), len(lines))
    return TableLayout(delimiter, rows, (clock,), _by_name(bodies), zero_is_lost=True)


def _qualisys_body(name: str, fields: Sequence[str], first: int) -> BodyColumns:
    own = {word: Column(first + at, f"{name} {word}") for at, word in enumerate(fields)}
    position = tuple(column._replace(scale=1e-3) for column in _columns(own, "X", "Y", "Z"))
    if not position:
        raise LayoutError("is Qualisys's, but lacks the column Y or Z")
    if matrix := _columns(own, *_QUALISYS_MATRIX):
        return BodyColumns(position, matrix, "matrix", own.get("Residual"))
    # In another order, they are of a convention that the lab has set and the file does not give.
    standard = tuple(fields[3:6]) == _QUALISYS_ANGLES
    angles = tuple(own[word]._replace(scale=ANGLES["deg"]) for word in _QUALISYS_ANGLES if standard)
    return BodyColumns(position, angles, "euler", own.get("Residual"))


def _columns(own: dict[str, Column], *titles: str) -> tuple[Column, ...]:
    """All of them, or none."""
    return tuple(own[title] for title in titles) if set(titles) <= set(own) else ()


def _period(rate: str) -> float:
    if not (is_number(rate) and number(rate) > 0):
        raise LayoutError(f"has no times, and its frame rate is '{rate}'")
    return 1 / number(rate)


def _by_name(bodies: Sequence[tuple[str, BodyColumns]]) -> dict[str, BodyColumns]:
    """Bodies that share a name are numbered, so that none is taken for a robot of that name."""
    if not bodies:
        raise LayoutError("has no positions of a rigid body or a marker; export them")
    counts, seen = Counter(name for name, _ in bodies), Counter[str]()
    named = {}
    for name, body in bodies:
        seen[name] += 1
        named[f"{name}#{seen[name]}" if counts[name] > 1 else name] = body
    return named
