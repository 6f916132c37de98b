"""The team's way through one plan: who is cleared how far, who meets whom, who has stalled."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from mrplan_ros.execution.headway import Headway
from mrplan_ros.execution.messages import RobotStatus
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.execution.robot_executor import RobotExecutor
from mrplan_ros.geometry.polyline import at_indices, polyline, subdivision
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import FactValue, Narrow, Plan, Route, Stop, done_fact
from mrplan_ros.petri.execution import ExecutionNet
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace

# Seconds without headway after which a stop is accepted from a little farther off.
_SETTLING = 1.5
# A robot that does less than this share of what it is told is slow.
_SLOW = 0.6
# Metres between the points of a way back that others are held short of.
_HOLD_STEP = 0.1


class PlanExecutor:
    """Fires a plan's execution net from poses, and clears each robot as far as it is enabled."""

    def __init__(
        self, workspace: Workspace, plan: Plan, poses: Mapping[str, PoseTrack], now: float
    ) -> None:
        self.plan = plan
        """Its routes are replaced as others are spliced in; the waits in force are the net's."""
        self.net = ExecutionNet()
        self.robots: dict[str, RobotExecutor] = {}
        self.halted: set[str] = set()
        """The robots that have left their routes, and stand until they get new ones."""
        self.rejoining: dict[str, tuple[RobotExecutor, float]] = {}
        """The robots that are on a way back, each with the route that it has left, and how far
        along that it will be. Their tokens wait in the net."""
        self.holds: dict[str, dict[str, float]] = {name: {} for name in plan.routes}
        """For each robot, how far along it may go, by what holds it there."""
        self.serving: dict[str, float] = {}
        """The robots whose stop is being served, and since when."""
        self.waits_for: dict[str, tuple[str, ...]] = dict.fromkeys(plan.routes, ())
        self.only_waits = bool(plan.watch) and all(
            len(route.cells) == len(route.stops) == 1 and not route.stops[0].label
            for route in plan.routes.values()
        )
        """The whole plan held nothing to do but to wait for a watched fact."""
        self._busy = now
        self._workspace, self._poses = workspace, poses
        self.margins = {name: Margins.of(workspace.scenario, name) for name in plan.routes}
        self._headways = {
            name: Headway(now, own.speed, own.stretch) for name, own in self.margins.items()
        }
        for name, route in plan.routes.items():
            self.follow(name, _paced(route, plan, self.margins[name]), now)

    def follow(self, robot: str, route: Route, now: float, passed: float | None = None) -> None:
        """Gives a robot a route. With `passed`, that begins so far along its present one, and goes
        the same way as far as the robot has been sent."""
        earlier = self.robots.get(robot)
        self.robots[robot] = executor = self._executor(robot, route, on_route=passed is not None)
        if earlier is not None and passed is not None:
            executor.take_over(earlier, passed)
        if not executor.at_stop:
            self.serving.pop(robot, None)
        self.net.add(robot, route.waits)
        self.halted.discard(robot)
        self.holds[robot], self.waits_for[robot] = {}, ()
        self._headways[robot].restart(now)

    def go_round(self, now: float) -> None:
        """Puts each robot that is halfway through its last lap back by one, as it drives on."""
        for name, earlier in self.robots.items():
            route, follower = earlier.route, earlier.follower
            if not route.lap or follower.done < follower.track.along[-1] - route.lap / 2:
                continue
            laps = {n: r.lap for n, r in self.plan.routes.items()}
            self.net.go_round(name, follower.track.along[-1] - route.lap, laps)
            self.robots[name] = self._executor(name, route, on_route=True)
            self.robots[name].go_round(earlier)
            self.holds[name] = {cause: at - route.lap for cause, at in self.holds[name].items()}
            self._headways[name].restart(now)
            self._hold_for_rejoining()

    def rejoin(self, robot: str, way: Route, along: float, now: float) -> None:
        """Sends a robot by a way of its own to a place `along` its route that the net allows."""
        self.rejoining[robot] = self.robots[robot], along
        self.serving.pop(robot, None)
        self._change_executor(robot, self._executor(robot, way, on_route=False), now)

    def _resume(self, robot: str, now: float) -> None:
        earlier, along = self.rejoining.pop(robot)
        executor = self._executor(robot, earlier.route, on_route=True)
        executor.resume(earlier, along)
        self.release(robot)
        self._change_executor(robot, executor, now)

    def _change_executor(self, robot: str, executor: RobotExecutor, now: float) -> None:
        self.robots[robot], self.holds[robot], self.waits_for[robot] = executor, {}, ()
        self._headways[robot].restart(now)
        self._hold_for_rejoining()

    def _hold_for_rejoining(self) -> None:
        for robot in self.rejoining:
            way = polyline(self.robots[robot].route.path)
            self._hold_short_of(robot, at_indices(way, subdivision(way, _HOLD_STEP)).tolist())

    def _executor(self, robot: str, route: Route, *, on_route: bool) -> RobotExecutor:
        """`on_route`: its track begins where the route does, and not where the robot is."""
        pose = self._poses[robot]
        return RobotExecutor(
            self._workspace,
            route,
            complex(*route.path[0]) if on_route else pose.position,
            self.margins[robot],
            holds=self.plan.hold,
            altitude=pose.altitude,
            height=None if on_route else pose.altitude.height,
        )

    def halt(self, robot: str) -> None:
        """Takes a robot out of the net. Only those whose way it stands in have to wait for it."""
        self.halted.add(robot)
        self.robots[robot].at_stop = False
        for name in (robot, *self.robots[robot].stop.partners):
            self.serving.pop(name, None)
        self.net.remove(robot)
        self.hold_for(robot)

    def hold_for(self, robot: str) -> None:
        """Holds the others short of where a halted robot stands."""
        self._hold_short_of(robot, [self._poses[robot].rest])

    def _hold_short_of(self, robot: str, points: Sequence[complex]) -> None:
        self.release(robot)
        for name, executor in self.robots.items():
            if name in self.halted or name in self.rejoining:
                continue
            # A little more than any plan keeps, so that the waits that replace it lie beyond.
            apart = 0.65 * (self.margins[robot].spacing + self.margins[name].spacing)
            # On a grid, a cell holds one robot however small.
            limits = (executor.follower.short_of(at, apart or self.plan.spacing) for at in points)
            if (before := min((at for at in limits if at is not None), default=None)) is not None:
                self.holds[name][robot] = before

    def lasting_hold(self, robot: str, members: Collection[str]) -> float | None:
        """How far a robot may go before something holds it that is no member of the team."""
        holds = self.holds[robot].items()
        return min((at for cause, at in holds if cause not in members), default=None)

    def held_by(self, cause: str) -> list[str]:
        return [
            name for name, own in self.holds.items() if cause in own and name not in self.halted
        ]

    def drop(self, robot: str) -> None:
        """Takes a halted robot out of the plan."""
        self.halted.remove(robot)
        self.release(robot)
        for table in (self.robots, self.holds, self.waits_for, self._headways):
            del table[robot]
        self.plan = replace(self.plan, routes={n: each.route for n, each in self.robots.items()})

    def release(self, cause: str) -> None:
        for holds in self.holds.values():
            holds.pop(cause, None)

    @property
    def finished(self) -> bool:
        astray = self.halted or self.rejoining
        return not astray and all(executor.finished for executor in self.robots.values())

    def is_off_its_end(self, robot: str) -> bool:
        """For one that has finished: a nudge too small to count as straying can miss a goal."""
        own, margins = self.robots[robot], self.margins[robot]
        level = abs(self._poses[robot].position - own.follower.point_at(own.stop_along))
        off = math.hypot(level, own.follower.off_height(own.stop_along))
        return off > max(GOAL_TOLERANCE, margins.tolerance + margins.error)

    @property
    def narrows(self) -> dict[str, Narrow]:
        """The robots that are where room is short."""
        return {name: e.follower.narrow for name, e in self.robots.items() if e.follower.narrow}

    @property
    def slow(self) -> dict[str, float]:
        """The robots that are much slower than they are told, with their share of the speed."""
        shares = {name: headway.share_of_speed for name, headway in self._headways.items()}
        return {name: round(max(share, 0.05), 2) for name, share in shares.items() if share < _SLOW}

    def describe(self, robot: str, status: RobotStatus, *, paused: bool) -> RobotStatus:
        executor = self.robots[robot]
        if robot in self.halted:
            return replace(status, activity="waiting", held_by="a new route")
        if robot in self.serving:
            due = executor.stop.label if executor.stop.work else ""
            return replace(status, activity="serving", work=due)
        if executor.finished:
            return replace(status, activity="arrived" if self.plan.final else "waiting")
        if self.waits_for[robot] or paused:
            robots = tuple(name for name in self.waits_for[robot] if name in self._poses)
            held_by = "" if robots else "".join(self.waits_for[robot])
            return replace(status, activity="waiting", waits_for=robots, held_by=held_by)
        return replace(status, activity="moving")

    def serve(self, now: float, facts: Mapping[str, FactValue]) -> list[tuple[Stop, list[str]]]:
        """Wait and leave. Returns the stops that are over now, each with its robots."""
        served = []
        for name in [name for name in self.rejoining if self.robots[name].at_stop]:
            self._resume(name, now)
        for name, executor in self.robots.items():
            if executor.finished or not executor.at_stop:
                continue
            stop = executor.stop
            self.waits_for[name] = tuple(
                partner for partner in stop.partners if not self._is_at(partner, stop.label)
            )
            if self.waits_for[name]:
                continue
            began = self.serving.setdefault(name, now)
            worked = not stop.work or facts.get(done_fact(stop.label)) is True
            if worked and now - began >= stop.dwell:
                robots = [name, *stop.partners]
                for robot in robots:
                    self.robots[robot].leave_stop()
                    self.serving.pop(robot, None)
                    self.waits_for[robot] = ()
                served.append((stop, robots))
        return served

    def _is_at(self, robot: str, label: str) -> bool:
        other = self.robots.get(robot)
        return (
            other is not None and other.at_stop and not other.finished and other.stop.label == label
        )

    def velocities(self) -> dict[str, complex]:
        """Fires the steps that robots have been seen to make, and steers them on."""
        driving = {name: each for name, each in self.robots.items() if name not in self.halted}
        for name, executor in driving.items():
            if name in self.rejoining:
                continue
            seen = executor.follower.done + self.margins[name].tolerance
            self.net.fire(name, math.inf if executor.finished else seen)
        return {
            name: executor.velocity(self._poses[name], self._cleared(name))
            for name, executor in driving.items()
        }

    @property
    def climbs(self) -> dict[str, float]:
        """The upward parts of the last `velocities`."""
        return {n: each.follower.climb for n, each in self.robots.items() if n not in self.halted}

    def _cleared(self, robot: str) -> float:
        executor = self.robots[robot]
        wait = None if robot in self.rejoining else self.net.first_empty(robot)
        limit, cause = (math.inf, "") if wait is None else (wait.before, wait.leader)
        for holder, before in self.holds[robot].items():
            limit, cause = min((limit, cause), (before, holder))
        if not executor.at_stop:
            held = limit - executor.follower.committed <= 2 * self.margins[robot].tolerance
            self.waits_for[robot] = (cause,) if held else ()
        return limit

    def excuse(self, seconds: float) -> None:
        """Time in which nobody could be expected to get on counts towards no timeout."""
        for headway in self._headways.values():
            headway.since += seconds
            headway.excused += seconds
        self._busy += seconds
        for name in self.serving:
            self.serving[name] += seconds

    def stalled(self, now: float, elapsed: float, patience: float) -> list[str]:
        """The robots that are free to go on but do not."""
        stalled = []
        for name, executor in self.robots.items():
            headway = self._headways[name]
            headway.note(now, elapsed, executor.headway, self._poses[name])
            if executor.at_stop or self.waits_for[name] or name in self.halted:
                headway.excused = now
            elif headway.idle(now) > patience:
                stalled.append(name)
            elif headway.idle(now) > _SETTLING:
                executor.settle()
        return stalled

    def jammed(self, now: float, patience: float) -> bool:
        """Whether all wait for each other, which only a plan's own fault could bring about."""
        held = any(
            cause in self.holds[name] for name in self.robots for cause in self.waits_for[name]
        )
        if self.serving or self.halted or held:
            self._busy = now
        return now - max(self._busy, *(each.since for each in self._headways.values())) > patience


def _paced(route: Route, plan: Plan, margins: Margins) -> Route:
    """A plan of release 0.1 is slow, if at all, from beginning to end."""
    if plan.pace == 1 and plan.wall_margin is None:
        return route
    slow = margins.capped(plan.pace * margins.speed)
    narrow = Narrow(0.0, math.inf, slow.speed, plan.wall_margin or slow.error)
    return replace(route, narrows=(narrow,))
