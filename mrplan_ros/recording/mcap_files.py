"""Reads an MCAP file from the front, a chunk at a time, so that a cut-off file opens too."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mcap.exceptions import McapError
from mcap.records import Channel, Chunk, DataEnd, McapRecord, Message, Schema
from mcap.stream_reader import StreamReader, breakup_chunk

from mrplan_ros.recording.bag import BagMessage, FileScan, Topic, type_name


def mcap_messages(file: Path, reading: FileScan) -> Iterator[BagMessage]:
    """The wanted messages, in the order they were written."""
    schemas: dict[int, Schema] = {}
    topics: dict[int, Topic] = {}
    with file.open("rb") as stream:
        for record in _records(stream, file.stat().st_size, reading):
            if isinstance(record, Message):
                if record.channel_id in topics:
                    yield BagMessage(topics[record.channel_id], record.log_time, record.data)
            elif isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel) and record.schema_id in schemas:
                topic = _topic(record, schemas[record.schema_id])
                if reading.wants(topic):
                    topics[record.id] = topic


def _topic(channel: Channel, schema: Schema) -> Topic:
    qos = channel.metadata.get("offered_qos_profiles", "")
    kind = type_name(schema.name)
    return Topic(channel.topic, kind, schema.data, qos, schema.encoding, channel.message_encoding)


def _records(stream: BinaryIO, size: int, reading: FileScan) -> Iterator[McapRecord]:
    try:
        for record in StreamReader(stream, emit_chunks=True, record_size_limit=size).records:
            if isinstance(record, Chunk):
                yield from _unpack(record, reading)
                reading.reached(stream.tell() / size)
            elif isinstance(record, DataEnd):
                return
            else:
                yield record
    except (McapError, struct.error, ValueError, OverflowError, MemoryError):
        reading.lost("is cut off")


def _unpack(chunk: Chunk, reading: FileScan) -> list[McapRecord]:
    try:
        return breakup_chunk(chunk, validate_crc=True)
    except Exception:  # Each decompressor has errors of its own.
        reading.lost("has a corrupt chunk")
        return []
