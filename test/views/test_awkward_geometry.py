"""Every view draws every example, and worlds whose regions touch, cross or lie in walls."""

import json
import random
import re

import numpy as np
import pytest
import shapely

from mrplan_ros.api.replaying import report
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.reader import example_names
from mrplan_ros.views.animation import write_animation
from mrplan_ros.views.backdrop import backdrop_of, rings_of
from mrplan_ros.views.plots import draw
from mrplan_ros.views.scene import Scene
from support.recordings import record
from support.teams import box, world

# The region's edge runs along the far side of the wall, which leaves a line beside its area.
OVER_A_WALL = world(
    [[3, 1]],
    ["room"],
    size=(4, 2),
    obstacles=[box(2, 0, 2.1, 1)],
    regions={"room": box(0, 0, 2.1, 2)},
)


def lattice_world(seed):
    """Corners on a coarse lattice, so that edges often coincide and corners often touch."""
    rng = random.Random(seed)

    def outline(low, high):
        (left, right), (bottom, top) = (sorted(rng.sample(range(low, high), 2)) for _ in "xy")
        corners = (0.7 * np.array(box(left, bottom, right, top))).tolist()
        return rng.sample(corners, 3) if rng.random() < 0.4 else corners

    scenario = world(
        [[0.3, 0.3]],
        [[0.3, 1]],
        size=(4.2, 4.2),
        obstacles=[outline(1, 8) for _ in range(rng.randint(1, 5))],
        regions={f"r{index}": outline(-1, 8) for index in range(6)},
    )
    if seed % 4 == 3:
        scenario["workspace"] |= {"cells": "grid", "resolution": 0.35}
    return scenario


def covered(shape):
    a, b, c = (np.array(shape.points)[:, :2] @ (1, 1j)).reshape(-1, 3).T
    return ((b - a).conj() * (c - a)).imag.sum() / 2


def markers_of(workspace):
    scene, closed = Scene(workspace), Progress(closed=tuple(workspace.scenario.regions))
    scene.status = Status("running", "", 1.0, 0, "1", {}, closed)
    shapes = scene.shapes()
    assert all(shape.points and np.isfinite(shape.points).all() for shape in shapes.values())
    return shapes


def assert_plotted(workspace):
    figure = draw(workspace)
    assert np.isfinite([text.xy for text in figure.axes[0].texts if hasattr(text, "xy")]).all()


@pytest.mark.parametrize("name", example_names())
def test_every_example_is_drawn(name):
    workspace = workspace_of(f"example:{name}")
    drawn = {
        shape.text for (kind, _), shape in markers_of(workspace).items() if kind == "region_names"
    }
    assert drawn == set(workspace.scenario.regions)
    assert_plotted(workspace)


@pytest.mark.parametrize("seed", range(40))
def test_regions_are_drawn_with_the_area_that_walls_leave_them(seed):
    scenario = lattice_world(seed)
    workspace, layout = workspace_of(scenario), scenario["workspace"]
    walls = shapely.union_all([shapely.Polygon(outline) for outline in layout["obstacles"]])
    floor = shapely.Polygon(layout["boundary"]).difference(walls)
    expected = {
        name: area
        for name, outline in scenario["regions"].items()
        if (area := floor.intersection(shapely.Polygon(outline)).area) > 1e-6
    }
    shapes = markers_of(workspace)
    areas = {
        shapes["region_names", index].text: covered(shape)
        for (kind, index), shape in shapes.items()
        if kind == "regions"
    }
    assert areas == pytest.approx(expected, abs=1e-6)
    # Plots, animations and the report fill these rings.
    for region in backdrop_of(workspace).regions:
        rings = [ring @ (1, 1j) for ring in rings_of(region.area)]
        area = sum((ring[:-1].conj() * ring[1:]).imag.sum() / 2 for ring in rings)
        assert area == pytest.approx(expected[region.name], abs=1e-6)
    if seed < 6:
        assert_plotted(workspace)


def test_a_region_over_a_wall_is_in_every_view(tmp_path):
    workspace = workspace_of(OVER_A_WALL)
    assert covered(markers_of(workspace)["regions", 0]) == pytest.approx(4.1)
    assert_plotted(workspace)
    track = {"a": np.array([[3, 1, 0], [3, 1.5, 0.0]])}
    write_animation(workspace, tmp_path / "a.gif", np.array([0, 0.2]), track, [])
    assert (tmp_path / "a.gif").read_bytes().startswith(b"GIF")
    record(tmp_path / "run", OVER_A_WALL)
    report(tmp_path / "run")
    page = (tmp_path / "run/report.html").read_text()
    (region,) = json.loads(re.search(r'"regions":(\[.*?\}\])', page)[1])
    assert region["area"].count("M") == 1 and "2.000,-1.000" in region["area"]
