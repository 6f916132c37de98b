"""What RViz and the console show, as plain shapes. Their nodes send the ones that have changed."""

import math
import textwrap
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Point
from mrplan_ros.execution.messages import RobotStatus, Status
from mrplan_ros.geometry.polyline import xy
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Plan
from mrplan_ros.views.backdrop import backdrop_of, block_labels, rings_of
from mrplan_ros.views.colours import UNMAPPED, Colour, robot_colour
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.mesh import triangulate
from mrplan_ros.workspace.volume import Block

Point3 = tuple[float, float, float]
Key = tuple[str, int]
"""A namespace, which RViz can switch off, and a number."""

FLOOR, OBSTACLE, EDGE, INK = (1.0, 1.0, 1.0), (0.25, 0.27, 0.3), (0.7, 0.72, 0.75), (0.1, 0.1, 0.1)
ALERT = (0.85, 0.1, 0.1)
# A trail is sent in pieces, so that only the newest one changes.
TRAIL_PIECES, PIECE_POINTS = 20, 25
MAX_PLACE_LABELS = 300
MAX_TASKS, MAX_TASK_LABELS = 200, 30
# From the bottom up. Flat things at one height would flicker.
_LEVELS = ("floor", "regions", "marking", "cells", "safety_discs", "plans", "trails", "labels")


@dataclass(frozen=True)
class Shape:
    """One thing to draw, whichever viewer draws it."""

    kind: Literal["triangles", "lines", "strip", "dots", "ball", "disc", "arrow", "text"]
    points: tuple[Point3, ...]
    colour: Colour
    size: float = 1.0
    """A line's width, a ball's or disc's diameter, or a text's height."""
    opacity: float = 1.0
    text: str = ""


class Scene:
    """Tell it the news; `shapes` gives the picture."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._backdrop = backdrop_of(workspace)
        self._unit = self._backdrop.unit
        self.robot_radius = max(*self._backdrop.radii.values(), 1.2 * self._unit)
        self._index = {name: index for index, name in enumerate(workspace.scenario.team)}
        self._regions = {
            region.name: self._filled(region.area, self._height("regions") + index * 1e-5)
            for index, region in enumerate(self._backdrop.regions)
        }
        self._middles = {region.name: region.label_at for region in self._backdrop.regions}
        self._middles |= self._backdrop.places
        self._fixed = dict(self._map())
        self._plan: dict[Key, Shape] = {}
        self._unmapped: dict[Obstacle, Shape] = {}
        self._trails: dict[str, deque[tuple[int, list[Point3]]]] = {}
        self.status: Status | None = None
        self.positions: dict[str, Point3] = {}
        # A line for the operator, under the mission's state.
        self.notice = ""

    def show_plan(self, plan: Plan) -> None:
        self._plan = {}
        for name, route in plan.routes.items():
            points = route.path or self._workspace.centres[list(route.cells)].tolist()
            if name in self._index and points:
                index, path = self._index[name], self._lifted(points, "plans")
                if route.heights:
                    path = tuple((x, y, z) for (x, y), z in zip(points, route.heights, strict=True))
                colour = robot_colour(index)
                self._plan["goals", index] = Shape("dots", path[-1:], colour, 1.6 * self._unit)
                if len(set(path)) > 1:
                    self._plan["plans", index] = Shape(
                        "strip", path, colour, 0.7 * self._unit, 0.45
                    )

    def move(self, robot: str, position: Point3) -> None:
        if not math.isfinite(sum(position)):
            return
        self.positions[robot] = position = self._above_floor(position)
        pieces = self._trails.setdefault(robot, deque([(0, [position])], maxlen=TRAIL_PIECES))
        number, points = pieces[-1]
        if math.dist(points[-1], position) >= 0.7 * self._unit:
            points.append(position)
            if len(points) == PIECE_POINTS:
                pieces.append(((number + 1) % TRAIL_PIECES, [position]))

    def clear_trails(self) -> None:
        self._trails = {}

    def shapes(self, clicked: Sequence[Point] = ()) -> dict[Key, Shape]:
        """`clicked`: goals that the operator has given, and that are not yet a mission."""
        shapes = {**self._fixed, **self._plan, **dict(self._marking()), **dict(self._state())}
        shapes.update(self._obstacles())
        shapes.update(self._tasks())
        for name in self.positions:
            shapes.update(self._robot(name))
        if clicked:
            shapes["clicked", 0] = Shape(
                "dots", self._lifted(clicked, "labels"), INK, 2 * self._unit
            )
        return shapes

    def _map(self) -> Iterator[tuple[Key, Shape]]:
        backdrop, unit = self._backdrop, self._unit
        yield ("floor", 0), Shape("triangles", self._filled(backdrop.floor, 0.0), FLOOR)
        if obstacles := self._filled(backdrop.obstacles, 0.0):
            yield ("obstacles", 0), Shape("triangles", obstacles, OBSTACLE)
        for index, block in enumerate(backdrop.blocks):
            yield ("blocks", index), Shape("triangles", self._faces(block), OBSTACLE, opacity=0.35)
        for index, (text, at) in enumerate(block_labels(backdrop)):
            yield ("block_heights", index), self._label(text, at, INK)
        if lines := self._lifted(backdrop.lines.reshape(-1, 2).tolist(), "cells"):
            yield (
                ("cells", 0),
                Shape("lines", lines, EDGE, unit * (0.4 if backdrop.places else 0.12)),
            )
        for index, region in enumerate(backdrop.regions):
            area = Shape("triangles", self._regions[region.name], region.colour, opacity=0.7)
            yield ("regions", index), area
            if (span := self._workspace.scenario.span_of(region.name)) and backdrop.ceiling:
                room = Block(
                    region.name, region.area, max(span[0], 0.0), min(span[1], backdrop.ceiling)
                )
                yield (
                    ("region_heights", index),
                    Shape("triangles", self._faces(room), region.colour, opacity=0.2),
                )
            yield ("region_names", index), self._label(region.name, region.label_at, INK)
        if backdrop.places:
            dots = self._lifted(backdrop.places.values(), "cells")
            yield ("cells", 1), Shape("dots", dots, EDGE, 1.2 * unit)
        if len(backdrop.places) <= MAX_PLACE_LABELS:
            for index, (name, (x, y)) in enumerate(backdrop.places.items()):
                yield (
                    ("place_names", index),
                    self._label(name, (x + 2 * unit, y + 2 * unit), OBSTACLE),
                )

    def _robot(self, name: str) -> Iterator[tuple[Key, Shape]]:
        index, position, unit = self._index[name], self.positions[name], self._unit
        colour, radius = robot_colour(index), self._workspace.scenario.robot_of(name).radius
        state = self.status.robots.get(name) if self.status else None
        yield ("robots", index), Shape("ball", (position,), colour, min(2.4 * unit, radius or 1e9))
        if position[2] > 4 * unit:
            stalk = (position, (position[0], position[1], 0.0))
            yield ("heights", index), Shape("lines", stalk, colour, 0.15 * unit)
        if radius:
            centre = self._lifted([position[:2]], "safety_discs")
            yield ("safety_discs", index), Shape("disc", centre, colour, 2 * radius, 0.35)
        at = (
            position[0],
            position[1] + max(radius, 1.2 * unit) + 2 * unit,
            position[2] + self._height("labels"),
        )
        ink = ALERT if state and state.activity == "stale" else colour
        caption = _caption(name, state)
        if self._workspace.scenario.flies(name):
            caption += f" ({position[2]:.1f} m)"
        yield (
            ("robot_names", index),
            Shape("text", (at,), ink, 2.4 * unit, text=caption),
        )
        for number, points in self._trails.get(name, ()):
            if len(points) > 1:
                trail = Shape("strip", tuple(points), colour, 0.3 * unit)
                yield ("trails", index * TRAIL_PIECES + number), trail
        for other in state.waits_for if state else ():
            if other in self.positions and self.positions[other] != position:
                arrow = Shape("arrow", (position, self.positions[other]), ALERT, 0.4 * unit)
                yield ("waits_for", index * len(self._index) + self._index[other]), arrow

    def _obstacles(self) -> Iterator[tuple[Key, Shape]]:
        """Those that are not on the map, with one name for the parts of each."""
        before, self._unmapped, named = self._unmapped, {}, set()
        for index, obstacle in enumerate(self.status.obstacles if self.status else ()):
            if obstacle.flaw:
                continue
            self._unmapped[obstacle] = before.get(obstacle) or Shape(
                "triangles",
                self._filled(obstacle.area(), self._height("safety_discs")),
                UNMAPPED,
                opacity=0.6,
            )
            yield ("unmapped_obstacles", index), self._unmapped[obstacle]
            if obstacle.source not in named:
                named.add(obstacle.source)
                yield (
                    ("obstacle_names", index),
                    self._label(obstacle.source, xy(obstacle.centre), INK),
                )

    def _tasks(self) -> Iterator[tuple[Key, Shape]]:
        """Where each open task has yet to lead, in its robot's colour."""
        tasks = [task for task in (self.status.tasks if self.status else ()) if task.open]
        shown = sorted(tasks, key=lambda task: task.robot is None)[:MAX_TASKS]
        for task in shown:
            places = [
                self._middles.get(p) if isinstance(p, str) else p[:2]
                for p in task.spec.places.values()
            ]
            points = [point for point in places[task.state == "carrying" :] if point is not None]
            if not points:
                continue
            colour = (
                robot_colour(self._index[task.robot]) if task.robot in self._index else OBSTACLE
            )
            lifted, (x, y) = self._lifted(points, "plans"), points[0][:2]
            yield ("tasks", 2 * task.number), Shape("dots", lifted, colour, 1.4 * self._unit)
            if len(set(lifted)) > 1:
                arrow = Shape("arrow", lifted, colour, 0.25 * self._unit, 0.5)
                yield ("tasks", 2 * task.number + 1), arrow
            if len(tasks) <= MAX_TASK_LABELS:
                name = self._label(f"{task.id} {task.state}", (x, y - 2.5 * self._unit), colour)
                yield ("task_names", task.number), name

    def _marking(self) -> Iterator[tuple[Key, Shape]]:
        """The cells that hold a token, and a count where one holds several."""
        robots = self.status.robots if self.status else {}
        cells = {
            self._index[name]: robot.cell
            for name, robot in robots.items()
            if name in self._index and robot.cell is not None and robot.cell < len(self._workspace)
        }
        tokens = Counter(cells.values())
        for index, cell in cells.items():
            corners = self._lifted(self._workspace.outline(cell).tolist(), "marking")
            fan = [(corners[0], a, b) for a, b in pairwise(corners[1:])]
            kind: Literal["triangles", "disc"] = "triangles" if fan else "disc"
            points = sum(fan, ()) if fan else corners
            yield ("marking", index), Shape(kind, points, robot_colour(index), 4 * self._unit, 0.2)
            if (count := tokens.pop(cell, 0)) > 1:
                centre = self._workspace.centres[cell].tolist()
                yield ("tokens", index), self._label(str(count), centre, INK)

    def _state(self) -> Iterator[tuple[Key, Shape]]:
        status, (left, bottom, right, _) = self.status, self._backdrop.bounds
        headline = "waiting for the supervisor"
        if status:
            headline = f"{status.state} {status.reason}".strip()
            if status.state != "waiting":
                headline = f"{status.state}, {status.duration:.0f} s, replans: {status.replans}"
                headline = "\n".join([headline, *progress_lines(status), status.reason])
            for index, (name, area) in enumerate(self._regions.items()):
                if name in status.progress.closed:
                    cover = self._lifted([point[:2] for point in area], "marking")
                    yield ("closed_regions", index), Shape("triangles", cover, ALERT, opacity=0.5)
        paragraphs = f"{headline}\n{self.notice}".split("\n")
        lines = [line for text in paragraphs for line in textwrap.wrap(text, 70, max_lines=3)]
        at = ((left + right) / 2, bottom - (1.5 + 1.5 * len(lines)) * self._unit)
        failed = status is not None and status.state in ("failed", "aborted")
        yield ("mission", 0), self._label("\n".join(lines), at, ALERT if failed else INK)

    def _label(self, text: str, at: Sequence[float], colour: Colour) -> Shape:
        return Shape("text", self._lifted([at], "labels"), colour, 2.6 * self._unit, text=text)

    def _height(self, level: str) -> float:
        return _LEVELS.index(level) * 0.15 * self._unit

    def _lifted(self, points: Iterable[Sequence[float]], level: str) -> tuple[Point3, ...]:
        height = self._height(level)
        return tuple((float(x), float(y), height) for x, y in points)

    def _above_floor(self, position: Point3) -> Point3:
        return position[0], position[1], max(position[2], self._height("trails"))

    def _faces(self, block: Block) -> tuple[Point3, ...]:
        """Its top and its sides, as triangles."""
        low, high = block.bottom, block.top
        sides = [
            corner
            for ring in rings_of(block.area)
            for (x, y), (u, v) in pairwise(ring.tolist())
            for corner in (
                (x, y, low),
                (u, v, low),
                (u, v, high),
                (x, y, low),
                (u, v, high),
                (x, y, high),
            )
        ]
        return (*self._filled(block.area, high), *sides)

    @staticmethod
    def _filled(area: BaseGeometry, height: float) -> tuple[Point3, ...]:
        vertices, triangles = triangulate(area, ())
        return tuple((x, y, height) for x, y in vertices[triangles].reshape(-1, 2).tolist())


def progress_lines(status: Status) -> list[str]:
    """How far the mission is: under the map in RViz, and beside it in the console."""
    lines = []
    if formula := status.progress.formula:
        awaited = " & ".join(formula["awaited"]) or "nothing"
        lines.append(f"laps done: {formula['rounds']}, awaited: {awaited}")
    return lines


def _caption(name: str, state: RobotStatus | None) -> str:
    if state is None or state.activity in ("idle", "moving"):
        return name
    if state.waits_for or state.held_by:
        return f"{name} waits for {', '.join(state.waits_for) or state.held_by}"
    return f"{name} {state.activity} {state.work}".strip()
