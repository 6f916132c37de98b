"""MILP (2) of Mahulea and Kloetzer, written as printed: k markings and k firing vectors.

The paper is Mahulea and Kloetzer, "Robot planning based on Boolean specifications using Petri net
models", 2018.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.sparse import hstack, identity

from mrplan_ros.missions.boolean.cnf import Cnf, inequality
from mrplan_ros.missions.boolean.formula import END, VISIT, Formula
from mrplan_ros.missions.boolean.net import Outcome, TeamNet, walks_of_firings

_HIGHS_FEASIBLE = 2


@dataclass(frozen=True)
class Sizes:
    """Of the net and of MILP (2), to compare with those that the paper gives."""

    places: int
    transitions: int
    variables: int
    equalities: int
    inequalities: int


class PaperMilp:
    """Its optimum and its bound are those of plans with at most `horizon` moves a robot."""

    def __init__(self, net: TeamNet, formula: Formula, horizon: int) -> None:
        self.net = net
        petri, robots = net.petri, len(net.starts)
        cnf = Cnf.of(formula, net.settled, list(net.outputs))
        self.contradictory = () in cnf.disjunctions
        m = cp.Variable((net.size, horizon), nonneg=True)
        sigma = cp.Variable((len(net.moves), horizon), integer=True, nonneg=True)
        x = cp.Variable(cnf.size, boolean=True)
        b = cp.Variable(nonneg=True)

        rules = []
        for i in range(horizon):
            before = m[:, i - 1] if i else net.marking
            rules.append(m[:, i] == before + petri.incidence @ sigma[:, i])
            rules.append(before - petri.pre @ sigma[:, i] >= 0)
        for options in filter(None, cnf.disjunctions):
            variables, factors, least = inequality(options)
            rules.append(np.array(factors) @ x[variables] >= least)
        tokens = {END: m[:, -1], VISIT: net.marking + cp.sum(m, axis=1)}
        most = {END: robots, VISIT: robots * (horizon + 1)}
        for number, atom in enumerate(cnf.atoms):
            v = np.bincount(net.outputs[atom], minlength=net.size)
            rules.append(most[atom.kind] * x[number] >= v @ tokens[atom.kind])
            rules.append(x[number] <= v @ tokens[atom.kind])
        self.firings = cp.sum(sigma, axis=1)
        by_cell = hstack([identity(net.cells)] * net.layers)
        rules.append((by_cell @ petri.post) @ self.firings <= b)

        # Not in the paper, and absent from a first plan for robots without dynamics on triangles.
        for number, region in cnf.occurring(VISIT, False).items():
            risky = net.risks[region]
            grazing = risky[~np.isin(net.moves[risky, 1], net.outputs[cnf.atoms[number]])]
            if len(grazing):
                rules.append(cp.sum(self.firings[grazing]) <= most[VISIT] * x[number])
        if not net.usable.all():
            rules.append(self.firings[~net.usable] == 0)
        if not net.holdable.all():
            rules.append(tokens[END][~net.holdable] == 0)
        rules += [cp.sum(tokens[END][places]) <= limit for places, limit in net.limits]

        cost = net.lengths @ self.firings + net.congestion_weight * b
        self.problem = cp.Problem(cp.Minimize(cost), rules)

    @property
    def sizes(self) -> Sizes:
        metrics = self.problem.size_metrics
        return Sizes(
            places=self.net.size,
            transitions=len(self.net.moves),
            variables=int(metrics.num_scalar_variables),
            equalities=int(metrics.num_scalar_eq_constr),
            inequalities=int(metrics.num_scalar_leq_constr),
        )

    def solve(self, seconds: float) -> Outcome:
        if self.contradictory:
            return Outcome(bound=np.inf)
        # Step by step, since cvxpy's `solve` warns about a time limit, or fails if it left no plan.
        data, chain, inverse = self.problem.get_problem_data(cp.HIGHS)
        options = {"time_limit": max(seconds, 0.0), "mip_rel_gap": 0.0}
        result = chain.solve_via_data(self.problem, data, solver_opts=options)
        if "Infeasible" in result["model_status"]:
            return Outcome(bound=np.inf)
        bound = max(0.0, result["info"].mip_dual_bound)
        if result["info"].primal_solution_status != _HIGHS_FEASIBLE:
            return Outcome(bound=bound)
        self.problem.unpack(chain.invert(result, inverse))
        walks = walks_of_firings(self.net, self.firings.value)
        cost = self.net.cost(walks)
        return Outcome(walks, cost, cost if result["model_status"] == "kOptimal" else bound)
