"""Keeps Fast DDS off shared memory.

There, a process that is killed while it holds a port's lock blocks everyone who publishes to that
port for two seconds. A killed recorder or viewer could so halt the poses or the commands.
"""

import os
from pathlib import Path

PROFILE = Path(__file__).with_name("udp_only.xml")
_SETTINGS = (
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
)
_LOCAL_PROFILE = Path("DEFAULT_FASTRTPS_PROFILES.xml")


def udp_environment() -> dict[str, str]:
    """The variables to set; none where the lab has configured Fast DDS itself."""
    if any(map(os.environ.get, _SETTINGS)) or _LOCAL_PROFILE.exists():
        return {}
    # With discovery limited to this host, ROS picks the transports and only the profile counts.
    return {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "FASTRTPS_DEFAULT_PROFILES_FILE": str(PROFILE)}
