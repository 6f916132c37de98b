"""The `mission.service` section."""

from pydantic import Field

from mrplan_ros.scenario.fields import NonNegative, Section


class Service(Section):
    """Requests, and the orders in which the team may serve them."""

    requests: dict[str, str]
    """The region or place of each request."""
    spec: str
    """A regular expression over the requests."""
    dwell: dict[str, NonNegative] = Field(default_factory=dict)
    """Seconds that a request takes once all its owners are there. Default: 0."""
    confirm: tuple[str, ...] = ()
    """Requests whose owners stay until a node reports that the work is done."""
    keep_out: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """For a robot, the regions and places that it may not enter."""
