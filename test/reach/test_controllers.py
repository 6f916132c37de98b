"""Laws and probabilities, against integration, brute force and the literal algorithms."""

from itertools import product

import numpy as np
import pytest
import shapely
from scipy.linalg import expm

from mrplan_ros.control.facets import facet_laws
from mrplan_ros.control.flow import Flows
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.control.literal import algorithm_1, control_to_facets
from mrplan_ros.control.probabilities import exit_shares
from mrplan_ros.scenario.schema import Dynamics
from support.integration import along_facets, closed_loop, exit_facets
from support.reach_worlds import model_of, random_dynamics, random_world

UNIT = np.array([[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]])


def ways(model):
    """For each transition: its cell, entry facet and wanted facet, from the geometry alone."""
    triangles = model.workspace.triangles
    previous, cell, following = model.history.triples.T

    def opposite(other):
        return (triangles[cell][:, :, None] == triangles[other][:, None]).any(axis=2).argmin(axis=1)

    return cell, opposite(previous), opposite(following)


def inward_normals(corners):
    edges = np.roll(corners, -2, axis=-2) - np.roll(corners, -1, axis=-2)
    return edges[..., ::-1] * [-1, 1] / np.linalg.norm(edges, axis=-1, keepdims=True)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
def test_every_probability_matches_dense_integration(seed):
    data = random_world(seed, inputs=1 + seed % 2)
    model = model_of(data)
    probabilities, laws = model.transition_laws(model.controllers())
    assert ((probabilities > 0) == (laws >= 0)).all()
    assert ((probabilities > 0) & (probabilities < 1)).any()
    cell, entry, wanted = (column[laws >= 0] for column in ways(model))
    corners = model.corners[cell]
    controls = model.controllers().controls[laws[laws >= 0]]
    velocities = closed_loop(data["robot"]["dynamics"], corners, controls)

    leaves = exit_facets(corners, velocities, along_facets(corners, entry, 250))

    assert (leaves >= 0).all(), "a law stalls"
    assert (np.take_along_axis(model.workspace.across[cell], leaves, 1) >= 0).all(), "a wall is hit"
    assert (leaves == wanted[:, None]).mean(axis=1) == pytest.approx(
        probabilities[laws >= 0], abs=0.01
    )


@pytest.mark.parametrize("seed", range(12))
def test_laws_keep_to_the_input_and_never_point_through_a_wall(seed):
    data = random_world(seed, inputs=1 + seed % 2)
    dynamics, model = data["robot"]["dynamics"], model_of(data)
    controllers = model.controllers()
    cell = np.nonzero(controllers.options >= 0)[0]
    controls = controllers.controls[controllers.options[controllers.options >= 0]]
    radius, sides = dynamics["input"]["radius"], dynamics["input"]["sides"]
    if controls.shape[2] == 1:
        assert np.abs(controls).max() <= radius + 1e-9
    else:
        angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
        reach = controls @ [np.cos(angles), np.sin(angles)]
        assert reach.max() <= radius * np.cos(np.pi / sides) + 1e-9
    corners = model.corners[cell]
    inward = inward_normals(corners) @ closed_loop(dynamics, corners, controls).transpose(0, 2, 1)
    on_wall = (model.workspace.across[cell] < 0)[:, :, None] & ~np.eye(3, dtype=bool)
    assert inward[on_wall].min() >= -1e-9


@pytest.mark.parametrize("seed", [0, 1])
def test_no_probability_is_below_the_literal_algorithms(seed):
    model = model_of(random_world(seed, inputs=1 + seed % 2))
    ours, _ = model.transition_laws(model.controllers())
    passable = model.workspace.across >= 0
    literal = np.array(
        [
            algorithm_1(model.velocities, model.corners[cell], passable[cell], entry, wanted)[0]
            for cell, entry, wanted in zip(*ways(model), strict=True)
        ]
    )
    assert (ours >= literal - 1e-3).all()
    uncertain = (literal > 0) & (literal < 1)
    assert np.isclose(ours, literal, atol=1e-3)[uncertain].sum() >= 4


def random_triangles(rng, count):
    corners = rng.uniform([0, 0], [6, 4], (count, 1, 2)) + rng.normal(0, 0.8, (count, 3, 2))
    clockwise = ~shapely.is_ccw(shapely.linearrings(corners))
    corners[clockwise] = corners[clockwise, ::-1]
    wanted = rng.integers(3, size=count)
    return corners, (rng.random((count, 3)) < 0.3) | np.eye(3, dtype=bool)[wanted], wanted


@pytest.mark.parametrize("inputs", [1, 2])
def test_vertex_programs_have_the_solver_s_optimum(inputs):
    rng = np.random.default_rng(inputs)
    robot = VelocitySet(Dynamics(**random_dynamics(rng, inputs)))
    corners, exits, wanted = random_triangles(rng, 80)
    laws = facet_laws(robot, corners, exits, wanted)
    same = 0
    for index in np.flatnonzero(exits.sum(axis=1) > 1):
        facets = np.flatnonzero(exits[index]).tolist()
        solved = control_to_facets(robot, corners[index], facets, wanted[index])
        if solved is not None:
            assert laws.found[index]
            assert laws.fastest[index] == pytest.approx(solved, abs=1e-6)
            same += 1
    assert same >= 5


def test_a_law_is_found_whenever_brute_force_finds_one():
    rng = np.random.default_rng(5)
    dynamics = random_dynamics(rng, 1)
    corners, exits, wanted = random_triangles(rng, 400)
    found = facet_laws(VelocitySet(Dynamics(**dynamics)), corners, exits, wanted).found
    controls = dynamics["input"]["radius"] * np.array(
        list(product(np.linspace(-1, 1, 7), repeat=3))
    )
    closed = ~exits[:, :, None] & ~np.eye(3, dtype=bool)
    exists = []
    for triangle, shut in zip(corners, closed, strict=True):
        velocities = closed_loop(dynamics, triangle, controls[:, :, None])
        inward = inward_normals(triangle) @ velocities.transpose(0, 2, 1)
        hulls = shapely.convex_hull(shapely.multipoints(velocities[(inward[:, shut] >= 0).all(1)]))
        exists.append((shapely.distance(hulls, shapely.Point(0, 0)) > 0.01).any())
    assert 40 < sum(exists) < 360
    assert found[exists].all()


def test_a_law_turns_away_from_closed_facets_where_it_can():
    robot = VelocitySet(Dynamics(A=[[0, 0], [0, 0]], B=[[1, 0], [0, 1]], input={"radius": 1}))
    obtuse = np.array([[[0.0, 0.0], [1.0, 0.0], [3.0, 1.0]]])
    laws = facet_laws(robot, obtuse, np.array([[True, False, False]]), np.array([0]))
    bottom = inward_normals(obtuse[0])[2]
    assert laws.fastest[0, :2] @ bottom == pytest.approx([0, 0], abs=1e-9)
    assert (laws.eased[0, :2] @ bottom > 0.02).all()


@pytest.mark.parametrize(
    "matrix",
    [
        [[0, 0], [0, 0]],
        [[0, 1], [0, 0]],
        [[-0.5, 1], [0, -0.5]],
        [[0.4, 0], [0, 0]],
        [[0, -1], [1, 0]],
        [[0.3, 0.2], [0.1, -0.6]],
    ],
    ids=["constant", "shear", "defective", "singular", "centre", "saddle"],
)
def test_the_closed_form_equals_the_matrix_exponential(matrix):
    offset, start = np.array([2.0, 1.5]), np.array([0.2, 0.1])
    flows = Flows.of(UNIT, UNIT @ np.transpose(matrix) + offset)
    point = np.array([[1 - start.sum(), *start]])
    time = flows.crossing_times(point, np.array([0]))
    generator = np.vstack([np.column_stack([matrix, offset]), np.zeros(3)])
    x, y, _ = expm(generator * time[0]) @ [*start, 1]
    assert x + y == pytest.approx(1, abs=1e-8)
    assert flows.advance(point, time)[0] == pytest.approx([0, x, y], abs=1e-8)


def test_trajectories_that_enter_and_curve_back_count():
    # Parabolas from the bottom facet, all well below the slanted one: Algorithm 3 would say 0.7.
    velocities = np.array([[[1.0, 0.03], [1.0, -0.07], [1.0, 0.03]]])
    shares = exit_shares(Flows.of(UNIT, velocities), np.array([[True, False, True]]))
    assert shares[0, 2] == pytest.approx([0, 0, 1], abs=1e-6)


def test_a_known_position_has_an_exact_first_exit():
    data = random_world(3, inputs=2)
    model = model_of(data)
    controllers, rng = model.controllers(), np.random.default_rng(0)
    cells = np.arange(len(model.workspace)).repeat(10)
    points = np.einsum("nv,nvi->ni", rng.dirichlet([1, 1, 1], len(cells)), model.corners[cells])
    laws = controllers.from_points(cells, points)
    point, facet, slot = np.nonzero(controllers.options[cells] >= 0)
    tried, corners = controllers.options[cells[point], facet, slot], model.corners[cells[point]]
    leaves = exit_facets(corners, controllers.velocities[tried], points[point, None])[:, 0]
    works = np.zeros(laws.shape, dtype=bool)
    works[point[leaves == facet], facet[leaves == facet]] = True
    assert (leaves != facet).any()
    assert ((laws >= 0) == works).all()
    assert (leaves == facet)[tried == laws[point, facet]].all()
