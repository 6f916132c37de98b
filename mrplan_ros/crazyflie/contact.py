"""Keeps a drone in reach: connects with a deadline, judges the link, and connects again.

cflib reports neither a silent drone nor a lost handshake packet, so the link is judged by the
age of what has come over it.
"""

import math
import statistics
from collections import deque

from mrplan_ros.crazyflie.dongles import Dongles
from mrplan_ros.crazyflie.firmware import LOCK_AFTER
from mrplan_ros.crazyflie.link import Link, Telemetry
from mrplan_ros.crazyflie.radios import Claim, dongle_of, drone_at

# Seconds without telemetry after which it is not acted on, and after which the link is lost.
STALE_AFTER = 0.3
LOST_AFTER = 1.0
# Seconds without any packet after which a handshake is begun again.
HANDSHAKE_PATIENCE = 2.0
RETRY_SECONDS = 0.5
FLYING_RETRY_SECONDS = 0.25
KEEP_ALIVE_SECONDS = 0.3
UPTIME_WRAP_MS = 2**24
# Telemetry is compared with the promptest of these last seconds, and is late beyond LATE_AFTER.
CLOCK_MEMORY = 2.0
LATE_AFTER = 0.15
# Progress is told in this many steps for each table.
PROGRESS_STEPS = 5


class Contact:
    """One drone's link, and those that follow it."""

    def __init__(self, uri: str, log_period_ms: int, dongles: Dongles | None = None) -> None:
        self.uri = uri
        self.link: Link | None = None
        self.telemetry: Telemetry | None = None
        # Seconds since the last telemetry.
        self.age = math.inf
        # How long that had waited in the drone, which queues its packets during a gap.
        self.backlog = 0.0
        # Seconds since its handshake, or the one that it waits for, came further than ever. One
        # that keeps failing at the same place thus makes no progress.
        self.since_progress = math.inf
        # Counts connections and restarts of the drone: each voids what was set up before.
        self.session = 0
        self.restarted = False
        self._problem = "connecting"
        self._log_period_ms = log_period_ms
        self._claim = Claim(drone_at(uri))
        self._dongles = dongles or Dongles()
        # The contact whose download of the tables this one waits for.
        self._behind: Contact | None = None
        self._furthest = 0
        self._time = 0.0
        self._turns = 0
        self._turn_seconds: deque[float] = deque(maxlen=15)
        self._clock_offsets: deque[tuple[float, float]] = deque()
        self._heard = 0
        self._quiet = 0.0
        self._since_attempt = math.inf

    @property
    def fresh(self) -> Telemetry | None:
        return self.telemetry if self.age <= STALE_AFTER else None

    @property
    def prompt(self) -> Telemetry | None:
        """The telemetry, if it tells of the present."""
        overdue = self.age - self._log_period_ms / 1000
        return self.telemetry if max(overdue, self.backlog) <= LATE_AFTER else None

    @property
    def turn_seconds(self) -> float:
        """How often the radio has lately served this drone, gaps apart. 0 with no radio."""
        return statistics.harmonic_mean(self._turn_seconds) if self._turn_seconds else 0.0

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
        if self._behind is not None:
            return f"waiting for another drone on its radio, which is {self._behind.problem}"
        if self.downloading and self.link and self.link.tables.download:
            kind, share = self.link.tables.download
            done = math.floor(share * PROGRESS_STEPS) / PROGRESS_STEPS
            return f"downloading its table of {kind}: {done:.0%}"
        return self._problem if self.lost else ""

    @property
    def downloading(self) -> bool:
        """Whether its handshake is a long one, as a table was not in the cache."""
        link = self.link
        if link is None or link.connected or link.error or self._behind:
            return False
        return link.tables.download is not None

    def wait_for(self, other: "Contact") -> None:
        """Leaves the radio to another's download, which most likely serves this drone too.

        The link must close, as an idle one is polled as often as a busy one.
        """
        assert self.link is not None
        self.link.abandon()
        self._behind = other

    def step(self, dt: float, *, flying: bool) -> None:
        self._time += dt
        self.since_progress += dt
        self.age += dt
        self._quiet += dt
        self._since_attempt += dt
        if self._behind is not None:
            self.since_progress = min(self.since_progress, self._behind.since_progress)
            if flying or not self._behind.downloading:
                self.reconnect()
            return
        link = self.link
        if link is not None:
            self._listen(link)
            self._count_turns(dt, link)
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
        self._behind = None
        if self.link is not None:
            self.link.abandon()
        if problem := self._dongles.problem(self.uri):
            self._problem = problem
        elif not self._claim.take():
            self._problem = f"another mrplan process is connected to {self.uri}"
        elif not self._dongles.claim(self.uri):
            self._problem = f"another mrplan process uses Crazyradio {dongle_of(self.uri)}"
        else:
            self.link = Link(self.uri, self._log_period_ms, self._dongles, after=self.link)
            self._heard = 0
            self.session += 1

    def begin_anew(self) -> None:
        """From now on any handshake is progress again."""
        self._furthest = 0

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
        if link.progress > self._furthest and not link.connected:
            self._furthest, self.since_progress = link.progress, 0.0
        new, old = link.telemetry, self.telemetry
        self.restarted = False
        if new is not None and new is not old:
            if old and 0 < old.uptime_ms - new.uptime_ms < UPTIME_WRAP_MS - 60_000:
                self.restarted = True
                self.session += 1
            self.telemetry, self.age = new, 0.0
            self._time_telemetry(new, anew=old is None or new.uptime_ms < old.uptime_ms)
            self._problem = f"lost the link to {self.uri}"

    def _count_turns(self, dt: float, link: Link) -> None:
        if link.turns > self._turns:
            self._turn_seconds.append(dt / (link.turns - self._turns))
        self._turns = link.turns

    def _time_telemetry(self, telemetry: Telemetry, *, anew: bool) -> None:
        offsets = self._clock_offsets
        while offsets and (anew or offsets[0][0] < self._time - CLOCK_MEMORY):
            offsets.popleft()
        offsets.append((self._time, self._time - telemetry.uptime_ms / 1000))
        self.backlog = offsets[-1][1] - min(offset for _, offset in offsets)
