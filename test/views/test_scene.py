"""The shapes that RViz gets."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import RobotStatus, Status
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Plan, Progress
from mrplan_ros.views.colours import robot_colour
from mrplan_ros.views.scene import PIECE_POINTS, TRAIL_PIECES, Scene
from support.paths import ROOT
from support.recordings import GRAPH, GRID, PILLAR


def status_of(robots, **changes):
    return replace(Status("running", "", 3.0, 0, "1", robots, Progress()), **changes)


def signed_areas(shape):
    a, b, c = (np.array(shape.points)[:, :2] @ (1, 1j)).reshape(-1, 3).T
    return ((b - a).conj() * (c - a)).imag / 2


@pytest.fixture
def workspace():
    return workspace_of(PILLAR)


def test_the_map_is_drawn_to_scale_and_faces_up(workspace):
    shapes = Scene(workspace).shapes()
    assert signed_areas(shapes["floor", 0]).sum() == pytest.approx(6 - 0.16)
    assert signed_areas(shapes["regions", 0]).sum() == pytest.approx(0.36)
    assert (signed_areas(shapes["obstacles", 0]) > 0).all()
    assert (1.3, 0.8, 0.0) in shapes["obstacles", 0].points
    assert shapes["region_names", 0].text == "dock"
    walls = np.count_nonzero(workspace.across < 0)
    assert len(shapes["cells", 0].points) == 2 * (walls + len(workspace.moves) // 2)


def test_a_robots_shapes_share_its_colour_and_go_with_their_cause(workspace):
    scene, plan = Scene(workspace), Planner(workspace).plan()
    scene.show_plan(plan)
    scene.move("a", (0.4, 0.5, 1.0))
    scene.move("b", (0.4, 1.3, 1.0))
    scene.move("b", (0.6, 1.3, 1.0))
    scene.move("b", (math.nan, 1.3, 1.0))
    cell = workspace.locate((0.6, 1.3))
    waiting = RobotStatus((0.6, 1.3), cell, "waiting", waits_for=("a",))
    scene.status = status_of({"b": waiting}, progress=Progress(closed=("dock",)))
    shapes = scene.shapes()
    for key in [(name, 1) for name in ("robots", "safety_discs", "plans", "goals", "marking")]:
        assert shapes[key].colour == robot_colour(1)
    assert shapes["trails", TRAIL_PIECES].points == ((0.4, 1.3, 1.0), (0.6, 1.3, 1.0))
    assert shapes["safety_discs", 1].size == 0.2
    assert [point[:2] for point in shapes["plans", 1].points] == list(plan.routes["b"].path)
    marked = [point[:2] for point in shapes["marking", 1].points]
    assert np.array_equal(marked, workspace.outline(cell))
    assert shapes["waits_for", 2].points == ((0.6, 1.3, 1.0), (0.4, 0.5, 1.0))
    assert shapes["robot_names", 1].text == "b waits for a"
    assert shapes["mission", 0].text.startswith("running, 3 s")

    scene.show_plan(Plan("ok"))
    scene.status = status_of({"b": replace(waiting, activity="moving", waits_for=())})
    gone = {name for name, _ in shapes.keys() - scene.shapes().keys()}
    assert gone == {"plans", "goals", "waits_for", "closed_regions"}


def test_a_cell_with_two_tokens_shows_their_count(workspace):
    scene = Scene(workspace)
    scene.status = status_of(dict.fromkeys("ab", RobotStatus((0, 0), 3, "moving")))
    assert [shape.text for key, shape in scene.shapes().items() if key[0] == "tokens"] == ["2"]


def test_a_trail_is_bounded_and_only_its_end_changes(workspace):
    scene = Scene(workspace)
    for step in range(5010):
        scene.move("a", (1 + math.cos(step / 9), 1 + math.sin(step / 9), 1.0))
    before = scene.shapes()
    trail = [shape for key, shape in before.items() if key[0] == "trails"]
    assert sum(len(shape.points) for shape in trail) <= TRAIL_PIECES * PIECE_POINTS
    scene.move("a", (1.0, 1.0, 1.0))
    changed = [key[0] for key, shape in scene.shapes().items() if before.get(key) != shape]
    assert sorted(changed) == ["heights", "robot_names", "robots", "safety_discs", "trails"]


@pytest.mark.parametrize("data", [PILLAR, GRID, GRAPH], ids=["triangles", "grid", "graph"])
def test_every_workspace_gives_markers_that_rviz_accepts(data):
    pytest.importorskip("rclpy")
    from rclpy.serialization import serialize_message

    from mrplan_ros.nodes.markers import marker_of

    workspace = workspace_of(data)
    scene, planner = Scene(workspace), Planner(workspace)
    scene.show_plan(planner.plan())
    robots = planner.first_request().robots
    scene.status = status_of(
        {n: RobotStatus(r.position, r.cell, "idle") for n, r in robots.items()}
    )
    for name, robot in robots.items():
        scene.move(name, (*robot.position, 0.0))
    shapes = scene.shapes([(1.0, 1.0)])
    assert {"floor", "cells", "regions", "marking", "plans", "robots"} <= {n for n, _ in shapes}
    for key, shape in shapes.items():
        marker = marker_of(key, shape)
        assert serialize_message(marker) and marker.header.frame_id == "world"
        assert marker.scale.x > 0 and marker.color.a > 0 and marker.pose.orientation.w == 1
        assert len(marker.points) % {"triangles": 3, "lines": 2}.get(shape.kind, 1) == 0
        assert marker.text.isascii() and bool(marker.text) == (shape.kind == "text")


def test_the_rviz_configuration_fits_the_node():
    pytest.importorskip("rclpy")
    from mrplan_ros.nodes import markers, topics

    manager = yaml.safe_load((ROOT / "config" / "mrplan.rviz").read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == topics.FRAME
    assert [display["Topic"]["Value"] for display in manager["Displays"]] == [topics.MARKERS]
    tools = [tool["Topic"]["Value"] for tool in manager["Tools"] if "Topic" in tool]
    assert tools == [markers.GOAL_POSE, markers.CLICKED_POINT]


def test_colours_differ_across_a_large_team():
    colours = [robot_colour(index) for index in range(100)]
    assert len(set(colours)) == 100 and 0 <= np.min(colours) <= np.max(colours) <= 1
