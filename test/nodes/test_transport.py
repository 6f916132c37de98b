"""The nodes keep off Fast DDS's shared memory, where a killed reader stalls its publishers."""

from pathlib import Path

import pytest

from mrplan_ros.nodes.transport import profile_variable
from support.outside import Mission, room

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


@pytest.mark.parametrize(
    ("rclpy", "prefix"), [("3.3.16", "FASTRTPS"), ("7.1.6", "FASTRTPS"), ("9.1.2", "FASTDDS")]
)
def test_each_release_gets_the_profile_under_the_name_that_it_reads_without_warning(rclpy, prefix):
    assert profile_variable(rclpy) == f"{prefix}_DEFAULT_PROFILES_FILE"
