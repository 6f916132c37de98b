"""What each robot must do for the formula to hold, and how much freedom that leaves it.

Of all that the walks make true, a minimal set of literals is kept that implies the formula. Any
motion that keeps those literals keeps the formula, so detours and stepping aside cannot break it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from mrplan_ros.arrays import Bools, Ints
from mrplan_ros.missions.boolean.formula import END, VISIT, Atom, Clause, Literal, essential
from mrplan_ros.missions.boolean.net import TeamNet, Walks
from mrplan_ros.missions.boolean.situation import Situation


@dataclass(frozen=True, eq=False)
class Duty:
    """A visit or an end that the formula needs of one robot."""

    at: int
    """Index into the robot's walk."""
    area: tuple[int, ...]
    """The connected cells around that one which would do as well."""
    visit: Atom | None
    """None for where the robot ends."""
    crossing: bool = False
    """The visit is made by the move to this place from the one before."""


@dataclass(frozen=True)
class Duties:
    """In the workspace's cells, whichever layer of the net a robot is in."""

    walks: Walks
    by_robot: list[list[Duty]]
    avoided: list[str]
    """Regions that nobody may enter."""
    literals: list[Literal]


def assign_duties(
    situation: Situation, net: TeamNet, clauses: Sequence[Clause], walks: Walks
) -> Duties:
    """Shares the visits and ends that the formula needs among the robots' walks."""
    origins = [complex(*robot.position) for robot in situation.request.robots.values()]
    points = (situation.model.workspace.centres @ (1, 1j)).tolist() * net.layers
    # Where a cell holds one robot, an idle one that is in the way takes over the walk.
    movable = [robot for robot, walk in enumerate(walks) if len(walk) > 1 or situation.exclusive]
    walks = _untangled(walks, movable, origins, points)

    def detour(robot: int, at: int) -> float:
        """How far a place of a walk lies off the straight line between its ends."""
        start, stop, end = origins[robot], points[walks[robot][at]], points[walks[robot][-1]]
        return abs(stop - start) + abs(end - stop) - abs(end - start)

    # What is settled costs nothing to keep, and a prohibition costs less than an errand.
    facts = sorted(net.facts(walks), key=lambda fact: (fact.atom in net.settled, not fact.positive))
    needed = essential(clauses, facts)

    def atoms(kind: str, positive: bool) -> list[Atom]:
        chosen = (atom for atom, sign in needed if atom.kind == kind and sign == positive)
        return [atom for atom in chosen if atom not in net.settled or atom in situation.owed]

    avoided = [atom.region for atom in atoms(VISIT, False)]
    areas = _Areas(net, net.allowed(avoided))
    by_robot: list[list[Duty]] = [[] for _ in walks]
    for atom in atoms(VISIT, True):
        inside = net.mask(net.outputs[atom])
        meetings = ((inside[walk], robot) for robot, walk in enumerate(walks))
        firsts = [(int(hits.argmax()), robot) for hits, robot in meetings if hits.any()]
        _, at, robot = min((detour(r, at), at, r) for at, r in firsts)
        by_robot[robot].append(Duty(at, areas.around(walks[robot][at], inside), atom))
    for robot, duties in enumerate(by_robot):
        walks[robot], by_robot[robot] = _with_crossings(
            situation, net, avoided, robot, walks[robot], duties
        )

    anywhere = net.holdable.copy()
    for atom in atoms(END, False):
        anywhere[net.outputs[atom]] = False
    homes = [anywhere] * len(walks)
    for atom in atoms(END, True):
        inside = net.mask(net.outputs[atom])
        robot = min((len(walk), robot) for robot, walk in enumerate(walks) if inside[walk[-1]])[1]
        homes[robot] = homes[robot] & inside
    for duties, walk, home in zip(by_robot, walks, homes, strict=True):
        duties.sort(key=lambda duty: (duty.at, not duty.crossing))
        duties.append(Duty(len(walk) - 1, areas.around(walk[-1], home), None))
    if net.layers > 1:
        walks = [[place % net.cells for place in walk] for walk in walks]
        by_robot = [
            [replace(duty, area=tuple(place % net.cells for place in duty.area)) for duty in duties]
            for duties in by_robot
        ]
    return Duties(walks, by_robot, avoided, needed)


def _with_crossings(
    situation: Situation,
    net: TeamNet,
    avoided: list[str],
    robot: int,
    walk: list[int],
    duties: list[Duty],
) -> tuple[list[int], list[Duty]]:
    """Turns each visit to a region without cells into a move through it: one of the walk's own,
    or else there and back. A duty for which there is no such move stays as it is."""
    duties = list(duties)
    for index, duty in enumerate(duties):
        if duty.visit is None or duty.visit.region not in situation.crossings:
            continue
        moves = net.move_of(robot, situation.crossings[duty.visit.region])
        allowed = net.allowed(avoided)
        own = np.flatnonzero(np.isin(net.moves_of([walk]), moves))
        at, here = duties[index].at, walk[duties[index].at]
        if len(own):
            at = int(own[0])
        else:
            moves = moves[allowed[moves] & (net.moves[moves, 0] == here)]
            beyond = net.moves[moves[net.lengths[moves].argsort(kind="stable")], 1].tolist()
            beyond = [cell for cell in beyond if allowed[net.moves_of([[cell, here]])[0]]]
            if not beyond:
                continue
            walk = [*walk[: at + 1], beyond[0], *walk[at:]]
            duties[:] = [replace(d, at=d.at + 2) if d.at > at else d for d in duties]
        duties[index] = Duty(at + 1, (walk[at + 1],), duty.visit, crossing=True)
    return walk, duties


def _untangled(
    walks: Walks, movable: Sequence[int], origins: Sequence[complex], points: Sequence[complex]
) -> Walks:
    """Walks that meet can swap their tails at no cost. Swaps them where they cross for nothing."""

    def spread(*pairs: tuple[int, int]) -> float:
        return sum(abs(origins[robot] - points[end]) ** 2 for robot, end in pairs)

    walks = list(walks)
    for _ in movable:
        before = list(walks)
        for i, j in combinations(movable, 2):
            a, b = walks[i], walks[j]
            gain = spread((i, a[-1]), (j, b[-1])) - spread((i, b[-1]), (j, a[-1]))
            if gain > 1e-9 and (shared := set(a) & set(b)):
                here, there = a.index(min(shared)), b.index(min(shared))
                walks[i], walks[j] = a[:here] + b[there:], b[:there] + a[here:]
        if walks == before:
            break
    return walks


class _Areas:
    def __init__(self, net: TeamNet, allowed: Bools) -> None:
        self._moves = net.moves[allowed]
        self._pieces: dict[bytes, Ints] = {}

    def around(self, cell: int, cells: Bools) -> tuple[int, ...]:
        """Those of some cells that a robot can get to from this one, and back, inside them."""
        key = cells.tobytes()
        if key not in self._pieces:
            moves = self._moves[cells[self._moves].all(axis=1)]
            graph = csr_matrix((np.ones(len(moves)), tuple(moves.T)), shape=(len(cells),) * 2)
            self._pieces[key] = connected_components(graph, connection="strong")[1]
        pieces = self._pieces[key]
        return tuple(np.flatnonzero(pieces == pieces[cell]).tolist())
