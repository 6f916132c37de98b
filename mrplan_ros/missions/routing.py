"""Best ways through the net with history, for one robot at a time.

The net is a state machine, so tokens do not interact and a firing sequence is a path. A transition
weighs its length, from facet midpoint to facet midpoint, plus a large multiple of its risk, the
negative logarithm of its probability. One backward search from a goal then serves every robot, in
the first plan and in all that follow.

The net is that of Kloetzer and Mahulea, "A Petri net based approach for multi-robot path planning",
2014.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints, Point
from mrplan_ros.control.inputs import SETTLING_DISTANCE
from mrplan_ros.control.probabilities import DECIMALS
from mrplan_ros.missions.cost_table import CostTable, forks
from mrplan_ros.missions.goals import Goal
from mrplan_ros.missions.model import Law, Model, as_laws
from mrplan_ros.model.plans import RobotState, Route, Stop

# Where along an entry facet the last leg, straight to a spot, is tried.
_ENTRY_SAMPLES = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class Departures:
    """(robots, choices): the first moves that robots can make. Padding has the weight inf."""

    places: Ints
    weights: Floats
    probabilities: Floats
    laws: Ints


@dataclass(frozen=True)
class Arrivals:
    """The places at which a way to a goal can end, sorted, and the last leg from each."""

    places: Ints
    weights: Floats
    probabilities: Floats
    spots: Ints


class Way(NamedTuple):
    """One robot's goal, and the places of the net on the way there."""

    goal: int
    places: list[int]
    """Empty for a robot that stays in its cell."""


class WeightedNet:
    """For one set of closed cells and usable moves."""

    def __init__(self, model: Model, closed: Ints, usable: Bools) -> None:
        self.model = model
        self.closed = tuple(closed.tolist())
        self.usable = usable
        history, moves = model.history, model.workspace.moves
        sources, targets = history.sources, history.targets
        self.anchors = model.gates.mean(axis=1)
        lengths = np.hypot(*(self.anchors[targets] - self.anchors[sources]).T)
        # The last digit of a probability outweighs the length of any way.
        self.risk_weight = 10**DECIMALS * max(float(model.workspace.lengths.sum()), 1.0)
        if model.velocities is None:
            self._controllers = None
            self.weights = np.where(moves[sources, 0] == moves[targets, 1], np.inf, lengths)
        else:
            self._controllers = model.controllers(self.closed)
            probabilities, laws = model.transition_laws(self._controllers)
            self.weights = self._weigh(probabilities, lengths)
            # Routes read single items, which is slow on arrays.
            self._probabilities, self._laws = probabilities.tolist(), laws.tolist()
        self.weights[~usable[targets]] = np.inf

        self._entered = moves[:, 1].tolist()
        self._by_cell = np.argsort(moves[:, 1], kind="stable")
        self._first_entry = np.searchsorted(
            moves[self._by_cell, 1], np.arange(len(model.workspace) + 1)
        )
        first_move = model.workspace.first_move[moves[:, 1]]
        self._to_transition = (history.first_transition[:-1] - first_move).tolist()
        self._arrivals: dict[Goal, Arrivals] = {}
        self._table: CostTable | None = None
        self._tabled: Sequence[Goal | None] = ()
        self._known_laws: dict[int, Law] = {}

    def departures(self, robots: Sequence[RobotState], *, history: bool = True) -> Departures:
        """With dynamics, a robot's first exit is judged from its entry facet or, if it has none
        or `history` is off, exactly from its position."""
        workspace = self.model.workspace
        cells = np.array([robot.cell for robot in robots], dtype=np.int64)
        positions = np.array([robot.position for robot in robots], dtype=float).reshape(-1, 2)
        first, end = workspace.first_move[cells], workspace.first_move[cells + 1]
        places = first[:, None] + np.arange((end - first).max(initial=0))
        real = places < end[:, None]
        places = np.where(real, places, 0)
        probabilities = (real & self.usable[places]).astype(float)
        laws = np.full(places.shape, -1)
        if self._controllers is not None and places.size:
            facets = self.model.facets[places, 0]
            previous = [-1 if robot.previous is None else robot.previous for robot in robots]
            came = real & (workspace.moves[places, 1] == np.array(previous)[:, None]) & history
            entry = facets[np.arange(len(cells)), came.argmax(axis=1)]
            way = cells[:, None], entry[:, None], facets
            laws, chances = self._controllers.best[way], self._controllers.probability[way]
            fresh = np.flatnonzero(~came.any(axis=1))
            exact = self._controllers.from_points(cells[fresh], positions[fresh])
            laws[fresh] = np.take_along_axis(exact, facets[fresh], axis=1)
            chances[fresh] = laws[fresh] >= 0
            probabilities *= chances
        lengths = np.linalg.norm(self.anchors[places] - positions[:, None], axis=2)
        return Departures(places, self._weigh(probabilities, lengths), probabilities, laws)

    def arrivals(self, goal: Goal) -> Arrivals:
        if goal not in self._arrivals:
            self._arrivals[goal] = self._find_arrivals(goal)
        return self._arrivals[goal]

    def staying(self, robots: Sequence[RobotState], goals: Sequence[Goal]) -> Floats:
        """(robots, goals): the weight of getting to a goal without leaving the cell."""
        weights = np.full((len(robots), len(goals)), np.inf)
        occupants: dict[int, list[int]] = {}
        for row, robot in enumerate(robots):
            occupants.setdefault(robot.cell, []).append(row)
        for column, goal in enumerate(goals):
            for cell in occupants.keys() & goal.cells:
                for row in occupants[cell] if cell not in self.closed else ():
                    robot = robots[row]
                    point = self._point_in_cell(robot, goal)
                    if point is not None:
                        weights[row, column] = math.dist(robot.position, point)
                    elif goal.spots is None:
                        weights[row, column] = 0.0
        return weights

    def table(self, goals: Sequence[Goal]) -> CostTable:
        """The table for these goals. Only those that differ from the last call are searched."""
        if self._table is not None and goals == self._tabled:
            return self._table
        ends, history = [self.arrivals(goal) for goal in goals], self.model.history
        needed = forks(history, self.weights, [end.places for end in ends])
        if (
            self._table is None
            or len(goals) != len(self._tabled)
            or (needed != self._table.forks).any()
        ):
            self._table = CostTable(history, self.weights, needed, len(goals))
            self._tabled = [None] * len(goals)
        if changed := [index for index, goal in enumerate(goals) if goal != self._tabled[index]]:
            self._table.search(changed, [(ends[n].places, ends[n].weights) for n in changed])
        self._tabled = list(goals)
        return self._table

    def route(
        self, robot: RobotState, departures: Departures, row: int, goal: Goal, places: list[int]
    ) -> Route:
        cells = (robot.cell, *map(self._entered.__getitem__, places))
        point = goal.point if places else self._point_in_cell(robot, goal)
        laws: tuple[Law, ...] = ()
        probability = None if self._controllers is None else 1.0
        if places and self._controllers is not None:
            first = row, places[0] - departures.places.item(row, 0)
            fired = [self._to_transition[here] + there for here, there in pairwise(places)]
            laws = self._velocities(
                [departures.laws.item(first), *map(self._laws.__getitem__, fired)]
            )
            probability = math.prod(map(self._probabilities.__getitem__, fired))
            probability *= departures.probabilities.item(first)
            if goal.spots is not None:
                arrivals = self.arrivals(goal)
                last = arrivals.places.searchsorted(places[-1])
                point = goal.spots[arrivals.spots[last]].point
                probability *= arrivals.probabilities.item(last)
        stop = Stop(len(places), point, goal.cells if point is None else (), heights=goal.heights)
        return Route(cells, (stop,), avoid=self.avoided(cells), laws=laws, probability=probability)

    def arrives_safely(self, goal: Goal, places: list[int]) -> bool:
        """Whether the last leg of a way works from all of the facet that it starts from."""
        if goal.spots is None or not places:
            return True
        arrivals = self.arrivals(goal)
        return bool(arrivals.probabilities[arrivals.places.searchsorted(places[-1])] == 1)

    def avoided(self, cells: Sequence[int]) -> tuple[int, ...]:
        """The closed cells, less those that a robot inside a closed region needs to get out."""
        return tuple(sorted(set(self.closed) - set(cells))) if self.closed else ()

    def _velocities(self, laws: list[int]) -> tuple[Law, ...]:
        known = self._known_laws
        if new := [law for law in laws if law not in known]:
            assert self._controllers is not None
            known.update(zip(new, as_laws(self._controllers.velocities[new]), strict=True))
        return tuple(map(known.__getitem__, laws))

    def _weigh(self, probabilities: Floats, lengths: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return lengths - self.risk_weight * np.log(probabilities)

    def _point_in_cell(self, robot: RobotState, goal: Goal) -> Point | None:
        if goal.spots is None:
            return goal.point
        assert self.model.velocities is not None
        points = [spot.point for spot in goal.spots if spot.cell == robot.cell]
        targets = np.array(points).reshape(-1, 2)
        open_ways = self.model.velocities.can_steer(np.array(robot.position), targets)
        open_ways |= np.hypot(*(targets - robot.position).T) <= SETTLING_DISTANCE
        return points[open_ways.argmax()] if open_ways.any() else None

    def _find_arrivals(self, goal: Goal) -> Arrivals:
        cells = goal.cells if goal.spots is None else {spot.cell for spot in goal.spots}
        entries = [self._by_cell[self._first_entry[c] : self._first_entry[c + 1]] for c in cells]
        places = np.sort(np.concatenate([[], *entries])).astype(np.int64)
        places = places[~np.isin(self.model.workspace.moves[places, 1], self.closed)]
        probabilities, spots = np.ones(len(places)), np.full(len(places), -1)
        ends = self.anchors[places] if goal.point is None else np.array(goal.point)
        if goal.spots is not None:
            assert self.model.velocities is not None
            points = np.array([spot.point for spot in goal.spots]).reshape(-1, 2)
            homes = np.array([spot.cell for spot in goal.spots])
            for index, place in enumerate(places.tolist()):
                own = np.flatnonzero(homes == self._entered[place])
                one, other = self.model.gates[place]
                samples = one + _ENTRY_SAMPLES[:, None] * (other - one)
                shares = self.model.velocities.can_steer(samples, points[own, None]).mean(axis=1)
                probabilities[index], spots[index] = shares.max(), own[shares.argmax()]
            ends = points[spots]
        weights = self._weigh(probabilities, np.hypot(*(ends - self.anchors[places]).T))
        kept = probabilities > 0
        return Arrivals(places[kept], weights[kept], probabilities[kept], spots[kept])
