"""Follows an LTL mission's automata on measured poses. It, and not the plan, says what is achieved.

Near a border, noise leaves open which side a robot is on, and so in which order things happened.
The monitor keeps every history that the poses allow, and a formula counts as true only if it is
true of all. A robot that lingers in the band of doubt may have crossed any number of times.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mrplan_ros.geometry.polyline import Polyline
from mrplan_ros.logic.buchi import TooLarge
from mrplan_ros.logic.labelling import Labelling
from mrplan_ros.logic.runs import Runs, rounds_of, runs_from, states_of
from mrplan_ros.logic.specification import Conjunct, Specification
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import DOUBT_DEVIATIONS
from mrplan_ros.scenario.fields import Span
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.base import Workspace

# A robot may be in a patch that any pose is this many deviations from. A true entry lasts for
# several poses, which are not all so far off.
_NEAR_DEVIATIONS = 2
# It has left once so many poses in a row are beyond doubt, or one is twice as far.
_POSES_TO_LEAVE = 3
_MOST_POINTS_OF_A_STEP = 200
# A robot lingers if it is in doubt this much longer than it takes to cross the band at this speed.
_LINGERING_SECONDS, _LINGERING_SPEED = 0.5, 0.15
_MOST_HISTORIES = 5_000
# How long a possible violation is watched, to say whether it was a certain one.
_SECONDS_TO_BE_SURE = 1.0


class _Pose(NamedTuple):
    position: complex
    height: float

    def distance(self, other: "_Pose") -> float:
        return math.hypot(abs(self.position - other.position), self.height - other.height)


class _Whereabouts:
    """The patches that one robot may be in."""

    def __init__(self, labelling: Labelling, noise: float, pose: _Pose) -> None:
        self._labelling, self._noise = labelling, noise
        self._doubt = DOUBT_DEVIATIONS * noise
        self._absences = dict.fromkeys(labelling.near(*pose, self._doubt), 0)
        self._last = self._centre = pose
        self._room = 0.0
        """Within this distance of `_centre`, no border is near."""
        self._in_doubt_since = math.inf

    def lingers(self, now: float) -> bool:
        in_doubt = len(self._absences) > 1
        self._in_doubt_since = min(self._in_doubt_since, now) if in_doubt else math.inf
        return now - self._in_doubt_since > _LINGERING_SECONDS + 2 * self._doubt / _LINGERING_SPEED

    @property
    def masks(self) -> set[int]:
        return {self._labelling.masks[patch] for patch in self._absences}

    def move(self, pose: _Pose) -> list[set[int]]:
        """The regions that it may have been in on the way here, and then those it may be in."""
        last, self._last = self._last, pose
        if pose == last or pose.distance(self._centre) < self._room:
            return []
        near, absences = _NEAR_DEVIATIONS * self._noise, self._absences
        count = min(math.ceil(pose.distance(last) / near), _MOST_POINTS_OF_A_STEP)
        points, heights = (np.linspace(*ends, count + 1) for ends in zip(last, pose, strict=True))
        for point, height in zip(points[1:].tolist(), heights[1:].tolist(), strict=True):
            gaps = self._labelling.near(point, height, 2 * self._doubt, absences)
            absences |= {patch: 0 for patch, gap in gaps.items() if gap <= near}
        passed = self.masks
        for patch in list(absences):
            absences[patch] = absences[patch] + 1 if gaps.get(patch, 0) > self._doubt else 0
            if patch not in gaps or absences[patch] >= _POSES_TO_LEAVE:
                del absences[patch]
        room = self._labelling.room(*pose) - self._doubt if len(absences) == 1 else 0.0
        self._centre, self._room = pose, room
        return [passed, self.masks]


class _History(NamedTuple):
    atoms: tuple[int, ...]
    """For each robot, those towards which it now counts."""
    left: frozenset[tuple[int, int]]
    """Robots in doubt, with the atoms that they have come from."""
    runs: Runs


class _Watch:
    """One conjunct."""

    def __init__(
        self,
        specification: Specification,
        conjunct: Conjunct,
        options: Iterable[set[int]],
        states: Iterable[Iterable[int]],
    ) -> None:
        self.conjunct, self._specification = conjunct, specification
        self._reading, self._atoms = specification.reading(1), conjunct.formula.atoms
        self._options = [{atoms & self._atoms for atoms in each} for each in options]
        self._lingering: frozenset[int] = frozenset()
        _check_count(math.prod(map(len, self._options)))
        self._histories = self._closed(
            _History(atoms, frozenset(), self._reading.after(runs, self._letter(atoms)))
            for runs in map(runs_from, states)
            for atoms in product(*self._options)
        )
        self.began_well = any(self.states)

    def update(self, robot: int, options: set[int]) -> bool:
        """Takes the atoms towards which a robot may count. False if this changes nothing."""
        if (options := {atoms & self._atoms for atoms in options}) == self._options[robot]:
            return False
        self._options[robot], histories = options, []
        for history in self._histories:
            stays = history.atoms[robot] in options
            for each in [history] if stays else [self._moved(history, robot, a) for a in options]:
                left = (
                    (other, atoms)
                    for other, atoms in each.left
                    if other != robot or (atoms in options and len(options) > 1)
                )
                histories.append(each._replace(left=frozenset(left)))
        self._histories = self._closed(histories)
        return True

    def note_lingering(self, robots: Iterable[int]) -> bool:
        """False if this changes nothing."""
        before = self._lingering
        self._lingering = frozenset(n for n in robots if len(self._options[n]) > 1)
        if self._lingering <= before:
            return False
        self._histories = self._closed(self._histories)
        return True

    @property
    def states(self) -> set[frozenset[int]]:
        """For each history, where the automaton may be; nowhere after a violation."""
        return {states_of(history.runs) for history in self._histories}

    @property
    def letters(self) -> set[int]:
        return {self._letter(history.atoms) for history in self._histories}

    @property
    def rests(self) -> bool:
        """Whether the conjunct is true if nothing more happens."""
        return all(map(self._rests, self._histories))

    @property
    def has_come_round(self) -> bool:
        """Whether it has kept its promises in this round, or has stood fulfilled all through it."""
        return all(
            rounds_of(h.runs) or (h.runs == runs_from(states_of(h.runs)) and self._rests(h))
            for h in self._histories
        )

    def begin_round(self) -> None:
        self._histories = {h._replace(runs=runs_from(states_of(h.runs))) for h in self._histories}

    def _rests(self, history: _History) -> bool:
        return self._reading.rests(history.runs, self._letter(history.atoms))

    def _letter(self, atoms: Iterable[int]) -> int:
        return self._specification.letter_of(atoms)

    def _moved(self, history: _History, robot: int, to: int) -> _History:
        atoms, runs = (*history.atoms[:robot], to, *history.atoms[robot + 1 :]), history.runs
        if (letter := self._letter(atoms)) != self._letter(history.atoms):
            runs = self._reading.after(runs, letter)
        return _History(atoms, history.left | {(robot, history.atoms[robot])}, runs)

    def _closed(self, histories: Iterable[_History]) -> set[_History]:
        """With all that the robots in doubt may have done since."""
        doubts = [(n, a) for n, each in enumerate(self._options) if len(each) > 1 for a in each]
        found, pending = set(), list(histories)
        while pending:
            if (history := pending.pop()) not in found:
                found.add(history)
                _check_count(len(found))
                pending += [
                    self._moved(history, robot, atoms)
                    for robot, atoms in doubts
                    if atoms != history.atoms[robot]
                    if robot in self._lingering or (robot, atoms) not in history.left
                    if history.runs != self._reading.fulfilled
                ]
        return found


def _check_count(histories: int) -> None:
    if histories > _MOST_HISTORIES:
        raise TooLarge("too many robots are on the borders of regions at once")


class FormulaMonitor:
    """Raises ScenarioError for a bad formula. `saved` is an earlier monitor's `progress`."""

    def __init__(self, workspace: Workspace, mission: Mission, saved: Mapping[str, Any]) -> None:
        self._specification, self._laps = Specification(workspace, mission), mission.laps
        self._scenario = workspace.scenario
        self._whereabouts: dict[str, _Whereabouts] = {}
        self._watches: list[_Watch] = []
        self._suspected: dict[_Watch, float] = {}
        self._windows: dict[_Watch, float] = {}
        """When the first of the entries that count as simultaneous may have been made."""
        self.rounds: int = saved.get("rounds", 0)
        self.progress = dict(saved)
        """JSON for `Progress.formula`."""
        self.violation = ""
        """Once it is set, the formula can no longer be shown to be true."""

    @property
    def laps_are_done(self) -> bool:
        return self._laps is not None and self.rounds >= self._laps

    @property
    def unmet(self) -> list[str]:
        """The clauses that keep the mission from being complete if the team stays as it is."""
        watches = self._suspected if self.laps_are_done else self._watches
        return list(dict.fromkeys(each.conjunct.text for each in watches if not each.rests))

    def is_indifferent(self, robot: str, points: Polyline, heights: Span = (0.0, 0.0)) -> bool:
        """Whether a robot counts for the same atoms, beyond doubt, at all closely spaced points
        and at any of some heights.

        Never with a window, which a delay alone can break.
        """
        specification, margins = self._specification, Margins.of(self._scenario, robot)
        labelling, everywhere = specification.labelling, (1 << len(specification.regions)) - 1
        noticed = specification.regions_of(specification.counts_for(robot, everywhere))
        clearance = DOUBT_DEVIATIONS * margins.noise + margins.tube
        # Whatever is near at some height is nearest at an end of the span, or at a level's border.
        cuts = (bottom for bottom, _ in labelling.levels if heights[0] < bottom < heights[1])
        tried = {*heights, *cuts}
        return (
            specification.window is None
            and all(labelling.depth(points, z, noticed).min() >= clearance for z in tried)
            and len({mask & noticed for z in tried for mask in labelling.along(points, z)}) == 1
        )

    def observe(
        self,
        now: float,
        positions: Mapping[str, complex],
        absent: Collection[str],
        heights: Mapping[str, float] | None = None,
    ) -> None:
        """Takes the whole team's believed poses. Robots that are `absent` count for no atom."""
        heights = heights if heights and len(self._specification.labelling.levels) > 1 else {}
        poses = {name: _Pose(point, heights.get(name, 0.0)) for name, point in positions.items()}
        try:
            if self._follow(now, poses, absent):
                self._take_stock(now)
        except TooLarge as error:
            self.violation = f"the formula can no longer be followed: {error}"
        for watch, since in self._suspected.items():
            if (certain := not any(watch.states)) or now - since > _SECONDS_TO_BE_SURE:
                verdict = "is violated" if certain else "may be violated, within the poses' noise"
                self.violation = f"{watch.conjunct.text} {verdict}{self._scene(watch)}"
        for watch, since in self._windows.items():
            if now - since > (window := self._specification.window or 0.0):
                atoms = self._specification.say(watch.conjunct.together)
                late = f"{atoms} were not entered within {window:g} s"
                self.violation = f"{watch.conjunct.text} is violated: {late}"

    def _follow(self, now: float, poses: Mapping[str, _Pose], absent: Collection[str]) -> bool:
        specification = self._specification
        if not self._watches:
            self._begin(poses, absent)
            return True
        stages: dict[int, list[set[int]]] = {}
        for robot, name in enumerate(self._scenario.team):
            if name in absent:
                masks = [{0}, {0}] if self._whereabouts.pop(name, None) else []
            else:
                masks = self._whereabouts[name].move(poses[name])
            if masks:
                stages[robot] = [{specification.counts_for(name, m) for m in ms} for ms in masks]
        # All that robots may have done in one step may have happened in any order.
        changes = [
            watch.update(robot, options[stage])
            for stage in (0, 1)
            for robot, options in stages.items()
            for watch in self._watches
        ]
        numbered, seen = enumerate(self._scenario.team), self._whereabouts
        lingering = [n for n, name in numbered if name in seen and seen[name].lingers(now)]
        changes += [watch.note_lingering(lingering) for watch in self._watches]
        return any(changes)

    def _begin(self, poses: Mapping[str, _Pose], absent: Collection[str]) -> None:
        specification, options = self._specification, []
        for name in self._scenario.team:
            masks = {0}
            if name not in absent:
                noise = Margins.of(self._scenario, name).noise
                seen = _Whereabouts(specification.labelling, noise, poses[name])
                self._whereabouts[name], masks = seen, seen.masks
            options.append({specification.counts_for(name, mask) for mask in masks})
        pairs = zip(specification.conjuncts, specification.states_in(self.progress), strict=True)
        self._watches = [_Watch(specification, each, options, states) for each, states in pairs]

    def _take_stock(self, now: float) -> None:
        watches = self._watches
        for watch in watches:
            # That a formula is false from the start is the planner's to say, as it has no plan.
            if not all(watch.states) and watch.began_well:
                self._suspected.setdefault(watch, now)
            if watch.states == {frozenset([0])}:
                self._windows.pop(watch, None)
            elif any(letter & watch.conjunct.together for letter in watch.letters):
                self._windows.setdefault(watch, now)
        if all(each.has_come_round for each in watches) and not all(each.rests for each in watches):
            self.rounds += 1
            for watch in watches:
                watch.begin_round()
        awaited = (each.conjunct.text for each in watches if not each.has_come_round)
        self.progress = {
            "states": self._specification.saved([each.states for each in watches]),
            "rounds": self.rounds,
            "awaited": list(dict.fromkeys(awaited)),
        }

    def _scene(self, watch: _Watch) -> str:
        """Who is in the regions that a conjunct speaks of."""
        specification = self._specification
        regions = specification.regions_of(watch.conjunct.formula.atoms)
        found = [
            f"{name} is at {region}"
            for name, seen in self._whereabouts.items()
            for index, region in enumerate(specification.regions)
            if any((mask & regions) >> index & 1 for mask in seen.masks)
        ]
        return f" ({', '.join(found[:6])})" if found else ""
