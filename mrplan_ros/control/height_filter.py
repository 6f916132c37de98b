"""The safety filter in a volume.

Two things are apart if they are so sideways or in height. In each period the filter keeps whichever
of the two has more room, so the larger room never runs out: the maximum of two barrier functions,
as in Glotfelter, Cortés and Egerstedt, "Nonsmooth barrier functions with applications to
multi-robot systems", 2017. Sideways limits are the plane's; the others only bound the climb.
"""

import math
from collections.abc import Sequence

import shapely

from mrplan_ros.control.halfplanes import HalfPlane
from mrplan_ros.control.safety_filter import Body, SafetyFilter, Walls
from mrplan_ros.geometry.polyline import xy
from mrplan_ros.workspace.volume import Block, on_the_ground


class BlockWalls:
    """The blocks of a workspace, each with its sides as walls."""

    def __init__(self, blocks: Sequence[Block], reach: float) -> None:
        self._blocks = blocks
        self._tree = shapely.STRtree([block.area for block in blocks])
        self._reach = reach
        self._walls = {
            block.name: Walls(block.area.envelope.buffer(1e3).difference(block.area), reach)
            for block in blocks
        }

    def near(self, point: complex) -> list[tuple[Block, Walls]]:
        if not self._blocks:
            return []
        found = self._tree.query(shapely.Point(xy(point)), "dwithin", self._reach)
        return [(self._blocks[n], self._walls[self._blocks[n].name]) for n in sorted(found)]


class HeightFilter:
    """The limits of one control period. Bodies are numbered as for `between`."""

    def __init__(
        self, bodies: Sequence[Body], margins: Sequence[float], filters: Sequence[SafetyFilter]
    ) -> None:
        self._bodies, self._margins, self._filters = bodies, margins, filters
        self._least = [-math.inf] * len(bodies)
        self._most = [math.inf] * len(bodies)

    def parts(self, first: int, second: int, sideways: float) -> bool:
        """Keeps two bodies apart in height, if each then has more room than it has sideways."""
        lower, upper = sorted((first, second), key=lambda n: self._bodies[n].head_height)
        above, below = self._bodies[upper].lowest, self._bodies[lower].highest
        room = (above - below - self._half_height(upper) - self._half_height(lower)) / 2
        if room <= sideways:
            return False
        self._keep_above(upper, above - room)
        self._keep_below(lower, below + room)
        return True

    def from_blocks(
        self, number: int, blocks: BlockWalls, *, solid: bool = True
    ) -> list[HalfPlane]:
        """Keeps a body over or under the blocks, and returns the limits of those beside it.

        Blocks that are not `solid` keep out only its centre, and let one that is inside leave.
        """
        body, own, margin = self._bodies[number], self._filters[number], self._margins[number]
        radius = own.radius if solid else 0.0
        keep, planes = radius + own.margins.vertical(margin), []
        for block, walls in blocks.near(body.head):
            level = body.highest > block.bottom and body.lowest < block.top
            if not solid and level and shapely.intersects_xy(block.area, *xy(body.tail)):
                continue
            if own.margins.flies:
                way = shapely.LineString([xy(body.tail), xy(body.head)])
                sideways = block.area.distance(way) - radius - margin
                over, under = body.lowest - block.top - keep, block.bottom - body.highest - keep
                if over > max(sideways, under):
                    self._keep_above(number, block.top + keep)
                    continue
                if under > sideways:
                    self._keep_below(number, block.bottom - keep)
                    continue
            elif not on_the_ground([block], own.margins.height):
                continue
            planes += own.from_walls(body, walls, radius + margin)
        return planes

    def keep_within(self, number: int, band: tuple[float, float]) -> None:
        edge = min(self._filters[number].margins.band_margin, (band[1] - band[0]) / 2)
        self._keep_above(number, band[0] + edge)
        self._keep_below(number, band[1] - edge)

    def climb(self, number: int, wanted: float) -> float:
        """The nearest rate within the limits. If they clash, they ask for no retreat."""
        least, most = self._least[number], self._most[number]
        if least > most:
            least, most = min(least, 0.0), max(most, 0.0)
        return min(max(wanted, least), most)

    def _half_height(self, number: int) -> float:
        margins = self._filters[number].margins
        return (
            margins.half_height
            + margins.vertical(self._margins[number])
            + self._bodies[number].doubt
        )

    def _keep_above(self, number: int, height: float) -> None:
        _, bound = self._filters[number].plane(1, self._bodies[number].head_height - height)
        self._least[number] = max(self._least[number], bound)

    def _keep_below(self, number: int, height: float) -> None:
        _, bound = self._filters[number].plane(1, height - self._bodies[number].head_height)
        self._most[number] = min(self._most[number], -bound)
