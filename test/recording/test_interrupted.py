"""Other people's bags after a crash: all that is there is read, and the rest is named."""

import random
import shutil
import sqlite3
import struct
from contextlib import closing, suppress

import pytest
import zstandard

from mrplan_ros.api.replaying import repair, replay
from mrplan_ros.errors import MrplanError
from mrplan_ros.recording.foreign_bags import bag_track
from support.bags import ForeignBag
from support.recordings import PILLAR, read_with_rosbags

SUFFIX = {"mcap": ".mcap", "sqlite3": ".db3"}


def write(directory, storage, steps, **options):
    """Pose number n has x = n."""
    with ForeignBag(directory, storage, **options) as bag:
        for step in steps:
            bag.pose("/a/pose", 1 + step / 50, (float(step), 0.0, 0.0))
    return bag.path


def read(path):
    """The poses' numbers and the damage. Nothing in the bag may change."""

    def files():
        found = path.iterdir() if path.is_dir() else [path]
        return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in found}

    before = files()
    track = bag_track(path, ["a"], {})
    numbers = [pose.x for _, pose in track.poses]
    assert files() == before
    return numbers, track.damage


def split(directory, storage, parts):
    """A folder of parts with 100 poses each, and no metadata."""
    folder = directory / "split #1?"
    folder.mkdir()
    for part in range(parts):
        bag = write(directory, storage, range(100 * part, 100 * part + 100), name=f"run_{part}")
        shutil.copy(bag / f"run_{part}{SUFFIX[storage]}", folder)
    return folder


def compress(file, *, keep=False):
    packed = file.with_name(file.name + ".zstd")
    packed.write_bytes(zstandard.compress(file.read_bytes()))
    if not keep:
        file.unlink()
    return packed


def cut(file, share):
    file.write_bytes(file.read_bytes()[: round(share * file.stat().st_size)])


@pytest.mark.parametrize("storage", SUFFIX)
@pytest.mark.parametrize("compressed", ["FILE", "MESSAGE"])
def test_a_compressed_bag_needs_no_metadata(tmp_path, storage, compressed):
    bag = write(tmp_path, storage, range(50), compressed=compressed)
    assert read(bag) == (list(range(50)), [])
    (bag / "metadata.yaml").unlink()
    assert read(bag) == (list(range(50)), ["metadata.yaml is missing"])
    assert read(next(bag.iterdir())) == (list(range(50)), [])


@pytest.mark.parametrize("storage", SUFFIX)
def test_a_recorder_killed_while_it_compressed_a_part(tmp_path, storage):
    folder = split(tmp_path, storage, 12)
    for part in range(10):
        compress(folder / f"run_{part}{SUFFIX[storage]}")
    cut(compress(folder / f"run_10{SUFFIX[storage]}", keep=True), 0.5)
    assert read(folder) == (list(range(1200)), ["metadata.yaml is missing"])


def test_missing_and_unreadable_parts_are_named(tmp_path):
    folder = split(tmp_path, "sqlite3", 5)
    (folder / "run_1.db3").unlink()
    (folder / "run_2.db3").write_text("not a database, though long enough to be one. " * 9)
    (folder / "run_3.db3").rename(folder / "run_3.db3.zstd")
    numbers, damage = read(folder)
    assert numbers == [*range(100), *range(400, 500)]
    assert {text.split()[0] for text in damage} == {"run_1.db3", "run_2.db3", "run_3.db3.zstd"}
    listed = ", ".join(f"run_{part}.db3.zstd" for part in range(6))
    metadata = f"rosbag2_bagfile_information: {{relative_file_paths: [{listed}]}}"
    (folder / "metadata.yaml").write_text(metadata)
    assert read(folder)[1][-2:] == ["run_1.db3 is missing", "run_5.db3 is missing"]


def test_rows_in_the_write_ahead_log_are_read(tmp_path):
    bag = write(tmp_path, "sqlite3", range(100))
    with closing(sqlite3.connect(bag / "foreign.db3", isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 40").fetchall()
        database.execute("DELETE FROM messages WHERE id > 40")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        killed = shutil.copytree(bag, tmp_path / "killed")
    assert read(killed) == (list(range(100)), [])
    (killed / "foreign.db3-wal").unlink()
    assert read(killed)[0] == list(range(40))


@pytest.mark.parametrize(
    ("storage", "compressed"),
    [("sqlite3", None), ("sqlite3", "FILE"), ("ros1", None), ("ros1", "BZ2"), ("ros1", "LZ4")],
)
def test_a_file_that_is_cut_off_gives_its_beginning(tmp_path, storage, compressed):
    bag = write(tmp_path, storage, range(5000), compressed=compressed)
    file = bag if storage == "ros1" else next(bag.glob("foreign*"))
    cut(file, 0.6)
    numbers, damage = read(bag)
    assert 1500 < len(numbers) < 5000 and numbers == list(range(len(numbers)))
    assert damage[0].startswith(f"{file.name} is ")


def test_a_ros1_bag_that_was_never_closed(tmp_path):
    data = bytearray(write(tmp_path, "ros1", range(50)).read_bytes())
    at = data.index(b"index_pos=") + len(b"index_pos=")
    data[at : at + 8] = bytes(8)
    at = data.index(b"size=") + len(b"size=")
    (length,) = struct.unpack_from("<I", data, at)
    assert data[at + 4 : at + 8] == data[at : at + 4]
    data[at : at + 8] = bytes(8)
    active = tmp_path / "foreign.bag.active"
    active.write_bytes(data[: at + 8 + length])
    assert read(active) == (list(range(50)), ["foreign.bag.active is cut off"])


def test_a_damaged_page_loses_only_its_own_rows(tmp_path):
    file = write(tmp_path, "sqlite3", range(1000)) / "foreign.db3"
    data = bytearray(file.read_bytes())
    page = data.index(struct.pack("<d", 500.0) + bytes(16)) // 4096 * 4096
    data[page : page + 4096] = bytes(4096)
    file.write_bytes(data)
    numbers, damage = read(file)
    lost = sorted(set(range(1000)) - set(numbers))
    assert 500 in lost and len(lost) < 60
    assert damage == [f"foreign.db3 is damaged from message {lost[0] + 1} to {lost[-1] + 1}"]


def test_a_message_that_cannot_be_decoded_is_counted(tmp_path):
    bag = write(tmp_path, "sqlite3", range(5))
    with closing(sqlite3.connect(bag / "foreign.db3", isolation_level=None)) as database:
        database.execute("UPDATE messages SET data = substr(data, 1, 30) WHERE id = 3")
    assert read(bag) == ([0, 1, 3, 4], ["1 of the messages on /a/pose cannot be decoded"])


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_random_damage_never_crashes_the_reader(tmp_path, storage):
    bag = write(tmp_path, storage, range(60))
    file = bag if storage == "ros1" else next(bag.glob("foreign*"))
    whole, chance = file.read_bytes(), random.Random(1)
    for _ in range(60):
        data = bytearray(whole)
        for _ in range(20):
            data[chance.randrange(len(data))] = chance.randrange(256)
        file.write_bytes(data)
        with suppress(MrplanError):
            assert len(read(bag)[0]) <= 60


def test_replay_reports_the_damage_and_repair_makes_a_bag_for_other_tools(tmp_path, caplog):
    folder = split(tmp_path, "sqlite3", 3)
    compress(folder / "run_0.db3")
    (folder / "run_1.db3").unlink()
    with closing(sqlite3.connect(shutil.move(folder / "run_2.db3", tmp_path))) as as_in_humble:
        as_in_humble.execute("DROP TABLE message_definitions")
    shutil.move(tmp_path / "run_2.db3", folder)
    alone = PILLAR | {"team": {"a": {"start": [0.4, 0.5]}}, "simulation": {}}
    found = replay(folder, scenario=alone | {"mission": {"reach": ["dock"]}})
    assert (found["poses"], found["damage"]) == (200, ["run_1.db3 is missing"])
    assert "run_1.db3 is missing" in caplog.text
    repair(folder, output=tmp_path / "whole")
    messages = read_with_rosbags(tmp_path / "whole")["/a/pose"]
    assert [message.pose.position.x for message in messages] == [*range(100), *range(200, 300)]
