"""Finds an order in which the robots could do everything by moving one at a time.

Such a sequence proves that the plan can be carried out, and any timing that keeps its order where
paths meet is free of collision and deadlock. Deciding whether one exists is PSPACE-hard for discs,
so this is a bounded greedy search: at each step it takes the cheapest of going round, exchanging
goals and making others step aside. Its bounds are counts, so its result never depends on the clock.
"""

import itertools
import random
from collections.abc import Iterator, Mapping

import numpy as np
import shapely

from mrplan_ros.geometry.polyline import Polyline, coordinates, length, say, shape
from mrplan_ros.model.plans import Stop
from mrplan_ros.traffic.aside import make_way
from mrplan_ros.traffic.floor import Floor, Move, travel
from mrplan_ros.traffic.itinerary import Itinerary, Leg
from mrplan_ros.traffic.router import TrafficError

_ATTEMPTS = 4
_CANDIDATES = 4
# Costs in spacings: good enough to look no further, and of parking in another robot's only way.
_CHEAP = 1.0
_CUTTING_OFF = 30.0

Option = tuple[float, Floor]


def sequence(
    itineraries: Mapping[str, Itinerary],
    parked: Mapping[str, complex],
    *,
    exchangeable: bool,
    freezes: bool,
) -> list[Move]:
    start = Floor(
        itineraries,
        spacing=max(itinerary.router.spacing for itinerary in itineraries.values()),
        parked=parked,
        freezes=freezes,
        positions={name: itinerary.start for name, itinerary in itineraries.items()},
        legs={name: itinerary.legs for name, itinerary in itineraries.items()},
        homes={name: _way_home(own.legs[-1]) for name, own in itineraries.items() if own.stays},
    )
    rounds = 10 + 4 * sum(len(legs) for legs in start.legs.values())
    failures = []
    for attempt in range(_ATTEMPTS):
        search = _Search(exchangeable, random.Random(attempt) if attempt else None)
        try:
            return search.run(start.copy(), rounds).moves
        except TrafficError as failure:
            failures.append(failure)
    raise failures[0]


def _way_home(last: Leg) -> Leg:
    return Leg(Stop(last.stop.at, last.stop.point, last.stop.area), last.target)


class _Search:
    def __init__(self, exchangeable: bool, shuffle: random.Random | None) -> None:
        self._exchangeable = exchangeable
        self._shuffle = shuffle

    def run(self, floor: Floor, rounds: int) -> Floor:
        seen: set[tuple[complex | int, ...]] = set()
        for _ in range(rounds):
            ways = self._ways(floor)
            if not ways:
                return floor
            best = None
            for cost, after in self._options(floor, ways):
                if _fingerprint(after) not in seen and (best is None or cost < best[0]):
                    best = cost, after
                if best is not None and best[0] <= _CHEAP * floor.spacing:
                    break
            if best is None:
                break
            floor = best[1]
            seen.add(_fingerprint(floor))
        raise _stuck(floor, self._ways(floor))

    def _ways(self, floor: Floor) -> dict[str, Polyline]:
        """The next path of each robot with work left, as if all who can move were gone."""
        ways = {}
        immovable = floor.immovable()
        for name in [name for name, legs in floor.legs.items() if legs]:
            way = floor.way(name, immovable)
            if way is None:
                position, target = floor.positions[name], floor.legs[name][0].target
                raise TrafficError(
                    f"{name} finds no way from {say(position)} to {say(target)} "
                    f"past {' and '.join([*floor.parked, *immovable]) or 'the walls'}"
                )
            floor.remember(name, way)
            ways[name] = way
        return ways

    def _options(self, floor: Floor, ways: Mapping[str, Polyline]) -> Iterator[Option]:
        """Next steps with their extra travel, those that are quick to work out first."""
        names = list(ways)
        lines = np.array([shape(way) for way in ways.values()])[:, None]

        def near(points: list[complex]) -> np.ndarray:
            return shapely.dwithin(
                lines, shapely.points(coordinates(np.array(points))), floor.spacing
            )

        crossed = near([way[-1] for way in ways.values()])
        np.fill_diagonal(crossed, False)
        trouble = crossed.sum(axis=0) + near(list(floor.positions.values())).sum(axis=1) * 1.01
        if self._shuffle is not None:
            trouble += [3 * self._shuffle.random() for _ in names]
        ready = [
            index for index in np.argsort(trouble, kind="stable") if _ready(floor, names[index])
        ]
        found = False
        for batch in range(0, len(ready), _CANDIDATES):
            chosen = ready[batch : batch + _CANDIDATES]
            for step in (_go_round, self._exchange, _push):
                for index in chosen:
                    behind = [names[other] for other in np.flatnonzero(crossed[:, index])]
                    if (after := step(floor, names[index], ways[names[index]])) is not None:
                        cost = _extra_travel(floor, after, ways)
                        hindrance = _hindrance(after, behind)
                        found = found or hindrance < _CUTTING_OFF * floor.spacing
                        yield cost + hindrance, after
            if found:
                return

    def _exchange(self, floor: Floor, robot: str, way: Polyline) -> Floor | None:
        """The blocker nearest to the robot's goal goes there in its place."""
        if not self._exchangeable or not (blockers := floor.blockers(robot, way)):
            return None
        line = shape(way)
        other = max(
            blockers, key=lambda name: line.project(shape(np.array([floor.positions[name]])))
        )
        if other in floor.immovable() or not {robot, other} <= floor.homes.keys():
            return None
        after = floor.copy()
        after.exchange(robot, other)
        path, own = after.way(other, after.positions), after.way(robot, after.immovable())
        if path is None or own is None:
            return None
        after.arrive(other, path)
        after.remember(robot, own)
        return after


def _partners(floor: Floor, robot: str) -> tuple[str, ...]:
    return floor.legs[robot][0].stop.partners


def _ready(floor: Floor, robot: str) -> bool:
    """A meeting waits until it is the next thing that all its robots have to do."""

    def label(name: str) -> str | None:
        legs = floor.legs.get(name)
        return legs[0].stop.label if legs else None

    return all(label(partner) == label(robot) for partner in _partners(floor, robot))


def _go_round(floor: Floor, robot: str, way: Polyline) -> Floor | None:
    if _partners(floor, robot):
        return _meet(floor, [robot, *_partners(floor, robot)])
    if (path := floor.way(robot, floor.positions)) is None:
        return None
    after = floor.copy()
    after.arrive(robot, path)
    return after


def _push(floor: Floor, robot: str, way: Polyline) -> Floor | None:
    if _partners(floor, robot) or not floor.blockers(robot, way):
        return None
    if (cleared := make_way(floor, robot, floor.immovable())) is None:
        return None
    after, path = cleared
    after.arrive(robot, path)
    return after


def _meet(floor: Floor, robots: list[str]) -> Floor | None:
    """Brings the robots to a meeting one by one. Where there is no room, the later ones queue."""
    robots = sorted(
        robots, key=lambda name: abs(floor.positions[name] - floor.legs[name][0].target)
    )
    for order in itertools.islice(itertools.permutations(robots), 6):
        after = floor.copy()
        for count, robot in enumerate(order):
            pinned = [*after.immovable(), *order[:count]]
            if after.way(robot, pinned) is None:
                _queue(after, robot, order[:count])
            if (cleared := make_way(after, robot, pinned)) is None:
                break
            after, path = cleared
            after.arrive(robot, path)
        else:
            return after
    return None


def _queue(floor: Floor, robot: str, present: tuple[str, ...]) -> None:
    """Cuts a robot's leg short where it would come too near to those already there."""
    way = floor.way(robot, floor.immovable())
    if way is not None:
        taken = floor.discs(present)
        floor.shorten(robot, floor.itineraries[robot].router.until(way, taken))


def _extra_travel(before: Floor, after: Floor, ways: Mapping[str, Polyline]) -> float:
    moves = after.moves[len(before.moves) :]
    extra = travel(moves)
    for name in after.legs:
        if (
            after.legs[name] is before.legs[name]
            and after.positions[name] == before.positions[name]
        ):
            continue
        arrived = len(after.legs[name]) < len(before.legs[name]) or not after.legs[name]
        way = None if arrived else after.way(name, after.immovable())
        extra += 0.0 if way is None else length(way)
        extra -= length(ways[name]) if name in ways else 0.0
    return extra


def _hindrance(floor: Floor, robots: list[str]) -> float:
    """What the robots that have stopped for good will cost those that still have to pass."""
    cost = 0.0
    discs = floor.discs(name for name in floor.finished() if name in floor.homes)
    for name in robots:
        if floor.legs[name]:
            router, target = floor.itineraries[name].router, floor.legs[name][0].target
            cost += 0.3 if router.connects(floor.positions[name], target, discs) else _CUTTING_OFF
    return cost * floor.spacing


def _fingerprint(floor: Floor) -> tuple[complex | int, ...]:
    homes = (home.target for home in floor.homes.values())
    return (*floor.positions.values(), *homes, *map(len, floor.legs.values()))


def _stuck(floor: Floor, ways: Mapping[str, Polyline]) -> TrafficError:
    for name, way in ways.items():
        if blockers := floor.blockers(name, way):
            place = say(floor.positions[blockers[0]])
            return TrafficError(f"{name} cannot get past {' and '.join(blockers)} near {place}")
    return TrafficError(f"{' and '.join(ways)} wait for each other")
