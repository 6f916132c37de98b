"""Serves one virtual drone on a loopback UDP port, to cflib's UDP driver or a stand-in dongle."""

import socket
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum

from mrplan_ros.crazyflie.virtual.crtp import Crtp
from mrplan_ros.crazyflie.virtual.drone import VirtualDrone
from mrplan_ros.errors import MrplanError

HOST = "127.0.0.1"


def loopback_uri(port: int) -> str:
    return f"udp://{HOST}:{port}"


class DroneServer:
    """One packet to a datagram."""

    def __init__(self, drone: VirtualDrone, port: int = 0) -> None:
        self.drone = drone
        # Until this time on the drone's clock, nothing gets through either way.
        self.cut_until = 0.0
        # Picks further packets to lose, on their way to the drone and from it.
        self.loses_uplink: Callable[[bytes], bool] = lambda _: False
        self.loses_downlink: Callable[[bytes], bool] = lambda _: False
        self.packets_sent = 0
        self._crtp = Crtp(drone)
        self._peer: tuple[str, int] | None = None
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            self._socket.bind((HOST, port))
        except (OSError, OverflowError) as error:
            self._socket.close()
            raise MrplanError(f"a virtual drone cannot listen on port {port}: {error}") from None
        self.port: int = self._socket.getsockname()[1]

    @property
    def uri(self) -> str:
        return loopback_uri(self.port)

    def fileno(self) -> int:
        return self._socket.fileno()

    def answer(self) -> None:
        """Takes every packet that is waiting."""
        while True:
            try:
                packet, peer = self._socket.recvfrom(64)
            except OSError:
                return
            self._take(packet, peer)

    def advance(self, until: float) -> None:
        self.drone.advance(until)
        for packet in self._crtp.due_logs():
            self._send(packet)

    def close(self) -> None:
        self._socket.close()

    def _take(self, datagram: bytes, peer: tuple[str, int]) -> None:
        if self.drone.time >= self.cut_until:
            self._peer = peer
            self._deliver(datagram)

    def _deliver(self, packet: bytes) -> None:
        if not self.loses_uplink(packet) and (reply := self._crtp.receive(packet)):
            self._send(reply)

    def _send(self, packet: bytes) -> None:
        if self._peer and self.drone.time >= self.cut_until and not self.loses_downlink(packet):
            with suppress(OSError):
                self._socket.sendto(packet, self._peer)
                self.packets_sent += 1


class News(IntEnum):
    """The first byte of a datagram from a RadioServer."""

    PACKET = 0
    IN_RANGE = 1
    OUT_OF_RANGE = 2
    CUT_OFF = 3
    """It has been out of range for so long that it drops the packets that it has queued."""
    STARTING_UP = 4


class RadioServer(DroneServer):
    """The drone behind its radio chip, which the stand-in dongle runs so as to wait for nobody.

    It tells the chip of each change in what it can hear, and also when asked by an empty datagram.
    """

    def __init__(self, drone: VirtualDrone, port: int = 0) -> None:
        super().__init__(drone, port)
        self._told: News | None = None

    def advance(self, until: float) -> None:
        self._tell_state()
        super().advance(until)

    def _take(self, datagram: bytes, peer: tuple[str, int]) -> None:
        if not datagram:
            self._peer, self._told = peer, None
            self._tell_state()
        elif peer == self._peer:
            self._deliver(datagram)

    def _send(self, packet: bytes) -> None:
        if not self.loses_downlink(packet):
            self._tell(News.PACKET, packet)

    def _tell_state(self) -> None:
        state = News.IN_RANGE
        if self.drone.time < self.drone.awake_at:
            state = News.STARTING_UP
        elif self.drone.time < self.cut_until:
            state = News.CUT_OFF if self._crtp.cut_off else News.OUT_OF_RANGE
        if state != self._told:
            self._told = state
            self._tell(state)

    def _tell(self, news: News, packet: bytes = b"") -> None:
        if self._peer:
            with suppress(OSError):
                self._socket.sendto(bytes([news]) + packet, self._peer)
