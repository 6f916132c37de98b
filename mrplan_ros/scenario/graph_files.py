"""`workspace.graph` as a path: the file's lanes take the place of the path."""

import json
import logging
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.fields import Fleet, Section
from mrplan_ros.scenario.lanes import LaneGraph, as_section
from mrplan_ros.scenario.limits import MAX_TEXT_BYTES
from mrplan_ros.scenario.maps import Read, beside
from mrplan_ros.scenario.nav2_graphs import nav2_graph
from mrplan_ros.scenario.problems import validated
from mrplan_ros.scenario.rmf_graphs import rmf_graph
from mrplan_ros.scenario.text import decode

log = logging.getLogger(__name__)


class _Choice(Section):
    model_config = ConfigDict(extra="ignore")

    level: str | None = None
    fleet: Fleet | None = None


def with_graph_file(data: Mapping[str, Any], folder: Path, read: Read) -> Mapping[str, Any]:
    """A scenario's data with its graph written out, so that it no longer needs the file."""
    layout = data.get("workspace")
    if not (isinstance(layout, Mapping) and isinstance(layout.get("graph"), str | PathLike)):
        return data
    choice = validated(_Choice, dict(layout), within=("workspace",))
    file = beside(folder, str(layout["graph"]))
    try:
        graph = _read_graph(decode(read(file, 4 * MAX_TEXT_BYTES), file), file, choice)
    except ScenarioError as error:
        raise ScenarioError(str(error), field="workspace.graph") from None
    if graph.ignored:
        log.warning("%s: only lanes are read. Ignored: %s", file, "; ".join(graph.ignored))
    rest = {key: value for key, value in layout.items() if key not in _Choice.model_fields}
    return {**data, "workspace": {**rest, "graph": as_section(graph, file)}}


def _read_graph(text: str, file: Path, choice: _Choice) -> LaneGraph:
    is_json = file.suffix.lower() in (".json", ".geojson")
    try:
        content = json.loads(text) if is_json else parse_yaml(text, file)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"not valid JSON: {error}", file=file) from None
    if isinstance(content, dict) and "levels" in content:
        return rmf_graph(content, file, choice.level, choice.fleet)
    if not (isinstance(content, dict) and "features" in content):
        problem = (
            "is no Open-RMF building file or nav graph, which have 'levels', and no Nav2 route "
            "graph, which has 'features'"
        )
        raise ScenarioError(problem, file=file)
    if choice != _Choice():
        log.warning("%s: a route graph has no levels or fleets; those keys have no effect", file)
    return nav2_graph(content, file)
