"""The `mission.service` section."""

from mrplan_ros.scenario.fields import Section


class Service(Section):
    """Requests, and the orders in which the team may serve them."""

    requests: dict[str, str]
    """The region or place of each request."""
    spec: str
    """A regular expression over the requests."""
