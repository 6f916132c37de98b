"""One connection to one drone through cflib, on a thread of its own.

No method blocks, so a slow radio never holds up another drone. Each kind of packet has one slot,
so a setpoint that could not be sent is replaced by the next, not queued. The link keeps no time
and never retries: `Contact` does that.
"""

import logging
import queue
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mrplan_ros.crazyflie import firmware
from mrplan_ros.crazyflie.dongles import Dongles
from mrplan_ros.crazyflie.firmware import Info, Quaternion, Vector
from mrplan_ros.crazyflie.library import Crazyflie, CRTPPacket, LogConfig, RadioDriver, start_cflib
from mrplan_ros.crazyflie.radios import SLOW_PERIOD_MS
from mrplan_ros.crazyflie.toc_cache import TocCache

logger = logging.getLogger(__name__)

FAST_VARIABLES = (*(f"stateEstimate.{part}" for part in ("x", "y", "z", "yaw")), "supervisor.info")
# These fill a log block to its last byte.
SLOW_VARIABLES = (
    "pm.vbat",
    "pm.state",
    "radio.rssi",
    *(f"kalman.var{state}" for state in ("X", "Y", "Z", "PX", "PY")),
)
NEEDED_VARIABLES = (*FAST_VARIABLES[:3], "supervisor.info", "pm.vbat")
# All that the bridge reads or writes. No other is fetched.
PARAMETERS = frozenset(
    (
        "stabilizer.controller",
        "stabilizer.estimator",
        "locSrv.extPosStdDev",
        "kalman.resetEstimation",
        *(f"kalman.initial{part}" for part in ("X", "Y", "Z", "Yaw")),
        firmware.LOW_VOLTAGE,
        *firmware.STOCK_GAINS,
        *firmware.STOCK_LIMITS,
        *firmware.POSITION_DECKS,
        *firmware.FLOW_DECKS,
    )
)
LINK_PORT, NULL_CHANNEL = 15, 3
NULL_HEADER = LINK_PORT << 4 | NULL_CHANNEL
# How long a radio is given, for each of its last packets, before its link is closed.
FLUSH_SECONDS = 0.1


@dataclass(frozen=True)
class Telemetry:
    """What a drone last logged of itself."""

    uptime_ms: int
    position: Vector
    yaw: float | None
    """Degrees."""
    info: Info
    volts: float
    power_state: int
    variance: float
    """Of the estimate in the plane, in square metres."""
    height_variance: float
    velocity_variance: float
    """In the plane, in (m/s)^2."""
    signal_dbm: float | None


class Link:
    """A connection that is being made, is up, or has failed with an `error`."""

    def __init__(
        self, uri: str, log_period_ms: int, dongles: Dongles, *, after: "Link | None" = None
    ) -> None:
        """Starts to connect, once the link `after` has let go of the drone."""
        start_cflib()
        # Firmware older than protocol 12 is served well, but cflib warns of it.
        warnings.filterwarnings("ignore", message="The supervisor subsystem requires")
        self.uri = uri
        self.connected = False
        self.error = ""
        self.packets_heard = 0
        # On a radio, each packet from the drone is one turn of the shared dongle.
        self.turns = 0
        # The answers that the handshake has had.
        self.progress = 0
        self.telemetry: Telemetry | None = None
        self.parameters: dict[str, float] = {}
        self.unconfirmed: set[str] = set()
        self.dropped_setpoints = 0
        self.released = threading.Event()
        self.crazyflie = Crazyflie()
        # cflib takes only a directory for its own cache.
        self.tables = self.crazyflie._toc_cache = TocCache(PARAMETERS)
        self._dongles = dongles
        self._last_packet: object = None
        self._log_period_ms = log_period_ms
        self._values: dict[str, float] = {}
        self._slots: dict[str, Callable[[], object]] = {}
        self._working = True
        self._closing = self._abandoned = False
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
        assert values.keys() <= PARAMETERS
        known = {name: value for name, value in values.items() if name in self.parameters}
        self.unconfirmed.update(known)

        def write_all() -> None:
            for name, value in known.items():
                self.crazyflie.param.set_value(name, value)

        self._post("parameters", write_all)

    def keep_alive(self) -> None:
        """A drone deletes its log blocks after a second of silence."""
        null = CRTPPacket(NULL_HEADER)
        self._post("keep_alive", lambda: self.crazyflie.send_packet(null))

    def restart_logs(self) -> None:
        self._post("logs", self._start_logs)

    def close(self) -> None:
        """Sends what is pending, then lets go; see `released`."""
        with self._wake:
            self._closing = True
            self._wake.notify()

    def abandon(self) -> None:
        """Lets go at once, though a sender waits for a radio that gets nothing through."""
        with self._wake:
            self._closing = self._abandoned = True
            self._slots.clear()
            self._wake.notify()
        if isinstance(driver := self.crazyflie.link, RadioDriver):
            with driver.out_queue.not_full:
                driver.out_queue.maxsize = sys.maxsize
                driver.out_queue.not_full.notify_all()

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
        self.turns += isinstance(self.crazyflie.link, RadioDriver)
        # A drone whose radio is out of step with ours repeats its last packet for ever.
        content = (packet.port, packet.channel, bytes(packet.data))
        if content[:2] == (LINK_PORT, NULL_CHANNEL) or content == self._last_packet:
            return
        self._last_packet = content
        self.packets_heard += 1
        if not self.connected:
            self.progress += 1
            self.tables.overhear(packet)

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
                max(values.get(f"kalman.var{axis}", 0.0) for axis in "XY"),
                values.get("kalman.varZ", 0.0),
                max(values.get(f"kalman.varP{axis}", 0.0) for axis in "XY"),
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
            self._dongles.hold(self.uri)
            self.crazyflie.open_link(self.uri)
            while send := self._next():
                send()
            self._flush()
        except Exception as error:
            logger.debug("link %s", self.uri, exc_info=True)
            self.error = self.error or f"cflib failed: {error!r}"
        finally:
            with self._wake:
                self._closing, self._working = True, False
                self._slots.clear()
            self._release()

    def _wait_for_room(self) -> None:
        """A packet that is chosen only once the radio driver can take it is that much fresher."""
        if isinstance(driver := self.crazyflie.link, RadioDriver):
            pending = driver.out_queue
            with pending.not_full:
                while pending.queue and not (self._closing or self.error):
                    pending.not_full.wait(FLUSH_SECONDS)
                # The call that ended this wait may have been meant for one of cflib's threads.
                pending.not_full.notify()

    def _next(self) -> Callable[[], object] | None:
        self._wait_for_room()
        with self._wake:
            self._working = False
            self._wake.wait_for(lambda: self._slots or self._closing)
            # In turn, so that on a crowded radio poses do not starve setpoints.
            slot = "emergency" if "emergency" in self._slots else next(iter(self._slots), None)
            self._working = True
            return None if slot is None else self._slots.pop(slot)

    def _flush(self) -> None:
        """The radio driver holds one packet and sends another, and drops both when it closes."""
        driver = self.crazyflie.link
        if isinstance(driver, RadioDriver) and self.connected and not self._abandoned:
            with suppress(queue.Full):
                for _ in range(2):
                    driver.out_queue.put(CRTPPacket(NULL_HEADER), timeout=FLUSH_SECONDS)

    def _release(self) -> None:
        # close_link sends zero thrust, which would drop a drone that we mean to reach again.
        # With the driver closed first, that packet goes nowhere.
        try:
            if (driver := self.crazyflie.link) is not None:
                driver.close()
        finally:
            self.released.set()
        self.crazyflie.close_link()
