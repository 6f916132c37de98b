"""Moves a grid's stops off the outlines of regions.

A cell belongs to a region when its centre does, however narrowly. A robot that stopped there
could be on either side.
"""

from dataclasses import replace

import numpy as np
import shapely

from mrplan_ros.geometry.polyline import coordinates, xy
from mrplan_ros.model.plans import Plan, Route, Stop
from mrplan_ros.workspace.grid import GridWorkspace

_OFFSETS = np.outer([0.5, 1.0, 1.5], np.exp(2j * np.pi * np.arange(8) / 8)).ravel()


def nudged(plan: Plan, workspace: GridWorkspace, depth: float) -> Plan:
    """Each stop is in the same regions as its cell, by `depth` where that is possible."""
    if not workspace.regions:
        return plan
    regions = np.array(list(workspace.regions.values()))
    outlines = shapely.boundary(regions)

    def moved(route: Route, stop: Stop) -> Stop:
        centre = shapely.Point(route.path[stop.step])
        if stop.point is not None or not shapely.dwithin(outlines, centre, depth).any():
            return stop
        near = shapely.dwithin(outlines, centre, 3 * depth)
        candidates = complex(centre.x, centre.y) + depth * np.r_[0, _OFFSETS]
        places = shapely.points(coordinates(candidates))[:, None]
        alike = shapely.intersects(regions[near], places) == shapely.intersects(
            regions[near], centre
        )
        room = (shapely.distance(outlines[near], places) * np.where(alike, 1, -1)).min(axis=1)
        return replace(stop, point=xy(candidates[np.minimum(room, 0.99 * depth).argmax()]))

    routes = {
        name: replace(route, stops=tuple(moved(route, stop) for stop in route.stops))
        for name, route in plan.routes.items()
    }
    return replace(plan, routes=routes)
