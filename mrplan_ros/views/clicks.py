"""Turns clicks on the map into missions."""

import json
import math
from collections.abc import Mapping
from typing import Any

from mrplan_ros.arrays import Point
from mrplan_ros.execution.messages import Status
from mrplan_ros.model.plans import Plan
from mrplan_ros.workspace.base import Workspace

# A mission that was sent shows in the status within so many, or it was lost.
_STATUSES_TO_ARRIVE = 10


class Clicks:
    """Each method gives a mission section as YAML, or None if the click is no mission yet."""

    def __init__(self, workspace: Workspace, pick_distance: float) -> None:
        self._workspace = workspace
        self._pick_distance = pick_distance
        self._team = list(workspace.scenario.team)
        self._picked: str | None = None
        self._goals: dict[str, Point] = {}
        self._ordered = workspace.scenario.mission
        self._withdrawn: tuple[str, ...] = ()
        self._sent: dict[str, Any] | None = None
        self._statuses_since_click = 0
        self.points: list[Point] = []
        # What the last click did, or why it did nothing.
        self.notice = ""

    @property
    def unfinished(self) -> bool:
        """The next click will build on earlier ones."""
        return bool(self._picked or self.points)

    def follow(self, plan: Plan) -> None:
        """Robots that a click is not about keep the goals that they have in this plan."""
        self._goals = {
            name: route.path[-1] if route.path else self._centre(route.cells[-1])
            for name, route in plan.routes.items()
            if route.cells
        }

    def hear(self, status: Status) -> None:
        """Takes up the supervisor's mission, unless a click's is still on its way there."""
        self._ordered = status.progress.mission or self._workspace.scenario.mission
        self._withdrawn = status.progress.withdrawn
        self._statuses_since_click += 1
        if self._statuses_since_click > _STATUSES_TO_ARRIVE:
            self.take_back()

    def take_back(self) -> None:
        """The next click builds on the supervisor's mission, and not on the last click's."""
        self._sent = None

    def goal_pose(
        self, goal: Point, positions: Mapping[str, Point], robot: str | None = None
    ) -> str | None:
        """Sends the given robot, or the picked one, or else the nearest."""
        if not self._usable(goal, positions):
            return None
        present = {name: at for name, at in positions.items() if name not in self._withdrawn}
        robot = robot or self._picked or _nearest(goal, present or positions)
        self._picked, self.points = None, []
        if robot not in present:
            self.notice = f"goal ignored: {robot} takes no part in the mission"
            return None
        mission = self._sent or self._as_goto(present)
        before, location = mission["goto"].get(robot), self._location(goal)
        if isinstance(before, list) and isinstance(location, list):
            location += before[2:]  # A click has no height.
        self._sent = {**mission, "goto": {**mission["goto"], robot: location}}
        self._statuses_since_click = 0
        self.notice = f"goal for {robot}: ({goal[0]:.2f}, {goal[1]:.2f})"
        return json.dumps(self._sent)

    def _as_goto(self, positions: Mapping[str, Point]) -> dict[str, Any]:
        """A goto mission as it stands. Any other becomes one, to where the plan's paths end."""
        if self._ordered.goto is not None:
            return self._ordered.model_dump(mode="json", exclude_defaults=True)
        goals = {name: self._goals.get(name, at) for name, at in positions.items()}
        return {"goto": {name: self._location(at) for name, at in goals.items()}}

    def point(self, point: Point, positions: Mapping[str, Point]) -> str | None:
        """A click on a robot picks it. Others gather until there is one goal for each robot."""
        if positions and not self.points:
            robot = _nearest(point, positions)
            if math.dist(point, positions[robot]) <= self._pick_distance:
                self._picked = None if robot == self._picked else robot
                self.notice = f"{robot} is picked: click its goal" if self._picked else ""
                return None
        if self._picked:
            return self.goal_pose(point, positions)
        if not self._usable(point, positions):
            return None
        self.points.append(point)
        self.notice = f"goal {len(self.points)} of {len(self._team)}"
        if len(self.points) < len(self._team):
            return None
        points, self.points, self._sent = self.points, [], None
        return json.dumps({"reach": [self._location(point) for point in points]})

    def _usable(self, goal: Point, positions: Mapping[str, Point]) -> bool:
        unseen = [name for name in self._team if name not in positions]
        if unseen := [name for name in unseen if name not in self._withdrawn or not positions]:
            self.notice = f"goal ignored: no pose of {unseen[0]} yet"
        elif not math.isfinite(sum(goal)) or self._workspace.locate(goal) is None:
            self.notice = f"goal ignored: ({goal[0]:.2f}, {goal[1]:.2f}) is not in free space"
        else:
            return True
        return False

    def _location(self, point: Point) -> object:
        """On a graph the nearest place, and on a grid the centre of the cell."""
        cell = self._workspace.nearest(point)
        if self._workspace.kind == "graph":
            return self._workspace.label(cell)
        x, y = self._centre(cell) if self._workspace.kind == "grid" else point
        return [round(x, 3), round(y, 3)]

    def _centre(self, cell: int) -> Point:
        x, y = self._workspace.centres[cell].tolist()
        return x, y


def _nearest(point: Point, positions: Mapping[str, Point]) -> str:
    return min(positions, key=lambda name: math.dist(point, positions[name]))
