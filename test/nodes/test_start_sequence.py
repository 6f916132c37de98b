"""Take-off, faults in flight and taking up a mission, as plain logic."""

from dataclasses import replace

import pytest

from mrplan_ros.execution.messages import Order, RobotStatus, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.nodes.flight_director import FlightDirector
from mrplan_ros.nodes.protocol import FlightReport, PlannerState
from mrplan_ros.nodes.start_sequence import START_LAPSES_SECONDS, StartSequence

TEAM = ("a", "b")
SEEN = {name: RobotStatus((1.0, 1.0), 0, "idle") for name in TEAM}
WAITING = Status("waiting", "", 0.0, 0, "", SEEN, Progress())
UNDER_WAY = replace(WAITING, state="running", progress=Progress(done=("L1#0",)))
PLANNER = PlannerState("same")


class Lab:
    def __init__(self, *, autostart=True, drones=TEAM):
        self.now = 0.0
        self.director = FlightDirector(drones, simulated=False)
        self.start = StartSequence(self.director, "same", autostart=autostart, may_take_over=True)

    def report(self, phase, robots=TEAM, **fields):
        for name in robots:
            report = FlightReport(name, phase, **{"flight": self.director.order.flight, **fields})
            self.director.hear(report, self.now)

    def review(self, status=WAITING, planner=PLANNER):
        return self.start.review(self.now, status, planner)


def in_flight():
    lab = Lab()
    lab.report("ready")
    lab.review()
    lab.report("airborne")
    assert lab.review() == [Order("start")]
    return lab


def test_plain_robots_start_as_soon_as_the_planner_is_there():
    lab = Lab(drones=())
    assert lab.review(planner=None) == []
    assert lab.review() == [Order("start")]
    assert lab.review() == []


def test_the_mission_starts_only_when_every_drone_is_airborne():
    lab = Lab()
    lab.report("ready", ["a"])
    lab.report("preparing", ["b"], detail="the estimator")
    assert lab.review() == []
    assert (lab.director.order.action, lab.start.awaited) == ("wait", "b (the estimator)")
    lab.report("ready")
    assert lab.review() == []
    assert lab.director.order.action == "fly"
    lab.report("airborne", ["a"])
    lab.report("airborne", ["b"], flight="an earlier one")
    assert lab.review() == []
    lab.report("airborne")
    assert lab.review() == [Order("start")]


def test_nothing_takes_off_without_a_pose():
    lab = Lab()
    lab.report("ready")
    lab.review(replace(WAITING, robots={**SEEN, "b": RobotStatus(None, None, "idle")}))
    assert (lab.director.order.action, lab.start.awaited) == ("wait", "a pose of b")


@pytest.mark.parametrize(
    ("planner", "fault", "words"),
    [
        (PlannerState("other"), "", "different scenarios"),
        (PlannerState("same", no_plan="dock is cut off"), "", "dock is cut off"),
        (PLANNER, "low battery", "a: low battery"),
    ],
)
def test_an_obstacle_refuses_an_operator_and_fails_an_automatic_start(planner, fault, words):
    manual, automatic = Lab(autostart=False), Lab()
    for lab in (manual, automatic):
        lab.report("ready", fault=fault)
        assert lab.review(planner=planner) == []
        lab.now += 1.5
    assert words in manual.start.ask(manual.now, WAITING, planner)
    assert manual.review(planner=planner) == []
    (order,) = automatic.review(planner=planner)
    assert order.kind == "fail" and words in order.argument
    assert manual.director.order.action == automatic.director.order.action == "wait"


def test_an_operators_start_lapses():
    lab = Lab(autostart=False)
    assert lab.start.ask(lab.now, WAITING, PLANNER) == ""
    lab.now += START_LAPSES_SECONDS + 1
    lab.report("ready")
    lab.review()
    assert lab.director.order.action == "wait"
    lab.start.ask(lab.now, WAITING, PLANNER)
    lab.review()
    assert lab.director.order.action == "fly"


@pytest.mark.parametrize(
    ("phase", "fault", "words", "excused_if_withdrawn"),
    [
        ("landing", "low battery", "b: low battery", True),
        ("landing", "", "b was landed", True),
        ("ready", "", "b was landed", True),
        ("lost", "", "b: the link is lost", False),
    ],
)
def test_a_drone_that_drops_out_is_trouble(phase, fault, words, excused_if_withdrawn):
    lab = in_flight()
    assert lab.director.trouble(lab.now) == ""
    lab.report(phase, ["b"], fault=fault)
    assert words in lab.director.trouble(lab.now)
    assert (lab.director.trouble(lab.now, ["b"]) == "") == excused_if_withdrawn


def test_a_silent_bridge_is_trouble():
    assert "silent" in in_flight().director.trouble(2.5)


def test_a_take_off_that_never_ends_is_trouble():
    lab = Lab()
    lab.report("ready")
    lab.review()
    lab.now = 61.0
    lab.report("taking_off")
    assert "not airborne" in lab.director.trouble(lab.now)


def test_an_emergency_stop_is_never_softened():
    director = in_flight().director
    for action in ("land", "emergency_stop", "land"):
        director.end(action, "")
    assert director.order.action == "emergency_stop"


def test_a_restarted_supervisor_takes_over_the_flight_and_the_progress():
    lab = Lab(autostart=False)
    planner = replace(PLANNER, checkpoint=UNDER_WAY)
    lab.report("airborne", ["a"], flight="f1")
    assert lab.review(planner=planner) == []
    lab.report("airborne", ["b"], flight="f1")
    assert lab.review(planner=planner) == [UNDER_WAY.progress]
    assert (lab.director.order.action, lab.director.order.flight) == ("fly", "f1")
    assert lab.review(planner=planner) == [Order("start")]


def test_a_paused_mission_stays_paused_across_a_restart():
    lab = Lab(drones=())
    planner = replace(PLANNER, checkpoint=replace(UNDER_WAY, state="paused"))
    assert lab.review(planner=planner) == [UNDER_WAY.progress]
    assert lab.review(planner=planner) == []
    lab.start.ask(lab.now, WAITING, planner)
    assert lab.review(planner=planner) == [Order("start")]


@pytest.mark.parametrize(("checkpoint", "phase"), [(UNDER_WAY, "landing"), (None, "airborne")])
def test_a_restart_that_cannot_go_on_fails_and_never_takes_off(checkpoint, phase):
    lab = Lab()
    lab.report("airborne", ["a"], flight="f1")
    lab.report(phase, ["b"], flight="f1")
    (order,) = lab.review(planner=replace(PLANNER, checkpoint=checkpoint))
    assert order.kind == "fail" and "restarted" in order.argument
    assert lab.director.order.action == "wait"
