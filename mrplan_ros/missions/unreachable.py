"""Which goal of a `reach` or `goto` mission cannot be reached, and why."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from mrplan_ros.arrays import Bools
from mrplan_ros.missions.goals import Goal
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import Plan, PlanRequest, PlanStatus
from mrplan_ros.shortest_paths import arc_matrix, reachable_from

_TOO_WEAK = "the input is too weak"
_MOST_NAMED = 3


def explain(
    model: Model,
    request: PlanRequest,
    goals: Sequence[Goal],
    left: Sequence[Goal],
    allowed: Bools,
    reachable: Bools,
) -> Plan:
    """The answer when `reachable`, (rows, goals), has no matching that serves every row.

    `left` is what parked robots leave of each goal.
    """
    names = list(request.robots)
    wanted = allowed.any(axis=0)
    owners = maximum_bipartite_matching(csr_matrix(reachable), perm_type="row")
    unserved = np.flatnonzero(wanted & (owners < 0))
    index = int(unserved[reachable[:, unserved].sum(axis=0).argmin()])
    rivals, able = _short_of_robots(reachable, owners.tolist(), index)
    others = [name for row, name in enumerate(names) if allowed[row, index] and row not in able]
    goal = goals[index]
    status, cause = _cause(model, request, goal, left[index], others)
    # Only the input's weakness and failed moves may be the fault of the triangles.
    by_mesh = status == "not_found" or cause.startswith(_TOO_WEAK)
    details = {} if by_mesh or model.velocities is None else {"on_any_mesh": True}
    if not able:
        who = others[0] if len(others) == 1 else "any robot"
        reason = f"goal {goal.name} cannot be reached by {who}: {cause}"
        return Plan(status, reason=reason, details=details)
    listed = ", ".join(goals[rival].name for rival in sorted(rivals))
    robots = ", ".join(
        names[row] if row < len(names) else "a finished robot" for row in sorted(able)
    )
    return Plan(
        status,
        reason=f"the {len(rivals)} goals {listed} can be reached only by {robots}; "
        f"{', '.join(others)} cannot reach {goal.name}: {cause}",
        details=details,
    )


def _short_of_robots(reachable: Bools, owners: list[int], goal: int) -> tuple[set[int], set[int]]:
    """Goals, around an unserved one, that outnumber the robots that can reach them.

    There always are some (Hall, "On representatives of subsets", 1935).
    """
    goals, waiting = {goal}, [goal]
    robots: set[int] = set()
    while waiting:
        for robot in set(np.flatnonzero(reachable[:, waiting.pop()]).tolist()) - robots:
            robots.add(robot)
            waiting.append(owners.index(robot))
            goals.add(waiting[-1])
    return goals, robots


def _cause(
    model: Model, request: PlanRequest, goal: Goal, left: Goal, robots: list[str]
) -> tuple[PlanStatus, str]:
    """Put the restrictions back one at a time, until the goal is cut off."""
    workspace, progress = model.workspace, request.progress
    starts = [request.robots[name].cell for name in robots]

    def connected(usable: Bools) -> bool:
        graph = arc_matrix(len(workspace), workspace.moves[usable])
        return bool(reachable_from(graph, starts)[list(goal.cells)].any())

    if not connected(model.open_moves(())):
        if workspace.kind == "graph":
            return "infeasible", "no edges lead there"
        radius = model.scenario.least_radius
        narrow = f", or the gaps are too narrow for a radius of {radius:g} m" if radius else ""
        return "infeasible", f"obstacles cut it off{narrow}"
    misfits = [model.accesses.misfit(name, request, goal) for name in robots]
    if misfits and all(misfits):
        return "infeasible", "; ".join(misfits[:_MOST_NAMED])
    if goal.spots == ():
        return "infeasible", (
            "no admissible input holds a robot there against the drift "
            "(with `hold: false` it is enough to get there)"
        )
    closed = model.closed_cells(progress)
    regions = ", ".join(progress.closed)
    if np.isin(goal.cells, closed).all():
        return "infeasible", f"it lies in a closed region ({regions})"
    usable = model.open_moves(closed)
    if not connected(usable):
        return "infeasible", f"every way leads through a closed region ({regions})"
    parked = ", ".join(request.parked)
    if not left.cells or left.spots == ():
        return "infeasible", f"a parked robot ({parked}) stands on it"
    usable[model.blocked_moves(request.parked.values())] = False
    if not connected(usable):
        return "infeasible", f"a parked robot ({parked}) blocks every way"
    if progress.banned:
        moves = ", ".join(
            f"{workspace.label(a)} to {workspace.label(b)}" for a, b in progress.banned
        )
        return "not_found", f"no way is left without the moves that kept failing ({moves})"
    if model.accesses.mixed:
        others = ", ".join([*progress.closed, *request.parked])
        causes = [
            *filter(None, misfits),
            *[f"there is no room to get past {others}"] * bool(others),
        ]
        return "infeasible", "; ".join(causes[-_MOST_NAMED:]) or "no way has room"
    held = " and on to a point that it can hold" if goal.spots else ""
    around = f", around the closed regions ({regions})" if regions else ""
    return "infeasible", (
        f"{_TOO_WEAK}: no sequence of control laws takes a robot there{held}{around}"
    )
