"""Keeps Fast DDS off shared memory.

There, a process that is killed while it holds a port's lock blocks everyone who publishes to that
port for two seconds. A killed recorder or viewer could so halt the poses or the commands.
"""

import os
from contextlib import suppress
from importlib import metadata
from pathlib import Path

PROFILE = Path(__file__).with_name("udp_only.xml")
_SETTINGS = (
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)
_LOCAL_PROFILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
_KILTED_RCLPY = 9


def udp_environment() -> dict[str, str]:
    """The variables to set; none where the lab has configured Fast DDS itself."""
    if any(map(os.environ.get, _SETTINGS)) or any(map(os.path.exists, _LOCAL_PROFILES)):
        return {}
    # With discovery limited to this host, ROS picks the transports and only the profile counts.
    return {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", profile_variable(_rclpy_version()): str(PROFILE)}


def profile_variable(rclpy_version: str) -> str:
    """Kilted's Fast DDS 3 renamed it and warns about the old name, the only one that 2 reads."""
    major = rclpy_version.partition(".")[0]
    renamed = major.isdecimal() and int(major) >= _KILTED_RCLPY
    return "FASTDDS_DEFAULT_PROFILES_FILE" if renamed else "FASTRTPS_DEFAULT_PROFILES_FILE"


def _rclpy_version() -> str:
    # The wheels set no ROS_DISTRO.
    for distribution in ("rclpy", "ros-rclpy"):
        with suppress(metadata.PackageNotFoundError):
            return metadata.version(distribution)
    return ""
