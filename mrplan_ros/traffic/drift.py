"""Refuses a plan that would stop a robot where no input cancels the drift."""

import numpy as np
import shapely

from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.geometry.inset import inset
from mrplan_ros.geometry.polyline import (
    at_indices,
    coordinates,
    lengths_along,
    polyline,
    say,
    subdivision,
    xy,
)
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A law may graze a wall or a corner. This many margins from any room, it is in a crack.
_MARGINS_IN_A_CRACK = 3


def check_holding(plan: Plan, workspace: Workspace) -> None:
    """Raises NoRoom."""
    dynamics = workspace.scenario.robot.dynamics
    assert isinstance(workspace, TriangleWorkspace) and dynamics is not None
    inputs, error = VelocitySet(dynamics), Margins.of(workspace.scenario).error
    roomy, crack = inset(workspace.free_space, error), _MARGINS_IN_A_CRACK * error
    shapely.prepare(roomy)
    for name in plan.cuts or plan.routes:
        route = plan.routes[name]
        path = polyline(route.path)
        points = at_indices(path, subdivision(path, plan.spacing / 4 or crack))
        for point in points[~shapely.dwithin(roomy, shapely.points(coordinates(points)), crack)]:
            if not inputs.can_hold(xy(point)):
                raise NoRoom(
                    f"the gap near {say(point)} is too narrow for {name}, "
                    "which could not hold against the drift there",
                    [name],
                )
        if route.waits and (np.diff(path) == 0).any():
            wait = route.waits[0]
            point = complex(np.interp(wait.before, lengths_along(path), path))
            if not inputs.can_hold(xy(point)):
                raise NoRoom(
                    f"{name} would have to wait for {wait.leader} near {say(point)}, "
                    "where no input cancels the drift",
                    [name],
                )
