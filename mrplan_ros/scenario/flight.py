"""The `flight` section: how the bridge flies Crazyflies."""

from typing import Literal

from pydantic import Field, model_validator

from mrplan_ros.scenario.fields import NonNegative, Positive, Section
from mrplan_ros.scenario.position import PositionSource

# The least room between the cruise height and the geofence's top, for overshoot.
HEADROOM = 0.2


class Geofence(Section):
    """A box. The team lands when a drone leaves it, or is told to."""

    min: tuple[float, float, float]
    max: tuple[float, float, float]

    @model_validator(mode="after")
    def _check_corners(self) -> "Geofence":
        if any(low >= high for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError("min must be below max on every axis")
        return self


class Battery(Section):
    """Volts."""

    take_off: Positive = 3.7
    """The least resting voltage for a take-off."""
    land: Positive = 3.2
    """The team lands when a drone stays below this, under load, for two seconds."""

    @model_validator(mode="after")
    def _check_order(self) -> "Battery":
        if self.land >= self.take_off:
            raise ValueError("land must be below take_off")
        return self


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
    faults: tuple[VirtualFault, ...] = ()


class Flight(Section):
    """Settings of the Crazyflie bridge."""

    height: float = Field(default=1.0, ge=0.2, le=10.0)
    """Cruise height in metres, as z in the workspace's frame."""
    crazyflies: str | None = None
    """A Crazyswarm2 crazyflies.yaml, which gives the team's names, URIs and starts."""
    position: PositionSource = PositionSource()
    """Where the drones' positions come from. Default: robot.position."""
    geofence: Geofence | None = None
    """Default: the workspace's bounding box plus 0.5 m, up to 0.5 m above the cruise height."""
    battery: Battery = Battery()
    rate: float = Field(default=30.0, ge=10.0, le=100.0)
    """Setpoints a second to each drone, and at most as many poses."""
    radio_capacity: Positive = 350.0
    """Packets a second that one Crazyradio is trusted to carry."""
    start_tolerance: Positive = 0.3
    """How far from its declared start a drone may stand."""
    downwash: NonNegative = 0.25
    """Drones closer than this, sideways, must not be above one another."""
    connect_timeout: Positive = 20.0
    """Seconds for a drone to connect and pass its checks before that counts as a fault."""
    pose_timeout: float = Field(default=1.0, ge=0.3, le=3.0)
    """Seconds without a good pose after which the team lands."""
    command_timeout: float = Field(default=3.0, ge=0.5)
    """Seconds without word from the supervisor after which the team lands."""
    virtual: Virtual = Virtual()

    @model_validator(mode="after")
    def _check_height(self) -> "Flight":
        fence = self.geofence
        if fence and not fence.min[2] < self.height <= fence.max[2] - HEADROOM + 1e-9:
            raise ValueError(f"height must be inside the geofence, {HEADROOM} m below its top")
        return self
