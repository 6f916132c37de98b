"""Open-RMF's building files, which its traffic editor saves, and the nav graphs made from them."""

import cmath
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from statistics import fmean
from typing import Any

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.lanes import LaneGraph, Vertex, blaming, point
from mrplan_ros.scenario.names import unknown

log = logging.getLogger(__name__)

# Keys of a lane that change how RMF drives it, in a building file or in a nav graph.
LANE_RULES = {
    "speed limits": ("speed_limit",),
    "headings": ("orientation", "orientation_constraint"),
    "mutex groups": ("mutex",),
}

Data = Mapping[str, Any]
Lane = tuple[int, int, Data]
"""Two vertices' indices, and parameters."""


def rmf_graph(data: Data, file: Path, level: str | None, fleet: int | None) -> LaneGraph:
    """By default, the first level that has lanes, and the lowest fleet on it."""
    with blaming(file, "levels", "levels by name, each with vertices and lanes"):
        levels = {name: dict(content or {}) for name, content in data["levels"].items()}
        # A building's vertex has a height as its third item, and a nav graph's has parameters.
        vertices = (vertex for own in levels.values() for vertex in own.get("vertices") or ())
        is_building = len(next(vertices, ())) > 3
    lanes = {name: _edges(levels, name, "lanes", file, is_building) for name in levels}
    if fleet is not None and not is_building:
        log.warning("%s: a nav graph is one fleet's, so workspace.fleet has no effect", file)
        fleet = None
    level, chosen = _choose(lanes, file, level, fleet)
    read = _from_building if is_building else _from_nav_graph
    graph = read(data, levels, level, chosen, file)
    with blaming(file, "lifts", "lifts by name"):
        graph.ignored += _listed("lifts", (data.get("lifts") or {}).keys())
    graph.ignored += _listed("levels", (name for name in levels if name != level))
    for rule, keys in LANE_RULES.items():
        if count := sum(any(parameters.get(key) for key in keys) for *_, parameters in chosen):
            graph.ignored.append(f"the {rule} of {count} of the lanes")
    return graph


def _edges(levels: Data, level: str, kind: str, file: Path, typed: bool = True) -> list[Lane]:
    """A level's lanes, doors or measurements. A building gives parameters as [type, value]."""
    edges: list[Lane] = []
    with blaming(file, f"levels.{level}.{kind}", "a list"):
        items = list(levels[level].get(kind) or ())
    for index, item in enumerate(items):
        with blaming(
            file, f"levels.{level}.{kind}[{index}]", "two vertices' indices and parameters"
        ):
            start, end, *rest = item
            known = range(len(levels[level]["vertices"]))
            given = dict(rest[0] or {}) if rest else {}
            parameters = {key: value[1] if typed else value for key, value in given.items()}
            parameters["graph_idx"] = int(parameters.get("graph_idx", 0))
            edges.append((known.index(start), known.index(end), parameters))
    return edges


def _choose(
    lanes: Mapping[str, list[Lane]], file: Path, level: str | None, fleet: int | None
) -> tuple[str, list[Lane]]:
    fleets = {name: sorted({lane[2]["graph_idx"] for lane in own}) for name, own in lanes.items()}
    if level is not None and level not in lanes:
        raise ScenarioError(unknown("level", level, lanes), file=file)
    for name in lanes if level is None else [level]:
        if fleets[name] and fleet in (None, *fleets[name]):
            wanted = fleets[name][0] if fleet is None else fleet
            if len(fleets[name]) > 1 and fleet is None:
                log.info(
                    "%s: fleet %d is read, of %s; set workspace.fleet", file, wanted, fleets[name]
                )
            return name, [lane for lane in lanes[name] if lane[2]["graph_idx"] == wanted]
    problem = "has no lanes" + (f" of fleet {fleet}" if fleet is not None else "")
    problem += f" on level {level}" if level is not None else ""
    others = "".join(f"; {name} has the fleets {own}" for name, own in fleets.items() if own)
    raise ScenarioError(problem + others, file=file)


def _from_nav_graph(
    data: Data, levels: Data, level: str, lanes: Sequence[Lane], file: Path
) -> LaneGraph:
    vertices = []
    for index, item in enumerate(levels[level]["vertices"]):
        with blaming(file, f"levels.{level}.vertices[{index}]", "x, y and parameters"):
            name = (item[2] or {}).get("name") if len(item) > 2 else None
            vertices.append(Vertex(point(item), str(index), _text(name)))
    with blaming(file, "doors", "doors by name, each with its map"):
        doors = [name for name, door in (data.get("doors") or {}).items() if door["map"] == level]
    # Older nav graphs name a door only on the lanes through it.
    doors += [_text(lane[2].get("door_name")) for lane in lanes]
    return LaneGraph(vertices, _directed(lanes, "is_bidirectional"), _listed("doors", doors))


def _from_building(
    data: Data, levels: Data, level: str, lanes: Sequence[Lane], file: Path
) -> LaneGraph:
    """Vertices are numbered as in the nav graph that RMF would make: as the lanes come to them."""
    to_metres = _to_metres(data, levels, level, file)
    used = list(dict.fromkeys(end for lane in lanes for end in lane[:2]))
    vertices = []
    for number, index in enumerate(used):
        with blaming(file, f"levels.{level}.vertices[{index}]", "x, y, z and a name"):
            item = levels[level]["vertices"][index]
            vertices.append(Vertex(to_metres(point(item)), str(number), _text(item[3])))
    numbers = {index: number for number, index in enumerate(used)}
    directed = [(numbers[a], numbers[b]) for a, b in _directed(lanes, "bidirectional")]
    doors = [
        _text(door[2].get("name")) or "(unnamed)" for door in _edges(levels, level, "doors", file)
    ]
    return LaneGraph(vertices, directed, _listed("doors", doors))


def _to_metres(data: Data, levels: Data, level: str, file: Path) -> Callable[[complex], complex]:
    """From a level's drawing, in pixels with y down, to the frame that all levels share."""
    system = data.get("coordinate_system", "reference_image")
    if system == "cartesian_meters":
        return lambda at: at
    if system != "reference_image":
        problem = f"{system} needs a map projection; give the nav graph that RMF makes of this file"
        raise ScenarioError(problem, file=file, field="coordinate_system")
    reference = _text(data.get("reference_level_name")) or next(iter(levels))
    if reference not in levels:
        problem = unknown("level", reference, levels)
        raise ScenarioError(problem, file=file, field="reference_level_name")
    factor, shift = complex(1), complex(0)
    if level != reference:
        with blaming(file, f"levels.{level}.fiducials", "distinct points, each x, y and a name"):
            there, here = (_fiducials(levels[name]) for name in (reference, level))
            pairs = [(here[name], there[name]) for name in there if name in here]
            if len(pairs) > 1:
                factor, shift = _alignment(pairs)
            else:
                log.warning("%s: no two fiducials align %s with %s", file, level, reference)
                reference = level
    scale = _scale(levels, reference, file)
    return lambda at: scale * (factor * at.conjugate() + shift)


def _fiducials(level: Data) -> dict[str, complex]:
    return {_text(item[2]): point(item).conjugate() for item in level.get("fiducials") or ()}


def _alignment(pairs: Sequence[tuple[complex, complex]]) -> tuple[complex, complex]:
    """The factor and the shift that take each pair's first point near its second.

    RMF averages the turn and the stretch of every two fiducials. Least squares would fit as well,
    and put the lanes centimetres from where RMF's robots drive.
    """
    ratios = [(a - b) / (c - d) for (a, c), (b, d) in combinations(pairs, 2)]
    turn = cmath.phase(sum(ratio / abs(ratio) for ratio in ratios))
    factor = 1 / cmath.rect(fmean(map(abs, ratios)), turn)
    return factor, sum(there - factor * here for here, there in pairs) / len(pairs)


def _scale(levels: Data, level: str, file: Path) -> float:
    """Metres a pixel."""
    key, vertices = f"levels.{level}.measurements", levels[level].get("vertices")
    measurements = _edges(levels, level, "measurements", file)
    if not measurements:
        problem = "there is none, so the drawing has no scale; add one in the traffic editor"
        raise ScenarioError(problem, file=file, field=key)
    with blaming(file, key, "a positive distance between two different points in each"):
        scales = [
            parameters["distance"] / abs(point(vertices[a]) - point(vertices[b]))
            for a, b, parameters in measurements
        ]
        if not all(scale > 0 for scale in scales):
            raise ValueError
    return fmean(scales)


def _directed(lanes: Sequence[Lane], two_way: str) -> list[tuple[int, int]]:
    return [
        lane
        for a, b, parameters in lanes
        for lane in ([(a, b), (b, a)] if parameters.get(two_way) else [(a, b)])
    ]


def _listed(kind: str, names: Iterable[str]) -> list[str]:
    listed = ", ".join(sorted(set(filter(None, names))))
    return [f"the {kind} {listed}"] if listed else []


def _text(name: object) -> str:
    return "" if name is None else str(name)
