"""A problem as pebble motion: robots move one at a time, along edges that no other robot blocks.

Any such sequence can be driven by robots with a size, and `schedule` lets its moves overlap.

The problem is that of Kornhauser, Miller and Spirakis, "Coordinating pebble motion on graphs, the
diameter of permutation groups, and applications", 1984.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import distances_to, flattened
from mrplan_ros.mapf.problem import Agent
from mrplan_ros.roadmap.thinning import Thinned, thinned, unthinned
from mrplan_ros.shortest_paths import distances_from


class Edge(NamedTuple):
    """A move between two vertices, with those that must be empty for it."""

    head: int
    weight: float
    blocked_by: frozenset[int]
    """The vertices at which a robot is in the way."""
    points: Floats
    tail: int


Move = tuple[int, Edge | None]
"""A robot drives along an edge or, with None, serves its stop."""


class Board:
    """The agents' roadmaps side by side, thinned to a pitch. Edges are worked out when needed."""

    def __init__(self, agents: Sequence[Agent], pitch: float, *, around_ends: bool) -> None:
        """`pitch` is in robot spacings, and 0 keeps every vertex. `around_ends`: vertices keep
        that distance from starts and stops too, which suits all but the densest teams."""
        self.agents = agents
        self._parts: list[tuple[int, Thinned]] = []
        self.starts = [0] * len(agents)
        self.tables: list[list[list[float]]] = [[] for _ in agents]
        """For each robot, stage and vertex: how far it is to the stop."""
        sharing: dict[object, list[int]] = {}
        for robot, agent in enumerate(agents):
            sharing.setdefault((id(agent.course.roadmap), agent.hull), []).append(robot)
        parts = [self._thin(robots, pitch, around_ends) for robots in sharing.values()]
        sizes = [len(part.kept) for part in parts]
        for robots, part, offset in zip(
            sharing.values(), parts, np.cumsum([0, *sizes]), strict=False
        ):
            self._parts.append((int(offset), part))
            for robot in robots:
                self._place(robot, part, int(offset), sum(sizes))
        hulls = [agents[robots[0]].hull for robots in sharing.values()]
        self._reaches = np.repeat([hull.reach for hull in hulls], sizes)
        self._heights = np.repeat([hull.height for hull in hulls], sizes)
        self._points = np.concatenate([part.roadmap.points for part in parts])
        self.places: list[complex] = flattened(self._points).tolist()
        self._tree = cKDTree(self._points[:, :2])
        self._edges: dict[int, list[Edge]] = {}
        self._numbers = {agent.name: robot for robot, agent in enumerate(agents)}
        self.work = 0

    def _thin(self, robots: list[int], pitch: float, around_ends: bool) -> Thinned:
        agent = self.agents[robots[0]]
        if pitch == 0:
            return unthinned(agent.course.roadmap)
        courses = [self.agents[robot].course for robot in robots]
        ends = [course.start for course in courses]
        for row in (row for course in courses for row in course.tables):
            ends += np.flatnonzero(row == 0)[:1].tolist() if row.any() else []
        required = np.unique(ends)
        seeds = required if around_ends else required[:0]
        distance, rise = pitch * 2 * agent.hull.reach, pitch * 2 * agent.hull.height
        return thinned(agent.course.roadmap, required, seeds, distance, agent.sees, rise)

    def _place(self, robot: int, part: Thinned, offset: int, size: int) -> None:
        course = self.agents[robot].course
        self.starts[robot] = offset + int(np.searchsorted(part.kept, course.start))
        for row in course.tables:
            table, goals = np.full(size, np.inf), np.flatnonzero(row[part.kept] == 0)
            distances = distances_from(part.roadmap.backwards, goals)
            table[offset : offset + len(part.kept)] = distances
            self.tables[robot].append(table.tolist())

    def __len__(self) -> int:
        return len(self.places)

    def edges(self, vertex: int) -> list[Edge]:
        self.work += 1
        if vertex not in self._edges:
            offset, part = next(each for each in reversed(self._parts) if each[0] <= vertex)
            roadmap, own = part.roadmap, vertex - offset
            self._edges[vertex] = [
                self._edge(vertex, offset + int(roadmap.heads[e]), roadmap.weights[e], part.way(e))
                for e in range(roadmap.first[own], roadmap.first[own + 1])
            ]
            self.work += 5 * len(self._edges[vertex])
        return self._edges[vertex]

    def _edge(self, tail: int, head: int, weight: float, points: Floats) -> Edge:
        path = flattened(points)
        reach = np.abs(path - path[0]).max() + self._reaches[tail] + self._reaches.max()
        near = np.array(self._tree.query_ball_point(points[0, :2], reach))
        apart = self._reaches[near] + self._reaches[tail] - 1e-6
        close = distances_to(path, flattened(self._points[near])) < apart
        heights, rise = self._points[near, 2], self._heights[near] + self._heights[tail] - 1e-6
        close &= (heights > points[:, 2].min() - rise) & (heights < points[:, 2].max() + rise)
        return Edge(head, float(weight), frozenset(near[close].tolist()), points, tail)

    def partners(self, robot: int, stage: int) -> list[int]:
        stops = self.agents[robot].stops
        return [self._numbers[name] for name in stops[stage].partners] if stage < len(stops) else []


class Configuration:
    """Where each robot stands and which stage it is in, with the moves since a `Key`."""

    Key = tuple[tuple[int, ...], tuple[int, ...]]

    def __init__(self, board: Board, key: Key | None = None) -> None:
        self.board = board
        self.at = list(board.starts if key is None else key[0])
        self.stages = [0] * len(self.at) if key is None else list(key[1])
        self.occupant = {vertex: robot for robot, vertex in enumerate(self.at)}
        self.moves: list[Move] = []

    @property
    def key(self) -> Key:
        return tuple(self.at), tuple(self.stages)

    def table(self, robot: int) -> list[float]:
        return self.board.tables[robot][self.stages[robot]]

    def left(self, robot: int) -> float:
        """How far a robot is from its next stop."""
        return self.board.tables[robot][self.stages[robot]][self.at[robot]]

    def in_last_stage(self, robot: int) -> bool:
        return self.stages[robot] == len(self.board.tables[robot]) - 1

    def blockers(self, robot: int, edge: Edge) -> list[int]:
        occupant = self.occupant
        return sorted(
            occupant[v] for v in occupant.keys() & edge.blocked_by if occupant[v] != robot
        )

    def move(self, robot: int, edge: Edge) -> None:
        del self.occupant[edge.tail]
        self.at[robot], self.occupant[edge.head] = edge.head, robot
        self.moves.append((robot, edge))

    def undo(self, count: int) -> None:
        """Goes back until only so many moves are left."""
        while len(self.moves) > count:
            robot, edge = self.moves.pop()
            if edge is None:
                self.stages[robot] -= 1
            else:
                del self.occupant[edge.head]
                self.at[robot], self.occupant[edge.tail] = edge.tail, robot

    def serve(self) -> None:
        """Takes each robot that is at its stop, with all its partners, on to its next stage."""
        while group := next(self._ready(), None):
            for robot in group:
                self.stages[robot] += 1
                self.moves.append((robot, None))

    def _ready(self) -> Iterator[list[int]]:
        agents = self.board.agents
        for robot, stage in enumerate(self.stages):
            if not self.in_last_stage(robot) and self.left(robot) == 0:
                label, partners = (
                    agents[robot].stops[stage].label,
                    self.board.partners(robot, stage),
                )
                if all(
                    not self.in_last_stage(other)
                    and self.left(other) == 0
                    and agents[other].stops[self.stages[other]].label == label
                    for other in partners
                ):
                    yield [robot, *partners]

    def shortest(self, robot: int) -> list[Edge]:
        """A robot's way to its next stop if it were alone."""
        table, vertex, edges = self.table(robot), self.at[robot], []
        while 0 < table[vertex] < np.inf:
            edges.append(min(self.board.edges(vertex), key=lambda e: e.weight + table[e.head]))
            vertex = edges[-1].head
        return edges

    def goal_owners(self) -> list[int] | None:
        """If the team is done: for each robot, the one at whose goal it stands."""
        robots, tables, agents = range(len(self.at)), self.board.tables, self.board.agents
        away = [robot for robot in robots if self.left(robot) > 0]
        if any(agents[robot].kind is None for robot in away):
            return None
        owners, free = list(robots), list(away)
        for robot in away:
            alike = (other for other in free if agents[other].kind == agents[robot].kind)
            owner = next((other for other in alike if tables[other][0][self.at[robot]] == 0), None)
            if owner is None:
                return None
            owners[robot] = owner
            free.remove(owner)
        return owners if all(map(self.in_last_stage, robots)) else None
