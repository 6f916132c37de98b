"""A place/transition net on sparse matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_matrix

from mrplan_ros.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class PetriNet:
    """`pre` and `post` are places by transitions. Names may be any sequence, also a lazy one."""

    places: Sequence[str]
    transitions: Sequence[str]
    pre: csc_matrix
    post: csc_matrix

    @classmethod
    def state_machine(
        cls, places: Sequence[str], transitions: Sequence[str], sources: Ints, targets: Ints
    ) -> "PetriNet":
        """A net whose transition t takes one token from sources[t] to targets[t]."""
        count = len(sources)

        def arcs(rows: Ints) -> csc_matrix:
            columns = (np.ones(count, dtype=np.int64), rows, np.arange(count + 1))
            return csc_matrix(columns, shape=(len(places), count))

        return cls(places, transitions, arcs(sources), arcs(targets))

    @cached_property
    def incidence(self) -> csc_matrix:
        return csc_matrix(self.post - self.pre)

    def enabled(self, marking: Ints) -> Bools:
        """Which transitions can fire."""
        arcs = self.pre.tocoo()
        enabled = np.ones(len(self.transitions), dtype=bool)
        enabled[arcs.col[marking[arcs.row] < arcs.data]] = False
        return enabled

    def fire(self, marking: Ints, transition: int) -> Ints:
        """The marking after one firing."""
        left = marking - self.pre[:, [transition]].toarray().ravel()
        if (left < 0).any():
            raise ValueError(f"transition {self.transitions[transition]} is not enabled")
        return left + self.post[:, [transition]].toarray().ravel()
