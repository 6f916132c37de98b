"""Replay as a test: identical when nothing has changed, and the first difference when it has."""

import json
import math
import os
import random
import subprocess
import sys
from dataclasses import replace

import pytest

from mrplan_ros.api.replaying import assert_replays, replay
from mrplan_ros.cli.main import main
from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import Command, Event, Fact, Order, Output, PoseSample
from mrplan_ros.model.plans import Plan, Progress
from mrplan_ros.recording.journal import Journal, Page
from mrplan_ros.scenario.reader import example_names
from mrplan_ros.scenario.schema import Mission
from support.paths import ROOT
from support.recordings import PILLAR, mrplan, record, with_pages


def each_step(change):
    return lambda pages: [replace(page, steps=tuple(map(change, page.steps))) for page in pages]


def each_plan(change):
    def in_step(step):
        inputs = [change(item) if isinstance(item, Plan) else item for item in step.inputs]
        return replace(step, inputs=tuple(inputs))

    return each_step(in_step)


def test_a_page_survives_the_wire_with_every_kind_of_input():
    inputs = (
        PoseSample("a", 1.5, 0.1 + 0.2, -math.inf, 1.0, (0.0, 0.0, 0.6, 0.8)),
        PoseSample("b", 1.5, 0.0, 0.0, frame="odom"),
        Plan("infeasible", id="1", reason="walled in"),
        Order("close", "dock"),
        Fact("door", "open"),
        Progress(Mission(reach=("dock", (1.0, 2.0))), visited=(3,)),
    )
    journal = Journal()
    assert journal.add(0.0, inputs, Output({"a": Command(0.25, -0.5)}, [Event(0.0, "x")])) is None
    page = journal.add(0.1, [], Output({"a": Command()}, []))
    assert wire.decode(wire.encode(page), Page) == page
    assert [(step.number, step.inputs) for step in page.steps] == [(0, inputs), (1, ())]
    assert journal.flush() is None


def test_a_recording_replays_as_identical(flight, flight_run):
    code, found = mrplan("replay", flight)
    assert (code, found["status"]) == (0, "identical")
    assert (found["events"], found["plans"]) == (len(flight_run.events), len(flight_run.plans))
    assert_replays(flight)


def test_another_process_with_no_ros_agrees(flight):
    script = (
        "import sys; from mrplan_ros.cli.main import main; "
        "sys.exit(main(['replay', sys.argv[1]]) or 'rclpy' in sys.modules)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, "-c", script, flight], env=environment, cwd=ROOT, check=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", example_names())
def test_every_example_replays_in_another_process(name, tmp_path):
    assert mrplan("sim", f"example:{name}", "--record", tmp_path / "run")[0] == 0
    command = [sys.executable, "-m", "mrplan_ros.cli", "replay", tmp_path / "run"]
    subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": "7"}, cwd=ROOT, check=True)


def test_an_operators_orders_replay(tmp_path):
    orders = [
        (0.3, Order("pause")),
        (0.8, Order("resume")),
        (1.0, Order("close", "no such region")),
        (1.2, Order("mission", "goto: {a: [1.0, 0.4], b: [0.5, 1.5]}")),
    ]

    def operator(time, _):
        return [orders.pop(0)[1]] if orders and time >= orders[0][0] else []

    run = record(tmp_path / "run", operator=operator)
    assert {"pause", "refused", "mission"} <= {event.kind for event in run.events}
    assert_replays(tmp_path / "run")


def test_the_order_of_arrival_and_repeats_do_not_matter(flight, tmp_path):
    def shuffled(pages):
        return random.Random(1).sample(pages * 2, 2 * len(pages))

    assert replay(with_pages(flight, tmp_path / "copy", shuffled)) == replay(flight)


def test_a_restarted_supervisor_is_replayed_afresh(flight, tmp_path):
    def twice(pages):
        return [*pages, *(replace(page, run="second") for page in pages)]

    found = replay(with_pages(flight, tmp_path / "copy", twice))
    assert (found["status"], found["events"]) == ("identical", 2 * replay(flight)["events"])


@pytest.mark.parametrize("lost", [0, 5])
def test_a_gap_in_the_journal_is_never_called_identical(flight, tmp_path, lost):
    copy = with_pages(flight, tmp_path / "copy", lambda pages: pages[:lost] + pages[lost + 1 :])
    code, answer = mrplan("replay", copy)
    assert code == 2 and "are lost" in answer["reason"]


def test_a_changed_supervisor_setting_is_caught(flight, flight_run, tmp_path, capsys):
    changed = tmp_path / "changed.yaml"
    changed.write_text(json.dumps(PILLAR | {"safety": {"stale_after": 0.5}}))
    code, found = mrplan("replay", flight, "--scenario", changed)
    assert (code, found["status"]) == (4, "differs")
    stale = next(event for event in flight_run.events if event.kind == "pose_stale")
    difference = found["difference"]
    assert difference["time"] == pytest.approx(stale.time)
    assert (difference["recorded"]["text"], difference["replayed"]) == (stale.text, None)
    assert main(["replay", str(flight), "--scenario", str(changed)]) == 4
    assert stale.text in capsys.readouterr().out
    with pytest.raises(AssertionError, match="pose_stale"):
        assert_replays(flight, scenario=changed)


@pytest.mark.parametrize(
    "change",
    [
        {"mission": {"reach": ["dock", [2.5, 1.7]]}},
        {"workspace": {"boundary": PILLAR["workspace"]["boundary"]}},
        {"robot": {"radius": 0.1, "max_speed": 0.6}},
        {"team": {"a": {"start": [0.4, 0.5]}, "c": {"start": [0.4, 1.3]}}, "simulation": {}},
    ],
    ids=["goal", "map", "speed", "team"],
)
def test_a_changed_scenario_differs(flight, change):
    assert replay(flight, scenario=PILLAR | change)["status"] == "differs"


def test_a_setting_that_played_no_part_changes_nothing(flight):
    assert_replays(flight, scenario=PILLAR | {"safety": {"plan_timeout": 99}})


def test_a_different_command_is_caught(flight, tmp_path):
    def nudge(step):
        if step.number != 30:
            return step
        vx, *rest = step.commands["b"]
        return replace(step, commands=step.commands | {"b": (vx + 10, *rest)})

    difference = replay(with_pages(flight, tmp_path / "copy", each_step(nudge)))["difference"]
    assert (difference["step"], difference["what"]) == (30, "the command to b")


def test_a_different_plan_is_caught_but_not_its_timings_or_last_digits(flight, tmp_path):
    def alike(plan):
        return replace(plan, cost=plan.cost + 1e-13, seconds={"solve": 9.0}, details={"gap": 1})

    assert_replays(with_pages(flight, tmp_path / "alike", each_plan(alike)))
    dearer = each_plan(lambda plan: replace(plan, cost=plan.cost + 1e-6))
    found = replay(with_pages(flight, tmp_path / "dearer", dearer))
    assert found["difference"]["what"] == "plan.cost"


def test_a_plan_cut_short_is_taken_as_recorded_while_it_fits(flight, flight_run, tmp_path):
    hurried = each_plan(lambda plan: replace(plan, cost=plan.cost + 1, cut_short=True))
    copy = with_pages(flight, tmp_path / "copy", hurried)
    found = replay(copy, scenario=PILLAR | {"safety": {"plan_timeout": 99}})
    assert (found["status"], found["plans"]) == ("identical", 0)
    assert found["plans_cut_short"] == len(flight_run.plans)
    moved_goal = PILLAR | {"mission": {"reach": ["dock", [2.5, 1.7]]}}
    assert replay(copy, scenario=moved_goal)["difference"]["what"].startswith("plan.")
