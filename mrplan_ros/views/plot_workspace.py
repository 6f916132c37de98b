"""The background of a plot: obstacles, cells, roads and regions."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Floats
from mrplan_ros.views.backdrop import Backdrop, rings_of
from mrplan_ros.views.colours import Colour, region_colour
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

INK = "#2b3440"
_OBSTACLE = "#5b6572"
_MARGIN = "#dfe3e8"
_BORDER = "#c3cad3"
# More labels than this would hide the picture.
_MOST_LABELS = 120


def draw_workspace(axes: Axes, workspace: Workspace, backdrop: Backdrop, *, numbered: bool) -> None:
    """Draws floor, cells and regions. `numbered`: triangles, if few, get their numbers."""
    if workspace.kind == "graph":
        _draw_graph(axes, workspace, backdrop)
        return
    axes.set_facecolor(_OBSTACLE)
    fill(axes, backdrop.floor, facecolor=_MARGIN)
    if isinstance(workspace, GridWorkspace):
        _fill_grid(axes, workspace)
    elif isinstance(workspace, TriangleWorkspace):
        fill(axes, workspace.free_space, facecolor="white")
        for cell in range(len(workspace) if numbered and len(workspace) <= _MOST_LABELS else 0):
            x, y = workspace.centres[cell]
            axes.text(x, y, str(cell), color=_OBSTACLE, size=6.5, ha="center", va="center")
    width = 0.6 if len(workspace) < 500 else 0.25
    axes.add_collection(LineCollection(list(backdrop.lines), colors=_BORDER, lw=width, zorder=1))
    for region in backdrop.regions:
        ink = _darker(region.colour)
        fill(axes, region.area, facecolor=(*region.colour, 0.45), edgecolor=ink, linewidth=0.8)
        if len(backdrop.regions) <= _MOST_LABELS:
            # The middle is where robots stop, so the name goes to the upper edge.
            x, (_, bottom, _, top) = region.label_at[0], region.area.bounds
            column = region.area.intersection(shapely.LineString([(x, bottom), (x, top)]))
            write(axes, region.name, (x, column.bounds[3]), (0, -7), ink)


def fill(axes: Axes, area: BaseGeometry, **style: object) -> None:
    """Draws an area, holes and all, as one patch."""
    if rings := rings_of(area):
        path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        # add_patch would walk every segment to find limits that are set anyway.
        axes.add_artist(PathPatch(path, **{"linewidth": 0, **style}))


def write(
    axes: Axes, text: str, point: tuple[float, float], offset: tuple[int, int], colour: Colour | str
) -> None:
    """A name beside a point, readable on any background."""
    axes.annotate(
        text,
        point,
        offset,
        textcoords="offset points",
        color=colour,
        size=8,
        weight="bold",
        ha="center",
        va="center",
        zorder=9,
        parse_math=False,
        path_effects=[withStroke(linewidth=2, foreground="white")],
    )


def _darker(colour: Colour) -> Colour:
    return colour[0] * 0.55, colour[1] * 0.55, colour[2] * 0.55


def _fill_grid(axes: Axes, workspace: GridWorkspace) -> None:
    rows, columns = workspace.index.shape
    x, y = np.meshgrid(np.arange(columns + 1), np.arange(rows + 1))
    row, column = workspace.pixels[0]
    step = workspace.resolution * np.exp(1j * workspace.yaw)
    corners = complex(*workspace.centres[0]) + step * (x - column - 0.5 + 1j * (y - row - 0.5))
    free = np.ma.masked_less(workspace.index.clip(max=0), 0)
    axes.pcolormesh(
        corners.real, corners.imag, free, cmap="binary", vmin=0, vmax=1, rasterized=True
    )


def _draw_graph(axes: Axes, workspace: Workspace, backdrop: Backdrop) -> None:
    centres, small = workspace.centres, len(workspace) <= _MOST_LABELS
    roads = list(backdrop.lines)
    axes.add_collection(LineCollection(roads, colors=_BORDER, linewidths=2.5 if small else 0.8))
    moves = set(map(tuple, workspace.moves.tolist()))
    one_way = [move for move in sorted(moves) if move[::-1] not in moves]
    if one_way:
        tails, heads = centres[np.transpose(one_way)]
        arrows(axes, (tails + heads) / 2, heads - tails, _OBSTACLE)
    names: list[list[str]] = [[] for _ in centres]
    for index, (name, cells) in enumerate(workspace.region_cells.items()):
        size = 420 if small else 60
        axes.scatter(
            centres[cells, 0],
            centres[cells, 1],
            s=size,
            color=region_colour(index),
            alpha=0.7,
            linewidths=0,
        )
        for cell in cells:
            names[cell].append(name)
    axes.scatter(
        centres[:, 0],
        centres[:, 1],
        s=36 if small else 4,
        color="white",
        edgecolors=_OBSTACLE,
        zorder=2.5,
    )
    for cell in range(len(workspace) if small else 0):
        regions = f" ({', '.join(names[cell])})" if names[cell] else ""
        write(axes, f"{workspace.label(cell)}{regions}", tuple(centres[cell]), (0, -13), INK)


def arrows(axes: Axes, points: Floats, directions: Floats, colour: Colour | str) -> None:
    """Arrowheads of one size."""
    unit = directions / np.maximum(np.hypot(*directions.T), 1e-12)[:, None]
    axes.quiver(
        *points.T,
        *unit.T,
        color=colour,
        pivot="mid",
        zorder=3,
        units="inches",
        scale=10,
        width=0.02,
        headwidth=4,
    )
