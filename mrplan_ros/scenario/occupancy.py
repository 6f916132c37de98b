"""Which pixels of a map are free, and where the map lies."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from mrplan_ros.arrays import Bools, Point


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """A map's pixels, placed in the workspace."""

    free: Bools
    """(rows, columns), row 0 at the bottom. Occupied and unknown pixels are both False."""
    resolution: float
    origin: Point = (0.0, 0.0)
    """The lower left corner of the lower left pixel."""
    yaw: float = 0.0
    """The map's turn about its origin, counter-clockwise."""
    opaque: Bools | None = None
    """Like `free`, for an image. It only serves to say why a pixel is not free."""

    def is_transparent(self, point: Point) -> bool:
        """Whether a point is on a pixel of the image that is not fully opaque."""
        at = (complex(point[0], point[1]) - complex(*self.origin)) * cmath.rect(1, -self.yaw)
        row, column = math.floor(at.imag / self.resolution), math.floor(at.real / self.resolution)
        rows, columns = self.free.shape
        on_map = 0 <= row < rows and 0 <= column < columns
        return on_map and self.opaque is not None and not self.opaque[row, column]

    def __post_init__(self) -> None:
        self.free.setflags(write=False)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, OccupancyMap)
            and self.resolution == other.resolution
            and (self.origin, self.yaw) == (other.origin, other.yaw)
            and np.array_equal(self.free, other.free)
        )
