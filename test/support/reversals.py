"""Commands that try to break the promises, for virtual drones: only the safety filter is between.

Each drone flies at full speed at a wall or at another drone, and turns right round at random.
"""

import cmath
import itertools
import math
import random
from collections.abc import Mapping, Sequence
from contextlib import closing

from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.execution.poses import track_team
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.simulation.sensing import PoseSensor
from mrplan_ros.workspace.build import build_workspace
from support.hangar import Hangar

ROOM = (4.0, 3.0)
RADIUS = 0.15
STARTS = {"cf1": [0.8, 0.8], "cf2": [3.2, 1.0], "cf3": [2.0, 2.2]}
# Three drones then get the turns that five get at 350 packets a second.
CROWDED_RADIO = {"radio": True, "flight": {"virtual": {"packet_rate": 210}}}
LATE_POSES = {"simulation": {"pose_delay": 0.1, "pose_noise": 0.002}}


def sections(speed: float) -> dict:
    """The parts of a scenario that the room and the drones need."""
    width, depth = ROOM
    return {
        "workspace": {"boundary": [[0, 0], [width, 0], [width, depth], [0, depth]]},
        "robot": {"radius": RADIUS, "max_speed": speed},
        "mission": {"reach": list(STARTS.values())},
    }


class Reversals:
    """`separation` and `clearance` are the least room left beyond the promises, in metres."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.separation = self.clearance = math.inf
        self.reversals = 0
        self.top_speed = 0.0
        self._speed = scenario.robot.max_speed or 0.0
        self._guard = Guard(build_workspace(scenario))
        self._tracks = track_team(scenario)
        self._random = random.Random(seed)
        self._wanted = dict.fromkeys(scenario.team, 0j)
        self._until = dict.fromkeys(scenario.team, 0.0)

    def commands(self, now: float, poses: Sequence[PoseSample]) -> dict[str, tuple[float, float]]:
        for track in self._tracks.values():
            track.advance(now)
        for pose in poses:
            self._tracks[pose.robot].take(now, pose)
        if not all(track.known for track in self._tracks.values()):
            return dict.fromkeys(self._tracks, (0.0, 0.0))
        for name in self._tracks:
            if now >= self._until[name]:
                self._choose(now, name)
        commands = self._guard.commands(now, self._tracks, self._wanted, {})
        return {name: (command.vx, command.vy) for name, command in commands.items()}

    def measure(self, points: Mapping[str, Sequence[float]]) -> None:
        """Takes the true positions."""
        for one, other in itertools.combinations(points.values(), 2):
            self.separation = min(self.separation, math.dist(one[:2], other[:2]) - 2 * RADIUS)
        for x, y, *_ in points.values():
            self.clearance = min(self.clearance, min(x, y, ROOM[0] - x, ROOM[1] - y) - RADIUS)

    def _choose(self, now: float, name: str) -> None:
        track, draw = self._tracks[name], self._random
        others = [other.position for other in self._tracks.values() if other is not track]
        if self._wanted[name] and draw.random() < 0.5:
            way = -self._wanted[name]
            self.reversals += abs(track.motion.command) > 0.95 * self._speed
        elif draw.random() < 0.6:
            way = draw.choice(others) - track.position
        else:
            way = cmath.rect(1.0, draw.randrange(8) * math.pi / 4)
        self._wanted[name] = self._speed * way / abs(way)
        self._until[name] = now + draw.uniform(0.3, 2.0)


def fly(speed: float, seconds: float, seed: int, **options) -> Reversals:
    """Flies through cflib, in a hangar with these options."""
    with closing(Hangar(STARTS, **sections(speed), **options)) as lab:
        lab.take_off().run(1.0)
        driver, sensor = Reversals(lab.scenario, seed), PoseSensor(lab.scenario, seed)
        bodies = {name: drone.body for name, drone in lab.drones.items()}
        for _ in range(round(seconds / lab.dt)):
            now = lab.fleet.time
            lab.commands = driver.commands(now, sensor.observe(now, None, lab.fleet.poses(now)))
            lab.tick()
            driver.measure({name: body.position for name, body in bodies.items()})
            speeds = (math.hypot(body.vx, body.vy) for body in bodies.values())
            driver.top_speed = max(driver.top_speed, *speeds)
        assert lab.all_are("airborne"), lab.condition()
    return driver


def overshoot(lab, speed):
    """How far cf1 goes, once told to stop, beyond where the supervisor expects it to rest."""
    body, margins = lab.drones["cf1"].body, lab.settings.own_margins["cf1"]
    lab.commands["cf1"] = (speed, 0.0)
    lab.run(2.5)
    expected = body.x + speed * margins.lag
    lab.commands["cf1"] = (0.0, 0.0)
    lab.track.clear()
    lab.run(2.0)
    assert lab.all_are("airborne")
    return max(x for _, x, _, _ in lab.track["cf1"]) - expected
