"""A scenario's drones as virtual ones, with pushes, faults and the downwash between them."""

import itertools
import math
import select
import threading
from dataclasses import replace

from mrplan_ros.crazyflie.virtual.drone import PLATFORMS, VirtualDrone
from mrplan_ros.crazyflie.virtual.server import DroneServer, RadioServer
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.scenario.flight import VirtualFault
from mrplan_ros.scenario.schema import Scenario

# Half-axes of the space under a drone in which another loses lift, and the most that it loses.
WAKE_RADIUS = 0.25
WAKE_DEPTH = 0.75
WAKE_LOSS = 0.3
# Drones this close in height are side by side.
WAKE_GAP = 0.1
LOW_CHARGE = 0.06


class Fleet:
    """All virtual drones of a run, each behind a loopback server. Ground robots are left out."""

    def __init__(self, scenario: Scenario, *, seed: int = 0, first_port: int = 0) -> None:
        """The i-th robot listens on `first_port` + i; with 0, the system picks the ports."""
        flight, virtual = scenario.flight, scenario.flight.virtual
        serve = RadioServer if virtual.link == "radio" else DroneServer
        # `answer` may be called from a thread of its own.
        self._lock = threading.Lock()
        self.servers: dict[str, DroneServer] = {}
        for index, (name, (x, y)) in enumerate(scenario.starts.items()):
            if scenario.robot_of(name).ground:
                continue
            deck = virtual.deck if scenario.flight_of(name).position.source == "onboard" else None
            variant = replace(PLATFORMS[virtual.platform], protocol=virtual.protocol, deck=deck)
            heading = scenario.team[name].heading
            drone = VirtualDrone((x, y, 0.0), heading, variant, seed=1000 * seed + index)
            self.servers[name] = serve(drone, first_port and first_port + index)
        self.drones = {name: server.drone for name, server in self.servers.items()}
        self.time = 0.0
        self.seconds_in_downwash = 0.0
        self._dropouts = scenario.simulation.pose_dropouts
        pushes = [push for push in scenario.simulation.pushes if push.robot in self.drones]
        self._pushes = sorted(pushes, key=lambda push: push.at)
        self._faults = sorted(flight.virtual.faults, key=lambda fault: fault.at)

    @property
    def at_rest(self) -> bool:
        """Whether all are on the floor, and no firmware counts its drone as flying."""
        return all(
            drone.body.on_floor and drone.safety.state not in ("flying", "level")
            for drone in self.drones.values()
        )

    def answer(self, wait: float = 0.0) -> bool:
        """Takes the waiting packets, after waiting up to this long. Tells if there were any."""
        listening = [server for server in self.servers.values() if server.fileno() >= 0]
        addressed = select.select(listening, [], [], wait)[0]
        with self._lock:
            for server in addressed:
                server.answer()
        return bool(addressed)

    def step(self, dt: float, mission_time: float | None) -> None:
        with self._lock:
            self._step(dt, mission_time)

    def _step(self, dt: float, mission_time: float | None) -> None:
        if mission_time is not None:
            while self._pushes and self._pushes[0].at <= mission_time:
                push = self._pushes.pop(0)
                self.drones[push.robot].push(*push.by)
            while self._faults and self._faults[0].at <= mission_time:
                self.inject(self._faults.pop(0))
            self._cover_decks(mission_time)
        self._blow(dt)
        self.time += dt
        for server in self.servers.values():
            server.advance(self.time)

    def inject(self, fault: VirtualFault) -> None:
        drone = self.drones[fault.robot]
        match fault.kind:
            case "link_loss":
                self.servers[fault.robot].cut_until = self.time + (fault.seconds or math.inf)
            case "low_battery":
                drone.body.charge = LOW_CHARGE
            case "tumble":
                drone.body.roll = math.pi
                drone.body.p = 60.0
            case "reboot":
                drone.reboot()

    def poses(self, stamp: float) -> list[PoseSample]:
        """Where the drones truly are."""
        return [
            PoseSample(name, stamp, *drone.body.position, drone.body.orientation)
            for name, drone in self.drones.items()
        ]

    def close(self) -> None:
        for server in self.servers.values():
            server.close()

    def _cover_decks(self, mission_time: float) -> None:
        """A pose dropout blinds a drone that measures its own position."""
        blind = {gap.robot for gap in self._dropouts if 0 <= mission_time - gap.at < gap.seconds}
        for name, drone in self.drones.items():
            drone.deck_works = bool(drone.variant.deck) and name not in blind

    def _blow(self, dt: float) -> None:
        bodies = [drone.body for drone in self.drones.values()]
        for body in bodies:
            body.lift = 1.0
        for pair in itertools.combinations([body for body in bodies if not body.on_floor], 2):
            if abs(pair[0].z - pair[1].z) < WAKE_GAP:
                continue
            below, above = sorted(pair, key=lambda body: body.z)
            sideways = math.hypot(above.x - below.x, above.y - below.y)
            reach = math.hypot(sideways / WAKE_RADIUS, (above.z - below.z) / WAKE_DEPTH)
            if reach < 1 and above.thrust > 0.01:
                below.lift = min(below.lift, 1 - WAKE_LOSS * (1 - reach**2))
                self.seconds_in_downwash += dt
