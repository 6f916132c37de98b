"""The state of a search for moves: where each robot stands and what it still has to do."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mrplan_ros.geometry.polyline import Polyline, distances_to, length, xy
from mrplan_ros.model.plans import Stop
from mrplan_ros.traffic.itinerary import Itinerary, Leg
from mrplan_ros.traffic.router import disc_radii


@dataclass(frozen=True, eq=False)
class Move:
    """One robot travels while all others stand still."""

    robot: str
    path: Polyline
    stop: Stop | None = None
    """Served at the end of the path."""
    as_planned: bool = False
    """The path is the leg's preferred one."""


@dataclass
class Floor:
    itineraries: Mapping[str, Itinerary]
    spacing: float
    parked: Mapping[str, complex]
    freezes: bool
    """A robot that has finished cannot be moved again."""
    positions: dict[str, complex]
    legs: dict[str, tuple[Leg, ...]]
    homes: dict[str, Leg]
    """For each robot that must stay somewhere, the leg that takes it back there."""
    moves: list[Move] = field(default_factory=list)

    def copy(self) -> "Floor":
        return replace(
            self,
            positions=dict(self.positions),
            legs=dict(self.legs),
            homes=dict(self.homes),
            moves=list(self.moves),
        )

    def next_target(self, robot: str) -> complex | None:
        leg = next(iter(self.legs[robot]), self.homes.get(robot))
        return None if leg is None else leg.target

    def finished(self) -> list[str]:
        return [name for name, legs in self.legs.items() if not legs]

    def immovable(self) -> list[str]:
        return self.finished() if self.freezes else []

    def discs(self, robots: Iterable[str], *, but: Collection[str] = ()) -> Polyline:
        """The positions of some robots, and of the parked ones."""
        standing = [self.positions[name] for name in robots if name not in but]
        return np.array([*self.parked.values(), *standing], dtype=complex)

    def hits(self, path: Polyline, points: Polyline) -> np.ndarray:
        return distances_to(path, points) < disc_radii(points, path[0], self.spacing) - 1e-9

    def blockers(self, robot: str, path: Polyline) -> list[str]:
        others = [name for name in self.positions if name != robot]
        hit = self.hits(path, np.array([self.positions[name] for name in others], dtype=complex))
        return [name for name, blocks in zip(others, hit, strict=True) if blocks]

    def way(self, robot: str, around: Iterable[str]) -> Polyline | None:
        """A robot's way to its next target: the preferred one if that avoids the given robots."""
        leg, position = self.legs[robot][0], self.positions[robot]
        discs = self.discs(around, but=[robot])
        if (
            leg.path is not None
            and leg.path[0] == position
            and not self.hits(leg.path, discs).any()
        ):
            return leg.path
        return self.itineraries[robot].router.route(position, leg.target, discs)

    def remember(self, robot: str, path: Polyline) -> None:
        """Keeps a way, once found, as the preferred one."""
        leg, *later = self.legs[robot]
        if path is not leg.path:
            self.legs[robot] = (Leg(leg.stop, leg.target, path), *later)

    def shorten(self, robot: str, path: Polyline) -> None:
        """Serves the next stop at the end of a path that falls short of it."""
        leg, *later = self.legs[robot]
        stop = replace(leg.stop, point=xy(path[-1]), area=())
        self.legs[robot] = (Leg(stop, complex(path[-1]), path), *later)

    def arrive(self, robot: str, path: Polyline) -> None:
        leg, *later = self.legs[robot]
        self.legs[robot] = tuple(later)
        as_planned = any(path is planned.path for planned in self.itineraries[robot].legs)
        self.moves.append(Move(robot, path, leg.stop, as_planned))
        self.positions[robot] = complex(path[-1])

    def displace(self, robot: str, path: Polyline) -> None:
        if not self.legs[robot] and robot in self.homes:
            self.legs[robot] = (self.homes[robot],)
        self.moves.append(Move(robot, path))
        self.positions[robot] = complex(path[-1])

    def exchange(self, one: str, two: str) -> None:
        """Swaps the goals of two robots that have nothing else left to do."""
        self.homes[one], self.homes[two] = self.homes[two], self.homes[one]
        for name in (one, two):
            self.legs[name] = (self.homes[name],)


def travel(moves: Sequence[Move]) -> float:
    return sum(length(move.path) for move in moves)
