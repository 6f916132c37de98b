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
    live.wait(lambda: truth and min(pose.position.z for pose in truth[-1].poses) > 0.5, "flight")
    interrupt(live, process)
    live.wait(lambda: max(pose.position.z for pose in truth[-1].poses) < 0.05, "the floor")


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
    mission.awaits_start()
    assert live.call("/mrplan/start").success
    assert mission.end()[0] == "completed"
    interrupt(live, control)
    interrupt(live, radio)


def test_a_bad_scenario_starts_no_node(live):
    process = launch(live, "lab", scenario="missing.yaml")
    assert live.exit_code(process) != 0
    output = process.out.read_text() + process.log.read_text()
    assert "missing.yaml" in output and "process started" not in output


def parent_launch_file(live, body):
    """A user's own launch file, which includes ours."""
    path = live.directory / "parent.launch.py"
    path.write_text(
        "from launch import LaunchDescription\n"
        "from launch.actions import GroupAction, IncludeLaunchDescription\n"
        "from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap\n"
        "def ours(name, **arguments):\n"
        f"    path = {str(ROOT / 'launch')!r} + f'/{{name}}.launch.py'\n"
        "    return IncludeLaunchDescription(path, launch_arguments=arguments.items())\n"
        "def generate_launch_description():\n"
        f"    return LaunchDescription([{body}])\n"
    )
    return live.spawn([*ROS2, "launch", path], name="parent")


@pytest.mark.slow
def test_two_teams_complete_at_once_under_two_namespaces(live):
    from geometry_msgs.msg import PoseArray

    path = live.scenario(room(robot={"radius": 0.1, "max_speed": 0.3, "lag": 0.1}))
    ours = f"ours('sim', scenario={path!r}, autostart='false'"
    process = parent_launch_file(
        live,
        # The first is Nav2's way: the parent pushes the argument that the child also gets.
        f"GroupAction([PushRosNamespace('a'), {ours}, namespace='a')]),"
        f"GroupAction([{ours}, namespace='b')])",
    )
    teams = {name: Mission(live, f"/{name}") for name in "ab"}
    truth = {name: live.collect(f"/{name}/mrplan/truth", PoseArray, 10) for name in "ab"}
    for mission in teams.values():
        mission.awaits_start()
    assert "/mrplan/start" not in dict(live.node.get_service_names_and_types())

    assert live.call("/a/mrplan/start").success
    teams["a"].reach("running")
    assert live.call("/a/mrplan/pause").success
    assert not live.call("/a/mrplan/start").success
    live.spin(1.0)
    assert teams["b"].status["state"] == "waiting" and truth["b"][-1].poses[0].position.x == 0.4
    assert live.call("/b/mrplan/start").success and live.call("/a/mrplan/resume").success
    live.wait(lambda: all(m.status["state"] == "running" for m in teams.values()), "both to run")
    for name, mission in teams.items():
        assert mission.end()[0] == "completed"
        first, second = (pose.position for pose in truth[name][-1].poses)
        assert first.x >= 2.3 and first.y <= 0.7 and abs(second.x - 2.6) < 0.1
    interrupt(live, process)
    console = process.out.read_text()
    for name in teams:
        said = [line for line in console.splitlines() if f"[{name}.mrplan_supervisor]" in line]
        for words in (f"service call /{name}/mrplan/start", "running: ", "completed: "):
            assert any(words in line for line in said), console


@pytest.mark.slow
def test_a_parents_remaps_and_parameters_reach_the_nodes_but_start_nothing(live):
    from support.turtlebots import TurtleBots, lab

    goals = {"tb1": [1.5, 0.5]}
    scenario = lab({"tb1": {"start": [1.0, 0.5]}}, goals)
    bots = TurtleBots(live, scenario | {"team": {"burger": {"start": [1.0, 0.5]}}}, rate=1.0)
    remaps = [f"SetRemap('tb1/{t}', '/burger/{t}')" for t in ("odom", "amcl_pose", "cmd_vel")]
    process = parent_launch_file(
        live,
        f"PushRosNamespace('lab'), {', '.join(remaps)}, SetRemap('mrplan/plan', 'answers'),"
        "SetParameter('use_sim_time', True), SetParameter('autostart', True),"
        f"ours('lab', scenario={live.scenario(scenario)!r}, robots='external')",
    )
    mission = Mission(live, "/lab")
    mission.awaits_start()
    assert live.call("/lab/mrplan/start").success
    assert mission.end()[0] == "completed" and bots.miss({"burger": goals["tb1"]}) < 0.1
    assert mission.events and all(event["time"] <= bots.now for event in mission.events)
    interrupt(live, process)
