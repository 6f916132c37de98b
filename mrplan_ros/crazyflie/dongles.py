"""The Crazyradios that one bridge uses."""

import threading
from pathlib import Path
from typing import Any

from mrplan_ros.crazyflie.library import RadioDriver, RadioManager, get_serials
from mrplan_ros.crazyflie.radios import Claim, dongle_of, dongle_problem, plugged_in


class Dongles:
    """Keeps each open from its first link on.

    cflib closes a dongle with its last link, and resets the USB device when it opens it again.
    """

    def __init__(self) -> None:
        self._held: dict[int, Any] = {}
        self._held_devices: set[Path] = set()
        self._claims: dict[str, Claim] = {}
        self._closed = False
        self._lock = threading.Lock()

    def serials(self) -> tuple[str, ...]:
        """In the order in which URIs count dongles. Empty if they cannot be asked."""
        try:
            return get_serials()
        except Exception:  # pyusb has errors of several kinds; `problem` names the cause.
            return ()

    def problem(self, uri: str) -> str:
        """Why the URI's dongle cannot be opened."""
        return dongle_problem(uri)

    def claim(self, uri: str) -> bool:
        """False if another of our processes has the dongle, whose links a reset would cut."""
        dongle = dongle_of(uri)
        if dongle is None:
            return True
        return self._claims.setdefault(dongle, Claim(f"Crazyradio {dongle}")).take()

    def hold(self, uri: str) -> None:
        """Opens the URI's dongle, unless it is open. This may block."""
        if dongle_of(uri) is None:
            return
        number = RadioDriver.parse_uri(uri)[0]
        with self._lock:
            devices = self._devices()
            if self._held_devices - devices:
                self._forget()
            self._held_devices = devices
            if number not in self._held and not self._closed:
                self._held[number] = RadioManager.open(number)

    def close(self) -> None:
        """Each dongle closes with its last link."""
        with self._lock:
            self._closed = True
            for radio in self._held.values():
                radio.close()
            self._held.clear()
        for claim in self._claims.values():
            claim.release()

    def _devices(self) -> set[Path]:
        return set(plugged_in())

    def _forget(self) -> None:
        """cflib's thread for an unplugged dongle ends with an error, and never lets go of it."""
        for number, radio in self._held.items():
            radio.close()
            RadioManager.remove(number)
        self._held.clear()
