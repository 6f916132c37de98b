"""What is said of scenarios with heights, and what the validator and the views make of plans."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import volume_judge
from benchmarks.volume_worlds import random_room
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.errors import ScenarioError
from mrplan_ros.mapf.validate import Validator
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import Margins
from mrplan_ros.traffic.allowances import COMFORTABLE, Allowance
from mrplan_ros.traffic.spaces import Spaces
from mrplan_ros.views import plots
from mrplan_ros.views.scene import Scene
from support.teams import box
from support.volumes import TABLE, corridor_swap, room

ATTIC = {"attic": {"polygon": box(4, 1, 5, 2), "bottom": 2.5}}
DRIFT = {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "input": {"radius": 1}}
LOW_BOARD = {"polygon": box(0.5, 0.5, 1.5, 1.5), "bottom": 0.5, "top": 0.6}
FENCED = {"geofence": {"min": [0, 0, -1], "max": [6, 3, 2]}}


def one(goal=(5, 1), start=(1, 1), **options):
    return room([list(start)], goal if isinstance(goal, dict) else [list(goal)], **options)


def on_a_grid():
    data = one()
    data["workspace"] |= {"cells": "grid", "resolution": 0.5}
    return data


@pytest.mark.parametrize(
    ("data", "field", "words"),
    [
        (one((5, 1, 2.5)), "mission.goto.a", "2.5 m is outside workspace.heights, 0.4 to 2.2"),
        (one({"reach": [[5, 1, 0.1]]}), "mission.reach[0]", "outside workspace.heights"),
        (one((5, 1, 1), heights=None), "mission.goto.a", "needs workspace.heights"),
        (one((3, 1.5, 0.5), obstacles=[TABLE]), "mission.goto.a", "workspace.obstacles[0]"),
        (one((3, 1.5, 0.8), obstacles=[TABLE]), "mission.goto.a", "closer than the robot's radius"),
        (one({"reach": ["attic"]}, regions=ATTIC), "mission.reach[0]", "at no height"),
        (one(obstacles=[TABLE | {"bottom": 1}]), "workspace.obstacles[0].top", "above the bottom"),
        (one(obstacles=[TABLE | {"botom": 0}]), "workspace.obstacles[0].botom", "bottom"),
        (one(regions={"r": TABLE | {"bottom": 1}}), "regions.r.top", "above the bottom"),
        (one(obstacles=[LOW_BOARD]), "team.a.start", "under workspace.obstacles[0]"),
        (one(start=(3, 1.5), obstacles=[TABLE]), "team.a.start", "inside an obstacle"),
        (room([[1, 1, 1], [1, 1, 1.5]], [[5, 1], [5, 2]]), "team.b.start", "too close"),
        (one(heights=[2, 1]), "workspace.heights", "then a higher one"),
        (on_a_grid(), "workspace.heights", "cells: triangles"),
        (one(robot={"max_speed": None, "dynamics": DRIFT}), "workspace.heights", "dynamics"),
        (one(robot={"drive": "differential"}), "robot.drive", "ground: true"),
        (one(robot={"height": 0.3}), "robot.height", "ground: true"),
        (one((5, 1, 1), robot={"ground": True}), "mission.goto.a", "ground robot"),
        (one(flight=FENCED), "flight.geofence", "must hold workspace.heights"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named(data, field, words):
    with pytest.raises(ScenarioError) as caught:
        Planner(workspace_of(data))
    assert caught.value.field == field and words in caught.value.problem


@pytest.fixture(scope="module")
def swap():
    planner = Planner(workspace_of(corridor_swap()))
    return planner.workspace, planner.first_request(), planner.plan()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda heights: [0.4] * len(heights), "of workspace.obstacles[0]"),
        (lambda heights: [h + 2 * (h > 0.9) for h in heights], "leaves workspace.heights"),
        (lambda heights: [min(h, 1.1) for h in heights], "may come within"),
        (lambda heights: [], "has no height"),
    ],
)
def test_the_validator_finds_wrong_heights(swap, change, words):
    workspace, request, plan = swap
    assert not list(Validator(workspace).faults(plan, request))
    routes = {n: replace(r, heights=tuple(change(r.heights))) for n, r in plan.routes.items()}
    faults = Validator(workspace).faults(replace(plan, routes=routes), request)
    assert any(words in fault.text for fault in faults)


@pytest.mark.parametrize("seed", range(3))
def test_a_line_of_sight_is_clear_of_every_block_and_no_clear_line_is_denied(seed):
    data, rng = random_room(seed), np.random.default_rng(seed)
    workspace = workspace_of(data)
    margins = replace(Margins.of(workspace.scenario), stretch=1.0)
    space = Spaces(workspace).volume(
        margins, Allowance(COMFORTABLE, COMFORTABLE), COMFORTABLE, (), ()
    )
    tails, heads = rng.uniform((0.3, 0.3, 0.4), (4.7, 2.7, 2.4), (2, 150, 3))
    heads[:20, :2], heads[20:40, 2] = tails[:20, :2], tails[20:40, 2]
    lines = np.linspace(tails, heads, 100).reshape(-1, 3)
    gaps = [volume_judge.distances_to(each, lines) for each in data["workspace"]["obstacles"]]
    least, seen = np.reshape(gaps, (-1, 150)).min(axis=0), space.sees(tails, heads)
    assert 0 < seen.sum() < 150
    assert least[seen].min() > 0.15 + margins.error and least[~seen].max() < 0.45


def test_the_views_show_heights(swap):
    workspace, _, plan = swap
    scene = Scene(workspace)
    scene.show_plan(plan)
    scene.move("a", (1.0, 0.25, 1.7))
    shapes = scene.shapes()
    assert [z for _, _, z in shapes["plans", 0].points] == list(plan.routes["a"].heights)
    assert {z for _, _, z in shapes["blocks", 0].points} == {0.0, 0.8}
    assert shapes["robot_names", 0].text == "a (1.7 m)"
    (side,) = plots.draw(workspace, plan=plan).axes[0].child_axes
    assert any(tuple(line.get_ydata()) == plan.routes["b"].heights for line in side.lines)
