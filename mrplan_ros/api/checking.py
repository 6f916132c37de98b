"""`check`."""

import logging
from typing import Any

from mrplan_ros.api.sources import Source, workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.workspace.placement import no_room

log = logging.getLogger(__name__)


def check(scenario: Source) -> dict[str, Any]:
    """Raises ScenarioError for a bad scenario. Returns what `mrplan check --json` prints."""
    workspace = workspace_of(scenario)
    # A mission's planner checks what only that kind of mission has.
    Planner(workspace)
    for name, cells in workspace.region_cells.items():
        if not len(cells):
            log.warning("region '%s' has no free space: %s", name, no_room(workspace))
    return {
        "status": "ok",
        "workspace": workspace.kind,
        "cells": len(workspace),
        "regions": list(workspace.scenario.regions),
        "robots": list(workspace.scenario.team),
        "mission": workspace.scenario.mission.kind,
    }
