"""Poses in the workspace's frame from wheel odometry, AMCL's fixes and TF trees.

Plain logic with no ROS. Each class gives None, and says why in `complaint`, rather than a pose
that it cannot vouch for. The supervisor then stops the robot as for any lost pose.
"""

import cmath
import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from mrplan_ros.execution.admission import yaw_of
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.recording.frames import ORIGIN, Transform

# How late a fix may be and still meet the odometry of its own moment.
HISTORY_SECONDS = 10.0
HISTORY_SAMPLES = 2000
# Odometry is continuous. A step longer than this, beyond what the wheels can do, is a reset.
LONGEST_STEP = 0.25
# AMCL repeats map -> odom with every scan, so a link that is silent for so long has lost its node.
LINK_SECONDS = 2.0


class Planar(NamedTuple):
    """A pose on the floor, which is also a change of frame."""

    point: complex
    heading: float

    @classmethod
    def of(cls, sample: PoseSample) -> "Planar | None":
        heading = yaw_of(sample.orientation)
        if heading is None or not math.isfinite(sample.x + sample.y + sample.stamp):
            return None
        return cls(complex(sample.x, sample.y), heading)

    def apply(self, inner: "Planar") -> "Planar":
        point = self.point + inner.point * cmath.rect(1, self.heading)
        return Planar(point, self.heading + inner.heading)

    def inverse(self) -> "Planar":
        return Planar(-self.point * cmath.rect(1, -self.heading), -self.heading)

    def toward(self, other: "Planar", share: float) -> "Planar":
        turn = math.remainder(other.heading - self.heading, math.tau)
        return Planar(self.point + share * (other.point - self.point), self.heading + share * turn)

    def as_sample(self, like: PoseSample, frame: str) -> PoseSample:
        turn = (0.0, 0.0, math.sin(self.heading / 2), math.cos(self.heading / 2))
        x, y = self.point.real, self.point.imag
        return replace(like, x=x, y=y, z=0.0, orientation=turn, frame=frame)


class _Reading(NamedTuple):
    stamp: float
    pose: Planar

    def leads_to(self, later: "_Reading", top_speed: float) -> bool:
        # A robot whose odometry stays away is stopped, so a long gap hides no long way.
        seconds = min(max(later.stamp - self.stamp, 0.0), 1.0)
        return abs(later.pose.point - self.pose.point) <= LONGEST_STEP + 2 * top_speed * seconds


class OdometryFromStart:
    """Odometry whose zero is the declared start.

    The first reading is not taken for the start: a second run, or a restarted supervisor, would
    then believe a robot to be where it stood long ago.
    """

    def __init__(self, start: Planar, frame: str, top_speed: float) -> None:
        self._start, self._frame, self._top_speed = start, frame, top_speed
        self._last: _Reading | None = None
        self.complaint = ""

    def odometry(self, sample: PoseSample) -> PoseSample | None:
        if (pose := Planar.of(sample)) is None:
            self.complaint = "its odometry has no finite position and heading"
            return None
        reading = _Reading(sample.stamp, pose)
        # A clock that goes back is that of a simulation or a bag which begins again.
        last = self._last if self._last and reading.stamp > self._last.stamp - 1.0 else None
        if last is not None and not last.leads_to(reading, self._top_speed):
            self.complaint = (
                "its odometry has jumped, as when a driver restarts: put the robot on its start, "
                "and restart its driver and these nodes"
            )
            return None
        self._last, self.complaint = reading, ""
        return self._start.apply(pose).as_sample(sample, self._frame)


class DeadReckoning:
    """The last fix, carried forward by the odometry since the moment that the fix is of."""

    def __init__(self, top_speed: float, farthest: float) -> None:
        self._top_speed, self._farthest = top_speed, farthest
        self._history: deque[_Reading] = deque(maxlen=HISTORY_SAMPLES)
        self._seen: deque[_Reading] = deque(maxlen=8)
        self._waiting: _Reading | None = None
        self._correction: Planar | None = None
        self._frame = ""
        self._driven = 0.0
        self.certain = False
        """Whether the odometry of the last fix's moment is known. AMCL latches a fix, and the
        robot may have moved by AMCL's update_min_d and update_min_a since."""
        self.complaint = ""

    def fix(self, sample: PoseSample) -> None:
        """The same fix may come twice, latched and live."""
        pose = Planar.of(sample)
        if pose is not None and (reading := _Reading(sample.stamp, pose)) not in self._seen:
            self._seen.append(reading)
            self._waiting, self._frame = reading, sample.frame

    def odometry(self, sample: PoseSample) -> PoseSample | None:
        if (pose := Planar.of(sample)) is None:
            self.complaint = "its odometry has no finite position and heading"
            return None
        self._remember(_Reading(sample.stamp, pose))
        if self._waiting is not None:
            self._correction = self._waiting.pose.apply(self._at(self._waiting.stamp).inverse())
            self.certain = not 0 < self._waiting.stamp < self._history[0].stamp
            self._waiting, self._driven = None, 0.0
        if self._correction is None:
            self.complaint = self.complaint or "no fix has come: has AMCL an initial pose?"
            return None
        if self._driven > self._farthest:
            self.certain = False
            self.complaint = (
                f"it has driven {self._farthest:g} m (robot.position.max_dead_reckoning) since "
                "its last fix: do AMCL and the laser still run?"
            )
            return None
        self.complaint = ""
        return self._correction.apply(pose).as_sample(sample, self._frame)

    def _remember(self, reading: _Reading) -> None:
        history = self._history
        if history and not history[-1].leads_to(reading, self._top_speed):
            history.clear()
            self._correction, self._waiting, self.certain = None, None, False
            self.complaint = "its odometry has jumped, and no fix has come since"
        elif history:
            self._driven += abs(reading.pose.point - history[-1].pose.point)
            if reading.stamp < history[-1].stamp:
                history.clear()
        history.append(reading)
        while history[0].stamp < reading.stamp - HISTORY_SECONDS:
            history.popleft()

    def _at(self, stamp: float) -> Planar:
        history = self._history
        if not 0 < stamp < history[-1].stamp:
            return history[-1].pose
        # Far before the history, the fix is latched or on another clock: all that is known of it
        # is that it holds now.
        if stamp < history[0].stamp - 1.0:
            return history[-1].pose
        index = bisect_left(history, stamp, key=lambda reading: reading.stamp)
        if index == 0:
            return history[0].pose
        before, after = history[index - 1], history[index]
        return before.pose.toward(after.pose, (stamp - before.stamp) / (after.stamp - before.stamp))


@dataclass(frozen=True)
class TfLink:
    """The newest transform from a frame to its parent."""

    parent: str
    transform: Transform
    stamp: float
    heard: float | None
    """When it arrived, by the receiver's clock. None for a static link."""


class TransformTree:
    """Composes the newest transform of each link.

    tf2 would wait for a time that all links share. AMCL dates map -> odom into the future, and
    SLAM nodes into the past, so that would only add delay.
    """

    def __init__(self, world: str) -> None:
        self._world = world
        self._links: dict[str, TfLink] = {}

    def link(self, child: str, link: TfLink) -> None:
        at, turn = link.transform
        if (norm := math.hypot(*turn)) > 0 and math.isfinite(norm + sum(at)):
            x, y, z, w = (part / norm for part in turn)
            self._links[child] = replace(link, transform=Transform(at, (x, y, z, w)))

    def pacemaker(self, frame: str) -> str:
        """The nearest moving frame at or above this one. Each of its transforms is a new pose."""
        return next((name for name in self._way_up(frame) if self._moves(name)), "")

    def locate(self, frame: str, now: float) -> tuple[Transform, float] | None:
        """The frame's pose in the world's, and its stamp."""
        if self.complaint(frame, now):
            return None
        up, down = self._ways(frame) or ([], [])
        at, (x, y, z, w) = self._composed(down)
        back = Transform((0.0, 0.0, 0.0), (-x, -y, -z, w))
        shift = Transform((-at[0], -at[1], -at[2]), ORIGIN.orientation)
        pose = back.apply(shift.apply(self._composed(up)))
        return pose, self._links[self.pacemaker(frame)].stamp

    def complaint(self, frame: str, now: float) -> str:
        ways = self._ways(frame)
        if ways is None:
            frames = {*self._links, *(link.parent for link in self._links.values())}
            if frame not in frames:
                known = ", ".join(sorted(frames)[:12])
                return f"TF has no frame {frame}, only {known}: set robot_frame"
            return (
                f"TF leads from {frame} up to {self._way_up(frame)[-1]}, and not to {self._world}: "
                "is the robot localised, and is workspace.frame right?"
            )
        if not any(map(self._moves, ways[0])):
            return f"only static transforms lead from {frame} to {self._world}"
        for name in (*ways[0], *ways[1]):
            link = self._links[name]
            if link.heard is not None and now - link.heard > LINK_SECONDS:
                return f"the transform from {link.parent} to {name} has stopped coming"
        return ""

    def _moves(self, frame: str) -> bool:
        return frame in self._links and self._links[frame].heard is not None

    def _way_up(self, frame: str) -> list[str]:
        way = [frame]
        while (link := self._links.get(way[-1])) and link.parent not in way:
            way.append(link.parent)
        return way

    def _ways(self, frame: str) -> tuple[list[str], list[str]] | None:
        """The frames from this one, and from the world's, up to where the two ways meet."""
        up, down = self._way_up(frame), self._way_up(self._world)
        common = next((name for name in up if name in down), None)
        return None if common is None else (up[: up.index(common)], down[: down.index(common)])

    def _composed(self, way: list[str]) -> Transform:
        pose = ORIGIN
        for name in way:
            pose = self._links[name].transform.apply(pose)
        return pose
