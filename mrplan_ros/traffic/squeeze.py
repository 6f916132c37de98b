"""A grid cell is free when a robot just fits, so a grid's passages can be narrower than margins.

The safety filter would refuse to enter those. Such a plan is run slowly, with a wall margin that
fits, but never one below the pose noise.
"""

from dataclasses import replace

import numpy as np
import shapely

from mrplan_ros.geometry.polyline import Polyline, coordinates, polyline, rings
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan
from mrplan_ros.workspace.grid import GridWorkspace

_SLOWEST = 0.2
# The share of a passage's spare room that the filter keeps; the rest is for steering.
_KEPT = 0.6


def squeezed(plan: Plan, workspace: GridWorkspace) -> Plan:
    margins = Margins.of(workspace.scenario).paced(plan.pace)
    if workspace.resolution / 2 - margins.radius >= margins.error:
        return plan
    room = _least_room(plan, workspace, margins)
    if room >= margins.error:
        return plan
    pace = max(min(plan.pace, room / (margins.error + margins.tube)), _SLOWEST)
    return replace(plan, pace=pace, wall_margin=max(_KEPT * room, margins.noise))


def _least_room(plan: Plan, workspace: GridWorkspace, margins: Margins) -> float:
    """Beyond the radius, where it is least, for a robot that may give way to a wall beside it."""
    walls = [np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings(workspace.floor)]
    tree = shapely.STRtree(shapely.linestrings(np.concatenate(walls).view(float).reshape(-1, 2, 2)))

    def spare(points: Polyline) -> np.ndarray:
        places = shapely.points(coordinates(points.ravel()))
        _, distances = tree.query_nearest(places, return_distance=True, all_matches=False)
        return distances.reshape(points.shape) - margins.radius

    paths = [polyline(route.path) for route in plan.routes.values()]
    points = np.unique(np.concatenate([np.r_[path, (path[1:] + path[:-1]) / 2] for path in paths]))
    tight = points[spare(points) < margins.error]
    around = np.exp(2j * np.pi * np.arange(8) / 8)
    beside = np.r_[0, np.outer([0.25, 0.5, 1, 1.5], around).ravel()] * margins.error
    return float(spare(tight[:, None] + beside).max(axis=1).min()) if len(tight) else np.inf
