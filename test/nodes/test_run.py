"""`mrplan run`, from outside."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from support.outside import Mission, Robots, read_trace, room
from support.paths import public_data

pytestmark = pytest.mark.live


def children(process):
    """The ids of a run's nodes, by executable."""
    ids = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return {Path(f"/proc/{pid}/cmdline").read_text().split("\0")[3]: int(pid) for pid in ids}


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def test_the_demo_flies_from_take_off_to_landing(live):
    options = ["--trace", "t.csv", "--plot", "t.png", "--json"]
    run = live.mrplan("run", "example:arena", "--robots", "virtual-crazyflie", *options)
    code, result = live.result(run, 180)
    assert (code, result["status"]) == (0, "completed"), result
    assert result["min_separation"] >= 0.3 and result["min_clearance"] >= 0.15
    times, tracks = read_trace(live.directory / "t.csv")
    assert np.diff(times).max() <= 0.05
    for track in tracks.values():
        assert track[0, 2] < 0.05 and track[:, 2].max() > 0.9 and track[-1, 2] < 0.05
        assert 3.25 <= track[-1, 0] <= 3.75
    assert (live.directory / "t.png").read_bytes().startswith(b"\x89PNG")
    assert "running: " in run.log.read_text()


def test_someone_elses_robot_that_is_carried_off_is_replanned(live):
    from diagnostic_msgs.msg import DiagnosticArray
    from nav_msgs.msg import Path as PathMessage
    from std_msgs.msg import String

    from mrplan_ros.nodes import qos

    scenario = room()
    mission = Mission(live)
    # An hour behind: a pose's age must count from its arrival.
    robots = Robots(live, scenario["team"], clock=lambda: time.time() - 3600)
    diagnostics = live.collect("/diagnostics", DiagnosticArray, 10)
    path = live.scenario(scenario)
    run = live.mrplan("run", path, "--robots", "external", "--trace", "t.csv", "--json")
    live.wait(lambda: robots.at["a"].real > 0.7, "a to move")
    robots.stuck = True
    sequences = live.collect("/a/region_sequence", String, qos.LATCHED)
    paths = live.collect("/a/path", PathMessage, qos.LATCHED)
    live.wait(lambda: sequences and paths, "the latched plan")
    robots.at["a"], robots.stuck = 0.3 + 1.1j, False
    code, result = live.result(run)

    assert (code, result["status"]) == (0, "completed"), result
    assert result["replans"] >= 1 and mission.count("move") >= 2
    assert 2.3 <= robots.at["a"].real <= 2.8 and 0.2 <= robots.at["a"].imag <= 0.7
    assert abs(robots.at["b"] - (2.6 + 1.6j)) < 0.1
    live.wait(lambda: robots.command == {"a": 0, "b": 0}, "zero commands")
    followed = [event["data"]["id"] for event in mission.events if event["kind"] == "plan"]
    shown = [json.loads(message.data)["plan_id"] for message in sequences]
    assert len(set(shown)) >= 2 and set(shown) <= set(followed) and shown[-1] == followed[-1]
    assert any(abs(message.poses[0].pose.position.y - 1.1) < 0.2 for message in paths)
    assert any(entry.name == "mrplan: a" for array in diagnostics for entry in array.status)
    times, tracks = read_trace(live.directory / "t.csv")
    assert np.diff(times).max() <= 0.05 and tracks["b"][-1, 0] > 2.4


@pytest.mark.slow
def test_three_robots_cross_a_real_map(live):
    scenario = {
        "version": 1,
        "workspace": {"map": str(public_data("ros_maps/turtlebot3_world/map.yaml"))},
        "robot": {"radius": 0.105, "max_speed": 0.6, "lag": 0.1},
        "team": {
            "a": {"start": [-2.0, -0.5]},
            "b": {"start": [-2.0, 0.5]},
            "c": {"start": [-0.5, -1.8]},
        },
        "mission": {"reach": [[1.7, 0.5], [1.7, -0.5], [0.5, 1.8]]},
    }
    code, result = live.result(
        live.mrplan("run", live.scenario(scenario), "--robots", "sim", "--json")
    )
    assert (code, result["status"]) == (0, "completed"), result
    assert result["min_separation"] >= 0.21 and result["min_clearance"] >= 0.105


def test_a_mission_without_a_plan_exits_with_3(live):
    scenario = room()
    scenario["workspace"]["obstacles"] = [[[1.9, 0], [2.0, 0], [2.0, 2], [1.9, 2]]]
    code, result = live.result(
        live.mrplan("run", live.scenario(scenario), "--robots", "sim", "--json")
    )
    assert (code, result["status"]) == (3, "failed")
    assert "no plan" in result["reason"]


def test_a_timeout_ends_a_run_that_has_no_poses(live):
    options = ["--timeout", "1", "--trace", "t.csv", "--plot", "t.png", "--json"]
    run = live.mrplan("run", live.scenario(room()), "--robots", "external", *options)
    code, result = live.result(run)
    assert (code, result["status"], result["min_separation"]) == (4, "aborted", None)
    assert "not over after 1 s" in result["reason"]


@pytest.mark.parametrize("how", ["ctrl-c", "planner killed", "run killed"])
def test_whatever_ends_a_run_stops_the_robots_and_leaves_no_node(live, how):
    scenario = room()
    robots = Robots(live, scenario["team"])
    robots.stuck = True
    run = live.mrplan("run", live.scenario(scenario), "--robots", "external", "--json")
    live.wait(lambda: robots.command["a"], "a command")
    nodes = children(run)
    if how == "run killed":
        run.kill()
    else:
        if how == "ctrl-c":
            os.killpg(run.pid, signal.SIGINT)
            os.killpg(run.pid, signal.SIGINT)
        else:
            os.kill(nodes["planner"], signal.SIGKILL)
        code, result = live.result(run)
        status, words = ("aborted", "signal") if how == "ctrl-c" else ("failed", "planner node")
        assert (code, result["status"]) == (4, status) and words in result["reason"]
    live.wait(lambda: not any(map(alive, nodes.values())), "the nodes to exit")
    live.wait(lambda: robots.command == {"a": 0, "b": 0}, "zero commands")


@pytest.mark.parametrize("found_late", [False, True])
def test_a_simulated_run_refuses_a_domain_with_a_labs_bridge(live, found_late):
    from mrplan_ros.nodes import qos

    run = live.mrplan("run", "example:arena", "--robots", "sim", "--manual-start")
    if found_late:
        live.wait(lambda: "starting the nodes" in run.log.read_text(), "the start")
    live.sender("/cf2/flight_state", qos.LATCHED)
    assert live.exit_code(run) == 2
    assert "bridge already runs" in run.log.read_text()


def test_a_trace_that_cannot_be_written_is_refused_before_anything_moves(live):
    run = live.mrplan("run", "example:arena", "--robots", "sim", "--trace", "nowhere/t.csv")
    assert live.exit_code(run) == 2
    assert "nowhere" in run.log.read_text() and "starting the nodes" not in run.log.read_text()


@pytest.mark.slow
def test_real_drones_wait_for_enter_and_an_early_enter_does_not_count(live):
    from geometry_msgs.msg import PoseArray

    from mrplan_ros.nodes.domains import free_udp_ports

    port = free_udp_ports(1)
    scenario = room(
        robot={"radius": 0.15, "max_speed": 0.5},
        team={"a": {"start": [0.4, 0.4], "uri": f"udp://127.0.0.1:{port}"}},
        mission={"goto": {"a": [0.9, 0.4]}},
        flight={"height": 0.3},
    )
    path, truth = live.scenario(scenario), live.collect("/mrplan/truth", PoseArray, 10)
    live.start("virtual_drones", scenario=path, first_port=port)
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\n")
    # A session's leader that opens a terminal gets it as its own.
    at_terminal = ["sh", "-c", f'exec "$@" <{os.ttyname(terminal)}', "sh", sys.executable]
    run = live.spawn([*at_terminal, "-m", "mrplan_ros.cli", "run", path, "--robots", "crazyflie"])
    live.wait(lambda: "press Enter" in run.log.read_text(), "the prompt")
    live.spin(1.0)
    assert "taking off" not in run.log.read_text()
    os.write(keyboard, b"\n")
    assert live.exit_code(run) == 0
    assert max(message.poses[0].position.z for message in truth) > 0.25
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.slow
def test_the_python_api_runs_a_mapping_and_leaves_the_environment_alone(live, monkeypatch):
    import mrplan_ros

    monkeypatch.setenv("ROS_DOMAIN_ID", str(live.domain))
    monkeypatch.delenv("ROS_STATIC_PEERS")
    scenario = room(mission={"goto": {"a": [0.8, 0.4], "b": [0.8, 1.6]}})
    assert mrplan_ros.run(scenario, robots="sim", timeout=120)["status"] == "completed"
    assert "ROS_STATIC_PEERS" not in os.environ
