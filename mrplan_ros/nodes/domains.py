"""Keeps simulated runs away from real robots, and from each other."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from mrplan_ros.errors import MrplanError

# Labs favour low ids, and the ports of ids above 101 collide with Linux's ephemeral ones.
PRIVATE_DOMAINS = range(101, 50, -1)
# DDS gives each domain 250 ports from here. The last of them serves as the domain's lock.
FIRST_PORT = 7400
PORTS_PER_DOMAIN = 250


def local_environment() -> dict[str, str]:
    """The variables that keep DDS on this host."""
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    # Humble knows only this one. Later releases warn about it.
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


@contextmanager
def free_domain() -> Iterator[int]:
    """Reserves a domain id that no other run on this host has."""
    for domain in PRIVATE_DOMAINS:
        with socket.socket(socket.AF_INET, socket.SOCK_STREAM) as lock:
            try:
                lock.bind(("127.0.0.1", FIRST_PORT + PORTS_PER_DOMAIN * (domain + 1) - 1))
            except OSError:
                continue
            yield domain
            return
    raise MrplanError("found no free ROS domain on this host: set ROS_DOMAIN_ID")
