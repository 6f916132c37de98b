"""Tables with one row of titles, and perhaps one of units: traces, logs, PlotJuggler's exports."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mrplan_ros.recording.csv_layout import (
    LENGTHS,
    TIMES,
    BodyColumns,
    Column,
    LayoutError,
    TableLayout,
    cell,
    cells,
    is_number,
    scale_of,
    unit_word,
)
from mrplan_ros.recording.sources import is_goal

# Lines that may stand above the titles.
TITLE_LINES = 50
TIME_TITLES = ("t", "time", "timestamp", "time_stamp", "stamp", "elapsed_time")
ROBOT_TITLES = ("robot", "name")

_BRACKETED = re.compile(r"(.+?)\s*[(\[{]([^()\[\]]*)[)\]}]")
_LAST_WORD = re.compile(r"(.+?)(?:[\W_]+in)?[\W_]+([^\W_]+)", re.IGNORECASE)
_AXIS_FIRST = re.compile(r"^([xyz])[\W_]*(position|pos)$", re.IGNORECASE)
_COORDINATE = re.compile(
    r"(?:(?P<body>.*?)[\W_]+)??"
    r"(?:(?:position|pos|translation|p|(?P<rotation>orientation|rotation|quaternion|quat|q))"
    r"[\W_]*)?(?P<axis>[xyzw])",
    re.IGNORECASE,
)
# The fields of ROS messages that lie between a topic and its position.
_WRAPPERS = re.compile(r"((^|[\W_]+)(field|pose|transform))*[\W_]*$", re.IGNORECASE)


class _Title(NamedTuple):
    place: int
    text: str
    stem: str
    unit: str


def titled_layout(lines: Sequence[str], delimiter: str) -> TableLayout | None:
    """None unless an early line has the titles of a time, an x and a y."""
    for line, text in enumerate(lines[:TITLE_LINES]):
        row = cells(text, delimiter)
        titles = [_Title(place, title, *_stem_and_unit(title)) for place, title in enumerate(row)]
        times = [title for title in titles if _word(title.stem) in TIME_TITLES]
        if times and (found := _coordinates(titles)):
            return _layout(lines, delimiter, line, titles, times, found)
    return None


def subject(name: str) -> str:
    """What a topic and its series have in common: `a` for /a/pose and for /a/pose/pose."""
    return _WRAPPERS.sub("", name).strip("/")


def _word(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_").removeprefix("field_")


def _stem_and_unit(title: str) -> tuple[str, str]:
    title = unicodedata.normalize("NFKC", title)
    if match := _BRACKETED.fullmatch(title):
        return match[1], unit_word(match[2])
    # Without brackets, x_in and t_min are more likely an input and a least value.
    match = _LAST_WORD.fullmatch(title)
    if match and match[2].lower() in {*LENGTHS, *TIMES} - {"in", "min"}:
        return match[1], match[2].lower()
    return title, ""


def _coordinates(titles: Sequence[_Title]) -> dict[str, dict[str, list[_Title]]]:
    """For each body with an x and a y, the titles that could be its x, y, z, qx, qy, qz and qw."""
    found: dict[str, dict[str, list[_Title]]] = defaultdict(lambda: defaultdict(list))
    for title in titles:
        stem = _AXIS_FIRST.sub(r"\2_\1", re.sub(r"^[#%\s]+", "", title.stem))
        if match := _COORDINATE.fullmatch(stem):
            body = match["body"] or ""
            key = ("q" if match["rotation"] else "") + match["axis"].lower()
            found[body if subject(body) else ""][key].append(title)
    return {name: own for name, own in found.items() if own["x"] and own["y"]}


def _layout(
    lines: Sequence[str],
    delimiter: str,
    line: int,
    titles: Sequence[_Title],
    times: Sequence[_Title],
    found: dict[str, dict[str, list[_Title]]],
) -> TableLayout:
    below = next((n for n in range(line + 1, len(lines)) if lines[n].strip(delimiter + " ")), line)
    units = cells(lines[below], delimiter)
    measured = [*times, *(title for own in found.values() for title in own["x"] + own["y"])]
    words = [unit_word(cell(units, title.place)) for title in measured]
    dashes = not any(words) and any(cell(units, title.place) for title in measured)
    named = any(word in LENGTHS or word in TIMES for word in words)
    if any(map(is_number, words)) or not (named or dashes):
        units, below = [], line
    clocks = tuple(
        Column(title.place, title.text, _scale(title, units, TIMES) or 1.0)
        for title in _in_units(times, TIMES)
    )
    owners = [title for word in ROBOT_TITLES for title in titles if _word(title.text) == word]
    return TableLayout(
        delimiter,
        range(below + 1, len(lines)),
        clocks,
        {name: _body(name, own, units) for name, own in found.items()},
        titles=[title.text for title in titles],
        robot=owners[0].place if owners else None,
        # PlotJuggler writes a row for each message of any topic.
        empty_is_lost=list(found) == [""] or not any(t.text == "__time" for t in times),
    )


def _in_units(titles: Sequence[_Title], units: dict[str, float]) -> Sequence[_Title]:
    """Beside `x (m)`, `x (m/s)` is no position. Alone, it is kept to be refused for its unit."""
    return [title for title in titles if not title.unit or title.unit in units] or titles


def _scale(title: _Title, units_row: Sequence[str], units: dict[str, float]) -> float | None:
    """None if neither the title nor the row of units names one."""
    words = [word for word in (title.unit, unit_word(cell(units_row, title.place))) if word]
    scales = {scale_of(word, units, f"the column '{title.text}'") for word in words}
    if len(scales) > 1:
        raise LayoutError(f"the column '{title.text}' is in {words[0]} and in {words[1]}")
    return scales.pop() if scales else None


def _body(name: str, own: dict[str, list[_Title]], units_row: Sequence[str]) -> BodyColumns:
    named_so = re.search(r"(pos|position|translation|pose)[\W_]*x$", own["x"][0].stem, re.I)
    listed = re.search(r"\[\d+\]|\.\d+(/|$)", name)
    body = BodyColumns((), certain=not name or bool(named_so and not listed and not is_goal(name)))
    try:
        axes = [_only(axis, _in_units(own[axis], LENGTHS)) for axis in "xyz" if own[axis]]
        scales = [_scale(title, units_row, LENGTHS) for title in axes]
        if None in scales and set(scales) - {None, 1.0}:
            bare = axes[scales.index(None)].text
            raise LayoutError(
                f"the column '{bare}' has no unit, and its neighbour is not in metres"
            )
        whole = all(own[f"q{axis}"] for axis in "xyzw")
        turn = [_only(f"q{axis}", own[f"q{axis}"]) for axis in "xyzw" if whole]
    except LayoutError as error:
        return replace(body, problem=str(error))
    return replace(
        body,
        position=tuple(
            Column(title.place, title.text, scale or 1.0)
            for title, scale in zip(axes, scales, strict=True)
        ),
        rotation=tuple(Column(title.place, title.text) for title in turn),
    )


def _only(meaning: str, titles: Sequence[_Title]) -> _Title:
    if len(titles) > 1:
        listed = " and ".join(f"{title.place + 1} ('{title.text}')" for title in titles[:4])
        raise LayoutError(
            f"{meaning} is ambiguous: it could be in the columns {listed}; rename all but one"
        )
    return titles[0]
