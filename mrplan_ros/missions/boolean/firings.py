"""Distance plus congestion, as one firing vector on the whole net.

The state equation m = m0 + C sigma stands once, with no horizon. Connectivity cuts take the place
of the paper's intermediate markings.

The paper is Mahulea and Kloetzer, "Robot planning based on Boolean specifications using Petri net
models", 2018.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_matrix, identity, vstack

from mrplan_ros.arrays import Floats
from mrplan_ros.missions.boolean.branch_and_price import WHOLE, Relaxation, cost_step
from mrplan_ros.missions.boolean.cnf import Cnf
from mrplan_ros.missions.boolean.cuts import Flow, demands
from mrplan_ros.missions.boolean.formula import END, VISIT
from mrplan_ros.missions.boolean.net import TeamNet, Walks, walks_of_firings

# A cut is followed by wider ones around it, or the flow would be drawn out by one cell a round.
_NESTED_CUTS = 30


class Firings(Relaxation):
    """The relaxation whose columns say how often each transition fires."""

    def __init__(self, net: TeamNet, cnf: Cnf, most_congestion: float = np.inf) -> None:
        super().__init__(cnf)
        self.net = net
        program, robots = self.program, len(net.starts)
        self.cost_step = cost_step(np.append(net.lengths, net.congestion_weight))
        self.allowed = net.allowed(cnf.forbidden(VISIT).values())
        visits = cnf.occurring(VISIT, True)
        # A best plan has a leg for each robot and each visit at most, and no leg has a loop.
        busiest = min(most_congestion, robots + len(visits))

        congestion = program.add_columns([net.congestion_weight], busiest)
        self.congestion = congestion.start
        self.decisions.insert(0, congestion)
        above = program.rows
        for tokens in net.marking.tolist():
            program.add_row(least=-tokens, most=-tokens)

        def columns(costs: Floats, upper: ArrayLike, state: csc_matrix) -> int:
            entries = vstack([csc_matrix((above, len(costs))), state], format="csc", dtype=float)
            return program.add_columns(costs, upper, entries).start

        self.first_move = columns(net.lengths, busiest * self.allowed, net.petri.incidence)
        first_place = columns(np.zeros(net.size), robots * net.holdable, -identity(net.size))

        goals = {v: net.outputs[cnf.atoms[v]] for v in visits | cnf.occurring(END, True)}
        for variable in cnf.occurring(END, True):
            program.add_difference(variable, first_place + goals[variable])
        for variable in cnf.occurring(END, False):
            program.add_difference(first_place + net.outputs[cnf.atoms[variable]], variable, robots)
        for places, limit in net.limits:
            program.add_row(first_place + places, most=limit)
        for variable, region in cnf.occurring(VISIT, False).items():
            risky = net.risks[region][self.allowed[net.risks[region]]]
            for place in np.unique(net.moves[risky, 1]):
                entering = risky[net.moves[risky, 1] == place]
                program.add_difference(self.first_move + entering, variable, busiest)
        self.demands = demands(cnf, goals)

    def _firings(self, values: Floats) -> Floats:
        return values[self.first_move : self.first_move + len(self.net.moves)]

    def enforce(self, values: Floats) -> bool:
        if not self.net.congestion_weight:
            return False
        targets = self.net.entered
        entries = np.bincount(targets, self._firings(values), minlength=self.net.size)
        crowded = np.flatnonzero(entries > values[self.congestion] + 10 * WHOLE)
        for place in crowded:
            entering = self.first_move + np.flatnonzero(targets == place)
            self.program.add_difference(entering, self.congestion)
        return bool(len(crowded))

    def connect(self, values: Floats) -> bool:
        net, before = self.net, self.program.rows
        sources, targets = net.moves.T
        flow = Flow(net.moves, self._firings(values), set(net.starts))
        for demand in self.demands:
            nodes, amount = demand.nodes, demand.amount(values)
            for _ in range(_NESTED_CUTS):
                members = flow.starved(nodes, amount)
                if members is None:
                    break
                inside = net.mask(members)
                entering = np.flatnonzero(inside[targets] & ~inside[sources] & self.allowed)
                self.program.add_cut(*demand.row(self.first_move + entering), demand.least)
                if not len(entering):
                    break
                nodes = (*members, *np.unique(sources[entering]).tolist())
        return self.program.rows > before

    def plan(self, values: Floats) -> tuple[Walks, float]:
        walks = walks_of_firings(self.net, self._firings(values))
        return walks, self.net.cost(walks)
