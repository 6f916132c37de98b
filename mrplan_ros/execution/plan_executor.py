"""The team's way through one plan: who is cleared how far, who meets whom, who has stalled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from mrplan_ros.execution.messages import RobotStatus
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.execution.robot_executor import RobotExecutor
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import FactValue, Narrow, Plan, Route, Stop
from mrplan_ros.petri.execution import ExecutionNet
from mrplan_ros.workspace.base import Workspace

# A robot that gains less than this many metres has not got on.
_HEADWAY = 0.01
# Turning on the spot by this many radians, as told, is getting on too, for up to a full turn.
_TURN = 0.05
# Seconds without headway after which a stop is accepted from a little farther off.
_SETTLING = 1.5


@dataclass
class _Watch:
    headway: float
    since: float
    waited: float = -math.inf
    """When it last had a reason to stand still."""
    heading: float = 0.0
    turned: float = 0.0
    """Radians since its last headway."""


class PlanExecutor:
    """Fires a plan's execution net from poses, and clears each robot as far as it is enabled."""

    def __init__(
        self, workspace: Workspace, plan: Plan, poses: Mapping[str, PoseTrack], now: float
    ) -> None:
        self.plan = plan
        self._poses = poses
        self._net = ExecutionNet()
        self.pilots: dict[str, RobotExecutor] = {}
        for name, route in plan.routes.items():
            margins = Margins.of(workspace.scenario, name)
            self._net.add(name, route.waits)
            self.pilots[name] = RobotExecutor(
                workspace,
                _paced(route, plan, margins),
                poses[name].position,
                margins,
                holds=plan.hold,
            )
        self._slack = Margins.of(workspace.scenario).tolerance
        self._watches = {name: _Watch(-math.inf, now) for name in plan.routes}
        forbidden = {route.avoid: frozenset(route.avoid) for route in plan.routes.values()}
        self._forbidden = {name: forbidden[route.avoid] for name, route in plan.routes.items()}
        self._in_bounds: set[str] = set()
        self.waits_for: dict[str, tuple[str, ...]] = dict.fromkeys(plan.routes, ())
        self.serving: dict[str, float] = {}
        """The robots whose stop is being served, and since when."""

    @property
    def finished(self) -> bool:
        return all(pilot.finished for pilot in self.pilots.values())

    @property
    def only_waits(self) -> bool:
        """The plan holds nothing to do but to wait for a watched fact."""
        return bool(self.plan.watch) and all(
            len(route.cells) == len(route.stops) == 1 and not route.stops[0].label
            for route in self.plan.routes.values()
        )

    def trespasses(self, robot: str, cell: int) -> bool:
        """Whether a robot has just entered forbidden cells. One that began there is leaving."""
        if cell not in self._forbidden.get(robot, ()):
            self._in_bounds.add(robot)
            return False
        entered = robot in self._in_bounds
        self._in_bounds.discard(robot)
        return entered

    def describe(self, robot: str, status: RobotStatus, *, paused: bool) -> RobotStatus:
        pilot = self.pilots[robot]
        if robot in self.serving:
            due = pilot.stop.label if pilot.stop.work else ""
            return replace(status, activity="serving", work=due)
        if pilot.finished:
            return replace(status, activity="arrived" if self.plan.final else "waiting")
        if self.waits_for[robot] or paused:
            return replace(status, activity="waiting", waits_for=self.waits_for[robot])
        return replace(status, activity="moving")

    def serve(self, now: float, facts: Mapping[str, FactValue]) -> list[tuple[Stop, list[str]]]:
        """Wait and leave. Returns the stops that are over now, each with its robots."""
        served = []
        for name, pilot in self.pilots.items():
            if pilot.finished or not pilot.at_stop:
                continue
            stop = pilot.stop
            self.waits_for[name] = tuple(
                partner for partner in stop.partners if not self._is_at(partner, stop.label)
            )
            if self.waits_for[name]:
                continue
            began = self.serving.setdefault(name, now)
            worked = not stop.work or facts.get(f"done/{stop.label}") is True
            if worked and now - began >= stop.dwell:
                robots = [name, *stop.partners]
                for robot in robots:
                    self.pilots[robot].leave_stop()
                    self.serving.pop(robot, None)
                    self.waits_for[robot] = ()
                served.append((stop, robots))
        return served

    def _is_at(self, robot: str, label: str) -> bool:
        pilot = self.pilots.get(robot)
        return (
            pilot is not None and pilot.at_stop and not pilot.finished and pilot.stop.label == label
        )

    def velocities(self) -> dict[str, complex]:
        for name, pilot in self.pilots.items():
            self._net.fire(name, math.inf if pilot.finished else pilot.follower.done + self._slack)
        return {
            name: pilot.velocity(self._poses[name], self._cleared(name))
            for name, pilot in self.pilots.items()
        }

    @property
    def narrows(self) -> dict[str, Narrow]:
        """The robots that are where room is short."""
        return {name: p.follower.narrow for name, p in self.pilots.items() if p.follower.narrow}

    def _cleared(self, robot: str) -> float:
        wait, pilot = self._net.first_empty(robot), self.pilots[robot]
        if not pilot.at_stop:
            self.waits_for[robot] = ()
            if wait is not None and wait.before - pilot.follower.committed <= 2 * self._slack:
                self.waits_for[robot] = (wait.leader,)
        return math.inf if wait is None else wait.before

    def excuse(self, seconds: float) -> None:
        """Time in which nobody could be expected to get on counts towards no timeout."""
        for watch in self._watches.values():
            watch.since += seconds
            watch.waited += seconds
        for name in self.serving:
            self.serving[name] += seconds

    def stalled(self, now: float, patience: float) -> list[str]:
        """The robots that are free to go on but do not; all unfinished ones if none is free."""
        stalled, latest = [], -math.inf
        for name, pilot in self.pilots.items():
            watch = self._watches[name]
            if pilot.headway > watch.headway + _HEADWAY or name in self.serving:
                watch.headway, watch.since, watch.turned = pilot.headway, now, 0.0
            pose = self._poses[name]
            turn = abs(math.remainder(pose.heading - watch.heading, math.tau))
            if turn > _TURN and pose.turning.command and watch.turned < math.tau:
                watch.heading, watch.since, watch.turned = pose.heading, now, watch.turned + turn
            latest = max(latest, watch.since)
            if pilot.at_stop or self.waits_for[name]:
                watch.waited = now
            elif (idle := now - max(watch.since, watch.waited)) > patience:
                stalled.append(name)
            elif idle > _SETTLING:
                pilot.settle()
        if not stalled and now - latest > 2 * patience:
            return [name for name, pilot in self.pilots.items() if not pilot.finished]
        return stalled


def _paced(route: Route, plan: Plan, margins: Margins) -> Route:
    """A plan of release 0.1 is slow, if at all, from beginning to end."""
    if plan.pace == 1 and plan.wall_margin is None:
        return route
    slow = margins.capped(plan.pace * margins.speed)
    return replace(
        route, narrows=(Narrow(0.0, math.inf, slow.speed, plan.wall_margin or slow.error),)
    )
