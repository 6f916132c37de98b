"""Draws docs/images/nets.png: one small scenario's cells, team net and execution net.

The cells, the plan and both nets are the package's own; this only lays them out. Run it from the
top of a checkout.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.petri.execution_matrices import as_petri_net
from mrplan_ros.petri.history import cell_net
from mrplan_ros.petri.net import PetriNet
from mrplan_ros.views.backdrop import backdrop_of
from mrplan_ros.views.colours import robot_colour
from mrplan_ros.views.plot_workspace import INK, draw_workspace, write

OUTPUT = "docs/images/nets.png"
CROSSING = {
    "version": 1,
    "workspace": {
        "boundary": [[0, 0], [4, 0], [4, 2.4], [0, 2.4]],
        "max_cell_area": 1.4,
    },
    "robot": {"radius": 0.15, "max_speed": 0.5},
    "team": {"a": {"start": [0.7, 1.5]}, "b": {"start": [2.3, 2.0]}},
    "mission": {"goto": {"a": [3.5, 0.7], "b": [1.6, 0.4]}},
}


def draw(file: str) -> None:
    workspace = workspace_of(CROSSING)
    planner = Planner(workspace)
    routes = planner.plan(planner.first_request()).routes
    colours = {name: robot_colour(index) for index, name in enumerate(routes)}
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    panels = figure.subplot_mosaic("CT;EE", height_ratios=(3, 2))
    for key, title in zip("CTE", ("Cells and paths", "Team net", "Execution net"), strict=True):
        panels[key].set_title(title, loc="left", color=INK)
        panels[key].set(xticks=[], yticks=[], frame_on=key == "C")
    for key in "CT":
        panels[key].set(xlim=(-0.1, 4.1), ylim=(-0.1, 2.5), aspect="equal")

    draw_workspace(panels["C"], workspace, backdrop_of(workspace), numbered=True)
    for name, route in routes.items():
        panels["C"].plot(*np.transpose(route.path), "-o", markevery=[0], color=colours[name])
        write(panels["C"], name, route.path[0], (-9, 0), colours[name])

    net, places = cell_net(workspace), workspace.centres @ (1, 1j)
    tails, heads = net.pre.T @ places, net.post.T @ places
    transitions = (tails + heads) / 2 + 0.07j * (heads - tails) / abs(heads - tails)
    tokens = {workspace.start_cell(name): colour for name, colour in colours.items()}
    draw_net(panels["T"], net, places, transitions, tokens)
    for cell, place in enumerate(places):
        write(panels["T"], str(cell), (place.real, place.imag), (-11, 11), INK)

    net, marking = as_petri_net(routes, lambda point: workspace.nearest((point.real, point.imag)))
    places, transitions = in_rows(net, list(routes))
    tokens = dict(zip(np.flatnonzero(marking), colours.values(), strict=True))
    draw_net(panels["E"], net, places, transitions, tokens)
    panels["E"].margins(0.05, 0.2)
    for name, place in zip(net.places, places, strict=True):
        if " after " in name:
            write(panels["E"], name, (place.real, place.imag), (36, 0), INK)
        elif " starts " in name or name.endswith(" done"):
            write(panels["E"], name.split(" at ")[0], (place.real, place.imag), (0, 15), INK)
    figure.savefig(file, dpi=110)


def in_rows(net: PetriNet, robots: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Places and transitions in a row for each robot, each as far left as its arcs allow."""
    pre, post = net.pre.toarray(), net.post.toarray()
    depths = np.zeros(len(net.places))
    for _ in net.transitions:
        steps = (pre * (depths[:, None] + 1)).max(axis=0)
        depths = (post * (steps + 1)).max(axis=1)
    rows = [[robots.index(word) for word in name.split() if word in robots] for name in net.places]
    heights = -np.array([np.mean(own) for own in rows])
    chained = post * (heights % 1 == 0)[:, None]
    return depths + 1j * heights, steps + 1j * (heights @ chained)


def draw_net(axes: Axes, net: PetriNet, places, transitions, tokens: dict) -> None:
    axes.plot(places.real, places.imag, "o", markersize=15, color=INK, markerfacecolor="white")
    axes.plot(transitions.real, transitions.imag, "s", markersize=6, color=INK)
    for place, colour in tokens.items():
        axes.plot(places[place].real, places[place].imag, "o", markersize=8, color=colour)
    arcs = [(places[p], transitions[t], 8, 3) for p, t in zip(*net.pre.nonzero(), strict=True)]
    arcs += [(transitions[t], places[p], 3, 8) for p, t in zip(*net.post.nonzero(), strict=True)]
    for tail, head, before, after in arcs:
        arrow = {"arrowstyle": "->", "color": INK, "lw": 0.7, "shrinkA": before, "shrinkB": after}
        axes.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=arrow)


if __name__ == "__main__":
    draw(OUTPUT)
