"""What counts as a low battery, from a drone's platform and the scenario."""

from collections.abc import Mapping
from dataclasses import dataclass

from mrplan_ros.crazyflie.firmware import LOW_VOLTAGE
from mrplan_ros.scenario.flight import CELL_TAKE_OFF, Voltages, cells_at

CELL_LAND = 3.2
# No lithium polymer cell is flown below this, so a lower limit was meant for a smaller battery.
CELL_EMPTY = 2.5
# A battery sags by more than this for each cell once the motors run.
CELL_SAG = 0.2


@dataclass(frozen=True)
class BatteryLimits:
    """Volts: the least at rest, the least under load, and the least without a warning."""

    take_off: float
    land: float
    warn: float

    @classmethod
    def of(cls, given: Voltages, parameters: Mapping[str, float], volts: float) -> "BatteryLimits":
        """For a drone with these parameters, whose battery now rests at `volts`."""
        # The firmware's own limit tells its platform. A Bolt may carry more than its two cells.
        low = round(parameters.get(LOW_VOLTAGE, 0.0), 3)
        cells = max(cells_at(low), cells_at(volts))

        def fitting(limit: float | None) -> float:
            return limit if limit and limit >= cells * CELL_EMPTY else 0.0

        land = fitting(given.land) or max(low, cells * CELL_LAND)
        take_off = fitting(given.take_off) or max(cells * CELL_TAKE_OFF, land + cells * CELL_SAG)
        return cls(max(take_off, low, land), land, fitting(given.warn))
