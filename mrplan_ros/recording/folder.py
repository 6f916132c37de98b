"""A recording: a rosbag2 folder that also holds its format's version and its scenario.

flight/
  mrplan.json      {"format": 1, "release": "0.2.0"}
  scenario/        scenario.yaml and its map
  flight_0.mcap    the messages, the journal among them
  metadata.yaml    rosbag2's own; missing if the recorder was cut off
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from rosbags.serde import SerdeError

from mrplan_ros.execution import wire
from mrplan_ros.recording.bag import BagMessage, RecordingError
from mrplan_ros.recording.bag_reader import BagReader
from mrplan_ros.recording.bag_writer import BagWriter
from mrplan_ros.recording.journal import JOURNAL_TOPIC, Page, Step, in_order
from mrplan_ros.recording.ros_types import string_of
from mrplan_ros.scenario.bundle import SCENARIO_FILE, to_bundle
from mrplan_ros.scenario.reader import load_scenario
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.version import RELEASE

FORMAT = 1
FORMAT_FILE = "mrplan.json"
SCENARIO_FOLDER = "scenario"
# The one release that did not write its number into recordings.
FIRST_RELEASE = "0.1.0"

Watch = Callable[[BagMessage], object]


def refuse_existing(directory: str | os.PathLike[str]) -> None:
    """Raises unless a recording can be made here with nothing overwritten."""
    path = Path(directory)
    try:
        if path.exists() and not (path.is_dir() and not any(path.iterdir())):
            raise RecordingError(path, "exists already, and is not overwritten; choose a new name")
        parent = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    except OSError as error:
        raise RecordingError(path, f"cannot record here: {error.strerror}") from None
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise RecordingError(path, f"cannot record here: {parent} is not a writable folder")


def create_recording(directory: str | os.PathLike[str], scenario: Scenario) -> BagWriter:
    """Begins a recording in a new or empty folder, with its scenario and its format's label."""
    path = Path(directory)
    refuse_existing(path)
    try:
        # Of two recorders that race for one name, only one makes this folder.
        (path / SCENARIO_FOLDER).mkdir(parents=True)
        for name, data in to_bundle(scenario).items():
            _write_durably(path / SCENARIO_FOLDER / name, data)
        label = json.dumps({"format": FORMAT, "release": RELEASE})
        _write_durably(path / FORMAT_FILE, label.encode() + b"\n")
        return BagWriter(path)
    except OSError as error:
        raise RecordingError(path, f"cannot record here: {error.strerror}") from None


def is_recording(path: Path) -> bool:
    """Whether a folder was made by `--record`, and is not just any bag."""
    return (path / FORMAT_FILE).is_file()


class Recording:
    """An opened recording. Reading streams it, so its length does not matter."""

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory)
        # The release that made the recording.
        self.release = str(_read_label(self.directory).get("release", FIRST_RELEASE))
        self.scenario_file = self.directory / SCENARIO_FOLDER / SCENARIO_FILE
        # What the last complete reading found to be lost.
        self.damage: list[str] = []
        # For each run read so far, whether its supervisor commanded the robots.
        self.commanding: dict[str, bool] = {}

    @cached_property
    def scenario(self) -> Scenario:
        return load_scenario(self.scenario_file)

    def steps(self, watch: Watch | None = None) -> Iterator[tuple[str, Step]]:
        """The journal, each step with its run. `watch` sees the other messages in between."""
        reader = BagReader(self.directory, progress=self.directory.name)
        empty = True
        for run, step in in_order(self._pages(reader, watch)):
            empty = False
            yield run, step
        self.damage = reader.damage
        if empty:
            causes = "".join(f"; {cause}" for cause in self.damage)
            raise RecordingError(self.directory, f"holds no step of a supervisor{causes}")

    def _pages(self, messages: Iterable[BagMessage], watch: Watch | None) -> Iterator[Page]:
        for message in messages:
            if message.topic.name == JOURNAL_TOPIC:
                page = self._decode(message.data)
                self.commanding[page.run] = page.commanding
                yield page
            elif watch:
                watch(message)

    def _decode(self, data: bytes) -> Page:
        try:
            return wire.decode(string_of(data), Page)
        except (wire.WireError, SerdeError) as error:
            raise RecordingError(self.directory, f"unreadable journal: {error}") from None


def _read_label(directory: Path) -> dict[str, object]:
    """What FORMAT_FILE says, if this release reads that format."""
    if not directory.exists():
        raise RecordingError(directory, "no such folder")
    if not is_recording(directory):
        raise RecordingError(
            directory,
            f"has no {FORMAT_FILE}, so --record did not make it. To make a recording from another "
            f"bag or a CSV track: mrplan replay {directory} --scenario FILE --record NEW",
        )
    file = directory / FORMAT_FILE
    try:
        label = json.loads(file.read_bytes())
        version = label["format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise RecordingError(file, f'unreadable; expected {{"format": {FORMAT}}}') from None
    if version != FORMAT:
        raise RecordingError(
            directory, f"has format {version}, and this release reads format {FORMAT}: upgrade it"
        )
    return label


def _write_durably(file: Path, data: bytes) -> None:
    with file.open("xb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())
