"""Reads all that can be read of a bag, whatever its storage, and says what could not be.

A folder is read file by file: its metadata.yaml is often missing or out of step. The bag's own
files are never written to.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

import yaml
import zstandard
from tqdm import tqdm

from mrplan_ros.recording.bag import (
    METADATA_FILE,
    BagMessage,
    FileScan,
    RecordingError,
    Topic,
    storage_files,
)
from mrplan_ros.recording.mcap_files import mcap_messages
from mrplan_ros.recording.ros1_files import ros1_messages
from mrplan_ros.recording.sqlite_files import sqlite_messages

# ROS 1 calls a file .active until it is closed.
READERS = {
    ".mcap": mcap_messages,
    ".db3": sqlite_messages,
    ".bag": ros1_messages,
    ".bag.active": ros1_messages,
}
SUFFIXES = tuple(kind + packed for kind in READERS for packed in ("", ".zstd", ".zst"))
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def is_bag(path: Path) -> bool:
    """Whether a path is named like a bag, or like one of its files."""
    return path.is_dir() or path.name.endswith(SUFFIXES)


class BagReader:
    """Yields messages in the order they were written; `damage` then says what was lost."""

    def __init__(
        self, bag: Path, *, wants: Callable[[Topic], bool] = lambda _: True, progress: str = ""
    ) -> None:
        """`bag` is a folder or one file. With `progress`, a long reading shows a bar so titled."""
        self._bag = bag
        self._wants = wants
        self._progress = progress
        self.files = _parts(bag) if bag.is_dir() else [bag]
        self.damage: list[str] = []

    def __iter__(self) -> Iterator[BagMessage]:
        self.damage = []
        with tqdm(
            desc=self._progress,
            total=sum(file.stat().st_size for file in self.files),
            unit="B",
            unit_scale=True,
            delay=2,
            leave=False,
            disable=None if self._progress else True,
        ) as bar:
            for file in self.files:
                try:
                    yield from self._messages(file, bar)
                except OSError as error:
                    raise RecordingError(file, error.strerror or str(error)) from None
        if self._bag.is_dir():
            self.damage += [f"{name} is missing" for name in _missing_parts(self._bag, self.files)]
            ros2 = any(_plain(file.name).endswith((".mcap", ".db3")) for file in self.files)
            if ros2 and not (self.damage or (self._bag / METADATA_FILE).exists()):
                self.damage = [f"{METADATA_FILE} is missing"]

    def _messages(self, file: Path, bar: tqdm) -> Iterator[BagMessage]:
        before, size = bar.n, file.stat().st_size

        def lost(problem: str) -> None:
            if f"{file.name} {problem}" not in self.damage:
                self.damage.append(f"{file.name} {problem}")

        def reached(share: float) -> None:
            bar.update(before + round(share * size) - bar.n)

        with _unpacked(file, lost) as plain:
            read = next(read for kind, read in READERS.items() if plain.name.endswith(kind))
            for message in read(plain, FileScan(self._wants, lost, reached)):
                # No CDR message starts like this, so the metadata need not say how it was stored.
                if message.data.startswith(_ZSTD_MAGIC) and message.topic.encoding == "cdr":
                    try:
                        unpacker = zstandard.ZstdDecompressor().decompressobj()
                        message = message._replace(data=unpacker.decompress(message.data))
                    except zstandard.ZstdError:
                        lost(f"has corrupt messages on {message.topic.name}")
                        continue
                yield message
        reached(1.0)


def _plain(name: str) -> str:
    return name.removesuffix(".zstd").removesuffix(".zst")


def _parts(folder: Path) -> list[Path]:
    """rosbag2 deletes a part once it has compressed it. Where both are left, the plain is whole."""
    parts: dict[str, Path] = {}
    for file in storage_files(folder, *SUFFIXES):
        twin = parts.get(_plain(file.name))
        if file.is_file() and (twin is None or not twin.stat().st_size):
            parts[_plain(file.name)] = file
    return list(parts.values())


def _missing_parts(folder: Path, files: Sequence[Path]) -> list[str]:
    """Those that the metadata lists or, failing that, the gaps in the parts' numbers."""
    present = [_plain(file.name) for file in files]
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        metadata = yaml.safe_load((folder / METADATA_FILE).read_bytes())
        listed = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        names = [_plain(PurePath(name).name) for name in listed]
        # If none is there, they have been renamed.
        if set(names) & set(present):
            return [name for name in names if name not in present]
    missing = []
    expected: dict[tuple[str, str], int] = {}
    for name in present:
        if match := re.fullmatch(r"(.*_)(\d{1,4})(\.mcap|\.db3)", name):
            stem, number, suffix = match[1], int(match[2]), match[3]
            gap = range(expected.get((stem, suffix), number), number)
            missing += [f"{stem}{lost}{suffix}" for lost in gap]
            expected[stem, suffix] = number + 1
    return missing


@contextmanager
def _unpacked(file: Path, lost: Callable[[str], None]) -> Iterator[Path]:
    """The file itself or, of a compressed one, as much as unpacks, in a temporary folder."""
    if _plain(file.name) == file.name:
        yield file
        return
    with TemporaryDirectory(prefix="mrplan_") as scratch:
        plain = Path(scratch, _plain(file.name))
        with file.open("rb") as source, plain.open("wb") as target:
            frame = zstandard.ZstdDecompressor().decompressobj()
            try:
                while packed := (frame.unused_data if frame.eof else b"") or source.read(2**14):
                    if frame.eof:
                        frame = zstandard.ZstdDecompressor().decompressobj()
                    target.write(frame.decompress(packed))
                if not frame.eof:
                    lost("is cut off")
            except zstandard.ZstdError:
                lost("is corrupt, and unpacks only in part")
        yield plain
