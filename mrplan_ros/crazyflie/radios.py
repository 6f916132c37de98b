"""Checks on URIs and Crazyradios that need no link. Nothing here transmits."""

import hashlib
import os
import re
import socket
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from mrplan_ros.scenario.flight import Flight

RADIO_URI = re.compile(
    r"radio://(?P<dongle>\w+|\*)/(?P<channel>\d{1,3})"
    r"(/(?P<speed>250K|1M|2M)(/(?P<address>[0-9A-Fa-f]{1,10}))?)?/?(\?.*)?"
)
OTHER_URI = re.compile(r"(udp|tcp)://[\w.-]+:\d{1,5}/?|usb://\d+")
HIGHEST_CHANNEL = 125
CRAZYRADIO_IDS = ("1915", "7777")
SYSTEM_ROOT = Path("/")
# In place of a dongle, as in Crazyswarm2: any will do.
ANY_DONGLE = "*"
SLOW_PERIOD_MS = 200


def log_period_ms(flight: Flight) -> int:
    """An estimate that serves as the pose is needed as often as setpoints go out."""
    return max(10, int(100 / flight.rate) * 10) if flight.position.source == "onboard" else 50


def packets_per_second(flight: Flight) -> float:
    """What one drone takes of a radio. Telemetry rides on acknowledgements, so the more counts."""
    uplink = flight.rate * (1 if flight.position.source == "onboard" else 2)
    return max(uplink, 1000 / log_period_ms(flight) + 1000 / SLOW_PERIOD_MS)


def dongle_of(uri: str | None) -> str | None:
    """The dongle's number, serial number or `*`; None if the URI is no radio's."""
    radio = RADIO_URI.fullmatch(uri or "")
    return radio["dongle"].upper() if radio else None


def is_number(dongle: str) -> bool:
    """cflib takes anything else for a serial number."""
    return dongle.isdecimal() and len(dongle) < 10


def form_problem(uri: str) -> str:
    """Why this is no URI of a drone."""
    radio = RADIO_URI.fullmatch(uri)
    if int(radio["channel"]) <= HIGHEST_CHANNEL if radio else OTHER_URI.fullmatch(uri):
        return ""
    return f"uri {uri} is not like radio://0/80/2M/E7E7E7E701"


def share_dongles(uris: Mapping[str, str | None], serials: Sequence[str]) -> dict[str, str | None]:
    """Gives each `radio://*/` a dongle, of those with these serial numbers.

    Two dongles on one channel jam each other, so a channel stays with one: that of a URI which
    names it, or else the least busy, the largest channels first.
    """
    radios = {robot: m for robot, uri in uris.items() if (m := RADIO_URI.fullmatch(uri or ""))}
    names = [str(number) for number in range(max(len(serials), 1))]
    serving: dict[int, str] = {}
    for radio in radios.values():
        if (dongle := radio["dongle"]) != ANY_DONGLE:
            serving.setdefault(int(radio["channel"]), dongle)
            if dongle.upper() in serials:
                names[serials.index(dongle.upper())] = dongle
    load = Counter(
        serving.get(int(radio["channel"])) if radio["dongle"] == ANY_DONGLE else radio["dongle"]
        for radio in radios.values()
    )
    for channel, drones in Counter(int(r["channel"]) for r in radios.values()).most_common():
        if channel not in serving:
            serving[channel] = min(names, key=load.__getitem__)
            load[serving[channel]] += drones
    return dict(uris) | {
        robot: radio.string.replace(ANY_DONGLE, serving[int(radio["channel"])], 1)
        for robot, radio in radios.items()
        if radio["dongle"] == ANY_DONGLE
    }


def uri_problems(uris: Mapping[str, str | None], flight: Flight) -> dict[str, str]:
    """Robot -> why its URI cannot work, for the drones of one host."""
    problems = {}
    owners: dict[object, str] = {}
    on_dongle: dict[str, list[str]] = defaultdict(list)
    for robot, uri in uris.items():
        if not uri:
            problems[robot] = f"no uri: set team.{robot}.uri"
        elif problem := form_problem(uri):
            problems[robot] = problem
        elif (owner := owners.setdefault(drone_at(uri), robot)) != robot:
            problems[robot] = f"uri {uri} names the same drone as {owner}'s"
        elif dongle := dongle_of(uri):
            on_dongle[dongle].append(robot)
    for dongle, robots in on_dongle.items():
        load = len(robots) * packets_per_second(flight)
        if load > flight.radio_capacity:
            problem = (
                f"{len(robots)} drones need {load:.0f} packets a second and radio {dongle} carries "
                f"{flight.radio_capacity:.0f}: add a radio, on a channel of its own, "
                "or lower flight.rate"
            )
            problems.update(dict.fromkeys(robots, problem))
    return problems


def drone_at(uri: str) -> str | tuple[int, str, int]:
    """A radio's channel, speed and address: two dongles can reach one drone."""
    radio = RADIO_URI.fullmatch(uri)
    if radio is None:
        return uri
    return int(radio["channel"]), radio["speed"] or "2M", int(radio["address"] or "E7" * 5, 16)


def absence_problem(uri: str, serials: Sequence[str]) -> str:
    """Why none of the dongles with these serial numbers is the URI's."""
    wanted = (dongle_of(uri) or "").replace(ANY_DONGLE, "0")
    if wanted and not serials:
        return "no Crazyradio dongle is plugged in"
    if is_number(wanted) and int(wanted) >= len(serials):
        return f"no Crazyradio dongle {wanted}: {len(serials)} plugged in, counted from 0"
    if wanted and not is_number(wanted) and wanted not in serials:
        return f"no Crazyradio dongle has the serial number {wanted}"
    return ""


def dongle_problem(uri: str, root: Path = SYSTEM_ROOT) -> str:
    """Why the URI's Crazyradio cannot be opened, judged from Linux's list of USB devices."""
    if dongle_of(uri) is None or sys.platform != "linux":
        return ""
    dongles = plugged_in(root)
    if problem := absence_problem(uri, list(dongles.values())):
        return problem
    for device in dongles:
        if not os.access(device, os.R_OK | os.W_OK):
            return (
                f"no USB permission for the Crazyradio at {device}: add a udev rule for "
                f"{':'.join(CRAZYRADIO_IDS)} and plug it in again"
            )
    return ""


def plugged_in(root: Path = SYSTEM_ROOT) -> dict[Path, str]:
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
    """Keeps two of our processes on one host from one drone or dongle, which they reset."""

    def __init__(self, what: object) -> None:
        self._name = "\0mrplan-" + hashlib.sha256(repr(what).encode()).hexdigest()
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
