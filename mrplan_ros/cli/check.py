"""Validate a scenario and the files that it points at, and explain what is wrong."""

import argparse
import logging

from mrplan_ros.cli.result import Result

log = logging.getLogger(__name__)

CELL_WORDS = {"triangles": "triangle", "grid": "grid cell", "graph": "place"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a scenario file, or example:<name>")


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.planners.planner import Planner
    from mrplan_ros.scenario.reader import load_scenario
    from mrplan_ros.workspace.build import build_workspace
    from mrplan_ros.workspace.placement import no_room

    scenario = load_scenario(args.scenario)
    workspace = build_workspace(scenario)
    # A mission's planner checks what only that kind of mission has.
    Planner(workspace)
    for name, cells in workspace.region_cells.items():
        if not len(cells):
            log.warning("%s: regions.%s: has no cell: %s", scenario.file, name, no_room(workspace))
    counts = (
        _count(len(workspace), CELL_WORDS[workspace.kind]),
        _count(len(scenario.regions), "region"),
        _count(len(scenario.team), "robot"),
    )
    return Result(
        data={
            "status": "ok",
            "workspace": workspace.kind,
            "cells": len(workspace),
            "regions": list(scenario.regions),
            "robots": list(scenario.team),
            "mission": scenario.mission.kind,
        },
        text=f"{args.scenario} is valid: {', '.join(counts)}, a {scenario.mission.kind} mission",
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
