"""Sorts a firing sequence into phases, in each of which a robot drives at most one leg.

Phases only give the traffic stage problems in which what is forbidden does not change. Nobody waits
for a phase to end: the execution net holds just the orderings of traffic and of the formula.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mrplan_ros.missions.ltl.goals import FormulaGoal
from mrplan_ros.missions.ltl.precedence import (
    Crossing,
    Obligations,
    first_true,
    orderings,
    rounds_made,
)
from mrplan_ros.missions.ltl.region_net import RegionNet
from mrplan_ros.missions.ltl.search import Capacity, Firing, Lasso


class Leg(NamedTuple):
    """A robot's way from one stop to the next."""

    zones: tuple[int, ...]
    """With the one that it starts in."""
    end: int
    """A place of the last."""


Phase = dict[int, Leg]
"""By robot."""


@dataclass
class ZoneStep:
    """Firings of one robot, up to a zone with room to stand in."""

    robot: int
    zones: list[int]
    firings: list[int]
    stops: bool = True
    """The robot must be seen in the last zone, or stays there."""
    phase: int = 0


class Phasing:
    """Who goes where, and after whom."""

    def __init__(
        self,
        net: RegionNet,
        course: Obligations,
        starts: Sequence[int],
        firings: Sequence[Firing],
        capacity: Capacity,
        *,
        repeats: bool,
    ) -> None:
        self._net, self._course, self.firings, self._capacity = net, course, firings, capacity
        self._starts, self._repeats = starts, repeats
        self.ends = list((dict(enumerate(starts)) | dict(firings)).values())
        self.crossings = _crossings(net, firings)
        self.steps = self._steps()
        self._pass_needless_stops()
        self._step_of = {index: n for n, step in enumerate(self.steps) for index in step.firings}
        pairs = orderings(self._course, self.crossings)
        self.after = sorted({(self._step_of[one], self._step_of[other]) for one, other in pairs})
        """Pairs of steps that the formula orders."""
        groups = (first_true(course, self.crossings, g.together) for g in course.goals)
        self.together = [[self._step_of[index] for index in group] for group in groups if group]

    def one_by_one(self) -> list[Phase]:
        """The planned order itself, which leaves traffic the least choice."""
        return [{step.robot: self._leg([step])} for step in self.steps]

    def phases(self) -> list[Phase]:
        """As few as the orderings allow."""
        steps, lags = self.steps, self._lags()
        for _ in range(1 + 2 * len(self.together)):
            for (leader, follower), lag in sorted(lags.items()):
                steps[follower].phase = max(steps[follower].phase, steps[leader].phase + lag)
            if all(len({steps[n].phase for n in group}) == 1 for group in self.together):
                break
            for group in self.together:
                for number in group:
                    steps[number].phase = max(steps[n].phase for n in group)
        else:
            return self.one_by_one()
        # A robot that is only passing would otherwise stand about in a doorway.
        latest: dict[int, int] = {}
        for (leader, follower), lag in sorted(lags.items(), reverse=True):
            last = latest[leader] = min(latest.get(leader, 1 << 30), steps[follower].phase - lag)
            if not steps[leader].stops and not any(leader in group for group in self.together):
                steps[leader].phase = last
        grouped: dict[int, dict[int, list[ZoneStep]]] = defaultdict(lambda: defaultdict(list))
        for step in steps:
            grouped[step.phase][step.robot].append(step)
        return [{r: self._leg(own) for r, own in grouped[n].items()} for n in sorted(grouped)]

    def _leg(self, steps: Sequence[ZoneStep]) -> Leg:
        zones = (steps[0].zones[0], *(zone for step in steps for zone in step.zones[1:]))
        return Leg(zones, self._net.entered[self.firings[steps[-1].firings[-1]].entry])

    def _steps(self) -> list[ZoneStep]:
        net, steps = self._net, list[ZoneStep]()
        zones = [net.zones[entry] for entry in self._starts]
        for index, (robot, entry) in enumerate(self.firings):
            if not steps or steps[-1].robot != robot or self._capacity(zones[robot]):
                steps.append(ZoneStep(robot, [zones[robot]], []))
            zones[robot] = net.zones[entry]
            steps[-1].zones.append(zones[robot])
            steps[-1].firings.append(index)
        return steps

    def _pass_needless_stops(self) -> None:
        """A stay that the formula can do without is only on the way to the next."""
        course, following = self._course, dict[int, list[int]]()
        for step in reversed(self.steps):
            ahead, index = following.get(step.robot), step.firings[-1]
            # A robot that is to leave a region and come back must stop in between.
            left = {zone for zone in step.zones[:-1] if self._net.counts_for[step.robot][zone]}
            if ahead is not None and left.isdisjoint(ahead[1:]):
                tried = list(self.crossings)
                tried[index] = Crossing(step.robot, 0)
                atoms = self.crossings[index].atoms
                if self._repeats:
                    course = course._replace(cycle=course.letters(tried))
                step.stops = bool(atoms) and rounds_made(course, tried) != list(course.rounds)
                if not step.stops and not atoms & course.specification.negative:
                    self.crossings, self._course = tried, course
            following[step.robot] = step.zones + (ahead[1:] if ahead and not step.stops else [])

    def _lags(self) -> dict[tuple[int, int], int]:
        """By how many phases one step must at least precede another."""
        lags: dict[tuple[int, int], int] = {}
        last: dict[int, int] = {}
        users = defaultdict(set)
        for step in self.steps:
            for zone in step.zones:
                users[zone].add(step.robot)
        for robot, entry in enumerate(self._starts):
            users[self._net.zones[entry]].add(robot)
        leavers: dict[int, dict[int, int]] = defaultdict(dict)
        for number, step in enumerate(self.steps):
            for zone in step.zones[1:]:
                if len(users[zone]) > 1 and len(users[zone]) > self._capacity(zone):
                    lags |= {(leaver, number): 0 for leaver in leavers[zone].values()}
            for zone in step.zones[:-1]:
                leavers[zone][step.robot] = number
            if step.robot in last:
                lags[last[step.robot], number] = int(self.steps[last[step.robot]].stops)
            last[step.robot] = number
        return lags | dict.fromkeys(self.after, 1)


def itineraries(
    net: RegionNet, goals: Sequence[FormulaGoal], lasso: Lasso, capacity: Capacity
) -> tuple[Phasing, Phasing]:
    """Of the prefix, and of one lap."""
    prefix, cycle = _turned(net, lasso, capacity)
    starts = [net.counts_for[robot][net.zones[entry]] for robot, entry in enumerate(net.starts)]
    there, around = _crossings(net, prefix), _crossings(net, cycle)
    course = Obligations.ending(net.specification, goals, starts, there)
    lap = course.after(there + around).round_and_round(around)
    lap = lap._replace(rounds=rounds_made(lap, around))
    # The first lap is begun in the prefix, which must not skip what the cycle would do again.
    course = course._replace(cycle=lap.cycle)
    if cycle:
        course = course._replace(rounds=rounds_made(course._replace(rounds=lap.rounds), there))
    first = Phasing(net, course, net.starts, prefix, capacity, repeats=False)
    return first, Phasing(net, lap, first.ends, cycle, capacity, repeats=True)


def _crossings(net: RegionNet, firings: Sequence[Firing]) -> list[Crossing]:
    return [Crossing(robot, net.counts_for[robot][net.zones[entry]]) for robot, entry in firings]


def _turned(net: RegionNet, lasso: Lasso, capacity: Capacity) -> Lasso:
    """The same word, with a lap that begins where most robots have a reason to be."""
    prefix, cycle = lasso
    moving, entries = {robot for robot, _ in cycle}, dict(prefix)
    best, most = 0, -1
    for turn in range(2 * len(cycle)):
        zones = {robot: net.zones[entries[robot]] for robot in moving & entries.keys()}
        if len(zones) == len(moving) and all(map(capacity, zones.values())):
            inside = sum(bool(net.counts_for[robot][zone]) for robot, zone in zones.items())
            best, most = (turn, inside) if inside > most else (best, most)
        entries.update([cycle[turn % len(cycle)]])
    return Lasso(prefix + (cycle * 2)[:best], (cycle * 3)[best : best + len(cycle)])
