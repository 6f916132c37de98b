"""Pixels become polygons that never shrink an obstacle."""

import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

from mrplan_ros.workspace import raster
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace
from support.paths import public_data
from support.scenario_data import bitmap, refusal, scenario_on, workspace_on


def random_pixels(seed):
    """From pure speckle to smooth caves."""
    noise = gaussian_filter(np.random.default_rng(seed).random((24, 30)), seed % 4 * 0.7)
    return noise > np.quantile(noise, 0.3)


def squares(pixels):
    rows, columns = np.nonzero(pixels)
    return shapely.box(columns, rows, columns + 1, rows + 1)


def clearance(workspace):
    """The least distance from any cell to a blocked pixel."""
    occupancy = workspace.scenario.occupancy
    rim = np.pad(occupancy.free, 1)
    rim = ~rim & (gaussian_filter(rim.astype(float), 1, radius=1) > 0)
    corners = raster.to_pixels(occupancy, workspace.vertices)[workspace.triangles] + 1
    cells = shapely.polygons(corners)
    _, distances = shapely.STRtree(squares(rim)).query_nearest(cells, return_distance=True)
    columns, rows = (corners.mean(axis=1) - 1).astype(int).T
    assert occupancy.free[rows, columns].all()
    return distances.min() * occupancy.resolution


@pytest.mark.parametrize("seed", range(16))
def test_tracing_is_exact_and_simplifying_stays_inside(seed):
    free = random_pixels(seed)
    exact = raster.trace(free)
    assert exact.is_valid
    assert exact.equals(shapely.union_all(squares(free)))
    simple = raster.simplify_inwards(exact, 1.5)
    assert simple.is_valid
    assert simple.difference(exact).area < 1e-9
    assert exact.buffer(-1.6).difference(simple).area < 1e-9
    assert shapely.count_coordinates(simple) < shapely.count_coordinates(exact)


@pytest.mark.parametrize("radius", [0.01, 0.04])
@pytest.mark.parametrize("seed", range(8))
def test_cells_keep_the_radius_from_every_pixel(tmp_path, seed, radius):
    layout = {"map": bitmap(tmp_path, random_pixels(seed)), "resolution": 0.05}
    assert clearance(TriangleWorkspace(scenario_on(layout, radius=radius))) >= radius - 1e-8


def test_a_staircase_becomes_one_wall(tmp_path):
    layout = {"map": bitmap(tmp_path, np.tri(60)), "resolution": 0.05}
    floor = workspace_on(layout, start=(0.5, 2)).floor
    assert shapely.count_coordinates(floor) <= 8
    assert floor.bounds == pytest.approx((0, 0, 3, 3), abs=0.051)
    assert floor.area > 4.4


def test_a_start_that_fits_only_by_the_pixels_is_kept_free(tmp_path):
    free = np.ones((20, 40))
    free[0, :12] = free[0, 28:] = 0
    layout = {"map": bitmap(tmp_path, free), "resolution": 0.05}
    assert workspace_on(layout, radius=0.1).locate((1, 0.11)) is None
    assert workspace_on(layout, radius=0.1, start=(1, 0.11)).locate((1, 0.11)) is not None


@pytest.mark.parametrize("cells", ["triangles", "grid"])
def test_a_map_with_nothing_free(tmp_path, cells):
    layout = {"map": bitmap(tmp_path, np.zeros((4, 4))), "cells": cells}
    assert "no free space" in refusal(workspace_on, layout).problem


def test_speckle_beyond_the_limit_is_refused(tmp_path):
    layout = {"map": bitmap(tmp_path, np.indices((600, 600)).sum(axis=0) % 2)}
    assert "use cells: grid" in refusal(workspace_on, layout).problem


@pytest.mark.parametrize(
    "name",
    [
        "turtlebot3_world/map",
        "depot/depot",
        "stata_basement/stata_basement",
        "crazyflie_room/map",
        "negate_yaw/testmap2",
    ],
)
def test_public_ros_maps(name):
    path = str(public_data(f"ros_maps/{name}.yaml"))
    triangles = TriangleWorkspace(scenario_on({"map": path}, radius=0.1))
    assert clearance(triangles) >= 0.1 - 1e-8
    roomy = GridWorkspace(scenario_on({"map": path, "cells": "grid"}, radius=0.23))
    sample = roomy.centres[:: len(roomy) // 500 + 1]
    assert len(sample)
    assert all(triangles.locate(point) is not None for point in sample)
