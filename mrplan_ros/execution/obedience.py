"""Finds a robot that keeps moving against its commands: a wrong heading, or another's name.

A robot's track is cut into strides of a few centimetres, and a differential drive's turning into
strides of angle. Lag, delay and a slow robot only postpone and shorten what was commanded, so a
stride is contrary if no recent command points its way.

A hand that pushes makes contrary strides too. So the team is first held until the robot stands,
and then tried at a crawl. Only a robot that goes wrong again, or never stands, fails the mission.
All are held, since with swapped names it is another robot's command that moves this one.
"""

import cmath
import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.execution.messages import Event
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.geometry.polyline import capped, dot, say, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.schema import Scenario

# The least stride in metres and in radians, and how many in a row are a pattern.
_STRIDE = 0.04
_TURN_STRIDE = 0.3
_PATTERN = 2
_WIDEST = math.cos(math.radians(35))
# Motion up to this many times as fast as a command can be due to it.
_FASTEST = 2.5
# Seconds allowed for delays that nobody stated.
_SLACK = 0.4
_BUNCH = 0.02
# Poses that are further apart were held up, on their way or by a busy machine.
_GAP = 0.1
_LONGEST_STRIDE = 1.5
# Seconds without a stride after which a robot stands.
_STANDING = 0.5
# Seconds for which a robot may move on while it is held, or where drift forbids holding it.
_RUNAWAY = 4.0
_RUNAWAY_IN_DRIFT = 1.5
# A trial's seconds, and its metres a second.
_TRIAL = 4.0
_CRAWL = 0.1
_MOST_TRIALS = 4
_MOST_NAMED = 3


@dataclass(frozen=True)
class Stride:
    """A short piece of a robot's track, or of its turning."""

    began: float
    ended: float
    change: complex
    late: float = 0.0
    """By how much it may have begun earlier, as poses that follow a gap can be that old."""

    @property
    def speed(self) -> float:
        return abs(self.change) / max(self.ended - self.began + self.late, 1e-3)


class Axis:
    """One robot's commands and strides, of position or of heading."""

    def __init__(self, length: float, memory: float) -> None:
        self._length = length
        self._memory = memory
        self._commands: deque[tuple[float, complex]] = deque()
        self._marks: deque[tuple[float, complex]] = deque()
        self._arrivals: deque[float] = deque(maxlen=256)
        self.contrary: list[Stride] = []
        """The latest strides, as long as they are contrary and follow on from each other."""
        self.obeyed: deque[Stride] = deque(maxlen=_PATTERN)
        self.moved = -math.inf

    @property
    def contrary_for(self) -> float:
        return self.contrary[-1].ended - self.contrary[0].began if self.contrary else 0.0

    def command(self, now: float, velocity: complex) -> None:
        while self._commands and self._commands[0][0] < now - 3 * _LONGEST_STRIDE - self._memory:
            self._commands.popleft()
        if velocity:
            self._commands.append((now, velocity))

    def restart(self) -> None:
        """What the robot has covered since its last stride is not to be judged."""
        self._marks.clear()

    def measure(self, now: float, value: complex) -> Stride | None:
        marks = self._marks
        self._arrivals.append(now)
        while marks and marks[0][0] < now - _LONGEST_STRIDE:
            marks.popleft()
        marks.append((now, value))
        if abs(value - marks[0][1]) < self._length:
            return None
        # A robot that stood for most of the time has made its stride in the rest of it.
        began, origin = next(m for m in reversed(marks) if abs(value - m[1]) >= self._length)
        marks.clear()
        marks.append((now, value))
        self.moved = now
        return Stride(began, now, value - origin, self._recent_gaps())

    def _recent_gaps(self) -> float:
        """Their seconds, among the poses that cover the time for which a command counts."""
        gaps = covered = 0.0
        for later, earlier in pairwise(reversed(self._arrivals)):
            gaps += later - earlier if later - earlier > _GAP else 0.0
            if (covered := covered + min(later - earlier, _GAP)) > self._memory:
                break
        return gaps

    def judge(self, stride: Stride, *, possible: bool = True) -> None:
        if possible and self.explains(stride):
            self.contrary = []
            self.obeyed.append(stride)
            return
        last = self.contrary[-1] if self.contrary else None
        if last and (stride.began - last.ended > _STANDING or dot(last.change, stride.change) < 0):
            self.contrary = []
        self.contrary.append(stride)

    def explains(self, stride: Stride) -> bool:
        direction = stride.change / abs(stride.change)
        # Poses that arrive in a bunch say nothing of speed.
        least = stride.speed / _FASTEST if stride.ended - stride.began > _BUNCH else 0.0
        blend = 0j
        for velocity in self._behind(stride):
            # Lag blends the latest commands, so round a corner it goes as none of them says.
            blend += velocity
            for way in (velocity, blend) if abs(velocity) >= least else ():
                if dot(way, direction) > _WIDEST * abs(way):
                    return True
        return False

    def could_cause(self, stride: Stride) -> bool:
        """Whether the commands were fast enough for a stride, whatever their direction."""
        return any(1.5 * abs(velocity) >= stride.speed for velocity in self._behind(stride))

    def _behind(self, stride: Stride) -> Iterator[complex]:
        for when, velocity in reversed(self._commands):
            if when < stride.began - stride.late - self._memory:
                return
            if when <= stride.ended:
                yield velocity


@dataclass
class _Suspicion:
    axis: int
    since: float
    tried_since: float | None = None


class Obedience:
    """Compares the team's poses with its commands."""

    def __init__(self, scenario: Scenario, poses: Mapping[str, PoseTrack]) -> None:
        self._poses = poses
        self._margins = {name: Margins.of(scenario, name) for name in poses}
        dynamics = scenario.robot.dynamics
        self._inputs = None if dynamics is None else VelocitySet(dynamics)
        self._axes: dict[str, list[Axis]] = {}
        for name, margins in self._margins.items():
            lengths = [max(_STRIDE, 10 * margins.noise)]
            lengths += [_TURN_STRIDE] * (scenario.robot_of(name).drive == "differential")
            memory = margins.lag + margins.delay + _SLACK
            self._axes[name] = [Axis(length, memory) for length in lengths]
        self._turned = {name: deque([(-math.inf, 0.0)], maxlen=256) for name in poses}
        self._suspicions: dict[str, _Suspicion] = {}
        self._trials = dict.fromkeys(poses, 0)
        self.fault = ""
        """Why the mission must fail."""

    def note_commands(self, now: float) -> None:
        """Notes the commands that have been in force until now."""
        for name, pose in self._poses.items():
            velocity = pose.motion.command
            if self._inputs is not None and not velocity:
                velocity = complex(*self._inputs.nearest(xy(pose.position), (0.0, 0.0)))
            for axis, rate in zip(self._axes[name], (velocity, pose.turning.command), strict=False):
                axis.command(now, rate)

    def note_pose(self, now: float, robot: str, *, jumped: bool) -> None:
        pose, (moving, *turning) = self._poses[robot], self._axes[robot]
        for axis in self._axes[robot] if jumped else ():
            axis.restart()
        turned = self._turned[robot]
        for axis in turning:
            angle = turned[-1][1] + math.remainder(pose.heading - turned[-1][1], math.tau)
            turned.append((now, angle))
            if stride := axis.measure(now, angle):
                axis.judge(stride)
        if stride := moving.measure(now, pose.position - pose.corrections.total):
            # A tracked point that is off the axle swings round as the robot turns on the spot.
            before = next((a for when, a in reversed(turned) if when <= stride.began), turned[0][1])
            if abs(turned[-1][1] - before) * self._margins[robot].radius < abs(stride.change):
                ahead = dot(cmath.rect(1, (before + turned[-1][1]) / 2), stride.change)
                rolls = not turning or abs(ahead) > _WIDEST * abs(stride.change)
                moving.judge(stride, possible=rolls)

    def review(self, now: float, robots: Collection[str]) -> Iterator[Event]:
        """`robots`: those that are under command now. People may move the others as they like."""
        for name, axes in self._axes.items():
            if name not in robots:
                self._acquit(name)
            elif name in self._suspicions:
                self._follow(now, name, self._suspicions[name])
            else:
                for index, axis in enumerate(axes):
                    if len(axis.contrary) >= _PATTERN and name not in self._suspicions:
                        yield from self._suspect(now, name, index)

    @property
    def holding(self) -> bool:
        """The team must get no command at all: even the filter's could take a robot astray."""
        suspicions = self._suspicions
        return bool(suspicions) and any(s.tried_since is None for s in suspicions.values())

    def limited(self, velocity: complex) -> complex:
        """A wanted velocity, slowed while a robot is on trial."""
        return capped(velocity, _CRAWL) if self._suspicions else velocity

    def _suspect(self, now: float, robot: str, axis: int) -> Iterator[Event]:
        if self._inputs is not None:
            if self._axes[robot][axis].contrary_for > _RUNAWAY_IN_DRIFT:
                self.fault = self._diagnosis(robot, axis)
            return
        self._suspicions[robot] = _Suspicion(axis, now)
        self._trials[robot] += 1
        if self._trials[robot] > _MOST_TRIALS:
            self.fault = self._diagnosis(robot, axis)
        place = say(self._poses[robot].position)
        text = f"{robot} moves against its commands at {place}; the team stops, then goes on slowly"
        yield Event(now, "contrary", robot, text)

    def _follow(self, now: float, robot: str, suspicion: _Suspicion) -> None:
        axes, margins = self._axes[robot], self._margins[robot]
        if suspicion.tried_since is None:
            moved = max(suspicion.since + margins.lag + margins.delay, *(a.moved for a in axes))
            patience = _RUNAWAY + 3 * margins.lag + margins.delay
            if max(axis.contrary_for for axis in axes) > patience:
                place = say(self._poses[robot].position)
                self.fault = f"{robot} keeps moving at {place}, against its command to stop"
            elif now - moved > _STANDING + margins.lag or now - suspicion.since > 2 * patience:
                suspicion.tried_since = now
                self._forget_strides(robot)
            return
        if self.holding:
            suspicion.tried_since = now
            return
        for index, axis in enumerate(axes):
            if len(axis.contrary) < _PATTERN:
                continue
            causes = [others[index] for others in self._axes.values() if index < len(others)]
            if all(any(cause.could_cause(s) for cause in causes) for s in axis.contrary):
                self.fault = self._diagnosis(robot, index)
            else:
                # No command is that fast, so it is being pushed again.
                del self._suspicions[robot]
            return
        obeyed = axes[suspicion.axis].obeyed
        if len(obeyed) == _PATTERN and obeyed[0].began >= suspicion.tried_since:
            self._acquit(robot)
        elif now - suspicion.tried_since > _TRIAL:
            del self._suspicions[robot]
            # A robot that has stood still for a whole trial has nothing to answer for.
            self._trials[robot] *= any(axis.contrary for axis in axes)

    def _acquit(self, robot: str) -> None:
        self._suspicions.pop(robot, None)
        self._trials[robot] = 0
        self._forget_strides(robot)

    def _forget_strides(self, robot: str) -> None:
        for axis in self._axes[robot]:
            axis.contrary = []
            axis.restart()

    def _diagnosis(self, robot: str, axis: int) -> str:
        strides = self._axes[robot][axis].contrary[-_PATTERN:]
        text = f"{robot} keeps {('moving', 'turning')[axis]} against its commands"
        text += f" at {say(self._poses[robot].position)}"
        movers = [
            name
            for name, axes in self._axes.items()
            if name != robot and axis < len(axes) and all(map(axes[axis].explains, strides))
        ]
        if axis:
            check = "check that its heading grows counter-clockwise"
        else:
            course = math.degrees(cmath.phase(sum(stride.change for stride in strides)))
            text += f", towards {course:.0f} degrees"
            check = "check its heading, and that its rigid body has x forward"
        # A robot that is told to go that way, and is seen to, is a less likely partner.
        movers = [name for name in movers if name in self._suspicions] or movers
        if not movers:
            return f"{text}: {check}"
        others = " or ".join(movers[:_MOST_NAMED])
        return f"{text}, as {others} was told to: are their names swapped? If not, {check}"
