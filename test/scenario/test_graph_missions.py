"""Teams on public lane graphs, judged on the true trace against the graph's own file."""

import csv
import json
import random

import numpy as np
import pytest
import shapely
import yaml
from scipy.spatial.distance import pdist

from mrplan_ros import simulate
from support.paths import public_data

RADIUS = 0.25


def airport():
    """The scenario reads the building. Places and lanes come from the nav graph that RMF made."""
    text = public_data("rmf/nav_graphs/airport_terminal_2.yaml").read_text()
    level = yaml.safe_load(text)["levels"]["L1"]
    points = [vertex[:2] for vertex in level["vertices"]]
    places = {vertex[2]["name"]: vertex[:2] for vertex in level["vertices"] if vertex[2]["name"]}
    workspace = {"graph": str(public_data("rmf/airport_terminal.building.yaml")), "fleet": 2}
    return workspace, places, [(points[a], points[b]) for a, b, _ in level["lanes"]]


def depot():
    file = public_data("nav2_graphs/depot_graph.geojson")
    features = [(f["properties"], f["geometry"]) for f in json.loads(file.read_text())["features"]]
    nodes = {p["id"]: g["coordinates"] for p, g in features if g["type"] == "Point"}
    lanes = [(nodes[p["startid"]], nodes[p["endid"]]) for p, _ in features if "startid" in p]
    # Node 33 lies on node 6.
    return {"graph": str(file)}, {str(key): at for key, at in nodes.items() if key != 33}, lanes


def mission_on(workspace, places, count, seed):
    """Each robot has a goal of its own, which may be another's start."""
    chance = random.Random(seed)
    starts = chance.sample(sorted(places), count)
    while any(map(str.__eq__, starts, goals := chance.sample(sorted(places), count))):
        pass
    return {
        "version": 1,
        "workspace": workspace,
        "robot": {"radius": RADIUS, "max_speed": 1.5},
        "team": {f"r{index}": {"start": start} for index, start in enumerate(starts)},
        "mission": {"goto": {f"r{index}": goal for index, goal in enumerate(goals)}},
    }


@pytest.mark.parametrize(
    ("site", "count", "seed"),
    [
        (depot, 5, 0),
        pytest.param(airport, 10, 0, marks=pytest.mark.slow),
        *(pytest.param(depot, 5, seed, marks=pytest.mark.slow) for seed in (1, 2)),
        *(pytest.param(airport, 10, seed, marks=pytest.mark.slow) for seed in (1, 2)),
    ],
)
def test_a_team_completes_its_mission(tmp_path, site, count, seed):
    workspace, places, lanes = site()
    scenario = mission_on(workspace, places, count, seed)
    result = simulate(scenario, trace=tmp_path / "trace.csv", timeout=3000)
    assert result["status"] == "completed", result["reason"]

    with (tmp_path / "trace.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["robot"] for row in rows[:count]] == list(scenario["team"])
    tracks = np.array([(row["x"], row["y"]) for row in rows], float).reshape(-1, count, 2)
    starts = [places[member["start"]] for member in scenario["team"].values()]
    goals = [places[goal] for goal in scenario["mission"]["goto"].values()]
    assert np.linalg.norm(tracks[0] - starts, axis=1).max() < 1e-3
    assert np.linalg.norm(tracks[-1] - goals, axis=1).max() <= 0.1
    assert min(pdist(team).min() for team in tracks) >= 2 * RADIUS
    off_lane = shapely.distance(shapely.points(tracks[::5]), shapely.MultiLineString(lanes))
    assert off_lane.max() <= RADIUS
