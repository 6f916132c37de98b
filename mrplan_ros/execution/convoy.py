"""The team's way through one plan: who is cleared how far, who meets whom, who has stalled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from mrplan_ros.execution.messages import RobotStatus
from mrplan_ros.execution.pilot import Pilot
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import FactValue, Plan, Stop
from mrplan_ros.traffic.passage import add_gates, track_of
from mrplan_ros.workspace.base import Workspace

# A robot that gains less than this many metres has not got on.
_HEADWAY = 0.01
# Seconds without headway after which a stop is accepted from a little farther off.
_SETTLING = 1.5


@dataclass
class _Watch:
    headway: float
    since: float
    waited: float = -math.inf
    """When it last had a reason to stand still."""


class Convoy:
    def __init__(
        self, workspace: Workspace, plan: Plan, poses: Mapping[str, PoseTrack], now: float
    ) -> None:
        self.plan = plan
        self._poses = poses
        self._margins = Margins.of(workspace.scenario).paced(plan.pace)
        tracks = {
            name: track_of(route, poses[name].position, plan.spacing)
            for name, route in plan.routes.items()
        }
        if plan.spacing > 0 and workspace.scenario.safety.ordering and len(tracks) > 1:
            add_gates(tracks, plan.spacing)
        self.pilots = {
            name: Pilot(workspace, route, tracks[name], self._margins, holds=plan.hold)
            for name, route in plan.routes.items()
        }
        self._gates = {name: track.gates[::-1] for name, track in tracks.items()}
        self._watches = {name: _Watch(0.0, now) for name in tracks}
        forbidden = {route.avoid: frozenset(route.avoid) for route in plan.routes.values()}
        self._forbidden = {name: forbidden[route.avoid] for name, route in plan.routes.items()}
        self._in_bounds: set[str] = set()
        self.waits_for: dict[str, tuple[str, ...]] = dict.fromkeys(tracks, ())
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
        return {
            name: pilot.velocity(self._poses[name], self._cleared(name))
            for name, pilot in self.pilots.items()
        }

    def _cleared(self, robot: str) -> float:
        gates, pilot = self._gates[robot], self.pilots[robot]
        slack = self._margins.tolerance
        while gates and self._has_done(gates[-1].leader, gates[-1].needed - slack):
            gates.pop()
        if not pilot.at_stop:
            held = gates and gates[-1].before - pilot.follower.committed <= 2 * slack
            self.waits_for[robot] = (gates[-1].leader,) if held else ()
        return gates[-1].before if gates else math.inf

    def _has_done(self, robot: str, along: float) -> bool:
        pilot = self.pilots[robot]
        return pilot.follower.done >= along or pilot.finished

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
                watch.headway, watch.since = pilot.headway, now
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
