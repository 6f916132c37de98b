"""A safe timed net, and A* on its markings.

After Bahjat, Ali and Hassan, "Motion planning method using cell decomposition with Petri nets". A
place holds at most one token, which can be taken only after its delay.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.petri.net import PetriNet
from mrplan_ros.shortest_paths import a_star


class Token(NamedTuple):
    """A token that is available only after a delay."""

    put: float = 0.0
    """When it came into its place: the paper's M_t."""
    delay: float = 0.0
    """How long after that it becomes available: M_d."""


@dataclass(frozen=True)
class TimedMarking:
    """The places that hold a token, each with its times."""

    tokens: Mapping[int, Token]
    """By place."""

    @classmethod
    def of(cls, places: Iterable[int]) -> "TimedMarking":
        return cls(dict.fromkeys(places, Token()))

    def delayed(self, place: int, wait: float) -> "TimedMarking":
        """Equation (7): make the token in a place wait longer."""
        put, delay = self.tokens[place]
        return TimedMarking({**self.tokens, place: Token(put, delay + wait)})


class TimedNet:
    """Times on a net whose every transition moves one token from a place to another."""

    def __init__(self, net: PetriNet) -> None:
        for arcs in (net.pre, net.post):
            if (np.diff(arcs.indptr) != 1).any() or (arcs.data != 1).any():
                raise ValueError("a timed net needs one input and one output for each transition")
        self.net = net
        self._leaving = net.pre.tocsr()

    def enabled(self, marking: TimedMarking, transition: int, time: float) -> bool:
        """Equation (5), and the output place must be empty, which keeps the net safe."""
        token = marking.tokens.get(self.net.pre.indices.item(transition))
        vacant = self.net.post.indices.item(transition) not in marking.tokens
        return token is not None and time >= token.put + token.delay and vacant

    def fire(
        self, marking: TimedMarking, transition: int, time: float, *, duration: float
    ) -> TimedMarking:
        """`duration` is the paper's alpha, the time it takes to cross a place."""
        if not self.enabled(marking, transition, time):
            raise ValueError(f"{self.net.transitions[transition]} is not enabled at time {time:g}")
        tokens = dict(marking.tokens)
        del tokens[self.net.pre.indices.item(transition)]
        tokens[self.net.post.indices.item(transition)] = Token(time, duration)
        return TimedMarking(tokens)

    def pathfinder(
        self, start: int, goals: Container[int], costs: Floats, estimate: Callable[[int], float]
    ) -> list[int] | None:
        """Algorithm 1: the cheapest firing sequence that brings a lone token to a goal, if any.

        A marking of one token is named by its place. `estimate` must never exceed the true cost.
        """
        first, leaving = self._leaving.indptr, self._leaving.indices
        outputs = self.net.post.indices

        def firings(place: int) -> Iterator[tuple[int, int, float]]:
            for transition in leaving[first[place] : first[place + 1]].tolist():
                yield transition, outputs.item(transition), costs.item(transition)

        return a_star(start, goals.__contains__, firings, estimate)
