"""The scenario file, section by section."""

from pathlib import Path
from typing import Literal

from pydantic import Field, PrivateAttr

from mrplan_ros.scenario.fields import Location, NonNegative, Outline, Position, Positive, Section
from mrplan_ros.scenario.flight import Flight
from mrplan_ros.scenario.safety import Safety
from mrplan_ros.scenario.search import Search
from mrplan_ros.scenario.service import Service

MISSION_KINDS = ("reach", "goto", "boolean", "service", "search")
# A point goal counts as reached within this many metres.
GOAL_TOLERANCE = 0.1


class Graph(Section):
    places: dict[str, Position]
    edges: tuple[tuple[str, str], ...] = ()
    one_way: tuple[tuple[str, str], ...] = ()


class Layout(Section):
    """The `workspace` section: polygons, a map or a graph."""

    boundary: Outline | None = None
    obstacles: tuple[Outline, ...] = ()
    map: str | None = None
    resolution: Positive | None = None
    cells: Literal["triangles", "grid"] | None = None
    moves: Literal[4, 8] = 4
    graph: Graph | None = None


class InputPolygon(Section):
    radius: Positive
    sides: int = Field(default=12, ge=3, le=64)


class Dynamics(Section):
    """dx/dt = A x + B u + b, with u bounded. B has one column or two."""

    A: tuple[Position, Position]
    B: tuple[tuple[float, ...], tuple[float, ...]]
    b: Position = (0.0, 0.0)
    input: InputPolygon


class Robot(Section):
    """What the team's robots share."""

    radius: NonNegative = 0.0
    max_speed: Positive | None = None
    dynamics: Dynamics | None = None
    lag: NonNegative | None = None
    """Time constant of the velocity response. Default: 0.35 s, a Crazyflie's; 0 with dynamics."""
    drive: Literal["holonomic", "differential"] = "holonomic"
    max_turn_rate: Positive = 2.0
    """Radians a second, for a differential drive."""
    stamped_cmd_vel: bool = False
    """A differential drive takes TwistStamped on cmd_vel, in place of Twist."""
    waypoints: Literal["shortest", "midpoints", "l1", "l2_squared", "l_infinity"] = "shortest"


class Member(Section):
    start: Location
    heading: float = 0.0
    """Radians from +x at the start."""
    uri: str | None = None
    services: tuple[str, ...] = ()


class Mission(Section):
    """Exactly one kind, with its options."""

    reach: tuple[Location, ...] | None = None
    hold: bool = True
    goto: dict[str, Location] | None = None
    boolean: str | None = None
    congestion_weight: NonNegative = 0.0
    service: Service | None = None
    search: Search | None = None
    method: Literal["default", "paper"] = "default"
    """`paper` selects the literal method of the mission kind's paper."""
    horizon: int | None = Field(default=None, ge=1)
    """The k of the Boolean MILP, for `method: paper`."""

    @property
    def kind(self) -> str:
        return next(kind for kind in MISSION_KINDS if getattr(self, kind) is not None)


class Push(Section):
    at: NonNegative
    robot: str
    by: Position


class Dropout(Section):
    at: NonNegative
    robot: str
    seconds: Positive


class Simulation(Section):
    """Disturbances for simulated and virtual robots. Times count from the mission's start."""

    pose_noise: NonNegative = 0.0
    pose_delay: NonNegative = 0.0
    pushes: tuple[Push, ...] = ()
    pose_dropouts: tuple[Dropout, ...] = ()
    speed_factors: dict[str, Positive] = {}
    """Robots that reach only this share of max_speed."""
    object_at: str | None = None


class Scenario(Section):
    """A map, a team and a mission."""

    version: Literal[1]
    workspace: Layout
    regions: dict[str, Outline | tuple[str, ...]] = {}
    robot: Robot
    team: dict[str, Member]
    mission: Mission
    simulation: Simulation = Simulation()
    safety: Safety = Safety()
    flight: Flight = Flight()

    _file: Path | None = PrivateAttr(default=None)

    @property
    def file(self) -> Path | None:
        """Where the scenario was read from, for messages."""
        return self._file

    def position(self, location: Location) -> Position:
        """The coordinates of a point or of a graph's place."""
        if isinstance(location, str):
            assert self.workspace.graph is not None
            return self.workspace.graph.places[location]
        return location

    @property
    def starts(self) -> dict[str, Position]:
        return {name: self.position(member.start) for name, member in self.team.items()}
