"""Patrols for a long time, in real time, and in a recording."""

import gc
import random
import sys

import pytest

import mrplan_ros
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.sensing import PoseSensor
from support.ltl_missions import hall

PUSH_PERIOD = 240


def patrol_with_pushes(hours):
    """Keeps no trace. Yields, each quarter of an hour, the laps, the pushes seen and the memory."""
    workspace = workspace_of(hall("G F r0@a & G F r0@b & G F r1@d & G F r1@b & G !2@b"))
    planner, supervisor, rng = Planner(workspace), supervisor_for(workspace), random.Random(0)
    team, sensor = SimulatedTeam(workspace.scenario), PoseSensor(workspace.scenario, 0)
    inputs, dt, due, jumps = [Order("start")], supervisor.period, PUSH_PERIOD, 0
    for step in range(1, round(hours * 3600 / dt) + 1):
        now, (x, y), other = step * dt, team.positions["r0"], team.positions["r1"]
        if now > due and 3.3 < x < 4.5 and y > 1.5 and other[0] > 5:
            team.push("r0", (0, -rng.uniform(0.4, 0.8)))
            due += PUSH_PERIOD
        output = supervisor.step(now, [*inputs, *sensor.observe(now, now, team.samples())])
        inputs = [planner.plan(output.request)] if output.request else []
        jumps += sum(event.kind == "jump" for event in output.events)
        team.step(dt, output.commands, now)
        if step % round(900 / dt) == 0:
            status = supervisor.status()
            assert status.state in ("running", "planning"), status.reason
            gc.collect()
            yield status.progress.formula["rounds"], jumps, sys.getallocatedblocks()


@pytest.mark.slow
def test_a_long_patrol_with_pushes_keeps_flat_memory():
    first, *_, last = patrol_with_pushes(hours=1)
    assert last[0] > 3.5 * first[0] > 0 and last[1] >= 10
    assert last[2] < 1.01 * first[2]


@pytest.mark.slow
def test_a_recorded_patrol_replays_exactly(tmp_path):
    assert mrplan_ros.simulate("example:patrol", record=tmp_path / "run")["status"] == "completed"
    assert mrplan_ros.replay(tmp_path / "run")["status"] == "identical"


@pytest.mark.slow
@pytest.mark.live
def test_virtual_crazyflies_fly_the_shipped_patrol(live):
    arguments = "run", "example:patrol", "--robots", "virtual-crazyflie", "--json"
    code, result = live.result(live.mrplan(*arguments))
    assert (code, result["status"]) == (0, "completed"), result
    assert result["min_separation"] >= 0.3
