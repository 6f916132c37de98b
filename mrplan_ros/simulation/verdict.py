"""Judges a run on its trace. Whatever the supervisor believed, a broken promise fails it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from mrplan_ros.arrays import Point
from mrplan_ros.execution.admission import allowances
from mrplan_ros.execution.messages import State, Status
from mrplan_ros.geometry.polyline import say
from mrplan_ros.model.margins import LEAST_POSE_NOISE, Margins
from mrplan_ros.scenario.fields import Destination, Location, from_above
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.simulation.approaches import closest_pair, closest_to_obstacle
from mrplan_ros.simulation.boolean_verdict import broken_clauses
from mrplan_ros.simulation.ltl_verdict import false_clauses
from mrplan_ros.simulation.obstacles import collisions
from mrplan_ros.simulation.trace import Trace
from mrplan_ros.workspace.base import Workspace

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Verdict:
    """How a run ended, and its least distances."""

    status: State
    reason: str
    min_separation: float | None
    min_clearance: float | None


def judge(
    workspace: Workspace,
    trace: Trace,
    state: State,
    reason: str,
    last: Status | None,
    *,
    measured: bool = False,
) -> Verdict:
    """`state` and `reason`: how the run ended, by its own account. `last`: the final status.

    `measured`: the trace holds poses and not true positions, so their noise is allowed for.
    """
    scenario = workspace.scenario
    radii, noise = scenario.radii, Margins.of(scenario).noise
    to_wall, between = allowances(noise) if measured else (_ROUNDING, _ROUNDING)
    pair, wall = closest_pair(trace, None, scenario, between), closest_to_obstacle(trace, workspace)
    separation, clearance = pair.distance if pair else None, wall.distance if wall else None
    if len(set(radii.values())) > 1:
        pair, wall = (
            closest_pair(trace, radii, scenario, between),
            closest_to_obstacle(trace, workspace, radii),
        )
    faults = []
    if pair is not None and pair.distance < sum(radii[name] for name in pair.robots) - between:
        faults.append(f"VIOLATION: two centres came within {pair.distance:.3f} m ({pair})")
    if wall is not None and wall.distance < radii[wall.robots[0]] - to_wall:
        faults.append(
            f"VIOLATION: a centre's distance to an obstacle fell to {wall.distance:.3f} m ({wall})"
        )
    if not measured:
        faults += collisions(scenario, trace)
    if state == "completed" and last is not None:
        # The supervisor cannot put a robot more exactly than it sees it.
        tolerance = GOAL_TOLERANCE + 3 * max(noise - LEAST_POSE_NOISE, 0.0) + to_wall
        faults += _off_goals(workspace, trace, last, tolerance)
        faults += broken_clauses(workspace, trace, last.progress, to_wall * measured)
        # On poses, the formula's monitor has already tried every history that their noise allows.
        faults += () if measured else false_clauses(workspace, trace, last.progress)
    if faults:
        state, reason = "failed", "; ".join(faults if state == "completed" else [reason, *faults])
    return Verdict(state, reason, separation, clearance)


def _off_goals(workspace: Workspace, trace: Trace, last: Status, tolerance: float) -> Iterator[str]:
    mission = last.progress.mission or workspace.scenario.mission
    ends = {name: end for name, end in trace.ends.items() if name not in last.progress.withdrawn}
    scenario, heights = workspace.scenario, trace.end_heights

    def miss(robot: str, goal: Destination) -> float:
        level = _distance(workspace, ends[robot], from_above(goal), tolerance, holds=mission.hold)
        low, high = scenario.span_of(goal) or (-math.inf, math.inf)
        height = heights[robot] * scenario.flies(robot)
        return math.hypot(level, max(low - height, height - high, 0.0))

    if mission.reach is not None:
        names = list(ends)
        near = [[miss(name, goal) <= tolerance for goal in mission.reach] for name in names]
        matched = maximum_bipartite_matching(csr_array(near), perm_type="column") if names else ()
        if len(mission.reach) < len(names):
            for index in sorted(set(range(len(mission.reach))) - set(matched)):
                yield f"no robot ended on the goal mission.reach[{index}]"
            return
        for name in (name for name, goal in zip(names, matched, strict=True) if goal < 0):
            yield f"{name} ended at {say(complex(*ends[name]))}, on no goal of its own"
        return
    for name, end in ends.items():
        believed = last.robots[name].position if name in last.robots else None
        if mission.goto is not None and name in mission.goto:
            distance, what = miss(name, mission.goto[name]), "its goal"
        elif believed is not None:
            # The planner chose where it was to end, and the supervisor saw it there.
            distance, what = math.dist(end, believed), "where its poses put it"
        else:
            continue
        if distance > tolerance:
            yield f"{name} ended at {say(complex(*end))}, {distance:.2f} m from {what}"


def _distance(
    workspace: Workspace, end: Point, goal: Location, enough: float, *, holds: bool
) -> float:
    """From a robot to a goal; any distance up to `enough` is as good as the least."""
    if holds and workspace.kind == "triangles" and not isinstance(goal, str):
        return math.dist(end, goal[:2])
    cells = workspace.cells_at(goal)
    least = math.inf
    for cell in cells[np.argsort(np.hypot(*(workspace.centres[cells] - end).T))].tolist():
        if (least := min(least, workspace.distance(cell, end))) <= enough:
            break
    return least
