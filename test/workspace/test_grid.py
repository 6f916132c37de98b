"""Grids, against the rule applied pixel by pixel."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mrplan_ros.workspace.grid import GridWorkspace
from support.paths import public_data
from support.scenario_data import bitmap, box, refusal, scenario_on, workspace_on


def random_grid(tmp_path, seed, radius=0.0, moves=8):
    rng = np.random.default_rng(seed)
    free = rng.random((14, 19)) > (0.02 if radius else 0.2)
    path = tmp_path / "map.yaml"
    path.write_text(f"{{image: {bitmap(tmp_path, free)}, resolution: 0.5, origin: [3, -2, 0.7]}}")
    return GridWorkspace(scenario_on({"map": str(path), "moves": moves}, radius=radius)), free, rng


def squares_of(workspace):
    return shapely.polygons([workspace.outline(cell) for cell in range(len(workspace))])


@pytest.mark.parametrize("radius", [0, 0.2, 0.25, 0.26, 0.36, 0.5, 0.75, 0.8, 1.3, 50])
@pytest.mark.parametrize("seed", range(3))
def test_a_cell_is_free_when_the_disc_fits(tmp_path, seed, radius):
    workspace, free, _ = random_grid(tmp_path, seed, radius)
    blocked = np.argwhere(~np.pad(free, 1)) - 1
    for pixel in np.ndindex(free.shape):
        clearance = 0.5 * np.hypot(*np.maximum(np.abs(blocked - pixel) - 0.5, 0).T).min()
        assert (workspace.index[pixel] >= 0) == (free[pixel] and clearance >= radius)


@pytest.mark.parametrize("moves", [4, 8])
def test_moves_cut_no_corner(tmp_path, moves):
    workspace, free, _ = random_grid(tmp_path, 1, moves=moves)
    expected = [
        [a, b]
        for a, (r, c) in enumerate(workspace.pixels.tolist())
        for b, (s, d) in enumerate(workspace.pixels.tolist())
        if max(abs(r - s), abs(c - d)) == 1
        and (r == s or c == d or (moves == 8 and free[r, d] and free[s, c]))
    ]
    assert workspace.moves.tolist() == expected


@pytest.mark.parametrize("seed", range(3))
def test_point_queries_on_a_turned_map(tmp_path, seed):
    workspace, _, rng = random_grid(tmp_path, seed)
    squares = squares_of(workspace)
    assert shapely.get_coordinates(shapely.centroid(squares)) == pytest.approx(workspace.centres)
    assert workspace.floor.area == pytest.approx(shapely.area(squares).sum())
    for point in [*rng.uniform((-3, -4), (12, 11), (100, 2)), (1e5, -1e5)]:
        distances = shapely.distance(squares, shapely.Point(point))
        assert workspace.locate(point) == (distances.argmin() if distances.min() == 0 else None)
        assert distances[workspace.nearest(point)] == pytest.approx(distances.min())
        assert workspace.distance(7, point) == pytest.approx(distances[7])
    assert workspace.locate((np.nan, 0)) is None


@pytest.mark.parametrize("moves", [4, 8])
def test_cells_along(tmp_path, moves):
    workspace, _, rng = random_grid(tmp_path, 2, moves=moves)
    walk = [int(workspace.moves[200, 0])]
    for _ in range(60):
        walk.append(int(rng.choice(workspace.neighbours(walk[-1]))))
    assert workspace.cells_along(workspace.centres[walk]) == walk
    along = workspace.cells_along(workspace.centres[walk[::12]])
    assert (along[0], along[-1]) == (walk[0], walk[-1])
    assert all(b in workspace.neighbours(a) for a, b in pairwise(along))


def test_the_lower_left_corner_is_zero_and_regions_go_by_centres(tmp_path):
    layout = {"map": bitmap(tmp_path, [[1, 1, 0], [1, 1, 1]]), "resolution": 2, "cells": "grid"}
    workspace = workspace_on(
        layout, regions={"east": box(2.5, -9, 99, 3), "away": box(9, 9, 11, 11)}
    )
    assert workspace.centres.tolist() == [[1, 1], [3, 1], [1, 3], [3, 3], [5, 3]]
    assert workspace.cells_at("east").tolist() == [1, 3, 4]
    assert workspace.cells_at("away").tolist() == workspace.cells_at((5, 1)).tolist() == []


@pytest.mark.parametrize("radius", [0, 0.3])
@pytest.mark.parametrize("on_map", [False, True])
def test_no_move_crosses_a_polygon(tmp_path, on_map, radius):
    obstacles = [[[1, 0], [1.01, 0], [3.01, 2], [3, 2]], box(0.6, 2.1, 1.3, 2.4)]
    form = {"map": bitmap(tmp_path, np.ones((15, 20)))} if on_map else {"boundary": box(0, 0, 4, 3)}
    layout = {**form, "obstacles": obstacles, "resolution": 0.2, "moves": 8}
    workspace = workspace_on(layout, radius=radius)
    walls = shapely.MultiPolygon([shapely.Polygon(outline) for outline in obstacles])
    assert len(workspace) > 80
    assert shapely.distance(shapely.points(workspace.centres), walls).min() >= radius - 1e-8
    assert not shapely.intersects(
        shapely.linestrings(workspace.centres[workspace.moves]), walls
    ).any()


@pytest.mark.parametrize(
    ("second", "radius", "words"),
    [
        ((2.9, 2.9), 0, "same grid cell as the start of a"),
        ((6.5, 0.5), 0, "inside an obstacle"),
    ],
)
def test_bad_starts(tmp_path, second, radius, words):
    free = np.ones((7, 7))
    free[0, 6] = 0
    error = refusal(
        workspace_on,
        {"map": bitmap(tmp_path, free), "cells": "grid"},
        radius=radius,
        team={"a": {"start": (2.1, 2.1)}, "b": {"start": second}},
        mission={"reach": [(2.5, 2.5), (4.5, 4.5)]},
    )
    assert error.field == "team.b.start"
    assert words in error.problem


def test_a_start_with_room_needs_a_free_cell_that_it_can_drive_straight_to(tmp_path):
    """A corridor two cells wide has room on its middle line, but at the centre of no cell."""
    free = np.ones((8, 12))
    free[:3, 5:] = free[5:, 5:] = 0
    layout = {"map": bitmap(tmp_path, free), "cells": "grid"}
    options = {"radius": 0.8, "mission": {"reach": [(2.5, 2.5)]}}
    workspace = workspace_on(layout, team={"a": {"start": (0.9, 4.5)}}, **options)
    assert workspace.centres[workspace.start_cell("a")].tolist() == [1.5, 4.5]
    error = refusal(workspace_on, layout, team={"a": {"start": (9, 4)}}, **options)
    assert "too near an obstacle to be in a free cell" in str(error)


@pytest.mark.parametrize("name", ["maze-32-32-2", "room-64-64-8", "ht_chantry"])
def test_shortest_lengths_match_the_movingai_benchmark(name):
    path = public_data(f"movingai/{name}.map")
    workspace = GridWorkspace(scenario_on({"map": str(path), "moves": 8}))
    graph = csr_array((workspace.lengths, workspace.moves.T), shape=(len(workspace),) * 2)
    for row in public_data(f"movingai/{name}-random-1.scen").read_text().splitlines()[1:20]:
        height, x, y, goal_x, goal_y, length = map(float, row.split()[3:])
        start = workspace.locate((x + 0.5, height - y - 0.5))
        goal = workspace.locate((goal_x + 0.5, height - goal_y - 0.5))
        assert dijkstra(graph, indices=start)[goal] == pytest.approx(length)
