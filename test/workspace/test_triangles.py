"""Triangulations, against shapely's geometry."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from mrplan_ros.workspace.triangles import TriangleWorkspace
from support.scenario_data import box, scenario_on, workspace_on

ROOM = box(0, 0, 10, 6)


def random_polygon(rng, on_lattice):
    """On a lattice, polygons often share corners and stretches of edge."""
    while True:
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 8)))
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        points = rng.uniform((0, 0), (10, 6)) + rays * rng.uniform(0.2, 2.5, (len(rays), 1))
        points = points.round() if on_lattice else points
        if (polygon := shapely.Polygon(points)).is_valid and polygon.area > 0.01:
            return points


def random_world(seed):
    """Obstacles and regions that overlap, touch and stick out, some turned or far from zero."""
    rng = np.random.default_rng(seed)
    turn = rng.choice([0, 0, 0.3])
    shift = rng.choice([0, 0, 0, 4e6])
    matrix = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    shapes = [np.array(ROOM), *(random_polygon(rng, seed % 2) for _ in range(12))]
    boundary, *others = [(shape @ matrix + shift).tolist() for shape in shapes]
    layout = {"boundary": boundary, "obstacles": others[:7]}
    if seed % 5 == 0:
        layout["max_cell_area"] = 0.4
    regions = {f"r{n}": outline for n, outline in enumerate(others[7:])}
    radius = rng.choice([0, 0.05, 0.25, 0.5])
    return TriangleWorkspace(scenario_on(layout, radius=radius, regions=regions)), rng


def polygons_of(workspace):
    return shapely.polygons(workspace.vertices[workspace.triangles])


def test_eight_quadrilaterals_give_fifty_triangles():
    obstacles = [
        [[x, y], [x + 1, y + 0.1], [x + 1.2, y + 1], [x - 0.1, y + 0.8]]
        for x in (1, 3.2, 5.5, 7.7)
        for y in (1, 3.5)
    ]
    workspace = workspace_on({"boundary": ROOM, "obstacles": obstacles})
    assert (len(workspace), len(workspace.moves)) == (50, 114)


def test_five_regions_of_23_vertices_give_48_triangles():
    regions = {f"r{x}": box(x, 1, x + 1, 2) for x in (1, 3)}
    regions |= {f"r{x}": [*box(x, 3, x + 1, 4), [x - 0.5, 3.5]] for x in (2, 4, 6)}
    workspace = workspace_on({"boundary": ROOM}, regions=regions)
    assert (len(workspace), len(workspace.moves)) == (48, 140)


def test_a_given_mesh_keeps_its_numbers():
    vertices = [(0, 0), (2, 0), (1, 1), (2, 1), (0, 1)]
    mesh = vertices, [(0, 1, 2), (1, 2, 3), (0, 2, 4)]
    workspace = TriangleWorkspace(scenario_on({"boundary": box(0, 0, 2, 1)}), mesh)
    assert workspace.moves.tolist() == [[0, 1], [0, 2], [1, 0], [2, 0]]
    assert workspace.portal(0, 1).tolist() == [[2, 0], [1, 1]]
    assert workspace.portal(1, 0).tolist() == [[1, 1], [2, 0]]
    assert workspace.locate((1.9, 0.9)) == 1


@pytest.mark.parametrize("radius", [0, 0.2])
@pytest.mark.parametrize(
    "rewrite",
    [
        lambda ring: ring[::-1],
        lambda ring: [*ring, ring[0]],
        lambda ring: [*ring[2:], *ring[:2]],
        lambda ring: [ring[0], *ring],
        lambda ring: [ring[0], np.mean(ring[:2], axis=0).tolist(), *ring[1:]],
    ],
    ids=["winding", "closed", "first vertex", "repeated vertex", "vertex on an edge"],
)
def test_the_way_a_polygon_is_written_changes_nothing(rewrite, radius):
    def cells(write):
        obstacles = [write(box(2, 2, 4, 4)), write([[6, 1], [8.1, 1.7], [7, 3]])]
        layout = {"boundary": write(ROOM), "obstacles": obstacles}
        workspace = workspace_on(layout, radius=radius, regions={"r": write(box(3, 3, 6, 5))})
        return workspace.vertices[workspace.triangles].tolist()

    assert cells(rewrite) == cells(list)


@pytest.mark.parametrize("radius", [0, 0.2])
@pytest.mark.parametrize(
    "pieces",
    [
        [box(2, 0, 4, 2), box(2, 2, 4, 3)],
        [box(2, 1, 4, 3), box(2, 0, 4, 2), box(2, 0, 4, 2)],
        [box(2, -5, 4, 3), box(20, 20, 21, 21)],
        [box(2, 0, 4, 0.1 + 0.2), box(2, 0.3, 4, 3)],
    ],
    ids=["touching", "overlapping", "sticking out", "rounding"],
)
def test_an_obstacle_in_pieces_is_the_same_obstacle(pieces, radius):
    whole = workspace_on({"boundary": ROOM, "obstacles": [box(2, 0, 4, 3)]}, radius=radius)
    parts = workspace_on({"boundary": ROOM, "obstacles": pieces}, radius=radius)
    assert parts.vertices[parts.triangles].tolist() == whole.vertices[whole.triangles].tolist()


@pytest.mark.parametrize("seed", range(60))
def test_random_worlds(seed):
    workspace, rng = random_world(seed)
    layout, radius = workspace.scenario.workspace, workspace.scenario.robot.radius
    error = 1e-8 if abs(layout.boundary[0][0]) < 100 else 1e-5
    cells = polygons_of(workspace)
    assert shapely.is_ccw(shapely.get_exterior_ring(cells)).all()
    assert shapely.area(cells).sum() == pytest.approx(workspace.free_space.area, abs=100 * error)
    assert shapely.area(cells).max() <= (layout.max_cell_area or np.inf)
    assert (shapely.area(cells) / shapely.length(cells)).min() > error / 10

    room = shapely.Polygon(layout.boundary)
    walls = shapely.GeometryCollection([room.exterior, *map(shapely.Polygon, layout.obstacles)])
    assert shapely.distance(cells, walls).min() >= radius - error
    for point in rng.uniform(room.bounds[:2], room.bounds[2:], (60, 2)):
        where = shapely.Point(point)
        distances = shapely.distance(cells, where)
        cell, other = workspace.locate(point), rng.integers(len(cells))
        if not 0 < distances.min() < error:
            assert cell == (distances.argmin() if distances.min() == 0 else None)
        assert distances[workspace.nearest(point)] == pytest.approx(distances.min(), abs=error)
        assert workspace.distance(other, point) == pytest.approx(distances[other], abs=error)
        if room.contains(where) and walls.distance(where) > 1.5 * radius:
            assert cell is not None
    assert all(workspace.locate(vertex) is not None for vertex in workspace.vertices)

    for name, outline in workspace.scenario.regions.items():
        inside = np.isin(np.arange(len(cells)), workspace.region_cells[name])
        shared = shapely.intersection(cells, shapely.Polygon(outline), grid_size=error / 10)
        overlap = shapely.area(shared)
        assert overlap == pytest.approx(shapely.area(cells) * inside, abs=20 * error)

    corners = [set(triangle) for triangle in workspace.triangles.tolist()]
    pairs = [
        [a, b] for a, p in enumerate(corners) for b, q in enumerate(corners) if len(p & q) == 2
    ]
    assert workspace.moves.tolist() == pairs
    for cell, side in np.argwhere(workspace.across >= 0):
        assert workspace.triangles[cell, side] not in corners[workspace.across[cell, side]]


@pytest.mark.parametrize("seed", range(30))
def test_cells_along_random_walks(seed):
    """Through centres, through vertices and along edges, and each also a little off."""
    workspace, rng = random_world(seed)
    cells, moves = polygons_of(workspace), set(map(tuple, workspace.moves.tolist()))
    first = cell = int(workspace.moves[rng.integers(len(workspace.moves)), 0])
    path = [workspace.centres[cell]]
    for _ in range(25):
        following = int(rng.choice(workspace.neighbours(cell)))
        right, left = workspace.portal(cell, following)
        path.append(right + rng.choice([0, 0.5, 1]) * (left - right))
        cell = following
    path.append(workspace.centres[cell])
    for noise in (0, 1e-10, 1e-3):
        drawn = np.array(path)
        drawn[1:-1] += rng.normal(0, noise, drawn[1:-1].shape)
        along = workspace.cells_along(drawn)
        assert (along[0], along[-1]) == (first, cell)
        assert set(pairwise(along)) <= moves
        line = shapely.LineString(drawn)
        crossed = shapely.intersects(shapely.buffer(cells, -1e-3), line)
        if noise < 1e-3:
            assert set(np.flatnonzero(crossed)) <= set(along)
            assert shapely.distance(cells[along], line).max() < 1e-3


@pytest.mark.parametrize(
    "path",
    [
        [(1, 1), (4, 2), (6, 2), (9, 1)],
        [(9, 1), (6, 2), (4, 2), (1, 1)],
        [(1, 2), (9, 2)],
        [(3, 3), (5, 1)],
        [(3, 1), (4, 2), (4, 4), (6, 4), (7, 5)],
    ],
)
def test_a_path_that_grazes_a_region_does_not_enter_it(path):
    workspace = workspace_on({"boundary": ROOM}, regions={"r": box(4, 2, 6, 4)})
    assert not set(workspace.cells_along(path)) & set(workspace.region_cells["r"])


@pytest.mark.parametrize("roughness", [0, 1e-5, 0.3])
def test_a_boundary_of_thousands_of_vertices(roughness):
    angles = np.linspace(0, 2 * np.pi, 2500, endpoint=False)
    reach = 10 + roughness * np.random.default_rng(0).random((len(angles), 1))
    boundary = np.column_stack([np.cos(angles), np.sin(angles)]) * reach
    workspace = workspace_on(
        {"boundary": boundary.tolist(), "obstacles": [box(2, 2, 4, 4)]}, radius=0.3
    )
    assert workspace.floor.boundary.distance(workspace.free_space) >= 0.3 - 1e-8
    assert workspace.free_space.area > np.pi * 9.6**2 - 2.6**2


def test_paths_of_no_length():
    workspace = workspace_on({"boundary": ROOM})
    assert workspace.cells_along([]) == []
    assert workspace.cells_along([(1, 1), (1, 1)]) == [workspace.locate((1, 1))]


def test_a_pose_that_is_no_number_is_in_no_cell():
    workspace = workspace_on({"boundary": ROOM})
    for bad in (np.nan, np.inf):
        assert workspace.locate((bad, 1)) is None
        assert not workspace.distance(0, (bad, 1)) < 1e9


def test_starts_may_touch_walls_corners_and_each_other():
    starts = [(0.5, 0.5), (1.5, 0.5), (4.48, 4.15)]
    workspace = workspace_on(
        {"boundary": ROOM, "obstacles": [box(2, 2, 4, 4)]},
        radius=0.5,
        team={f"r{n}": {"start": start} for n, start in enumerate(starts)},
        mission={"reach": starts},
    )
    assert workspace.locate(starts[2]) is None
    assert workspace.cells_at(starts[2]).tolist() == [workspace.start_cell("r2")]


def test_a_goal_that_is_cut_off_is_no_fault_of_the_file():
    layout = {"boundary": ROOM, "obstacles": [box(4, -1, 5, 7)]}
    workspace = workspace_on(layout, mission={"reach": [(9, 3)]})
    assert workspace.locate((9, 3)) not in workspace.cells_along([(1, 3), (9, 3)])
