"""`check`."""

import logging
from typing import Any

from mrplan_ros.api.sources import Source, workspace_of
from mrplan_ros.crazyflie.radios import form_problem
from mrplan_ros.missions.planner import Planner
from mrplan_ros.workspace.placement import roomless_regions

log = logging.getLogger(__name__)


def check(scenario: Source) -> dict[str, Any]:
    """Raises ScenarioError for a bad scenario. Returns what `mrplan check --json` prints."""
    workspace = workspace_of(scenario)
    # A mission's planner checks what only that kind of mission has.
    Planner(workspace)
    for warning in roomless_regions(workspace):
        log.warning("%s", warning)
    for name, member in workspace.scenario.team.items():
        # Only a flight needs it, so the scenario still serves a simulation.
        if member.uri and (problem := form_problem(member.uri)):
            log.warning("team.%s: %s, so the bridge will refuse it", name, problem)
    return {
        "status": "ok",
        "workspace": workspace.kind,
        "cells": len(workspace),
        "regions": list(workspace.scenario.regions),
        "robots": list(workspace.scenario.team),
        "mission": workspace.scenario.mission.kind,
    }
