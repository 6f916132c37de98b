"""Which pixels of a map are free, and where the map lies."""

from dataclasses import dataclass

import numpy as np

from mrplan_ros.arrays import Bools, Point


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    free: Bools
    """(rows, columns), row 0 at the bottom. Occupied and unknown pixels are both False."""
    resolution: float
    origin: Point = (0.0, 0.0)
    """The lower left corner of the lower left pixel."""
    yaw: float = 0.0
    """The map's turn about its origin, counter-clockwise."""

    def __post_init__(self) -> None:
        self.free.setflags(write=False)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, OccupancyMap)
            and self.resolution == other.resolution
            and (self.origin, self.yaw) == (other.origin, other.yaw)
            and np.array_equal(self.free, other.free)
        )
