"""The drone's end of the Crazy RealTime Protocol: packets in, packets out."""

import errno
import math
import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

from mrplan_ros.crazyflie.virtual.controller import Setpoint
from mrplan_ros.crazyflie.virtual.drone import VirtualDrone
from mrplan_ros.crazyflie.virtual.tables import PARAMETERS, VARIABLES

PARAMETER_PORT, ATTITUDE_PORT, MEMORY_PORT, LOG_PORT = 2, 3, 4, 5
LOCALISATION_PORT, SETPOINT_PORT, SUPERVISOR_PORT, PLATFORM_PORT, LINK_PORT = 6, 7, 9, 13, 15

LOG_TYPES = {"B": 1, "H": 2, "I": 3, "b": 4, "h": 5, "i": 6, "f": 7, "e": 8}
LOG_CODES = {number: code for code, number in LOG_TYPES.items()}
PARAMETER_TYPES = {"B": 8, "f": 6}
READ_ONLY, EXTENDED = 0x40, 0x10
MAX_BLOCKS = 16
MAX_BLOCK_BYTES = 26
# Seconds of silence after which the drone takes the link for dead and drops its log blocks.
SILENCE = 1.0

PARAMETER_NAMES, VARIABLE_NAMES = list(PARAMETERS), list(VARIABLES)


def _entry(kind: int, name: str) -> bytes:
    return bytes([kind]) + name.replace(".", "\0").encode() + b"\0"


CONTENTS = {
    LOG_PORT: [_entry(LOG_TYPES[entry.code], name) for name, entry in VARIABLES.items()],
    PARAMETER_PORT: [
        _entry(
            PARAMETER_TYPES[entry.code] | READ_ONLY * entry.read_only | EXTENDED * entry.persistent,
            name,
        )
        for name, entry in PARAMETERS.items()
    ],
}
CHECKSUMS = {port: zlib.crc32(b"".join(entries), port) for port, entries in CONTENTS.items()}


def _pack(code: str, value: float) -> bytes:
    """Integers wrap and floats overflow, as they do in C."""
    if code not in "fe":
        size = struct.calcsize("<" + code)
        return ((int(value) if math.isfinite(value) else 0) % 256**size).to_bytes(size, "little")
    try:
        return struct.pack("<" + code, value)
    except OverflowError:
        return struct.pack("<" + code, math.copysign(math.inf, value))


@dataclass
class _Block:
    variables: list[tuple[str, str]] = field(default_factory=list)
    period: float = 0.0
    due: float = math.inf


class Crtp:
    """Answers one drone's packets, and sends its log blocks when they are due."""

    def __init__(self, drone: VirtualDrone) -> None:
        self._drone = drone
        self._blocks: dict[int, _Block] = {}
        self._heard = 0.0
        self._thrust_unlocked = False
        self._handlers: dict[tuple[int, int], Callable[[bytes], bytes | None]] = {
            (LINK_PORT, 0): lambda data: data,
            (LINK_PORT, 1): lambda _: b"Bitcraze Crazyflie",
            (PLATFORM_PORT, 0): self._arming,
            (PLATFORM_PORT, 1): self._version,
            (MEMORY_PORT, 0): lambda _: b"\x01\x00",
            (PARAMETER_PORT, 0): lambda data: self._contents(PARAMETER_PORT, data),
            (PARAMETER_PORT, 1): self._read_parameter,
            (PARAMETER_PORT, 2): self._write_parameter,
            (PARAMETER_PORT, 3): self._extended_type,
            (LOG_PORT, 0): lambda data: self._contents(LOG_PORT, data),
            (LOG_PORT, 1): self._control_log,
            (ATTITUDE_PORT, 0): self._attitude,
            (SETPOINT_PORT, 0): self._setpoint,
            (SETPOINT_PORT, 1): lambda _: drone.end_stream(),
            (LOCALISATION_PORT, 0): lambda data: drone.measure(struct.unpack("<3f", data)),
            (LOCALISATION_PORT, 1): self._localisation,
        }
        if drone.variant.protocol >= 12:
            self._handlers[SUPERVISOR_PORT, 0] = self._query
            self._handlers[SUPERVISOR_PORT, 1] = self._supervisor_command

    def receive(self, packet: bytes) -> bytes | None:
        """The reply, if there is one. Malformed and unknown packets are ignored."""
        self._forget_if_cut_off()
        if self._drone.time < self._drone.awake_at:
            return None
        self._heard = self._drone.time
        try:
            port, channel = packet[0] >> 4, packet[0] & 3
            reply = self._handlers[port, channel](packet[1:])
        except (LookupError, struct.error):
            return None
        return None if reply is None else bytes([port << 4 | channel]) + reply

    def due_logs(self) -> list[bytes]:
        self._forget_if_cut_off()
        now = self._drone.time
        packets = []
        for number, block in self._blocks.items():
            if block.due <= now + 1e-9:
                block.due = max(block.due + block.period, now)
                uptime = _pack("I", (now - self._drone.awake_at) * 1000)[:3]
                head = bytes([LOG_PORT << 4 | 2, number]) + uptime
                values = (
                    _pack(code, VARIABLES[name].read(self._drone)) for code, name in block.variables
                )
                packets.append(head + b"".join(values))
        return packets

    @property
    def cut_off(self) -> bool:
        """Whether the drone takes the link for dead."""
        return self._drone.time - self._heard > SILENCE or self._drone.time < self._drone.awake_at

    def _forget_if_cut_off(self) -> None:
        if self.cut_off:
            self._blocks.clear()

    def _version(self, data: bytes) -> bytes | None:
        return struct.pack("<BI", 0, self._drone.variant.protocol) if data[0] == 0 else None

    def _contents(self, port: int, data: bytes) -> bytes:
        entries = CONTENTS[port]
        if data[0] == 3:
            return struct.pack("<BHI", 3, len(entries), CHECKSUMS[port])
        return data[:3] + entries[struct.unpack_from("<H", data, 1)[0]]

    def _read_parameter(self, data: bytes) -> bytes:
        name = PARAMETER_NAMES[struct.unpack_from("<H", data)[0]]
        return data[:2] + b"\0" + _pack(PARAMETERS[name].code, self._drone.parameters[name])

    def _write_parameter(self, data: bytes) -> bytes | None:
        name = PARAMETER_NAMES[struct.unpack_from("<H", data)[0]]
        if PARAMETERS[name].read_only:
            return None
        self._drone.set_parameter(name, struct.unpack("<" + PARAMETERS[name].code, data[2:])[0])
        return data

    def _extended_type(self, data: bytes) -> bytes | None:
        """Persistence is the only one. From protocol 11 on, a status byte comes before it."""
        return {2: data[:3] + b"\x01", 7: data[:3] + b"\x00\x01"}.get(data[0])

    def _control_log(self, data: bytes) -> bytes:
        if data[0] == 5:
            self._blocks.clear()
            return b"\x05\x00\x00"
        return data[:2] + bytes([self._change_block(data[0], data[1], data[2:])])

    def _change_block(self, command: int, number: int, data: bytes) -> int:
        if command == 6:
            if number in self._blocks:
                return errno.EEXIST
            if len(self._blocks) == MAX_BLOCKS:
                return errno.ENOMEM
            self._blocks[number] = _Block()
        block = self._blocks.get(number)
        if block is None:
            return errno.ENOENT
        if command in (6, 7):
            return self._append(block, data)
        if command == 3:
            block.period, block.due = data[0] / 100, self._drone.time
        elif command == 4:
            block.due = math.inf
        elif command == 2:
            del self._blocks[number]
        else:
            return errno.ENOEXEC
        return 0

    def _append(self, block: _Block, data: bytes) -> int:
        # cflib ends a full packet with a stray byte.
        for kind, index in struct.iter_unpack("<BH", data[: len(data) // 3 * 3]):
            if index >= len(VARIABLE_NAMES):
                return errno.ENOENT
            codes = "".join(code for code, _ in block.variables) + LOG_CODES[kind & 15]
            if struct.calcsize("<" + codes) > MAX_BLOCK_BYTES:
                return errno.E2BIG
            block.variables.append((codes[-1], VARIABLE_NAMES[index]))
        return 0

    def _attitude(self, data: bytes) -> None:
        roll, pitch, yaw_rate, thrust = struct.unpack("<3fH", data)
        self._thrust_unlocked |= thrust == 0
        if thrust and self._thrust_unlocked:
            self._drone.command(Setpoint("thrust", (roll, -pitch, thrust), -yaw_rate))
        else:
            self._drone.command(Setpoint())

    def _setpoint(self, data: bytes) -> None:
        if data[0] not in (1, 7, 8) or (data[0] == 8 and self._drone.variant.protocol <= 8):
            # Type 0 asks for this, and the firmware decodes a type it lacks to the same.
            self._drone.command(Setpoint())
            return
        x, y, z, yaw = struct.unpack("<4f", data[1:])
        if data[0] == 7:
            self._drone.command(Setpoint("position", (x, y, z), yaw))
        else:
            self._drone.command(Setpoint("velocity", (x, y, z), -yaw if data[0] == 1 else yaw))

    def _localisation(self, data: bytes) -> None:
        if data[0] == 3:
            self._drone.safety.emergency = True
        elif data[0] == 8:
            x, y, z, qx, qy, qz, qw = struct.unpack("<7f", data[1:])
            yaw = math.atan2(2 * (qw * qz + qx * qy), 1 - 2 * (qy * qy + qz * qz))
            self._drone.measure((x, y, z), yaw)

    def _arming(self, data: bytes) -> bytes | None:
        safety = self._drone.safety
        if data[0] == 1:
            return bytes([1, safety.request_arming(bool(data[1])), safety.armed])
        if data[0] == 2:
            return bytes([2, safety.request_recovery(), safety.state != "crashed"])
        return None

    def _supervisor_command(self, data: bytes) -> bytes | None:
        self._drone.safety.emergency |= data[0] == 3
        reply = self._arming(data)
        return reply and bytes([reply[0] | 0x80]) + reply[1:]

    def _query(self, data: bytes) -> bytes | None:
        return struct.pack("<BH", 0x8C, self._drone.safety.info) if data[0] == 0x0C else None
