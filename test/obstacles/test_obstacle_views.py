"""Obstacles that are not on the map, in RViz, the console, plots and the report."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image, ImageSequence

from mrplan_ros.api.replaying import replay, report
from mrplan_ros.api.simulating import simulate
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Status
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Progress
from mrplan_ros.recording.folder import Recording
from mrplan_ros.views.colours import UNMAPPED
from mrplan_ros.views.scene import Scene
from support.browser import chromium
from support.recordings import PILLAR, record

CRATE = ((0.5, 0.5), (1.0, 0.5), (1.0, 1.5), (0.5, 1.5))
SHUT = [[1.3, 0], [1.7, 0], [1.7, 0.8], [1.3, 0.8]]
SCENARIO = PILLAR | {"simulation": {"obstacles": [{"at": 0.4, "polygon": SHUT, "seconds": 2}]}}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("obstacles") / "run"
    assert record(folder, SCENARIO).replans == 1
    return folder


def reports_in(folder):
    steps = (step for _, step in Recording(folder).steps())
    return [item for step in steps for item in step.inputs if isinstance(item, Obstacle)]


def test_a_run_with_a_detour_replays_exactly_and_a_new_baseline_keeps_its_obstacles(
    recorded, tmp_path
):
    assert replay(recorded)["status"] == "identical"
    replay(recorded, record=tmp_path / "new")
    assert reports_in(tmp_path / "new") == reports_in(recorded) != []


@pytest.mark.slow
def test_the_report_shows_one_while_it_is_there(recorded, tmp_path):
    report(recorded)
    with chromium(tmp_path) as page:
        page.open(recorded / "report.html")
        shown = []
        for time in (0.1, 1.5, 3.0):
            page.evaluate(f"slider.value = {time}; slider.dispatchEvent(new Event('input'))")
            shown.append(page.evaluate("document.getElementById('obstacles').textContent"))
        assert page.errors == []
    assert shown == ["", "simulated_0", ""]


@pytest.mark.slow
def test_the_plot_and_the_animation_show_one(tmp_path):
    simulate(SCENARIO, plot=tmp_path / "run.svg", animation=tmp_path / "run.gif")
    assert "not on the map" in (tmp_path / "run.svg").read_text()
    fill = 255 * (1 + np.array(UNMAPPED)) / 2
    with Image.open(tmp_path / "run.gif") as gif:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]
    filled = [(np.abs(frame - fill).max(axis=2) < 12).sum() > 5000 for frame in frames]
    assert any(filled)
    assert not filled[0]
    assert not filled[-1]


def test_the_scene_draws_what_the_status_holds_and_names_each_thing_once():
    scene = Scene(workspace_of(PILLAR))
    parts = (Obstacle("scan/0", CRATE), Obstacle("scan/1", ((2, 1),), 0.2))
    scene.status = Status("running", "", 1.0, 0, "1", {}, Progress(), obstacles=parts)
    shapes = scene.shapes()
    corners = shapes["unmapped_obstacles", 0].points
    triangles = [shapely.Polygon(corners[at : at + 3]) for at in range(0, len(corners), 3)]
    assert sum(each.area for each in triangles) == pytest.approx(0.5)
    assert ("unmapped_obstacles", 1) in shapes
    assert [shape.text for key, shape in shapes.items() if key[0] == "obstacle_names"] == ["scan"]
    scene.status = replace(scene.status, obstacles=())
    assert not {"unmapped_obstacles", "obstacle_names"} & {key[0] for key in scene.shapes()}
