"""Checks on URIs and Crazyradios that need no link. Nothing here transmits."""

import hashlib
import os
import re
import socket
import sys
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mrplan_ros.crazyflie.link import SLOW_PERIOD_MS
from mrplan_ros.scenario.flight import Flight

RADIO_URI = re.compile(
    r"radio://(?P<dongle>\w+)/(?P<channel>\d{1,3})"
    r"(/(?P<speed>250K|1M|2M)(/(?P<address>[0-9A-Fa-f]{1,10}))?)?/?(\?.*)?"
)
OTHER_URI = re.compile(r"(udp|tcp)://[\w.-]+:\d{1,5}/?|usb://\d+")
HIGHEST_CHANNEL = 125
CRAZYRADIO_IDS = ("1915", "7777")
SYSTEM_ROOT = Path("/")


def log_period_ms(flight: Flight) -> int:
    """An estimate that serves as the pose is needed as often as setpoints go out."""
    return max(10, int(100 / flight.rate) * 10) if flight.position.source == "onboard" else 50


def packets_per_second(flight: Flight) -> float:
    """What one drone takes of a radio. Telemetry rides on acknowledgements, so the more counts."""
    uplink = flight.rate * (1 if flight.position.source == "onboard" else 2)
    return max(uplink, 1000 / log_period_ms(flight) + 1000 / SLOW_PERIOD_MS)


def uri_problems(uris: Mapping[str, str | None], flight: Flight) -> dict[str, str]:
    """Robot -> why its URI cannot work, for the drones of one host."""
    problems = {}
    owners: dict[object, str] = {}
    on_dongle: dict[str, list[str]] = defaultdict(list)
    for robot, uri in uris.items():
        radio = RADIO_URI.fullmatch(uri or "")
        if not uri:
            problems[robot] = f"no uri: set team.{robot}.uri"
        elif int(radio["channel"]) > HIGHEST_CHANNEL if radio else not OTHER_URI.fullmatch(uri):
            problems[robot] = f"uri {uri} is not like radio://0/80/2M/E7E7E7E701"
        elif (owner := owners.setdefault(_drone_at(uri), robot)) != robot:
            problems[robot] = f"uri {uri} names the same drone as {owner}'s"
        elif radio:
            on_dongle[radio["dongle"]].append(robot)
    for dongle, robots in on_dongle.items():
        load = len(robots) * packets_per_second(flight)
        if load > flight.radio_capacity:
            problem = (
                f"{len(robots)} drones need {load:.0f} packets a second and radio {dongle} carries "
                f"{flight.radio_capacity:.0f}: add a radio or lower flight.rate"
            )
            problems.update(dict.fromkeys(robots, problem))
    return problems


def _drone_at(uri: str) -> object:
    """Two dongles can reach one drone."""
    radio = RADIO_URI.fullmatch(uri)
    if radio is None:
        return uri
    return int(radio["channel"]), radio["speed"] or "2M", int(radio["address"] or "E7" * 5, 16)


def dongle_problem(uri: str, root: Path = SYSTEM_ROOT) -> str:
    """Why the URI's Crazyradio cannot be opened, judged from Linux's list of USB devices."""
    radio = RADIO_URI.fullmatch(uri)
    if radio is None or sys.platform != "linux":
        return ""
    dongles = _dongles(root)
    wanted = radio["dongle"]
    if not dongles:
        return "no Crazyradio dongle is plugged in"
    if wanted.isdigit() and len(wanted) < 10:
        if int(wanted) >= len(dongles):
            return f"no Crazyradio dongle {wanted}: {len(dongles)} plugged in, counted from 0"
    elif wanted.upper() not in dongles.values():
        return f"no Crazyradio dongle has the serial number {wanted}"
    for device in dongles:
        if not os.access(device, os.R_OK | os.W_OK):
            return (
                f"no USB permission for the Crazyradio at {device}: add a udev rule for "
                f"{':'.join(CRAZYRADIO_IDS)} and plug it in again"
            )
    return ""


def _dongles(root: Path) -> dict[Path, str]:
    """Device file -> serial number."""

    def read(path: Path) -> str:
        with suppress(OSError, ValueError):
            return path.read_text().strip()
        return ""

    return {
        root
        / "dev/bus/usb"
        / read(entry / "busnum").zfill(3)
        / read(entry / "devnum").zfill(3): read(entry / "serial").upper()
        for entry in sorted(root.glob("sys/bus/usb/devices/*"))
        if (read(entry / "idVendor"), read(entry / "idProduct")) == CRAZYRADIO_IDS
    }


class Claim:
    """Keeps two of our processes on one host from one drone: the second would reset its logs."""

    def __init__(self, uri: str) -> None:
        self._name = "\0mrplan-" + hashlib.sha256(repr(_drone_at(uri)).encode()).hexdigest()
        self._socket: socket.socket | None = None

    def take(self) -> bool:
        if self._socket is None and sys.platform == "linux":
            # An abstract socket's name is freed however the process ends.
            candidate = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            try:
                candidate.bind(self._name)
            except OSError:
                candidate.close()
                return False
            self._socket = candidate
        return True

    def release(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None
