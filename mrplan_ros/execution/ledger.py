"""The mutable form of a mission's Progress, and the orders that change it."""

from dataclasses import replace

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.entered import EnteredRegions
from mrplan_ros.execution.messages import Order
from mrplan_ros.model.plans import FactValue, Progress
from mrplan_ros.scenario.names import unknown
from mrplan_ros.scenario.reader import parse_mission
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.placement import check_goals

_FAILURES_TO_BAN = 2
_FAILURES_IN_A_PLACE = 4
_FAILURES_OF_A_ROBOT = 40
_SAME_PLACE = 0.1


class Ledger:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.restore(Progress())

    def restore(self, progress: Progress) -> None:
        self._base = progress
        self.visited = set(progress.visited)
        self.entered = EnteredRegions(self._workspace, progress.entered)
        self.facts: dict[str, FactValue] = dict(progress.facts)
        self._failures: list[tuple[str, complex, tuple[int, int] | None]] = []

    def revert(self, earlier: Progress) -> None:
        """Takes up an earlier mission again. What was ordered or reported since then stands."""
        facts = earlier.facts | self.facts
        self.restore(replace(earlier, facts=facts, closed=self.closed, withdrawn=self.withdrawn))

    @property
    def progress(self) -> Progress:
        visited, entered = tuple(sorted(self.visited)), tuple(sorted(self.entered.names))
        return replace(self._base, visited=visited, entered=entered, facts=dict(self.facts))

    @property
    def closed(self) -> tuple[str, ...]:
        return self._base.closed

    @property
    def withdrawn(self) -> tuple[str, ...]:
        return self._base.withdrawn

    def note_done(self, label: str) -> None:
        self._base = replace(self._base, done=(*self._base.done, label))

    def note_memo(self, memo: dict[str, object]) -> None:
        self._base = replace(self._base, memo=memo)

    def note_failure(self, robot: str, place: complex, move: tuple[int, int] | None) -> bool:
        """Counts a cause for replanning, and bans a move that keeps failing. True: give up."""
        self._failures.append((robot, place, move))
        of_move = sum(move == other for _, _, other in self._failures)
        if move is not None and of_move == _FAILURES_TO_BAN:
            self._base = replace(self._base, banned=(*self._base.banned, move))
        places = [earlier for name, earlier, _ in self._failures if name == robot]
        here = sum(abs(earlier - place) < _SAME_PLACE for earlier in places)
        return here >= _FAILURES_IN_A_PLACE or len(places) >= _FAILURES_OF_A_ROBOT

    def apply(self, order: Order) -> None:
        """Carries out an order that changes the mission; raises MrplanError to refuse it."""
        scenario, base, name = self._workspace.scenario, self._base, order.argument.strip()
        if order.kind == "mission":
            mission = parse_mission(order.argument, scenario)
            check_goals(self._workspace, mission)
            # What the world reports stays true; what was achieved belongs to the old mission.
            facts = {
                key: value
                for key, value in self.facts.items()
                if not key.startswith(("done/", "found"))
            }
            self.restore(
                Progress(mission, facts=facts, closed=base.closed, withdrawn=base.withdrawn)
            )
        elif order.kind == "withdraw":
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
