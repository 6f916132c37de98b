"""Plays a mission of tasks in the whole steps of the MAPD literature, on a grid of 1 m cells.

The queue, the planner and the execution net are the product's. In place of poses and control, each
robot moves one cell a step whenever the net lets it. A plan arrives in the step that asks for it.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.poses import track_team
from mrplan_ros.execution.replanner import Replanner
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.geometry.polyline import xy
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.tasks.dispatcher import Dispatcher, task_in
from mrplan_ros.model.plans import RobotState

_ROUNDING = 1e-3
# So many steps in which tasks are open and nobody moves are a deadlock.
_PATIENCE = 50


@dataclass
class Played:
    """`cells` has each step's (robots, 2) columns and rows; `seconds` its time for planning."""

    state: str = ""
    reason: str = ""
    results: list[dict[str, Any]] = field(default_factory=list)
    cells: list[np.ndarray] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    whole_plans: int = 0


class StepWorld:
    def __init__(self, planner: Planner) -> None:
        self._planner, workspace = planner, planner.workspace
        tracks = track_team(workspace.scenario)
        self.poses = {
            name: SimpleNamespace(
                position=complex(*start), rest=complex(*start), altitude=tracks[name].altitude
            )
            for name, start in workspace.scenario.starts.items()
        }
        self._run, self._ledger = RunState("planning", began=0.0), Ledger(workspace)
        team = cast(Any, self)
        self._replanner = Replanner(workspace, self._run, team, self._ledger, Guard(workspace))
        self._dispatcher = Dispatcher(workspace, self._run, self._ledger, self._replanner)
        self._ledger.appoint([self._dispatcher])
        self._replanner.replan_all("start")
        self._played = Played()

    def state(self, name: str) -> RobotState:
        position = xy(self.poses[name].position)
        return RobotState(position, self._planner.workspace.nearest(position))

    def play(self, each_step: Callable[[Played], object] = lambda _: None) -> Played:
        played, run, still = self._played, self._run, 0
        while run.active:
            now, began = float(len(played.cells)), time.process_time()
            corners = np.array([xy(pose.position) for pose in self.poses.values()]) - 0.5
            assert np.abs(corners - corners.round()).max() < 0.01, "a robot is between two cells"
            played.cells.append(corners.round().astype(np.int16))
            self._decide(now)
            played.seconds.append(time.process_time() - began)
            assert self._replanner.executor is not None, run.reason
            moved = self._move(self._replanner.executor)
            still = 0 if moved or not self._dispatcher.queue.open else still + 1
            if still > _PATIENCE:
                run.end("failed", "deadlock")
            each_step(played)
        played.state, played.reason = run.phase, run.reason
        played.results.sort(key=lambda result: result["number"])
        return played

    def _decide(self, now: float) -> None:
        self._run.begin_step(now)
        self._follow()
        if self._run.active and (request := self._replanner.next_request()):
            self._run.begin_step(now)
            self._played.whole_plans += request.ongoing is None
            self._replanner.take(self._planner.plan(replace(request, lead=0.0)))
            self._follow()

    def _follow(self) -> None:
        run, executor = self._run, self._replanner.executor
        while executor is not None:
            for own in executor.robots.values():
                own.at_stop = own.stop_along - own.follower.done < _ROUNDING
            if not (served := executor.serve(run.now, {})):
                break
            for stop, (robot,) in served:
                if stop.label:
                    run.emit("served", "", robot, label=stop.label)
        self._dispatcher.step()
        self._dispatcher.close_step()
        ended = (task for event in run.events for task in task_in(event) if not task.open)
        self._played.results += [task.result | {"number": task.number} for task in ended]

    def _move(self, executor: PlanExecutor) -> bool:
        """The most robots that can move at once: one may enter a cell as another leaves it."""
        done = {name: own.follower.done for name, own in executor.robots.items()}
        movers = {n for n, own in executor.robots.items() if own.stop_along > done[n] + _ROUNDING}
        waits = {
            name: [
                wait
                for wait in executor.net.waits(name)
                if wait.before < done[name] + 1 - _ROUNDING
                and wait.needed > done[wait.leader] + _ROUNDING
            ]
            for name in movers
        }
        while held := {
            name
            for name in movers
            for wait in waits[name]
            if wait.needed > done[wait.leader] + (wait.leader in movers) + _ROUNDING
        }:
            movers -= held
        for name in movers:
            follower = executor.robots[name].follower
            follower.done = follower.committed = follower.aim = done[name] + 1
            self.poses[name].position = self.poses[name].rest = follower.point_at(follower.done)
        return bool(movers)
