"""Keeps drones' tables of contents (TOCs), of log variables and of parameters, between runs.

It takes the place of cflib's cache, which passes its files to `eval`, writes them in place, and
knows a table by its checksum alone, so that it can take one kind for the other and hang.
"""

import hashlib
import json
import logging
import os
import struct
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from mrplan_ros.crazyflie.library import LogTocElement, ParamTocElement

logger = logging.getLogger(__name__)

PARAMETER_PORT, LOG_PORT = 2, 5
KINDS = {LOG_PORT: "log variables", PARAMETER_PORT: "parameters"}
ITEM, INFO = 2, 3
FIELDS = ("ident", "group", "name", "ctype", "pytype", "access")

# Group -> name -> element, as cflib holds a table.
Toc = dict[str, dict[str, Any]]
Rows = list[list[int | str]]

# Tables that could not be written. A link that is opened again in flight must not download.
_unsaved: dict[Path, Rows] = {}


def cache_directory() -> Path:
    """Where the tables are kept."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home, "mrplan", "tocs")


class TocCache:
    """Serves one handshake. cflib calls `fetch` and `insert`.

    cflib goes on to ask for the value of every parameter in the table, and for the flags of half
    of them. So it is left with only the `wanted` ones, which shortens a handshake twentyfold.
    """

    def __init__(self, wanted: Collection[str]) -> None:
        # The kind of table that was last not in the cache, and the share of it that has come.
        self.download: tuple[str, float] | None = None
        self._wanted = wanted
        self._port = self._size = 0

    def overhear(self, packet: Any) -> None:
        """Takes each packet before cflib does, which tells its cache no more than the checksum."""
        if packet.port not in KINDS or packet.channel != 0 or len(packet.data) < 3:
            return
        command, number = struct.unpack_from("<BH", packet.data)
        if command == INFO:
            self._port, self._size = packet.port, number
        elif command == ITEM and self.download and number < self._size:
            self.download = KINDS[packet.port], (number + 1) / self._size

    def fetch(self, checksum: int) -> Toc | None:
        """The table that the drone has just announced, if it is known."""
        path = self._path(checksum)
        rows = _unsaved.get(path) or _read(path)
        if not rows:
            self.download = KINDS[self._port], 0.0
            return None
        toc: Toc = {}
        for row in rows:
            element = LogTocElement() if self._port == LOG_PORT else ParamTocElement()
            vars(element).update(zip(FIELDS, row, strict=True))
            toc.setdefault(element.group, {})[element.name] = element
        self._prune(toc)
        return toc

    def insert(self, checksum: int, toc: Toc) -> None:
        """Keeps a table that cflib has downloaded, and goes on to use."""
        elements = [element for group in toc.values() for element in group.values()]
        _write(self._path(checksum), [[getattr(e, field) for field in FIELDS] for e in elements])
        self._prune(toc)

    def _path(self, checksum: int) -> Path:
        return cache_directory() / f"{self._port}-{self._size}-{checksum:08x}.json"

    def _prune(self, toc: Toc) -> None:
        if self._port != PARAMETER_PORT:
            return
        for group, elements in list(toc.items()):
            toc[group] = {n: e for n, e in elements.items() if f"{group}.{n}" in self._wanted}
            for element in toc[group].values():
                element.extended = False
            if not toc[group]:
                del toc[group]


def _digest(path: Path, rows: Rows) -> str:
    return hashlib.sha256(json.dumps([path.name, FIELDS, rows]).encode()).hexdigest()


def _read(path: Path) -> Rows | None:
    """A damaged file is as good as none: one wrong number would set another parameter."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        stored = json.loads(path.read_bytes())
        if stored["sha256"] == _digest(path, stored["rows"]):
            return stored["rows"]
    return None


def _write(path: Path, rows: Rows) -> None:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_text(json.dumps({"sha256": _digest(path, rows), "rows": rows}))
            draft.replace(path)
    except OSError as error:
        logger.warning("cannot write %s, so the next run downloads it again: %s", path, error)
        _unsaved[path] = rows
