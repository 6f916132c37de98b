"""The `flight` section: how the bridge flies Crazyflies."""

from mrplan_ros.scenario.fields import Positive, Section


class Flight(Section):
    """Settings of the Crazyflie bridge."""

    height: Positive = 1.0
    """Cruise height in metres."""
