"""Serves one virtual drone on a loopback UDP port, one packet to a datagram."""

import socket
from collections.abc import Callable
from contextlib import suppress

from mrplan_ros.crazyflie.virtual.crtp import Crtp
from mrplan_ros.crazyflie.virtual.drone import VirtualDrone
from mrplan_ros.errors import MrplanError

HOST = "127.0.0.1"


def loopback_uri(port: int) -> str:
    return f"udp://{HOST}:{port}"


class DroneServer:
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
            if self.drone.time >= self.cut_until and not self.loses_uplink(packet):
                self._peer = peer
                if reply := self._crtp.receive(packet):
                    self._send(reply)

    def advance(self, until: float) -> None:
        self.drone.advance(until)
        for packet in self._crtp.due_logs():
            self._send(packet)

    def close(self) -> None:
        self._socket.close()

    def _send(self, packet: bytes) -> None:
        if self._peer and self.drone.time >= self.cut_until and not self.loses_downlink(packet):
            with suppress(OSError):
                self._socket.sendto(packet, self._peer)
                self.packets_sent += 1
