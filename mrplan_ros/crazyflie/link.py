"""One connection to one drone through cflib, on a thread of its own.

No method blocks, so a slow radio never holds up another drone. Each kind of packet has one slot,
so a setpoint that could not be sent is replaced by the next, not queued. The link keeps no time
and never retries: `Contact` does that.
"""

import logging
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from mrplan_ros.crazyflie.firmware import Info, Quaternion, Vector

# Importing cflib switches on every deprecation warning of the process.
with warnings.catch_warnings():
    import cflib.crtp
    from cflib.crazyflie import Crazyflie
    from cflib.crazyflie.log import LogConfig
    from cflib.crtp.crtpstack import CRTPPacket

logger = logging.getLogger(__name__)

FAST_VARIABLES = (*(f"stateEstimate.{part}" for part in ("x", "y", "z", "yaw")), "supervisor.info")
SLOW_VARIABLES = ("pm.vbat", "pm.state", "kalman.varX", "radio.rssi")
NEEDED_VARIABLES = (*FAST_VARIABLES[:3], "supervisor.info", "pm.vbat")
SLOW_PERIOD_MS = 200
# Most urgent first. A pose goes before the setpoint that it bears on.
SLOTS = ("emergency", "pose", "setpoint", "arming", "logs", "parameters", "keep_alive")
LINK_PORT, NULL_CHANNEL = 15, 3


@dataclass(frozen=True)
class Telemetry:
    uptime_ms: int
    position: Vector
    yaw: float | None
    """Degrees."""
    info: Info
    volts: float
    power_state: int
    variance: float
    """Of the estimate's x, in square metres."""
    signal_dbm: float | None


@cache
def _start_cflib() -> None:
    cflib.crtp.init_drivers()
    # cflib prints a traceback for each failed attempt.
    logging.getLogger("cflib").setLevel(logging.CRITICAL)


class Link:
    def __init__(self, uri: str, log_period_ms: int, *, after: "Link | None" = None) -> None:
        """Starts to connect, once the link `after` has let go of the drone."""
        _start_cflib()
        # Firmware older than protocol 12 is served well, but cflib warns of it.
        warnings.filterwarnings("ignore", message="The supervisor subsystem requires")
        self.uri = uri
        self.connected = False
        self.error = ""
        self.packets_heard = 0
        self.telemetry: Telemetry | None = None
        self.parameters: dict[str, float] = {}
        self.unconfirmed: set[str] = set()
        self.dropped_setpoints = 0
        self.released = threading.Event()
        # No cache of the drone's tables: cflib would read it back with eval.
        self.crazyflie = Crazyflie()
        self._log_period_ms = log_period_ms
        self._values: dict[str, float] = {}
        self._slots: dict[str, Callable[[], object]] = {}
        self._working = True
        self._closing = False
        self._wake = threading.Condition()
        self._listen()
        threading.Thread(target=self._run, args=(after,), name=f"link {uri}", daemon=True).start()

    @property
    def idle(self) -> bool:
        """Whether everything has been handed to the driver."""
        with self._wake:
            return not self._working and not self._slots

    @property
    def protocol(self) -> int:
        return self.crazyflie.platform.get_protocol_version()

    def send_setpoint(self, position: Vector, yaw: float) -> None:
        self._post(
            "setpoint", lambda: self.crazyflie.commander.send_position_setpoint(*position, yaw)
        )

    def send_pose(self, position: Vector, orientation: Quaternion | None) -> None:
        if orientation is None:
            self._post("pose", lambda: self.crazyflie.extpos.send_extpos(*position))
        else:
            self._post("pose", lambda: self.crazyflie.extpos.send_extpose(*position, *orientation))

    def stop_motors(self) -> None:
        """Also ends the stream of setpoints, so that the silence to come locks nothing."""

        def stop() -> None:
            self.crazyflie.commander.send_stop_setpoint()
            self.crazyflie.commander.send_notify_setpoint_stop()

        self._post("setpoint", stop)

    def arm(self, armed: bool) -> None:
        self._post("arming", lambda: self.crazyflie.supervisor.send_arming_request(armed))

    def recover(self) -> None:
        self._post("arming", self.crazyflie.supervisor.send_crash_recovery_request)

    def emergency_stop(self) -> None:
        self._post("emergency", self.crazyflie.supervisor.send_emergency_stop)

    def write(self, values: Mapping[str, float]) -> None:
        """Writes, in order, those parameters that the drone has. See `unconfirmed`."""
        known = {name: value for name, value in values.items() if name in self.parameters}
        self.unconfirmed.update(known)

        def write_all() -> None:
            for name, value in known.items():
                self.crazyflie.param.set_value(name, value)

        self._post("parameters", write_all)

    def keep_alive(self) -> None:
        """A drone deletes its log blocks after a second of silence."""
        null = CRTPPacket(LINK_PORT << 4 | NULL_CHANNEL)
        self._post("keep_alive", lambda: self.crazyflie.send_packet(null))

    def restart_logs(self) -> None:
        self._post("logs", self._start_logs)

    def close(self) -> None:
        """Sends what is pending, then lets go; see `released`."""
        with self._wake:
            self._closing = True
            self._wake.notify()

    def _post(self, slot: str, send: Callable[[], object]) -> None:
        with self._wake:
            if not self._closing:
                self.dropped_setpoints += slot == "setpoint" and slot in self._slots
                self._slots[slot] = send
                self._wake.notify()

    def _listen(self) -> None:
        # These run on cflib's threads, some with its send lock held, so they only take notes.
        crazyflie = self.crazyflie
        crazyflie.connection_failed.add_callback(self._on_error)
        crazyflie.connection_lost.add_callback(self._on_error)
        crazyflie.packet_received.add_callback(self._on_packet)
        crazyflie.param.add_update_callback(cb=self._on_parameter)
        crazyflie.fully_connected.add_callback(self._on_connected)
        # cflib's ping thread can deadlock with a sender when the link breaks.
        crazyflie.connected.add_callback(lambda _: crazyflie.link_statistics.stop())

    def _on_error(self, _: str, message: str) -> None:
        self.error = self.error or " ".join(message.split("Traceback")[0].split())

    def _on_packet(self, packet: Any) -> None:
        self.packets_heard += (packet.port, packet.channel) != (LINK_PORT, NULL_CHANNEL)

    def _on_parameter(self, name: str, value: str) -> None:
        self.parameters[name] = float(value)
        self.unconfirmed.discard(name)

    def _on_connected(self, _: str) -> None:
        self.restart_logs()
        self.connected = True

    def _on_log(self, uptime_ms: int, new: dict[str, float], _: LogConfig) -> None:
        values = self._values
        values.update(new)
        if "supervisor.info" in new and "pm.vbat" in values:
            x, y, z = (values[name] for name in FAST_VARIABLES[:3])
            self.telemetry = Telemetry(
                uptime_ms,
                (x, y, z),
                values.get("stateEstimate.yaw"),
                Info(int(values["supervisor.info"]) & sum(Info)),
                values["pm.vbat"],
                int(values.get("pm.state", 0)),
                values.get("kalman.varX", 0.0),
                -values["radio.rssi"] if "radio.rssi" in values else None,
            )

    def _start_logs(self) -> None:
        log = self.crazyflie.log
        has = log.toc.get_element_by_complete_name
        if missing := [name for name in NEEDED_VARIABLES if not has(name)]:
            self.error = f"its firmware does not log {', '.join(missing)}: update it"
            return
        if log.log_blocks:
            log.reset()
        for names, period in (
            (SLOW_VARIABLES, SLOW_PERIOD_MS),
            (FAST_VARIABLES, self._log_period_ms),
        ):
            block = LogConfig(names[0], period)
            for name in filter(has, names):
                block.add_variable(name)
            log.add_config(block)
            block.data_received_cb.add_callback(self._on_log)
            block.start()

    def _run(self, after: "Link | None") -> None:
        try:
            if after is not None:
                after.released.wait(timeout=3.0)
                del after
            self.crazyflie.open_link(self.uri)
            while send := self._next():
                send()
        except Exception as error:
            logger.debug("link %s", self.uri, exc_info=True)
            self.error = self.error or f"cflib failed: {error!r}"
        finally:
            with self._wake:
                self._closing, self._working = True, False
                self._slots.clear()
            self._release()

    def _next(self) -> Callable[[], object] | None:
        with self._wake:
            self._working = False
            self._wake.wait_for(lambda: self._slots or self._closing)
            slot = next((slot for slot in SLOTS if slot in self._slots), None)
            self._working = True
            return None if slot is None else self._slots.pop(slot)

    def _release(self) -> None:
        # close_link sends zero thrust, which would drop a drone that we mean to reach again.
        # With the driver closed first, that packet goes nowhere.
        try:
            if (driver := self.crazyflie.link) is not None:
                driver.close()
        finally:
            self.released.set()
        self.crazyflie.close_link()
