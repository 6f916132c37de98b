"""Recording live runs over DDS, and replaying them."""

import json
import random
import resource
import signal

import pytest

pytest.importorskip("rclpy")

from mrplan_ros.api.replaying import repair, replay
from mrplan_ros.execution.messages import ENDED, Status
from mrplan_ros.nodes import qos, topics
from mrplan_ros.recording.folder import Recording
from mrplan_ros.views.timeline import Timeline
from support.outside import PATIENT
from support.recordings import PILLAR, messages_of, read_with_rosbags
from support.teams import box

pytestmark = pytest.mark.live
slow = pytest.mark.slow


def disturbed(seed):
    chance = random.Random(seed)
    pushes = [
        {"at": chance.uniform(0.2, 0.6), "robot": "b", "by": [0.0, chance.uniform(0.3, 0.4)]},
        {"at": chance.uniform(1.5, 2.5), "robot": "a", "by": [chance.uniform(-0.5, -0.3), 0.0]},
    ]
    simulation = PILLAR["simulation"] | {"pose_noise": 0.005, "pushes": pushes}
    # Where the first plan is late, a is pushed at its start, and needs room behind it.
    workspace = PILLAR["workspace"] | {"boundary": box(-0.6, 0, 3, 2.4)}
    return PILLAR | {"workspace": workspace, "simulation": simulation, "safety": PATIENT}


def recorded_run(live, scenario, *options):
    folder = live.directory / "flight"
    run = live.mrplan("run", live.scenario(scenario), "--record", folder, "--json", *options)
    assert live.exit_code(run, 180) == 0
    return folder, json.loads(run.out.read_text())


def start_with_recorder(live):
    """The nodes of a run, which has begun, and its statuses."""
    folder = live.directory / "flight"
    scenario = live.scenario(PILLAR | {"simulation": {}, "safety": PATIENT})
    nodes = live.deploy(scenario, robots="sim", record=folder)
    statuses = live.collect_json(topics.STATUS, Status, qos.LATCHED)
    live.wait(lambda: statuses and statuses[-1].state != "waiting", "the mission to begin")
    return folder, nodes, statuses


def wait_for_completion(live, statuses):
    live.wait(lambda: statuses[-1].state in ENDED, "the mission to end")
    assert statuses[-1].state == "completed"


def wait_for_journal(live, folder, text):
    def on_disk():
        live.spin(0.1)
        journal = (m.data for m in messages_of(folder) if m.topic.name == "/mrplan/journal")
        return any(text.encode() in data for data in journal)

    live.wait(on_disk, f"{text} in the journal")


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 20))])
def test_a_live_run_with_noise_and_pushes_replays_as_identical(live, seed):
    folder, result = recorded_run(live, disturbed(seed), "--robots", "sim", "--seed", seed)
    found, read = replay(folder), read_with_rosbags(folder)
    assert (found["status"], found["damage"]) == ("identical", [])
    assert result["replans"] >= 1 and found["plans"] >= 1
    assert found["events"] == len(read["/mrplan/events"])
    assert json.loads(read["/mrplan/events"][-1].data)["kind"] == "completed"
    assert {"/a/pose", "/a/cmd_vel_world", "/a/path", "/mrplan/status"} <= read.keys()
    assert "/mrplan/flight_order" not in read


@slow
def test_a_flight_is_recorded_from_the_ground_to_the_ground(live):
    scenario = PILLAR | {"robot": {"radius": 0.1, "max_speed": 0.5}, "simulation": {}}
    folder, _ = recorded_run(live, scenario, "--robots", "virtual-crazyflie")
    assert replay(folder)["status"] == "identical"
    read = read_with_rosbags(folder)
    heights = [message.pose.position.z for message in read["/a/pose"]]
    assert max(heights[0], heights[-1]) < 0.15 and max(heights) > 0.8
    assert "/mrplan/flight_order" not in read and "/mrplan/markers" in read
    timeline = Timeline(Recording(folder))
    assert (timeline.frames[-1].volts > 3).all()
    assert "a is airborne" in [entry.text for entry in timeline.entries]


@pytest.mark.parametrize("mishap", ["full disk", pytest.param("killed", marks=slow)])
def test_a_failing_recorder_leaves_a_usable_bag_and_the_run_alone(live, mishap):
    folder, nodes, statuses = start_with_recorder(live)
    recorder = nodes["recorder"]
    wait_for_journal(live, folder, "routes")
    if mishap == "killed":
        recorder.kill()
    else:
        size = next(folder.glob("*.mcap")).stat().st_size + 1000
        resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (size, size))
        live.wait(lambda: "recording has stopped" in recorder.log.read_text(), "the message")
    wait_for_completion(live, statuses)
    recorder.terminate()
    assert live.exit_code(recorder) == (-signal.SIGKILL if mishap == "killed" else 0)
    found = replay(folder)
    assert found["status"] == "identical" and found["damage"] and found["plans"]
    repair(folder, output=live.directory / "whole")
    assert "/mrplan/journal" in read_with_rosbags(live.directory / "whole")


@slow
def test_a_stalled_recorder_holds_nothing_up_and_catches_up(live):
    folder, nodes, statuses = start_with_recorder(live)
    nodes["recorder"].send_signal(signal.SIGSTOP)
    wait_for_completion(live, statuses)
    nodes["recorder"].send_signal(signal.SIGCONT)
    wait_for_journal(live, folder, "completed")
    nodes["recorder"].terminate()
    assert live.exit_code(nodes["recorder"]) == 0
    assert replay(folder)["status"] == "identical"
    assert Timeline(Recording(folder)).state == "completed"
