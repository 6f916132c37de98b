"""What `Planner` asks of a mission's planner."""

from dataclasses import replace

import pytest

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.goto import GotoPlanner
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.obstacles import Obstacle
from support.ltl_missions import hall
from support.teams import box, world

WALL = Obstacle("wall", tuple(map(tuple, box(4.2, 0, 4.4, 3))))


def walled_in(scenario):
    planner = Planner(workspace_of(scenario))
    return planner.plan(replace(planner.first_request(), obstacles=(WALL,)))


@pytest.mark.parametrize("scenario", [world([[1, 1]], [[5.5, 1]]), hall("F r0@d")])
def test_a_plan_is_made_without_obstacles_that_leave_no_way(scenario):
    plan = walled_in(scenario)
    assert plan.status == "ok" and plan.details["obstacles_ignored"]


def test_the_mission_is_not_solved_again_when_only_traffic_minds_the_obstacles(monkeypatch):
    asked, plan = [], GotoPlanner.plan
    monkeypatch.setattr(GotoPlanner, "plan", lambda *args: asked.append(args) or plan(*args))
    assert walled_in(world([[1, 1]], [[5.5, 1]])).status == "ok"
    assert len(asked) == 1
