"""The scenario file, section by section.

Each section checks itself here. What one section says about another is checked in `references`.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, model_validator

from mrplan_ros.scenario.fields import (
    Area,
    Coordinate,
    Destination,
    Fleet,
    NonNegative,
    Outline,
    Position,
    Positive,
    Resolution,
    Section,
    Solid,
    Span,
    Vector,
    from_above,
    height_of,
    span_of,
)
from mrplan_ros.scenario.flight import Flight
from mrplan_ros.scenario.limits import MAX_PLACES, MAX_REGIONS, MAX_ROBOTS
from mrplan_ros.scenario.obstacles import AppearingObstacle, Laser
from mrplan_ros.scenario.occupancy import OccupancyMap
from mrplan_ros.scenario.position import LOCALISATION_NOISE, PositionSource
from mrplan_ros.scenario.problems import FieldProblem
from mrplan_ros.scenario.safety import Safety
from mrplan_ros.scenario.search import Search
from mrplan_ros.scenario.service import Service
from mrplan_ros.scenario.tasks import Task

MISSION_KINDS = ("reach", "goto", "boolean", "service", "search", "ltl", "tasks")
# A point goal counts as reached within this many metres.
GOAL_TOLERANCE = 0.1
Drive = Literal["holonomic", "differential"]
Waypoints = Literal["shortest", "midpoints", "l1", "l2_squared", "l_infinity"]


def _one_of(section: Section, keys: tuple[str, ...]) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if not given:
        raise FieldProblem(f"needs one of {', '.join(keys)}")
    if len(given) > 1:
        raise FieldProblem(f"has both {given[0]} and {given[1]}; keep one")


def _only_with(section: Section, key: str, applies: bool, condition: str) -> None:
    if not applies and getattr(section, key) != type(section).model_fields[key].default:
        raise FieldProblem(f"applies only {condition}", key)


class Graph(Section):
    """Named places and the roads between them. A road costs its length."""

    places: dict[str, Position] = Field(min_length=1, max_length=MAX_PLACES)
    """Where each place is."""
    edges: tuple[tuple[str, str], ...] = ()
    """Roads that go both ways."""
    one_way: tuple[tuple[str, str], ...] = ()
    """Roads from the first place to the second."""


class Layout(Section):
    """The `workspace` section: polygons, a map or a graph."""

    boundary: Outline | None = None
    """The polygon that robots stay inside."""
    obstacles: tuple[Solid, ...] = ()
    """Polygons or prisms that robots stay out of. They may overlap or cross the boundary."""
    heights: Position | None = None
    """The lowest and the highest that drones' centres may be. With it, planning is in 3D."""
    map: str | None = None
    """A ROS map's YAML file, a bitmap (white is free) or a MovingAI .map, relative to this file."""
    resolution: Resolution | None = None
    """Metres a pixel for a bitmap or a .map (default 1), or a grid's cell size on polygons."""
    cells: Literal["triangles", "grid"] | None = None
    """Default: a grid for a .map or when `moves` is given, otherwise triangles."""
    moves: Literal[4, 8] = 4
    """A grid cell's neighbours. Diagonal moves cut no corner."""
    max_cell_area: Positive | None = None
    """Split triangles until none is larger, in square metres."""
    graph: Graph | None = None
    """Places and roads, or the path of an Open-RMF building or nav graph or a Nav2 route graph."""
    level: str | None = None
    """Which level of an Open-RMF file. Default: the first that has lanes."""
    fleet: Fleet | None = None
    """Which graph_idx of an Open-RMF building file. Default: the lowest on the level."""
    frame: str = Field(default="world", pattern=r"^[^/\s]\S*$")
    """The TF frame of every coordinate, pose and marker: `map` beside Nav2."""

    @property
    def kind(self) -> Literal["triangles", "grid", "graph"]:
        return "graph" if self.graph is not None else self.cells or "triangles"

    @model_validator(mode="before")
    @classmethod
    def _default_cells(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("cells") or data.get("graph"):
            return data
        on_tiles = str(data.get("map")).lower().endswith(".map") or data.get("moves")
        return {**data, "cells": "grid" if on_tiles else "triangles"}

    @model_validator(mode="after")
    def _one_form(self) -> "Layout":
        _one_of(self, ("boundary", "map", "graph"))
        grid = self.kind == "grid"
        _only_with(self, "obstacles", self.graph is None, "with boundary or map")
        _only_with(self, "cells", self.graph is None, "with boundary or map")
        # The reader has replaced a graph's path, and these two, with what they select.
        _only_with(self, "level", False, "with the path of a graph file")
        _only_with(self, "fleet", False, "with the path of a graph file")
        _only_with(self, "moves", grid, "with cells: grid")
        _only_with(self, "max_cell_area", self.kind == "triangles", "with cells: triangles")
        _only_with(self, "resolution", grid or self.map is not None, "with map or cells: grid")
        _only_with(self, "heights", self.kind == "triangles", "with cells: triangles")
        if self.heights is not None and not 0 < self.heights[0] < self.heights[1]:
            problem = "needs a lowest height above 0 and then a higher one, as in [0.4, 2.2]"
            raise FieldProblem(problem, "heights")
        if grid and self.boundary is not None and self.resolution is None:
            raise FieldProblem("a grid on polygons needs its cell size in metres", "resolution")
        return self


class InputPolygon(Section):
    """The bound on the input: a regular polygon with a vertex on +x."""

    radius: Positive
    """The distance of the vertices from zero. With one input, the largest magnitude."""
    sides: int = Field(default=12, ge=3, le=64)
    """How many sides the polygon has."""


class Dynamics(Section):
    """dx/dt = A x + B u + b, with u bounded. B has one column or two."""

    A: tuple[Position, Position]
    """Two rows of two numbers."""
    B: tuple[tuple[Coordinate, ...], tuple[Coordinate, ...]]
    """Two rows, each with one number for each input."""
    b: Position = (0.0, 0.0)
    """The constant drift."""
    input: InputPolygon
    """The bound on u."""

    @model_validator(mode="after")
    def _has_inputs(self) -> "Dynamics":
        if [len(row) for row in self.B] not in ([1, 1], [2, 2]):
            raise FieldProblem("needs two rows of one number, or two rows of two", "B")
        if not any(self.B[0] + self.B[1]):
            raise FieldProblem("is all zero, so no input moves the robot", "B")
        return self


class Robot(Section):
    """What the team's robots share, unless their type says otherwise."""

    radius: NonNegative = 0.0
    """Metres. Centres stay the sum of their radii apart, and one from obstacles; 0 is a point."""
    max_speed: Positive | None = None
    """Metres a second."""
    dynamics: Dynamics | None = None
    """Affine dynamics with a bounded input, in place of max_speed."""
    lag: NonNegative | None = None
    """Time constant of the velocity response. Default: 0.35 s, a Crazyflie's; 0 with dynamics."""
    drive: Drive = "holonomic"
    """A differential drive moves only along its heading."""
    max_turn_rate: Positive = 2.0
    """Radians a second, for a differential drive."""
    stamped_cmd_vel: bool | None = None
    """TwistStamped on cmd_vel, in place of Twist. Default: whichever the robot subscribes to."""
    position: PositionSource | None = None
    """Where poses come from. Default: {robot}/pose, or else a differential drive's {robot}/odom."""
    scan: Laser | None = None
    """Its laser scanner, whose echoes become obstacles."""
    waypoints: Waypoints = "shortest"
    """Where a path crosses from one triangle to the next."""
    ground: bool = False
    """No drone: it keeps its own topics while the bridge flies the rest."""
    height: Positive | None = None
    """Of a ground robot, in metres. Without it, it passes under nothing and no drone over it."""

    @model_validator(mode="after")
    def _one_motion_model(self) -> "Robot":
        _one_of(self, ("max_speed", "dynamics"))
        return self


class RobotType(Section):
    """Keys of `robot` that some robots have otherwise."""

    radius: NonNegative | None = None
    """Metres."""
    max_speed: Positive | None = None
    """Metres a second."""
    lag: NonNegative | None = None
    """Time constant of the velocity response, in seconds."""
    drive: Drive | None = None
    """A differential drive moves only along its heading."""
    max_turn_rate: Positive | None = None
    """Radians a second, for a differential drive."""
    stamped_cmd_vel: bool | None = None
    """TwistStamped on cmd_vel, in place of Twist."""
    position: PositionSource | None = None
    """Where poses come from. It replaces robot.position whole and, for a drone, flight.position."""
    scan: Laser | None = None
    """Its laser scanner, whose echoes become obstacles."""
    waypoints: Waypoints | None = None
    """Where a path crosses from one triangle to the next."""
    ground: bool | None = None
    """No drone: it keeps its own topics while the bridge flies the rest."""
    height: Positive | None = None
    """Of a ground robot, in metres. Without it, it passes under nothing and no drone over it."""

    @model_validator(mode="before")
    @classmethod
    def _overrides_only(cls, data: Any) -> Any:
        for key, value in data.items() if isinstance(data, dict) else ():
            if key == "dynamics":
                raise FieldProblem("only `robot` can have dynamics, for the whole team", key)
            if value is None and key in ("radius", "max_speed"):
                raise FieldProblem("expected a number, got nothing", key)
        return {} if data is None else data

    @property
    def overrides(self) -> dict[str, Any]:
        """The keys that it gives."""
        return {key: value for key, value in vars(self).items() if value is not None}


class Member(Section):
    """One robot of the team."""

    start: Destination
    """A point, in `sim` perhaps with a height, or on a graph a place."""
    type: str | None = None
    """One of `types`. Default: `robot` as it stands."""
    heading: Coordinate = 0.0
    """Radians from +x at the start."""
    uri: str | None = None
    """A Crazyflie's address, as in radio://0/80/2M/E7E7E7E701."""
    services: tuple[str, ...] = ()
    """The requests of a service mission that this robot can serve."""


class Mission(Section):
    """Exactly one kind, with its options."""

    reach: tuple[Destination, ...] | None = None
    """Unassigned goals, at most one for each robot: regions, places or points."""
    hold: bool = True
    """With false, a robot is done, and frozen, once it is in its goal's cell."""
    goto: dict[str, Destination] | None = None
    """Each robot's own goal. Robots that are left out may be moved aside, and return."""
    boolean: str | None = None
    """A formula over visit(region) and end(region), in quotes."""
    congestion_weight: NonNegative = 0.0
    """The cost of the busiest cell's traffic, beside distance, in a boolean mission."""
    service: Service | None = None
    """Requests to serve in an order that a regular expression allows."""
    search: Search | None = None
    """Areas to search for an object."""
    ltl: str | None = None
    """A formula of linear temporal logic over regions, in quotes."""
    laps: int | None = Field(default=None, ge=1, le=1_000_000)
    """An endless ltl mission completes after this many rounds of its cycle."""
    window: Positive | None = None
    """Seconds within which entries count as simultaneous, for an ltl mission."""
    tasks: tuple[Task, ...] | None = None
    """Loads to carry and places to go to. More may be sent while the robots run."""
    linger: NonNegative | None = None
    """Seconds to wait for another task once all have ended. Default: 0, or safety.wait_timeout if
    the list is empty."""
    method: Literal["default", "paper"] = "default"
    """`paper` selects the literal method of the mission kind's paper."""
    horizon: int | None = Field(default=None, ge=1)
    """The k of the Boolean MILP, for `method: paper`."""

    @property
    def kind(self) -> str:
        return next(kind for kind in MISSION_KINDS if getattr(self, kind) is not None)

    @property
    def goals(self) -> dict[str, Destination]:
        """The goals of reach or goto, or the places of tasks, by the field that gives each."""
        unassigned = {f"mission.reach[{i}]": goal for i, goal in enumerate(self.reach or ())}
        for index, task in enumerate(self.tasks or ()):
            unassigned |= {f"mission.tasks[{index}].{key}": at for key, at in task.places.items()}
        return unassigned | {f"mission.goto.{name}": at for name, at in (self.goto or {}).items()}

    def robots_with_other_goals(self, other: "Mission") -> list[str]:
        """Between two goto missions that differ in nothing else; otherwise empty."""
        if self.goto is None or other.goto is None or self.hold != other.hold:
            return []
        return [
            name for name in self.goto | other.goto if self.goto.get(name) != other.goto.get(name)
        ]

    @model_validator(mode="after")
    def _one_kind(self) -> "Mission":
        _one_of(self, MISSION_KINDS)
        _only_with(self, "hold", self.kind in ("reach", "goto"), "to reach and goto missions")
        _only_with(self, "congestion_weight", self.kind == "boolean", "to boolean missions")
        _only_with(self, "laps", self.kind == "ltl", "to ltl missions")
        _only_with(self, "window", self.kind == "ltl", "to ltl missions")
        _only_with(self, "horizon", self.kind == "boolean", "to boolean missions")
        _only_with(self, "linger", self.kind == "tasks", "to missions of tasks")
        return self


class Push(Section):
    """A sudden displacement of a robot."""

    at: NonNegative
    """Seconds from the mission's start."""
    robot: str
    """The robot's name."""
    by: Vector
    """The displacement in metres: x, y and perhaps z."""


class Dropout(Section):
    """A time in which a robot's poses do not arrive."""

    at: NonNegative
    """Seconds from the mission's start."""
    robot: str
    """The robot's name."""
    seconds: Positive
    """How long it lasts."""


class Simulation(Section):
    """Disturbances for simulated and virtual robots. Times count from the mission's start."""

    pose_noise: NonNegative = 0.0
    """Standard deviation of the noise on poses, in metres."""
    pose_delay: NonNegative = 0.0
    """Seconds by which poses arrive late."""
    pushes: tuple[Push, ...] = ()
    """Sudden displacements."""
    pose_dropouts: tuple[Dropout, ...] = ()
    """Times without poses."""
    obstacles: tuple[AppearingObstacle, ...] = Field(default=(), max_length=500)
    """Obstacles that are not on the map."""
    speed_factors: dict[str, Annotated[float, Field(gt=0, le=1)]] = Field(default={})
    """Robots that reach only this share of max_speed."""
    plan_delay: NonNegative = 0.0
    """Seconds that every plan takes to arrive, in `sim`."""
    object_at: str | None = None
    """The area where a search mission's object is."""


class Scenario(Section):
    """A map, a team and a mission."""

    version: Literal[1]
    """The version of this format."""
    workspace: Layout
    """Where robots can be: polygons, a map or a graph."""
    regions: dict[str, Area] = Field(default={}, max_length=MAX_REGIONS)
    """Named polygons or prisms, which may overlap. On a graph, named lists of places."""
    robot: Robot
    """What the team's robots share, unless their type says otherwise."""
    types: dict[str, RobotType] = Field(default={}, max_length=MAX_ROBOTS)
    """Named kinds of robot. Each overrides keys of `robot`."""
    team: dict[str, Member] = Field(min_length=1, max_length=MAX_ROBOTS)
    """The robots, by ROS name."""
    mission: Mission
    """What the team is to do."""
    simulation: Simulation = Simulation()
    """Disturbances for simulated and virtual robots."""
    safety: Safety = Safety()
    """What the supervisor assumes about sensing, and how long it waits."""
    flight: Flight = Flight()
    """How the bridge flies Crazyflies."""

    _file: Path | None = PrivateAttr(default=None)
    _occupancy: OccupancyMap | None = PrivateAttr(default=None)

    @model_validator(mode="after")
    def _drones_are_robots(self) -> "Scenario":
        """`robot.position` holds for drones too, unless they have their own or it has no height."""
        position = self.robot.position
        if position and not position.planar and "position" not in self.flight.model_fields_set:
            flight = self.flight.model_copy(update={"position": position})
            object.__setattr__(self, "flight", flight)
        return self

    @model_validator(mode="after")
    def _allow_for_localisation(self) -> "Scenario":
        """Margins that suit motion capture would let a robot under AMCL touch a wall."""
        sources = filter(None, (self.robot_of(name).position for name in self.team))
        coarse = any(source.self_localised(self.workspace.frame) for source in sources)
        if coarse and self.safety.pose_noise is None:
            noise = max(LOCALISATION_NOISE, self.simulation.pose_noise)
            object.__setattr__(self, "safety", self.safety.model_copy(update={"pose_noise": noise}))
        return self

    def robot_of(self, name: str) -> Robot:
        """The settings of one robot of the team."""
        return self._of_type(self.team[name].type if name in self.team else None)

    def _of_type(self, name: str | None) -> Robot:
        own = self.types.get(name) if name is not None else None
        return self.robot if own is None else self.robot.model_copy(update=own.overrides)

    @property
    def robots_in_use(self) -> list[Robot]:
        """The settings of each type that some robot has."""
        if not self.types:
            return [self.robot]
        return [self._of_type(name) for name in dict.fromkeys(m.type for m in self.team.values())]

    @property
    def radii(self) -> dict[str, float]:
        """Of each robot."""
        return {name: self.robot_of(name).radius for name in self.team}

    @property
    def least_radius(self) -> float:
        """That of the smallest robot, for which the workspace is cut into cells."""
        return min(robot.radius for robot in self.robots_in_use)

    @property
    def drones(self) -> list[str]:
        """The robots that a bridge flies."""
        return [name for name in self.team if not self.robot_of(name).ground]

    def flies(self, name: str) -> bool:
        """Whether a robot's height is planned."""
        return self.workspace.heights is not None and not self.robot_of(name).ground

    def start_height(self, name: str) -> float:
        """Where a robot's mission begins: 0 unless it `flies`."""
        if self.workspace.heights is None or not self.flies(name):
            return 0.0
        return height_of(self.team[name].start) or self.workspace.heights[0]

    def span_of(self, destination: Destination) -> Span | None:
        """The heights at which a goal or a region is met; None if any will do."""
        if self.workspace.heights is None:
            return None
        if isinstance(destination, str):
            return span_of(self.regions[destination])
        return None if (height := height_of(destination)) is None else (height, height)

    def can_be_within(self, name: str, span: Span) -> bool:
        """Whether a robot can have one of some heights."""
        low, high = self.workspace.heights or (0.0, 0.0) if self.flies(name) else (0.0, 0.0)
        return span[0] <= high and low <= span[1]

    def flight_of(self, name: str) -> Flight:
        """The `flight` section, with the position source of a drone's type."""
        own = self.types.get(self.team[name].type or "")
        if own is None or own.position is None:
            return self.flight
        return self.flight.model_copy(update={"position": own.position})

    @property
    def file(self) -> Path | None:
        """Where the scenario was read from, for messages."""
        return self._file

    @property
    def occupancy(self) -> OccupancyMap | None:
        """The pixels of `workspace.map`, as they were when the scenario was read."""
        return self._occupancy

    def position(self, destination: Destination) -> Position:
        """The x and y of a point or of a graph's place."""
        if isinstance(location := from_above(destination), str):
            assert self.workspace.graph is not None
            return self.workspace.graph.places[location]
        return location

    @property
    def starts(self) -> dict[str, Position]:
        return {name: self.position(member.start) for name, member in self.team.items()}
