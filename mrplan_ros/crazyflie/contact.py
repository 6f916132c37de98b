"""Keeps a drone in reach: connects with a deadline, judges the link, and connects again.

cflib reports neither a silent drone nor a lost handshake packet, so the link is judged by the
age of what has come over it.
"""

import math

from mrplan_ros.crazyflie.firmware import LOCK_AFTER
from mrplan_ros.crazyflie.link import Link, Telemetry
from mrplan_ros.crazyflie.radios import Claim, dongle_problem

# Seconds without telemetry after which it is not acted on, and after which the link is lost.
STALE_AFTER = 0.3
LOST_AFTER = 1.0
# Seconds without any packet after which a handshake is begun again.
HANDSHAKE_PATIENCE = 2.0
RETRY_SECONDS = 0.5
FLYING_RETRY_SECONDS = 0.25
KEEP_ALIVE_SECONDS = 0.3
UPTIME_WRAP_MS = 2**24


class Contact:
    def __init__(self, uri: str, log_period_ms: int) -> None:
        self.uri = uri
        self.link: Link | None = None
        self.telemetry: Telemetry | None = None
        # Seconds since the last telemetry.
        self.age = math.inf
        # Counts connections and restarts of the drone: each voids what was set up before.
        self.session = 0
        self.restarted = False
        self._problem = "connecting"
        self._log_period_ms = log_period_ms
        self._claim = Claim(uri)
        self._heard = 0
        self._quiet = 0.0
        self._since_attempt = math.inf

    @property
    def fresh(self) -> Telemetry | None:
        return self.telemetry if self.age <= STALE_AFTER else None

    @property
    def lost(self) -> bool:
        return self.age > LOST_AFTER

    @property
    def beyond_reach(self) -> bool:
        """The link broke and no new one came up before the drone's watchdog stopped its motors."""
        link = self.link
        return self.age > LOCK_AFTER and (not link or bool(link.error) or not link.packets_heard)

    @property
    def mute(self) -> bool:
        """Not even requests have been answered, for longer than the drone's watchdog waits."""
        return self._quiet > LOCK_AFTER + FLYING_RETRY_SECONDS + 0.1

    @property
    def problem(self) -> str:
        return self._problem if self.lost else ""

    def step(self, dt: float, *, flying: bool) -> None:
        self.age += dt
        self._quiet += dt
        self._since_attempt += dt
        link = self.link
        if link is not None:
            self._listen(link)
        if link is None or link.error:
            if link is not None:
                self._problem = f"no link to {self.uri}: {link.error}"
            if self._since_attempt > (FLYING_RETRY_SECONDS if flying else RETRY_SECONDS):
                self.reconnect()
        elif not link.connected:
            if self._quiet > HANDSHAKE_PATIENCE:
                self._give_up()
        elif self.lost and flying:
            # The link may still carry setpoints, so it stays open.
            if min(self._since_attempt, self._quiet) > FLYING_RETRY_SECONDS:
                self._since_attempt = 0.0
                link.restart_logs()
        elif self.lost and self._quiet > LOST_AFTER:
            self._give_up()
        elif not flying and self._since_attempt > KEEP_ALIVE_SECONDS:
            self._since_attempt = 0.0
            link.keep_alive()

    def reconnect(self) -> None:
        self._since_attempt = self._quiet = 0.0
        if self.link is not None:
            self.link.close()
        if problem := dongle_problem(self.uri):
            self._problem = problem
        elif not self._claim.take():
            self._problem = f"another mrplan process is connected to {self.uri}"
        else:
            self.link = Link(self.uri, self._log_period_ms, after=self.link)
            self._heard = 0
            self.session += 1

    def close(self) -> None:
        if self.link is not None:
            self.link.close()
        self._claim.release()

    def _give_up(self) -> None:
        self._problem = f"no answer from {self.uri}: is the drone on, and on this address?"
        self.reconnect()

    def _listen(self, link: Link) -> None:
        if link.packets_heard != self._heard:
            self._heard, self._quiet = link.packets_heard, 0.0
        new, old = link.telemetry, self.telemetry
        self.restarted = False
        if new is not None and new is not old:
            if old and 0 < old.uptime_ms - new.uptime_ms < UPTIME_WRAP_MS - 60_000:
                self.restarted = True
                self.session += 1
            self.telemetry, self.age = new, 0.0
            self._problem = f"lost the link to {self.uri}"
