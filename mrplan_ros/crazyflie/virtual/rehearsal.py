"""Puts stand-ins in the place of a scenario's Crazyradios."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import usb.core

from mrplan_ros.crazyflie.dongles import Dongles
from mrplan_ros.crazyflie.library import RadioManager
from mrplan_ros.crazyflie.radios import (
    ANY_DONGLE,
    CRAZYRADIO_IDS,
    RADIO_URI,
    absence_problem,
    is_number,
    packets_per_second,
)
from mrplan_ros.crazyflie.virtual.dongle import StandInDongle, Tuning
from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.schema import Scenario

# A virtual drone's address is this plus its UDP port, so that it is none of the lab's.
FIRST_ADDRESS = 0x7F_0001_0000
MOST_DONGLES = 32


class StandIns(Dongles):
    """From the first of these on, and for good, pyusb finds no real device in this process.

    Each robot of `ports` keeps the dongle, channel and speed of its radio URI. Robots without one
    fill further channels, each with as many as a radio carries. `uris` has the result.
    """

    def __init__(self, scenario: Scenario, ports: Mapping[str, int]) -> None:
        if os.environ.get("USE_CFLINK") == "cpp":
            raise MrplanError("USE_CFLINK=cpp makes cflib open real dongles: unset it to rehearse")
        super().__init__()
        virtual = scenario.flight.virtual
        self.uris: dict[str, str] = {}
        reached: dict[Tuning, int] = {}
        routes = _routes(scenario)
        for robot, port in ports.items():
            dongle, channel, speed = routes[robot]
            self.uris[robot] = f"radio://{dongle}/{channel}/{speed}/{FIRST_ADDRESS + port:010X}"
            reached[channel, speed, FIRST_ADDRESS + port] = port
        rate = virtual.packet_rate or scenario.flight.radio_capacity
        self.devices = [
            StandInDongle(serial, reached, rate, virtual.packet_loss)
            for serial in _serials([routes[robot] for robot in ports], virtual.dongles)
        ]
        usb.core.find = self._find
        # cflib would go on with a dongle that it has open.
        for number in range(MOST_DONGLES):
            with suppress(IndexError):
                RadioManager.remove(number)

    def problem(self, uri: str) -> str:
        return absence_problem(uri, [device.serial_number for device in self.devices])

    def claim(self, uri: str) -> bool:
        """Each process has stand-ins of its own."""
        return True

    def close(self) -> None:
        super().close()
        for device in self.devices:
            device.unplug()

    def _devices(self) -> set[Path]:
        return set()

    def _find(self, find_all: bool = False, **wanted: object) -> object:
        radios = [int(number, 16) for number in CRAZYRADIO_IDS]
        found = self.devices if [wanted.get("idVendor"), wanted.get("idProduct")] == radios else []
        return iter(found) if find_all else next(iter(found), None)


def _routes(scenario: Scenario) -> dict[str, tuple[str, int, str]]:
    """Robot -> its dongle, channel and speed."""
    routes = {
        robot: (radio["dongle"].upper(), int(radio["channel"]), radio["speed"] or "2M")
        for robot in scenario.drones
        if (radio := RADIO_URI.fullmatch(scenario.team[robot].uri or ""))
    }
    taken = {channel for _, channel, _ in routes.values()}
    free = [channel for channel in range(0, 126, 2) if channel not in taken] or [0]
    packets = max(packets_per_second(scenario.flight_of(robot)) for robot in scenario.drones)
    share = max(int(scenario.flight.radio_capacity / packets), 1)
    others = [robot for robot in scenario.drones if robot not in routes]
    return routes | {
        robot: (ANY_DONGLE, free[index // share % len(free)], "2M")
        for index, robot in enumerate(others)
    }


def _serials(routes: list[tuple[str, int, str]], count: int | None) -> list[str]:
    """Of the dongles to plug in. Each channel that names none gets one of its own."""
    named = {dongle for dongle, _, _ in routes} - {ANY_DONGLE}
    served = {channel for dongle, channel, _ in routes if dongle != ANY_DONGLE}
    unserved = {channel for _, channel, _ in routes} - served
    serials = sorted(dongle for dongle in named if not is_number(dongle))
    numbered = max((int(dongle) + 1 for dongle in named if is_number(dongle)), default=0)
    count = count or min(max(numbered + len(serials), len(named) + len(unserved)), MOST_DONGLES)
    return [*(f"STANDIN{number:03}" for number in range(count - len(serials))), *serials][:count]
