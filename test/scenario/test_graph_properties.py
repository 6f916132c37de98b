"""A seeded random lane graph is the same graph, whichever program's file holds it."""

import cmath
import json
import random
from itertools import permutations

import pytest
import yaml

from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.workspace.build import build_workspace


def random_graph(chance):
    """Points in metres, and one-way lanes. A ring of lanes uses every point."""
    count = chance.randint(3, 9)
    points = [complex(chance.uniform(-20, 20), chance.uniform(-20, 20)) for _ in range(count)]
    lanes = {lane for lane in permutations(range(count), 2) if chance.random() < 0.3}
    return points, sorted(lanes | {(index, (index + 1) % count) for index in range(count)})


def name_of(index):
    """Every other vertex has none."""
    return "" if index % 2 else f"bay {index}"


def nav2(points, lanes, chance):
    ids = chance.sample(range(1000), len(points))

    def feature(kind, coordinates, **properties):
        return {"geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}

    features = [
        feature("Point", [at.real, at.imag], id=ids[index], name=name_of(index))
        for index, at in enumerate(points)
    ]
    features += [feature("MultiLineString", [], startid=ids[a], endid=ids[b]) for a, b in lanes]
    chance.shuffle(features)
    return "graph.geojson", json.dumps({"features": features}), {}


def nav_graph(points, lanes, chance):
    vertices = [[at.real, at.imag, {"name": name_of(index)}] for index, at in enumerate(points)]
    level = {"vertices": vertices, "lanes": [[a, b, {}] for a, b in lanes]}
    return "0.yaml", yaml.safe_dump({"levels": {"L1": level}}), {}


def building(points, lanes, chance):
    """On an upper level that is drawn turned, shifted and to another scale, beside other fleets."""
    scale, fleet = chance.uniform(0.01, 0.1), chance.randrange(3)
    turn = cmath.rect(chance.uniform(0.5, 2), chance.uniform(-3, 3))
    shift = complex(chance.uniform(0, 900), chance.uniform(0, 900))

    def below(at):
        return [at.real / scale, -at.imag / scale]

    def above(at):
        drawn = complex(*below(at)) * turn + shift
        return [drawn.real, drawn.imag]

    def lane(a, b, fleet, both):
        return [a, b, {"graph_idx": [2, fleet], "bidirectional": [4, both]}]

    own = [lane(a, b, fleet, (b, a) in lanes) for a, b in lanes if a < b or (b, a) not in lanes]
    own.append(lane(0, 2, fleet + 1, True))
    chance.shuffle(own)
    marks = {"p": 0j, "q": 5 + 1j, "r": 2 - 7j}
    levels = {
        "L1": {
            "vertices": [[*below(0j), 0, ""], [*below(3 + 4j), 0, ""]],
            "measurements": [[0, 1, {"distance": [3, 5.0]}]],
            "fiducials": [[*below(at), name] for name, at in marks.items()],
        },
        "L2": {
            "vertices": [[*above(at), 0, name_of(index)] for index, at in enumerate(points)],
            "lanes": own,
            "fiducials": [[*above(at), name] for name, at in marks.items()],
        },
    }
    return "a.building.yaml", yaml.safe_dump({"levels": levels}), {"level": "L2", "fleet": fleet}


@pytest.mark.parametrize("writer", [nav2, nav_graph, building])
def test_places_names_and_lanes_survive(writer, tmp_path):
    for seed in range(25):
        chance = random.Random(seed)
        points, lanes = random_graph(chance)
        name, text, keys = writer(points, lanes, chance)
        (tmp_path / name).write_text(text)
        data = {
            "version": 1,
            "workspace": {"graph": name, **keys},
            "robot": {"max_speed": 1},
            "team": {"a": {"start": "bay 0"}},
            "mission": {"goto": {"a": "bay 2"}},
        }
        workspace = build_workspace(parse_scenario(data, directory=tmp_path))
        cells = [workspace.nearest((at.real, at.imag)) for at in points]
        assert len(workspace) == len(points), seed
        assert workspace.centres[cells] @ (1, 1j) == pytest.approx(points, abs=1e-6), seed
        assert workspace.moves.tolist() == sorted([cells[a], cells[b]] for a, b in lanes), seed
        assert all(workspace.label(cells[n]) == name_of(n) for n in range(0, len(points), 2)), seed
