"""Keeps Fast DDS off shared memory.

There, a process that is killed while it holds a port's lock blocks everyone who publishes to that
port for two seconds. And when several processes open the port of one that has just joined, as a
`ros2` command does, its health check puts some of them to sleep for a third of a second. A viewer
could so halt the poses or the commands.
"""

import os
from contextlib import suppress
from importlib import metadata
from pathlib import Path

RANGE_VARIABLE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PROFILE = Path(__file__).with_name("udp_only.xml")
LOCAL_PROFILE = Path(__file__).with_name("udp_local.xml")
_SETTINGS = (
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)
_OUR_VALUES = ("", "UDPv4", str(PROFILE), str(LOCAL_PROFILE))
_LABS_PROFILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
# Each of these changes what a limit to the local host means.
_OTHER_DISCOVERY = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")
_JAZZY_RCLPY, _KILTED_RCLPY = 7, 9


def udp_environment() -> dict[str, str]:
    """The variables to set; none where the lab has configured Fast DDS itself. Needs rclpy."""
    from rclpy.utilities import get_rmw_implementation_identifier

    return variables_for(get_rmw_implementation_identifier(), _rclpy_release())


def variables_for(middleware: str, rclpy_release: int) -> dict[str, str]:
    """`rclpy_release`: its major version, or 0 if that is not known."""
    configured = any(os.environ.get(name, "") not in _OUR_VALUES for name in _SETTINGS)
    if configured or any(map(os.path.exists, _LABS_PROFILES)) or "fastrtps" not in middleware:
        return {}
    # Kilted's Fast DDS 3 renamed this and warns about the old name, the only one that 2 reads.
    prefix = "FASTDDS" if rclpy_release >= _KILTED_RCLPY else "FASTRTPS"
    profile = f"{prefix}_DEFAULT_PROFILES_FILE"
    variables = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", profile: str(PROFILE)}
    local = os.environ.get(RANGE_VARIABLE) == "LOCALHOST" and rclpy_release >= _JAZZY_RCLPY
    if local and LOCAL_PROFILE.is_file() and not any(map(os.environ.get, _OTHER_DISCOVERY)):
        # For LOCALHOST, ROS adds shared memory whatever a profile says, so ours sets the limit.
        variables |= {profile: str(LOCAL_PROFILE), RANGE_VARIABLE: "SYSTEM_DEFAULT"}
    return variables


def _rclpy_release() -> int:
    # The wheels set no ROS_DISTRO.
    for distribution in ("rclpy", "ros-rclpy"):
        with suppress(metadata.PackageNotFoundError, ValueError):
            return int(metadata.version(distribution).partition(".")[0])
    return 0
