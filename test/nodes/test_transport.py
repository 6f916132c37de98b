"""The nodes keep off Fast DDS's shared memory, where a killed reader stalls its publishers."""

import os
import sys
from pathlib import Path

import pytest

from mrplan_ros.nodes.transport import RANGE_VARIABLE, variables_for
from support.outside import Mission, room
from support.paths import ROOT

pytestmark = pytest.mark.live


def shared_memory_ports(live, environment):
    """Those that a supervisor has open, once it talks to the test's node."""
    from mrplan_ros.nodes.deployment import NodeSpec

    mission = Mission(live)
    spec = NodeSpec("supervisor", {"scenario": live.scenario(room())})
    node = live.start_node(spec, environment=environment)
    mission.reach("waiting")
    maps = Path(f"/proc/{node.pid}/maps").read_text()
    if "libfastrtps" not in maps:
        pytest.skip("needs Fast DDS 2")
    return [line for line in maps.splitlines() if "/dev/shm/fastrtps_port" in line]


def test_a_node_opens_no_shared_memory_port(live):
    assert shared_memory_ports(live, {}) == []


def test_a_labs_own_setting_is_respected(live):
    assert shared_memory_ports(live, {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"})


def test_a_node_does_not_send_through_the_shared_memory_of_one_that_joins(live):
    """Opening a newcomer's port can put a publisher to sleep for a third of a second."""
    node = live.start("supervisor", scenario=live.scenario(room()))
    viewer = live.spawn([sys.executable, ROOT / "test" / "support" / "watcher.py"])
    live.wait(lambda: viewer.out.read_text().count("status") > 3, "the viewer to be served")
    if "/dev/shm/fast" not in Path(f"/proc/{viewer.pid}/maps").read_text():
        pytest.skip("needs Fast DDS with shared memory")
    assert "/dev/shm/fastrtps_port" not in Path(f"/proc/{node.pid}/maps").read_text()


@pytest.fixture
def shell(monkeypatch, tmp_path):
    for name in os.environ.copy():
        if name.startswith(("FAST", "ROS_")):
            monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    return monkeypatch


@pytest.mark.parametrize(("rclpy", "prefix"), [(3, "FASTRTPS"), (7, "FASTRTPS"), (9, "FASTDDS")])
def test_each_release_gets_the_profile_under_the_name_that_it_prefers(shell, rclpy, prefix):
    names = [name for name in variables_for("rmw_fastrtps_cpp", rclpy) if "PROFILES" in name]
    assert names == [f"{prefix}_DEFAULT_PROFILES_FILE"]


@pytest.mark.parametrize(
    ("middleware", "rclpy", "setting"),
    [
        ("rmw_cyclonedds_cpp", 7, {}),
        ("rmw_fastrtps_cpp", 3, {}),
        ("rmw_fastrtps_cpp", 7, {"ROS_STATIC_PEERS": "laptop"}),
        ("rmw_fastrtps_cpp", 7, {"FASTRTPS_DEFAULT_PROFILES_FILE": "lab.xml"}),
        ("rmw_fastrtps_cpp", 7, {RANGE_VARIABLE: "SUBNET"}),
    ],
)
def test_the_range_is_left_alone_unless_our_profile_replaces_it(shell, middleware, rclpy, setting):
    shell.setenv(RANGE_VARIABLE, "LOCALHOST")
    assert RANGE_VARIABLE in variables_for("rmw_fastrtps_cpp", 7)
    for name, value in setting.items():
        shell.setenv(name, value)
    assert RANGE_VARIABLE not in variables_for(middleware, rclpy)
