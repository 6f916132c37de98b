"""A picture of a workspace, with a plan and the robots' trajectories if there are any."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from mrplan_ros.arrays import Floats
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.errors import MrplanError
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Plan
from mrplan_ros.scenario.fields import from_above
from mrplan_ros.views.backdrop import backdrop_of
from mrplan_ros.views.colours import UNMAPPED, robot_colour
from mrplan_ros.views.plot_fields import DRIFT, NO_HOLD, Fields
from mrplan_ros.views.plot_heights import draw_blocks, draw_side_view
from mrplan_ros.views.plot_workspace import INK, draw_workspace, fill, write
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

_MOST_NAMED_ROBOTS = 20
_START: dict[str, Any] = {"marker": "o", "markerfacecolor": "white", "linestyle": ""}
_END: dict[str, Any] = {"marker": "o", "markeredgecolor": "white", "linestyle": ""}
_GOAL: dict[str, Any] = {"marker": "*", "markerfacecolor": "#f4c542", "linestyle": ""}
_UNMAPPED: dict[str, Any] = {"facecolor": (*UNMAPPED, 0.3), "edgecolor": UNMAPPED, "linewidth": 1}


def check_picture_name(file: str | os.PathLike[str]) -> None:
    """Refuse a name that `plot` could not write, before the work that it is to show."""
    if Path(file).suffix[1:].lower() not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise MrplanError(f"{file}: end the name of a picture in .png, .svg, .pdf or .jpg")


def plot(
    workspace: Workspace,
    file: str | os.PathLike[str],
    *,
    plan: Plan | None = None,
    tracks: Mapping[str, Floats] | None = None,
    title: str = "",
    obstacles: Sequence[Obstacle] = (),
) -> None:
    """Write a picture in the format of the file's suffix. A track's rows start with x and y."""
    check_picture_name(file)
    figure = draw(workspace, plan=plan, tracks=tracks, title=title, obstacles=obstacles)
    figure.savefig(file, dpi=160, bbox_inches="tight")


def draw(
    workspace: Workspace,
    *,
    plan: Plan | None = None,
    tracks: Mapping[str, Floats] | None = None,
    title: str = "",
    obstacles: Sequence[Obstacle] = (),
) -> Figure:
    """The figure that `plot` writes."""
    backdrop = backdrop_of(workspace)
    box = np.reshape(backdrop.bounds, (2, 2))
    inches = np.ptp(box, axis=0)
    inches = np.maximum(inches / (inches / [9.0, 7.0]).max(), 1.0)
    figure = Figure(figsize=(inches[0], inches[1]))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=box[:, 0], ylim=box[:, 1], aspect="equal", autoscale_on=False)
    axes.set_title(title, loc="left", color=INK, size=11, parse_math=False)
    axes.set_xlabel("x (m)", color=INK, size=8, loc="right")
    axes.set_ylabel("y (m)", color=INK, size=8, loc="top")
    axes.tick_params(colors=INK, labelsize=8, length=2)
    axes.spines[:].set_visible(False)

    draw_workspace(axes, workspace, backdrop, numbered=not tracks)
    legend = _draw_robots(axes, workspace, plan, tracks or {}) | _draw_fields(axes, workspace, plan)
    if backdrop.ceiling is not None:
        legend |= draw_blocks(axes, backdrop)
        draw_side_view(axes, workspace.scenario, backdrop, plan, tracks or {}).set_title(
            title, loc="left", color=INK, size=11, parse_math=False
        )
        axes.set_title("", loc="left")
    for obstacle in obstacles:
        fill(axes, obstacle.area(), **_UNMAPPED)
        legend["not on the map"] = Patch(**_UNMAPPED)
    axes.legend(
        legend.values(),
        legend.keys(),
        loc="upper left",
        bbox_to_anchor=(0, -0.22 / inches[1]),
        ncol=max(round(inches[0] * 0.9), 2),
        frameon=False,
        fontsize=8,
        labelcolor=INK,
        columnspacing=1.2,
        handletextpad=0.4,
    )
    return figure


def _draw_robots(
    axes: Axes, workspace: Workspace, plan: Plan | None, tracks: Mapping[str, Floats]
) -> dict[str, Artist]:
    scenario = workspace.scenario
    few = len(scenario.team) <= _MOST_NAMED_ROBOTS
    width, size = (2.0, 7.0) if few else (0.9, 3.5)
    planned: dict[str, Any] = {"linestyle": (0, (3, 2)), "alpha": 0.8} if tracks else {}
    legend: dict[str, Artist] = {"start": Line2D([], [], color=INK, **_START)}
    for index, (name, start) in enumerate(scenario.starts.items()):
        colour = robot_colour(index)
        # On a graph robots share roads, and a wider line shows from under the later ones.
        extra = (
            4 * (1 - (index + 1) / len(scenario.team)) if few and workspace.kind == "graph" else 0
        )
        lines = []
        if plan is not None and (route := plan.routes.get(name)) is not None:
            lines.append(np.array(route.path or workspace.centres[list(route.cells)]))
            axes.plot(
                *lines[-1].T, color=colour, lw=width / 2 if tracks else width + extra, **planned
            )
            legend["planned"] = Line2D([], [], color=INK, linewidth=1.2, **planned)
        if len(tracks.get(name, ())):
            lines.append(np.asarray(tracks[name])[:, :2])
            axes.plot(*lines[-1].T, color=colour, linewidth=width + extra, zorder=4)
            legend["travelled"] = Line2D([], [], color=INK, linewidth=2)
        if lines:
            start = tuple(lines[-1][0])
            axes.plot(*lines[-1][-1], color=colour, markersize=size + 1, zorder=7, **_END)
            legend["end"] = Line2D([], [], color=INK, markersize=8, **_END)
        if radius := scenario.robot_of(name).radius:
            centre = tuple(lines[-1][-1]) if lines else start
            axes.add_artist(Circle(centre, radius, color=colour, alpha=0.25, lw=0))
        axes.plot(*start, color=colour, markersize=size, markeredgewidth=width, zorder=6, **_START)
        if few:
            write(axes, name, start, (0, 11), colour)
    return legend | _draw_goals(axes, workspace, size)


def _draw_goals(axes: Axes, workspace: Workspace, size: float) -> dict[str, Artist]:
    """Points and places; regions are part of the background."""
    scenario = workspace.scenario
    legend: dict[str, Artist] = {}
    for goal in scenario.mission.goals.values():
        if goal not in scenario.regions:
            style = {"color": INK, "markeredgewidth": 0.6, **_GOAL}
            axes.plot(*scenario.position(goal), markersize=2.2 * size, zorder=5, **style)
            legend["goal"] = Line2D([], [], markersize=11, **style)
            if not scenario.mission.hold and workspace.kind == "triangles":
                outline = workspace.outline(workspace.cells_at(from_above(goal))[0])
                axes.fill(*outline.T, color=_GOAL["markerfacecolor"], alpha=0.2, linewidth=0)
    return legend


def _draw_fields(axes: Axes, workspace: Workspace, plan: Plan | None) -> dict[str, Artist]:
    scenario = workspace.scenario
    if scenario.robot.dynamics is None or not isinstance(workspace, TriangleWorkspace):
        return {}
    fields = Fields(axes, workspace, VelocitySet(scenario.robot.dynamics))
    arrow: dict[str, Any] = {"marker": r"$\rightarrow$", "markersize": 11, "ls": "", "mew": 0}
    legend: dict[str, Artist] = {"drift": Line2D([], [], color=DRIFT, **arrow)}
    for index, name in enumerate(scenario.team):
        if plan is not None and name in plan.routes and plan.routes[name].laws:
            fields.draw_laws(plan.routes[name], robot_colour(index))
            legend.setdefault("closed loop", Line2D([], [], color=robot_colour(index), **arrow))
    fields.draw_drift()
    if fields.shade_unholdable():
        legend["cannot hold"] = Patch(facecolor=NO_HOLD, edgecolor=DRIFT, linewidth=0.5)
    return legend
