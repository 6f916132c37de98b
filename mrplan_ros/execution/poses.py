"""Sorts one robot's poses into good ones, dropouts, corrections and moves by an outside hand."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Literal

from mrplan_ros.control.safety_filter import Body
from mrplan_ros.execution.admission import FRAME_FACT, PoseSieve, point_of, yaw_of
from mrplan_ros.execution.altitude import Altitude
from mrplan_ros.execution.corrections import LARGEST_CORRECTION, Corrections
from mrplan_ros.execution.frames import FrameCheck
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.execution.prediction import Predictor
from mrplan_ros.geometry.polyline import closest_on_segment
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import FactValue
from mrplan_ros.scenario.schema import Scenario

Verdict = Literal["good", "dropped", "corrected", "moved"]

# A jump is believed once this many poses in a row agree on it.
_SAMPLES_TO_BELIEVE = 3
# The longest time between two poses of a source that has not dropped any.
_SLOWEST_PERIOD = 0.1
_LEAST_SIZE = 0.05


class PoseTrack:
    """What is believed of one robot's pose."""

    def __init__(
        self, scenario: Scenario, robot: str, top_speed: float, team: Mapping[str, "PoseTrack"]
    ) -> None:
        self._margins = margins = Margins.of(scenario, robot)
        self._needs_heading = scenario.robot_of(robot).drive == "differential"
        self._top_speed = top_speed
        self._stale_after = scenario.safety.stale_after
        self._team = team
        self._size = max(margins.radius, _LEAST_SIZE) + margins.error
        """No other robot's centre can be this near, whatever the noise and the prediction do."""
        self._sieve = PoseSieve()
        self.frames = FrameCheck(scenario, robot)
        self.sample: PoseSample | None = None
        """The last one that was believed."""
        self.refused: PoseSample | None = None
        """The last sample, if it cannot be true; `complaint` says why."""
        self.complaint = ""
        self.in_foreign_frame = False
        self.mistaken_for = ""
        """The robot onto whose place this one's poses have jumped."""
        self.position = complex(*scenario.starts[robot])
        """The declared start, until a pose is known."""
        self.altitude = Altitude(margins, scenario.start_height(robot))
        self._jump_height = 0.0
        self._height_varies = False
        self.heading = 0.0
        self.arrived = -math.inf
        self._stamp = -math.inf
        self._jump: deque[complex] = deque(maxlen=_SAMPLES_TO_BELIEVE)
        self.corrections = Corrections(margins.noise)
        self.motion = Predictor(margins.lag, margins.delay)
        self.turning = Predictor(margins.lag, margins.delay)

    @property
    def known(self) -> bool:
        return self.sample is not None

    def advance(self, now: float) -> None:
        self.motion.advance(now)
        if self._needs_heading:
            self.turning.advance(now)
        if self._margins.flies:
            self.altitude.motion.advance(now)

    def take(self, now: float, sample: PoseSample) -> Verdict:
        if not self._in_order(now, sample.stamp):
            return "dropped"
        elapsed = now - self.arrived
        if math.isfinite(self._stamp) and sample.stamp > 0:
            # Poses can arrive in a bunch, so their stamps may tell of more time than has passed.
            elapsed = max(elapsed, min(sample.stamp - self._stamp, self._stale_after))
        heading = yaw_of(sample.orientation)
        if flaw := self._flaw(sample, heading, self._reach(min(elapsed, _SLOWEST_PERIOD))):
            return self._refuse(sample, flaw)
        if self._repeats(sample, heading):
            climb = self.altitude.motion.expected_change.real if self._margins.flies else 0.0
            if math.hypot(abs(self.motion.expected_change), climb) > self._margins.error:
                return self._refuse(sample, "it is frozen")
            self.arrived, self._stamp = now, sample.stamp
            self.refused, self.complaint = None, ""
            return "dropped"
        position, height = complex(sample.x, sample.y), sample.z if self._margins.flies else 0.0
        verdict = self._judge_step(position, height, elapsed) if self.known else "good"
        if verdict == "dropped":
            onto = f" onto {self.mistaken_for}" if self.mistaken_for else ""
            return self._refuse(sample, f"it jumped{onto}")
        if self.sample is not None:
            self._height_varies |= sample.z != self.sample.z
            if verdict != "moved":
                stamped = sample.stamp > self.sample.stamp > 0
                seconds = sample.stamp - self.sample.stamp if stamped else elapsed
                self.corrections.take(now, position - self.position, seconds)
        self._jump.clear()
        self.sample, self.position = sample, position
        self.refused, self.complaint, self.mistaken_for = None, "", ""
        self.arrived, self._stamp = now, sample.stamp
        if heading is not None:
            self.heading = heading
            if self._needs_heading:
                self.turning.pose_arrived()
        self.motion.pose_arrived()
        if self._margins.flies:
            self.altitude.height = height
            self.altitude.motion.pose_arrived()
        return verdict

    def _refuse(self, sample: PoseSample, complaint: str) -> Verdict:
        self.refused, self.complaint = sample, complaint
        return "dropped"

    def _flaw(self, sample: PoseSample, heading: float | None, stride: float) -> str:
        last = point_of(self.sample) if self.sample else None
        # Before any pose, only the default pose is doubted, and not where the robot should start.
        if last is None and not heading and abs(self.position) > stride:
            last = (self.position.real, self.position.imag, 0.0)
        flaw = self._sieve.flaw(sample, last, stride)
        # Wheel odometry starts at the origin too, and its frame is then the better explanation.
        if not flaw or (not self.known and not any(point_of(sample)) and any(sample.orientation)):
            believed = self.position if self.known else None
            self.in_foreign_frame = not self.frames.admits(sample, believed, stride)
            if self.in_foreign_frame:
                return f"it is in frame '{sample.frame}'"
        else:
            self.in_foreign_frame = False
        if not flaw and heading is None and self._needs_heading:
            return "it has no heading"
        return flaw

    def _repeats(self, sample: PoseSample, heading: float | None) -> bool:
        """Motion capture that has lost a body may repeat its last pose, or the default one.

        A source with no height, such as odometry, repeats itself whenever the robot is held up.
        """
        last = self.sample
        if last is None or sample.x != last.x or point_of(sample) != point_of(last):
            return False
        default = not (any(point_of(sample)) or heading or "odom" in sample.frame)
        return self._height_varies or default

    def _judge_step(self, position: complex, height: float, elapsed: float) -> Verdict:
        step = math.hypot(abs(position - self.position), height - self.altitude.height)
        if step < self._size and step <= self._reach(elapsed):
            return "good"
        surprise = self._off_course(position, height)
        other = self._robot_at(position, height) if surprise > self._size else ""
        if not other and step <= self._reach(elapsed):
            return "good"
        if self._jump and math.hypot(
            abs(position - self._jump[-1]), height - self._jump_height
        ) > self._reach(_SLOWEST_PERIOD):
            self._jump.clear()
        self._jump.append(position)
        self._jump_height = height
        agreed = len(self._jump) == _SAMPLES_TO_BELIEVE
        self.mistaken_for = other if agreed else ""
        if other or not agreed:
            return "dropped"
        return "corrected" if surprise <= LARGEST_CORRECTION else "moved"

    def _off_course(self, position: complex, height: float) -> float:
        level = abs(position - closest_on_segment(position, self.position, self.rest))
        return math.hypot(level, self.altitude.off_course(height))

    def _robot_at(self, position: complex, height: float) -> str:
        """Point robots may share a place, so among them only a mutual jump is suspect."""
        distances = {
            name: other._off_course(position, height)
            for name, other in self._team.items()
            if other is not self and other.known and (self._margins.radius > 0 or other.in_doubt)
        }
        nearest = min(distances, key=distances.__getitem__, default="")
        return nearest if nearest and distances[nearest] <= self._size else ""

    def _in_order(self, now: float, stamp: float) -> bool:
        if stamp > self._stamp or stamp == 0:
            return True
        # A sender that restarts, or whose clock is set back, begins a new order. One that repeats
        # its last pose has lost the robot.
        return stamp < self._stamp and now - self.arrived > self._stale_after

    def _reach(self, elapsed: float) -> float:
        """How far apart two true poses can be. While a jump is in doubt the robot stands still."""
        coasting = min(elapsed, 0.05 if self._jump else self._stale_after)
        limit = 1.5 * self._top_speed * coasting + 9 * self._margins.noise + 0.03
        if elapsed > self._stale_after:
            limit += math.hypot(abs(self.motion.lead), abs(self.altitude.motion.lead))
        return limit

    def stale(self, now: float) -> bool:
        return now - self.arrived > self._stale_after

    @property
    def in_doubt(self) -> bool:
        """The last pose was a jump: a glitch, or a push that is not yet believed."""
        return bool(self._jump)

    @property
    def rest(self) -> complex:
        return self.position + self.motion.lead

    def bodies(self, now: float) -> list[Body]:
        """Where the robot may be: first by its last good pose, then by a jump in doubt."""
        doubt = 0.0
        if (overdue := now - self.arrived - self._stale_after) > 0 and self.known:
            # A robot that was told to stop may drift, unseen, but not without bound.
            doubt = min(0.1 * self._margins.speed * overdue, self._margins.blind_distance)
        height, rest = self.altitude.height, self.altitude.rest
        bodies = [Body(self.position, self.rest, doubt, height, rest)]
        if self._jump:
            heights = self._jump_height, self._jump_height + rest - height
            bodies.append(Body(self._jump[-1], self._jump[-1] + self.motion.lead, 0.0, *heights))
        return bodies


def track_team(scenario: Scenario, top_speed: float | None = None) -> dict[str, PoseTrack]:
    """A track for each robot. `top_speed` is for robots that drift can carry past their own."""
    drifting = top_speed if scenario.robot.dynamics is not None else None
    team: dict[str, PoseTrack] = {}
    for name in scenario.team:
        team[name] = PoseTrack(scenario, name, drifting or Margins.of(scenario, name).speed, team)
    return team


def believe_frames(team: Mapping[str, PoseTrack], facts: Mapping[str, FactValue]) -> None:
    """Takes up the foreign frames that a supervisor has proven."""
    for name, track in team.items():
        track.frames.proven = str(facts.get(FRAME_FACT + name, track.frames.proven))
