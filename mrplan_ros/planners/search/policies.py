"""The paper's policies: dead ends (E0), prospects (E1, J1) and tedium (E2, J2)."""

from collections.abc import Iterator, Set
from dataclasses import dataclass

from mrplan_ros.arrays import Floats
from mrplan_ros.petri.lookahead import Trace
from mrplan_ros.planners.search.building import Building
from mrplan_ros.planners.search.nets import SearchNets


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
    building: Building
    nets: SearchNets
    zone: int
    """Where the robot is."""
    wanted: Set[str]
    """E1: the areas that nobody has seen or is on the way to."""
    legal: Set[int]
    tedium: dict[int, int]
    """-E2: how often the robot has been in a zone with nothing in sight."""
    distances: Floats
    """From the robot to each cell."""

    def is_illegal(self, trace: Trace) -> bool:
        passage = self.nets.passages.get(trace.transition.name) if trace.transition else None
        return passage is not None and passage[1] not in self.legal

    def score(self, trace: Trace) -> tuple[float, ...]:
        """J1, or J2 where J1 is 0. Ties go to a move, and then to the nearest first area."""
        gains = list(self._gains(trace))
        first = trace.steps()[0].transition
        moves = first is not None and first.name in self.nets.passages
        if not gains:
            return 0.0, self.j2(trace), moves
        nearest = self.distances[self.building.cells[gains[0][0]]].min()
        return round(sum(gain for _, gain in gains), 12), 0.0, moves, -float(nearest)

    def j2(self, trace: Trace) -> float:
        zones = {self.zone, *(zone for _, zone in self._arrivals(trace))}
        rooms = {self._reduced_room(zone) for zone in zones} - {None}
        room_of = self.building.room_of
        return -sum(
            n for zone, n in self.tedium.items() if zone in zones or room_of.get(zone) in rooms
        )

    def _gains(self, trace: Trace) -> Iterator[tuple[int, float]]:
        """The terms of J1, each with its zone."""
        discount = self.building.search.discount
        counted: set[str] = set()
        for steps_before, zone in self._arrivals(trace):
            areas, worth = set(self.building.areas_at[zone]), 1.0
            if (room := self._reduced_room(zone)) is not None:
                areas = self.building.room_areas[room]
                worth = sum(discount**k for k in range(len(areas))) / max(len(areas), 1)
            if new := (areas & self.wanted) - counted:
                counted |= new
                yield zone, worth * len(new) * discount**steps_before

    def _arrivals(self, trace: Trace) -> Iterator[tuple[int, int]]:
        for steps_before, name in enumerate(trace.names()):
            if name in self.nets.passages:
                yield steps_before, self.nets.passages[name][1]

    def _reduced_room(self, zone: int) -> str | None:
        room = self.building.room_of.get(zone)
        return None if room == self.building.room_of.get(self.zone) else room
