"""Planner and supervisor on one host, bridge and drones on another, joined by a faulty cable."""

import json
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from mrplan_ros.nodes.deployment import deploy
from support.hosts import network
from support.outside import room

__all__ = ["network"]
pytestmark = pytest.mark.live

WHOLE_NETWORK = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": ""}
WATCHER = Path(__file__).resolve().parents[1] / "support" / "watcher.py"


class Watcher:
    """What a node on one host sees."""

    def __init__(self, live, host):
        command = [*host.prefix, sys.executable, WATCHER]
        self._out = live.spawn(command, name="watcher", environment=WHOLE_NETWORK).out
        self._read, self._seen = 0, defaultdict(list)

    def seen(self, topic):
        """Each line is parsed once, or the waiting would take a core from the nodes."""
        with self._out.open("rb") as stream:
            stream.seek(self._read)
            for line in stream.read().split(b"\n")[:-1]:
                name, _, data = line.decode().partition(" ")
                self._seen[name].append(json.loads(data))
                self._read += len(line) + 1
        return self._seen[topic]

    def last(self, topic, default):
        return [default, *self.seen(topic)][-1]

    @property
    def status(self):
        return self.last("status", {"state": None, "duration": 0.0})


class Lab:
    def __init__(self, live, network, *, control_clock=(), goto=None, **flight):
        flight = {"height": 0.5, "connect_timeout": 80, "pose_timeout": 3, **flight}
        scenario = room(robot={"radius": 0.15, "max_speed": 0.4}, flight=flight)
        scenario["mission"] = {"goto": goto} if goto else scenario["mission"]
        self._live, self._network, self._control_clock = live, network, control_clock
        specs = deploy(live.scenario(scenario), robots="virtual-crazyflie", markers=False)
        self._specs = {spec.executable: spec for spec in specs}
        self.control, self.radio = Watcher(live, network.control), Watcher(live, network.radio)
        self.nodes = {name: self.start(name) for name in self._specs}

    def start(self, name):
        prefix = [*self._network.control.prefix, *self._control_clock]
        if name in ("bridge", "virtual_drones"):
            prefix = self._network.radio.prefix
        return self._live.start_node(self._specs[name], prefix, WHOLE_NETWORK)

    def under_way(self):
        self._live.wait(lambda: self.radio.last("truth", [0, [[0]]])[1][0][0] > 0.6, "a to fly")

    def end(self):
        ended = ("completed", "failed", "aborted")
        self._live.wait(lambda: self.control.status["state"] in ended, "the mission's end")
        return self.control.status

    def landed(self):
        """Waits for both drones to be down, and gives their fastest descent."""
        self._live.wait(
            lambda: max(z for _, _, z in self.radio.seen("truth")[-1][1]) < 0.02, "the landing"
        )
        truth = self.radio.seen("truth")
        heights = np.array([[z for _, _, z in points] for _, points in truth])
        times = np.array([stamp for stamp, _ in truth])
        assert heights.max(axis=0).min() > 0.4
        return float((-np.diff(heights, axis=0) / np.diff(times)[:, None]).max())


def test_a_cut_link_lands_the_drones_and_fails_the_mission(live, network):
    lab = Lab(live, network)
    lab.under_way()
    network.cut()
    status = lab.end()
    assert status["state"] == "failed" and "silent" in status["reason"]
    assert lab.landed() < 1.0


@pytest.mark.slow
def test_lost_packets_and_clocks_that_differ_do_no_harm(live, network):
    if not shutil.which("faketime"):
        pytest.skip("needs faketime")
    network.lose(5)
    lab = Lab(live, network, control_clock=late_clock(7), goto={"a": [1, 0.4], "b": [1, 1.6]})
    status = lab.end()
    assert status["state"] == "completed", status["reason"]
    assert lab.landed() < 1.0
    assert min(network.dropped()) > 20
    assert 6 < np.median(lab.radio.seen("age")) < 8


def late_clock(seconds):
    """A command prefix that sets the date back, for DDS too, and leaves the steady clock alone."""
    library = subprocess.check_output(["faketime", "now", "printenv", "LD_PRELOAD"], text=True)
    variables = [f"LD_PRELOAD={library.strip()}", f"FAKETIME=-{seconds}", "DONT_FAKE_MONOTONIC=1"]
    return ["env", *variables]


@pytest.mark.slow
def test_a_supervisor_restarted_in_flight_takes_up_the_mission(live, network):
    # With the default, a busy machine's bridge would land before the supervisor is back.
    lab = Lab(live, network, command_timeout=60)
    lab.under_way()
    lab.nodes["supervisor"].kill()
    lab.start("supervisor")
    status = lab.end()
    assert status["state"] == "completed", status["reason"]
    assert lab.landed() < 1.0


@pytest.mark.parametrize("options", [[], ["--network"]])
@pytest.mark.slow
def test_a_simulated_run_is_seen_from_another_host_only_on_request(live, network, options):
    here, there = Watcher(live, network.control), Watcher(live, network.radio)
    command = [*network.control.prefix, sys.executable, "-m", "mrplan_ros.cli", "run"]
    # The team crawls, so that the run lasts until the test ends it.
    scenario = room(robot={"radius": 0.1, "max_speed": 0.02})
    command += [live.scenario(scenario), "--robots", "sim", *options]
    run = live.spawn(command, environment=WHOLE_NETWORK)
    live.wait(lambda: here.status["duration"] > 3, "the run to be seen on its own host")
    if options:
        live.wait(lambda: there.seen("status"), "the run to be seen from the other host")
    else:
        assert not there.seen("status") and not there.seen("truth")
    run.terminate()
    assert live.exit_code(run) == 4
