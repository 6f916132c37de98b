"""Leads one drone that is to land within `workspace.heights` to where it can sink.

It stops, and sinks if nothing is below it. Otherwise it takes its turn, flies to above a free
spot, and sinks there. What is below it is checked all the way down.
"""

import math
from collections.abc import Sequence

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.crazyflie.airspace import Airspace, Positions
from mrplan_ros.crazyflie.firmware import Vector

# Seconds for the whole team, on any bridge, to come to a stand.
STANDSTILL_SECONDS = 0.8
# A drone waits this long for those before it in the team that are this near and must move too.
TURN_SECONDS, TURN_DISTANCE = 6.0, 1.5
RETRY_SECONDS = 0.5
# After this long a flat battery is the greater danger, and the drone sinks where it is.
GIVE_UP_SECONDS = 25.0
# So it does, too, once it could not be steered for this long.
HELPLESS_SECONDS = 1.0
SPEED = 0.25
# Metres beyond the radii that a descent needs to begin, and to go on.
ROOM_TO_SINK, ROOM_WHILE_SINKING = 0.025, 0.0
_NEARLY_DOWN = 0.12
_PURSUIT_SECONDS = 0.3
_AT_CORNER = 0.025
_LOOK_AHEAD = 0.25
_STILL: Vector = (0.0, 0.0, 0.0)


class LandingApproach:
    """One for each landing."""

    def __init__(self, airspace: Airspace, drone: str) -> None:
        self._airspace, self._drone = airspace, drone
        self._seconds = self._helpless = 0.0
        self._next_search = STANDSTILL_SECONDS
        self._sinking = False
        self._corners: list[Floats] = []
        self.trouble = ""
        """Why it sinks though something is below it."""

    @property
    def falling(self) -> bool:
        """It comes down where it is, so those below have to make way."""
        return bool(self.trouble) or self._helpless > 0

    def step(
        self,
        dt: float,
        positions: Positions,
        falling: Sequence[str],
        reference: tuple[Vector, Vector] | None,
    ) -> Vector | None:
        """The velocity to fly at, or None to sink.

        `reference`: where the drone should be and would come to rest; None if it cannot be steered.
        """
        self._seconds += dt
        self._helpless = self._helpless + dt if reference is None else 0.0
        airspace, height = self._airspace, positions[self._drone][2]
        if self.trouble or height < _NEARLY_DOWN:
            return None
        if self._seconds < STANDSTILL_SECONDS and height > airspace.band[0] - _AT_CORNER:
            return _STILL
        if not self._corners or reference is None:
            room = ROOM_WHILE_SINKING if self._sinking else ROOM_TO_SINK
            self._sinking = airspace.is_clear_below(self._drone, positions, room, falling)
            if self._sinking:
                self._corners = []
                return None
        if self._helpless > HELPLESS_SECONDS:
            self.trouble = "it cannot be steered to a free spot, and sinks where it is"
        elif self._seconds > GIVE_UP_SECONDS:
            self.trouble = f"it found no free spot in {GIVE_UP_SECONDS:g} s, and sinks where it is"
        if reference is None:
            return _STILL
        if not self._corners and self._seconds >= self._next_search and self._has_turn(positions):
            way = airspace.way_down(self._drone, positions)
            self._corners = [] if way is None else list(way)
            self._next_search = self._seconds + RETRY_SECONDS
        return self._follow(positions, *map(np.array, reference))

    def _has_turn(self, positions: Positions) -> bool:
        airspace, here = self._airspace, positions[self._drone]
        drones = airspace.scenario.drones
        return self._seconds > TURN_SECONDS or all(
            math.dist(here, positions[other]) > TURN_DISTANCE
            or positions[other][2] < _NEARLY_DOWN
            or airspace.is_clear_below(other, positions, ROOM_TO_SINK)
            for other in drones[: drones.index(self._drone)]
        )

    def _follow(self, positions: Positions, position: Floats, rest: Floats) -> Vector:
        """From corner to corner, stopping at each, and short of any robot that gets in the way."""
        corners = self._corners
        while corners and np.linalg.norm(corners[0] - position) < _AT_CORNER:
            del corners[0]
        if not corners:
            return _STILL
        ahead = corners[0] - rest
        distance = max(float(np.linalg.norm(ahead)), 1e-9)
        way = np.linspace(position, rest + ahead * min(_LOOK_AHEAD / distance, 1.0), 6)
        if self._airspace.nears_another(self._drone, way, positions):
            self._corners, self._next_search = [], self._seconds + 2 * RETRY_SECONDS
            return _STILL
        vx, vy, vz = (ahead * min(1 / _PURSUIT_SECONDS, SPEED / distance)).tolist()
        return vx, vy, vz
