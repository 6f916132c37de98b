"""Watches the team's poses, and reports moves, jumps, dropouts and faults."""

import itertools
from collections.abc import Collection, Iterator, Mapping

from mrplan_ros.execution.admission import FRAME_FACT
from mrplan_ros.execution.cells import CellTracker
from mrplan_ros.execution.first_poses import FirstPoses, summary
from mrplan_ros.execution.messages import Event, PoseSample
from mrplan_ros.execution.obedience import Obedience
from mrplan_ros.execution.poses import believe_frames, track_team
from mrplan_ros.geometry.polyline import say, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import FactValue, RobotState
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace

# Seconds for which a start waits on poses that cannot be true: a better source may be on its way.
_PATIENCE = 3.0


class TeamWatch:
    """What is believed of the team's poses, and which robots may be driven on them."""

    def __init__(self, workspace: Workspace, top_speed: float) -> None:
        scenario = workspace.scenario
        self._workspace = workspace
        self._tubes = {name: Margins.of(scenario, name).tube for name in scenario.team}
        self.hysteresis = 4 * Margins.of(scenario).noise + 0.005
        self.poses = track_team(scenario, top_speed)
        self.obedience = Obedience(scenario, self.poses)
        self._first_poses = FirstPoses(workspace)
        self._told_refused: set[str] = set()
        self._impersonated: set[str] = set()
        self.cells: dict[str, CellTracker] = {}
        self.stale: list[str] = []
        self._numbers = {name: number for number, name in enumerate(scenario.team, start=1)}

    def advance(self, now: float) -> None:
        for pose in self.poses.values():
            pose.advance(now)
        self.obedience.note_commands(now)

    def take(self, now: float, sample: PoseSample) -> list[Event]:
        name = sample.robot
        if (pose := self.poses.get(name)) is None:
            return []
        before = pose.position
        verdict = pose.take(now, sample)
        if verdict == "dropped":
            return self._first_refusal(now, name)
        self.obedience.note_pose(now, name, jumped=verdict == "moved")
        if name not in self.cells:
            self.cells[name] = CellTracker(self._workspace, pose.position, self.hysteresis)
        if verdict != "moved":
            return self.moves(now, name, pose.position)
        left = self.cells[name].cell
        self.cells[name].place(pose.position)
        text = f"{name} was moved from {say(before)} to {say(pose.position)}"
        events = [Event(now, "jump", name, text)]
        if self.cells[name].cell != left:
            events.append(self._move(now, name, left, self.cells[name].cell))
        return events

    def _first_refusal(self, now: float, robot: str) -> list[Event]:
        if self.poses[robot].known or robot in self._told_refused or not self.complaint(robot):
            return []
        self._told_refused.add(robot)
        return [Event(now, "pose_refused", robot, self.complaint(robot))]

    def complaint(self, robot: str) -> str:
        """Why a robot that has no good pose is not believed; "" if it is silent."""
        pose = self.poses[robot]
        unseen = not pose.known or robot in self.stale
        return self._first_poses.refusal(pose) if unseen and pose.refused else ""

    def objection(self, now: float, robots: Collection[str], ordered: float) -> tuple[str, bool]:
        """Why these robots cannot start yet, or ""; and whether to give up on that."""
        lost_after = self._workspace.scenario.safety.lost_after
        problems = self._first_poses.problems({name: self.poses[name] for name in robots})
        if problems:
            # A body that is hidden may yet come into view.
            settled = any(self.poses[n].known or self.poses[n].in_foreign_frame for n in problems)
            patience = min(_PATIENCE, lost_after) if settled else lost_after
            return summary(problems), now - ordered > patience
        unseen = " and ".join(name for name in robots if self.poses[name].stale(now))
        return unseen and f"no pose of {unseen} has arrived", now - ordered > lost_after

    def proven_frames(self) -> dict[str, FactValue]:
        """The foreign frames that are believed, as facts for a later supervisor."""
        frames = {name: pose.frames.proven for name, pose in self.poses.items()}
        return {FRAME_FACT + name: frame for name, frame in frames.items() if frame}

    def believe_frames(self, facts: Mapping[str, FactValue]) -> None:
        believe_frames(self.poses, facts)

    def fault(self) -> str:
        """Why no robot can be driven any more, or ""."""
        taken = {name: pose.mistaken_for for name, pose in self.poses.items() if pose.mistaken_for}
        if swapped := [name for name, other in taken.items() if other in taken]:
            names = sorted({*swapped, *(taken[name] for name in swapped)})
            places = " and ".join(say(self.poses[name].position) for name in names)
            return (
                f"the poses of {' and '.join(names)} have swapped, near {places}: "
                "give each body a marker pattern of its own"
            )
        return self.obedience.fault

    def trusted(self, robot: str) -> bool:
        """Whether a robot may be driven on its pose."""
        doubted = self.poses[robot].in_doubt or robot in self._impersonated
        return not (doubted or self.halted(robot))

    def halted(self, robot: str) -> bool:
        """Whether a robot is kept standing for more than a moment, so that it cannot stall."""
        return robot in self.stale or self.obedience.holding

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
        # Either of two poses in one place may be the true one.
        self._impersonated = {pose.mistaken_for for pose in self.poses.values()}

    def occupied(self, robot: str) -> int | None:
        """The cell that a robot is in. On a graph's road it is in none."""
        cell = self.cells[robot].cell
        if self._workspace.kind != "graph":
            return cell
        distance = self._workspace.distance(cell, xy(self.poses[robot].position))
        return cell if distance <= GOAL_TOLERANCE + self._tubes[robot] else None

    def state(self, robot: str) -> RobotState:
        """Where the robot will be once it has stopped."""
        tracker, rest = self.cells[robot], self.poses[robot].rest
        if self._workspace.kind == "graph":
            return RobotState(xy(rest), tracker.cell, tracker.previous)
        cell, height = self._workspace.nearest(xy(rest)), self.poses[robot].altitude.rest
        if cell == tracker.cell:
            return RobotState(xy(rest), cell, tracker.previous, height)
        adjacent = tracker.cell in self._workspace.neighbours(cell)
        return RobotState(xy(rest), cell, tracker.cell if adjacent else None, height)
