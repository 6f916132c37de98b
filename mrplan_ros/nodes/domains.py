"""Keeps simulated runs away from real robots, and runs away from each other."""

import os
import secrets
import socket
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

from mrplan_ros.errors import MrplanError

# Labs favour low ids, and the ports of ids above 101 collide with Linux's ephemeral ones.
PRIVATE_DOMAINS = range(101, 50, -1)
LAST_DOMAIN = 232
# DDS gives each domain 250 UDP ports from here. The TCP twin of the last is the domain's lock.
FIRST_PORT = 7400
PORTS_PER_DOMAIN = 250
# Below the ports of every domain.
DRONE_PORTS = range(2000, 7000)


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
def environment_with(variables: Mapping[str, str]) -> Iterator[None]:
    """DDS reads its settings from the environment, and from nowhere else."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def free_domain(candidates: Iterable[int] = PRIVATE_DOMAINS) -> Iterator[int]:
    """Reserves the first of some domain ids that no other run on this host has."""
    for domain in candidates:
        with socket.socket(socket.AF_INET, socket.SOCK_STREAM) as lock:
            try:
                lock.bind(("127.0.0.1", FIRST_PORT + PORTS_PER_DOMAIN * (domain + 1) - 1))
            except OSError:
                continue
            yield domain
            return
    raise MrplanError("found no free ROS domain on this host: set ROS_DOMAIN_ID")


def chosen_domain() -> int | None:
    """The domain id that the caller has set, if any."""
    text = os.environ.get("ROS_DOMAIN_ID", "")
    if text and not (text.isdecimal() and int(text) <= LAST_DOMAIN):
        raise MrplanError(f"ROS_DOMAIN_ID must be a number from 0 to {LAST_DOMAIN}, not {text!r}")
    return int(text) if text else None


def free_udp_ports(count: int) -> int:
    """The first of so many free loopback ports in a row. Chance keeps two runs' ports apart."""
    for _ in range(100):
        first = secrets.choice(DRONE_PORTS[:-count])
        try:
            with ExitStack() as sockets:
                for port in range(first, first + count):
                    probe = sockets.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                    probe.bind(("127.0.0.1", port))
        except OSError:
            continue
        return first
    raise MrplanError(f"found no {count} free UDP ports in a row on 127.0.0.1")
