"""The mutable form of a mission's Progress, and the orders that change it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.entered import EnteredRegions
from mrplan_ros.execution.messages import Order
from mrplan_ros.execution.overseer import Overseer
from mrplan_ros.model.plans import FactValue, Progress, done_fact, lasting_facts
from mrplan_ros.scenario.names import unknown
from mrplan_ros.scenario.reader import parse_mission
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.placement import check_goals

_FAILURES_TO_BAN = 2
_FAILURES_IN_A_PLACE = 4
_FAILURES_OF_A_ROBOT = 40
_SAME_PLACE = 0.1
# Seconds after which a failure is forgotten, so that a long run is not failed by their sum.
FAILURE_WINDOW = 300.0


class _Failure(NamedTuple):
    time: float
    robot: str
    place: complex
    move: tuple[int, int] | None


class Ledger:
    """What the mission has achieved and been told."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.overseers: Sequence[Overseer] = ()
        self.restore(Progress())

    def appoint(self, overseers: Sequence[Overseer]) -> None:
        """They take up the scenario's mission now, and every later one."""
        self.overseers = overseers
        self.restore(Progress())

    def restore(self, progress: Progress) -> None:
        """Raises MrplanError, and changes nothing, if an overseer refuses the mission."""
        for overseer in self.overseers:
            overseer.take_up(progress.mission or self._workspace.scenario.mission, progress)
        self._base = progress
        self.visited = set(progress.visited)
        self.entered = EnteredRegions(self._workspace, progress.entered)
        self.facts: dict[str, FactValue] = dict(progress.facts)
        self.frozen: dict[str, int] = {}
        """The robots that are done and need not hold, each with the cell it was to stop in."""
        self._failures: deque[_Failure] = deque()

    def revert(self, earlier: Progress) -> None:
        """Takes up an earlier mission again. What was ordered or reported since then stands."""
        facts = earlier.facts | self.facts
        self.restore(replace(earlier, facts=facts, closed=self.closed, withdrawn=self.withdrawn))

    @property
    def progress(self) -> Progress:
        visited, entered = tuple(sorted(self.visited)), tuple(sorted(self.entered.names))
        progress = replace(self._base, visited=visited, entered=entered, facts=dict(self.facts))
        for overseer in self.overseers:
            progress = overseer.saved_in(progress)
        return progress

    @property
    def mission(self) -> Mission:
        return self._base.mission or self._workspace.scenario.mission

    @property
    def closed(self) -> tuple[str, ...]:
        return self._base.closed

    @property
    def withdrawn(self) -> tuple[str, ...]:
        return self._base.withdrawn

    @property
    def members(self) -> list[str]:
        """The robots that still take part."""
        team, withdrawn = self._workspace.scenario.team, self.withdrawn
        return [name for name in team if name not in withdrawn and name not in self.frozen]

    def note_done(self, label: str) -> None:
        self._base = replace(self._base, done=(*self._base.done, label))

    def forget(self, label: str) -> None:
        """Drops all trace of a stop that was served, so that an endless mission does not grow."""
        self._base = replace(self._base, done=tuple(x for x in self._base.done if x != label))
        self.facts.pop(done_fact(label), None)

    def note_memo(self, memo: dict[str, object]) -> None:
        self._base = replace(self._base, memo=memo)

    def note_failure(
        self, now: float, robot: str, place: complex, move: tuple[int, int] | None
    ) -> bool:
        """Counts a cause for replanning, and bans a move that keeps failing. True: give up."""
        failures = self._failures
        while failures and failures[0].time < now - FAILURE_WINDOW:
            failures.popleft()
        failures.append(_Failure(now, robot, place, move))
        of_move = sum(move == failure.move for failure in failures)
        if move is not None and of_move >= _FAILURES_TO_BAN and move not in self._base.banned:
            self._base = replace(self._base, banned=(*self._base.banned, move))
        places = [failure.place for failure in failures if failure.robot == robot]
        here = sum(abs(earlier - place) < _SAME_PLACE for earlier in places)
        return here >= _FAILURES_IN_A_PLACE or len(places) >= _FAILURES_OF_A_ROBOT

    def apply(self, order: Order) -> list[str]:
        """Carries out an order that changes the mission; raises MrplanError to refuse it.

        Returns the robots whose goals have changed, if nothing else has.
        """
        scenario, base, name = self._workspace.scenario, self._base, order.argument.strip()
        if order.kind == "mission":
            mission = parse_mission(order.argument, scenario)
            check_goals(self._workspace, mission)
            facts = lasting_facts(self.facts)
            concerned = (base.mission or scenario.mission).robots_with_other_goals(mission)
            # Only a whole plan can take in robots that were frozen under the old mission.
            concerned = [] if self.frozen else concerned
            self.restore(
                Progress(mission, facts=facts, closed=base.closed, withdrawn=base.withdrawn)
            )
            return [name for name in concerned if name in self.members]
        if order.kind == "withdraw":
            if name not in scenario.team:
                raise MrplanError(unknown("robot", name, scenario.team))
            if name in base.withdrawn:
                raise MrplanError(f"{name} is already withdrawn")
            self._base = replace(base, withdrawn=(*base.withdrawn, name))
        else:
            if name not in scenario.regions:
                raise MrplanError(unknown("region", name, scenario.regions))
            if (name in base.closed) == (order.kind == "close"):
                raise MrplanError(
                    f"{name} is already {'closed' if name in base.closed else 'open'}"
                )
            self._base = replace(base, closed=tuple(sorted({*base.closed} ^ {name})))
        return []
