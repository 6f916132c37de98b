"""The net of Algorithm 4 in Kloetzer and Mahulea, "A Petri net based approach for multi-robot path
planning", 2014: a place is a cell together with the cell that it was entered from."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.petri.net import PetriNet
from mrplan_ros.workspace.base import Workspace


class History:
    """Place p stands for having just made the move `workspace.moves[p]`.

    Transition t makes the move targets[t] after the move sources[t]. Both are sorted, so the
    transitions out of place p are first_transition[p] to first_transition[p + 1].
    """

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        entered = workspace.moves[:, 1]
        degree = np.diff(workspace.first_move)[entered]
        self.first_transition: Ints = np.concatenate([[0], np.cumsum(degree)])
        self.sources: Ints = np.repeat(np.arange(len(entered)), degree)
        rank = np.arange(len(self.sources)) - self.first_transition[self.sources]
        self.targets: Ints = workspace.first_move[entered][self.sources] + rank

    @cached_property
    def triples(self) -> Ints:
        """(transitions, 3): the previous, present and next cell."""
        moves = self.workspace.moves
        return np.column_stack([moves[self.sources], moves[self.targets, 1]])

    @cached_property
    def net(self) -> PetriNet:
        label, moves = self.workspace.label, self.workspace.moves

        def place(index: int) -> str:
            previous, cell = moves[index].tolist()
            return f"{label(cell)} from {label(previous)}"

        def transition(index: int) -> str:
            previous, cell, following = self.triples[index].tolist()
            return f"{label(cell)} to {label(following)} from {label(previous)}"

        places, transitions = _Names(len(moves), place), _Names(len(self.sources), transition)
        return PetriNet.state_machine(places, transitions, self.sources, self.targets)


def cell_net(workspace: Workspace) -> PetriNet:
    """The net without history: a place for each cell and a transition for each move."""
    label, moves = workspace.label, workspace.moves
    places = _Names(len(workspace), lambda cell: str(label(cell)))
    transitions = _Names(len(moves), lambda move: " to ".join(places[c] for c in moves[move]))
    return PetriNet.state_machine(places, transitions, moves[:, 0], moves[:, 1])


class _Names(Sequence[str]):
    """Names made when asked for: planning a large net needs none of them."""

    def __init__(self, count: int, name: Callable[[int], str]) -> None:
        self._indices = range(count)
        self._name = name

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self._name(each) for each in self._indices[index]]
        return self._name(self._indices[index])
