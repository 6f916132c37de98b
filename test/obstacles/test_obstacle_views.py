"""Obstacles that are not on the map, in RViz, the console, plots and the report."""

from dataclasses import replace

import pytest
import shapely

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Status
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Progress
from mrplan_ros.views.scene import Scene
from support.recordings import PILLAR

CRATE = ((0.5, 0.5), (1.0, 0.5), (1.0, 1.5), (0.5, 1.5))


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
