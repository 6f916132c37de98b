"""A stand-in for the Crazyradio: a USB device, as pyusb shows one, beneath cflib's radio driver.

It serves one frame at a time, at a rate that all its drones share, and repeats a frame that is
not acknowledged. The air is loopback UDP: one datagram to a virtual drone, and one back.
"""

import array
import random
import socket
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from types import SimpleNamespace

from mrplan_ros.crazyflie.virtual.server import HOST

# The vendor requests of the dongle's USB protocol.
SET_CHANNEL, SET_ADDRESS, SET_DATA_RATE, SET_RETRIES = 0x01, 0x02, 0x03, 0x06
SPEEDS = ("250K", "1M", "2M")
ACKNOWLEDGED = 0x01
RETRY_SECONDS = 0.0005
# Only a virtual drone whose process is held up takes this long to say whether it has heard.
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
        self._ports, self._period, self.loss = ports, 1 / packet_rate, loss
        self._random = random.Random(serial)
        self._settings: dict[int, int] = {}
        self._frame = b""
        self._number = 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((HOST, 0))
        self._socket.settimeout(PATIENCE)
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
        self._socket.close()

    def _transmit(self) -> bytes:
        channel, speed, address = (
            self._settings.get(request, 0) for request in (SET_CHANNEL, SET_DATA_RATE, SET_ADDRESS)
        )
        if port := self._ports.get((channel, SPEEDS[speed], address)):
            # The number tells this frame's answer from one that came too late.
            self._number = (self._number + 1) % 256
            with suppress(OSError):
                self._socket.sendto(bytes([self._number]) + self._frame, (HOST, port))
                while (answer := self._socket.recv(64))[:1] != bytes([self._number]):
                    pass
                return answer[1:]
        return b""
