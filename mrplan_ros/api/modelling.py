"""`model`."""

import time
from pathlib import Path
from typing import Any

from mrplan_ros.api.sources import File, Source, check_outputs, check_plot, workspace_of
from mrplan_ros.missions.model import Model
from mrplan_ros.petri.export import to_dot, to_pnml


def model(
    scenario: Source, *, plot: File | None = None, pnml: File | None = None, dot: File | None = None
) -> dict[str, Any]:
    """Builds the cells and the Petri net. Returns what `mrplan model --json` prints."""
    check_plot(plot)
    check_outputs(pnml, dot)
    began = time.perf_counter()
    workspace = workspace_of(scenario)
    built = Model(workspace)
    net, cells = built.net, range(len(workspace))
    probabilities = None
    if built.velocities is not None:
        probabilities, _ = built.transition_laws(built.controllers())
    seconds = time.perf_counter() - began

    if plot is not None:
        from mrplan_ros.views import plots

        plots.plot(workspace, plot)
    for file, export in ((pnml, to_pnml), (dot, to_dot)):
        if file is not None:
            marking = built.marking(map(workspace.start_cell, workspace.scenario.team))
            with Path(file).open("w", encoding="utf-8") as stream:
                stream.writelines(export(net, marking, probabilities))

    data: dict[str, Any] = {
        "kind": workspace.kind,
        "cells": [workspace.outline(cell).tolist() for cell in cells],
        "regions": {name: inside.tolist() for name, inside in workspace.region_cells.items()},
        "net": {"places": len(net.places), "transitions": len(net.transitions)},
        "seconds": {"model": seconds},
    }
    if workspace.kind == "graph":
        data["names"] = [workspace.label(cell) for cell in cells]
    if probabilities is not None:
        data["transitions"] = _transitions(built)
    return data


def _transitions(built: Model) -> list[dict[str, Any]]:
    controllers = built.controllers()
    probabilities, laws = built.transition_laws(controllers)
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
            built.history.triples.tolist(), probabilities.tolist(), laws.tolist(), strict=True
        )
    ]
