"""Steps a squadron in real time, on a thread that waits for nothing else."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mrplan_ros.crazyflie.approach import GIVE_UP_SECONDS
from mrplan_ros.crazyflie.reference import DESCENT_SPEED
from mrplan_ros.crazyflie.squadron import Squadron

logger = logging.getLogger(__name__)

# When this process itself was held up, its inputs are waiting unread, and are not stale.
LONGEST_STEP = 0.15
# What a landing may take beyond its descent: waiting out a silent link, and the firmware.
LANDING_EXTRA_SECONDS = 12.0


class FlightLoop:
    """The thread that steps a squadron. Other threads reach the squadron between its steps."""

    def __init__(self, squadron: Squadron) -> None:
        self._squadron = squadron
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._due = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="flight loop", daemon=True)
        self._thread.start()

    @contextmanager
    def squadron(self) -> Iterator[Squadron]:
        """The squadron, between two steps."""
        with self._lock:
            yield self._squadron

    @property
    def until_step(self) -> float:
        """Seconds for which an input that is given now waits."""
        return max(self._due - time.monotonic(), 0.0)

    @property
    def landing_seconds(self) -> float:
        """Twice the descent, as one drone may wait for another."""
        settings = self._squadron.settings
        detour = GIVE_UP_SECONDS if settings.airspace else 0.0
        return 2 * settings.ceiling / DESCENT_SPEED + LANDING_EXTRA_SECONDS + detour

    def close(self, reason: str) -> None:
        """Lands whatever flies, and only then closes the links."""
        with self.squadron() as squadron:
            squadron.retire(reason)
        deadline = time.monotonic() + self.landing_seconds
        while not squadron.at_rest and time.monotonic() < deadline:
            time.sleep(0.02)
        self._ended.set()
        self._thread.join()
        squadron.close()

    def _run(self) -> None:
        period = 1 / self._squadron.settings.flight.rate
        last = time.monotonic()
        failed = False
        while not self._ended.wait(self.until_step):
            with self.squadron() as squadron:
                now = time.monotonic()
                try:
                    squadron.step(min(now - last, LONGEST_STEP))
                except Exception as error:
                    # Ending this thread would drop every drone.
                    if not failed:
                        logger.exception("the flight loop failed")
                    failed = True
                    squadron.retire(f"the bridge failed: {error!r}")
                last, self._due = now, max(self._due + period, now + period / 2)
