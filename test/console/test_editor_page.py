"""The editor in Chromium, worked with the mouse and the keyboard."""

import shutil
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pytest
import yaml

from mrplan_ros.console.address import Address
from mrplan_ros.console.editor import Editor
from mrplan_ros.console.scenario_file import ScenarioFile
from mrplan_ros.console.server import SECRET_HEADER, Server
from support.browser import chromium
from support.paths import public_data
from support.recordings import GRAPH, mrplan

LAB = """\
# The lab, as measured in May.
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 3], [0, 3]]  # the net
regions:
  "<img src=x>": [[3, 2], [3.6, 2], [3.6, 2.6], [3, 2.6]]  # the pad
robot: {radius: 0.1, max_speed: 0.5}
team:
  a: {start: [0.5, 0.5]}  # by the door
mission:
  reach: ["<img src=x>"]
x-owner: the lab
"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@contextmanager
def editing(page, source):
    file = ScenarioFile.open(str(source))
    with Server(Address(), Editor(file).site) as server:
        page.open(server.url)
        page.wait("document.querySelector('#layers input') !== null")
        yield file.path, server
        # Leaving an unsaved draft would raise a question.
        assert page.text("saved") == "saved"


def changed(page, deed):
    """Does something on the map, and gives the draft's data once that has changed."""
    before = page.evaluate("text.value")
    deed()
    page.wait(f"text.value != {before!r}")
    return yaml.safe_load(page.evaluate("text.value"))


def drag(page, *points):
    return changed(page, lambda: page.mouse(*(page.on_map(*point) for point in points)))


def save(page):
    page.click("save")
    page.wait("saved.textContent == 'saved'")


def near(points, expected):
    return np.allclose(points, expected, atol=0.03)


def test_a_dragged_start_is_saved_with_comments_and_unknown_keys(page, tmp_path):
    (file := tmp_path / "lab.yaml").write_text(LAB)
    with editing(page, file) as (_, server):
        page.wait_for_text("verdict", "x-owner: unknown key")
        drag(page, (0.5, 0.5), (1.5, 0.5))
        save(page)
        assert page.errors == [] and page.evaluate("document.images.length") == 0
        own = f"http://{server.address}/"
        assert all(url.startswith((own, "data:")) for url in page.requests)
    assert file.read_text() == LAB.replace("[0.5, 0.5]", "[1.5, 0.5]")


@pytest.mark.slow
def test_a_region_drawn_on_turtlebot3_world_is_reached(page, tmp_path):
    shutil.copytree(public_data("ros_maps/turtlebot3_world"), tmp_path, dirs_exist_ok=True)
    with editing(page, tmp_path / "map.yaml") as (file, _):
        page.click("region")
        page.type_into("name", "dock")
        drag(page, (1.4, 0.3), (1.9, 0.8))
        page.click("robot")
        drag(page, (-1.1, 0.0))
        page.type_into("mission", "mission:\n  reach: [dock]")
        page.wait_for_text("verdict", "team.r1.start: (-1.")
        page.click("move")
        drag(page, (-1.1, 0.0), (-2.0, -0.5))
        page.wait_for_text("verdict", "There is a plan")
        assert not file.exists()
        save(page)
        page.screenshot(tmp_path / "editor.png")
    dock = yaml.safe_load(file.read_text())["regions"]["dock"]
    assert near(dock, [[1.4, 0.3], [1.9, 0.3], [1.9, 0.8], [1.4, 0.8]])
    assert mrplan("sim", file, "--trace", tmp_path / "trace.csv")[1]["status"] == "completed"
    x, y = map(float, (tmp_path / "trace.csv").read_text().split()[-1].split(",")[2:4])
    assert 1.4 < x < 1.9 and 0.3 < y < 0.8


@pytest.mark.slow
def test_polygons_are_drawn_reshaped_and_deleted_and_a_conflict_loses_nothing(page, tmp_path):
    def obstacle(data):
        return data["workspace"]["obstacles"][0]

    (file := tmp_path / "lab.yaml").write_text(LAB)
    with editing(page, file):
        page.click("obstacle")
        for corner in [(1, 1), (2, 1), (2, 2)]:
            page.mouse(page.on_map(*corner))
        assert near(obstacle(drag(page, (1, 1))), [[1, 1], [2, 1], [2, 2]])
        page.click("move")
        assert near(obstacle(drag(page, (1.8, 1.2), (2, 1.2))), [[1.2, 1], [2.2, 1], [2.2, 2]])
        four = [[1.2, 2], [1.2, 1], [2.2, 1], [2.2, 2]]
        assert near(obstacle(drag(page, (1.7, 1.5), (1.2, 2))), four)
        page.mouse(page.on_map(2.2, 1))
        assert near(obstacle(changed(page, lambda: page.click("remove"))), [*four[:2], four[3]])
        assert near(obstacle(changed(page, lambda: page.click("undo"))), four)

        file.write_text(theirs := LAB + "# theirs\n")
        page.click("save")
        page.wait_for_text("banner", "has changed on disk")
        assert file.read_text() == theirs
        assert "obstacles" not in changed(page, lambda: page.click("reload"))["workspace"]
        assert near(obstacle(changed(page, lambda: page.click("undo"))), four)
        save(page)


@pytest.mark.slow
def test_on_a_graph_regions_and_starts_are_places(page, tmp_path):
    (file := tmp_path / "roads.yaml").write_text(yaml.safe_dump(GRAPH))
    with editing(page, file):
        assert drag(page, (0, 0), (1.9, 0.1))["team"]["a"]["start"] == "C"
        page.click("region")
        assert drag(page, (0.8, -0.1), (1.2, 1.1))["regions"]["region1"] == ["B", "D"]
        save(page)


@pytest.mark.slow
def test_a_page_of_another_origin_saves_nothing_even_with_the_secret(page, tmp_path):
    (file := tmp_path / "lab.yaml").write_text(LAB)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with (
        editing(page, file) as (_, server),
        ThreadingHTTPServer(("127.0.0.1", 0), handler) as other,
    ):
        Thread(target=other.serve_forever, daemon=True).start()
        draft = {"text": "new", "version": ScenarioFile(file).read()[1]}
        body = f"JSON.stringify({draft})"
        attempt = (
            f"fetch('http://{server.address}/save', {{method: 'POST', body: {body},"
            f"headers: {{'{SECRET_HEADER}': '{server.secret}'}}}}).then(r => r.ok, () => false)"
        )
        page.open(f"http://127.0.0.1:{other.server_port}/")
        assert not page.evaluate(attempt) and file.read_text() == LAB
        other.shutdown()
        page.open(server.url)
        page.wait_for_text("saved", "saved")
        assert page.evaluate(attempt) and file.read_text() == "new"
