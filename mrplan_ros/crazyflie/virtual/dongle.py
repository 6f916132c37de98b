"""A stand-in for the Crazyradio: a USB device, as pyusb shows one, beneath cflib's radio driver.

It serves one frame at a time, at a rate that all its drones share, and repeats a frame that is
not acknowledged. It runs the drones' radio chips, which reach their drones over loopback UDP.
"""

import array
import random
import socket
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from types import SimpleNamespace

from mrplan_ros.crazyflie.virtual.server import HOST, News
from mrplan_ros.crazyflie.virtual.transceiver import Transceiver

# The vendor requests of the dongle's USB protocol.
SET_CHANNEL, SET_ADDRESS, SET_DATA_RATE, SET_RETRIES = 0x01, 0x02, 0x03, 0x06
SPEEDS = ("250K", "1M", "2M")
ACKNOWLEDGED = 0x01
RETRY_SECONDS = 0.0005
# Only a virtual drone whose process is held up takes this long to say whether it is in range.
PATIENCE = 1.0
# Airtime that was missed while this process was held up is made up for, up to this much.
CATCH_UP = 0.03

# A drone's channel, speed and address.
Tuning = tuple[int, str, int]
# Takes the seconds for which the dongle is busy, and returns when they are over.
Pace = Callable[[float], None]


class RealTime:
    """The pace of the wall clock."""

    def __init__(self) -> None:
        self._free_at = 0.0

    def __call__(self, seconds: float) -> None:
        now = time.monotonic()
        self._free_at = max(self._free_at, now - CATCH_UP) + seconds
        if self._free_at > now:
            time.sleep(self._free_at - now)


class Station:
    """The virtual drone on a port, as the air sees it."""

    def __init__(self, port: int) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect((HOST, port))
        self._chip = Transceiver(lambda packet: self.socket.send(packet))
        self._state: News | None = None

    def hear(self, frame: bytes) -> bytes:
        """The payload of the acknowledgement; empty if there is none."""
        try:
            if self._state is None:
                self.socket.settimeout(PATIENCE)
                self.socket.send(b"")
                self._note(self.socket.recv(64))
                self.socket.setblocking(False)
            with suppress(BlockingIOError):
                while True:
                    self._note(self.socket.recv(64))
            return self._chip.hear(frame) if self._state == News.IN_RANGE else b""
        except OSError:
            self._state = None
            return b""

    def _note(self, datagram: bytes) -> None:
        if datagram[0] == News.PACKET:
            self._chip.send(datagram[1:])
            return
        self._state = News(datagram[0])
        if self._state == News.STARTING_UP:
            self._chip.restart()
        elif self._state == News.CUT_OFF:
            self._chip.flush()


class StandInDongle:
    """Reaches the virtual drones on `ports`, and nothing else."""

    # The firmware's version, 0.53, under pyusb's name for it.
    bcdDevice = 0x0053

    def __init__(
        self, serial: str, ports: Mapping[Tuning, int], packet_rate: float, loss: float
    ) -> None:
        self.serial_number = serial
        self.pace: Pace = RealTime()
        self.resets = self.transactions = self.retries = 0
        self.loss = loss
        self.stations = {tuning: Station(port) for tuning, port in ports.items()}
        self._period = 1 / packet_rate
        self._random = random.Random(serial)
        self._settings: dict[int, int] = {}
        self._frame = b""
        # pyusb lets go of a device through this.
        self._ctx = SimpleNamespace(dispose=lambda _: None)

    def set_configuration(self, _: int) -> None:
        """There is only one."""

    def reset(self) -> None:
        """Forgets its settings."""
        self.resets += 1
        self._settings.clear()

    def ctrl_transfer(
        self, _: int, request: int, wValue: int, data_or_wLength: Sequence[int], **__: int
    ) -> None:
        """Takes one setting."""
        address = int.from_bytes(bytes(data_or_wLength), "big")
        self._settings[request] = address if request == SET_ADDRESS else wValue

    def write(self, data: Sequence[int], **_: int) -> None:
        """Takes the frame to send."""
        self._frame = bytes(data)

    def read(self, *_: int, **__: int) -> "array.array[int]":
        """Sends the frame. Gives a status byte, and the payload of the acknowledgement."""
        self.pace(self._period)
        self.transactions += 1
        for retry in range(self._settings.get(SET_RETRIES, 0) + 1):
            if retry:
                self.retries += 1
                self.pace(RETRY_SECONDS)
            # Half of the losses are of the frame, and half of its acknowledgement.
            luck = self._random.random()
            payload = self._transmit() if luck >= self.loss / 2 else b""
            if payload and luck >= self.loss:
                return array.array("B", bytes([retry << 4 | ACKNOWLEDGED]) + payload)
        return array.array("B", [0])

    def unplug(self) -> None:
        """No frame is acknowledged from now on."""
        for station in self.stations.values():
            station.socket.close()

    def _transmit(self) -> bytes:
        channel, speed, address = (
            self._settings.get(request, 0) for request in (SET_CHANNEL, SET_DATA_RATE, SET_ADDRESS)
        )
        station = self.stations.get((channel, SPEEDS[speed], address))
        return station.hear(self._frame) if station else b""
