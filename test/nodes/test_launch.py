"""The launch files, through the real `ros2 launch`."""

import importlib.util
import os
import signal
import sys

import pytest

from support.outside import Mission, room
from support.paths import ROOT

pytestmark = [
    pytest.mark.live,
    pytest.mark.skipif(not importlib.util.find_spec("ros2launch"), reason="needs ros2 launch"),
]
ROS2 = [sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())"]


def launch(live, name, **arguments):
    values = [f"{key}:={value}" for key, value in arguments.items()]
    return live.spawn([*ROS2, "launch", ROOT / "launch" / f"{name}.launch.py", *values], name=name)


def interrupt(live, process):
    os.killpg(process.pid, signal.SIGINT)
    assert live.exit_code(process) == 0
    output = process.out.read_text()
    assert "process has died" not in output and "Traceback" not in output, output


def test_the_simulation_completes_and_is_recorded(live):
    mission = Mission(live)
    process = launch(live, "sim", scenario=live.scenario(room(), "a room.yaml"), record="flight")
    assert mission.end()[0] == "completed"
    interrupt(live, process)
    code, result = live.result(live.mrplan("replay", "flight", "--json"))
    assert (code, result["status"]) == (0, "identical") and result["events"] > 4


def test_ctrl_c_in_flight_lands_the_drones(live):
    from geometry_msgs.msg import PoseArray

    truth = live.collect("/mrplan/truth", PoseArray, 1000)
    mission = Mission(live)
    process = launch(live, "sim", robots="virtual-crazyflie")
    mission.reach("running")
    live.wait(lambda: truth, "the true poses")
    assert min(pose.position.z for pose in truth[-1].poses) > 0.5
    interrupt(live, process)
    live.wait(lambda: max(pose.position.z for pose in truth[-1].poses) < 0.05, "the floor", 5)


def test_the_lab_waits_for_the_operator_on_two_launches(live):
    from mrplan_ros.nodes.domains import free_udp_ports

    port = free_udp_ports(2)
    scenario = room(robot={"radius": 0.15, "max_speed": 0.5})
    for index, member in enumerate(scenario["team"].values()):
        member["uri"] = f"udp://127.0.0.1:{port + index}"
    path, mission = live.scenario(scenario), Mission(live)
    live.start("virtual_drones", scenario=path, first_port=port)
    control = launch(live, "lab", scenario=path, drones="none")
    radio = launch(live, "lab", scenario=path, control="false", drones="a,b")
    live.wait(lambda: "operator" in mission.status.get("reason", ""), "the wait for a start")
    assert live.call("/mrplan/start").success
    assert mission.end()[0] == "completed"
    interrupt(live, control)
    interrupt(live, radio)


def test_a_bad_scenario_starts_no_node(live):
    process = launch(live, "lab", scenario="missing.yaml")
    assert live.exit_code(process) != 0
    output = process.out.read_text() + process.log.read_text()
    assert "missing.yaml" in output and "process started" not in output
