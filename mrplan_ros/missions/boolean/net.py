"""The team as a Petri net with outputs, and what a solver says about it.

Algorithm 1 of Mahulea and Kloetzer, "Robot planning based on Boolean specifications using Petri net
models", 2018: a place for each cell, a transition for each move, a token for each robot.

A mixed team's net has a layer of places and transitions for each kind of robot, in which only the
moves that it fits are usable. The first layer is numbered as the workspace's cells and moves.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.missions.boolean.formula import END, VISIT, Atom, Literal
from mrplan_ros.petri.net import PetriNet

# The places that each robot passes, from its start.
Walks = list[list[int]]


@dataclass(frozen=True, eq=False)
class TeamNet:
    """The net of one request, as the solvers take it."""

    size: int
    """The number of places."""
    moves: Ints
    """(transitions, 2), sorted."""
    lengths: Floats
    starts: tuple[int, ...]
    outputs: Mapping[Atom, Ints]
    """The places where a token makes an atom true."""
    risks: Mapping[str, Ints]
    """For each region, the moves that enter it or may graze it."""
    usable: Bools
    """Moves that may be made."""
    holdable: Bools
    """Places where a robot may end."""
    settled: Mapping[Atom, bool] = field(default_factory=dict)
    """Atoms that no plan can change, such as a visit that has been made."""
    limits: tuple[tuple[Ints, int], ...] = ()
    """Sets of places, each with the most robots that may end in it."""
    congestion_weight: float = 0.0
    layers: int = 1

    @property
    def cells(self) -> int:
        """The number of places in a layer."""
        return self.size // self.layers

    def in_every_layer(self, cells: Ints | Sequence[int]) -> Ints:
        """The places of some cells."""
        return in_layers(cells, self.cells, self.layers)

    def move_of(self, robot: int, moves: Ints) -> Ints:
        """The transitions by which a robot makes some of the workspace's moves."""
        return moves + self.starts[robot] // self.cells * (len(self.moves) // self.layers)

    def place_of(self, robot: int, cells: Ints | Sequence[int]) -> Ints:
        """The places at which a robot is in some cells."""
        return np.array(cells, dtype=np.int64) + self.starts[robot] // self.cells * self.cells

    @cached_property
    def entered(self) -> Ints:
        """The cell that each transition enters."""
        return self.moves[:, 1] % self.cells

    @cached_property
    def petri(self) -> PetriNet:
        places = [f"p{place}" for place in range(self.size)]
        transitions = [f"t{source}_{target}" for source, target in self.moves.tolist()]
        return PetriNet.state_machine(places, transitions, self.moves[:, 0], self.moves[:, 1])

    @cached_property
    def marking(self) -> Ints:
        return np.bincount(np.array(self.starts, dtype=np.int64), minlength=self.size)

    @cached_property
    def _move_keys(self) -> Ints:
        return self.moves[:, 0] * self.size + self.moves[:, 1]

    def moves_of(self, walks: Iterable[Sequence[int]]) -> Ints:
        keys = [here * self.size + there for walk in walks for here, there in pairwise(walk)]
        return np.searchsorted(self._move_keys, np.array(keys, dtype=np.int64))

    def mask(self, places: Ints | Sequence[int]) -> Bools:
        mask = np.zeros(self.size, dtype=bool)
        mask[np.asarray(places, dtype=np.int64)] = True
        return mask

    def allowed(self, avoided: Iterable[str]) -> Bools:
        """The usable moves that keep out of these regions."""
        allowed = self.usable.copy()
        for region in avoided:
            allowed[self.risks[region]] = False
        return allowed

    def may_end(self, walks: Walks) -> bool:
        ends = [walk[-1] for walk in walks]
        fits = all(np.isin(ends, places).sum() <= limit for places, limit in self.limits)
        return fits and bool(self.holdable[ends].all())

    def distance(self, walks: Walks) -> float:
        return float(self.lengths[self.moves_of(walks)].sum())

    def congestion(self, walks: Walks) -> int:
        """The paper's b: how often the busiest cell is entered."""
        return int(np.bincount(self.entered[self.moves_of(walks)], minlength=1).max())

    def cost(self, walks: Walks) -> float:
        return self.distance(walks) + self.congestion_weight * self.congestion(walks)

    def facts(self, walks: Walks) -> list[Literal]:
        """The literals that the walks make certain. A grazed region gives neither of its two."""
        reached = {VISIT: np.zeros(self.size, dtype=bool), END: np.zeros(self.size, dtype=bool)}
        for walk in walks:
            reached[VISIT][walk] = reached[END][walk[-1]] = True
        fired = np.zeros(len(self.moves), dtype=bool)
        fired[self.moves_of(walks)] = True
        facts = []
        for atom, places in self.outputs.items():
            value = self.settled.get(atom, bool(reached[atom.kind][places].any()))
            certain = value or atom in self.settled or atom.kind == END
            if certain or not fired[self.risks[atom.region]].any():
                facts.append(Literal(atom, value))
        return facts


@dataclass(frozen=True)
class Outcome:
    """The best walks found, if any, and a proven lower bound on the cost of all walks."""

    walks: Walks | None = None
    cost: float = np.inf
    bound: float = 0.0

    @property
    def impossible(self) -> bool:
        return self.bound == np.inf

    @property
    def optimal(self) -> bool:
        return self.walks is not None and self.bound >= self.cost - tolerance(self.cost)


def in_layers(indices: Ints | Sequence[int], count: int, layers: int) -> Ints:
    """Indices into something of which each layer has `count`, for all layers."""
    return (count * np.arange(layers)[:, None] + np.array(indices, dtype=np.int64)).ravel()


def tolerance(cost: float) -> float:
    """Costs that differ by less than this count as equal."""
    return 1e-7 * max(1.0, cost)


def trails(starts: Sequence[int], arcs: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Shares arcs out among the tokens at `starts`; returns each token's arcs by index.

    Loops are spliced into a trail that meets them. A loop that no token meets is left out.
    """
    leaving: dict[int, list[int]] = defaultdict(list)
    for number, (source, _) in enumerate(arcs):
        leaving[source].append(number)

    def follow(node: int) -> list[int]:
        trail = []
        while leaving[node]:
            trail.append(leaving[node].pop())
            node = arcs[trail[-1]][1]
        return trail

    found = [follow(start) for start in starts]
    for trail in found:
        position = 0
        while position < len(trail):
            trail[position:position] = follow(arcs[trail[position]][0])
            position += 1
    return found


def walks_of_firings(net: TeamNet, firings: Floats) -> Walks:
    """Walks that fire each transition as often as a whole-numbered firing vector says."""
    arcs = np.repeat(net.moves, np.rint(firings).astype(np.int64), axis=0).tolist()
    return [
        [start, *(arcs[number][1] for number in trail)]
        for start, trail in zip(net.starts, trails(net.starts, arcs), strict=True)
    ]
