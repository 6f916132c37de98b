"""In an LTL mission, a robot that has left its route goes back to it while the others drive on."""

import pytest

import mrplan_ros
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Command
from mrplan_ros.missions.planner import Planner
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.simulation.robots import SimulatedTeam
from support.ltl_missions import entries, hall, is_true_of, lattice
from support.mission_judge import arrival, faults
from support.teams import assert_safe, box, events, run

APART = "F r0@d & F r1@b & G !c"


def mission(formula, *pushes, **options):
    listed = [{"at": at, "robot": robot, "by": by} for at, robot, by in pushes]
    return hall(formula, simulation={"plan_delay": 1.5, "pushes": listed}, **options)


def finished(scenario, **options):
    result = run(scenario, **options)
    assert faults(scenario, result) == []
    return result


def in_a(kind, scenario):
    if kind == "grid":
        scenario["workspace"] |= {"cells": "grid", "resolution": 0.25}
    if kind == "volume":
        scenario["workspace"]["heights"] = [0.4, 1.5]
    if kind == "graph":
        scenario["workspace"] = {"graph": lattice(6, 3)}
        scenario["regions"] = {"b": ["p5_2"], "c": ["p3_1"], "d": ["p5_0"]}
        scenario["team"] = {"r0": {"start": "p0_0"}, "r1": {"start": "p0_2"}}
    return scenario


@pytest.mark.parametrize(
    "kind",
    ["triangles", *(pytest.param(k, marks=pytest.mark.slow) for k in ("grid", "graph", "volume"))],
)
def test_a_push_costs_the_other_robot_no_time(kind):
    calm = finished(in_a(kind, mission(APART)))
    result = finished(in_a(kind, mission(APART, (4, "r0", [-0.8, 0.2]))))
    assert result.replans == 0 and [event.robot for event in events(result, "rejoin")] == ["r0"]
    assert arrival(result, "r1") == pytest.approx(arrival(calm, "r1"), abs=0.05)


def test_a_push_towards_a_border_does_not_let_a_robot_cross_it_early():
    scenario = mission("F r0@d & F r1@a & (!r1@a U r0@d)", (2, "r1", [0.9, 0.2]))
    result = finished(scenario)
    assert result.replans == 0 and events(result, "rejoin")
    assert entries(scenario, result, "r0@d") < entries(scenario, result, "r1@a")


@pytest.mark.parametrize("by", [[1.2, 0], [2.3, 0]], ids=["into", "over"])
def test_a_push_that_the_formula_can_notice_stops_the_team(by):
    result = finished(mission("F r0@d & F(r1@a & F r1@b)", (2.5, "r1", by)))
    assert result.replans == 1 and not events(result, "rejoin")


def test_a_robot_waits_short_of_anothers_way_back():
    waits, starts = set(), [[1.5, 0.5], [0.5, 1.3]]
    regions = {"d": box(5, 0, 6, 1), "e": box(5, 1.1, 6, 1.6)}
    scenario = mission("F r0@d & F r1@e", (3, "r0", [0.3, 1.8]), starts=starts, regions=regions)

    def observer(now, inputs, output, supervisor, positions):
        waits.update(supervisor.status().robots["r1"].waits_for)

    assert finished(scenario, observer=observer).replans == 0
    assert waits == {"r0"}


class Snagged(SimulatedTeam):
    """r0 cannot drive on at x = 1.5 while it is near y = 0.5."""

    def step(self, dt, commands, mission_time):
        (x, y), command = self.positions["r0"], commands.get("r0", Command())
        if 1.4 < x < 1.7 and abs(y - 0.5) < 0.2:
            commands = commands | {"r0": Command(min(command.vx, 0), command.vy)}
        super().step(dt, commands, mission_time)


def test_a_robot_that_stalls_goes_round_while_the_other_drives_on():
    scenario = mission("F r0@d & F r1@b")
    scenario["simulation"]["speed_factors"] = {"r1": 0.5}
    calm = finished(scenario)
    result = finished(scenario, team=Snagged(workspace_of(scenario).scenario))
    (stall,) = events(result, "stall")
    assert result.replans == 0 and stall.time < arrival(calm, "r1")
    assert arrival(result, "r1") == pytest.approx(arrival(calm, "r1"), abs=0.05)


@pytest.mark.slow
def test_a_patrol_keeps_its_order_through_pushes():
    formula = "G F r0@a & G F r0@b & G F r1@d & G F r1@b & G !2@b"
    scenario, due = mission(formula), [4.0]

    def push_between_regions(now, team):
        x, y = team.positions["r0"]
        if now > due[-1] and 3.7 < x < 4.3:
            team.push("r0", [0, (-1 if y > 2 else 1) * (0.25 + 0.06 * (len(due) % 7))])
            due.append(now + 7)
        return ()

    planner = Planner(workspace_of(scenario))
    result = simulate(planner, operator=push_between_regions, max_duration=110)
    assert (result.status, result.replans) == ("aborted", 0), result.reason
    assert len(events(result, "rejoin")) >= 5 and len(events(result, "lap")) >= 3
    assert is_true_of(scenario, result, "G !2@b")
    assert_safe(scenario, result)


@pytest.mark.slow
def test_a_run_with_a_way_back_replays_exactly(tmp_path):
    scenario = mission(APART, (4, "r0", [-0.8, 0.2]))
    assert mrplan_ros.simulate(scenario, record=tmp_path / "run")["replans"] == 0
    assert mrplan_ros.replay(tmp_path / "run")["status"] == "identical"
