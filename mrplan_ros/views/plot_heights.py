"""What a plot adds within `workspace.heights`: the blocks, and a view from the side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from mrplan_ros.arrays import Floats
from mrplan_ros.model.plans import Plan
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.views.backdrop import Backdrop, block_labels
from mrplan_ros.views.colours import robot_colour
from mrplan_ros.views.plot_workspace import INK, fill, write

_BLOCK: dict[str, Any] = {"facecolor": (0.25, 0.27, 0.3, 0.3), "edgecolor": INK, "linewidth": 0.6}


def draw_blocks(axes: Axes, backdrop: Backdrop) -> dict[str, Artist]:
    """From above, with their heights. Returns the legend's entry."""
    for block in backdrop.blocks:
        fill(axes, block.area, **_BLOCK)
    for text, at in block_labels(backdrop):
        write(axes, text, at, (0, 0), INK)
    return {"at some heights": Patch(**_BLOCK)} if backdrop.blocks else {}


def draw_side_view(
    plan_view: Axes,
    scenario: Scenario,
    backdrop: Backdrop,
    plan: Plan | None,
    tracks: Mapping[str, Floats],
) -> Axes:
    """Height over x, above the plan view and to its scale as far as the page allows."""
    assert backdrop.ceiling is not None
    _, bottom, _, top = backdrop.bounds
    share = min(backdrop.ceiling / (top - bottom), 3.0)
    axes = plan_view.inset_axes((0, 1.04, 1, share), sharex=plan_view)
    axes.set_ylim(0, backdrop.ceiling)
    axes.set_ylabel("z (m)", color=INK, size=8, loc="top")
    axes.tick_params(colors=INK, labelsize=8, length=2, labelbottom=False)
    for height in scenario.workspace.heights or ():
        axes.axhline(height, color=INK, linewidth=0.5, linestyle=":")
    for block in backdrop.blocks:
        left, _, right, _ = block.area.bounds
        axes.add_artist(
            Rectangle((left, block.bottom), right - left, block.top - block.bottom, **_BLOCK)
        )
    for index, (name, start) in enumerate(scenario.starts.items()):
        colour, line = robot_colour(index), np.array([[start[0], scenario.start_height(name)]])
        if plan is not None and (route := plan.routes.get(name)) and route.heights:
            line = np.column_stack([np.array(route.path)[:, 0], route.heights])
            axes.plot(
                *line.T, color=colour, lw=1 if tracks else 2, ls=(0, (3, 2)) if tracks else "-"
            )
        if len(tracks.get(name, ())):
            line = np.asarray(tracks[name])[:, [0, 2]]
            axes.plot(*line.T, color=colour, linewidth=2)
        axes.plot(*line[0], "o", color=colour, markerfacecolor="white")
        axes.plot(*line[-1], "o", color=colour)
    return axes
