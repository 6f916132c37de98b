"""The goals of `reach` and `goto` missions."""

from dataclasses import dataclass

from mrplan_ros.arrays import Point
from mrplan_ros.scenario.fields import Destination, Span, from_above
from mrplan_ros.workspace.base import Workspace


@dataclass(frozen=True)
class HoldingSpot:
    """Where a robot with dynamics can stand still."""

    cell: int
    point: Point


@dataclass(frozen=True)
class Goal:
    """A region, place or point of the mission, resolved to cells."""

    name: str
    cells: tuple[int, ...]
    point: Point | None
    """None for a region."""
    spots: tuple[HoldingSpot, ...] | None = None
    """Where the robot must hold against a drift: the choices, the best first."""
    heights: Span | None = None
    """Those at which it is met. Default: any."""


def resolve_goal(workspace: Workspace, destination: Destination) -> Goal:
    """The cells and heights at which a region, place or point is reached."""
    scenario, location = workspace.scenario, from_above(destination)
    heights = scenario.span_of(destination)
    name = (
        location if isinstance(location, str) else f"[{', '.join(f'{v:g}' for v in destination)}]"
    )
    cells = tuple(workspace.cells_at(location).tolist())
    if isinstance(location, str) and location in workspace.region_cells:
        return Goal(name, cells, None, heights=heights)
    x, y = workspace.centres[cells[0]] if workspace.kind == "graph" else scenario.position(location)
    return Goal(name, cells, (float(x), float(y)), heights=heights)
