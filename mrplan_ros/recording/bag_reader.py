"""Reads MCAP files from the front, a chunk at a time, so that a cut-off file opens too."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from mcap.exceptions import McapError
from mcap.records import Channel, Chunk, DataEnd, McapRecord, Message, Schema
from mcap.stream_reader import StreamReader, breakup_chunk
from tqdm import tqdm

from mrplan_ros.recording.bag import BagMessage, RecordingError, Topic


class BagReader:
    """Yields messages in the order they were written; `damage` then says what was lost."""

    def __init__(self, files: Sequence[Path], *, progress: str = "") -> None:
        self._files = files
        self._progress = progress
        self.damage: list[str] = []

    def __iter__(self) -> Iterator[BagMessage]:
        self.damage = []
        with tqdm(
            desc=self._progress,
            total=sum(file.stat().st_size for file in self._files),
            unit="B",
            unit_scale=True,
            delay=2,
            leave=False,
            disable=None if self._progress else True,
        ) as bar:
            for file in self._files:
                try:
                    stream = file.open("rb")
                except OSError as error:
                    raise RecordingError(file, error.strerror or str(error)) from None
                with stream:
                    yield from _messages(self._records(file, stream, bar))

    def _records(self, file: Path, stream: BinaryIO, bar: tqdm) -> Iterator[McapRecord]:
        before = bar.n
        reader = StreamReader(stream, emit_chunks=True, record_size_limit=file.stat().st_size)
        try:
            for record in reader.records:
                if isinstance(record, Chunk):
                    yield from self._unpack(record, file)
                    bar.update(before + stream.tell() - bar.n)
                elif isinstance(record, DataEnd):
                    return
                else:
                    yield record
        except (McapError, struct.error, ValueError, OverflowError, MemoryError):
            self.damage.append(f"{file.name} is cut off")

    def _unpack(self, chunk: Chunk, file: Path) -> list[McapRecord]:
        try:
            return breakup_chunk(chunk, validate_crc=True)
        except Exception:  # Each decompressor has errors of its own.
            self.damage.append(f"{file.name} has a corrupt chunk")
            return []


def _messages(records: Iterator[McapRecord]) -> Iterator[BagMessage]:
    schemas: dict[int, Schema] = {}
    topics: dict[int, Topic] = {}
    for record in records:
        if isinstance(record, Message):
            if record.channel_id in topics:
                yield BagMessage(topics[record.channel_id], record.log_time, record.data)
        elif isinstance(record, Schema):
            schemas[record.id] = record
        elif isinstance(record, Channel) and record.schema_id in schemas:
            if record.message_encoding != "cdr":
                continue
            schema = schemas[record.schema_id]
            qos = record.metadata.get("offered_qos_profiles", "")
            topics[record.id] = Topic(record.topic, schema.name, schema.data, qos, schema.encoding)
