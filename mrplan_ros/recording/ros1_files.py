"""Reads a ROS 1 bag, format 2.0, from the front: one whose recorder was killed has no index."""

import bz2
import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from mrplan_ros.recording.bag import BagMessage, FileScan, Topic, type_name

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x07"
_DECOMPRESSORS = {b"bz2": bz2.BZ2Decompressor, b"lz4": lz4.frame.LZ4FrameDecompressor}

Fields = dict[bytes, bytes]


def ros1_messages(file: Path, reading: FileScan) -> Iterator[BagMessage]:
    """The wanted messages, in the order they were written."""
    topics: dict[bytes, Topic] = {}
    size = file.stat().st_size
    with file.open("rb") as stream:
        if stream.read(len(MAGIC)) != MAGIC or size == len(MAGIC):
            reading.lost("is no ROS 1 bag of format 2.0, or is empty")
            return
        try:
            for header, data in _records(stream, size, reading):
                if header[b"op"] == _MESSAGE and header[b"conn"] in topics:
                    seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                    yield BagMessage(topics[header[b"conn"]], seconds * 10**9 + nanoseconds, data)
                elif header[b"op"] == _CONNECTION:
                    if reading.wants(topic := _topic(header, _fields(data))):
                        topics[header[b"conn"]] = topic
                elif header[b"op"] == _BAG_HEADER:
                    # The index's place is filled in when the bag is closed.
                    index = int.from_bytes(header[b"index_pos"], "little")
                    if not 0 < index <= size:
                        reading.lost("is cut off")
        except (EOFError, KeyError, ValueError, struct.error):
            reading.lost("is cut off")


def _topic(header: Fields, details: Fields) -> Topic:
    name, kind = header[b"topic"].decode(), type_name(details[b"type"].decode())
    return Topic(name, kind, details.get(b"message_definition", b""), "", "ros1msg", "ros1")


def _records(stream: BinaryIO, end: int, reading: FileScan) -> Iterator[tuple[Fields, bytes]]:
    """Every record, with a chunk's own records in its place."""
    while stream.tell() < end:
        header = _fields(_block(stream, end))
        if header[b"op"] != _CHUNK:
            yield header, _block(stream, end)
            continue
        reading.reached(stream.tell() / end)
        (length,) = struct.unpack("<I", stream.read(4))
        if header[b"compression"] == b"none":
            continue
        # A chunk's length is 0 until it is finished.
        packed = stream.read(min(length or end, end))
        try:
            content = _DECOMPRESSORS[header[b"compression"]]().decompress(packed)
            inside = reading._replace(reached=lambda _: None)
            yield from _records(io.BytesIO(content), len(content), inside)
        except (OSError, RuntimeError, EOFError, KeyError, struct.error):
            reading.lost("has a corrupt chunk" if stream.tell() < end else "is cut off")


def _block(stream: BinaryIO, end: int) -> bytes:
    (length,) = struct.unpack("<I", stream.read(4))
    if stream.tell() + length > end:
        raise EOFError
    return stream.read(length)


def _fields(block: bytes) -> Fields:
    stream, fields = io.BytesIO(block), {}
    while stream.tell() < len(block):
        name, _, value = _block(stream, len(block)).partition(b"=")
        fields[name] = value
    return fields
