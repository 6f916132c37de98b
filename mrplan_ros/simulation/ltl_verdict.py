"""Checks an LTL mission's formula on a trace of true positions, whatever the supervisor saw."""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.logic.buchi import state_of
from mrplan_ros.logic.formula import holds
from mrplan_ros.logic.labelling import Labelling
from mrplan_ros.logic.runs import rounds_of, runs_from
from mrplan_ros.logic.specification import Conjunct, Specification
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Progress
from mrplan_ros.simulation.trace import Trace, pushes
from mrplan_ros.workspace.base import Workspace

# Metres between the points at which a track is read near a border.
_STEP = 0.001


class _Letter(NamedTuple):
    since: float
    atoms: int


def false_clauses(workspace: Workspace, trace: Trace, progress: Progress) -> Iterator[str]:
    """A mission with `laps` may leave a clause open that has come round so often."""
    mission = progress.mission or workspace.scenario.mission
    if mission.ltl is None or not len(trace.times):
        return
    specification = Specification(workspace, mission)
    word = _word(specification, trace)
    # The mission began in one of these letters.
    bounds = np.searchsorted(
        [each.since for each in word], trace.start_of(progress.mission), "right"
    )
    first, last = (bounds - 1).clip(0).tolist()
    fewest = list(dict.fromkeys(each.text for each in specification.conjuncts))
    for start in range(last, first - 1, -1):
        false = dict.fromkeys(
            each.text
            for each in specification.conjuncts
            if not _is_met(specification, each, word[start:], mission.laps)
        )
        if not (fewest := min(fewest, list(false), key=len)):
            return
    yield from (f"the trace does not meet {text}" for text in fewest)


def _is_met(
    specification: Specification, conjunct: Conjunct, word: list[_Letter], laps: int | None
) -> bool:
    letters = [each.atoms & conjunct.formula.atoms for each in word]
    if together := conjunct.together:
        opened = next((each.since for each in word if each.atoms & together), 0.0)
        closed = next((each.since for each in word if not together & ~each.atoms), math.inf)
        if closed - opened > (specification.window or 0.0):
            return False
    *prefix, last = (letter for letter, _ in groupby(letters))
    if holds(conjunct.formula, prefix, [last]):
        return True
    if laps is None:
        return False
    first = runs_from([state_of(conjunct.formula)])
    return rounds_of(reduce(specification.reading(laps).after, letters, first)) >= laps


def _word(specification: Specification, trace: Trace) -> list[_Letter]:
    """Each change of the true atoms, up to the mission's end."""
    scenario = specification.labelling.workspace.scenario
    rows = max(int(np.searchsorted(trace.times, trace.ended, "right")), 1)
    times, changes = trace.times[:rows], []
    for name, track in trace.tracks.items():
        track = track[:rows] * (1, 1, scenario.flies(name))
        pushed = pushes(times, track, Margins.of(scenario).speed)
        withdrawn = trace.withdrawals.get(name, math.inf)
        for time, mask in _masks(specification.labelling, times, track, pushed):
            if time < withdrawn:
                changes.append((time, name, specification.counts_for(name, mask)))
        changes += [(withdrawn, name, 0)] * (withdrawn < math.inf)
    own, word = dict[str, int](), list[_Letter]()
    for time, together in groupby(sorted(changes), key=lambda change: change[0]):
        own |= {name: atoms for _, name, atoms in together}
        letter = specification.letter_of(own.values())
        if not word or letter != word[-1].atoms:
            word.append(_Letter(time, letter))
    return word


def _masks(
    labelling: Labelling, times: Floats, track: Floats, pushed: Bools
) -> Iterator[tuple[float, int]]:
    """The regions that a robot is in at first, and each change, with its time.

    It strides along the track by the distance to the nearest border. A push crosses nothing.
    """
    points = track[:, 0] + 1j * track[:, 1]
    heights = track[:, 2] * (len(labelling.levels) > 1)
    metres = np.r_[0.0, np.hypot(np.abs(np.diff(points)), np.diff(heights)).cumsum()]
    along, patch, mask = 0.0, list[int](), -1
    while True:
        row = int(np.searchsorted(metres, along))
        time, point, height = times.item(row), points.item(row), heights.item(row)
        if row and pushed[row - 1]:
            along = metres.item(row)
        elif row:
            back = (metres[row] - along) / (metres[row] - metres[row - 1])
            time -= back * (time - times[row - 1])
            point -= back * (point - points[row - 1])
            height -= back * (height - heights[row - 1])
        near = labelling.near(point, height, 0.0, patch)
        patch = [each for each in patch if each in near] or [min(near)]
        if labelling.masks[patch[0]] != mask:
            yield float(time), (mask := labelling.masks[patch[0]])
        if along >= metres[-1]:
            return
        along = min(along + max(labelling.room(point, height), _STEP), metres.item(-1))
