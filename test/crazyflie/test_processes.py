"""The rows of the fault table that need real processes, DDS and real time."""

import os
import shlex
import signal
import time

import pytest

import mrplan_ros
from mrplan_ros.crazyflie.loop import FlightLoop
from mrplan_ros.execution.messages import Status
from support.hangar import scenario_data
from support.lab import Lab

pytestmark = pytest.mark.live

ONE = {"cf1": [1.0, 1.0]}


def mission(lab):
    """Starts every node, and waits until the mission runs."""
    from mrplan_ros.nodes import qos, topics

    statuses = lab.live.collect_json(topics.STATUS, Status, qos.LATCHED)
    nodes = {
        "virtual_drones": lab.start("virtual_drones"),
        "bridge": lab.start("bridge", first_port=lab.first_port),
        "planner": lab.start("planner"),
    }
    lab.wait_for_truth()
    nodes["supervisor"] = lab.start("supervisor", robots="virtual-crazyflie", autostart=True)
    lab.live.wait(lambda: statuses and statuses[-1].state == "running", "the mission to run")
    return nodes, statuses


@pytest.mark.slow
def test_eight_drones_fly_a_mission_with_no_watchdog_trip(live):
    starts = {f"cf{i}": [0.5 + 0.8 * (i // 4), 0.45 + 0.7 * (i % 4)] for i in range(8)}
    workspace = {
        "boundary": [[0, 0], [6, 0], [6, 3], [0, 3]],
        "obstacles": [[[2.2, 1.4], [2.4, 1.4], [2.4, 1.6], [2.2, 1.6]]],
    }
    goals = [[x + 2.6, y] for x, y in starts.values()]
    lab = Lab(live, starts, workspace=workspace, mission={"reach": goals})
    _, statuses = mission(lab)
    live.wait(lambda: statuses[-1].state not in ("running", "planning"), "the mission's end")
    assert statuses[-1].state == "completed", statuses[-1].reason
    lab.assert_landed_softly()
    assert [lab.health("virtual_drones", name)["watchdog trips"] for name in starts] == ["0"] * 8


def test_supervisor_killed(live):
    from mrplan_ros.nodes.conversions import seconds_of

    lab = Lab(live, mission={"reach": [[5, 1], [5, 2]]})
    nodes, _ = mission(lab)
    live.wait(lambda: lab.truth[-1].poses[0].position.x > 1.1, "the drones to move")
    nodes["supervisor"].kill()
    killed_at = time.time()
    lab.assert_landed_softly()
    then = next(each for each in lab.truth if seconds_of(each.header.stamp) > killed_at)
    assert lab.truth[-1].poses[0].position.x < then.poses[0].position.x + 1.0
    live.wait(lambda: "for 3 s" in lab.reports["cf1"][-1].fault, "the cause")


@pytest.mark.slow
def test_planner_killed(live):
    from mrplan_ros.nodes import qos, topics

    lab = Lab(live, ONE, mission={"reach": [[5, 1]]}, safety={"plan_timeout": 4})
    nodes, statuses = mission(lab)
    change_mission = live.sender(topics.ORDERS["mission"], qos.QUEUE)
    nodes["planner"].kill()
    live.wait(lambda: lab.truth[-1].poses[0].position.x > 1.5, "the drone to fly on")
    live.wait(change_mission.publisher.get_subscription_count, "the supervisor to listen")
    change_mission("reach: [[1, 2]]")
    lab.assert_landed_softly()
    assert statuses[-1].state == "failed" and "plan" in statuses[-1].reason


def test_signals_to_the_whole_group(live):
    lab = Lab(live)
    drones, bridge = (shlex.join(lab.spec(name).command()) for name in ("virtual_drones", "bridge"))
    process = live.spawn(["sh", "-c", f"{drones} & exec {bridge}"], name="group")
    lab.play_supervisor()
    lab.take_off()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGINT, signal.SIGTERM):
        os.killpg(process.pid, number)
        live.spin(0.05)
    assert live.exit_code(process) == 0
    lab.assert_landed_softly()
    live.wait(lambda: lab.reports["cf1"][-1].fault == "the bridge was told to stop", "the cause")


@pytest.mark.slow
def test_land_and_emergency_stop_reach_two_bridges_with_no_supervisor(live):
    lab = Lab(live, flight={"command_timeout": 600})
    lab.start("virtual_drones")
    for name in lab.names:
        lab.start("bridge", robots=name)
    supervisor = lab.play_supervisor()
    lab.take_off()
    supervisor.cancel()
    assert live.call("/mrplan/land").success
    lab.assert_landed_softly()
    supervisor.reset()
    lab.take_off("second")
    supervisor.cancel()
    assert live.call("/mrplan/emergency_stop").success
    lab.wait_for_firmware(["locked"])
    live.wait(lambda: set(lab.heights().values()) == {0}, "the drones to be down")


def test_bridge_killed(live):
    from mrplan_ros.nodes import qos, topics

    lab = Lab(live, mission={"reach": [[5, 1], [5, 2]]})
    statuses = live.collect_json(topics.STATUS, Status, qos.LATCHED)
    lab.start("virtual_drones")
    bridges = [lab.start("bridge", robots=name) for name in lab.names]
    lab.start("planner")
    lab.start("supervisor", robots="crazyflie", autostart=False)
    lab.wait_for("ready")
    lab.wait_for_truth()
    live.wait(lambda: live.call("/mrplan/start").success, "the start to be taken")
    live.wait(lambda: statuses and statuses[-1].state == "running", "the mission to run")
    bridges[0].kill()
    lab.wait_for_firmware(["locked"], "cf1")
    lab.assert_landed_softly("cf2")
    live.wait(lambda: lab.heights()["cf1"] == 0 and statuses[-1].state == "failed", "the failure")
    assert "cf1" in statuses[-1].reason


def test_error_in_the_bridge(hangar, caplog):
    lab = hangar(ONE, flight={"height": 0.4, "position": {"source": "onboard"}}).take_off()
    errors = [ZeroDivisionError()]
    step = lab.squadron.step

    def faulty_step(dt):
        if errors:
            raise errors.pop()
        step(dt)

    lab.squadron.step = faulty_step
    loop = FlightLoop(lab.squadron)
    # The drone keeps the loop's time, which a sleep that comes back late would not.
    began, airborne_at = time.monotonic(), lab.fleet.time
    while not lab.fleet.at_rest and time.monotonic() < began + 60:
        time.sleep(max(lab.fleet.time - airborne_at - (time.monotonic() - began), 0))
        lab.fleet.answer()
        lab.fleet.step(0.02, None)
    loop.close("")
    drone = lab.drones["cf1"]
    assert drone.safety.state != "locked" and 0 < drone.body.hardest_touchdown < 1
    assert "ZeroDivisionError" in lab.condition().fault
    assert "the flight loop failed" in caplog.text


@pytest.mark.slow
def test_a_rehearsal_through_the_radio_driver_and_its_calibration(live, tmp_path):
    faults = [{"at": 1.5, "robot": "cf1", "kind": "link_loss", "seconds": 0.3}]
    data = scenario_data(
        team={"cf1": {"start": [1, 1], "uri": "radio://*/80/2M/E7E7E7E701"}},
        robot={"radius": 0.1, "max_speed": 0.3},
        mission={"reach": [[4, 2]]},
        flight={"height": 0.5, "virtual": {"link": "radio", "faults": faults}},
        simulation={"pose_delay": 0.1, "pose_noise": 0.003},
    )
    options = ("--robots", "virtual-crazyflie", "--record", str(tmp_path / "first"), "--json")
    code, result = live.result(live.mrplan("run", live.scenario(data), *options))
    assert (code, result["status"]) == (0, "completed"), result
    found = mrplan_ros.calibrate(tmp_path / "first")
    assert found["pose_noise"]["measured"] == pytest.approx(0.003, rel=0.2)
    assert 0.09 < found["pose_delay"]["measured"] < 0.16
