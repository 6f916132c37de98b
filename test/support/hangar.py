"""Flies the bridge's logic against virtual drones, through real cflib: its UDP or its radio driver.

Bridge and drones read no clock, so the hangar steps both, and between steps waits until cflib's
threads have dealt with every packet. A flight takes a fraction of its real time, and comes out
the same however busy the machine is.
"""

import math
import threading
import time
from collections import defaultdict

import pytest

from mrplan_ros.crazyflie.settings import Settings
from mrplan_ros.crazyflie.squadron import Squadron
from mrplan_ros.crazyflie.virtual.fleet import Fleet
from mrplan_ros.crazyflie.virtual.rehearsal import StandIns
from mrplan_ros.execution.messages import ENDED, Order
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.scenario.flight import VirtualFault
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.simulation.sensing import PoseSensor
from mrplan_ros.workspace.build import build_workspace
from support.lockstep import Lockstep

DEADLINE = 30.0
# A null packet, which the bridge ignores. Once cflib has seen it, it has seen all before it.
MARKER = b"\xf3"
STARTS = {"cf1": [1.0, 1.0], "cf2": [1.0, 2.0]}
FIVE = {f"cf{index + 1}": [1.0, 0.4 + 0.55 * index] for index in range(5)}
SAFE_DESCENT = 1.0
RADIO_SLICES = 3


def scenario_data(starts=STARTS, **sections):
    return {
        "version": 1,
        "workspace": {"boundary": [[0, 0], [6, 0], [6, 3], [0, 3]]},
        "robot": {"radius": 0.1, "max_speed": 0.5},
        "team": {name: {"start": start} for name, start in starts.items()},
        "mission": {"reach": [[x + 1, y] for x, y in starts.values()]},
        **sections,
    }


class Hangar:
    """Plays the supervisor and motion capture. Use the `hangar` fixture."""

    def __init__(self, starts=STARTS, *, uris=None, radio=False, **sections):
        if radio:
            flight = sections.get("flight", {})
            sections["flight"] = flight | {"virtual": flight.get("virtual", {}) | {"link": "radio"}}
        self.scenario = parse_scenario(scenario_data(starts, **sections))
        self.fleet = Fleet(self.scenario)
        self.drones, self.servers = self.fleet.drones, self.fleet.servers
        self.settings = Settings.of(build_workspace(self.scenario))
        own = {name: server.uri for name, server in self.servers.items()}
        self.dongles, self._radios = None, []
        if radio:
            ports = {name: server.port for name, server in self.servers.items()}
            self.dongles = StandIns(self.scenario, ports)
            own = self.dongles.uris
            self._radios = [Lockstep(d, i, self.fleet) for i, d in enumerate(self.dongles.devices)]
        self.squadron = Squadron(self.settings, own | (uris or {}), self.dongles)
        self.pilots = self.squadron.pilots
        self.dt = 1 / self.scenario.flight.rate
        self.order = ("wait", "")
        self.commands = dict.fromkeys(self.drones, (0.0, 0.0))
        # Changes a sample on its way to the bridge; None loses it.
        self.camera = lambda sample: sample
        # Robots whose links are not waited for.
        self.stalled = set()
        self.track = defaultdict(list)
        self.uplink = defaultdict(list)
        self.fastest_descent = defaultdict(float)
        self.mission_began = None
        self._sensor = PoseSensor(self.scenario)
        self._markers, self._flushed = {}, {}
        self._starved = set()
        for name in self.servers:
            self.lose(name)

    def lose(self, name, *, up=lambda _: False, down=lambda _: False):
        """Loses the packets for which `up` or `down` is true."""

        def judge(lost):
            if lost:
                self._starved.add(self.pilots[name].contact.link)
            return lost

        def judge_uplink(packet):
            self.uplink[name].append(packet)
            return judge(up(packet))

        self.servers[name].loses_uplink = judge_uplink
        self.servers[name].loses_downlink = lambda packet: judge(down(packet))

    def inject(self, robot, kind, seconds=None):
        self.fleet.inject(VirtualFault(at=0, robot=robot, kind=kind, seconds=seconds))

    def condition(self, name="cf1"):
        return self.squadron.condition(name)

    def all_are(self, phase):
        return all(self.condition(name).phase == phase for name in self.pilots)

    def tick(self):
        now = self.fleet.time
        mission_time = None if self.mission_began is None else now - self.mission_began
        if not self.settings.onboard:
            for sample in self._sensor.observe(now, mission_time, self.fleet.poses(now)):
                if sample := self.camera(sample):
                    self.pilots[sample.robot].pose(sample)
        if self.order:
            self.squadron.order(*self.order)
        for name, velocity in self.commands.items():
            self.pilots[name].command(*velocity)
        self.squadron.step(self.dt)
        if self._radios:
            self._share_the_air(mission_time)
        else:
            self._settle()
            self.fleet.step(self.dt, mission_time)
            self._settle()
        for name, drone in self.drones.items():
            self.track[name].append((self.fleet.time, *drone.body.position))
            self.fastest_descent[name] = max(self.fastest_descent[name], -drone.body.vz)

    def run(self, seconds):
        for _ in range(round(seconds / self.dt)):
            self.tick()

    def until(self, condition, seconds=20.0):
        """Runs until the condition holds, and gives the seconds that took."""
        began = self.fleet.time
        while not condition():
            if self.fleet.time - began > seconds:
                pytest.fail(f"after {seconds:g} s: {[self.condition(n) for n in self.pilots]}")
            self.tick()
        return self.fleet.time - began

    def get_ready(self):
        self.until(lambda: self.all_are("ready"))
        return self

    def take_off(self, flight="first"):
        self.get_ready()
        self.order = ("fly", flight)
        self.until(lambda: self.all_are("airborne"))
        self.mission_began = self.fleet.time
        return self

    def fly_mission(self, gaps_at=(), gap=0.3):
        """Takes off, lets the real supervisor fly, and orders the landing. Gives its last status.

        At each of the mission's times `gaps_at`, all links are silent for `gap` seconds.
        """
        workspace = build_workspace(self.scenario)
        supervisor, planner = supervisor_for(workspace), Planner(workspace)
        sensor, gaps, inputs = PoseSensor(self.scenario, 1), sorted(gaps_at), [Order("start")]
        self.take_off()
        while supervisor.state not in ENDED:
            now = self.fleet.time
            assert now - self.mission_began < 120, supervisor.status()
            assert self.all_are("airborne"), [self.condition(name) for name in self.pilots]
            if gaps and now - self.mission_began >= gaps[0]:
                del gaps[0]
                for name in self.drones:
                    self.inject(name, "link_loss", gap)
            inputs += sensor.observe(now, now - self.mission_began, self.fleet.poses(now))
            output = supervisor.step(now, inputs)
            inputs = [planner.plan(output.request)] if output.request else []
            self.commands = {name: (c.vx, c.vy, c.vz) for name, c in output.commands.items()}
            self.tick()
        self.order = ("land", "first")
        return supervisor.status()

    def come_down(self):
        """Waits, with no order to land, until the bridge has finished."""
        self.until(lambda: self.squadron.at_rest and self.fleet.at_rest)

    def assert_landed_softly(self, *names):
        self.come_down()
        for name in names or self.drones:
            drone = self.drones[name]
            assert drone.body.on_floor and not any(drone.pwm)
            assert 0 < self.fastest_descent[name] < SAFE_DESCENT
            assert drone.body.hardest_touchdown < SAFE_DESCENT
            assert drone.safety.state not in ("locked", "crashed")

    def assert_refuses(self, *words, name="cf1"):
        """An order to fly starts no motor, and the fault has these words."""
        self.run(2.5)
        self.order = ("fly", "refused")
        self.until(lambda: self.condition(name).fault)
        self.run(1.0)
        for word in words:
            assert word in self.condition(name).fault
        for robot, drone in self.drones.items():
            assert drone.body.thrust == 0
            assert not any(packet[0] >> 4 == 7 and packet[1] == 7 for packet in self.uplink[robot])

    def distance_from(self, point, name="cf1"):
        return math.dist(self.drones[name].body.position[:2], point[:2])

    def close(self):
        for pilot in self.pilots.values():
            pilot.contact.close()
        for radio in self._radios:
            radio.set_free()
        if self._radios:
            self.squadron.close()
        self.fleet.close()

    def _share_the_air(self, mission_time):
        """The drones move on within the tick, so that a packet which waits comes too late."""
        for _ in range(RADIO_SLICES):
            for radio in self._radios:
                radio.run(self.dt / RADIO_SLICES, [p.contact.link for p in self.pilots.values()])
            self.fleet.step(self.dt / RADIO_SLICES, mission_time)

    def _settle(self):
        deadline = time.monotonic() + DEADLINE
        names = [name for name in self.pilots if name not in self.stalled]
        while True:
            calm = all(self._calm(name) for name in names)
            self.fleet.answer(0.0 if calm else 0.001)
            if calm:
                for name in names:
                    self._flush(name, deadline)
                if not self.fleet.answer() and all(map(self._calm, names)):
                    return
            assert time.monotonic() < deadline, "cflib did not settle"

    def _calm(self, name):
        link, drone = self.pilots[name].contact.link, self.drones[name]
        if link is None:
            return True
        if drone.time < max(self.servers[name].cut_until, drone.awake_at):
            self._starved.add(link)
        expects_more = not link.connected or link.unconfirmed
        return link.idle and bool(link.error or link in self._starved or not expects_more)

    def _flush(self, name, deadline):
        link, server = self.pilots[name].contact.link, self.servers[name]
        driver = link and not link.error and link.crazyflie.link
        if not driver or link.uri != server.uri or server.fileno() < 0:
            return
        if self._flushed.get(name) == server.packets_sent:
            return
        self._flushed[name] = server.packets_sent
        if link not in self._markers:
            seen = self._markers[link] = threading.Event()
            link.crazyflie.add_header_callback(lambda _: seen.set(), 15, 3)
        self._markers[link].clear()
        if (socket := driver.socket) is not None:
            server._socket.sendto(MARKER, socket.getsockname())
        while not self._markers[link].wait(0.05) and not link.error:
            assert time.monotonic() < deadline, "cflib did not pass a packet on"


@pytest.fixture
def hangar():
    """Makes hangars, and closes them afterwards."""
    made = []

    def make(*args, **kwargs):
        made.append(Hangar(*args, **kwargs))
        return made[-1]

    yield make
    for one in made:
        one.close()
