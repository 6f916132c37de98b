"""Linear program (7) of Kloetzer and Mahulea, through cvxpy and HiGHS: the reference for `reach`.

The net gets one more place for each robot, which holds its token at the start, as a robot that has
just started has no previous cell. Goals may overlap, so the final marking is split among them.
A robot too many ends at its start, in a goal that stands for having none.

The paper is Kloetzer and Mahulea, "A Petri net based approach for multi-robot path planning", 2014.
"""

import warnings

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_matrix

from mrplan_ros.arrays import Ints
from mrplan_ros.missions.goal_planner import AssignmentProblem
from mrplan_ros.missions.routing import Way
from mrplan_ros.model.plans import Plan
from mrplan_ros.petri.net import PetriNet


def solve_lp(problem: AssignmentProblem, time_limit: float | None) -> list[Way] | Plan | None:
    """A way for each row, None if there is none, or the answer if time ran out."""
    weighted, departures = problem.net, problem.departures
    history, first_start = weighted.model.history, len(weighted.usable)
    rows, goal_count = problem.allowed.shape
    place_count = first_start + rows

    live = np.isfinite(weighted.weights)
    robot, choice = np.nonzero(np.isfinite(departures.weights))
    sources = np.concatenate([history.sources[live], first_start + robot])
    targets = np.concatenate([history.targets[live], departures.places[robot, choice]])
    delta = np.concatenate([weighted.weights[live], departures.weights[robot, choice]])

    arrivals = [weighted.arrivals(goal) for goal in problem.goals]
    stayer, stays_for = np.nonzero(np.isfinite(problem.staying) & problem.allowed)
    counts = [len(arrival.places) for arrival in arrivals]
    end_places = np.concatenate([*(arrival.places for arrival in arrivals), first_start + stayer])
    end_goals = np.concatenate([np.arange(goal_count).repeat(counts), stays_for])
    end_weights = [*(arrival.weights for arrival in arrivals), problem.staying[stayer, stays_for]]
    if not len(end_places):
        return None

    # Ending at a place is one more transition, into a place that stands for the goal.
    sources, targets = np.r_[sources, end_places], np.r_[targets, place_count + end_goals]
    delta = np.concatenate([delta, *end_weights])
    net = PetriNet.state_machine(
        [""] * (place_count + goal_count), [""] * len(delta), sources, targets
    )
    initial = np.zeros(len(net.places))
    initial[first_start:place_count] = 1
    sigma = cp.Variable(len(delta), nonneg=True)
    incidence = csr_matrix(net.incidence)
    program = cp.Problem(
        cp.Minimize(delta @ sigma),
        [
            initial[:place_count] + incidence[:place_count] @ sigma == 0,
            incidence[place_count:] @ sigma <= 1,
        ],
    )
    # The simplex method ends on a vertex, and all vertices are integer.
    options = {"solver": "simplex", "time_limit": np.inf if time_limit is None else time_limit}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        program.solve(solver=cp.HIGHS, highs_options=options)
    if program.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return None
    if program.status != cp.OPTIMAL:
        reason = "the linear program was not solved within the time limit"
        return Plan("not_found", reason=reason, cut_short=True)
    firings = np.rint(np.asarray(sigma.value)).astype(np.int64)
    return _fire(sources.repeat(firings), targets.repeat(firings), range(first_start, place_count))


def _fire(sources: Ints, targets: Ints, starts: range) -> list[Way]:
    """Move one token after another along the firings, until it is in a goal's place."""
    unused: dict[int, list[int]] = {}
    for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
        unused.setdefault(source, []).append(target)
    ways = []
    for place in starts:
        places = []
        while (place := unused[place].pop()) < starts.stop:
            places.append(place)
        ways.append(Way(place - starts.stop, places))
    return ways
