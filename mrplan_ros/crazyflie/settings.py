"""What the bridge needs to know of a scenario."""

from dataclasses import dataclass, replace

from mrplan_ros.arrays import Point
from mrplan_ros.crazyflie.virtual.server import loopback_uri
from mrplan_ros.errors import MrplanError
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.flight import Flight, Geofence, PositionSource
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.base import Workspace

FENCE_MARGIN = 0.5
# The firmware's trust in a pose, in metres, and how much that falls with each second of delay.
# A filter that trusts late poses makes the position loop ring.
POSE_DEVIATION = 0.01
DEVIATION_PER_DELAY = 0.25


@dataclass(frozen=True)
class Settings:
    flight: Flight
    margins: Margins
    """The team's largest; see `of_drone`."""
    fence: Geofence
    starts: dict[str, Point]
    """Of the whole team, also of drones that another bridge flies."""
    headings: dict[str, float]
    own_margins: dict[str, Margins]

    @classmethod
    def of(cls, workspace: Workspace, *, virtual: bool = False) -> "Settings":
        scenario = workspace.scenario
        flight = scenario.flight
        if virtual and flight.position.source != "onboard":
            # Virtual drones are seen on the plain pose topics, whatever the lab's system is.
            plain = PositionSource(orientation=flight.position.orientation)
            flight = flight.model_copy(update={"position": plain})
        return cls(
            flight,
            Margins.of(scenario),
            scenario.flight.geofence or _fence_around(workspace),
            scenario.starts,
            {name: member.heading for name, member in scenario.team.items()},
            {name: Margins.of(scenario, name) for name in scenario.team},
        )

    def of_drone(self, name: str) -> "Settings":
        """With the margins of that drone's type, by which the supervisor predicts it."""
        return replace(self, margins=self.own_margins[name])

    @property
    def onboard(self) -> bool:
        return self.flight.position.source == "onboard"

    @property
    def pose_deviation(self) -> float:
        """The deviation, in metres, that the drone's filter is to take a position to have."""
        if self.onboard:
            return POSE_DEVIATION
        return max(POSE_DEVIATION + DEVIATION_PER_DELAY * self.margins.delay, self.margins.noise)


def chosen_uris(scenario: Scenario, robots: str, first_port: int = 0) -> dict[str, str | None]:
    """The URIs of the robots named, with commas between, or of all.

    With `first_port` they are those of virtual drones, and the scenario's own are never used.
    """
    names = [name.strip() for name in robots.split(",") if name.strip()] or list(scenario.team)
    if unknown := [name for name in names if name not in scenario.team]:
        raise MrplanError(f"robots: {', '.join(unknown)}: not in the team")
    return {
        name: loopback_uri(first_port + index) if first_port else member.uri
        for index, (name, member) in enumerate(scenario.team.items())
        if name in names
    }


def _fence_around(workspace: Workspace) -> Geofence:
    if workspace.floor is None:
        left, bottom = workspace.centres.min(axis=0)
        right, top = workspace.centres.max(axis=0)
    else:
        left, bottom, right, top = workspace.floor.bounds
    ceiling = workspace.scenario.flight.height + FENCE_MARGIN
    return Geofence(
        min=(left - FENCE_MARGIN, bottom - FENCE_MARGIN, -FENCE_MARGIN),
        max=(right + FENCE_MARGIN, top + FENCE_MARGIN, ceiling),
    )
