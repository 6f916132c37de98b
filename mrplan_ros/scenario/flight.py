"""The `flight` section: how the bridge flies Crazyflies."""

import math
from typing import Literal

from pydantic import Field, model_validator

from mrplan_ros.scenario.fields import NonNegative, Positive, Section
from mrplan_ros.scenario.position import PositionSource
from mrplan_ros.scenario.problems import FieldProblem

# The least room between the cruise height and the geofence's top, for overshoot.
HEADROOM = 0.2
# Volts of one lithium polymer cell: the least for a take-off, and more than any is charged to.
CELL_TAKE_OFF = 3.7
CELL_FULL = 4.4


def cells_at(volts: float) -> int:
    """The fewest cells that can have this voltage."""
    return max(math.ceil(volts / CELL_FULL), 1) if math.isfinite(volts) else 1


class Geofence(Section):
    """A box. The team lands when a drone leaves it, or is told to."""

    min: tuple[float, float, float]
    max: tuple[float, float, float]

    @model_validator(mode="after")
    def _check_corners(self) -> "Geofence":
        if any(low >= high for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError("min must be below max on every axis")
        return self


class Voltages(Section):
    """Volts of a whole battery. The defaults follow each drone's platform."""

    take_off: Positive | None = None
    """The least resting voltage for a take-off. Default: 3.7 for each cell."""
    land: Positive | None = None
    """The team lands when a drone stays below this, under load, for two seconds.
    Default: what its firmware calls low."""
    warn: Positive | None = None
    """A drone that rests below this may take off, with a warning."""

    @model_validator(mode="after")
    def _check_order(self) -> "Voltages":
        if self.land and self.land >= (self.take_off or CELL_TAKE_OFF * cells_at(self.land)):
            raise ValueError("land must be below take_off")
        return self


class Battery(Voltages):
    """Volts of a whole battery. The defaults follow each drone's platform."""

    robots: dict[str, Voltages] = Field(default_factory=dict)
    """Voltages for single drones, which override the team's."""

    def of(self, robot: str) -> Voltages:
        """The voltages that the scenario gives for one drone."""
        own = self.robots.get(robot, Voltages())
        return Voltages.model_construct(**{key: value or getattr(self, key) for key, value in own})


class VirtualFault(Section):
    """Something that befalls a virtual drone."""

    at: NonNegative
    """Seconds from the mission's start."""
    robot: str
    kind: Literal["link_loss", "low_battery", "tumble", "reboot"]
    seconds: Positive | None = None
    """How long a link stays lost. Default: for good."""


class Virtual(Section):
    """Acts on virtual drones only."""

    protocol: Literal[8, 10, 12] = 12
    """The firmware's CRTP version."""
    platform: Literal["cf2", "brushless", "bolt"] = "cf2"
    """Sets the battery, and whether the drone arms itself."""
    deck: Literal["lighthouse", "flow"] = "lighthouse"
    """What measures the position when its source is `onboard`."""
    link: Literal["udp", "radio"] = "udp"
    """`radio`: through cflib's radio driver and stand-ins for the Crazyradios."""
    dongles: int | None = Field(default=None, ge=1, le=32)
    """How many stand-ins are plugged in. Default: as many as the URIs ask for."""
    packet_rate: float | None = Field(default=None, ge=50.0, le=2000.0)
    """Packets a second that a stand-in carries. Default: `radio_capacity`."""
    packet_loss: float = Field(default=0.0, ge=0.0, le=0.9)
    """The share of a stand-in's transmissions that go unacknowledged, and are repeated."""
    faults: tuple[VirtualFault, ...] = ()


class Flight(Section):
    """Settings of the Crazyflie bridge."""

    height: float = Field(default=1.0, ge=0.2, le=10.0)
    """Cruise height in metres, as z in the workspace's frame, without workspace.heights."""
    crazyflies: str | None = None
    """A Crazyswarm2 crazyflies.yaml, which gives the team's names, URIs and starts."""
    position: PositionSource = PositionSource()
    """Where the drones' positions come from. Default: robot.position."""
    geofence: Geofence | None = None
    """Default: the workspace's bounding box plus 0.5 m, up to 0.5 m above the highest flight."""
    battery: Battery = Battery()
    rate: float = Field(default=30.0, ge=10.0, le=100.0)
    """Setpoints a second to each drone, and at most as many poses."""
    radio_capacity: Positive = 350.0
    """Packets a second that one Crazyradio is trusted to carry."""
    start_tolerance: Positive = 0.3
    """How far from its declared start a drone may stand."""
    downwash: NonNegative = 0.25
    """Drones closer than this, sideways, must not be above one another."""
    downwash_height: Positive = 0.6
    """Within workspace.heights, drones that overlap as seen from above stay this far apart."""
    climb_speed: Positive = 0.5
    """Within workspace.heights, the most metres a second that a drone climbs or sinks."""
    connect_timeout: Positive = 20.0
    """Seconds without progress after which a drone that is not ready counts as a fault."""
    pose_timeout: float = Field(default=1.0, ge=0.3, le=3.0)
    """Seconds without a good pose after which the team lands."""
    command_timeout: float = Field(default=3.0, ge=0.5)
    """Seconds without word from the supervisor after which the team lands."""
    virtual: Virtual = Virtual()

    @model_validator(mode="after")
    def _check_position(self) -> "Flight":
        if self.position.planar:
            problem = "amcl and from_start give no height: they belong in robot.position"
            raise FieldProblem(problem, "position")
        return self

    @model_validator(mode="after")
    def _check_height(self) -> "Flight":
        fence = self.geofence
        if fence and not fence.min[2] < self.height <= fence.max[2] - HEADROOM + 1e-9:
            raise ValueError(f"height must be inside the geofence, {HEADROOM} m below its top")
        return self
