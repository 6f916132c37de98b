"""The default method: exact, with no horizon.

The least distance is found on the reduced net. If congestion counts, that plan and its bound
start a second search, on the whole net.
"""

import math

import numpy as np

from mrplan_ros.missions.boolean.branch_and_price import BranchAndPrice, Relaxation, TimeLimits
from mrplan_ros.missions.boolean.cnf import Cnf
from mrplan_ros.missions.boolean.firings import Firings
from mrplan_ros.missions.boolean.formula import Formula, holds
from mrplan_ros.missions.boolean.legs import Legs
from mrplan_ros.missions.boolean.net import Outcome, TeamNet
from mrplan_ros.missions.boolean.program import OutOfTime
from mrplan_ros.missions.boolean.stations import Stations

# With more possible legs than this, their table would take too much memory.
MAX_LEGS = 12_000_000


def contradictory(net: TeamNet, formula: Formula, limits: TimeLimits) -> bool:
    """Whether the formula is proved false by logic alone, given the settled atoms."""
    cnf = Cnf.of(formula, net.settled).simplified()
    if cnf is None or not cnf.disjunctions:
        return cnf is None
    return BranchAndPrice(Relaxation(cnf), limits, Outcome()).run().impossible


def solve(net: TeamNet, formula: Formula, limits: TimeLimits) -> Outcome:
    """The cheapest walks that meet a formula, or the best within the limits, and a bound."""
    cnf = Cnf.of(formula, net.settled).simplified()
    if cnf is None or contradictory(net, formula, limits):
        return Outcome(bound=np.inf)
    idle = [[start] for start in net.starts]
    if net.may_end(idle) and holds(formula, set(net.facts(idle))):
        return Outcome(idle, 0.0, 0.0)
    stations = Stations(net, cnf)
    if not net.starts or not stations.finishes:
        return Outcome(bound=np.inf)
    if stations.sources * stations.count > MAX_LEGS:
        return BranchAndPrice(Firings(net, cnf), limits, Outcome()).run()
    try:
        legs = Legs(stations, limits.final)
    except OutOfTime:
        return Outcome()
    weight = net.congestion_weight
    if not weight:
        return BranchAndPrice(legs, limits, Outcome()).run()

    halfway = TimeLimits(limits.content.share(0.5), limits.final)
    shortest = BranchAndPrice(legs, halfway, Outcome()).run()
    if shortest.walks is None:
        return shortest
    # Some robot must move, so some place is entered.
    known = Outcome(shortest.walks, net.cost(shortest.walks), shortest.bound + weight)
    if known.optimal or limits.content.passed:
        return known
    most_congestion = math.floor((known.cost - shortest.bound) / weight + 1e-9)
    return BranchAndPrice(Firings(net, cnf, most_congestion), limits, known).run()
