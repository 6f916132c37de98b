"""What the supervisor asks of a planner, and what it gets back.

A planner remembers nothing between requests that changes its answer, so it can be restarted
and its answers can be replayed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from mrplan_ros.arrays import Floats, Point
from mrplan_ros.geometry.polyline import lengths_along, polyline
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.tasks import QueueMarks, TaskState
from mrplan_ros.scenario.schema import Mission, Scenario
from mrplan_ros.scenario.search import FOUND

PlanStatus = Literal["ok", "infeasible", "not_found"]
FactValue = bool | str
# Deviations of noise by which a pose must clear an outline to tell which side a robot is on.
DOUBT_DEVIATIONS = 4


@dataclass(frozen=True)
class Stop:
    """Somewhere a robot must get to. A route's last stop is where it stays."""

    at: int
    """Index into the route's cells."""
    point: Point | None = None
    """The exact target. Without it, the traffic stage picks a spot in `area`."""
    area: tuple[int, ...] = ()
    """Cells any of which will do. Default: the cell at `at`."""
    label: str = ""
    """Unique in the mission, but shared by partners. Goes into `Progress.done` when served."""
    partners: tuple[str, ...] = ()
    """The other robots that must be at their stop of this label at the same time."""
    dwell: float = 0.0
    """Seconds to stay, once all partners are there."""
    work: bool = False
    """Stay until the fact `done/<label>` is true."""
    step: int = -1
    """Index into the route's path; set with the path."""
    through: bool = False
    """It is enough to pass: an `area` that is too thin to stand in is driven through."""
    exact: bool = False
    """The point is one that traffic has chosen before, and must not move again."""
    subcell: int = -1
    """Index into the route's subcells, if it has any."""
    heights: tuple[float, float] | None = None
    """The least and the greatest height that serve it. Default: any."""
    height: float | None = None
    """The one that traffic has chosen; set with the path, in a volume."""

    @property
    def law_index(self) -> int:
        """How many of the route's laws come before it."""
        return self.at if self.subcell < 0 else self.subcell


@dataclass(frozen=True)
class Subcell:
    """A triangle of a mesh that was refined because the workspace's own cells lacked a law."""

    at: int
    """Index into the route's cells: the one that it is a part of."""
    corners: tuple[Point, Point, Point]
    """Counter-clockwise."""


class Wait(NamedTuple):
    """An "after you": do not go beyond `before` until `leader` has got to `needed`.

    Both are metres along the robot's own path.
    """

    before: float
    leader: str
    needed: float


class Narrow(NamedTuple):
    """A stretch of a path, in metres along it, that has no room for the margins of full speed."""

    begin: float
    end: float
    speed: float
    margin: float
    """What the safety filter adds to the radius there."""


class Fence(NamedTuple):
    """Heights that a drone's centre must not have while it is over some cells."""

    cells: tuple[int, ...]
    bottom: float
    top: float


@dataclass(frozen=True)
class Route:
    """One robot's part of a plan.

    A mission planner gives `cells` and `stops`. The traffic stage adds `path`, `times`, `waits` and
    `narrows`, and rewrites `cells` to the ones that the path passes. A planner that resolves
    conflicts itself also gives `path` and `times`, and marks its plan `timed`.
    """

    cells: tuple[int, ...]
    """The region sequence, from the robot's present cell. On a grid it may begin at a cell nearby,
    to whose centre the robot goes straight from where it is."""
    stops: tuple[Stop, ...]
    path: tuple[Point, ...] = ()
    """A polyline. A wait repeats a point."""
    times: tuple[float, ...] = ()
    """When each point of the path is reached. Only the order among robots counts."""
    avoid: tuple[int, ...] = ()
    """Cells that the robot must never enter, not even to step aside."""
    laws: tuple[tuple[Point, Point, Point], ...] = ()
    """With dynamics: for each cell but the last, the closed-loop velocity at its vertices.
    If there are subcells, for each of those but the last."""
    probability: float | None = None
    services: tuple[str, ...] = ()
    subcells: tuple[Subcell, ...] = ()
    """The triangles that the laws lead through, if they are finer than the cells."""
    keep_out: tuple[str, ...] = ()
    """Regions that the path must not enter. On a grid, `avoid` only comes close to saying so."""
    idle: bool = False
    """The robot has no goal. It may be moved aside, and returns to its stop if there is room."""
    heights: tuple[float, ...] = ()
    """Of each point of the path; empty in a plane."""
    waits: tuple[Wait, ...] = ()
    """Sorted. With those of the other routes, they make the execution net."""
    narrows: tuple[Narrow, ...] = ()
    stretch: float = 1.0
    """A metre of height counts as this many along the path."""
    lap: float = 0.0
    """If not 0, the path ends in two equal laps of this many metres, and the robot goes on round
    for ever. Each wait of the last lap then comes again, a lap later for it and for its leader."""
    fences: tuple[Fence, ...] = ()
    """As `avoid`, for cells that are open at other heights."""

    def lengths(self) -> Floats:
        """How far along the path each of its points is."""
        if not self.heights:
            return lengths_along(polyline(self.path))
        level, rise = np.abs(np.diff(polyline(self.path))), self.stretch * np.diff(self.heights)
        return np.r_[0, np.cumsum(np.hypot(level, rise))]


@dataclass(frozen=True)
class Plan:
    """A planner's answer. `infeasible` is proved; `not_found` only means that it gave up."""

    status: PlanStatus
    routes: dict[str, Route] = field(default_factory=dict)
    cost: float | None = None
    """The planner's objective. Left out, it becomes the length of the paths."""
    reason: str = ""
    """Why there is no plan; or, in a final plan, what to say when it is complete."""
    id: str = ""
    """The id of the request that this answers."""
    timed: bool = False
    """Paths and times are the planner's own, and keep the robots apart."""
    coordinated: bool = False
    """The mission's planner has itself had the traffic stage finish and validate it."""
    exchangeable: bool = False
    """Robots may swap their last stops."""
    keep_cells: bool = False
    """Paths keep to the planner's cells even where a shorter way exists."""
    hold: bool = True
    """False: a robot is done, and frozen, once it is in its last cell."""
    final: bool = True
    """False: the supervisor asks again when the routes end or, if they hold nothing to do,
    when a watched fact changes."""
    standby: bool = False
    """More work may come, so nothing is over when the routes end. Only their labelled stops count,
    and a robot rests wherever it is in nobody's way."""
    watch: tuple[str, ...] = ()
    """Facts whose change makes the team stop and ask again."""
    spacing: float = 0.0
    """The most that the timetable keeps between two centres. Set by the traffic stage."""
    pace: float = 1.0
    wall_margin: float | None = None
    """This and `pace` are read only from recordings of release 0.1, which slowed a whole team at
    once. `Route.narrows` says now where one robot is slow."""
    divisible: bool = False
    """One robot's route may be replaced while the others go on. Set by the traffic stage."""
    spares_robots: bool = field(default=False, compare=False)
    """If it is divisible, the others may drive on when a robot is withdrawn. It is not compared,
    since recordings of release 0.2.0 lack it."""
    cuts: dict[str, float] = field(default_factory=dict)
    """In the answer to a local request: the robots that have new routes, and how many metres of
    each are as before."""
    memo: dict[str, Any] = field(default_factory=dict)
    """JSON that comes back in the next request's `Progress.memo`."""
    details: dict[str, Any] = field(default_factory=dict)
    """JSON for people, such as bounds and gaps; `mrplan plan` prints it."""
    seconds: dict[str, float] = field(default_factory=dict, compare=False)
    cut_short: bool = field(default=False, compare=False)
    """A clock ended the search, so the same request may get another answer."""


def done_fact(label: str) -> str:
    """The fact which says that the work at a stop has been reported as done."""
    return f"done/{label}"


def lasting_facts(facts: Mapping[str, FactValue]) -> dict[str, FactValue]:
    """What the world reports stays true under a new mission; what was achieved does not."""
    achieved = (done_fact(""), FOUND)
    return {name: value for name, value in facts.items() if not name.startswith(achieved)}


@dataclass(frozen=True)
class Progress:
    """All that the mission has achieved or learnt so far."""

    mission: Mission | None = None
    """Replaces the scenario's mission."""
    visited: tuple[int, ...] = ()
    """Cells that some robot has been in during this mission."""
    done: tuple[str, ...] = ()
    """Labels of the stops served, in order."""
    facts: dict[str, FactValue] = field(default_factory=dict)
    memo: dict[str, Any] = field(default_factory=dict)
    closed: tuple[str, ...] = ()
    """Regions that no robot may enter; one that is inside may leave."""
    withdrawn: tuple[str, ...] = ()
    banned: tuple[tuple[int, int], ...] = ()
    """Moves from cell to cell that failed again and again."""
    entered: tuple[str, ...] = ()
    """Regions that some robot's measured centre has been in, beyond noise, during this mission."""
    formula: dict[str, Any] = field(default_factory=dict)
    """For an LTL mission: the `states` of its automata, the `rounds` that are over, and the clauses
    that are `awaited` in this one."""
    tasks: tuple[TaskState, ...] = ()
    """The open ones, in the order received. A status has them in a field of its own."""
    queue: QueueMarks | None = None


@dataclass(frozen=True)
class RobotState:
    """Where a robot's new route is to begin."""

    position: Point
    cell: int
    previous: int | None = None
    """The cell that it came from; None at the start and after a push."""
    height: float = 0.0
    """Of a drone within `workspace.heights`."""


@dataclass(frozen=True)
class PlanRequest:
    """All that a planner needs to answer: for the whole team, or with `ongoing` for some."""

    robots: dict[str, RobotState]
    """The robots to plan for. Withdrawn and finished, frozen ones are left out."""
    id: str = ""
    reason: str = "start"
    parked: dict[str, Point] = field(default_factory=dict)
    """Robots that will not move: obstacles to the others."""
    hovering: dict[str, float] = field(default_factory=dict)
    """The heights of parked drones that keep them. Any other may land, so it takes up a column."""
    progress: Progress = field(default_factory=Progress)
    time_limit: float | None = None
    """Seconds for the search. None: the planner's own default, reproducible where it can be."""
    obstacles: tuple[Obstacle, ...] = ()
    """Not on the map. Paths go round them."""
    ongoing: Plan | None = None
    """Makes the request local: what is left of the plan, with each route measured from where its
    robot is. `robots` are then only those that stand and need a new route."""
    reroute: tuple[str, ...] = ()
    """Robots that drive on, and need a new route too."""
    revise: bool = False
    """The mission's planner is to say whose stops change."""
    speeds: dict[str, float] = field(default_factory=dict)
    """Robots that are seen to do only this share of their speed."""
    holds: dict[str, float] = field(default_factory=dict)
    """Robots that an obstacle stops so many metres along what is left of their routes."""
    lead: float = 0.0
    """Seconds until the answer is expected to be followed."""

    def mission(self, scenario: Scenario) -> Mission:
        return self.progress.mission or scenario.mission
