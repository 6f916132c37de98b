"""Finds where the finished paths really cross borders, and orders those crossings by waits.

Whatever traffic has made of the legs, this reads the word off the paths and checks it anew.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.polyline import polyline
from mrplan_ros.logic.formula import bits
from mrplan_ros.logic.specification import Specification
from mrplan_ros.missions.ltl.goals import FormulaGoal
from mrplan_ros.missions.ltl.precedence import (
    Crossing,
    Obligations,
    Pair,
    first_true,
    orderings,
    rounds_made,
)
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import DOUBT_DEVIATIONS, Wait
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.traffic.phases import Stretches, Succession

# Metres between the points at which a path is read.
_STEP = 0.01
# No wait is farther than this from its border.
_FARTHEST = 1.0
# A path that takes more than this many metres to get one nearer to a border skims it.
_SHALLOWEST = 5


class _Passage(NamedTuple):
    time: float
    crossing: Crossing
    phase: int
    before: float
    """Up to here along its path, the robot is surely on the near side."""
    beyond: float


def clearance(margins: Margins) -> float:
    """How far from a border a robot must be planned for its poses to show which side it is on."""
    return DOUBT_DEVIATIONS * margins.noise + margins.tolerance + margins.tube


def formula_waits(
    specification: Specification,
    goals: Sequence[FormulaGoal],
    succession: Succession,
    repeated: int,
    unseen: Collection[str] = (),
) -> tuple[dict[str, list[Wait]], Stretches]:
    """The waits that make the goals hold at any speeds, and the stretches across borders, on which
    a robot should not stand. Raises NoRoom if the paths violate a goal.

    The last `repeated` phases are a lap that goes on for ever, and the ones before it the same.
    The first phase takes the `unseen` robots off a border, and nobody crosses one before that.
    Where a path skims a region's bottom or top, the goals must hold whether it enters or not.
    """

    def read(*, skims: bool) -> list[_Passage]:
        robots = range(len(succession.routes))
        return sorted(p for n in robots for p in _passages(specification, succession, n, skims))

    passages = read(skims=False)
    waits, across = _waits(specification, goals, succession, repeated, unseen, passages)
    if not specification.places.is_flat and (doubted := read(skims=True)) != passages:
        more, _ = _waits(specification, goals, succession, repeated, unseen, doubted)
        waits = {name: own + more[name] for name, own in waits.items()}
    return waits, across


def _waits(
    specification: Specification,
    goals: Sequence[FormulaGoal],
    succession: Succession,
    repeated: int,
    unseen: Collection[str],
    passages: Sequence[_Passage],
) -> tuple[dict[str, list[Wait]], Stretches]:
    names = list(succession.routes)
    starts = [
        specification.counts_for(name, specification.labelling.at(point, height))
        for name, route in succession.routes.items()
        for point, height in [(complex(*route.path[0]), (*route.heights, 0.0)[0])]
    ]
    crossings, phases = [each.crossing for each in passages], len(succession.marks[names[0]]) - 1
    course = Obligations.ending(specification, goals, starts, crossings)
    pairs: list[Pair] = []
    if repeated:
        both, last = (sum(p.phase < phases - n * repeated for p in passages) for n in (2, 1))
        lap = course.after(crossings).round_and_round(crossings[last:])
        course = course._replace(cycle=lap.cycle)
        _require(course, crossings)
        lap = lap._replace(rounds=_require(lap, crossings[both:]))
        pairs += [(one + both, other + both) for one, other in orderings(lap, crossings[both:])]
    _require(course, crossings)
    pairs += orderings(course, crossings)

    waits: dict[str, list[Wait]] = {name: [] for name in names}

    def hold(follower: _Passage, leader: _Passage, needed: float) -> None:
        own, other = follower.crossing.robot, leader.crossing.robot
        if own != other and needed > 0:
            waits[names[own]].append(Wait(follower.before, names[other], needed))

    for leader, follower in pairs:
        hold(passages[follower], passages[leader], passages[leader].beyond)
    for goal in goals:
        group = [passages[n] for n in first_true(course, crossings, goal.together)]
        for one in group:
            for other in group:
                hold(one, other, other.before)
    for robot, name in enumerate(names):
        first = next((p for p in passages if p.crossing.robot == robot and p.phase > 0), None)
        for leader_name in unseen:
            if first and leader_name != name and (needed := succession.marks[leader_name][1]) > 0:
                waits[name].append(Wait(first.before, leader_name, round(needed, 4)))
    across = {
        name: [(each.before, each.beyond) for each in passages if each.crossing.robot == robot]
        for robot, name in enumerate(names)
    }
    return waits, across


def _require(course: Obligations, crossings: Sequence[Crossing]) -> list[int]:
    made = rounds_made(course, crossings)
    for goal, rounds in zip(course.goals, made, strict=True):
        if rounds < 0:
            raise NoRoom(f"the paths that were found would violate {goal.conjunct.text}")
    return made


def _skimming(inside: Bools, near: Bools, along: Floats, margins: Margins) -> Bools:
    """The points of a path that are near a region, but neither just on its way in or out nor at
    its start. A drone that flies level may keep so near a bottom or a top for long."""
    skimming = np.zeros(len(inside), dtype=bool)
    edges = np.flatnonzero(np.diff(np.r_[False, near & ~inside, False]))
    for first, end in edges.reshape(-1, 2).tolist():
        brief = along[end - 1] - along[first] < _SHALLOWEST * margins.error
        skimming[first:end] = first > 0 and not (brief and inside[first - 1 : end + 1].any())
    return skimming


def _passages(
    specification: Specification, succession: Succession, robot: int, skims: bool
) -> Iterator[_Passage]:
    name, route = list(succession.routes.items())[robot]
    labelling, marks = specification.labelling, succession.marks[name]
    margins = Margins.of(labelling.workspace.scenario, name)
    path = polyline(route.path)
    corners = route.lengths()
    along = np.union1d(np.arange(_STEP / 2, corners[-1], _STEP), corners)
    points = np.asarray(np.interp(along, corners, path), dtype=complex)
    heights = np.interp(along, corners, route.heights or np.zeros(len(path)))
    masks = np.array(labelling.along(points, heights), dtype=object)
    harmful = specification.regions_of(specification.negative) & labelling.prisms
    for region in (1 << index for index in bits(harmful * skims)):
        near = labelling.depth(points, heights, region) < margins.vertical(margins.error)
        masks[_skimming((masks & region).astype(bool), near, along, margins)] |= region
    atoms = [specification.counts_for(name, mask) for mask in masks]
    # A start on a border is on the side that the search took it to be.
    atoms[0] = specification.counts_for(name, labelling.at(path[0], heights[0]))
    changes = [
        (n, atoms[n - 1] ^ atoms[n]) for n in range(1, len(atoms)) if atoms[n - 1] != atoms[n]
    ]

    def clear_of(regions: int, indices: np.ndarray, wanted: float) -> float:
        """The first of some points that is far enough from a border, or else the farthest."""
        indices = indices[: round(_FARTHEST / _STEP)]
        depths = np.minimum(labelling.depth(points[indices], heights[indices], regions), wanted)
        return round(float(along[indices[depths.argmax()]]), 4)

    for index, changed in changes:
        middle, regions = along[index - 1 : index + 1].mean(), specification.regions_of(changed)
        phase = int(np.searchsorted(marks, middle)) - 1
        first, end = np.searchsorted(along, [marks[phase] - 1e-9, marks[phase + 1] + 1e-9])
        again = [n for n, other in changes if other & changed]
        first = max([min(first, index - 1), *(n for n in again if n < index)])
        end = min([max(end, index + 1), *(n for n in again if n > index)])
        yield _Passage(
            float(np.interp(middle, corners, route.times)),
            Crossing(robot, atoms[index]),
            phase,
            clear_of(regions, np.arange(first, index)[::-1], clearance(margins)),
            # The net takes a robot to be a tolerance farther than it is seen.
            clear_of(regions, np.arange(index, end), clearance(margins) + margins.tolerance),
        )
