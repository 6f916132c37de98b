"""Refuses a plan that would stop a robot where no input cancels the drift."""

import numpy as np
import shapely

from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.geometry.polyline import coordinates, polyline, say, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan
from mrplan_ros.traffic.passage import add_gates, track_of
from mrplan_ros.traffic.plane import shrunk
from mrplan_ros.traffic.router import TrafficError
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A law may graze a wall or a corner. This many margins from any room, it is in a crack.
_MARGINS_IN_A_CRACK = 3


def check_holding(plan: Plan, workspace: TriangleWorkspace, inputs: VelocitySet) -> None:
    error = Margins.of(workspace.scenario).paced(plan.pace).error
    roomy = shrunk(workspace.free_space, error)
    shapely.prepare(roomy)
    tracks = {
        name: track_of(
            route, complex(*route.path[0]), plan.spacing or 4 * _MARGINS_IN_A_CRACK * error
        )
        for name, route in plan.routes.items()
    }
    for name, track in tracks.items():
        places = shapely.points(coordinates(track.points))
        for point in track.points[~shapely.dwithin(roomy, places, _MARGINS_IN_A_CRACK * error)]:
            if not inputs.can_hold(xy(point)):
                raise TrafficError(
                    f"the gap near {say(point)} is too narrow for {name}, "
                    "which could not hold against the drift there"
                )
    if plan.spacing == 0 or not workspace.scenario.safety.ordering:
        return
    add_gates(tracks, plan.spacing)
    for name, track in tracks.items():
        waits = (np.diff(polyline(plan.routes[name].path)) == 0).any()
        if waits and track.gates:
            point = track.points[np.searchsorted(track.along, track.gates[0].before)]
            if not inputs.can_hold(xy(point)):
                raise TrafficError(
                    f"{name} would have to wait for {track.gates[0].leader} near {say(point)}, "
                    "where no input cancels the drift"
                )
