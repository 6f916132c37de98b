"""Records a run that has no ROS, in the format of a live one. The bag's time is the run's."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import Input, Output, PoseSample
from mrplan_ros.recording import ros_types
from mrplan_ros.recording.bag import RecordingError, Topic
from mrplan_ros.recording.bag_writer import BagWriter, standard_topic
from mrplan_ros.recording.folder import create_recording
from mrplan_ros.recording.journal import JOURNAL_TOPIC, Journal
from mrplan_ros.scenario.schema import Scenario


class StepRecorder:
    """Writes the journal, the events, and each robot's poses and commands."""

    def __init__(self, writer: BagWriter, scenario: Scenario, *, commanding: bool = True) -> None:
        self._writer = writer
        self._frame = scenario.workspace.frame
        self._journal = Journal("offline", commanding=commanding)
        self._nanoseconds = 0
        self._pages = standard_topic(JOURNAL_TOPIC, ros_types.STRING)
        self._events = standard_topic("/mrplan/events", ros_types.STRING)
        self._poses = {
            name: standard_topic(f"/{name}/pose", ros_types.POSE) for name in scenario.team
        }
        self._commands = {
            name: standard_topic(f"/{name}/cmd_vel_world", ros_types.TWIST)
            for name in scenario.team
        }

    def __call__(self, now: float, inputs: Sequence[Input], output: Output, *_: object) -> None:
        self._nanoseconds = at = round(now * 1e9)
        for item in inputs:
            if isinstance(item, PoseSample):
                self._writer.write(
                    self._poses[item.robot], at, ros_types.pose_bytes(item, self._frame)
                )
        for name, command in output.commands.items():
            self._writer.write(
                self._commands[name], at, ros_types.command_bytes(command, now, self._frame)
            )
        for event in output.events:
            self._write_json(self._events, event)
        if page := self._journal.add(now, inputs, output):
            self._write_json(self._pages, page)

    def close(self) -> None:
        if page := self._journal.flush():
            self._write_json(self._pages, page)
        self._writer.close()

    def _write_json(self, topic: Topic, message: object) -> None:
        self._writer.write(topic, self._nanoseconds, ros_types.string_bytes(wire.encode(message)))


@contextmanager
def record_simulation(
    directory: str | os.PathLike[str], scenario: Scenario, *, commanding: bool = True
) -> Iterator[StepRecorder]:
    """Gives an observer for `simulate`. A run that is interrupted still leaves a whole bag."""
    writer = create_recording(directory, scenario)
    recorder = StepRecorder(writer, scenario, commanding=commanding)
    try:
        try:
            yield recorder
        finally:
            recorder.close()
    except OSError as error:
        writer.abandon()
        raise RecordingError(directory, f"cannot be written: {error.strerror}") from None
