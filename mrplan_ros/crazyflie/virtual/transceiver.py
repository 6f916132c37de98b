"""A virtual drone's end of the radio link: its nRF51 chip, and the queue that feeds it.

The drone never transmits by itself. It acknowledges each frame that it hears, and one packet
rides on each acknowledgement. The main processor hands the chip a packet only when it gets one, so
the answer to a request comes with the third acknowledgement.

With Bitcraze's safelink, a bit in each direction alternates, so that a repeated frame is neither
taken twice nor makes a packet go missing.
"""

from collections import deque
from collections.abc import Callable

NULL = 0xF3
UP_BIT, DOWN_BIT = 0x08, 0x04
SAFELINK_COMMAND = 0x05
QUEUE_LENGTH = 200


class Transceiver:
    """Passes the packets that it hears to `deliver`."""

    def __init__(self, deliver: Callable[[bytes], object]) -> None:
        self._deliver = deliver
        self._queued: deque[bytes] = deque()
        self._handed_over: deque[bytes] = deque()
        self.restart()

    def restart(self) -> None:
        """As when the drone is switched on."""
        self.flush()
        self._handed_over.clear()
        self._safelink = False
        self._up = self._down = True
        self._last = bytes([NULL])

    def send(self, packet: bytes) -> None:
        """Queues a packet for the ground, if there is room."""
        if len(self._queued) < QUEUE_LENGTH:
            self._queued.append(packet)

    def flush(self) -> None:
        """The firmware does this when it takes the link for dead."""
        self._queued.clear()

    def hear(self, frame: bytes) -> bytes:
        """Gives the acknowledgement's payload."""
        if len(frame) == 3 and frame[0] & NULL == NULL and frame[1] == SAFELINK_COMMAND:
            self._safelink, self._up, self._down, self._last = bool(frame[2]), True, True, frame
            return frame
        if not self._safelink or bool(frame[0] & DOWN_BIT) != self._down:
            self._down = not self._down
            packet = self._handed_over.popleft() if self._handed_over else bytes([NULL])
            self._last = bytes([packet[0] & NULL | DOWN_BIT * self._down]) + packet[1:]
        if not self._safelink or bool(frame[0] & UP_BIT) != self._up:
            self._up = not self._up
            if self._queued:
                self._handed_over.append(self._queued.popleft())
            self._deliver(frame)
        return self._last
