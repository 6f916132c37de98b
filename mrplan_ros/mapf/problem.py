"""A multi-agent path-finding problem, and the timed paths that solve it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Floats
from mrplan_ros.model.plans import Stop
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.roadmap.thinning import Sight


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A timed path. A wait repeats a point, and the robot stays at the last one for good."""

    points: Floats
    """(points, 3)."""
    times: Floats
    served: tuple[int, ...] = ()
    """The index of the point at which each stop so far is reached."""
    on_guide: bool = True

    @classmethod
    def standing(cls, point: Floats, time: float = 0.0) -> "Trajectory":
        return cls(np.array([point], dtype=float), np.array([time]))

    @classmethod
    def driving(
        cls, points: Floats, speed: float, begin: float, stride: float, tick: float
    ) -> "Trajectory":
        """At full speed. On a grid, each side is one `stride` and takes whole ticks."""
        durations = np.linalg.norm(np.diff(points, axis=0), axis=1) / speed
        if stride:
            durations[:] = math.ceil(stride / speed / tick - 1e-6) * tick
        return cls(points, begin + np.r_[0, np.cumsum(np.maximum(durations, 1e-6))])

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    def then(self, later: "Trajectory") -> "Trajectory":
        """Followed by one that begins at its last point, at its end or after a wait."""
        skip = int(later.times[0] <= self.times[-1])
        shift = len(self.times) - skip
        return Trajectory(
            np.concatenate([self.points, later.points[skip:]]),
            np.concatenate([self.times, later.times[skip:]]),
            self.served + tuple(index + shift for index in later.served),
            self.on_guide and later.on_guide,
        )

    def at(self, times: Floats) -> Floats:
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.points.T])


@dataclass(frozen=True, eq=False)
class Course:
    """A roadmap as one robot sees it. A stage is the way to one stop."""

    roadmap: Roadmap
    start: int
    tables: NDArray[np.float32]
    """(stages, vertices): at least how far it is to the stage's stop; 0 where that is served."""

    @classmethod
    def chain(cls, legs: Sequence[Floats], step: float, stride: float = 0.0) -> "Course":
        """A course that leaves no choice but where to wait. Each leg is a stage."""
        pieces = [_chopped(leg, math.inf if stride else step) for leg in legs]
        points = np.concatenate([pieces[0][:1], *(piece[1:] for piece in pieces)])
        roadmap = Roadmap.line(points, stride)
        along = np.append(0, roadmap.weights.cumsum())
        left = along[np.cumsum([len(piece) - 1 for piece in pieces]), None] - along
        return cls(roadmap, 0, np.where(left < 0, np.inf, left).astype(np.float32))

    def vertex_at(self, stage: int, point: Floats) -> int:
        """Where a robot stands that begins a stage at a point."""
        if stage == 0:
            return self.start
        options = np.flatnonzero(self.tables[stage - 1] == 0)
        return int(options[np.linalg.norm(self.roadmap.points[options] - point, axis=1).argmin()])

    @cached_property
    def legs(self) -> Floats:
        """The least weight of each stage."""
        ends = [np.array([self.start]), *(np.flatnonzero(row == 0) for row in self.tables[:-1])]
        pairs = zip(self.tables, ends, strict=True)
        return np.array([row[end].min(initial=np.inf) for row, end in pairs], dtype=float)


def _chopped(leg: Floats, step: float) -> Floats:
    lengths = np.linalg.norm(leg[1:] - leg[:-1], axis=1)
    counts = (np.maximum(np.ceil(lengths / step - 1e-9), 1) * (lengths > 1e-9)).astype(int)
    side = np.arange(len(counts)).repeat(counts)
    shares = ((np.arange(1, len(side) + 1) - (counts.cumsum() - counts)[side]) / counts[side])[
        :, None
    ]
    return np.concatenate([leg[:1], (1 - shares) * leg[side] + shares * leg[side + 1]])


@dataclass(frozen=True)
class Hull:
    """What a robot adds to the distance between centres. Two are apart when they are so sideways,
    by the sum of their `reach`, or in height, by the sum of their `height`."""

    reach: float
    height: float = math.inf


@dataclass(frozen=True, eq=False)
class Agent:
    """A robot with stops to serve in order.

    Its courses have a stage for each stop and, unless it `stays` at the last, one more that ends
    anywhere.
    """

    name: str
    hull: Hull
    speed: float
    past: Trajectory
    """How its path begins, whatever the search finds. Mostly just its start."""
    stops: tuple[Stop, ...]
    stays: bool
    guide: Course | None
    """The way that it would take alone."""
    make_course: Callable[[], Course]
    """Its whole roadmap, which is dear and often not needed."""
    make_vicinity: Callable[[], Course | None] = lambda: None
    """The part of a large roadmap round its guide, which is enough for most detours."""
    sees: Sight | None = None
    """Where it is free to leave the roadmap's edges."""
    keeps_to_guide: bool = False
    """It leaves its guide only if waiting does not help."""
    kind: int | None = None
    """Agents of one kind have one stop each and one roadmap, and may exchange their goals."""
    price: float = 1.0
    """What a second of driving costs it, if one of waiting costs 1."""
    moves_on: bool = False
    """It must not rest where its guide ends, so only its whole course will do."""

    @cached_property
    def course(self) -> Course:
        return self.make_course()

    @cached_property
    def vicinity(self) -> Course | None:
        return None if self.guide is None or self.moves_on else self.make_vicinity()

    @property
    def stages(self) -> int:
        return len(self.stops) + (not self.stays)

    @property
    def way(self) -> Floats:
        """The points of its guide, or else just where it begins."""
        return self.past.points[-1:] if self.guide is None else self.guide.roadmap.points

    def cost(self, trajectory: Trajectory) -> float:
        return trajectory.end + (self.price - 1) * trajectory.length / self.speed

    @cached_property
    def least_time(self) -> float:
        """About when it would be done alone."""
        return self.past.end + self._least_driving + sum(stop.dwell for stop in self.stops)

    @cached_property
    def _least_driving(self) -> float:
        return float((self.guide or self.course).legs.sum()) / self.speed

    @cached_property
    def least_cost(self) -> float:
        """About what it would cost alone."""
        driving = self._least_driving + self.past.length / self.speed
        return self.least_time + (self.price - 1) * driving

    def unhindered(self, tick: float) -> Trajectory:
        """Along its guide, with nobody in the way."""
        assert self.guide is not None
        roadmap = self.guide.roadmap
        path = Trajectory.driving(roadmap.points, self.speed, self.past.end, roadmap.stride, tick)
        return self.past.then(
            replace(path, served=tuple(self.guide.tables.argmin(axis=1).tolist()))
        )

    def priced(self, price: float) -> "Agent":
        return replace(
            self, price=price, make_course=lambda: self.course, make_vicinity=lambda: self.vicinity
        )

    def with_goal_of(self, other: "Agent") -> "Agent":
        if other is self:
            return self
        course = replace(self.course, tables=other.course.tables)
        return replace(self, stops=other.stops, guide=None, make_course=lambda: course)


@dataclass(frozen=True, eq=False)
class Problem:
    """Find a trajectory for each agent, apart from each other and from the `committed` ones."""

    agents: Sequence[Agent]
    committed: Sequence[tuple[Hull, Trajectory]] = field(default_factory=tuple)
    """Robots whose way is settled."""
    parked: Sequence[tuple[Hull, Trajectory]] = field(default_factory=tuple)
    """Robots that stand for good. The agents' roadmaps keep clear of them already."""
    tick: float = 0.0
    """On a grid, moves begin and end at multiples of this time."""
    all_hurry: bool = False
    """Each robot's own time counts, and not only that of the last to arrive."""

    @property
    def obstacles(self) -> list[tuple[Hull, Trajectory]]:
        return [*self.committed, *self.parked]

    @cached_property
    def spacing(self) -> float:
        """The most that any two need between their centres."""
        hulls = [agent.hull for agent in self.agents] + [hull for hull, _ in self.obstacles]
        return 2 * max(hull.reach for hull in hulls)

    @cached_property
    def headway(self) -> float:
        """Seconds between two robots' uses of a place: more than a step of the execution net."""
        return max(0.55 * agent.hull.reach / agent.speed for agent in self.agents)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {agent.name: number for number, agent in enumerate(self.agents)}

    def with_partners(self, robots: Sequence[int]) -> list[int]:
        """Some robots, and all whom meetings tie to them."""
        numbers, group = self._numbers, list(dict.fromkeys(robots))
        for robot in group:
            names = (name for stop in self.agents[robot].stops for name in stop.partners)
            group += [n for n in dict.fromkeys(map(numbers.__getitem__, names)) if n not in group]
        return group
