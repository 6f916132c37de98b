"""`workspace.graph` as the path of an Open-RMF building or nav graph, or of a Nav2 route graph."""

import json
import math
import random
from contextlib import suppress

import pytest
import yaml
from jsonschema import Draft7Validator

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.bundle import from_bundle, to_bundle
from mrplan_ros.scenario.graph_files import with_graph_file
from mrplan_ros.scenario.json_schema import json_schema
from mrplan_ros.scenario.text import read_bytes
from support.paths import public_data
from support.recordings import mrplan
from support.scenario_data import refusal, scenario_on


def lane(start, end, fleet=0, both=True, **more):
    return [start, end, {"bidirectional": [4, both], "graph_idx": [2, fleet], **more}]


def building():
    """L1 has 0.1 m a pixel. L2 is drawn twice as large, a quarter turn clockwise, shifted."""
    return {
        "name": "depot",
        "lifts": {"Lift1": {}},
        "levels": {
            "L1": {
                "vertices": [
                    [0, 0, 0, ""],
                    [10, 20, 0, "charger", {"is_charger": [4, True]}],
                    [40, 20, 0, ""],
                    [40, 60, 0, "shop"],
                    [100, 0, 0, "wall_end"],
                ],
                "measurements": [[0, 4, {"distance": [3, 9]}], [2, 3, {"distance": [3, 4.4]}]],
                "lanes": [lane(3, 1, 2), lane(1, 2, 1), lane(2, 3, 1, False, speed_limit=[3, 0.2])],
                "doors": [[0, 4, {"name": [1, "front_door"]}]],
                "fiducials": [[0, 0, "a"], [100, 0, "b"], [0, 50, "c"]],
            },
            "L2": {
                "vertices": [[460, 27, 0, "over_charger"], [460, 87, 0, ""]],
                "lanes": [lane(0, 1)],
                "fiducials": [[500, 207, "b"], [500, 7, "a"], [400, 7, "c"], [1, 1, "only_here"]],
            },
        },
    }


def route_graph():
    def feature(kind, coordinates, **properties):
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    return {
        "type": "FeatureCollection",
        "features": [
            feature("LineString", [], id=20, startid=7, endid=0, cost=3.0),
            feature("Point", [0, 0], id=0),
            feature("Point", [2.5, 0, 0], id=7, frame="map"),
            feature("Point", [2.5, 2], id=3, metadata={"name": "dock"}),
            feature("MultiLineString", [], id=21, startid=0, endid=7),
            feature("LineString", [], id=22, startid=7, endid=3),
        ],
    }


@pytest.fixture
def imported(tmp_path):
    def read(content, name="graph.yaml", **keys):
        if name:
            (tmp_path / name).write_text(json.dumps(content))
        data = {"workspace": {"graph": name or str(content), **keys}}
        return with_graph_file(data, tmp_path, read_bytes)["workspace"]["graph"]

    return read


def lanes_of(graph):
    both_ways = [*graph["edges"], *(edge[::-1] for edge in graph["edges"])]
    return sorted(map(tuple, both_ways + graph["one_way"]))


def at(**places):
    return {name.lstrip("_"): pytest.approx(point) for name, point in places.items()}


def test_a_building_gives_its_first_level_and_fleet_and_says_what_is_ignored(imported, caplog):
    assert imported(building()) == {
        "places": at(charger=[1, -2], _1=[4, -2], shop=[4, -6]),
        "edges": [["charger", "1"]],
        "one_way": [["1", "shop"]],
    }
    ignored = "the doors front_door; the lifts Lift1; the levels L2; the speed limits of 1 of"
    assert ignored in caplog.text
    assert imported(building(), fleet=2)["edges"] == [["shop", "charger"]]


def test_another_level_is_aligned_by_its_fiducials(imported, caplog):
    assert imported(building(), level="L2")["places"] == at(over_charger=[1, -2], _1=[4, -2])
    assert "front_door" not in caplog.text
    assert imported(building(), fleet=0) == imported(building(), level="L2")


def test_a_building_in_metres_is_not_scaled_or_flipped(imported):
    graph = imported(building() | {"coordinate_system": "cartesian_meters"})
    assert graph["places"]["shop"] == [40, 60]


def test_a_route_graph(imported, caplog):
    assert imported(route_graph(), "graph.geojson") == {
        "places": {"0": [0, 0], "7": [2.5, 0], "dock": [2.5, 2]},
        "edges": [["7", "0"]],
        "one_way": [["7", "dock"]],
    }
    assert "Ignored: its cost; its metadata" in caplog.text


def test_vertices_that_share_a_name_or_a_point(imported, caplog):
    names = ["bay", "bay", "", "2", "", "gate"]
    vertices = [[min(x, 4), 0, {"name": name}] for x, name in enumerate(names)]
    lanes = [[index, index + 1, {}] for index in range(5)]
    graph = imported({"levels": {"L1": {"vertices": vertices, "lanes": lanes}}})
    assert list(graph["places"]) == ["bay_0", "bay_1", "2_", "2", "gate"]
    assert graph["one_way"][-1] == ["2", "gate"]
    assert "several vertices are called bay" in caplog.text and "4 lies on gate" in caplog.text


def changed(data, path, value):
    *steps, last = path
    inner = data
    for step in steps:
        inner = inner[step]
    inner[last] = value
    return data


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (building(), {"level": "L3"}, "unknown level 'L3'"),
        (
            building(),
            {"level": "L2", "fleet": 1},
            "L1 has the fleets [1, 2]; L2 has the fleets [0]",
        ),
        (building(), {"fleet": "carts"}, "workspace.fleet: expected a whole number"),
        (building() | {"coordinate_system": "wgs84"}, {}, "give the nav graph"),
        (changed(building(), ["levels", "L1", "measurements"], []), {}, "has no scale"),
        (
            changed(building(), ["levels", "L1", "measurements", 0, 1], 0),
            {},
            "two different points",
        ),
        (changed(building(), ["levels", "L1", "lanes", 1, 0], -1), {}, "levels.L1.lanes[1]: exp"),
        (changed(building(), ["levels", "L1", "vertices", 1, 0], "x"), {}, "L1.vertices[1]: exp"),
        (changed(building(), ["levels", "L2", "fiducials"], []), {"level": "L2"}, "has no scale"),
        (changed(route_graph(), ["features", 0, "properties", "endid"], 9), {}, "features[0]: exp"),
        (changed(route_graph(), ["features", 2, "properties", "id"], 0), {}, "has the id 0 too"),
        (changed(route_graph(), ["features", 2, "properties", "frame"], "gps"), {}, "gps, map"),
        ({"image": "map.pgm"}, {}, "is no Open-RMF building file"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, keys, words):
    (tmp_path / "graph.yaml").write_text(json.dumps(content))
    error = refusal(scenario_on, {"graph": str(tmp_path / "graph.yaml"), **keys})
    assert words in str(error) and error.field.startswith("workspace.")


@pytest.mark.parametrize("make", [building, route_graph])
def test_no_wrong_value_anywhere_crashes_the_reader(imported, make):
    def paths(data):
        steps = data if isinstance(data, dict) else range(len(data) * isinstance(data, list))
        for step in steps:
            yield [step]
            if isinstance(data[step], dict | list):
                yield from ([step, *path] for path in paths(data[step]))

    chance = random.Random(1)
    for path in paths(make()):
        for value in chance.sample([None, "x", -1, 0, 1e300, [], {}, [[]], True], 3):
            with suppress(ScenarioError):
                graph = imported(changed(make(), path, value), level=chance.choice(["L1", "L2"]))
                assert {end for lane in lanes_of(graph) for end in lane} <= set(graph["places"])


def test_level_and_fleet_need_a_file():
    error = refusal(scenario_on, {"graph": {"places": {"a": [0, 0]}}, "level": "L1"}, start="a")
    assert error.field == "workspace.level"


def test_the_graph_travels_with_a_recording(tmp_path):
    (tmp_path / "depot.building.yaml").write_text(yaml.safe_dump(building()))
    data = {
        "version": 1,
        "workspace": {"graph": "depot.building.yaml", "level": "L1", "fleet": 1},
        "robot": {"max_speed": 2},
        "team": {"a": {"start": "charger"}},
        "mission": {"goto": {"a": 1}},
    }
    assert Draft7Validator(json_schema()).is_valid(data)
    (tmp_path / "scenario.yaml").write_text(json.dumps(data))
    assert mrplan("sim", tmp_path / "scenario.yaml", "--record", tmp_path / "run")[0] == 0
    scenario = scenario_on({"graph": tmp_path / "depot.building.yaml"}, start="shop")
    (tmp_path / "depot.building.yaml").unlink()
    assert mrplan("replay", tmp_path / "run")[1]["status"] == "identical"
    assert from_bundle(to_bundle(scenario)).workspace == scenario.workspace


@pytest.mark.parametrize(("name", "fleet"), [("office", 0), ("airport_terminal", 2)])
def test_a_public_building_equals_the_nav_graph_that_rmf_made_of_it(imported, name, fleet, caplog):
    nav_graph = public_data(f"rmf/nav_graphs/{name}_{fleet}.yaml")
    expected = yaml.safe_load(nav_graph.read_text())
    vertices, lanes = (expected["levels"]["L1"][key] for key in ("vertices", "lanes"))
    names = [vertex[2]["name"] or str(index) for index, vertex in enumerate(vertices)]
    for file in (public_data(f"rmf/{name}.building.yaml"), nav_graph):
        caplog.clear()
        graph = imported(file, None, fleet=fleet)
        assert list(graph["places"]) == names
        for point, vertex in zip(graph["places"].values(), vertices, strict=True):
            assert math.dist(point, vertex[:2]) < 1e-3
        assert lanes_of(graph) == sorted({(names[a], names[b]) for a, b, _ in lanes})
        assert f"the doors {', '.join(sorted(expected['doors']))}" in caplog.text


@pytest.mark.parametrize("name", ["depot", "turtlebot3"])
def test_a_public_route_graph_has_its_nodes_and_edges(imported, name):
    file = public_data(f"nav2_graphs/{name}_graph.geojson")
    features = [(f["properties"], f["geometry"]) for f in json.loads(file.read_text())["features"]]
    graph = imported(file, None)
    nodes = {str(p["id"]): g["coordinates"] for p, g in features if g["type"] == "Point"}
    edges = {(str(p["startid"]), str(p["endid"])) for p, _ in features if "startid" in p}
    # The depot has two nodes at one point, so lanes are compared by where they lead.
    places = graph["places"]
    assert places.items() <= nodes.items() and len(nodes) - len(places) == (name == "depot")
    lanes = {(*places[a], *places[b]) for a, b in lanes_of(graph)}
    assert lanes == {(*nodes[a], *nodes[b]) for a, b in edges}
