"""Holds robots short of the obstacles on their ways, and asks for ways round those that stand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from mrplan_ros.execution.contact import first_contact, remaining
from mrplan_ros.execution.obstacles import SNAG, ObstacleMap
from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.replanner import Replanner
from mrplan_ros.execution.robot_executor import RobotExecutor
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.geometry.polyline import say, shape, xy
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.scenario.safety import Safety

# Metres before the safety filter would stop it at which a robot waits, with room to turn away.
_STAND_OFF = 0.15
# The filter acts in every step. Holds follow moving obstacles after this many seconds.
_REVIEW_PERIOD = 0.1
# A new obstacle is planned round once it has been there so long; a scan of a walker makes many.
_CONFIRMED_AFTER = 0.25
# Seconds between two requests for one robot. They double for as long as it stays blocked.
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 32.0
# The longest pause once the obstacles that stand are other ones.
_PAUSE_AFTER_CHANGE = 2.0
# Seconds for which all must have stood, because of obstacles, before the whole team is replanned.
_STANDSTILL = 3.0
# A robot whose way is this many metres shorter than ever has got on.
_HEADWAY = 0.3
# A snag lasts for as long as it takes to find this many more, as along a wall that nobody sees.
_SNAG_STALLS = 8


@dataclass(frozen=True)
class _Block:
    """What is on a robot's way."""

    hold: float
    first: Obstacle
    standing: Obstacle | None
    """The first that is worth going round."""

    @property
    def cause(self) -> str:
        return f"obstacle {self.first.source}"


@dataclass
class _Backoff:
    """When the planner was last asked, and how often the obstacles had changed by then."""

    last: float = -math.inf
    pause: float = 0.0
    changes: int = -1

    @property
    def due(self) -> float:
        return self.last + self.pause

    def note(self, now: float, changes: int) -> None:
        rested = now > self.due + _LONGEST_PAUSE / 4
        self.pause = _FIRST_PAUSE if rested else min(2 * self.pause, _LONGEST_PAUSE)
        self.last, self.changes = now, changes


@dataclass
class _Trouble:
    """A robot's dealings with obstacles since it last got on."""

    least_left: float
    seconds: float = 0.0
    asking: _Backoff = field(default_factory=_Backoff)
    told: str = ""


class Detours:
    """A robot with no way round keeps its route, and goes on when the obstacle has gone."""

    def __init__(
        self, safety: Safety, run: RunState, obstacles: ObstacleMap, replanner: Replanner
    ) -> None:
        self._safety, self._run = safety, run
        self._obstacles, self._replanner = obstacles, replanner
        self._blocks: dict[str, _Block] = {}
        self._troubles: dict[str, _Trouble] = {}
        self._seen: dict[str, RobotExecutor] = {}
        self._standing: frozenset[str] = frozenset()
        self._version = self._changes = 0
        self._reviewed = self._last_busy = -math.inf
        self._whole = _Backoff()

    def forget(self) -> None:
        """For a new mission."""
        self._troubles = {}
        self._obstacles.remove([each.name for each in self._obstacles if each.source == SNAG])

    def suspect(self, place: complex, radius: float) -> None:
        """Something that nobody has reported may be where a robot makes no progress."""
        seconds = _SNAG_STALLS * self._safety.stall_after
        snag = Obstacle(f"{SNAG}/{say(place)}", (xy(place),), radius, seconds)
        self._obstacles.take(self._run.now, snag)

    def follow(self, team: PlanExecutor) -> None:
        """One step of a plan that is running."""
        if not (self._obstacles or self._version != self._obstacles.version or self._troubles):
            return
        self._review(team)
        for name in [*self._blocks, *self._behind(team)]:
            self._troubles.setdefault(name, _Trouble(math.inf))
        if self._run.paused:
            return
        for name in list(self._troubles):
            self._keep_time(team, name)
        idle = (own.finished or team.waits_for[name] for name, own in team.robots.items())
        if not (self._blocks and all(idle)):
            self._last_busy = self._run.now
        if self._run.phase == "running" and not self._replanner.asking:
            self._doubt_snags()
            self._ask(team)

    def _review(self, team: PlanExecutor) -> None:
        """Looks again at new routes and, now and then, at all if the obstacles have changed."""
        now, obstacles = self._run.now, self._obstacles
        names = [name for name, own in team.robots.items() if self._seen.get(name) is not own]
        if now - self._reviewed >= _REVIEW_PERIOD:
            standing = frozenset(
                each.name
                for each in obstacles.standing(now)
                if now - obstacles.still_since(each.name) >= _CONFIRMED_AFTER
            )
            if (obstacles.version, standing) != (self._version, self._standing):
                self._changes += standing != self._standing
                self._version, self._standing, self._reviewed = obstacles.version, standing, now
                names = list(team.robots)
        self._seen = dict(team.robots)
        for name in [*names, *team.halted, *(self._blocks.keys() - team.robots.keys())]:
            if (block := self._blocks.pop(name, None)) and name in team.robots:
                team.holds[name].pop(block.cause, None)
        for name in names:
            own = team.robots[name]
            if not (name in team.halted or own.finished) and (block := self._block(team, name)):
                self._blocks[name], team.holds[name][block.cause] = block, block.hold
                own.follower.call_back(block.hold)

    def _block(self, team: PlanExecutor, robot: str) -> _Block | None:
        follower, margins = team.robots[robot].follower, team.margins[robot]
        track, done = follower.track, follower.done
        way = shape(remaining(track, done)[0])
        [near] = self._obstacles.near([way], margins.radius + margins.error)
        if (contact := first_contact(track, done, margins, near)) is None:
            return None
        along, first = contact
        if first.name not in self._standing:
            standing = [each for each in near if each.name in self._standing]
            contact = first_contact(track, done, margins, standing)
        hold = max([along - _STAND_OFF, done, *(stop for stop in track.stops if stop < along)])
        return _Block(hold, first, contact and contact[1])

    def _behind(self, team: PlanExecutor) -> dict[str, str]:
        """The robots that are to wait for one that has no way round, each with that one."""
        stuck = {
            name: block.hold
            for name, block in self._blocks.items()
            if block.standing and name in self._troubles and self._troubles[name].asking.pause
        }
        behind: dict[str, str] = {}
        for _ in team.robots if stuck else ():
            found = {
                name: wait
                for name in team.robots
                if name not in stuck and name not in team.halted
                for wait in sorted(team.net.empty(name), reverse=True)
                if wait.needed > stuck.get(wait.leader, math.inf)
            }
            if not found:
                break
            behind |= {name: wait.leader for name, wait in found.items()}
            stuck |= {name: wait.before for name, wait in found.items()}
        return behind

    def _keep_time(self, team: PlanExecutor, robot: str) -> None:
        """Also a robot that is sent back and forth between two blocked ways must give up."""
        run, trouble, own = self._run, self._troubles[robot], team.robots.get(robot)
        block = self._blocks.get(robot)
        if own is None or (own.at_stop and block is None):
            del self._troubles[robot]
            return
        left = own.follower.track.along[-1] - own.follower.done
        if left < trouble.least_left - _HEADWAY:
            trouble.least_left, trouble.seconds = left, 0.0
            trouble.told = ""
        held = block is not None and team.waits_for[robot] == (block.cause,)
        if held or not (team.waits_for[robot] or own.at_stop):
            trouble.seconds += run.elapsed
        if block is None:
            return
        text = f"{robot} waits for {block.cause} near {say(block.first.centre)}"
        if held and trouble.told != block.cause:
            trouble.told = block.cause
            run.emit("blocked", text, robot, name=block.first.source)
        if trouble.seconds > self._safety.wait_timeout and run.active:
            run.end("failed", f"gave up after {self._safety.wait_timeout:g} s: {text}")

    def _ask(self, team: PlanExecutor) -> None:
        now, causes = self._run.now, dict(self._causes(team))
        if not causes:
            return
        whole = not team.plan.divisible or now - self._last_busy > _STANDSTILL
        if whole and self._whole.changes != self._changes and now >= self._whole.due:
            # The mission's planner may know of other goals, or another way to share them.
            self._whole.note(now, self._changes)
            self._replanner.replan_all("; ".join(causes.values()))
            return
        for name, cause in causes.items() if team.plan.divisible else ():
            # One that serves a stop has no trouble yet, though it is behind one that has.
            if name not in self._troubles:
                continue
            asking = self._troubles[name].asking
            changed = asking.changes != self._changes and now >= asking.last + _PAUSE_AFTER_CHANGE
            if changed or now >= asking.due:
                asking.note(now, self._changes)
                self._replanner.reconsider(cause, [name])

    def _doubt_snags(self) -> None:
        """A snag is only a guess, so a robot that has no way round one tries again."""
        for name, block in self._blocks.items():
            if block.first.source == SNAG and block.first in self._obstacles:
                asked = max(self._troubles[name].asking.last, self._whole.last)
                if asked >= self._obstacles.still_since(block.first.name):
                    self._obstacles.remove([block.first.name])

    def _causes(self, team: PlanExecutor) -> Iterator[tuple[str, str]]:
        for name, block in self._blocks.items():
            if block.standing is not None:
                yield name, f"obstacle {block.standing.source} is in the way of {name}"
        for name, leader in self._behind(team).items():
            yield name, f"{name} would wait for {leader}, which an obstacle holds up"
