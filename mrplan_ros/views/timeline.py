"""Boils a recording of any length down to what one page can show."""

import json
import math
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from rosbags.serde import SerdeError

from mrplan_ros.arrays import Floats
from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import ENDED, Event, PoseSample, Status
from mrplan_ros.execution.obstacles import ObstacleMap
from mrplan_ros.execution.poses import PoseTrack, believe_frames, track_team
from mrplan_ros.geometry.polyline import flattened
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Plan, Progress
from mrplan_ros.model.tasks import TaskLog
from mrplan_ros.recording import ros_types
from mrplan_ros.recording.bag import BagMessage
from mrplan_ros.recording.folder import Recording
from mrplan_ros.recording.journal import Step
from mrplan_ros.views.waits import WaitLog
from mrplan_ros.workspace.build import build_workspace
from mrplan_ros.workspace.volume import half_height

STATUS_TOPIC = "/mrplan/status"
FRAME_SECONDS = 0.05
# Beyond these, neighbouring frames are merged, and further moves from cell to cell left out.
MAX_FRAMES, MAX_ROBOT_FRAMES, MAX_MOVES = 4000, 100_000, 3000
# Speed is a distance over this time, which evens out the noise of single poses.
SPEED_SECONDS = 0.25
# Two runs further apart than this are shown end to end.
LONGEST_PAUSE_SECONDS = 60.0


@dataclass
class Frame:
    """NaN stands for what is not known. Merged frames keep their worst values."""

    time: float
    positions: Floats
    speeds: Floats
    volts: Floats
    separation: float
    obstacles: tuple[Obstacle, ...] = ()

    def absorb(self, later: "Frame") -> None:
        self.speeds = np.fmax(self.speeds, later.speeds)
        self.volts = np.fmin(self.volts, later.volts)
        self.separation = float(np.fmin(self.separation, later.separation))


@dataclass(frozen=True)
class Entry:
    """An event, as the page lists it."""

    time: float
    kind: str
    robot: str
    text: str


@dataclass
class Request:
    """A request for a plan, and what came of it."""

    time: float
    reason: str
    replan: bool
    outcome: str = "no answer"
    answered: float | None = None
    paths: dict[str, Any] = field(default_factory=dict)
    followed: bool = False


class Timeline:
    """Times count from the first step. Positions are the poses that a supervisor believes."""

    def __init__(self, recording: Recording) -> None:
        scenario = recording.scenario
        self.workspace = build_workspace(scenario)
        self.wait_log = WaitLog(self.workspace)
        self._tracks: dict[str, PoseTrack] = {}
        self.frames: list[Frame] = []
        self.entries: list[Entry] = []
        self.requests: list[Request] = []
        self.moves = 0
        self.tasks = TaskLog()
        self.task_times: dict[str, float] = {}
        """When each was first heard of."""
        self.state, self.reason = "not started", ""
        self.time = 0.0
        self._index = {name: index for index, name in enumerate(scenario.team)}
        self._stale_after = scenario.safety.stale_after
        self._gap = FRAME_SECONDS
        self._most_frames = min(MAX_FRAMES, max(MAX_ROBOT_FRAMES // len(self._index), 100))
        self._pairs = np.triu_indices(len(self._index), 1)
        self._flying = np.array([scenario.flies(name) for name in scenario.team])
        self._halves = np.array(
            [half_height(scenario, scenario.robot_of(n)) for n in scenario.team]
        )
        self._positions = np.full((len(self._index), 3), np.nan)
        self._speeds, self._volts, self._heard = np.full((3, len(self._index)), np.nan)
        self._recent: list[deque[PoseSample]] = [deque(maxlen=500) for _ in self._index]
        self._phases: dict[str, tuple[str, str]] = {}
        self._asked: dict[tuple[str, str], Request] = {}
        self._offsets: dict[str, float] = {}
        self._last_now = math.nan
        self._obstacles = ObstacleMap()
        for run, step in recording.steps(self._take_message):
            self._take_step(run, step)
            self.wait_log.take_step(self.time, run, step, commanding=recording.commanding[run])
        self._close_frames()

    def _take_step(self, run: str, step: Step) -> None:
        if run not in self._offsets:
            pause = step.now - self._last_now
            pause = pause if 0 <= pause <= LONGEST_PAUSE_SECONDS else 0.0
            self._offsets[run] = self.time + pause - step.now
            self._tracks = track_team(self.workspace.scenario)
            self._obstacles = ObstacleMap()
        self._last_now = step.now
        self.time = max(self.time, step.now + self._offsets[run])
        for item in step.inputs:
            if isinstance(item, PoseSample):
                self._take_pose(step.now, item)
            elif isinstance(item, Progress):
                believe_frames(self._tracks, item.facts)
            elif isinstance(item, Plan):
                self._take_plan(run, item)
            elif isinstance(item, Obstacle):
                self._obstacles.take(step.now, item)
        self._obstacles.advance(step.now, flattened(np.nan_to_num(self._positions)))
        for event in step.events:
            self._note(event.kind, event.robot, event.text)
            self._take_tasks(event)
            if event.kind == "plan" and (run, event.data.get("id")) in self._asked:
                self._asked[run, event.data["id"]].followed = True
            elif event.kind in ENDED:
                self.state, self.reason = event.kind, event.text
        if step.request and (run, step.request.id) not in self._asked:
            replan = any(event.kind == "replan" for event in step.events)
            self.requests.append(Request(self.time, step.request.reason, replan))
            self._asked[run, step.request.id] = self.requests[-1]
            self.state, self.reason = "unfinished", ""
        self._add_frame()

    def _take_tasks(self, event: Event) -> None:
        for task in task_in(event):
            self.tasks.hear([task])
            self.task_times.setdefault(task.id, self.time)

    def _note(self, kind: str, robot: str, text: str) -> None:
        self.moves += kind == "move"
        if kind != "move" or self.moves <= MAX_MOVES:
            self.entries.append(Entry(self.time, kind, robot, text))

    def _take_pose(self, now: float, pose: PoseSample) -> None:
        if (track := self._tracks.get(pose.robot)) is None:
            return
        track.advance(now)
        track.take(now, pose)
        if track.refused or track.arrived != now or track.sample is None:
            return
        # A pose that was late or repeated leaves the robot where it was.
        pose = replace(track.sample, stamp=max(pose.stamp, track.sample.stamp))
        index = self._index[pose.robot]
        self._positions[index], self._heard[index] = (pose.x, pose.y, pose.z), self.time
        recent = self._recent[index]
        if recent and pose.stamp < recent[-1].stamp:
            recent.clear()
        recent.append(pose)
        while len(recent) > 1 and pose.stamp - recent[1].stamp >= SPEED_SECONDS:
            recent.popleft()
        span, distance = (
            pose.stamp - recent[0].stamp,
            math.hypot(
                pose.x - recent[0].x,
                pose.y - recent[0].y,
                (pose.z - recent[0].z) * self._flying[index],
            ),
        )
        self._speeds[index] = distance / span if span >= SPEED_SECONDS else np.nan

    def _take_plan(self, run: str, plan: Plan) -> None:
        request = self._asked.get((run, plan.id))
        if request and request.answered is None:
            request.answered = self.time
            request.outcome = "ok" if plan.status == "ok" else f"{plan.status}: {plan.reason}"
            request.paths = {name: route.path for name, route in plan.routes.items()}
            if plan.cuts:
                # The answer to a local request leaves the other robots their paths.
                followed = (other.paths for other in reversed(self.requests) if other.followed)
                request.paths = next(followed, {}) | request.paths

    def _take_message(self, message: BagMessage) -> None:
        """These take the time of the journal around them. An unreadable one is passed over."""
        if message.topic.name == STATUS_TOPIC and self.wait_log.needs_statuses:
            with suppress(SerdeError, wire.WireError):
                status = wire.decode(ros_types.string_of(message.data), Status)
                self.wait_log.take_status(self.time, status)
        robot, _, name = message.topic.name[1:].partition("/")
        if robot not in self._index or name not in ("battery", "flight_state"):
            return
        with suppress(SerdeError, ValueError, KeyError, TypeError):
            if name == "battery":
                battery: Any = ros_types.typestore().deserialize_cdr(
                    message.data, ros_types.BATTERY
                )
                self._volts[self._index[robot]] = battery.voltage
            else:
                report = json.loads(ros_types.string_of(message.data))
                phase, fault = report["phase"].replace("_", " "), report["fault"]
                if self._phases.get(robot) != (phase, fault):
                    self._phases[robot] = (phase, fault)
                    text = f"{robot} is {phase}" + (f": {fault}" if fault else "")
                    self._note("fault" if fault else "flight", robot, text)

    def _add_frame(self) -> None:
        fresh = self.time - self._heard <= self._stale_after
        positions = np.where(fresh[:, None], self._positions, np.nan)
        apart = positions[self._pairs[0], :2] - positions[self._pairs[1], :2]
        rises = np.abs(np.subtract(*(positions[:, 2] * self._flying)[np.array(self._pairs)]))
        level = rises < self._halves[self._pairs[0]] + self._halves[self._pairs[1]]
        separation = float(np.fmin.reduce(np.hypot(*apart[level].T), initial=np.nan))
        speeds = np.where(fresh, self._speeds, np.nan)
        self._latest = Frame(
            self.time, positions, speeds, self._volts.copy(), separation, tuple(self._obstacles)
        )
        if self.frames and self.time - self.frames[-1].time < self._gap - 1e-6:
            self.frames[-1].absorb(self._latest)
            return
        if len(self.frames) >= self._most_frames:
            for kept, merged in zip(self.frames[::2], self.frames[1::2], strict=False):
                kept.absorb(merged)
            self.frames, self._gap = self.frames[::2], 2 * self._gap
        self.frames.append(self._latest)

    def _close_frames(self) -> None:
        if self.frames[-1].time < self.time:
            self.frames.append(self._latest)
