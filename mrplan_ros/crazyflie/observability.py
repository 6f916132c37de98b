"""Judges a drone's estimate by the variances of those states that its sensors can observe.

Motion capture, Lighthouse and Loco measure position. A Flow deck measures height and velocity
only, so the variance of x and y stays at the firmware's cap however well it works.
"""

from collections.abc import Mapping

from mrplan_ros.crazyflie.firmware import FLOW_DECKS, POSITION_DECKS
from mrplan_ros.crazyflie.link import Telemetry

# Square metres: the most at which an estimate has converged, and at which it is still flown.
CONVERGED_VARIANCE = 0.01
FLYING_VARIANCE = 0.04
# The variance of the velocity, in (m/s)^2, that the firmware's filter settles at with a Flow deck
# at a height of 1 m. It goes with the height to the power of 1.5.
FLOW_VARIANCE = 2.2e-3
# With twice the settled variance, a camera that sees nothing passes this in about a second.
FLOW_ALLOWANCE = 3e-3


def flow_alone(parameters: Mapping[str, float]) -> bool:
    """Whether the drone's only positioning deck is a Flow deck."""
    return any(map(parameters.get, FLOW_DECKS)) and not any(map(parameters.get, POSITION_DECKS))


def observed_variance(telemetry: Telemetry, *, flow: bool) -> float:
    """Of as much of the position as is measured."""
    return telemetry.height_variance if flow else telemetry.variance


def flow_is_blind(telemetry: Telemetry, height: float) -> bool:
    """For a drone that has lately been no higher than this."""
    settled = FLOW_VARIANCE * max(height, 0.1) ** 1.5
    return not telemetry.velocity_variance <= 2 * settled + FLOW_ALLOWANCE
