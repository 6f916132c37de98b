"""A lane graph as another program's file gives it, and its form in a scenario."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.limits import MAX_COORDINATE
from mrplan_ros.scenario.problems import shown

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Vertex:
    """A point of a lane graph, in metres."""

    at: complex
    number: str
    """What its own program calls it by."""
    name: str = ""


@dataclass
class LaneGraph:
    """One level of one fleet's graph."""

    vertices: list[Vertex]
    lanes: list[tuple[int, int]]
    """From one index into `vertices` to another. A two-way lane is here twice."""
    ignored: list[str] = field(default_factory=list)
    """What else the file says about these lanes, in words."""


@contextmanager
def blaming(file: Path, key: str, expected: str) -> Iterator[None]:
    """Turns a stumble over data of the wrong shape into an error that names the place."""
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise ScenarioError(f"expected {expected}", file=file, field=key) from None


def point(values: Sequence[Any]) -> complex:
    """The first two numbers of a list. Raises ValueError or TypeError for anything else."""
    x, y = values[:2]
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
        raise ValueError(shown(values))
    return complex(x, y)


def as_section(graph: LaneGraph, file: Path) -> dict[str, Any]:
    """`workspace.graph` as it would be written out: places, edges and one_way."""
    # No pose tells two vertices at one point apart. A name wins over a number.
    kept: dict[complex, Vertex] = {}
    for vertex in graph.vertices:
        twin = kept.setdefault(vertex.at, vertex)
        if twin is not vertex:
            stays, goes = (vertex, twin) if vertex.name and not twin.name else (twin, vertex)
            kept[vertex.at] = stays
            labels = (each.name or each.number for each in (goes, stays))
            log.warning("%s: vertex %s lies on %s, and is merged into it", file, *labels)
    names = dict(zip(kept, _names(list(kept.values()), file), strict=True))
    ends = ((names[graph.vertices[a].at], names[graph.vertices[b].at]) for a, b in graph.lanes)
    lanes = {lane: order for order, lane in enumerate(ends) if lane[0] != lane[1]}
    return {
        "places": {name: [at.real, at.imag] for at, name in names.items()},
        "edges": [[a, b] for (a, b), order in lanes.items() if lanes.get((b, a), -1) > order],
        "one_way": [[a, b] for a, b in lanes if (b, a) not in lanes],
    }


def _names(vertices: Sequence[Vertex], file: Path) -> list[str]:
    """Vertices that share a name all get their number after it, so none is picked by chance."""
    counts = Counter(vertex.name for vertex in vertices if vertex.name)
    taken, names = set(counts), []
    for vertex in vertices:
        name = vertex.name
        if counts[name] != 1:
            name = f"{name}_{vertex.number}" if name else vertex.number
            while name in taken:
                name += "_"
            taken.add(name)
            if vertex.name:
                log.warning(
                    "%s: several vertices are called %s; one is %s", file, vertex.name, name
                )
        names.append(name)
    return names
