"""What the bridge needs to know of a scenario."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from mrplan_ros.arrays import Point
from mrplan_ros.crazyflie.airspace import Airspace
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
    """The flight section, margins, geofence and starts of one bridge's drones."""

    flight: Flight
    margins: Margins
    """The largest of all drones, until `of_drone` picks one."""
    fence: Geofence
    starts: dict[str, Point]
    """Of all drones, also of those that another bridge flies."""
    headings: dict[str, float]
    own_margins: dict[str, Margins] = field(default_factory=dict)
    airspace: Airspace | None = None
    """Within `workspace.heights`. `flight.height` is then where a take-off ends."""

    @classmethod
    def of(
        cls, workspace: Workspace, robots: Collection[str] = (), *, virtual: bool = False
    ) -> "Settings":
        """For a bridge that flies these drones, or all."""
        scenario = workspace.scenario
        drones = scenario.drones
        flights = {name: _flight_of(scenario, name, virtual) for name in robots or drones}
        first, flight = next(iter(flights.items()))
        if others := [name for name, own in flights.items() if own != flight]:
            raise MrplanError(
                f"{first} and {others[0]} have different sources of position, and a bridge reads "
                "one: give their types the same, or start a bridge for each source"
            )
        margins = {name: Margins.of(scenario, name) for name in flights}
        airspace = None
        if scenario.workspace.heights is not None:
            airspace = Airspace(workspace, list(flights))
            lowest = airspace.band[0] + Margins.of(scenario).band_margin
            flight = flight.model_copy(update={"height": lowest})
        return cls(
            flight,
            Margins.largest(list(margins.values())),
            scenario.flight.geofence or _fence_around(workspace),
            {name: scenario.position(scenario.team[name].start) for name in drones},
            {name: scenario.team[name].heading for name in drones},
            margins,
            airspace,
        )

    def of_drone(self, name: str) -> "Settings":
        """With the speed and lag of a drone's own type."""
        return replace(self, margins=self.own_margins.get(name, self.margins))

    @property
    def ceiling(self) -> float:
        """The greatest height of a flight."""
        return self.flight.height if self.airspace is None else self.airspace.band[1]

    @property
    def onboard(self) -> bool:
        return self.flight.position.source == "onboard"

    @property
    def pose_deviation(self) -> float:
        """The deviation, in metres, that the drone's filter is to take a position to have."""
        if self.onboard:
            return POSE_DEVIATION
        return max(POSE_DEVIATION + DEVIATION_PER_DELAY * self.margins.delay, self.margins.noise)


def chosen_robots(scenario: Scenario, robots: str) -> list[str]:
    """The robots named, with commas between, or all; in the team's order."""
    names = [name.strip() for name in robots.split(",") if name.strip()] or list(scenario.team)
    if unknown := [name for name in names if name not in scenario.team]:
        raise MrplanError(f"robots: {', '.join(unknown)}: not in the team")
    return [name for name in scenario.team if name in names]


def chosen_uris(scenario: Scenario, robots: str, first_port: int = 0) -> dict[str, str | None]:
    """The URIs of the drones named, with commas between, or of all.

    With `first_port` they are those of virtual drones, and the scenario's own are never used.
    """
    chosen = chosen_robots(scenario, robots)
    ground = [name for name in chosen if scenario.robot_of(name).ground]
    if ground and (robots.strip() or ground == chosen):
        raise MrplanError(
            f"{', '.join(ground)}: a bridge flies no robot that has ground: true; "
            "without any drone, run with --robots external or sim"
        )
    return {
        name: loopback_uri(first_port + index) if first_port else member.uri
        for index, (name, member) in enumerate(scenario.team.items())
        if name in chosen and name not in ground
    }


def _flight_of(scenario: Scenario, drone: str, virtual: bool) -> Flight:
    flight = scenario.flight_of(drone)
    if not virtual or flight.position.source == "onboard":
        return flight
    # Virtual drones are seen on the plain pose topics, whatever the lab's system is.
    plain = PositionSource(orientation=flight.position.orientation)
    return flight.model_copy(update={"position": plain})


def _fence_around(workspace: Workspace) -> Geofence:
    if workspace.floor is None:
        left, bottom = workspace.centres.min(axis=0)
        right, top = workspace.centres.max(axis=0)
    else:
        left, bottom, right, top = workspace.floor.bounds
    scenario = workspace.scenario
    ceiling = max(scenario.workspace.heights or [scenario.flight.height]) + FENCE_MARGIN
    return Geofence(
        min=(left - FENCE_MARGIN, bottom - FENCE_MARGIN, -FENCE_MARGIN),
        max=(right + FENCE_MARGIN, top + FENCE_MARGIN, ceiling),
    )
