"""One self-contained HTML page about a recording.

Names reach the page only as JSON, which the script puts into text nodes, and the page's policy
lets it run no other script and load nothing.
"""

import base64
import hashlib
import html
import json
import math
from dataclasses import asdict
from importlib.resources import files
from statistics import fmean
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.recording.folder import Recording
from mrplan_ros.views.backdrop import Backdrop, backdrop_of, block_labels, rings_of
from mrplan_ros.views.colours import UNMAPPED, robot_colour, to_hex
from mrplan_ros.views.timeline import MAX_MOVES, Frame, Timeline

# An obstacle counts anew in each frame in which it has moved.
MAX_OBSTACLE_SPANS = 20_000


def report_page(recording: Recording) -> str:
    """One HTML page, with its data, style and script inside."""
    template, style, script = (
        (files(__package__) / f"report.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    data = json.dumps(_page_data(recording), separators=(",", ":"), allow_nan=False)
    return Template(template).substitute(
        title=html.escape(recording.directory.resolve().name),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),
    )


def _page_data(recording: Recording) -> dict[str, Any]:
    scenario, timeline = recording.scenario, Timeline(recording)
    frames = timeline.frames
    positions = np.array([frame.positions for frame in frames])
    speeds = np.array([frame.speeds for frame in frames])
    volts = np.array([frame.volts for frame in frames])
    notes = [f"The recording is damaged: {damage}." for damage in recording.damage]
    if timeline.moves > MAX_MOVES:
        notes.append(f"Only the first {MAX_MOVES} of {timeline.moves} moves are listed.")
    if (since := timeline.wait_log.unknown_from) is not None:
        notes.append(
            f"Who waits for whom is not shown from {since:.1f} s on: there are too many waits, "
            "or `mrplan replay` cannot follow the recording beyond that time."
        )
    numbers = {name: number for number, name in enumerate(scenario.team)}
    if len(spans := _obstacle_spans(frames)) > MAX_OBSTACLE_SPANS:
        notes.append(f"Only the first {MAX_OBSTACLE_SPANS} of {len(spans)} obstacles are drawn.")
    return {
        "state": timeline.state,
        "reason": timeline.reason,
        "notes": notes,
        # The charts draw the limits that hold for the whole team.
        "radius": fmean(sorted(scenario.radii.values())[:2]),
        "maxSpeed": max(robot.max_speed or 0.0 for robot in scenario.robots_in_use) or None,
        "map": _map_data(backdrop_of(timeline.workspace)),
        "times": _numbers([frame.time for frame in frames]),
        "separation": _numbers([frame.separation for frame in frames]),
        "robots": [
            {
                "name": name,
                "colour": to_hex(robot_colour(index)),
                **{axis: _numbers(positions[:, index, at]) for at, axis in enumerate("xyz")},
                "speed": _numbers(speeds[:, index]),
                "volts": _numbers(volts[:, index]),
            }
            for index, name in enumerate(scenario.team)
        ],
        "waits": [
            [numbers[wait.robot], numbers[wait.leader], *_numbers([wait.begin, wait.end])]
            for wait in timeline.wait_log.waits
            if wait.robot in numbers and wait.leader in numbers
        ],
        "obstacles": {"colour": to_hex(UNMAPPED), "spans": spans[:MAX_OBSTACLE_SPANS]},
        "events": [asdict(entry) | {"time": round(entry.time, 3)} for entry in timeline.entries],
        "tasks": [
            task | {"time": timeline.task_times[task["id"]]} for task in timeline.tasks.results
        ],
        "requests": [
            vars(request)
            | {"paths": [_path([request.paths.get(name, ())]) for name in scenario.team]}
            for request in timeline.requests
        ],
    }


def _obstacle_spans(frames: list[Frame]) -> list[dict[str, Any]]:
    """Each obstacle's outline, with the first and the last frame in which it is so."""
    spans: list[dict[str, Any]] = []
    present: dict[Obstacle, dict[str, Any]] = {}
    for number, frame in enumerate(frames):
        before, present = present, {}
        for obstacle in frame.obstacles:
            if obstacle not in before:
                area = _area(obstacle.area()) if len(spans) < MAX_OBSTACLE_SPANS else ""
                spans.append({"name": obstacle.name, "area": area, "first": number})
            present[obstacle] = span = before.get(obstacle, spans[-1])
            span["last"] = number
    return spans


def _map_data(backdrop: Backdrop) -> dict[str, Any]:
    return {
        "bounds": backdrop.bounds,
        "unit": backdrop.unit,
        "radii": list(backdrop.radii.values()),
        "floor": _area(backdrop.floor),
        "volume": backdrop.ceiling is not None,
        "blocks": [_area(block.area) for block in backdrop.blocks],
        "blockLabels": block_labels(backdrop),
        "lines": _path(backdrop.lines),
        "places": list(backdrop.places.items()),
        "regions": [
            {
                "name": region.name,
                "colour": to_hex(region.colour),
                "area": _area(region.area),
                "labelAt": region.label_at,
            }
            for region in backdrop.regions
        ],
    }


def _area(area: BaseGeometry) -> str:
    return _path(rings_of(area))


def _path(lines: Any) -> str:
    """Polylines as an SVG path, whose y points down."""
    return "".join(
        "M" + " ".join(f"{x:.3f},{-y:.3f}" for x, y in line) for line in lines if len(line)
    )


def _numbers(values: ArrayLike) -> list[float | None]:
    rounded = np.asarray(values, dtype=float).round(3).tolist()
    return [value if math.isfinite(value) else None for value in rounded]
