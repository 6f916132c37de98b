"""Turns clicks on the map into missions."""

import json
import math
from collections.abc import Mapping

from mrplan_ros.arrays import Point
from mrplan_ros.model.plans import Plan
from mrplan_ros.workspace.base import Workspace


class Clicks:
    """Each method gives a mission section as YAML, or None if the click is no mission yet."""

    def __init__(self, workspace: Workspace, pick_distance: float) -> None:
        self._workspace = workspace
        self._pick_distance = pick_distance
        self._team = list(workspace.scenario.team)
        self._picked: str | None = None
        self._goals: dict[str, Point] = {}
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

    def goal_pose(self, goal: Point, positions: Mapping[str, Point]) -> str | None:
        """Sends the picked robot, or else the nearest one."""
        if not self._usable(goal, positions):
            return None
        robot = self._picked or _nearest(goal, positions)
        self._goals[robot] = goal
        self._picked, self.points = None, []
        self.notice = f"goal for {robot}: ({goal[0]:.2f}, {goal[1]:.2f})"
        goals = {name: self._goals.get(name, positions[name]) for name in self._team}
        return json.dumps({"goto": {name: self._location(at) for name, at in goals.items()}})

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
        points, self.points = self.points, []
        return json.dumps({"reach": [self._location(point) for point in points]})

    def _usable(self, goal: Point, positions: Mapping[str, Point]) -> bool:
        if unseen := [name for name in self._team if name not in positions]:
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
