"""The task lists of the MovingAI benchmarks (Stern et al., "Multi-agent pathfinding: definitions,
variants, and benchmarks", 2019)."""

import json
import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from mrplan_ros.arrays import Point
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.maps import beside, read_map
from mrplan_ros.scenario.text import decode, read_bytes

_ROW = re.compile(r"\S+\s+(?P<map>\S.{0,1000}?)(?P<numbers>(\s+[0-9]{1,9}){6})\s+\S+")
_COLUMNS = "bucket, map, width, height, start x, start y, goal x, goal y, length"


class StartAndGoal(NamedTuple):
    """One row of a `.scen` file, in the scenario's coordinates."""

    start: Point
    goal: Point


def read_tasks(
    path: Path, *, count: int | None = None, map_file: Path | None = None
) -> tuple[Path, list[StartAndGoal]]:
    """The map, and the first rows as cell centres with y up; the file counts y from the top."""
    lines = [" ".join(line.split()) for line in decode(read_bytes(path), path).splitlines()]
    rows = []
    for number, line in enumerate(lines, 1):
        if line and not line.lower().startswith("version"):
            if (row := _ROW.fullmatch(line)) is None:
                raise ScenarioError(f"expected {_COLUMNS}", file=path, field=f"line {number}")
            rows.append((f"line {number}", row["map"], list(map(int, row["numbers"].split()))))
    if not rows:
        raise ScenarioError("has no rows", file=path)
    if count is not None and not 1 <= count <= len(rows):
        raise ScenarioError(f"has {len(rows)} rows, so {count} cannot be taken", file=path)

    map_name = rows[0][1]
    map_file = map_file or _find_map(path, map_name)
    free = read_map(map_file, 1.0).free[::-1]
    tasks = []
    for line, name, (width, height, *ends) in rows[:count]:
        if name != map_name or (height, width) != free.shape:
            problem = (
                f"is for {name} of {width} x {height} cells, but {map_file} has "
                f"{free.shape[1]} x {free.shape[0]}"
            )
            raise ScenarioError(problem, file=path, field=line)
        cells = {"start": ends[:2], "goal": ends[2:]}
        for role, (x, y) in cells.items():
            if x >= width or y >= height or not free[y, x]:
                problem = f"the {role} ({x}, {y}) is not a free cell of {map_file}"
                raise ScenarioError(problem, file=path, field=line)
        tasks.append(StartAndGoal(*((x + 0.5, height - y - 0.5) for x, y in cells.values())))
    return map_file, tasks


def scenario_text(
    map_path: str, tasks: Sequence[StartAndGoal], *, moves: int, assigned: bool
) -> str:
    """A scenario for point robots r0, r1, ... on cells of one metre."""
    lines = [
        "version: 1",
        "workspace:",
        f"  map: {json.dumps(map_path, ensure_ascii=False)}",
        "  resolution: 1.0",
        "  cells: grid",
        f"  moves: {moves}",
        "robot: {radius: 0, max_speed: 1.0}",
        "team:",
        *(f"  r{index}: {{start: {list(task.start)}}}" for index, task in enumerate(tasks)),
        "mission:",
        "  goto:" if assigned else "  reach:",
    ]
    for index, task in enumerate(tasks):
        lines.append(f"    r{index}: {list(task.goal)}" if assigned else f"    - {list(task.goal)}")
    return "\n".join(lines) + "\n"


def _find_map(path: Path, name: str) -> Path:
    for candidate in (beside(path.parent, name), path.parent / PureWindowsPath(name).name):
        if candidate.is_file():
            return candidate
    raise ScenarioError(f"its map {name} is not beside it; give its path with --map", file=path)
