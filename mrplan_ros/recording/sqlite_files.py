"""Reads rosbag2's SQLite files, with the rows of a write-ahead log and around damaged pages."""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from mrplan_ros.recording.bag import BagMessage, FileScan, Topic, type_name

# Where SQLite keeps the transactions that a killed writer had not yet moved into the file.
LOG_SUFFIXES = ("-wal", "-journal")
_MOST_ROWS = 2**40


def sqlite_messages(file: Path, reading: FileScan) -> Iterator[BagMessage]:
    """The wanted messages, in the order they were written. Nothing beside the file changes."""
    logs = [file.with_name(file.name + suffix) for suffix in LOG_SUFFIXES]
    logs = [log for log in logs if log.is_file() and log.stat().st_size]
    torn = _bytes_of_torn_page(file)
    if torn:
        reading.lost("is cut off")
    if not (logs or torn):
        yield from _messages(f"{file.resolve().as_uri()}?immutable=1", reading)
        return
    # SQLite writes as it recovers a log, even for a reader, so it gets copies. It would also
    # fill up a torn page with zeros, and give poses of them.
    with TemporaryDirectory(prefix="mrplan_") as scratch:
        for original in (file, *logs):
            shutil.copyfile(original, Path(scratch, original.name))
        os.truncate(Path(scratch, file.name), file.stat().st_size - torn)
        yield from _messages(Path(scratch, file.name).as_uri(), reading)


def _bytes_of_torn_page(file: Path) -> int:
    with file.open("rb") as stream:
        header = stream.read(18)
    if len(header) < 18 or not header.startswith(b"SQLite format 3"):
        return 0
    page_size = int.from_bytes(header[16:], "big")
    return file.stat().st_size % (page_size if page_size > 1 else 2**16)


def _messages(uri: str, reading: FileScan) -> Iterator[BagMessage]:
    try:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            # Without this, SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            topics = {key: topic for key, topic in _topics(database) if reading.wants(topic)}
            yield from _rows(database, topics, reading)
    except (sqlite3.Error, UnicodeError) as error:
        reading.lost(f"cannot be opened ({error})")


def _topics(database: sqlite3.Connection) -> Iterator[tuple[int, Topic]]:
    """Definitions are stored from Iron on, and QoS profiles from Foxy on."""
    definitions = {}
    with suppress(sqlite3.Error, UnicodeError):
        query = "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"
        definitions = {kind: (text, form) for kind, text, form in database.execute(query)}
    cursor = database.execute("SELECT * FROM topics")
    titles = [column[0] for column in cursor.description]
    for values in cursor.fetchall():
        row = dict(zip(titles, values, strict=True))
        if not all(isinstance(row.get(key), str) for key in ("name", "type")) or not isinstance(
            row.get("id"), int
        ):
            raise sqlite3.DatabaseError("its table of topics is damaged")
        text, form = definitions.get(row["type"], ("", "ros2msg"))
        qos, encoding = row.get("offered_qos_profiles", ""), row.get("serialization_format", "cdr")
        definition = str(text).encode()
        yield row["id"], Topic(row["name"], type_name(row["type"]), definition, qos, form, encoding)


def _rows(
    database: sqlite3.Connection, topics: dict[int, Topic], reading: FileScan
) -> Iterator[BagMessage]:
    # Other topics' rows are stepped through too, without their data, to know where damage lies.
    query = (
        "SELECT id, topic_id, timestamp, "
        f"CASE WHEN topic_id IN ({','.join(map(str, topics))}) THEN data END "
        "FROM messages WHERE id > ? ORDER BY id"
    )

    def readable_after(row: int) -> bool:
        try:
            found = database.execute(f"{query} LIMIT 1", (row,)).fetchone()
        except sqlite3.DatabaseError:
            return False
        return found is None or (found[0] > row and isinstance(found[2], int))

    count = _MOST_ROWS
    with suppress(sqlite3.DatabaseError):
        count = database.execute("SELECT max(id) FROM messages").fetchone()[0] or count
    last: int | None = -1
    while last is not None:
        try:
            for row, topic, nanoseconds, data in database.execute(query, (last,)):
                if not isinstance(nanoseconds, int) or row <= last:
                    raise sqlite3.DatabaseError
                last = row
                if isinstance(data, bytes):
                    yield BagMessage(topics[topic], nanoseconds, data)
                if row % 1024 == 0:
                    reading.reached(row / count)
            return
        except sqlite3.DatabaseError:
            first, last = max(last, 0) + 1, _end_of_damage(readable_after, last + 1)
            reading.lost(
                f"is unreadable from message {first} on"
                if last is None
                else f"is damaged from message {first} to {last}"
            )


def _end_of_damage(readable_after: Callable[[int], bool], damaged: int) -> int | None:
    """The id after which rows can be read again, found by doubling and then halving."""
    low, high = damaged - 1, damaged
    while high < _MOST_ROWS and not readable_after(high):
        low, high = high, 2 * high - damaged + 1
    if high >= _MOST_ROWS:
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if readable_after(middle) else (middle, high)
    return high
