"""`plan`."""

import math
import time
from pathlib import Path
from typing import Any

from mrplan_ros.api.sources import File, Source, check_outputs, check_plot, workspace_of
from mrplan_ros.geometry.polyline import xy
from mrplan_ros.logic.export import write_automaton
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Plan, Route
from mrplan_ros.petri.execution_matrices import as_petri_net
from mrplan_ros.petri.export import to_pnml
from mrplan_ros.traffic.posing import tick_of
from mrplan_ros.traffic.routes import cell_centres_by_tick
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace


def plan(
    scenario: Source,
    *,
    time_limit: float | None = None,
    plot: File | None = None,
    pnml: File | None = None,
    automaton: File | None = None,
) -> dict[str, Any]:
    """Plans a mission. Returns what `mrplan plan --json` prints."""
    check_plot(plot)
    check_outputs(pnml, automaton)
    began = time.perf_counter()
    workspace = workspace_of(scenario)
    if automaton is not None:
        write_automaton(workspace, Path(automaton))
    planner = Planner(workspace)
    if workspace.scenario.robot.dynamics is not None:
        planner.model.controllers()
    model_seconds = time.perf_counter() - began
    found = planner.plan(planner.first_request(time_limit))
    if plot is not None:
        from mrplan_ros.views import plots

        plots.plot(workspace, plot, plan=found if found.status == "ok" else None)
    if pnml is not None and found.status == "ok":
        net = as_petri_net(
            found.routes, lambda point: workspace.label(workspace.nearest(xy(point)))
        )
        with Path(pnml).open("w", encoding="utf-8") as stream:
            stream.writelines(to_pnml(*net))
    return _describe(found, workspace, model_seconds)


def _describe(found: Plan, workspace: Workspace, model_seconds: float) -> dict[str, Any]:
    data: dict[str, Any] = {
        "status": found.status,
        "reason": found.reason,
        "cost": found.cost,
        "seconds": {**found.seconds, "model": model_seconds + found.seconds.get("model", 0.0)},
        "robots": {name: _robot(route, workspace) for name, route in found.routes.items()},
        "details": found.details,
    }
    if workspace.scenario.robot.dynamics is not None and found.status == "ok":
        data["probability"] = math.prod(robot["probability"] for robot in data["robots"].values())
    return data


def _robot(route: Route, workspace: Workspace) -> dict[str, Any]:
    data: dict[str, Any] = {
        "cells": [workspace.label(cell) for cell in route.cells],
        "path": [list(point) for point in route.path],
        "services": list(route.services),
    }
    if workspace.scenario.workspace.heights is not None:
        data["heights"] = list(route.heights or [0.0] * len(route.path))
    if isinstance(workspace, GridWorkspace):
        data["path"] = cell_centres_by_tick(workspace, route, tick_of(workspace))
    if workspace.scenario.robot.dynamics is not None:
        data["probability"] = 1.0 if route.probability is None else route.probability
    return data
