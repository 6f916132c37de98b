"""Connectivity: a region counts as visited only if flow gets there from a robot.

Without these cuts a loop of firings that no robot is on would satisfy `visit`. For a set of nodes
that holds a region and no robot, the flow into the set must be at least the region's variable.
These are the subtour cuts of Dantzig, Fulkerson and Johnson, "Solution of a large-scale
traveling-salesman problem", 1954.
"""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Floats, Ints
from mrplan_ros.missions.boolean.cnf import Cnf, inequality
from mrplan_ros.missions.boolean.formula import VISIT

_SINK = -1
_EMPTY = 1e-7
_LEAST_VIOLATION = 1e-3


@dataclass(frozen=True)
class Demand:
    """Flow into `nodes`, plus these multiples of variables, must come to `least`."""

    nodes: tuple[int, ...]
    variables: list[int]
    factors: list[float]
    least: float

    def amount(self, values: Floats) -> float:
        return self.least - sum(
            values[variable] * factor
            for variable, factor in zip(self.variables, self.factors, strict=True)
        )

    def row(self, entering: Ints) -> tuple[Ints, Floats]:
        """The columns and factors of the cut whose set these columns enter."""
        columns = np.concatenate([entering, self.variables]).astype(np.int64)
        return columns, np.concatenate([np.ones(len(entering)), self.factors])


def demands(cnf: Cnf, nodes_of: Mapping[int, Ints]) -> list[Demand]:
    """One for each wanted visit, and one for each choice between a visit and other regions.

    The second kind is not needed for correctness. It keeps half a robot from making two options
    half true, which raises the bound a great deal.
    """
    visits = cnf.occurring(VISIT, True)
    found = [Demand(tuple(nodes_of[visit].tolist()), [visit], [-1.0], 0.0) for visit in visits]
    for options in cnf.disjunctions:
        goals = [variable for variable, sign in options if sign and variable in nodes_of]
        if len(goals) > 1 and any(goal in visits for goal in goals):
            nodes = np.unique(np.concatenate([nodes_of[goal] for goal in goals]))
            others = tuple(option for option in options if option[0] not in goals)
            found.append(Demand(tuple(nodes.tolist()), *inequality(others)))
    return found


class Flow:
    """The arcs that a solution uses, as capacities."""

    def __init__(self, arcs: Ints, amounts: Floats, robots: Container[int]) -> None:
        self.robots = robots
        self.into: dict[int, dict[int, float]] = defaultdict(dict)
        used = amounts > _EMPTY
        for (source, target), amount in zip(
            arcs[used].tolist(), amounts[used].tolist(), strict=True
        ):
            self.into[target][source] = self.into[target].get(source, 0.0) + amount

    def starved(self, nodes: tuple[int, ...], amount: float) -> list[int] | None:
        """The smallest set around `nodes` that lets less than `amount` in; None if there is none.

        Augmenting paths are sought backwards, so the work stays near the nodes.
        """
        spare: dict[int, dict[int, float]] = {}
        while amount > _LEAST_VIOLATION:
            towards = dict.fromkeys(nodes, _SINK)
            queue = list(nodes)
            for node in queue:
                if node in self.robots:
                    break
                for source in spare[node] if node in spare else self.into.get(node, ()):
                    if source not in towards:
                        towards[source] = node
                        queue.append(source)
            else:
                return queue
            path = []
            while node != _SINK:
                path.append(node)
                if node not in spare:
                    spare[node] = dict(self.into.get(node, {}))
                node = towards[node]
            step = min([amount, *(spare[target][source] for source, target in pairwise(path))])
            for source, target in pairwise(path):
                spare[source][target] = spare[source].get(target, 0.0) + step
                spare[target][source] -= step
                if spare[target][source] <= _EMPTY:
                    del spare[target][source]
            amount -= step
        return None
