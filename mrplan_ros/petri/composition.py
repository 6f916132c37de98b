"""General nets built from named parts: composition, refinement and reduction of places.

After Kobayashi and Ushio, "An application of LLP supervisory control with Petri net models in
mobile robots", 2000. Nets are joined on transitions of the same name, so a shared transition fires
only when every part enables it. A refined place keeps its tokens: it counts those of its parts.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_matrix

from mrplan_ros.petri.net import PetriNet

# The tokens of each place that has some.
Marking = Mapping[str, int]


@dataclass(frozen=True)
class Transition:
    """A transition with its arcs, each a place and a weight."""

    name: str
    takes: Mapping[str, int] = field(default_factory=dict)
    gives: Mapping[str, int] = field(default_factory=dict)
    permits: Mapping[str, int] = field(default_factory=dict)
    """Permission arcs: tokens that must be there, and stay."""
    controllable: bool = True

    def fire(self, marking: Marking) -> Marking | None:
        """The marking after a firing, or None if the transition is not enabled."""
        after = dict(marking)
        for place, weight in self.takes.items():
            left = after.pop(place, 0) - weight
            if left < 0:
                return None
            if left:
                after[place] = left
        if any(after.get(place, 0) < weight for place, weight in self.permits.items()):
            return None
        for place, weight in self.gives.items():
            after[place] = after.get(place, 0) + weight
        return after


@dataclass(frozen=True, eq=False)
class MarkedNet:
    """A net with named places and transitions, and its initial marking."""

    places: tuple[str, ...]
    transitions: tuple[Transition, ...]
    marking: Marking = field(default_factory=dict)

    def __post_init__(self) -> None:
        for names in (self.places, [transition.name for transition in self.transitions]):
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f"{repeated[0]} is named twice")
        places = set(self.places)
        arcs = [weights for t in self.transitions for weights in (t.takes, t.gives, t.permits)]
        for weights in (self.marking, *arcs):
            for place, weight in weights.items():
                if place not in places:
                    raise ValueError(f"{place} is no place of the net")
                if weight < 1:
                    raise ValueError(f"the weight or the tokens of {place} must be at least 1")

    def successors(self, marking: Marking) -> list[tuple[Transition, Marking]]:
        """Each enabled transition, in the net's order, and the marking that it leads to."""
        numbers = sorted(n for place in (None, *marking) for n in self._triggers.get(place, ()))
        firings = [(self.transitions[n], self.transitions[n].fire(marking)) for n in numbers]
        return [(transition, after) for transition, after in firings if after is not None]

    @cached_property
    def _triggers(self) -> dict[str | None, list[int]]:
        """Each transition under its least used input, so that a step costs little in a big net."""
        inputs = [(*t.takes, *t.permits) for t in self.transitions]
        uses = Counter(place for places in inputs for place in places)
        triggers: dict[str | None, list[int]] = {}
        for number, places in enumerate(inputs):
            triggers.setdefault(min(places, key=uses.__getitem__, default=None), []).append(number)
        return triggers

    def matrices(self) -> PetriNet:
        """The same net on sparse matrices. A permission arc becomes an arc each way."""
        row = {place: number for number, place in enumerate(self.places)}

        def matrix(columns: Sequence[Mapping[str, int]]) -> csc_matrix:
            weights = np.array([w for arcs in columns for w in arcs.values()], dtype=np.int64)
            rows = [row[place] for arcs in columns for place in arcs]
            starts = np.cumsum([0, *map(len, columns)])
            return csc_matrix((weights, rows, starts), shape=(len(row), len(columns)))

        permits = matrix([t.permits for t in self.transitions])
        return PetriNet(
            self.places,
            [t.name for t in self.transitions],
            matrix([t.takes for t in self.transitions]) + permits,
            matrix([t.gives for t in self.transitions]) + permits,
        )


def compose(*nets: MarkedNet) -> MarkedNet:
    """The sum of nets that share no place. A transition is controllable if any part says so."""
    joined: dict[str, Transition] = {}
    for part in (transition for net in nets for transition in net.transitions):
        known = joined.get(part.name)
        if known is None:
            joined[part.name] = part
        else:
            joined[part.name] = Transition(
                part.name,
                {**known.takes, **part.takes},
                {**known.gives, **part.gives},
                {**known.permits, **part.permits},
                known.controllable or part.controllable,
            )
    return MarkedNet(
        tuple(place for net in nets for place in net.places),
        tuple(joined.values()),
        {place: tokens for net in nets for place, tokens in net.marking.items()},
    )


def refine(net: MarkedNet, place: str, detail: MarkedNet) -> MarkedNet:
    """Adds the inside of a place. It must hold as many tokens as the place, now and for ever."""
    if place not in net.places:
        raise ValueError(f"{place} is no place of the net")
    if sum(detail.marking.values()) != net.marking.get(place, 0):
        raise ValueError(f"the refinement of {place} must hold as many tokens as the place")
    refined = compose(net, detail)
    inside = set(detail.places)
    for transition in refined.transitions:
        if _gain(transition, inside) != _gain(transition, {place}):
            raise ValueError(f"{transition.name} changes {place} and its refinement unequally")
    return refined


def reduce(net: MarkedNet, detail: MarkedNet) -> MarkedNet:
    """Undoes a refinement: drops its places, and the transitions that touch nothing else."""
    inside = set(detail.places)
    if missing := inside.difference(net.places):
        raise ValueError(f"{min(missing)} is no place of the net")

    def outside(weights: Mapping[str, int]) -> dict[str, int]:
        return {place: weight for place, weight in weights.items() if place not in inside}

    inner = {transition.name for transition in detail.transitions}
    cut = (
        replace(t, takes=outside(t.takes), gives=outside(t.gives), permits=outside(t.permits))
        if t.name in inner
        else t
        for t in net.transitions
    )
    return MarkedNet(
        tuple(place for place in net.places if place not in inside),
        tuple(t for t in cut if t.name not in inner or t.takes or t.gives or t.permits),
        outside(net.marking),
    )


def _gain(transition: Transition, places: Iterable[str]) -> int:
    return sum(transition.gives.get(p, 0) - transition.takes.get(p, 0) for p in places)
