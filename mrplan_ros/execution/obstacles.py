"""The obstacles that have been reported and have not expired."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import shapely

from mrplan_ros.execution.messages import Event
from mrplan_ros.geometry.polyline import coordinates, polyline, say
from mrplan_ros.model.obstacles import Obstacle

MAX_OBSTACLES = 500
# An obstacle that stays within this many metres of where it was has not moved.
_JITTER = 0.08
# Seconds after its last move from which an obstacle is taken to stand.
_SETTLING = 1.5
# The source of obstacles that nobody has reported, and that a stall suggests.
SNAG = "snag"


@dataclass
class _Entry:
    obstacle: Obstacle
    """Without its lifetime, so that a repeated report is equal to it."""
    expires: float
    anchor: Obstacle
    """As it was when it last moved."""
    appeared: float
    moved: float = -math.inf


class ObstacleMap:
    """Holds at most `MAX_OBSTACLES`, and finds those near a place."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._index: tuple[list[Obstacle], shapely.STRtree, float] | None = None
        self._sources: set[str] = set()
        self._announced = 0
        self._overflowing = False
        self.version = 0
        """Grows whenever one comes, moves or goes."""

    def __iter__(self) -> Iterator[Obstacle]:
        return (entry.obstacle for entry in self._entries.values())

    def __len__(self) -> int:
        return len(self._entries)

    def still_since(self, name: str) -> float:
        """When an obstacle appeared or last moved."""
        entry = self._entries[name]
        return max(entry.appeared, entry.moved)

    def standing(self, now: float) -> tuple[Obstacle, ...]:
        """Those that are worth planning round. To appear is not to move."""
        entries = self._entries.values()
        return tuple(entry.obstacle for entry in entries if now - entry.moved >= _SETTLING)

    def take(self, now: float, report: Obstacle) -> list[Event]:
        """A report that cannot be used gives a `refused` event, and changes nothing."""
        if report.flaw:
            return [Event(now, "refused", text=f"obstacle {report.name[:40]}: {report.flaw}")]
        if report.gone:
            self.remove([report.name])
            return []
        obstacle = replace(report, seconds=None)
        expires = math.inf if report.seconds is None else now + report.seconds
        entry = self._entries.get(report.name)
        if entry is None or entry.obstacle != obstacle:
            self._changed()
            if entry is None:
                entry = self._entries[report.name] = _Entry(obstacle, expires, obstacle, now)
            elif _shift(entry.anchor, obstacle) > _JITTER:
                entry.anchor, entry.moved = obstacle, now
            entry.obstacle = obstacle
        entry.expires = expires
        return []

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            if self._entries.pop(name, None) is not None:
                self._changed()

    def advance(self, now: float, robots: Iterable[complex]) -> list[Event]:
        """Once a step, after its reports. Of too many, those farthest from the robots go."""
        self.remove([name for name, entry in self._entries.items() if entry.expires <= now])
        events = self._trim(now, robots) if len(self) > MAX_OBSTACLES else []
        self._overflowing &= len(self) > MAX_OBSTACLES // 2
        if self._announced != self.version:
            first = {each.source: each for each in reversed(list(self))}
            for source in sorted(first.keys() - self._sources):
                text = f"obstacle {source} has appeared near {say(first[source].centre)}"
                events.append(Event(now, "obstacle", text=text, data={"name": source}))
            for source in sorted(self._sources - first.keys()):
                text = f"obstacle {source} is gone"
                events.append(Event(now, "obstacle_gone", text=text, data={"name": source}))
            self._sources, self._announced = set(first), self.version
        return events

    def near(self, shapes: Iterable[shapely.Geometry], distance: float) -> list[list[Obstacle]]:
        """For each shape, the obstacles whose edge is within a distance of it."""
        if self._index is None:
            listed = list(self)
            widest = max((each.radius for each in listed), default=0.0)
            self._index = listed, shapely.STRtree([each.core for each in listed]), widest
        listed, tree, widest = self._index
        shapes = list(shapes)
        found: list[list[Obstacle]] = [[] for _ in shapes]
        pairs = tree.query(shapes, "dwithin", distance + widest).T.tolist() if shapes else []
        for own, index in sorted(pairs):
            each = listed[index]
            if each.radius == widest or each.core.dwithin(shapes[own], distance + each.radius):
                found[own].append(each)
        return found

    def _trim(self, now: float, robots: Iterable[complex]) -> list[Event]:
        team = shapely.multipoints(coordinates(polyline([(at.real, at.imag) for at in robots])))
        nearest = sorted(self, key=lambda each: each.core.distance(team) - each.radius)
        self.remove([each.name for each in nearest[MAX_OBSTACLES:]])
        told, self._overflowing = self._overflowing, True
        text = f"obstacles: of more than {MAX_OBSTACLES}, the farthest from the robots are dropped"
        return [] if told else [Event(now, "refused", text=text)]

    def _changed(self) -> None:
        self._index = None
        self.version += 1


def _shift(before: Obstacle, after: Obstacle) -> float:
    return float(before.core.hausdorff_distance(after.core)) + abs(before.radius - after.radius)
