"""The route graphs of Nav2's route server: GeoJSON whose coordinates are metres on the map."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.lanes import LaneGraph, Vertex, blaming, point


def nav2_graph(data: Mapping[str, Any], file: Path) -> LaneGraph:
    """As in Nav2, an edge goes one way, straight from node to node, whatever line is drawn."""
    with blaming(file, "features", "a list of features, each with a geometry and properties"):
        features = [
            (f"features[{index}]", dict(item["geometry"] or {}), dict(item["properties"] or {}))
            for index, item in enumerate(data["features"])
        ]
    vertices: list[Vertex] = []
    indices: dict[int, int] = {}
    frames = set()
    for key, geometry, properties in features:
        if geometry.get("type") == "Point":
            with blaming(file, key, "a node with a whole number as its id, and x and y"):
                number = int(properties["id"])
                name = properties.get("name") or (properties.get("metadata") or {}).get("name")
                vertices.append(
                    Vertex(point(geometry["coordinates"]), str(number), str(name or ""))
                )
            if indices.setdefault(number, len(vertices) - 1) != len(vertices) - 1:
                raise ScenarioError(f"another node has the id {number} too", file=file, field=key)
            frames.add(str(properties.get("frame") or "map"))
    if len(frames) > 1:
        problem = f"its nodes are in different frames: {', '.join(sorted(frames))}"
        raise ScenarioError(problem, file=file)
    lanes = []
    for key, geometry, properties in features:
        if geometry.get("type") in ("LineString", "MultiLineString"):
            with blaming(file, key, "an edge whose startid and endid are the ids of nodes"):
                lanes.append(
                    (indices[int(properties["startid"])], indices[int(properties["endid"])])
                )
    if not lanes:
        raise ScenarioError("has no edges", file=file)
    rules = ("cost", "operations", "metadata")
    used = [rule for rule in rules if any(properties.get(rule) for *_, properties in features)]
    return LaneGraph(vertices, lanes, [f"its {rule}" for rule in used])
