"""Checks a Boolean mission's formula on a trace, whatever the supervisor saw.

Near a border a trace allows an atom both values. A clause is broken if no choice makes it true.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.missions.boolean.formula import VISIT, Literal, holds, literals
from mrplan_ros.missions.boolean.parser import parse
from mrplan_ros.model.margins import LEAST_POSE_NOISE, Margins
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.simulation.trace import Trace, pushes
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.polygons import region_polygons


def broken_clauses(
    workspace: Workspace, trace: Trace, progress: Progress, noise: float = 0.0
) -> Iterator[str]:
    """`noise`: how far a position of the trace may be from the true one."""
    scenario = workspace.scenario
    if (text := (progress.mission or scenario.mission).boolean) is None:
        return
    allows = cache(_Evidence(workspace, trace, progress, noise).allows)
    for clause in parse(text, scenario.regions):
        if not holds(clause.formula, set(filter(allows, literals(clause.formula)))):
            yield f"the trace does not meet {clause.text}"


class _Evidence:
    """Each robot's motion as straight steps: arrays of (steps, 2 ends, xyz)."""

    def __init__(self, workspace: Workspace, trace: Trace, progress: Progress, noise: float):
        self._workspace, self._withdrawn = workspace, progress.withdrawn
        self._leeway = max(noise, LEAST_POSE_NOISE)
        scenario, times = workspace.scenario, trace.times
        self._margins = Margins.of(scenario)
        self._polygons = {} if workspace.kind == "graph" else region_polygons(scenario)
        earliest, latest = trace.start_of(progress.mission)
        self._ends: dict[str, Floats] = {}
        self._may_count: dict[str, Floats] = {}
        self._must_count: dict[str, Floats] = {}
        for name, track in trace.tracks.items():
            end = np.array([*trace.ends[name], trace.end_heights[name]])
            if workspace.kind == "graph" and name in self._withdrawn:
                end[:2] = workspace.centres[workspace.nearest(trace.ends[name])]
            level = np.array([1, 1, scenario.flies(name)])
            self._ends[name] = np.array([[end, end]]) * level
            steps = np.stack([track[:-1], track[1:]], axis=1) * level
            pushed = pushes(times, track * level, self._margins.speed, self._leeway)
            driven = np.where(pushed[:, None, None], steps[:, [0, 0]], steps)
            in_time = times[:-1] <= trace.ended
            # Between measured poses a robot may have driven unseen.
            possible = (steps if noise else driven)[in_time & (times[1:] >= earliest)]
            self._may_count[name] = np.concatenate([possible, self._ends[name]])
            certain = driven[in_time & (times[:-1] >= latest)]
            self._must_count[name] = np.concatenate([certain, self._ends[name]])

    def allows(self, literal: Literal) -> bool:
        kind, region = literal.atom
        if literal.positive:
            steps = self._may_count if kind == VISIT else self._ends
            return any(self._meets(region, own, self._leeway) for own in steps.values())
        steps = self._must_count if kind == VISIT else self._ends
        # People may carry a withdrawn robot anywhere.
        members = (own for name, own in steps.items() if name not in self._withdrawn)
        return not any(self._meets(region, own, -self._leeway) for own in members)

    def _meets(self, region: str, steps: Floats, growth: float) -> bool:
        """Whether a step touches a region that has grown, or shrunk, by this much."""
        workspace = self._workspace
        low, high = workspace.scenario.span_of(region) or (-math.inf, math.inf)
        if workspace.kind == "graph":
            reach = GOAL_TOLERANCE + self._margins.tube if growth > 0 else GOAL_TOLERANCE / 2
            places = shapely.multipoints(workspace.centres[workspace.region_cells[region]])
            area = places.buffer(reach + growth)
        else:
            area = self._polygons[region].buffer(growth)
        left, bottom, right, top = area.bounds
        near = (steps.max(axis=1) >= (left, bottom, low - growth)) & (
            steps.min(axis=1) <= (right, top, high + growth)
        )
        flat = steps[near.all(axis=1), :, :2]
        moving = flat[(flat[:, 0] != flat[:, 1]).any(axis=1)]
        shapely.prepare(area)
        return bool(
            shapely.intersects_xy(area, flat[:, 0]).any()
            or shapely.intersects(area, shapely.linestrings(moving)).any()
        )
