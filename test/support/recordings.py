"""Small recordings for tests, and ways to alter them."""

import json
from collections import defaultdict
from contextlib import redirect_stdout
from io import StringIO

from rosbags.highlevel import AnyReader

from mrplan_ros.cli.main import main
from mrplan_ros.execution import wire
from mrplan_ros.missions.planner import Planner
from mrplan_ros.recording import ros_types
from mrplan_ros.recording.bag_reader import BagReader
from mrplan_ros.recording.folder import Recording, create_recording
from mrplan_ros.recording.journal import JOURNAL_TOPIC, Page
from mrplan_ros.recording.simulated import record_simulation
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.workspace.build import build_workspace

# Two robots round a pillar, with noise, a push and a short dropout.
PILLAR = {
    "version": 1,
    "workspace": {
        "boundary": [[0, 0], [3, 0], [3, 2], [0, 2]],
        "obstacles": [[[1.3, 0.8], [1.7, 0.8], [1.7, 1.2], [1.3, 1.2]]],
    },
    "regions": {"dock": [[2.2, 0.2], [2.8, 0.2], [2.8, 0.8], [2.2, 0.8]]},
    "robot": {"radius": 0.1, "max_speed": 0.8},
    "team": {"a": {"start": [0.4, 0.5]}, "b": {"start": [0.4, 1.3]}},
    "mission": {"reach": ["dock", [2.5, 1.4]]},
    "simulation": {
        "pose_noise": 0.003,
        "pushes": [{"at": 0.6, "robot": "b", "by": [0.0, 0.4]}],
        "pose_dropouts": [{"at": 1.5, "robot": "a", "seconds": 0.6}],
    },
}
GRID = PILLAR | {
    "workspace": PILLAR["workspace"] | {"cells": "grid", "resolution": 0.4},
    "simulation": {},
}
GRAPH = {
    "version": 1,
    "workspace": {
        "graph": {
            "places": {"A": [0, 0], "B": [1, 0], "C": [2, 0], "D": [1, 1]},
            "edges": [["A", "B"], ["B", "C"], ["B", "D"]],
        }
    },
    "regions": {"café": ["C", "D"]},
    "robot": {"max_speed": 1.0},
    "team": {"a": {"start": "A"}, "b": {"start": "B"}},
    "mission": {"goto": {"a": "D", "b": "C"}},
}


def record(directory, data=PILLAR, **options):
    """Simulates a scenario into a recording, and gives the run."""
    scenario = parse_scenario(data)
    with record_simulation(directory, scenario) as observer:
        return simulate(Planner(build_workspace(scenario)), observer=observer, **options)


def messages_of(directory):
    return list(BagReader(directory))


def with_pages(source, target, change, extra=()):
    """Copies a recording's journal. `change` takes and gives the list of its pages."""
    journal = [message for message in messages_of(source) if message.topic.name == JOURNAL_TOPIC]
    pages = [wire.decode(ros_types.string_of(message.data), Page) for message in journal]
    writer = create_recording(target, Recording(source).scenario)
    for index, page in enumerate(change(pages)):
        writer.write(journal[0].topic, index, ros_types.string_bytes(wire.encode(page)))
        for topic, data in extra:
            writer.write(topic, index, data(index))
    writer.close()
    return target


def mrplan(*arguments):
    """The exit code and the JSON of a command."""
    with redirect_stdout(StringIO()) as out:
        code = main([*map(str, arguments), "--json"])
    return code, json.loads(out.getvalue())


def read_with_rosbags(directory):
    """Every message, decoded by rosbags from the bag's own definitions, by topic."""
    read = defaultdict(list)
    with AnyReader([directory]) as reader:
        for connection, _, data in reader.messages():
            read[connection.topic].append(reader.deserialize(data, connection.msgtype))
        assert sum(map(len, read.values())) == reader.message_count > 0
    return dict(read)
