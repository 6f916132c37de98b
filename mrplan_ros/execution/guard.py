"""Passes every wanted velocity through the safety filter and the robot's own bounds."""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from mrplan_ros.control.halfplanes import HalfPlane
from mrplan_ros.control.height_filter import BlockWalls, HeightFilter
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.control.safety_filter import Body, SafetyFilter, Walls, between, nearest_safe
from mrplan_ros.control.unicycle import steer
from mrplan_ros.execution.messages import Command
from mrplan_ros.execution.obstacles import ObstacleMap
from mrplan_ros.execution.poses import PoseTrack
from mrplan_ros.geometry.polyline import capped, xy
from mrplan_ros.model.margins import LAW_PERIOD, PATH_PERIOD, Margins
from mrplan_ros.model.plans import Fence, Narrow, Plan
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.volume import Block, blocks_of

_PERIODS_IN_HORIZON = 4


class Guard:
    """Turns the velocities that a plan wants into commands that are safe to send."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._scenario = scenario = workspace.scenario
        dynamics = scenario.robot.dynamics
        self._inputs = None if dynamics is None else VelocitySet(dynamics)
        self.period = PATH_PERIOD if dynamics is None else LAW_PERIOD
        self._robots = {name: scenario.robot_of(name) for name in scenario.team}
        self._margins = {name: Margins.of(scenario, name) for name in scenario.team}
        self._errors = {name: margins.error for name, margins in self._margins.items()}
        horizon = _PERIODS_IN_HORIZON * self.period
        self._filters = {name: SafetyFilter(own, horizon) for name, own in self._margins.items()}
        self._reach = max(each.reach(each.radius) for each in self._filters.values())
        self._walls = None if workspace.floor is None else Walls(workspace.floor, self._reach)
        self._band = scenario.workspace.heights
        self._blocks = BlockWalls(blocks_of(scenario), self._reach)
        self.obstacles = ObstacleMap()
        """Those that are not on the map. Each counts from the step in which it is put in."""
        self._fences: dict[str, tuple[frozenset[int], Walls]] = {}
        self._fence_cache: dict[tuple[int, ...], tuple[frozenset[int], Walls]] = {}
        self._fenced_heights: dict[str, BlockWalls] = {}

    @property
    def top_speed(self) -> float:
        """The most that a robot can do anywhere, drift included."""
        if self._inputs is None:
            return max(margins.speed for margins in self._margins.values())
        assert self._workspace.floor is not None
        corners = shapely.get_coordinates(self._workspace.floor.convex_hull)
        return self._inputs.speed + float(np.hypot(*self._inputs.drifts(corners).T).max())

    def adopt(self, plan: Plan) -> None:
        """Fences off the cells, and the heights, that a plan forbids."""
        if self._walls is None:
            return
        avoided = {route.avoid for route in plan.routes.values() if route.avoid}
        self._fence_cache = {
            cells: self._fence_cache.get(cells) or self._fence(cells) for cells in avoided
        }
        self._fences = {
            name: self._fence_cache[route.avoid]
            for name, route in plan.routes.items()
            if route.avoid
        }
        fenced = {name: route.fences for name, route in plan.routes.items() if route.fences}
        walls = {fences: self._as_blocks(fences) for fences in set(fenced.values())}
        self._fenced_heights = {name: walls[fences] for name, fences in fenced.items()}

    def _as_blocks(self, fences: Sequence[Fence]) -> BlockWalls:
        blocks = [
            Block(f"fence {number}", self._workspace.area_of(cells), bottom, top)
            for number, (cells, bottom, top) in enumerate(fences)
        ]
        return BlockWalls(blocks, self._reach)

    def _fence(self, cells: Sequence[int]) -> tuple[frozenset[int], Walls]:
        forbidden = self._workspace.area_of(cells)
        outside = forbidden.envelope.buffer(1e3, join_style="mitre").difference(forbidden)
        return frozenset(cells), Walls(outside, self._reach)

    def commands(
        self,
        now: float,
        poses: Mapping[str, PoseTrack],
        wanted: Mapping[str, complex],
        narrows: Mapping[str, Narrow],
        climbs: Mapping[str, float] | None = None,
    ) -> dict[str, Command]:
        """Robots that are not in `wanted` are told to stand still."""
        bodies: list[Body] = []
        margins: list[float] = []
        filters: list[SafetyFilter] = []
        slots = {}
        for name, pose in poses.items():
            slots[name] = len(bodies)
            # A jump in doubt is only something for the others to keep away from.
            for body in pose.bodies(now):
                bodies.append(body)
                margins.append(narrows[name].margin if name in narrows else self._errors[name])
                filters.append(self._filters[name])
        filtering = self._scenario.safety.filter and bool(wanted)
        heights = HeightFilter(bodies, margins, filters) if self._band else None
        parted = heights.parts if heights else None
        neighbours = between(bodies, margins, filters, parted) if filtering else []
        if filtering and self.obstacles:
            heads = shapely.points([xy(body.head) for body in bodies])
            for slot, near in enumerate(self.obstacles.near(heads, self._reach)):
                own, keep = filters[slot], filters[slot].radius + margins[slot]
                for obstacle in near:
                    neighbours[slot] += own.from_obstacle(bodies[slot], obstacle, keep)
        commands = dict.fromkeys(poses, Command())
        for name, velocity in wanted.items():
            slot = slots[name]
            limits = []
            if filtering:
                limits = neighbours[slot] + self._from_walls(name, bodies[slot], margins[slot])
                limits += heights.from_blocks(slot, self._blocks) if heights else []
                if heights and name in self._fenced_heights:
                    limits += heights.from_blocks(slot, self._fenced_heights[name], solid=False)
            commands[name] = self._command(name, poses[name], velocity, limits)
            if heights and self._band and self._margins[name].flies:
                heights.keep_within(slot, self._band)
                climb = heights.climb(slot, (climbs or {}).get(name, 0.0))
                commands[name] = _with_climb(commands[name], climb, self._margins[name])
        for name, command in commands.items():
            poses[name].motion.command = complex(command.vx, command.vy)
            poses[name].turning.command = command.turn
            poses[name].altitude.motion.command = command.vz
        return commands

    def _from_walls(self, robot: str, body: Body, margin: float) -> list[HalfPlane]:
        if self._walls is None:
            return []
        own = self._filters[robot]
        limits = own.from_walls(body, self._walls, own.radius + margin)
        if robot in self._fences:
            cells, fence = self._fences[robot]
            # A robot that is inside must be free to leave.
            if fence.near(body.head) and self._workspace.locate(xy(body.tail)) not in cells:
                limits += own.from_walls(body, fence, margin)
        return limits

    def _command(
        self, name: str, pose: PoseTrack, wanted: complex, limits: list[HalfPlane]
    ) -> Command:
        robot, speed = self._robots[name], self._margins[name].speed
        if self._inputs is not None:
            here = xy(pose.rest)
            admissible = [
                (complex(-x, -y), -limit) for x, y, limit in self._inputs.half_planes(here)
            ]
            return Command(*xy(nearest_safe(wanted, limits, admissible)))
        velocity = nearest_safe(wanted, limits)
        if abs(velocity) > speed * (1 + 1e-9):
            # Only a retreat can ask for this much; without it, the result is never too fast.
            velocity = nearest_safe(wanted, [(normal, min(bound, 0.0)) for normal, bound in limits])
        velocity = capped(velocity, speed)
        if robot.drive == "holonomic":
            return Command(float(velocity.real), float(velocity.imag))
        turning = pose.turning.lead.real
        forward, turn = steer(
            velocity,
            limits,
            heading=pose.heading,
            turning=turning,
            max_turn_rate=robot.max_turn_rate,
        )
        return Command(*xy(cmath.rect(forward, pose.heading + turning)), forward, turn)


def _with_climb(command: Command, climb: float, margins: Margins) -> Command:
    """Slowed as a whole if it is too fast, which no limit of the filter minds."""
    excess = max(math.hypot(command.vx, command.vy, climb * margins.stretch) / margins.speed, 1.0)
    return Command(command.vx / excess, command.vy / excess, vz=climb / excess)
