"""Watches the team's poses, and reports moves, jumps and dropouts as events."""

import itertools
from collections.abc import Iterator

from mrplan_ros.execution.cells import CellTracker
from mrplan_ros.execution.messages import Event, PoseSample
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.geometry.polyline import say, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import RobotState
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace


class TeamWatch:
    def __init__(self, workspace: Workspace, top_speed: float) -> None:
        scenario = workspace.scenario
        self._workspace = workspace
        self._margins = margins = Margins.of(scenario)
        self.hysteresis = 4 * margins.noise + 0.005
        self.poses = {name: PoseTrack(scenario, name, top_speed) for name in scenario.team}
        self.cells: dict[str, CellTracker] = {}
        self.stale: list[str] = []
        self._numbers = {name: number for number, name in enumerate(scenario.team, start=1)}

    def advance(self, now: float) -> None:
        for pose in self.poses.values():
            pose.advance(now)

    def take(self, now: float, sample: PoseSample) -> list[Event]:
        name = sample.robot
        if (pose := self.poses.get(name)) is None:
            return []
        before = pose.position
        verdict = pose.take(now, sample)
        if verdict == "dropped":
            return []
        if name not in self.cells:
            self.cells[name] = CellTracker(self._workspace, pose.position, self.hysteresis)
        if verdict == "good":
            return self.moves(now, name, pose.position)
        left = self.cells[name].cell
        self.cells[name].place(pose.position)
        text = f"{name} was moved from {say(before)} to {say(pose.position)}"
        events = [Event(now, "jump", name, text)]
        if self.cells[name].cell != left:
            events.append(self._move(now, name, left, self.cells[name].cell))
        return events

    def moves(
        self, now: float, robot: str, position: complex, *, exact: bool = False
    ) -> list[Event]:
        cells = [self.cells[robot].cell, *self.cells[robot].update(position, exact=exact)]
        return [self._move(now, robot, *move) for move in itertools.pairwise(cells)]

    def _move(self, now: float, robot: str, left: int, entered: int) -> Event:
        name, label = f"move_{self._numbers[robot]}", self._workspace.label
        text = f"{name}: {robot} went from cell {label(left)} to {label(entered)}"
        return Event(now, "move", robot, text, {"name": name, "from": left, "to": entered})

    def dropouts(self, now: float) -> Iterator[Event]:
        stale = [name for name, pose in self.poses.items() if pose.known and pose.stale(now)]
        for name in stale:
            if name not in self.stale:
                place = say(self.poses[name].position)
                yield Event(now, "pose_stale", name, f"no pose of {name} since {place}; it stops")
        for name in self.stale:
            if name not in stale:
                yield Event(now, "pose_back", name, f"the pose of {name} is back")
        self.stale = stale

    def occupied(self, robot: str) -> int | None:
        """The cell that a robot is in. On a graph's road it is in none."""
        cell = self.cells[robot].cell
        if self._workspace.kind != "graph":
            return cell
        distance = self._workspace.distance(cell, xy(self.poses[robot].position))
        return cell if distance <= GOAL_TOLERANCE + self._margins.tube else None

    def state(self, robot: str) -> RobotState:
        """Where the robot will be once it has stopped."""
        tracker, rest = self.cells[robot], self.poses[robot].rest
        if self._workspace.kind == "graph":
            return RobotState(xy(rest), tracker.cell, tracker.previous)
        cell = self._workspace.nearest(xy(rest))
        if cell == tracker.cell:
            return RobotState(xy(rest), cell, tracker.previous)
        adjacent = tracker.cell in self._workspace.neighbours(cell)
        return RobotState(xy(rest), cell, tracker.cell if adjacent else None)
