"""Build the cells and the Petri net."""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrplan_ros.cli.result import Result

if TYPE_CHECKING:
    from mrplan_ros.planners.model import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a scenario file, or example:NAME")
    parser.add_argument("--plot", metavar="FILE", type=Path, help="draw the cells and the drift")
    parser.add_argument("--pnml", metavar="FILE", type=Path, help="write the net as PNML")
    parser.add_argument("--dot", metavar="FILE", type=Path, help="write the net for Graphviz")


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.petri.export import to_dot, to_pnml
    from mrplan_ros.planners.model import Model
    from mrplan_ros.scenario.reader import load_scenario
    from mrplan_ros.workspace.build import build_workspace

    scenario = load_scenario(args.scenario)
    began = time.perf_counter()
    workspace = build_workspace(scenario)
    model = Model(workspace)
    net, cells = model.net, range(len(workspace))
    probabilities = None
    if model.velocities is not None:
        probabilities, _ = model.transition_laws(model.controllers())
    seconds = time.perf_counter() - began

    data: dict[str, Any] = {
        "kind": workspace.kind,
        "cells": [workspace.outline(cell).tolist() for cell in cells],
        "regions": {name: inside.tolist() for name, inside in workspace.region_cells.items()},
        "net": {"places": len(net.places), "transitions": len(net.transitions)},
        "seconds": {"model": seconds},
    }
    if workspace.kind == "graph":
        data["names"] = [workspace.label(cell) for cell in cells]
    noun = {"triangles": "triangles", "grid": "grid cells", "graph": "graph places"}[workspace.kind]
    lines = [
        f"{len(workspace):,} {noun}, built in {seconds:.2f} s",
        f"Petri net: {len(net.places):,} places, {len(net.transitions):,} transitions",
    ]
    if probabilities is not None:
        data["transitions"] = _transitions(model)
        certain, impossible = (probabilities == 1).sum(), (probabilities == 0).sum()
        lines.append(
            f"Transitions: {certain:,} certain, {len(probabilities) - certain - impossible:,} "
            f"with a probability between 0 and 1, {impossible:,} impossible"
        )

    for file, export in ((args.pnml, to_pnml), (args.dot, to_dot)):
        if file is not None:
            marking = model.marking(map(workspace.start_cell, scenario.team))
            with file.open("w", encoding="utf-8") as stream:
                stream.writelines(export(net, marking, probabilities))
    if args.plot is not None:
        from mrplan_ros.views.plots import plot

        plot(workspace, args.plot, title=f"{len(workspace):,} {noun}")
    lines += [f"Wrote {file}" for file in (args.pnml, args.dot, args.plot) if file is not None]
    return Result(data, "\n".join(lines))


def _transitions(model: "Model") -> list[dict[str, Any]]:
    controllers = model.controllers()
    probabilities, laws = model.transition_laws(controllers)
    controls = controllers.controls.tolist()
    return [
        {
            "previous": previous,
            "cell": cell,
            "next": following,
            "probability": probability,
            "controls": controls[law] if law >= 0 else None,
        }
        for (previous, cell, following), probability, law in zip(
            model.history.triples.tolist(), probabilities.tolist(), laws.tolist(), strict=True
        )
    ]
