"""Gives the monitor of an LTL mission the last word in a run."""

from dataclasses import replace

from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.overseer import Overseer
from mrplan_ros.execution.replanner import Replanner
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.geometry.polyline import Polyline
from mrplan_ros.missions.ltl.monitor import FormulaMonitor
from mrplan_ros.model.plans import Progress
from mrplan_ros.scenario.fields import Span
from mrplan_ros.scenario.schema import Mission
from mrplan_ros.workspace.base import Workspace


class FormulaOverseer(Overseer):
    """Fails a run that violates its formula, counts its laps, and lets only a true one complete."""

    def __init__(
        self,
        workspace: Workspace,
        run: RunState,
        team: TeamWatch,
        ledger: Ledger,
        replanner: Replanner,
    ) -> None:
        self._workspace, self._run, self._team = workspace, run, team
        self._ledger, self._replanner = ledger, replanner
        self._monitor: FormulaMonitor | None = None

    def take_up(self, mission: Mission, progress: Progress) -> None:
        if mission.ltl is None:
            self._monitor = None
        else:
            self._monitor = FormulaMonitor(self._workspace, mission, progress.formula)

    def observe(self) -> None:
        if (monitor := self._monitor) is None:
            return
        run, rounds = self._run, monitor.rounds
        positions = {name: self._team.poses[name].position for name in self._ledger.members}
        heights = {name: self._team.poses[name].altitude.height for name in positions}
        monitor.observe(run.now, positions, self._ledger.withdrawn, heights)
        if monitor.violation:
            run.emit("violation", monitor.violation)
            run.end("failed", monitor.violation)
        elif monitor.rounds > rounds:
            run.emit("lap", f"lap {monitor.rounds} is done", lap=monitor.rounds)
            executor = self._replanner.executor
            if monitor.laps_are_done and not (executor and executor.plan.final):
                self._replanner.replan_all("the last lap is done")

    def is_indifferent(self, robot: str, points: Polyline, heights: Span) -> bool:
        return self._monitor is not None and self._monitor.is_indifferent(robot, points, heights)

    def objection(self) -> str:
        unmet = self._monitor.unmet if self._monitor else []
        return f"the poses do not show {unmet[0]}" if unmet else ""

    def saved_in(self, progress: Progress) -> Progress:
        return replace(progress, formula=self._monitor.progress) if self._monitor else progress
