"""The paper's policies: dead ends (E0), prospects (E1, J1) and tedium (E2, J2).

After Kobayashi and Ushio, "An application of LLP supervisory control with Petri net models in
mobile robots", 2000.
"""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from statistics import fmean

from mrplan_ros.missions.search.building import Building
from mrplan_ros.missions.search.nets import SearchNets
from mrplan_ros.petri.lookahead import PredictedTrace


def is_dead_end(
    building: Building, left: int, entered: int, dead: Set[int], unseen: Set[str]
) -> bool:
    """E0: a zone with nothing left in it, whose only live neighbour is the one just entered."""
    return (
        entered not in dead
        and unseen.isdisjoint(building.areas_at[left])
        and left not in building.zones_in[building.search.exit]
        and building.neighbours[left] - {entered} <= dead
    )


@dataclass(frozen=True)
class Policies:
    """Which traces are illegal and which are best, for one robot at one moment."""

    building: Building
    nets: SearchNets
    zone: int
    """Where the robot is."""
    wanted: Set[str]
    """E1: the areas that nobody has seen or is on the way to."""
    legal: Set[int]
    tedium: dict[int, int]
    """-E2: how often the robot has been in a zone with nothing in sight."""
    distances: list[float]
    """From the robot to each zone."""

    def is_illegal(self, trace: PredictedTrace) -> bool:
        passage = self.nets.passages.get(trace.transition.name) if trace.transition else None
        return passage is not None and passage[1] not in self.legal

    def score(self, trace: PredictedTrace) -> tuple[float, ...]:
        """J1, or J2 where J1 is 0. Ties go to a move, and then to the nearest first area."""
        entered = [self.nets.passages.get(name) for name in trace.names()]
        arrivals = [(steps, passage[1]) for steps, passage in enumerate(entered) if passage]
        gains = list(self._gains(arrivals))
        if not gains:
            return 0.0, self._j2([zone for _, zone in arrivals]), bool(entered[0])
        j1 = round(sum(gain for _, gain in gains), 12)
        return j1, 0.0, bool(entered[0]), -self.distances[gains[0][0]]

    def _j2(self, zones: list[int]) -> float:
        rooms = set(map(self._reduced_room, zones)) - {None}
        return -sum(
            count
            for zone, count in self.tedium.items()
            if zone == self.zone or zone in zones or self.building.room_of.get(zone) in rooms
        )

    def _gains(self, arrivals: list[tuple[int, int]]) -> Iterator[tuple[int, float]]:
        """The terms of J1, each with its zone. An arrival is the steps before it and a zone."""
        discount = self.building.search.discount
        counted: set[str] = set()
        for steps_before, zone in arrivals:
            room = self._reduced_room(zone)
            areas = self.building.areas_at[zone] if room is None else self.building.room_areas[room]
            if new := [area for area in areas if area in self.wanted and area not in counted]:
                counted.update(new)
                # Equation (8): a reduced room's areas come one after another, in no known order.
                worth = 1.0 if room is None else fmean(discount**k for k in range(len(areas)))
                yield zone, worth * len(new) * discount**steps_before

    def _reduced_room(self, zone: int) -> str | None:
        room = self.building.room_of.get(zone)
        return None if room == self.building.room_of.get(self.zone) else room
