"""Runs cflib's radio driver on a hangar's time, in place of the wall clock's."""

import threading
import time

from mrplan_ros.crazyflie.library import RadioManager
from mrplan_ros.crazyflie.radios import dongle_of

DEADLINE = 30.0
# A thread that is not done by then is busy with something else, such as closing its link.
PATIENCE = 0.25


class Lockstep:
    """The pace of one stand-in dongle: it gets airtime a tick at a time.

    Before each transaction cflib's threads catch up, as they would in the milliseconds that it
    takes. So a busy machine loses no airtime.
    """

    def __init__(self, device, number, fleet):
        self._number = number
        self._links = set()
        self._airtime = 0.0
        self._waiting = self._free = False
        self._changed = threading.Condition()
        device.pace = self._pace
        for station in device.stations.values():
            station.socket = _Answered(station.socket, fleet)

    def run(self, seconds, links):
        """Returns once the airtime is used up, or no link is left to use it."""
        own = {link for link in links if link and dongle_of(link.uri) == str(self._number)}
        self._links = {link for link in self._links | own if not link.released.is_set()}
        deadline = time.monotonic() + DEADLINE
        with self._changed:
            self._airtime = min(self._airtime, 0.0) + seconds
            self._waiting = False
            self._changed.notify_all()
            while not self._waiting and any(map(_alive, self._links)):
                self._changed.wait(0.01)
                assert time.monotonic() < deadline, "the radio driver has stopped"

    def set_free(self):
        """Lets cflib's threads run to their end."""
        with self._changed:
            self._free = True
            self._changed.notify_all()

    def _pace(self, seconds):
        with self._changed:
            while self._airtime <= 0 and not self._free:
                self._catch_up()
                self._waiting = True
                self._changed.notify_all()
                self._changed.wait()
            self._airtime -= seconds
        self._catch_up()

    def _catch_up(self):
        deadline = time.monotonic() + PATIENCE
        while not (self._free or self._caught_up() or time.monotonic() > deadline):
            time.sleep(1e-5)

    def _caught_up(self):
        polling = 0
        for link in filter(_alive, self._links):
            driver = link.crazyflie.link
            if driver is None or driver._thread._sp:
                continue
            polling += 1
            dispatched = driver.in_queue.not_empty._waiters
            if not (driver.out_queue.full() or (link.idle and dispatched)):
                return False
        return RadioManager._radios[self._number]._cmd_queue.qsize() >= polling - 1


def _alive(link):
    return not (link.released.is_set() or link.error)


class _Answered:
    """A dongle's socket, whose datagrams the drones answer at once."""

    def __init__(self, socket, fleet):
        self._socket, self._fleet = socket, fleet

    def __getattr__(self, name):
        return getattr(self._socket, name)

    def send(self, datagram):
        self._socket.send(datagram)
        self._fleet.answer()
